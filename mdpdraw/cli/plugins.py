"""mdpdraw plugins"""

import argparse

import attrs

from mdpdraw.cli import common, display
from mdpdraw.scenarios.kinds import catalogue
from mdpdraw.table import Table


def configure(commands: common.Commands) -> None:
    text = "list every kind that a scenario can name, with its origin"
    parser = commands.add_parser("plugins", help=text, description=text)
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.set_defaults(run=run, csv=None)


def run(options: argparse.Namespace) -> None:
    display.show_table(options, Table(tuple(attrs.asdict(kind) for kind in catalogue())))
