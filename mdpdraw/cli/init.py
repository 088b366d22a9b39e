"""mdpdraw init"""

import argparse
from pathlib import Path
from typing import Any

from mdpdraw.cli import common
from mdpdraw.cli.claims_file import add_reading, reading_of
from mdpdraw.errors import InputError
from mdpdraw.readers.loss_run import read_claims
from mdpdraw.readers.quote_sheet import read_quotes
from mdpdraw.readers.schedule import read_schedule
from mdpdraw.scenarios.draft import draft


def configure(commands: common.Commands) -> None:
    parser = common.parser_for(commands, run)
    add_reading(parser, "a CSV file or a workbook")
    parser.add_argument("--quotes", type=Path, metavar="F", help="a broker's sheet of quotes")
    parser.add_argument("--price", help="its column of prices, if a row has several")
    parser.add_argument("--quotes-sheet", help="its sheet, if it is a workbook and several fit")
    parser.add_argument("--quotes-decimal", help="its decimal mark (default: as --decimal)")
    parser.add_argument("--schedule", type=Path, metavar="F", help="the days of past inspections")
    parser.add_argument("--column", help="their column, unless only one holds dates")


def run(options: argparse.Namespace) -> None:
    """write a first scenario for a claims file

    Prints a commented scenario that runs as it stands. Each figure that is a guess is marked.

      mdpdraw init claims.csv --quotes quotes.csv > portfolio.toml
    """
    for option, file in ("column", "schedule"), ("price", "quotes"):
        if getattr(options, option) and not getattr(options, file):
            raise InputError(f"--{option} names a column of the {file}, so give --{file} too")
    path, reading = reading_of(options)
    shared = {name: reading[name] for name in ("dayfirst", "skip_invalid", "language")}
    scheduling = {"column": options.column} | shared
    own = {"price": options.price, "sheet": options.quotes_sheet}
    quoting = own | {"decimal": options.quotes_decimal or options.decimal} if options.quotes else {}
    claims = read_claims(path, **reading)
    schedule = options.schedule and read_schedule(options.schedule, **scheduling)
    quotes = read_quotes(options.quotes, **quoting) if options.quotes else []
    text = draft(
        claims,
        _named(path) | reading,
        schedule,
        _named(options.schedule) | scheduling,
        quotes,
        _named(options.quotes) | quoting,
    )
    print(text, end="")


def _named(path: Path | None) -> dict[str, Any]:
    """The path is absolute, as the scenario may be saved anywhere."""
    return {"file": path.absolute().as_posix()} if path else {}
