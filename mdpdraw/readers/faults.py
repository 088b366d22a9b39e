"""From the cells of a file to dates and amounts, with each fault and each decision noted."""

import warnings
from pathlib import Path

import attrs
import numpy as np

from mdpdraw import checks
from mdpdraw.claims.observed import Dates
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.numerics.arrays import BoolArray, FloatArray
from mdpdraw.readers.amounts import one_currency, parse_amounts
from mdpdraw.readers.columns import Columns
from mdpdraw.readers.dates import looks_like_date, parse_dates
from mdpdraw.readers.labels import SUMMARY, is_bare_summary
from mdpdraw.readers.totals import summary_rows

_FLAG = checks.Rule("true or false", lambda flag: flag is None or isinstance(flag, bool))
_REMEDIES = {
    "dayfirst": "set dayfirst to true for day/month/year, or to false for month/day/year",
    "language": 'its month differs between languages, so set language, as in "pl"',
}
_TOTAL = "is in a totals row, which sums up other rows and is not a claim"


@attrs.define
class Reading:
    path: Path
    columns: Columns
    faults: dict[int, str] = attrs.Factory(dict)  # by row
    formats: list[str] = attrs.Factory(list)  # what was decided, for the summary

    def dates(
        self, key: str, dayfirst: bool | None, language: str | None, guessed: bool = False
    ) -> Dates | None:
        """Return None if a column that was `guessed` by its title holds no date at all."""
        _FLAG.check("dayfirst", dayfirst)
        cells = self.columns.cells[key]
        parsed = parse_dates(cells, dayfirst, language)
        if parsed.ambiguous is not None:
            row, option = parsed.ambiguous
            raise InputError(
                f"{self.path}, {self._cell(key, row)} is ambiguous: {_REMEDIES[option]}"
            )
        if guessed and not any(parsed.values) and not any(map(looks_like_date, cells[:50])):
            self.notice(f"{self._cell(key, 0)} is not a date, so the claims are read without dates")
            return None
        if parsed.short_year is not None:
            taken = parsed.values[parsed.short_year]
            self.notice(
                f"{self._cell(key, parsed.short_year)} has no century, and is read as {taken}"
            )
        dates: Dates = np.array(parsed.values, dtype=f"datetime64[{parsed.unit}]")
        for row in np.flatnonzero(np.isnat(dates)).tolist():
            total = SUMMARY.search(str(cells[row]).casefold()) or self.columns.labels.get(row)
            reason = _TOTAL if total else "is not a date such as 2024-03-07, in the column's format"
            self.faults[row] = f"{self._cell(key, row)} {reason}"
        self.formats.append(f"dates as {parsed.form}")
        return dates

    def amounts(self, key: str, decimal: str | None, dates: Dates | None) -> FloatArray:
        columns = self.columns
        values, mark, ambiguous, currencies, multiples = parse_amounts(columns.cells[key], decimal)
        if not one_currency(currencies):
            raise InputError(f"{self.path}: the amounts must have one currency, not {currencies}")
        if ambiguous is not None:
            # Where commas part the cells, a point in a bare number is the decimal mark.
            cell = str(columns.cells[key][ambiguous])
            if "," in cell or columns.source.delimiter not in (",", " ") or currencies or multiples:
                raise InputError(
                    f"{self.path}, {self._cell(key, ambiguous)} is ambiguous: set decimal to the "
                    "file's decimal mark, '.' or ','"
                )
        labelled = np.zeros(len(values), dtype=bool)
        labelled[
            [row for row, label in columns.labels.items() if label and is_bare_summary(label)]
        ] = True
        daily = dates is not None and np.datetime_data(dates.dtype)[0] == "D"
        grouped = not daily and columns.layout.width > len(columns.cells)
        totals = summary_rows(values, columns.labels, dates is not None, grouped)
        if (
            grouped
            and len(values) > 3
            and not totals.any()
            and np.isclose(values[-1], values[:-1].sum(), 1e-9, 0)
        ):
            self.notice(
                f"{self._cell(key, len(values) - 1)} sums up all others, yet is read as a claim"
            )
        self._fault(key, totals | (labelled & np.isnan(values)), _TOTAL)
        self._fault(key, ~np.isfinite(values), "is not a number, or has a word that is not clear")
        self._fault(key, values < 0, "is negative, and a claim must be 0 or more")
        unmatched = [row for row in np.flatnonzero(labelled).tolist() if row not in self.faults]
        if unmatched and (totals.any() or unmatched in ([0], [len(values) - 1])):
            row = unmatched[0]
            self.notice(
                f"{self._cell(key, row)} is labelled {columns.labels[row]!r}, but sums up no "
                "other rows: it is read as a claim"
            )
        if not one_currency(listed := sorted(columns.currencies)):
            self.notice(
                f"a column names the currencies {listed}: the amounts are added unconverted"
            )
        self.formats.append(f"{mark!r} as the decimal mark")
        self.formats += [f"{word!r} multiplied out" for word in multiples]
        if unit := columns.layout.unit or " or ".join([*currencies] or listed):
            self.formats.append(f"amounts in {unit}")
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
        if self.columns.layout.doubt:
            self.notice(self.columns.layout.doubt)
        if (hidden := self.columns.source.hidden()) and (hidden := sorted({*hidden} & {*lines})):
            self.notice(f"{len(hidden):,} hidden rows are read too, the first on line {hidden[0]}")
        keep = np.ones(len(lines), dtype=bool)
        keep[rows] = False
        return keep

    def notice_repeats(self, keep: BoolArray) -> None:
        keys = np.asarray(self.columns.keys)
        rows = np.flatnonzero(keep & (keys != 0)) if len(keys) else np.empty(0, dtype=np.intp)
        repeats = np.delete(rows, np.unique(keys[rows], return_index=True)[1])
        if len(repeats):
            self.notice(
                f"{len(repeats):,} rows repeat an earlier one with the same id, the first on line "
                f"{self.columns.lines[repeats[0]]}: each is read as a claim of its own"
            )

    def notice(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", InputWarning, stacklevel=4)

    def _fault(self, key: str, rows: BoolArray, reason: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self.faults.setdefault(row, f"{self._cell(key, row)} {reason}")

    def _cell(self, key: str, row: int) -> str:
        columns, cell = self.columns, self.columns.cells[key][row]
        return f"line {columns.lines[row]}, column {columns.titles[key]!r}: {cell!r:.60}"
