"""Which column of a sheet of quotes holds what."""

import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mdpdraw.errors import InputError
from mdpdraw.readers.amounts import looks_like_amount, one_currency
from mdpdraw.readers.header import filled_width
from mdpdraw.readers.labels import SUMMARY, is_bare_summary, title_words
from mdpdraw.readers.roles import column_of
from mdpdraw.readers.rows import Cell, Row, sources
from mdpdraw.treaties.grammar import CURRENCIES, is_treaty
from mdpdraw.treaties.quote import PRICES

_UNMODELLED = (
    r"\d ?@ ?\d|reinst|wiederauff|reconstit|\bagg|\baa[dl]\b|\bannual (?:limit|deductible)"
)
# A title has the role of the first pattern that it holds.
_TITLES = {
    "unmodelled": _UNMODELLED,
    "other": r"burning|\bloss(?:es)?\b(?! (?:limit|retention))|expir|previous|prior year|last "
    "year|\bdate\b|rating|\bterm limit|retained|expected",
    "rate_on_line": r"rate.?on.?line|\brol\b",
    "commission": r"commission|provision|\bcomm\b",
    "": r"gross|subject|gnpi|\bepi\b|\bminimum\b|deposit|\brate\b",
    "premium": r"premium|price|\bcost|\bprime\b|pramie|praemie|preis|\bprem\b",
    "top": r"exhaust|upper|ceiling",
    "retention": r"retention|attach|deductible|priorit|^(?:xs|excess)(?: point| of)?$|selbstbehalt",
    "share": r"share|placed|placement|cession|ceded|anteil|\border\b|^%$|participation|signed",
    "limit": r"limit|haftung|portee|capacity|indemnity|liability|\bsize\b",
    "treaty": r"treaty|layer|cover|structure|program|description|terms|vertrag|traite",
    "name": r"name|reinsurer|market|option|quote|offer|label",
}
_CLAUSE = re.compile(
    rf"[\s,;(]+(?:with\s+)?(?:(?:\d|one|two|three|no|unlimited|free|paid|annual)\s+)*(?:{_UNMODELLED}).*?(?=\s*\+|,?\s+then\b|$)",
    re.I,
)
_SCALE = re.compile(r"\b(?:k|m|mn|mio|000s?|thousands?|millions?|[kmt](?:eur|usd|gbp|chf))\b")
_NOT_PER_CLAIM = re.compile(r"stop.?loss|per (?:event|occurrence)|\bcat(?:astrophe)?\b", re.I)
_BLANK = re.compile(r"[\s\-\u2013\u2014]*|n/?a", re.I)
_MOST_ROWS = 10_000


class Sheet(NamedTuple):
    """The cells and the title of each role that the sheet has."""

    cells: dict[str, list[Cell]]
    titles: dict[str, str]
    lines: list[int]
    delimiter: str
    unmodelled: bool  # whether it has terms that the model lacks
    notices: list[str]


def is_blank(cell: Cell) -> bool:
    return bool(_BLANK.fullmatch(str(cell)))


def find_sheet(path: Path, price: str | None, sheet: str | None, encoding: str | None) -> Sheet:
    """The delimiter that parts the rows most evenly settles the structure."""
    readings = sources(path, sheet, encoding)
    found = []
    for source in readings if readings and readings[0].sheet else readings[:1]:
        if len(rows := list(islice(source.rows(), _MOST_ROWS + 1))) > _MOST_ROWS:
            raise InputError(f"{path} has more than the limit of {_MOST_ROWS:,} rows of quotes")
        if (start := _start(rows)) is not None:
            found.append((source, *start))
    if not found:
        raise InputError(
            f'{path} holds no quotes: it needs a column of treaties in words, as "475 xs 25", or '
            "columns for limit, retention and share, and rows under them"
        )
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {[one[0].sheet for one in found]} all fit. Choose one with sheet"
        )
    source, header, body, notes = found[0]
    try:
        return _sheet(header, body, notes, price, source.delimiter)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def _role(title: Cell) -> str:
    words = title_words(title)
    role = next((role for role, pattern in _TITLES.items() if re.search(pattern, words)), "")
    return "" if role == "other" else role


def _start(rows: list[Row]) -> tuple[list[Cell], list[Row], list[Row]] | None:
    """Return the header, the rows under it, and those above it."""
    width = max((sum(not is_blank(cell) for cell in cells) for _, cells in rows), default=0)
    for at, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if not is_blank(cell)]
        if len(filled) < min(width, 2):
            continue
        if any(is_treaty(str(cell)) for cell in filled):  # no header: words, and perhaps a premium
            titles: list[Cell] = [
                "treaty" if is_treaty(str(cell)) else "premium" if looks_like_amount(cell) else ""
                for cell in cells
            ]
            return titles, rows[at:], rows[:at]
        roles, below = {*map(_role, filled)}, rows[at + 1 :]
        worded = any(is_treaty(str(cell)) for _, row in below[:1] for cell in row)
        if (
            below
            and not any(map(looks_like_amount, filled))
            and (
                worded
                or (roles & {"treaty", "retention", "share"} and len(roles - {""}) >= min(width, 2))
            )
        ):
            return cells, below, rows[:at]
    return None


