"""mdpdraw simulate"""

import argparse
import json

import attrs

from mdpdraw.analysis.evaluation import value_to_compare
from mdpdraw.analysis.paths import sample_path
from mdpdraw.analysis.simulation import affordable_paths, simulate
from mdpdraw.cli import common, display
from mdpdraw.errors import InputError
from mdpdraw.report import words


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
    scenario = common.opened(options, takes_horizon=True)
    problem, constant = scenario.problem, options.retention
    if options.plot and scenario.inspections:
        raise InputError("--plot draws a path under one rule, and inspections gives one for each")
    stages = common.solved_in_stages(scenario) if constant is None else []
    policy = stages[0] if stages else constant
    paths = affordable_paths(problem) if options.paths is None else options.paths
    with common.waiting("simulating", "path", paths) as bar:
        result = simulate(
            problem,
            stages if stages and scenario.inspections else policy,
            inspections=scenario.inspections,
            start=options.start,
            paths=paths,
            rng=options.seed,
            n_jobs=options.jobs,
            progress=bar.update,
        )
    if stages:
        value = stages[0].value(options.start)
    else:
        value = value_to_compare(problem, constant, options.start, scenario.inspections)
    if options.plot:
        gap = problem.mean_gap
        horizon = 60 * gap if options.horizon is None else options.horizon
        path = sample_path(problem, policy, horizon=horizon, start=options.start, rng=options.seed)
        display.draw(options, path, scenario.name)
    if options.json:
        print(json.dumps(attrs.asdict(result) | {"start": options.start, "solver": value}))
    else:
        print(words.describe(scenario))
        digits = 6 if constant is None and not problem.has_jumps else 4
        print(f"Value from a drawdown of {options.start:g}:\n  solver      {value:.{digits}g}")
        print(f"  simulation  {display.estimate(result)}")
