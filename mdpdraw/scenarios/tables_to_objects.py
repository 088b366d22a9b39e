"""From the tables of a scenario file to objects."""

import hashlib
import inspect
from pathlib import Path
from typing import Any, cast

import attrs

from mdpdraw.claims.periods import Dates
from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.errors import InputError
from mdpdraw.files import read_bytes
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.inspection.empirical import Empirical
from mdpdraw.readers.quote_sheet import read_quotes
from mdpdraw.readers.schedule import gaps_between, read_days
from mdpdraw.scenarios import kinds
from mdpdraw.scenarios.keys import Settings, UnknownNameError, call
from mdpdraw.scenarios.portfolio import Portfolio, proportional
from mdpdraw.treaties.quote import Quote
from mdpdraw.treaties.quotes import Quotes


@attrs.define
class Builder:
    """Builds the parts of scenarios. It reads each file once, relative to `folder`."""

    folder: Path
    fingerprint: dict[str, str] = attrs.Factory(dict)  # of each file that was read
    _claims: dict[str, Portfolio] = attrs.Factory(dict)
    _schedules: dict[str, Dates] = attrs.Factory(dict)

    def claims(self, table: object) -> Portfolio:
        if repr(table) not in self._claims:
            self._claims[repr(table)] = Portfolio.of(table, self._path)
        return self._claims[repr(table)]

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
        self,
        group: str,
        table: object,
        claims: Portfolio | None = None,
        where: str = "",
        **offered: object,
    ) -> Any:
        """Build the class that a table's `kind` names. A string is a kind with no arguments.

        The class also gets those of the `offered` arguments that it takes.
        """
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
        if factory is Quotes:
            table, offered = self._quotes(table, where)
        arguments = {
            key: self._argument(group, value, claims, f"{where}.{key}")
            for key, value in table.items()
            if key != "kind"
        }
        fitted = (claims or "loading" in table) and not {"eta", "theta", "sigma"} & {*table}
        if factory is ProportionalReinsurance and "loading" in table and not fitted:
            raise InputError(f"in [{where}]: give either the loadings, or eta, theta and sigma")
        if factory is ProportionalReinsurance and fitted:
            factory = proportional
        taken = inspect.signature(factory).parameters
        if claims and "claims" not in arguments:
            arguments = claims.arguments(factory) | arguments
        arguments |= {key: value for key, value in offered.items() if key in taken}
        if (
            "surplus" in taken
            and "surplus" not in arguments
            and factory in (Quotes, kinds.find("controls", "cover"))
        ):
            raise InputError(f"in [{where}]: name the claims in a [claims] table, as its file")
        if isinstance(arguments.get("claims", "" if factory is proportional else None), str):
            raise InputError(f"in [{where}]: name the claims in a [claims] table, as its file")
        built = call(factory, arguments, f"[{where}]")
        if not isinstance(built, kinds.BASES[group]):
            raise InputError(
                f"in [{where}]: {table['kind']!r} gives no {kinds.BASES[group].__name__}"
            )
        return built

    def _quotes(self, table: Settings, where: str) -> tuple[Settings, Settings]:
        """Return the rest of the table, and its quotes: those of a file, and those listed."""
        options, quotes = ("price", "decimal", "sheet", "encoding"), []
        if "file" in table:
            given = {key: table[key] for key in options if key in table}
            quotes = read_quotes(self._path(table), unpriced="pricing" in table, **given)
        if not isinstance(listed := table.get("quotes", []), list):
            raise InputError(
                f"in [{where}]: quotes must be a list, as "
                f'[{{ treaty = "475 xs 25", premium = 80 }}]'
            )
        for count, one in enumerate(listed, 1):
            own = {"treaty": one} if isinstance(one, str) else one
            if isinstance(own, dict) and isinstance(own.get("treaty"), dict):
                own = own | {"treaty": self.part("treaty", own["treaty"], where=f"{where}.treaty")}
            quotes.append(call(Quote, own, f"quote {count} of [{where}]"))
        used = {"file", "quotes", *options} if "file" in table else {"quotes"}
        return {key: value for key, value in table.items() if key not in used}, {"quotes": quotes}

    def _argument(self, group: str, value: object, claims: Portfolio | None, where: str) -> object:
        if isinstance(value, list):
            return [self._argument(group, item, claims, where) for item in value]
        if isinstance(value, dict) and "kind" in value:
            return self.part(
                kinds.group_of(where.rpartition(".")[2], value, group), value, claims, where
            )
        if isinstance(value, dict) and "name" in value:
            return call(kinds.scipy_distribution, value, f"[{where}]")
        return value

    def _path(self, table: Settings) -> Path:
        if not isinstance(table["file"], str):
            raise InputError(f"file must be a path in quotes, not {table['file']!r}")
        path = self.folder / table["file"]
        self.fingerprint[table["file"]] = hashlib.sha256(read_bytes(path)).hexdigest()
        return path
