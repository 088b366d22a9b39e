"""From the tables of a scenario file to objects."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import attrs

from mdpdraw.controls.calibration import calibrate
from mdpdraw.controls.claims import Claims, Dates, Day
from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.errors import InputError
from mdpdraw.files import kinds
from mdpdraw.files.readers import gaps_between, read_claims, read_days
from mdpdraw.files.sources import read_bytes
from mdpdraw.inspection.empirical import Empirical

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


@attrs.define
class Builder:
    """Builds the parts of scenarios. It reads each file once, relative to `folder`."""

    folder: Path
    fingerprint: dict[str, str] = attrs.Factory(dict)  # of each file that was read
    _claims: dict[str, Claims] = attrs.Factory(dict)
    _schedules: dict[str, Dates] = attrs.Factory(dict)

    def claims(self, table: Settings) -> Claims:
        if repr(table) not in self._claims:
            options = [*inspect.signature(read_claims).parameters][1:]
            require_keys(table, "[claims]", ["file", "start", "end", *options], ["file"])
            window: list[Day | None] = [table.get("start"), table.get("end")]
            given = {key: table[key] for key in options if key in table}
            claims = read_claims(self._path(table), **given)
            self._claims[repr(table)] = claims.within(*window)
        return self._claims[repr(table)]

    def schedule(self, table: Settings) -> Dates:
        if repr(table) not in self._schedules:
            options = {key: value for key, value in table.items() if key != "kind"}
            days = call(read_days, options | {"file": self._path(table)}, "[inspection]")
            self._schedules[repr(table)] = days
        return self._schedules[repr(table)]

    def part(self, group: str, table: object, claims: Claims | None = None, where: str = "") -> Any:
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
            factory = calibrate
        if claims and "claims" in inspect.signature(factory).parameters:
            arguments.setdefault("claims", claims)
        if isinstance(arguments.get("claims", "" if factory is calibrate else None), str):
            raise InputError(f"in [{where}]: name the claims in a [claims] table, as its file")
        built = call(factory, arguments, f"[{where}]")
        if not isinstance(built, kinds.BASES[group]):
            raise InputError(
                f"in [{where}]: {table['kind']!r} gives no {kinds.BASES[group].__name__}"
            )
        return built

    def _argument(self, group: str, value: object, claims: Claims | None, where: str) -> object:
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
