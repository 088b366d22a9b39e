"""The sheets of a workbook as tables, with what the reading library does not tell."""

import contextlib
import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree

from mdpdraw.checks import optional_module
from mdpdraw.errors import InputError

_MAX_UNPACKED_BYTES = 1_000_000_000
# The library holds the whole rectangle of a sheet. It may have so many cells, if a few are filled.
_MAX_AREA, _SPARSE_AREA, _LEAST_FILLED = 50_000_000, 2_000_000, 0.02
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_ERROR = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>/]*>.*?>(#[^<]*)<', re.S
)
_HIDDEN = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class _Survey(NamedTuple):
    errors: list[tuple[int, int, str]]  # the row, the column and the text, as in #REF!
    hidden: list[int]


class Workbook:
    """Survey the size of an xlsx or ods file, and the errors and hidden rows of the first."""

    def __init__(self, content: bytes) -> None:
        self._calamine, self._parts = optional_module("python_calamine", "excel"), {}
        with _reading("it cannot be read as a workbook"):
            if content.startswith(b"PK"):
                self._archive = zipfile.ZipFile(io.BytesIO(content))
                if sum(one.file_size for one in self._archive.infolist()) > _MAX_UNPACKED_BYTES:
                    raise InputError("it unpacks to more than the limit of 1 GB")
                self._parts = _sheet_parts(self._archive)
                if "content.xml" in self._archive.namelist():
                    with self._archive.open("content.xml") as xml:
                        _measure_ods(xml)
            self._book = self._calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names: list[str] = self._book.sheet_names

    def sheet(self, name: str) -> tuple[list[list[str | float]], list[int]]:
        """Return the cells from A1 on, and the numbers of the hidden rows."""
        with _reading(f"the sheet {name!r} of the workbook cannot be read"):
            survey = _Survey([], [])
            if name in self._parts:
                with self._archive.open(self._parts[name]) as xml:
                    survey = _survey(xml, name)
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)

        for row in rows:
            row[:] = map(_cell, row)
        for line, column, text in survey.errors:
            rows += [[] for _ in range(line - len(rows))]
            rows[line - 1] += [""] * (column - len(rows[line - 1]))
            rows[line - 1][column - 1] = text
        return rows, survey.hidden


@contextlib.contextmanager
def _reading(failure: str) -> Iterator[None]:
    """Refuse a damaged file, however the libraries report it. Rust's panic is no `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(f"{failure}: {error}. Mend that, or save it as CSV") from None


def _require_room(name: str, height: int, width: int, filled: int) -> None:
    if height * width > min(max(_SPARSE_AREA, filled / _LEAST_FILLED), _MAX_AREA):
        raise InputError(
            f"the sheet {name!r} reaches to {_letters(width)}{height}, with only {filled:,} cells "
            "filled, which is past the limit of size: delete any stray cell, or save it as CSV"
        )


def _measure_ods(xml: IO[bytes]) -> None:
    """In this format a few bytes repeat a row or a cell a million times."""
    line = height = width = filled = 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag == f"{_ODS}table-row":
            column, rows = 0, int(element.get(f"{_ODS}number-rows-repeated", 1))
            line += rows
            for cell in element:
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if len(cell) or any(key.endswith("}value-type") for key in cell.attrib):
                    height, width, filled = line, max(width, column), filled + 1
            element.clear()
        elif element.tag == f"{_ODS}table":
            _require_room(element.get(f"{_ODS}name", ""), height, width, filled)
            line = height = width = filled = 0


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    names = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {*names} <= {*archive.namelist()}:
        return {}
    book, links = (ElementTree.fromstring(archive.read(name)) for name in names)
    targets = {link.get("Id"): posixpath.join("xl", link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): targets.get(link, "").lstrip("/")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _survey(xml: IO[bytes], name: str) -> _Survey:
    survey, filled, height, last = _Survey([], []), 0, 0, b"A"
    for text in _whole_rows(xml):
        if cells := _CELL.findall(text):
            filled, height = filled + len(cells), max(height, int(cells[-1][1]))
            last = max(last, *{letters for letters, _ in cells}, key=_column)
        if b't="e"' in text:
            survey.errors.extend(
                (int(r), _column(c), e.decode()) for c, r, e in _ERROR.findall(text)
            )
        if b"hidden=" in text:
            survey.hidden.extend(map(int, _HIDDEN.findall(text)))
    _require_room(name, height, _column(last), filled)
    return survey


def _whole_rows(xml: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while block := xml.read(1 << 22):
        text, end, rest = (rest + block).rpartition(b"row>")
        yield text + end
    yield rest


def _column(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def _cell(value: object) -> str | float:
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(str(value)) if number else str(value)
