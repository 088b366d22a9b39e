"""Claims and inspection schedules, from CSV and from workbooks."""

import warnings
from pathlib import Path

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.controls.claims import DAYS_A_YEAR, Claims, Dates
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.files.amounts import looks_like_amount, parse_amounts
from mdpdraw.files.columns import Columns, Wanted, read_columns
from mdpdraw.files.dates import looks_like_date, looks_like_year, parse_dates
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.numerics.arrays import BoolArray, FloatArray
from mdpdraw.output import PathLike

_MARK = checks.Rule("'.' or ','", lambda mark: mark in (None, ".", ","))
_FLAG = checks.Rule("true or false", lambda flag: flag is None or isinstance(flag, bool))


def read_claims(
    path: PathLike,
    *,
    amount: str | None = None,
    date: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Claims:
    """Read claims from a CSV file or a workbook.

    Parameters
    ----------
    path : str or path-like
        The file.
    amount, date : str, optional
        The names of the columns. One may be left out if only one column fits.
    decimal : str, optional
        The decimal mark, if no amount tells.
    dayfirst : bool, optional
        Whether 03/04/2021 is in April, if no other date tells.
    skip_invalid : bool
        Leave out, with a warning, rows that would be refused.
    sheet, encoding : str, optional
        The sheet, if several fit; the encoding, if it is not found.

    Returns
    -------
    Claims
        The amounts, and their dates if the file has them.

    Raises
    ------
    InputError
        If the file is ambiguous, or a row cannot be read. The message names the line.
    """
    checks.path.check("path", path)
    _MARK.check("decimal", decimal)
    wanted = {
        "date": Wanted(date, (looks_like_date, looks_like_year), optional=True),
        "amount": Wanted(amount, (looks_like_amount,)),
    }
    reading = _Reading(Path(path), read_columns(Path(path), wanted, sheet, encoding))
    dates = reading.dates("date", dayfirst) if "date" in reading.columns.cells else None
    amounts = reading.amounts("amount", decimal)
    keep = reading.valid_rows(skip_invalid)
    if not amounts[keep].any():
        raise InputError(f"{path} holds no claim above 0")
    titles = " and ".join(map(repr, reading.columns.titles.values()))
    source = f"{Path(path).name} ({titles})"
    return Claims(amounts[keep], None if dates is None else dates[keep], source=source)


def read_schedule(
    path: PathLike,
    *,
    column: str | None = None,
    dayfirst: bool | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Empirical:
    """Read the days of past inspections from a CSV file or a workbook.

    Parameters
    ----------
    path : str or path-like
        The file.
    column : str, optional
        The name of the column, unless only one holds dates.
    dayfirst : bool, optional
        Whether 03/04/2021 is in April, if no other date tells.
    skip_invalid : bool
        Leave out, with a warning, rows that would be refused.
    sheet, encoding : str, optional
        The sheet, if several fit; the encoding, if it is not found.

    Returns
    -------
    Empirical
        The law of the gaps, in years.

    Raises
    ------
    InputError
        If the file is ambiguous, or a row cannot be read. The message names the line.
    """
    checks.path.check("path", path)
    return gaps_between(read_days(path, column, dayfirst, skip_invalid, sheet, encoding))


def gaps_between(days: Dates) -> Empirical:
    gaps = np.diff(days).astype(np.float64)
    return Empirical(gaps if np.datetime_data(days.dtype)[0] == "Y" else gaps / DAYS_A_YEAR)


def read_days(
    file: PathLike,
    column: str | None = None,
    dayfirst: bool | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Dates:
    """Return the distinct days of a schedule, ascending."""
    wanted = {"column": Wanted(column, (looks_like_date, looks_like_year))}
    reading = _Reading(Path(file), read_columns(Path(file), wanted, sheet, encoding))
    dates = reading.dates("column", dayfirst)[reading.valid_rows(skip_invalid)]
    days, counts = np.unique(dates, return_counts=True)
    if len(days) < 2:
        raise InputError(f"{file} must hold at least two different dates, to give a gap")
    if len(days) < len(dates):
        reading.notice(
            f"{len(dates) - len(days)} repeated dates, the first {days[counts > 1][0]}: each day "
            "counts as one inspection"
        )
    return days


@attrs.define
class _Reading:
    path: Path
    columns: Columns
    faults: dict[int, str] = attrs.Factory(dict)  # by row

    def dates(self, key: str, dayfirst: bool | None) -> Dates:
        _FLAG.check("dayfirst", dayfirst)
        parsed = parse_dates(self.columns.cells[key], dayfirst)
        if parsed.ambiguous is not None:
            raise InputError(
                f"{self.path}, {self._cell(key, parsed.ambiguous)} is ambiguous: set dayfirst to "
                "true for day/month/year, or to false for month/day/year"
            )
        if parsed.short_year is not None:
            taken = parsed.values[parsed.short_year]
            self.notice(
                f"{self._cell(key, parsed.short_year)} has no century, and is read as {taken}"
            )
        unit = "Y" if len(next(filter(None, parsed.values), "")) == 4 else "D"
        dates: Dates = np.array(parsed.values, dtype=f"datetime64[{unit}]")
        self._fault(
            key, np.isnat(dates), "is not a date such as 2024-03-07, in the column's format"
        )
        return dates

    def amounts(self, key: str, decimal: str | None) -> FloatArray:
        values, ambiguous, currencies = parse_amounts(self.columns.cells[key], decimal)
        if len(currencies) > 1:
            raise InputError(f"{self.path}: the amounts must have one currency, not {currencies}")
        if ambiguous is not None:
            # Where commas part the cells, a point is the decimal mark.
            cell = str(self.columns.cells[key][ambiguous])
            if "," in cell or self.columns.source.delimiter != ",":
                raise InputError(
                    f"{self.path}, {self._cell(key, ambiguous)} is ambiguous: set decimal to the "
                    "file's decimal mark, '.' or ','"
                )
        self._fault(key, ~np.isfinite(values), "is not a number")
        self._fault(key, values < 0, "is negative, and a claim must be 0 or more")
        self._fault(key, self._totals(values), "is the total of the rows above, not a claim")
        return values

    def valid_rows(self, skip_invalid: bool) -> BoolArray:
        _FLAG.check("skip_invalid", skip_invalid)
        lines = self.columns.lines
        for row in self.columns.overlong:
            self.faults[row] = f"line {lines[row]} has more cells than the header: quote its commas"
        rows = sorted(self.faults)
        if rows and not skip_invalid:
            raise InputError(
                f"{self.path}, {self.faults[rows[0]]}. Mend the file, or set skip_invalid to leave "
                f"out such rows ({len(rows):,} in all)"
            )
        if rows:
            listed = "; ".join(self.faults[row] for row in rows[:5])
            self.notice(f"skipped {len(rows):,} rows: {listed}{'; ...' * (len(rows) > 5)}")
        keep = np.ones(len(lines), dtype=bool)
        keep[rows] = False
        return keep

    def notice(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", InputWarning, stacklevel=4)

    def _totals(self, values: FloatArray) -> BoolArray:
        """Find the rows that add up those above. A label, or the lack of dates, gives them away."""
        labels = self.columns.labels
        if "date" in self.columns.cells:  # a dated row with no other cell is an ordinary claim
            labels = {row: label for row, label in labels.items() if label}
        elif len(values) > 5:
            labels = {**labels, len(values) - 1: labels.get(len(values) - 1, "")}
        before = np.append(0, np.cumsum(np.nan_to_num(values)))
        totals, opened, counted = np.zeros(len(values), dtype=bool), 0, 0.0
        for row, label in labels.items():
            sums = np.array([before[row] - before[opened], before[row] - counted])
            close = np.abs(values[row] - sums) <= (0.02 if label else 1e-4) * sums  # if rounded
            if row > 1 and close.any() and (label or row == len(values) - 1 or row - opened > 5):
                totals[row], opened, counted = True, row + 1, counted + values[row]
        return totals

    def _fault(self, key: str, rows: BoolArray, reason: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self.faults.setdefault(row, f"{self._cell(key, row)} {reason}")

    def _cell(self, key: str, row: int) -> str:
        columns, cell = self.columns, self.columns.cells[key][row]
        return f"line {columns.lines[row]}, column {columns.titles[key]!r}: {cell!r:.60}"
