"""mdpdraw init"""

import argparse
from pathlib import Path

from mdpdraw.cli import common
from mdpdraw.errors import InputError
from mdpdraw.readers.loss_run import read_claims
from mdpdraw.readers.schedule import read_schedule
from mdpdraw.scenarios.draft import draft

_OF_CLAIMS = {
    "date": "the column of the dates of the losses",
    "combine": "sum, if a claim has a row for each payment; latest, if for each valuation",
    "claim": "the column of the ids by which to combine rows",
    "valuation": "the column that tells the latest row",
    "decimal": "the decimal mark, if no amount tells",
    "sheet": "the sheet of a workbook, if several fit",
    "encoding": "that of the claims, if it is not found",
    "language": "that of the month names, if two read them differently",
}


def configure(commands: common.Commands) -> None:
    parser = common.parser_for(commands, run)
    parser.add_argument("claims", nargs="?", metavar="CLAIMS", help="a CSV file or a workbook")
    parser.add_argument(
        "--amount",
        nargs="+",
        action="extend",
        help="the column of the amounts, or several to add up",
    )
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
    if options.claims is None and len(options.amount or ()) < 2:
        raise InputError("give the file of claims, as in: mdpdraw init claims.csv")
    path = Path(options.claims or options.amount.pop())  # it may stand after the columns
    if options.column and not options.schedule:
        raise InputError("--column names a column of the schedule, so give --schedule too")
    shared = {name: getattr(options, name) for name in ("dayfirst", "skip_invalid", "language")}
    amount = options.amount[0] if len(options.amount or ()) == 1 else options.amount
    reading = {"amount": amount} | {name: getattr(options, name) for name in _OF_CLAIMS} | shared
    scheduling = {"column": options.column} | shared
    claims = read_claims(path, **reading)
    schedule = options.schedule and read_schedule(options.schedule, **scheduling)
    # The paths are absolute, as the scenario may be saved anywhere.
    file = {"file": path.absolute().as_posix()}
    days = {"file": options.schedule.absolute().as_posix()} if schedule else {}
    print(draft(claims, file | reading, schedule, days | scheduling), end="")
