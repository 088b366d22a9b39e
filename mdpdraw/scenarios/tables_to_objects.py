"""From the tables of a scenario file to objects."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import attrs

from mdpdraw.claims.observed import Claims
from mdpdraw.claims.periods import Dates, Day
from mdpdraw.controls.base import ControlSpace
from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.errors import InputError
from mdpdraw.files import read_bytes
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.numerics.distributions import ScipyDistribution
from mdpdraw.readers.loss_run import read_claims
from mdpdraw.readers.schedule import gaps_between, read_days
from mdpdraw.scenarios import kinds
from mdpdraw.surplus.calibration import calibrate
from mdpdraw.surplus.compound_poisson import AnyClaims, CompoundPoisson

Settings: TypeAlias = dict[str, Any]
T = TypeVar("T")


class UnknownNameError(InputError):
    """A key or a kind is misspelt, which no sweep should pass over."""


def require_keys(
    table: object, where: str, valid: Iterable[str], required: Iterable[str] = ()
) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table, not {table!r:.60}")
    valid = list(valid)
    for key in table:
        if key not in valid:
            raise UnknownNameError(f"in {where}: {kinds.unknown('key', key, valid)}")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"in {where}: {', '.join(missing)} must be given")


def call(factory: Callable[..., T], arguments: Settings, where: str) -> T:
    """Call `factory`, after checking the keys against its signature."""
    parameters = inspect.signature(factory).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    open_ended = any(p.kind == p.VAR_KEYWORD for p in parameters)
    valid = arguments if open_ended else [p.name for p in named]
    require_keys(arguments, where, valid, [p.name for p in named if p.default is p.empty])
    try:
        return factory(**arguments)
    except (TypeError, ValueError) as error:
        raise InputError(f"in {where}: {error}") from error


class Portfolio(NamedTuple):
    """What `[claims]` holds. Observed claims have the rate of their window."""

    claims: Claims | ScipyDistribution
    claim_rate: float | None


def _proportional(
    claims: AnyClaims,
    loading: float,
    reinsurer_loading: float,
    claim_rate: float | None = None,
    start: Day | None = None,
    end: Day | None = None,
    bounds: Sequence[float] = (0, 1),
) -> ControlSpace:
    if start is not None or end is not None:
        terms = {"loading": loading, "reinsurer_loading": reinsurer_loading}
        fitted = calibrate(claims, start=start, end=end, claim_rate=claim_rate, **terms)
        return attrs.evolve(fitted, bounds=bounds)
    surplus = CompoundPoisson(claims, claim_rate)
    return surplus.proportional(loading=loading, reinsurer_loading=reinsurer_loading, bounds=bounds)


@attrs.define
class Builder:
    """Builds the parts of scenarios. It reads each file once, relative to `folder`."""

    folder: Path
    fingerprint: dict[str, str] = attrs.Factory(dict)  # of each file that was read
    _claims: dict[str, Claims] = attrs.Factory(dict)
    _schedules: dict[str, Dates] = attrs.Factory(dict)

    def claims(self, table: Settings) -> Portfolio:
        """Return the claims of a file, or a SciPy law of their sizes."""
        if isinstance(table, dict) and "name" in table:
            require_keys(table, "[claims]", ["name", "parameters", "claim_rate"], ["claim_rate"])
            law = {key: value for key, value in table.items() if key != "claim_rate"}
            return Portfolio(call(kinds.scipy_distribution, law, "[claims]"), table["claim_rate"])
        if repr(table) not in self._claims:
            options = [*inspect.signature(read_claims).parameters][1:]
            require_keys(table, "[claims]", ["file", "name", "start", "end", *options], ["file"])
            window: list[Day | None] = [table.get("start"), table.get("end")]
            given = {key: table[key] for key in options if key in table}
            claims = read_claims(self._path(table), **given)
            self._claims[repr(table)] = claims.within(*window)
        return Portfolio(self._claims[repr(table)], None)

    def schedule(self, table: Settings) -> Dates:
        if repr(table) not in self._schedules:
            options = {key: value for key, value in table.items() if key != "kind"}
            days = call(read_days, options | {"file": self._path(table)}, "[inspection]")
            self._schedules[repr(table)] = days
        return self._schedules[repr(table)]

    def ladder(self, rungs: object) -> dict[float, InspectionLaw]:
        """Read a table from drawdowns to laws, or a list of such pairs."""
        pairs = list(rungs.items()) if isinstance(rungs, dict) else rungs
        example = 'as in inspection_above = { "2.5" = { kind = "poisson", rate = 4 } }'
        try:
            tables = {float(z): table for z, table in cast("list[tuple[str, object]]", pairs)}
        except (TypeError, ValueError):
            raise InputError(f"inspection_above must give laws by drawdown, {example}") from None
        if any(isinstance(table, dict) and "kind" not in table for table in tables.values()):
            raise InputError(
                f"each law needs a kind, and a drawdown with a point quotes, {example}"
            )
        if len(tables) < len(cast("list[object]", pairs)):
            raise InputError("inspection_above must name each drawdown once")
        return {
            z: self.part("inspection", table, where=f"inspection_above.{z:g}")
            for z, table in tables.items()
        }

    def part(
        self, group: str, table: object, claims: Portfolio | None = None, where: str = ""
    ) -> Any:
        """Build the class that a table's `kind` names. A string is a kind with no arguments."""
        where = where or group
        table = {"kind": table} if isinstance(table, str) else table
        if not isinstance(table, dict) or "kind" not in table:
            raise InputError(f"[{where}] must be a table with a kind")
        try:
            factory = kinds.find(group, table["kind"])
        except InputError as error:
            raise UnknownNameError(f"in [{where}]: {error}") from error
        if factory is Empirical and "file" in table:
            return gaps_between(self.schedule(table))
        arguments = {
            key: self._argument(group, value, claims, f"{where}.{key}")
            for key, value in table.items()
            if key != "kind"
        }
        fitted = (claims or "loading" in table) and not {"eta", "theta", "sigma"} & {*table}
        if factory is ProportionalReinsurance and "loading" in table and not fitted:
            raise InputError(f"in [{where}]: give either the loadings, or eta, theta and sigma")
        if factory is ProportionalReinsurance and fitted:
            factory = _proportional
        taken = inspect.signature(factory).parameters
        if claims and "claims" in taken and "claims" not in arguments:
            arguments["claims"] = claims.claims
            if claims.claim_rate is not None and "claim_rate" in taken:
                arguments.setdefault("claim_rate", claims.claim_rate)
        if isinstance(arguments.get("claims", "" if factory is _proportional else None), str):
            raise InputError(f"in [{where}]: name the claims in a [claims] table, as its file")
        built = call(factory, arguments, f"[{where}]")
        if not isinstance(built, kinds.BASES[group]):
            raise InputError(
                f"in [{where}]: {table['kind']!r} gives no {kinds.BASES[group].__name__}"
            )
        return built

    def _argument(self, group: str, value: object, claims: Portfolio | None, where: str) -> object:
        if isinstance(value, list):
            return [self._argument(group, item, claims, where) for item in value]
        if isinstance(value, dict) and "kind" in value:
            return self.part(group, value, claims, where)
        if isinstance(value, dict) and "name" in value:
            return call(kinds.scipy_distribution, value, f"[{where}]")
        return value

    def _path(self, table: Settings) -> Path:
        if not isinstance(table["file"], str):
            raise InputError(f"file must be a path in quotes, not {table['file']!r}")
        path = self.folder / table["file"]
        self.fingerprint[table["file"]] = hashlib.sha256(read_bytes(path)).hexdigest()
        return path