def _sheet(
    header: list[Cell], rows: list[Row], notes: list[Row], price: str | None, delimiter: str
) -> Sheet:
    body, notices = list[Row](), []
    for line, cells in rows:
        filled = [cell for cell in cells if not is_blank(cell)]
        if filled_width(cells) > len(header):
            raise InputError(f"line {line} has more cells than the header: quote its commas")
        if (
            len(header) > 1
            and len(filled) == 1
            and len(str(filled[0]).split()) > 3
            and not is_treaty(str(filled[0]))
        ):
            notices.append(f"line {line} is left out, as a remark")
            notes.append((line, cells))
        elif (
            filled and SUMMARY.search(label := str(filled[0]).casefold()) and is_bare_summary(label)
        ):
            notices.append(f"line {line} is left out, as a total: each row is a choice of its own")
        elif filled:
            body.append((line, cells + [""] * (len(header) - len(cells))))
    table = [cells for _, cells in body]
    indices = _indices(header, table, price)
    texts = [str(cell) for _, cells in body + notes for cell in cells]
    if found := _NOT_PER_CLAIM.search("\n".join(texts)):
        notices.append(f"{found[0]!r} is not modelled: each treaty is taken to apply to each claim")
    if len(monies := {*CURRENCIES.findall("\n".join(texts))}) > 1 and not one_currency([*monies]):
        raise InputError(
            f"the sheet must have one currency, that of the claims, not {sorted(monies)}"
        )
    if unread := _unread(header, table, {*indices.values()}):
        if (
            "retention" in indices
            and not {"limit", "top"} & {*indices}
            and not any(is_treaty(text) for text in texts)
        ):
            raise InputError(
                f"the header: no title says limit, so rename one of {unread}, or remove them"
            )
        notices += [f"the figures under {unread} are not read"] * (price is None)
    unmodelled = any(re.search(_UNMODELLED, text, re.I) for text in texts) or any(
        _role(title) == "unmodelled" and not all(map(is_blank, column_of(table, i)))
        for i, title in enumerate(header)
    )
    cells_of = {key: [row[i] for row in table] for key, i in indices.items()}
    if "treaty" in cells_of:
        cells_of["treaty"] = [_CLAUSE.sub("", str(cell)) for cell in cells_of["treaty"]]
    titles = {key: str(header[i]).strip() for key, i in indices.items()}
    headings = [*titles.values(), *(str(cell) for _, cells in notes for cell in cells)]
    if scaled := [title for title in headings if _SCALE.search(title_words(title))]:
        notices.append(
            f"the figures under {scaled} are read as they stand, in the unit of the claims"
        )
    return Sheet(cells_of, titles, [line for line, _ in body], delimiter, unmodelled, notices)


def _indices(header: list[Cell], table: list[list[Cell]], price: str | None) -> dict[str, int]:
    roles = [_role(title) for title in header]
    columns = [column_of(table, i) for i in range(len(header))]
    counts = [sum(map(is_treaty, texts)) for texts in columns]
    if any(counts):  # the words stand where most are, whatever the title
        best = max(range(len(header)), key=lambda i: (counts[i], roles[i] == "treaty"))
        roles = [
            "treaty" if i == best else "name" if role == "treaty" else role
            for i, role in enumerate(roles)
        ]
    for i, texts in enumerate(columns):
        if roles[i] in ("treaty", "name") and _holds_figures(texts):
            roles[i] = "limit" if re.search("cover|layer", title_words(header[i])) else ""
    known = {i for i, role in enumerate(roles) if role}
    if price is not None:
        chosen = [i for i, title in enumerate(header) if title_words(title) == title_words(price)]
        if len(chosen) != 1:
            raise InputError(f"the header: price must name one of {header}, not {price!r}")
        kind = roles[chosen[0]] if roles[chosen[0]] in PRICES else "premium"
        roles = [
            kind if [i] == chosen else "" if role in PRICES else role
            for i, role in enumerate(roles)
        ]
    elif not {*PRICES} & {*roles} and (unread := _unread(header, table, known)):
        raise InputError(f"the header: no title says premium, so give price, from {unread}")
    indices: dict[str, int] = {}
    for i, role in enumerate(roles):
        if role in indices and role not in ("name", "treaty"):
            remedy = "give price" if role in PRICES else "rename one"
            raise InputError(
                f"the header: {header[indices[role]]!r} and {header[i]!r} both read as the "
                f"{role}: {remedy}"
            )
        if role and role != "unmodelled":
            indices.setdefault(role, i)
    return indices


def _holds_figures(texts: list[str]) -> bool:
    """Running numbers are no figures."""
    figures = [
        text.strip("% ").removesuffix(".0") for text in texts if looks_like_amount(text.strip("% "))
    ]
    return 2 * len(figures) > len(texts) and figures != [str(k + 1) for k in range(len(figures))]


def _unread(header: list[Cell], table: list[list[Cell]], read: set[int]) -> list[Cell]:
    """Return the titles of the other columns of figures."""
    return [
        title
        for i, title in enumerate(header)
        if i not in read and _role(title) != "unmodelled" and _holds_figures(column_of(table, i))
    ]
