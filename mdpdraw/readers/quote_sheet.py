"""A broker's sheet of quotes, from CSV and from workbooks."""

import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.files import PathLike
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.readers.amounts import one_currency, parse_amounts, require_decimal
from mdpdraw.readers.quote_columns import Sheet, find_sheet, is_blank
from mdpdraw.treaties.base import CLAIMS, Treaty
from mdpdraw.treaties.grammar import NUMBER, is_treaty, parsed
from mdpdraw.treaties.layers import Layer, QuotaShare
from mdpdraw.treaties.quote import PRICES, Quote

_UNLIMITED = re.compile(
    r"unl(?:imited|\.)?|inf(?:inity|inite)?|∞|none|no limit|illimitee?|unbegrenzt", re.I
)
_WHOLE = re.compile(r"\b100 ?%")  # in the title of a premium for all of a treaty
_SHARES = "share", "rate_on_line", "commission"
_ASSUMED = (
    "reinstatements, aggregate limits and aggregate deductibles are not modelled. Each treaty is "
    "taken to pay for every claim of the year, with no aggregate limit or deductible, and with "
    "unlimited free reinstatements"
)


def read_quotes(
    path: PathLike,
    *,
    price: str | None = None,
    unpriced: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Quote]:
    """Read quotes from a CSV file or a workbook, one a row.

    A treaty is given in words, or by columns for its limit, retention and share. Its price is a
    yearly premium for the share that is placed, a rate on line, or a commission.

    Parameters
    ----------
    path : str or path-like
        The file.
    price : str, optional
        The name of the one column of prices to read, if a row has several.
    unpriced : bool
        Accept a row whose price is blank, for a `Pricing` to set.
    decimal : str, optional
        The decimal mark, if no number tells.
    sheet, encoding : str, optional
        The sheet, if several fit; the encoding, if it is not found.

    Returns
    -------
    list of Quote
        In the order of the rows.

    Raises
    ------
    InputError
        If the file is ambiguous, or a row is no quote. The message names the line.
    """
    checks.path.check("path", path)
    require_decimal(decimal)
    table = find_sheet(path := Path(path), price, sheet, encoding)
    mark = decimal or _decimal_mark(path, table)
    figures = {
        key: _figures(path, table, key, mark)
        for key in table.cells
        if key not in ("name", "treaty")
    }
    priced, quotes = {*PRICES} & {*figures} and not unpriced, []
    for row, line in enumerate(table.lines):
        given = {key: float(one[row]) for key, one in figures.items() if not np.isnan(one[row])}
        words, name = (
            str(table.cells[key][row]).strip() if key in table.cells else ""
            for key in ("treaty", "name")
        )
        try:
            treaty, label = _treaty(words, given, mark)
            prices = {key: given[key] for key in PRICES if key in given}
            if len(prices) > 1:
                titles = [table.titles[key] for key in prices]
                raise InputError(
                    f"{treaty} has two prices: give price, from {titles}, or empty one"
                )
            if "premium" in prices and _WHOLE.search(table.titles["premium"]):
                prices["premium"] *= _placed(treaty)
            quotes.append(Quote(treaty, name=_name(name or label, treaty, table), **prices))
            if priced and not prices:
                raise InputError(f"{treaty} has no price")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    for notice in [_ASSUMED] * table.unmodelled + table.notices:
        warnings.warn(f"{path}: {notice}", InputWarning, stacklevel=2)
    return quotes


def _decimal_mark(path: Path, table: Sheet) -> str:
    """Settle it for all numbers together, also those in a treaty's words."""
    numbers = [
        (line, number)
        for key, cells in table.cells.items()
        for line, cell in zip(table.lines, cells, strict=True)
        for number in (NUMBER.findall(cell) if isinstance(cell, str) and key != "name" else ())
    ]
    parsed = parse_amounts([number for _, number in numbers], None)
    if parsed.ambiguous is not None:
        line, number = numbers[parsed.ambiguous]
        if "," in number or table.delimiter != ",":
            raise InputError(
                f"{path}, line {line}: {number!r} is ambiguous: set decimal to the file's decimal "
                "mark, '.' or ','"
            )
    return parsed.mark


