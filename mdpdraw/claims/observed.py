"""Observed claims, and the window in which they were observed."""

import datetime as dt
import re
import warnings
from collections.abc import Sequence
from typing import TypeAlias, final

import attrs
import numpy as np
from numpy.typing import NDArray

from mdpdraw.errors import InputError, InputWarning
from mdpdraw.numerics.arrays import BoolArray, FloatArray, Floats, frozen, nonnegative_floats
from mdpdraw.table import figures_html

DAYS_A_YEAR = 365.25
_PERIODS = {"Y": "year", "3M": "quarter", "M": "month"}

Day: TypeAlias = dt.date | np.datetime64 | str | int
Dates: TypeAlias = NDArray[np.datetime64]


@final
@attrs.frozen(init=False, eq=False, repr=False)
class Claims:
    """Observed claims, sorted by date.

    Parameters
    ----------
    amounts : array_like
        The size of each claim.
    dates : array_like, optional
        Days, months, quarters or whole years: as dates, ISO text, numbers or pandas Periods.
    source : str
        Where they came from, for the summary.
    start, end : date, optional
        The window of observation, which must hold every claim. `within` selects one.
    formats : str
        How a file was read, for the summary.

    Raises
    ------
    InputError
        If an amount is negative or not finite, or the dates do not match the amounts.
    """

    amounts: FloatArray
    dates: Dates | None
    source: str
    start: dt.date | None = None
    end: dt.date | None = None
    formats: str = ""

    def __init__(
        self,
        amounts: Floats,
        dates: Sequence[Day] | Dates | NDArray[np.integer] | None = None,
        *,
        source: str = "arrays",
        start: dt.date | None = None,
        end: dt.date | None = None,
        formats: str = "",
    ) -> None:
        sizes, days = nonnegative_floats(amounts, "amounts"), None
        if sizes.ndim != 1 or not sizes.any():
            raise InputError("amounts must be a list with at least one claim above 0")
        if dates is not None:
            days = _dates(dates, "dates")
            if days.shape != sizes.shape:
                raise InputError(
                    f"dates must be {sizes.size}, one for each amount, not {days.size}"
                )
            order = np.argsort(days, kind="stable")
            sizes, days = sizes[order], days[order]
        self.__attrs_init__(frozen(sizes), days, source, None, None, formats)
        if start is not None or end is not None:
            first, last = self._limit(start, "start"), self._limit(end, "end")
            if last < first or not self._between(first, last).all():
                raise InputError(f"claims lie outside start = {first} and end = {last}: use within")
            self.__attrs_init__(self.amounts, days, source, first, last, formats)

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def yearly(self) -> bool:
        """Whether the claims carry only a year."""
        return self._unit == "Y"

    @property
    def daily(self) -> bool:
        """Whether the claims carry their day."""
        return self._unit == "D"

    @property
    def _unit(self) -> str:
        return "" if self.dates is None else unit_of(self.dates)

    def _between(self, first: dt.date, last: dt.date) -> BoolArray:
        if self.dates is None:
            return np.ones(len(self), dtype=bool)
        return np.asarray(
            (np.datetime64(first) <= self.dates) & (self.dates <= np.datetime64(last))
        )

    def within(self, start: Day | None = None, end: Day | None = None) -> "Claims":
        """Return the claims of an observation window, which includes both its ends.

        An end that is not given is taken from the claims, with a warning.
        """
        first = self._limit(self.start if start is None else start, "start")
        last = self._limit(self.end if end is None else end, "end")
        if last < first:
            raise InputError(f"end must not be before start = {first}, but is {last}")
        if (start is None and self.start is None) or (end is None and self.end is None):
            _warn(f"the window {first} to {last} is inferred from the claims: give start and end")
        keep = self._between(first, last)
        if not self.amounts[keep].any():
            raise InputError(f"no claim above 0 lies between start = {first} and end = {last}")
        if not keep.all():
            _warn(f"{(~keep).sum():,} claims outside the window {first} to {last} are left out")
        dates = None if self.dates is None else self.dates[keep]
        return attrs.evolve(self, amounts=self.amounts[keep], dates=dates, start=first, end=last)

    @property
    def years(self) -> float:
        """The length of the window."""
        if self.start is None or self.end is None:
            return self.within().years
        if self._unit in _PERIODS:
            return self.end.year - self.start.year + (self.end.month - self.start.month + 1) / 12
        return ((self.end - self.start).days + 1) / DAYS_A_YEAR

    @property
    def rate(self) -> float:
        """The number of claims a year."""
        return len(self) / self.years

    @property
    def times(self) -> FloatArray:
        """The years from the start of the window to the noon of each claim's day."""
        if self.dates is None or not self.daily:
            raise InputError("claims must carry their days to have times")
        days = self.dates - (self.dates[0] if self.start is None else np.datetime64(self.start))
        return (days.astype(np.float64) + 0.5) / DAYS_A_YEAR

    def summary(self) -> str:
        """Say what was read, the window, and whether one claim dominates the variance."""
        claims, squares = self.within(), self.amounts**2
        lines = [
            f"{len(claims):,} claims from {self.source}: total {claims.amounts.sum():,.6g}, "
            f"mean {claims.amounts.mean():,.6g}, largest {claims.amounts.max():,.6g}",
            f"Window {claims.start} to {claims.end}: {claims.years:.4f} years, "
            f"{claims.rate:,.6g} claims a year",
        ]
        lines[1:1] = [f"Read with {self.formats}"] * bool(self.formats)
        if (share := squares.max() / squares.sum()) > 0.25:
            lines.append(
                f"The largest claim makes {share:.0%} of the second moment: sigma rests on it"
            )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return figures_html(
            source=self.source,
            claims=len(self),
            mean=self.amounts.mean(),
            largest=self.amounts.max(),
            window=f"{self.start} to {self.end}" if self.start else None,
        )

    def __repr__(self) -> str:
        window = f", {self.start} to {self.end}" if self.start else ""
        return f"Claims({len(self):,} from {self.source!r}{window})"

    def _limit(self, given: Day | None, name: str) -> dt.date:
        if isinstance(given, list | tuple | np.ndarray):
            raise InputError(f"{name} must be one date or year, not {given!r:.60}")
        if given is not None:
            day = _dates([given], name)[0]
        elif self.dates is not None:
            day = self.dates[0 if name == "start" else -1]
        else:
            raise InputError(f"{name} must be given for claims without dates")
        limit = _end_of(day, name)
        if self._unit in _PERIODS:
            whole = _end_of(np.datetime64(limit).astype(f"datetime64[{self._unit}]"), name)
            if whole != limit:
                unit = _PERIODS[self._unit]
                _warn(
                    f"the claims carry only their {unit}, so {name} = {limit} is taken as {whole}"
                )
            return whole
        return limit


