"""A first scenario for a claims file, with guesses that are scaled to its data."""

import datetime as dt
import json
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mdpdraw.analysis.steady_state import long_run
from mdpdraw.claims.observed import Claims
from mdpdraw.errors import InputError, InputWarning
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.inspection.parametric import Deterministic
from mdpdraw.numerics.arrays import significant
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.compound_poisson import CompoundPoisson

Options = Mapping[str, str | bool | list[str] | None]

_LOADING, _REINSURER_LOADING, _DISCOUNT_RATE, _QUARTER = 0.2, 0.3, 0.1, 0.25
_BREACH_SHARE = 0.1  # of inspections, with no cover: often enough to matter, and still a breach
_WORTH = 0.4  # of the breaches with no cover, that all the profit is worth: some cover then pays
_QUIET = 5  # mean times between claims, for which a window may run on with none


def draft(
    claims: Claims, reading: Options, schedule: InspectionLaw | None, scheduling: Options
) -> str:
    """Return the TOML. `reading` and `scheduling` are the tables that name the two files."""
    start, end = _window(claims)
    surplus = CompoundPoisson(claims := claims.within(start, end))
    cover = surplus.proportional(loading=_LOADING, reinsurer_loading=_REINSURER_LOADING)
    law = schedule or Deterministic(_QUARTER)
    problem = DrawdownProblem(
        surplus=surplus,
        controls=cover,
        inspection=law,
        threshold=surplus.sizes.mean_square / surplus.sizes.mean / _LOADING,
        discount_rate=_DISCOUNT_RATE,
    )
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # two digits will do
        z = problem.threshold * np.geomspace(0.01, 100, 400)
        shares = 1 - long_run(problem, 1.0, rtol=1e-2).cdf(z)
    threshold = significant(z[np.argmax(shares < _BREACH_SHARE)], 2)
    profit = float(cover.drift(np.ones(1))[0]) / _DISCOUNT_RATE
    weight = significant(_WORTH * _BREACH_SHARE / (1 - problem.discount) / profit, 1)
    window = "the claims have no dates, so give the true" if claims.dates is None else "the"
    inspection = [f'kind = "deterministic"\ninterval = {_QUARTER}  # GUESS: years between two']
    lines = [
        *(f"# {_printable(line)}" for line in claims.summary().splitlines()),
        "# Check each figure that is marked as a guess. Time is in years, and money in the unit of",
        "# the claims. Then run: mdpdraw report FILE",
        "",
        f"name = {_value(Path(str(reading['file'])).name)}",
        'surplus = "compound_poisson"  # the claims themselves, as jumps',
        f"# With no cover, about {_BREACH_SHARE:.0%} of inspections pass this threshold.",
        f"threshold = {threshold}  # GUESS: the drawdown above which there is a breach",
        f"discount_rate = {_DISCOUNT_RATE}  # GUESS: a year",
        f"cost_weight = {weight}  # GUESS: breaches that one unit of profit is worth",
        "\n[claims]",
        *_keys(reading),
        f"start = {start}  # GUESS: {window} window of observation, which sets the claim rate",
        f"end = {end}  # GUESS",
        "\n[controls]",
        'kind = "proportional"  # or "excess_of_loss", with the plugins installed',
        f"loading = {_LOADING}  # GUESS: the premium's margin over the expected claims",
        f"reinsurer_loading = {_REINSURER_LOADING}  # GUESS: the reinsurer's margin",
        "\n[inspection]",
        *(['kind = "empirical"', *_keys(scheduling)] if schedule else inspection),
    ]
    return "\n".join(lines) + "\n"


def _window(claims: Claims) -> tuple[dt.date, dt.date]:
    """Widen the claims' own span to whole years or months, if so long a calm is plausible."""
    if claims.dates is None:
        year = dt.date.today().year - 1
        return dt.date(year, 1, 1), dt.date(year, 12, 31)
    first, last = claims.dates[[0, -1]]
    days = (last.astype("datetime64[D]") - first.astype("datetime64[D]")).astype(int)
    quiet = max(_QUIET * days / len(claims), 31 if days > 365 else 0) if days else np.inf
    ends = []
    for day, step in (first, 0), (last, 1):
        own, *wider = (
            ((day.astype(unit) + step).astype("datetime64[D]") - step).item()
            for unit in (
                day.dtype,
                "datetime64[Y]",
                "datetime64[M]" if claims.daily else day.dtype,
            )
        )
        ends.append(next((one for one in wider if abs((one - own).days) <= quiet), own))
    return ends[0], ends[1]


def _keys(options: Options) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in options.items() if value is not None]


def _value(value: str | bool | list[str]) -> str:
    """Write ASCII alone, which means the same in whatever encoding a shell saves it."""
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if any("\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"a scenario is text, and cannot name {value!a}: rename it, in UTF-8")
    plain = (
        c if c.isascii() and c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}"
        for c in value
    )
    return f'"{"".join(plain)}"'


def _printable(text: str) -> str:
    return (
        "".join(c if c.isprintable() else " " for c in text)
        .encode("ascii", "backslashreplace")
        .decode()
    )