def _figures(path: Path, table: Sheet, key: str, mark: str) -> FloatArray:
    """Return a column's numbers, with NaN for a blank cell, and a percentage as a share."""
    cells, title = table.cells[key], table.titles[key]
    if key == "premium" and "%" in _WHOLE.sub("", title):
        raise InputError(
            f"{path}: {title!r} must hold amounts. If these are rates on line, title it so"
        )
    percent = np.array([key in _SHARES and "%" in str(cell) for cell in cells])
    bare = [
        cell.replace("%", "") if own and isinstance(cell, str) else cell
        for cell, own in zip(cells, percent, strict=True)
    ]
    parsed = parse_amounts(bare, mark)
    values = parsed.values
    if not one_currency(parsed.currencies):
        raise InputError(f"{path}: {title!r} must have one currency, not {parsed.currencies}")
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if key in ("limit", "top") and _UNLIMITED.fullmatch(str(cells[row]).strip()):
            values[row] = np.inf
        elif not is_blank(cells[row]):
            raise InputError(
                f"{path}, line {table.lines[row]}, column {title!r}: {cells[row]!r:.60} is "
                f"not a number"
            )
    # A spreadsheet holds 30% as 0.3, so a title's sign alone does not tell.
    plain = values[~percent & ~np.isnan(values)]
    if key in _SHARES and len(plain) and "%" in title:
        percent |= plain.max() > 1
        if plain.max() <= 1 and not all(
            isinstance(cell, float) or is_blank(cell) for cell in cells
        ):
            table.notices.append(f"{plain[0]:g} under {title!r} is read as {plain[0]:.0%}")
    elif key == "rate_on_line" and (plain > 1).any():
        table.notices.append(f"{plain.max():g} under {title!r} is read as {plain.max():,.0%}")
    return np.where(percent, values / 100, values)


def _treaty(words: str, given: Mapping[str, float], mark: str) -> tuple[Treaty, str]:
    """Return the treaty of a row, and its `words` if those only name it."""
    share, layered = given.get("share", 1), "retention" in given
    if "top" in given:
        given = {"limit": given["top"] - given.get("retention", 0), **given}
    if share > 1:
        raise InputError(f"a share must be at most 100%, not {share:.0%}: write 30% or 0.3")
    layer = Layer(
        limit=given.get("limit", np.inf), retention=given.get("retention", 0), share=share
    )
    listed = (
        QuotaShare(share)
        if "share" in given and math.isinf(layer.limit) and not layer.retention
        else layer
    )
    if "limit" in given and not layered and listed is layer:
        raise InputError("a layer with a limit needs a retention")
    if not is_treaty(words) and (
        layered or ("share" in given and not re.search("xs", words, re.I))
    ):
        return listed, words
    treaty = parsed(words, mark)
    if isinstance(treaty, Layer) and treaty.share == 1:
        treaty = attrs.evolve(treaty, share=share)
    agrees = np.allclose(treaty.ceded(CLAIMS), listed.ceded(CLAIMS), 1e-9, 0)
    if (layered and not agrees) or (
        share != 1 and not math.isclose(getattr(treaty, "share", 0), share)
    ):
        raise InputError(f"the words say {words!r}, and the columns {listed}")
    return treaty, ""


def _name(label: str, treaty: Treaty, table: Sheet) -> str:
    """A running number, or a name that several quotes share, does not say which treaty it is."""
    if not label or label.removesuffix(".0").isdigit():
        return str(treaty)
    labels = table.cells.get("name") or table.cells["treaty"]
    return f"{label}: {treaty}" if [str(one).strip() for one in labels].count(label) > 1 else label


def _placed(treaty: Treaty) -> float:
    if not isinstance(treaty, Layer | QuotaShare):
        raise InputError(
            f"{treaty} has several parts, so its premium must be that of the share placed"
        )
    return treaty.share
