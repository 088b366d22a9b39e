"""What a steady model would miss in a file, and the key of a scenario that deals with each."""

import math
from collections.abc import Iterator

import numpy as np

from mdpdraw.claims.observed import Claims
from mdpdraw.errors import InputError

_ERRORS = 2.5  # standard errors, from which a trend or a dip is worth a word
_MISSING = 10  # small claims that a year should have, and lacks
_ROUNDING = 1e-9  # of a trend in equal figures
_THIN = 0.8  # of the earlier years' rate, at most


def remarks_on(claims: Claims) -> list[str]:
    if claims.dates is None:
        return []
    return [*_trends(claims), *_moving_limit(claims), *_thin_last_year(claims)]


def _trends(claims: Claims) -> Iterator[str]:
    try:
        trend = claims.trend()
    except InputError:
        return
    year = claims.calendar.years[-1]
    for what, growth, error, key in (
        ("counts", trend.count_growth, trend.count_error, "exposure"),
        ("sizes", trend.size_growth, trend.size_error, "inflation"),
    ):
        if abs(math.log1p(growth)) > _ERRORS * error + _ROUNDING:
            remedy = f"raise {key} in on_level by {growth:.3f}"
            if claims.level is None:
                remedy = f"write on_level = {{ to = {year}, {key} = {growth:.3f} }} under [claims]"
            if key == "exposure":
                remedy += ', with dispersion = "observed"'
                remedy += "; or give next year's claim_rate" * (claims.level is None)
            yield (
                f"the {what} {'still ' * bool(claims.level)}show a trend of {growth:+.1%} a "
                f"year, which "
                f"is not applied. If it is real, {remedy}"
            )


def _moving_limit(claims: Claims) -> Iterator[str]:
    """Find a year that lacks the small claims which the others have."""
    calendar, found = claims.calendar, []
    paid = claims.amounts > 0
    amounts, years = claims.amounts[paid], calendar.years.repeat(calendar.counts)[paid]
    for year in np.unique(years).tolist():
        own, others = amounts[years == year], amounts[years != year]
        if len(others) and len(own) * (others < own.min()).mean() > _MISSING * (
            1 + len(own) / len(others)
        ):
            found.append((float(own.min()), year))
    if found:
        least, year = max(found)
        remedy = f"on_level = {{ to = {calendar.years[-1]}, above = {least:g} }} under [claims]"
        yield (
            f"the smallest claim moves, from {amounts.min():g} to {least:g} in {year}, as a "
            "reporting limit does. To count all years alike, write "
            + (f"above = {least:g} in on_level" if claims.level else remedy)
        )


def _thin_last_year(claims: Claims) -> Iterator[str]:
    calendar = claims.calendar
    counts, exposed = calendar.counts, calendar.exposed
    if len(counts) < 3 or not counts[:-1].any():
        return
    expected = exposed * counts[:-1].sum() / exposed[:-1].sum()
    dispersion = max(((counts - expected) ** 2 / expected)[:-1].sum() / (len(counts) - 2), 1)
    # The year before is the better guide if the counts have been rising.
    usual = max(expected[-1], exposed[-1] * counts[-2] / exposed[-2])
    if counts[-1] < min(_THIN * expected[-1], usual - _ERRORS * (dispersion * expected[-1]) ** 0.5):
        year = calendar.years[-1]
        yield (
            f"the last year, {year}, is thin, with {counts[-1]:,} claims where {expected[-1]:,.0f} "
            f"are usual. If late claims are still to come, write end = {year - 1} under [claims]"
        )
