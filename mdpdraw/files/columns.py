"""Find the header and the wanted columns among a file's rows."""

import difflib
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mdpdraw.errors import InputError
from mdpdraw.files.sources import Cell, Row, Source, sources

_TOTAL = re.compile(r"\b(?:sub)?(?:totals?|sum|summe|gesamt|i alt)\b", re.I)
_THOUSANDS = re.compile(r"\d{3}(?:\.\d*)?")  # what an unquoted comma cuts off a number


class Wanted(NamedTuple):
    """A column by `name`. Without one: the only column whose cells pass one of the `tests`."""

    name: str | None
    tests: tuple[Callable[[Cell], bool], ...]
    optional: bool = False


class Columns(NamedTuple):
    """The cells of each column that was found, by the option that names it."""

    source: Source
    titles: dict[str, str]
    cells: dict[str, list[Cell]]
    lines: list[int]
    overlong: list[int]  # rows with more cells than the header
    labels: dict[int, str]  # of the rows that say that they are a total, or say nothing


def read_columns(
    path: Path, wanted: Mapping[str, Wanted], sheet: str | None, encoding: str | None
) -> Columns:
    found, errors = [], []
    for source in sources(path, sheet, encoding):
        try:
            found.append((source, _layout(list(islice(source.rows(), 200)), wanted)))
        except InputError as error:
            errors.append(str(error).removeprefix(f"{path}, "))
    if not found:
        raise InputError(f"{path}: {errors[0]}")
    if len(found) > 1 and found[0][0].sheet:
        names = [source.sheet for source, _ in found]
        raise InputError(f"{path}: the sheets {names} all fit. Choose one with sheet")

    # A cell that is a whole date beats the year that a comma would cut off it.
    source, (skip, header, width, usual, indices, _) = min(found, key=lambda one: one[1].fallbacks)
    titles = {
        key: str(header[i]).strip() if header else f"number {i + 1}" for key, i in indices.items()
    }
    columns = Columns(source, titles, {key: [] for key in indices}, [], [], {})
    targets = [(columns.cells[key].append, index) for key, index in indices.items()]
    others = [index for index in range(width) if index not in indices.values()]
    for number, (line, cells) in enumerate(islice(source.rows(), skip, None)):
        if len(cells) != width:
            cut = len(cells) > max(width, usual) and any(
                _THOUSANDS.fullmatch(str(cells[index + 1])) for _, index in targets
            )
            if cut or _width(cells) > width:
                columns.overlong.append(number)
            cells = cells + [""] * (width - len(cells))
        columns.lines.append(line)
        for append, index in targets:
            append(cells[index])
        if others:
            label = " ".join([str(cells[index]) for index in others]).strip()
            if not label or _TOTAL.search(label):
                columns.labels[number] = label
    if not columns.lines:
        raise InputError(f"{path} has no rows under its header")
    return columns


class _Layout(NamedTuple):
    skip: int  # rows above the data
    header: list[Cell]
    width: int
    usual: int  # the number of cells in most rows, with blank ones at the end
    indices: dict[str, int]
    fallbacks: int  # required columns that fit only a later test


def _layout(rows: list[Row], wanted: Mapping[str, Wanted]) -> _Layout:
    table = [cells for _, cells in rows]
    if not table:
        raise InputError("it is empty")
    names = {key: _key(want.name) for key, want in wanted.items() if want.name is not None}
    named = (i for i, row in enumerate(table) if {*names.values()} <= {*map(_key, row)})
    at = next(named, None) if names else None
    if at is None:
        at = _header(table, wanted)
    header, body = ([], table[at:]) if at < 0 else (table[at], table[at + 1 :])
    widths = Counter(map(_width, body)).most_common(1)
    if widths and _width(header) == 1 < widths[0][0]:
        raise InputError("the rows have more cells than the header")

    keys, indices = [_key(cell) for cell in header], {}
    for option, key in names.items():
        if keys.count(key) != 1:
            raise InputError(_no_such_column(option, str(wanted[option].name), header, key in keys))
        indices[option] = keys.index(key)
    width = len(header) or max(map(len, body))
    for option, want in wanted.items():
        if want.name is None:
            free = [i for i in range(width) if i not in indices.values()]
            fitting = next(filter(None, (_fitting(body, free, test) for test in want.tests)), [])
            if len(fitting) == 1:
                indices[option] = fitting[0]
            elif fitting or not want.optional:
                choices = [header[i] for i in fitting or free] if header else "a header row"
                raise InputError(f"cannot tell which column to read: give {option}, from {choices}")
    required = (option for option, want in wanted.items() if not (want.optional or want.name))
    fallbacks = sum(not _fitting(body, [indices[key]], wanted[key].tests[0]) for key in required)
    usual = statistics.mode(map(len, body or [header]))
    return _Layout(len(table) - len(body), header, width, usual, indices, fallbacks)


def _header(table: list[list[Cell]], wanted: Mapping[str, Wanted]) -> int:
    """Return the header's row; with none, minus the number of rows of data."""
    tests = [test for want in wanted.values() for test in want.tests]
    width = Counter(map(_filled, table[::-1])).most_common(1)[0][0]
    typed = {i: test for test in tests for i in _fitting(table, range(max(map(len, table))), test)}

    def is_data(row: list[Cell]) -> bool:
        hits = sum(i < len(row) and test(row[i]) for i, test in typed.items())
        mistyped = any(i < len(row) and _mostly_digits(str(row[i]).strip()) for i in typed)
        return 0 < hits == len(typed) or ((hits > 0 or mistyped) and _filled(row) >= width)

    first = next((i for i, row in enumerate(table) if is_data(row)), len(table))
    if first == 0 or max(map(_filled, table[:first])) < min(width, 2):
        return -(len(table) - first) if first < len(table) else 0
    fullest = max(map(_filled, table[:first]))
    return max(i for i in range(first) if _filled(table[i]) == fullest)


def _mostly_digits(text: str) -> bool:
    return sum(map(str.isdigit, text)) > max(0.6 * len(text), 4)


def _fitting(
    body: list[list[Cell]], indices: Iterable[int], test: Callable[[Cell], bool]
) -> list[int]:
    sample = body[-40:]
    return [
        i
        for i in indices
        if sample and 2 * sum(i < len(r) and test(r[i]) for r in sample) >= len(sample)
    ]


def _no_such_column(option: str, name: str, header: list[Cell], repeated: bool) -> str:
    if repeated:
        return f"{option} = {name!r} names more than one column: rename one"
    titles = [str(cell).strip() for cell in header if str(cell).strip()]
    if not titles:
        return f"{option} = {name!r} names no column, as there is no header: leave {option} out"
    nearest = difflib.get_close_matches(name, titles, 1, 0)[0]
    return f"{option} = {name!r} names no column. The nearest is {nearest!r}, of {titles}"


def _key(cell: Cell | None) -> str:
    return re.sub(r"[\s_\u200b\ufeff#-]+", "", unicodedata.normalize("NFKC", str(cell))).casefold()


def _filled(cells: list[Cell]) -> int:
    return sum(bool(str(cell).strip()) for cell in cells)


def _width(cells: list[Cell]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if str(cell).strip()), default=0)