def unit_of(dates: Dates) -> str:
    """Return NumPy's code for the unit of the `dates`, in which a quarter is "3M"."""
    return dates.dtype.name.removeprefix("datetime64").strip("[]")


def _end_of(period: np.datetime64, end: str) -> dt.date:
    """Return the first day of a year, quarter, month or day if `end` is "start"; else its last."""
    following = (period.astype(np.int64) + 1).astype(period.dtype)
    last = following.astype("datetime64[D]") - np.timedelta64(1, "D")
    return dt.date.fromisoformat(str(period.astype("datetime64[D]") if end == "start" else last))


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def _dates(values: Sequence[Day] | Dates | NDArray[np.integer], name: str) -> Dates:
    """Return days, or months, quarters or years if that is all that the values give."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} must have no masked entries: leave those claims out")
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.dtype.kind != "M":
        texts = [_iso(value) for value in array.ravel().tolist()]
        if texts and all(quarters := [re.fullmatch(r"(\d{4})-?Q([1-4])", text) for text in texts]):
            months = [f"{one[1]}-{3 * int(one[2]) - 2:02}" for one in quarters if one]
            return np.array(months, "datetime64[M]").astype("datetime64[3M]").reshape(array.shape)
        if len({min(len(text), 8) for text in texts if text[:1].isdigit()} & {4, 7, 8}) > 1:
            raise InputError(f"{name} must be all days, all months or all years, not a mix of them")
        array = np.array(texts, dtype=str).reshape(array.shape)
    try:
        dates = array.astype("datetime64")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be dates such as 2024-03-07, or years: {error}") from None
    if unit_of(dates) not in _PERIODS:
        dates = dates.astype("datetime64[D]")
    valid = (np.datetime64("1000") <= dates) & (dates < np.datetime64("9999"))
    if not valid.all():
        raise InputError(f"{name} must be dates such as 2024-03-07, not {array[~valid][0]}")
    return dates


def _iso(value: object) -> str:
    """Return the date as it is written, and so the local day of a time with a zone."""
    return re.sub(r"(?<=^\d{4})\.0*$|(?<=^\d{4}-\d\d-\d\d)[T ].*", "", str(value).strip(), count=1)
