"""Read the wanted columns of a file, and note what its other columns say about them."""

import re
from array import array
from collections.abc import Mapping
from itertools import islice
from operator import itemgetter
from pathlib import Path

import attrs

from mdpdraw.errors import InputError
from mdpdraw.readers import locales
from mdpdraw.readers.header import (
    THOUSANDS,
    Layout,
    Wanted,
    column_of,
    counts_up,
    filled_width,
    find_layout,
)
from mdpdraw.readers.labels import CURRENCY, SUMMARY, role
from mdpdraw.readers.rows import Cell, Row, Source, sources

_SAMPLE, _BATCH = 200, 150  # rows; a larger batch would keep the garbage collector busy
_WORDS = re.compile(r"[^\d\n]+")


@attrs.define
class Columns:
    """The cells of each column that was found, by the option that names it."""

    source: Source
    layout: Layout
    cells: dict[str, list[Cell]]
    lines: "array[int]" = attrs.Factory(lambda: array("q"))
    overlong: list[int] = attrs.Factory(list)  # rows with more cells than the header
    labels: dict[int, str] = attrs.Factory(dict)  # of rows that say that they sum up, or nothing
    currencies: set[str] = attrs.Factory(set)  # in a column of their own
    keys: "array[int]" = attrs.Factory(lambda: array("q"))  # the hash of each row with its id

    @property
    def titles(self) -> dict[str, str]:
        header = self.layout.header
        return {
            key: str(header[i]).strip() if header else f"number {i + 1}"
            for key, i in self.layout.indices.items()
        }


def read_columns(
    path: Path, wanted: Mapping[str, Wanted], sheet: str | None, encoding: str | None
) -> Columns:
    source, layout = _best_reading(path, wanted, sheet, encoding)
    columns = Columns(source, layout, {key: [] for key in layout.indices})
    others = [index for index in range(layout.width) if index not in layout.indices.values()]
    currency = [index for index in others if _holds_currencies(layout, index)]
    identifier = [index for index in others if _holds_ids(layout, index)][:1]
    rows = islice(source.rows(), layout.skip, None)
    while batch := list(islice(rows, _BATCH)):
        first, table = len(columns.lines), _evened(batch, columns)
        columns.lines.extend(map(itemgetter(0), batch))
        for key, index in layout.indices.items():
            columns.cells[key] += map(itemgetter(index), table)
        for index in currency:
            columns.currencies.update(column_of(table, index))
        for index in identifier:
            key_of = itemgetter(index, *layout.indices.values())
            columns.keys.extend(hash(key_of(row)) if row[index] else 0 for row in table)
        if others:
            columns.labels.update(_labels(table, others, first))
    if not columns.lines:
        raise InputError(f"{path} has no rows under its header")
    return columns


def _best_reading(
    path: Path, wanted: Mapping[str, Wanted], sheet: str | None, encoding: str | None
) -> tuple[Source, Layout]:
    found: list[tuple[Source, Layout]] = []
    errors = []
    for source in sources(path, sheet, encoding):
        size = 1 << 30  # of a sheet that is too large to open
        try:
            if source.delimiter == " " and found:  # spaces also stand in dates and numbers
                continue
            sample = list(islice(source.rows(), _SAMPLE))
            size = sum(isinstance(c, float) or c[:1].isdigit() for _, row in sample for c in row)
            found.append((source, find_layout(sample, wanted, source.delimiter)))
        except InputError as error:
            errors.append((size * bool(source.sheet), str(error).removeprefix(f"{path}, ")))
    if not found:  # the sheet with the most numbers is the one that was meant
        raise InputError(f"{path}: {max(errors, key=itemgetter(0))[1]}")
    if len(found) > 1 and found[0][0].sheet:
        names = [source.sheet for source, _ in found]
        raise InputError(f"{path}: the sheets {names} all fit. Choose one with sheet")
    # A cell that is a whole date beats the year that a comma would cut off it.
    return min(found, key=lambda one: one[1].fallbacks)


def _evened(batch: list[Row], columns: Columns) -> list[list[Cell]]:
    """Pad the rows that are short, and note those that are too long."""
    table, width, usual = [*map(itemgetter(1), batch)], columns.layout.width, columns.layout.usual
    for number, cells in enumerate(table if {*map(len, table)} != {width} else ()):
        cut = len(cells) > max(width, usual) and any(
            THOUSANDS.fullmatch(str(cells[index + 1])) for index in columns.layout.indices.values()
        )
        if cut or (len(cells) > width and filled_width(cells) > width):
            columns.overlong.append(len(columns.lines) + number)
        table[number] = cells + [""] * (width - len(cells))
    return table


def _labels(table: list[list[Cell]], others: list[int], first: int) -> dict[int, str]:
    """Return the cell of each row that says that it sums up, or nothing if all are blank."""
    cells = [[*map(str, map(itemgetter(index), table))] for index in others]
    labels = {}
    if not any(all(map(str.strip, column)) for column in cells):
        rows = enumerate(zip(*cells, strict=True), first)
        labels = {number: "" for number, row in rows if not "".join(row).strip()}
    for column in cells:
        words = dict.fromkeys(_WORDS.findall("\n".join({*column}).casefold()))  # few, even of ids
        if SUMMARY.search("\n".join(words)):
            texts = enumerate(map(str.casefold, column), first)
            labels.update({number: text for number, text in texts if SUMMARY.search(text)})
    return labels


def _holds_currencies(layout: Layout, index: int) -> bool:
    """Initials may be codes too, so it takes a title, or a currency with a sign of its own."""
    texts = column_of(layout.sample, index)
    known = [t for t in texts if locales.is_currency_code(t.upper()) or locales.is_currency_sign(t)]
    titled = CURRENCY.search(str(layout.header[index : index + 1]).casefold())
    return 2 * len(known) > len(texts) and bool(
        titled or any(map(locales.is_major_currency, known))
    )


def _holds_ids(layout: Layout, index: int) -> bool:
    texts, title = column_of(layout.sample, index), layout.header[index : index + 1]
    if counts_up(texts) or not (title and str(title[0]).strip()):
        return False
    codes = all(re.fullmatch(r"[^\W\d]+[-/\d]*\d|\d{4,}", text) for text in texts)
    return role(title[0]) == "identifier" or (
        not role(title[0]) and codes and 2 * len({*texts}) >= len(texts) > 0
    )
