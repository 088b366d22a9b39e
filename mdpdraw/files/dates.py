"""A column of dates, read in one format."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

from mdpdraw.files.sources import Cell

_TIME = re.compile(
    r"(?:[T\s,]+(?:at )?\d{1,2}:\d\d.*|T\d{4,6}\S*|\s+\d{1,2}\.\d\d\.\d\d|\s+\d{1,2}\s*[ap]m)$",
    re.I,
)
_NOISE = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|\bof\b|(?<=sep)t\b", re.I
)
_NAMED = [
    f.replace("%b", month)
    for f in ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")
    for month in ("%b", "%B")
]
_YEAR = re.compile(r"(?:1[89]|2[01])\d\d")
_SHAPE = re.compile(
    r"\d{1,4} (?:\d{1,2}|[a-z]{3,9}) \d{1,4}|[a-z]{3,9} \d{1,2} \d{2,4}|(?:19|20)\d{6}"
)


class Dates(NamedTuple):
    """ISO text for each cell, a bare year if `yearly`, and None for a cell that is no date."""

    values: list[str | None]
    ambiguous: int | None  # a cell that would read differently with day and month swapped
    short_year: int | None  # a cell whose century is assumed


def _fields(cell: Cell) -> str:
    """Reduce a cell to the fields of its date, with a space between them."""
    text = f"{cell:.10g}" if isinstance(cell, float) else cell.strip().lstrip("'")
    text = _NOISE.sub("", _TIME.sub("", text))
    return " ".join(re.findall(r"\d+|[^\W\d]+", text)).lower()


def looks_like_date(cell: Cell) -> bool:
    """Tell by the shape alone, so that an impossible date still counts."""
    grouped = isinstance(cell, str) and re.fullmatch(r"\s*\d+[ ,.']\d{3}[,.]\d+\s*", cell)
    return not grouped and bool(_SHAPE.fullmatch(_fields(cell)))


def looks_like_year(cell: Cell) -> bool:
    return bool(_YEAR.fullmatch(_fields(cell)))


def parse_dates(cells: Sequence[Cell], dayfirst: bool | None) -> Dates:
    """Read all cells in the order of day and month that fits the most of them."""
    days = [_TIME.sub("", c) if isinstance(c, str) and len(c) > 10 else c for c in cells]
    fields = {day: _fields(day) for day in set(days)}
    if 2 * sum(bool(_YEAR.fullmatch(text)) for text in fields.values()) >= len(fields):
        years = {day: text for day, text in fields.items() if _YEAR.fullmatch(text)}
        return Dates([years.get(day) for day in days], None, None)

    orders = [True, False] if dayfirst is None else [dayfirst]
    readings = [{day: _day(text, order) for day, text in fields.items()} for order in orders]
    failures = [list(reading.values()).count(None) for reading in readings]
    best, other = readings[failures.index(min(failures))], readings[-1]
    clashes = {day for day in fields if best[day] and other[day] and best[day] != other[day]}
    differing = (i for i, day in enumerate(days) if day in clashes)
    short = {day for day, text in fields.items() if best[day] and not re.search(r"\d{4}", text)}
    return Dates(
        [best[day] for day in days],
        next(differing, None) if failures[0] == failures[-1] and clashes else None,
        next((i for i, day in enumerate(days) if day in short), None) if short else None,
    )


def _day(fields: str, dayfirst: bool) -> str | None:
    if not _SHAPE.fullmatch(fields):
        return None
    order = "%d %m" if dayfirst else "%m %d"
    numeric = ["%Y %m %d", f"{order} %Y", f"{order} %y", "%Y%m%d"]
    for pattern in numeric if fields.replace(" ", "").isdigit() else _NAMED:
        try:
            day = dt.datetime.strptime(fields, pattern).date()
        except ValueError:
            continue
        return day.isoformat() if 1800 <= day.year < 2200 else None
    return None
