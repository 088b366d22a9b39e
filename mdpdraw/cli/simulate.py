"""mdpdraw simulate"""

import argparse
import json

import attrs

from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.paths import sample_path
from mdpdraw.analysis.simulation import affordable_paths, simulate
from mdpdraw.cli import common, report


def configure(commands: common.Commands) -> None:
    parser = common.command(commands, run, plots="one sample path")
    common.add_sampling(parser, paths="100000, or fewer if each has many claims")
    parser.add_argument(
        "--horizon", type=float, metavar="T", help="the length of the drawn path (default: 60 gaps)"
    )


def run(options: argparse.Namespace) -> None:
    """check the solver by exact Monte Carlo

    Solves the scenario, simulates its optimal rule with no time step, and prints both values.
    """
    scenario = common.opened(options)
    problem, constant = scenario.problem, options.retention
    policy = common.solved(scenario) if constant is None else constant
    paths = affordable_paths(problem) if options.paths is None else options.paths
    with common.waiting("simulating", "path", paths) as bar:
        result = simulate(
            problem,
            policy,
            start=options.start,
            paths=paths,
            rng=options.seed,
            n_jobs=options.jobs,
            progress=bar.update,
        )
    value = (
        policy.value(options.start)
        if constant is None
        else value_to_compare(problem, constant, options.start)
    )
    if options.json:
        print(json.dumps(attrs.asdict(result) | {"start": options.start, "solver": value}))
    else:
        print(report.describe(scenario))
        digits = 6 if constant is None and not problem.extensions else 4
        print(f"Value from a drawdown of {options.start:g}:\n  solver      {value:.{digits}g}")
        print(f"  simulation  {report.estimate(result)}")
    if options.plot:
        gap = problem.mean_gap
        horizon = 60 * gap if options.horizon is None else options.horizon
        path = sample_path(problem, policy, horizon=horizon, start=options.start, rng=options.seed)
        report.draw(options, path, scenario.name)
