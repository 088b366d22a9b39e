"""A column of amounts, read with one decimal mark."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdpdraw.files.sources import Cell
from mdpdraw.numerics.arrays import FloatArray

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|[A-Z]{3}|kr\.?|Fr\.?|zł)"
_DRESSED = re.compile(rf"'?\s*({_CURRENCY})?\s*([-+\u2212]?[\d.,].*?)\s*({_CURRENCY})?\s*")
_SPACERS = "'\u2019 \u00a0\u202f\u2009"
_PLAIN = re.compile(r"\d+(?:\.\d*)?", re.ASCII)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{2}})*(?:[{other}{_SPACERS}]\d{{3}})+"
    number = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[-+]?{number}(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_FLOAT = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


class Amounts(NamedTuple):
    values: FloatArray  # NaN for a cell that is no number
    ambiguous: int | None  # a cell that would read differently with the other decimal mark
    currencies: list[str]


def looks_like_amount(cell: Cell) -> bool:
    return not math.isnan(parse_amounts([cell], None).values[0])


def parse_amounts(cells: Sequence[Cell], decimal: str | None) -> Amounts:
    """Read all cells with the decimal mark that fits the most of them."""
    if _only_plain(cells, decimal):
        return Amounts(np.fromiter(map(float, cells), np.float64, len(cells)), None, [])
    currencies: set[str] = set()
    bare = [
        c if isinstance(c, float) or _PLAIN.fullmatch(c) else _bare(c, currencies) for c in cells
    ]
    best = _read(bare, decimal or ".")
    ambiguous = None
    failures = np.isnan(best).sum()
    if decimal is None and (failures or all(_fits(cell, ",") for cell in bare)):
        other = _read(bare, ",")
        if np.isnan(other).sum() < failures:
            best = other
        elif np.isnan(other).sum() == failures:
            differing = np.flatnonzero(~np.isclose(best, other, rtol=0, atol=0, equal_nan=True))
            ambiguous = int(differing[0]) if len(differing) else None
    return Amounts(best, ambiguous, sorted(currencies))


def _only_plain(cells: Sequence[Cell], decimal: str | None) -> bool:
    """Tell quickly whether the cells hold only digits, and points that must be decimal marks."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not all(map(_PLAIN.fullmatch, texts)):
        return False
    points = (text for text in texts if "." in text)
    return not any(points) or (decimal != "," and not all(_fits(text, ",") for text in texts))


def _bare(text: str, currencies: set[str]) -> str:
    match = _DRESSED.fullmatch(text.strip())
    if not match:
        return ""
    currencies.update(filter(None, match.group(1, 3)))
    return match[2].replace("\u2212", "-")


def _fits(cell: Cell, mark: str) -> bool:
    return isinstance(cell, float) or bool(_GRAMMARS[mark].fullmatch(cell))


def _read(cells: Sequence[Cell], mark: str) -> FloatArray:
    fits, table = _GRAMMARS[mark].fullmatch, _TO_FLOAT[mark]
    numbers = (
        c if isinstance(c, float) else float(c.translate(table)) if fits(c) else math.nan
        for c in cells
    )
    return np.fromiter(numbers, np.float64, len(cells))
