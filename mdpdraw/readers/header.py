"""Find the header and the wanted columns in a file's first rows, by title and by cells."""

import difflib
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from mdpdraw.errors import InputError
from mdpdraw.readers.amounts import is_unit
from mdpdraw.readers.labels import role
from mdpdraw.readers.rows import Cell, Row

THOUSANDS = re.compile(r"\d{3}(?:\.\d*)?")  # what an unquoted comma cuts off a number
_DATE_FORMAT = re.compile(r"[\W_]*(?:([a-z])\1+[\W_]*)*", re.I)  # such as dd/mm/yyyy, or nothing
_LONG_RUN = 5  # numbers that count up, and so are no claims even if nothing else could be


class Wanted(NamedTuple):
    """A column by `name`. Without one: the only column whose cells pass one of the `tests`."""

    name: str | None
    role: str  # "date" or "amount"
    tests: tuple[Callable[[Cell], bool], ...]
    optional: bool = False


class Layout(NamedTuple):
    skip: int  # rows above the data
    header: list[Cell]
    width: int
    usual: int  # the number of cells in most rows, with blank ones at the end
    indices: dict[str, int]
    fallbacks: int  # required columns that fit only a later test
    sample: list[list[Cell]]
    unit: str  # from a second header row
    doubt: str  # about the header


def find_layout(rows: list[Row], wanted: Mapping[str, Wanted], delimiter: str) -> Layout:
    table = [cells for _, cells in rows]
    if not table:
        raise InputError("it is empty")
    names = {option: _key(want.name) for option, want in wanted.items() if want.name is not None}
    named = (i for i, row in enumerate(table) if {*names.values()} <= {*map(_key, row)})
    at, doubt = next(named, None) if names else None, ""
    if at is None:
        at = _header(table, wanted)
        if at > 0 and _rivals(rows[at - 1], rows[at]):
            doubt = f"line {rows[at][0]} is taken as the header, and the line above it as a title"
    header, body = ([], table[at:]) if at < 0 else (table[at], table[at + 1 :])
    if header and _has_row_names(header, body, delimiter):
        header = ["", *header]
    widths = Counter(map(filled_width, body)).most_common(1)
    if widths and filled_width(header) == 1 < widths[0][0]:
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
            fitting = _candidates(header, body, free, want)
            if len(fitting) == 1:
                indices[option] = fitting[0]
            elif fitting or not want.optional:
                choices = [header[i] for i in fitting or free] if header else "a header row"
                raise InputError(f"cannot tell which column to read: give {option}, from {choices}")
    unit = _unit(body[0], indices) if header and len(body) > 1 else ""
    body = body[bool(unit) :]
    required = (option for option, want in wanted.items() if not (want.optional or want.name))
    fallbacks = sum(not _fitting(body, [indices[key]], wanted[key].tests[0]) for key in required)
    usual = statistics.mode(map(len, body or [header]))
    skip = len(table) - len(body)
    return Layout(skip, header, width, usual, indices, fallbacks, body, unit, doubt)


def column_of(body: list[list[Cell]], index: int) -> list[str]:
    """Return the cells of a column that are not blank, as text."""
    cells = (row[index] for row in body if index < len(row))
    texts = (f"{cell:.15g}" if isinstance(cell, float) else cell.strip() for cell in cells)
    return [text for text in texts if text]


def counts_up(texts: list[str]) -> bool:
    numbers = [int(text) for text in texts if text.isdecimal()]
    return len(numbers) > max(1, len(texts) / 2) and numbers == [
        *range(numbers[0], numbers[0] + len(numbers))
    ]


