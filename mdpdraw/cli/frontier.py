"""mdpdraw frontier"""

import argparse

from mdpdraw.analysis.tradeoff import frontier
from mdpdraw.cli import common, display
from mdpdraw.report import words
from mdpdraw.table import Table


def configure(commands: common.Commands) -> None:
    parser = common.command(commands, run, plots="breaches against profit", tables="the table")
    parser.add_argument(
        "--weights",
        type=float,
        nargs="+",
        metavar="W",
        help="breaches that one unit of profit is worth (default: 0 to where cover hardly pays)",
    )
    common.add_start(parser)


def run(options: argparse.Namespace) -> None:
    """set expected breaches against the profit given up

    Solves the scenario for a range of cost weights, with constant retentions beside them. Put
    the weight that you choose in the scenario, as cost_weight.
    """
    scenario = common.opened(options)
    with common.waiting("solving", "rule") as bar:
        table = frontier(
            scenario.problem,
            options.weights,
            start=options.start,
            n_jobs=options.jobs,
            progress=bar.update,
        )
    heading = f"{words.describe(scenario)}\n{words.heading(scenario.problem, options.start)}"
    display.draw(options, table, scenario.name)
    shown = words.described(table, scenario.problem, "control")
    if table.axis.names and not options.json:  # a treaty's number says nothing
        shown = Table(tuple({key: row[key] for key in row if key != "control"} for row in shown))
    display.show_table(options, shown, heading)
