"""mdpdraw init"""

import argparse
from pathlib import Path

from mdpdraw.cli import common
from mdpdraw.errors import InputError
from mdpdraw.readers.loss_run import read_claims
from mdpdraw.readers.schedule import read_schedule
from mdpdraw.scenarios.draft import draft

_OF_CLAIMS = {
    "amount": "the column of the amounts, unless only one fits",
    "date": "the column of their dates",
    "decimal": "the decimal mark, if no amount tells",
    "sheet": "the sheet of a workbook, if several fit",
    "encoding": "that of the claims, if it is not found",
    "language": "that of the month names, if two read them differently",
}


def configure(commands: common.Commands) -> None:
    parser = common.parser_for(commands, run)
    parser.add_argument("claims", type=Path, metavar="CLAIMS", help="a CSV file or a workbook")
    parser.add_argument("--schedule", type=Path, metavar="F", help="the days of past inspections")
    parser.add_argument("--column", help="their column, unless only one holds dates")
    for name, text in _OF_CLAIMS.items():
        parser.add_argument(f"--{name}", help=text)
    parser.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2021 is in April"
    )
    parser.add_argument(
        "--skip-invalid", action="store_true", default=None, help="leave out rows that are refused"
    )


def run(options: argparse.Namespace) -> None:
    """write a first scenario for a claims file

    Prints a commented scenario that runs as it stands. Each figure that is a guess is marked.

      mdpdraw init claims.csv > portfolio.toml
    """
    if options.column and not options.schedule:
        raise InputError("--column names a column of the schedule, so give --schedule too")
    shared = {name: getattr(options, name) for name in ("dayfirst", "skip_invalid", "language")}
    reading = {name: getattr(options, name) for name in _OF_CLAIMS} | shared
    scheduling = {"column": options.column} | shared
    claims = read_claims(options.claims, **reading)
    schedule = options.schedule and read_schedule(options.schedule, **scheduling)
    # The paths are absolute, as the scenario may be saved anywhere.
    file = {"file": options.claims.absolute().as_posix()}
    days = {"file": options.schedule.absolute().as_posix()} if schedule else {}
    print(draft(claims, file | reading, schedule, days | scheduling), end="")
