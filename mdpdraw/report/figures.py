"""The one format of the page's numbers."""

import math
from decimal import Decimal

from mdpdraw.numerics.arrays import significant
from mdpdraw.table import Cell, Table

_SMALLEST = 1e-12  # that is written out
_MATTERS = 0.05  # a relative error that shows in two digits; resamples differ by far more


def number(figure: Cell, digits: int = 3) -> str:
    """Write no more digits than the data hold, with thousands set off."""
    value = significant(float(figure or 0), digits) + 0.0
    if 0 < abs(value) < _SMALLEST or not math.isfinite(value):
        return f"{value:g}"
    return format(Decimal(f"{value:.{digits}g}"), ",f")


def percent(share: float) -> str:
    """Write two digits, and more if that would round a share to all of the whole."""
    digits = next((k for k in range(2, 9) if significant(share, k) != 1), 2)
    return f"{number(100 * share, max(digits, 2 + (share > 1)))}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("es" if noun.endswith("ch") else "s") * (count != 1)


def shown(table: Table, digits: int = 3) -> Table:
    return Table(
        tuple(
            {key: number(x, digits) if isinstance(x, float) else x for key, x in row.items()}
            for row in table
        )
    )


def error_in_words(of: str, error: float) -> str:
    verdict = (
        "That does not matter beside the error of the data"
        if error < _MATTERS
        else "That matters: read it as a rough figure"
    )
    return (
        f"The numerical error of {of} is estimated at {percent(significant(error, 1))}. {verdict}."
    )
