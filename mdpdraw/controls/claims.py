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
from mdpdraw.numerics.arrays import FloatArray, Floats, frozen, nonnegative_floats

DAYS_A_YEAR = 365.25

Day: TypeAlias = dt.date | np.datetime64 | str | int
Dates: TypeAlias = NDArray[np.datetime64]


@final
@attrs.frozen(init=False, eq=False, repr=False)
class Claims:
    """Observed claims, sorted by date. `start` and `end` are set by `within`.

    Parameters
    ----------
    amounts : array_like
        The size of each claim.
    dates : array_like, optional
        Days, ISO text or whole years.
    source : str
        Where they came from, for the summary.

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

    def __init__(
        self,
        amounts: Floats,
        dates: Sequence[Day] | Dates | NDArray[np.integer] | None = None,
        *,
        source: str = "arrays",
    ) -> None:
        sizes = nonnegative_floats(amounts, "amounts")
        if sizes.ndim != 1 or not sizes.any():
            raise InputError("amounts must be a list with at least one claim above 0")
        if dates is None:
            self.__attrs_init__(frozen(sizes), None, source)
            return
        days = _dates(dates, "dates")
        if days.shape != sizes.shape:
            raise InputError(f"dates must be {sizes.size}, one for each amount, not {days.size}")
        order = np.argsort(days, kind="stable")
        self.__attrs_init__(frozen(sizes[order]), days[order], source)

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def yearly(self) -> bool:
        """Whether the claims carry only a year."""
        return self.dates is not None and np.datetime_data(self.dates.dtype)[0] == "Y"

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
        keep = np.ones(len(self), dtype=bool)
        if self.dates is not None:
            keep = (np.datetime64(first) <= self.dates) & (self.dates <= np.datetime64(last))
        if not self.amounts[keep].any():
            raise InputError(f"no claim above 0 lies between start = {first} and end = {last}")
        if not keep.all():
            _warn(f"{(~keep).sum():,} claims outside the window {first} to {last} are left out")
        kept = object.__new__(Claims)
        dates = None if self.dates is None else self.dates[keep]
        kept.__attrs_init__(frozen(self.amounts[keep]), dates, self.source, first, last)
        return kept

    @property
    def years(self) -> float:
        """The length of the window."""
        if self.start is None or self.end is None:
            return self.within().years
        if self.yearly:
            return float(self.end.year - self.start.year + 1)
        return ((self.end - self.start).days + 1) / DAYS_A_YEAR

    @property
    def rate(self) -> float:
        """The number of claims a year."""
        return len(self) / self.years

    @property
    def times(self) -> FloatArray:
        """The years from the start of the window to the noon of each claim's day."""
        if self.dates is None or self.yearly:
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
        if (share := squares.max() / squares.sum()) > 0.25:
            lines.append(
                f"The largest claim makes {share:.0%} of the second moment: sigma rests on it"
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        window = f", {self.start} to {self.end}" if self.start else ""
        return f"Claims({len(self):,} from {self.source!r}{window})"

    def _limit(self, given: Day | None, name: str) -> dt.date:
        if isinstance(given, list | tuple | np.ndarray):
            raise InputError(f"{name} must be one date or year, not {given!r:.60}")
        if given is not None:
            day = _dates([given], name)[0]
            if re.fullmatch(r"\d{4}-\d\d", str(given)):  # a month, which ends as a year does
                day = day.astype("datetime64[M]")
        elif self.dates is not None:
            day = self.dates[0 if name == "start" else -1]
        else:
            raise InputError(f"{name} must be given for claims without dates")
        if self.yearly:
            day = day.astype("datetime64[Y]")
        following = (day.astype(np.int64) + 1).astype(day.dtype)
        last_day = following.astype("datetime64[D]") - np.timedelta64(1, "D")
        return dt.date.fromisoformat(
            str(day.astype("datetime64[D]") if name == "start" else last_day)
        )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def _dates(values: Sequence[Day] | Dates | NDArray[np.integer], name: str) -> Dates:
    """Return days, or years if that is all that the values give."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and np.isfinite(array).all() and not (array % 1).any():
        array = array.astype(np.int64)
    try:
        dates = (array.astype(str) if array.dtype.kind in "iuf" else array).astype("datetime64")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be dates such as 2024-03-07, or years: {error}") from None
    if np.datetime_data(dates.dtype)[0] != "Y":
        dates = dates.astype("datetime64[D]")
    valid = (np.datetime64("1000") <= dates) & (dates < np.datetime64("9999"))
    if not valid.all():
        raise InputError(f"{name} must be dates such as 2024-03-07, not {array[~valid][0]}")
    return dates