def _candidates(
    header: list[Cell], body: list[list[Cell]], free: list[int], want: Wanted
) -> list[int]:
    roles = {i: role(header[i]) if header else "" for i in free}
    titled = [i for i in free if roles[i] == want.role]
    if want.role == "date":
        for tier, test in enumerate(want.tests):  # a day needs no title, but a year may be an id
            barred = ("identifier", "amount") if tier else ()
            fitting = [i for i in _fitting(body, free, test) if roles[i] not in barred]
            if fitting := [i for i in fitting if roles[i] != "identifier" or _has_marks(body, i)]:
                return fitting
        return titled if len(free) > 1 or not want.optional else []

    fitting = _fitting(body, free, want.tests[0])
    unread = [i for i in free if i not in fitting and (i in titled or _has_sums(body, i, roles[i]))]

    def is_identifier(i: int) -> bool:
        texts = column_of(body, i)
        whole = all(text.isdecimal() for text in texts if any(map(str.isdigit, text)))
        if i in titled or not whole:
            return False
        rivalled = len(fitting) + len(unread) > 1 or (len(texts) >= _LONG_RUN and len(free) > 1)
        padded = any(len(text) > 1 and text[0] == "0" for text in texts)
        return roles[i] == "identifier" or (rivalled and (counts_up(texts) or padded))

    found = [i for i in fitting if not is_identifier(i)]
    # A column that should hold the amounts, but cannot be read, must not give way to another.
    return (
        found
        if {*found} & {*titled} or not unread
        else found + unread
        if found
        else [i for i in unread if i in titled]
    )


def _has_marks(body: list[list[Cell]], index: int) -> bool:
    return not all(text.isdecimal() for text in column_of(body, index))


def _has_sums(body: list[list[Cell]], index: int, title_role: str) -> bool:
    """Tell whether a column holds numbers with a few other characters, of which no id is made."""
    texts = column_of(body, index)
    sums = sum(
        bool(re.fullmatch(r"(?:\D{0,5}\s)?\d[\d.,' ]*(?:\s\D{1,8}|[.,]\W+)?", t)) for t in texts
    )
    return (
        not title_role and 2 * sums > len(texts) and any(re.search(r"\d[.,]\d", t) for t in texts)
    )


def _has_row_names(header: list[Cell], body: list[list[Cell]], delimiter: str) -> bool:
    """R writes a name before each row, and no title above it."""
    if not body or any(len(row) != len(header) + 1 for row in body):
        return False
    names, last = column_of(body, 0), column_of(body, len(header))
    cut = delimiter == "," and all(map(THOUSANDS.fullmatch, last)) and len(header) < 3
    numbered = all(name.isdecimal() for name in names) and len({*names}) == len(body) == len(last)
    return numbered and (
        delimiter == " " or (counts_up(names) and not (cut and _could_be_cut(body)))
    )


def _could_be_cut(body: list[list[Cell]]) -> bool:
    return all(re.fullmatch(r"\d{1,3}", str(row[-2])) for row in body)


def _unit(row: list[Cell], indices: Mapping[str, int]) -> str:
    """Return the unit of the amounts, if `row` is a second header row."""
    cells = {option: str(row[i]).strip() if i < len(row) else "" for option, i in indices.items()}
    if any(re.search(r"[1-9]", str(cell).replace("1000", "")) for cell in row):
        return ""
    unit = cells.pop("amount", None)
    if not all(map(_DATE_FORMAT.fullmatch, cells.values())):
        return ""
    return "".join(cells.values()) if unit is None else unit * is_unit(unit)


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
    if first == 0 or max(map(_filled, table[:first])) < min(width, 2) - _titles(table[first - 1]):
        return -(len(table) - first) if first < len(table) else 0
    fullest = max(map(_filled, table[:first]))
    full = [i for i in range(first) if _filled(table[i]) >= fullest - (_titles(table[i]) > 1)]
    # A row of words under a row of titles is a bad row, unless it has titles itself.
    return max(
        full,
        key=lambda i: (_titles(table[i]) > (fullest == 1 and len(str(table[i][0]).split()) > 2), i),
    )


def _rivals(above: Row, header: Row) -> bool:
    adjacent = above[0] + 1 == header[0] and _filled(above[1]) == _filled(header[1]) > 1
    return adjacent and not _titles(header[1]) and not re.search(r"[\d:]", str(above[1]))


def _titles(row: list[Cell]) -> int:
    """Count the cells that read as the title of dates or of amounts."""
    return sum(len(str(cell)) < 40 and role(cell) in ("date", "amount") for cell in row)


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


def filled_width(cells: list[Cell]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if str(cell).strip()), default=0)
