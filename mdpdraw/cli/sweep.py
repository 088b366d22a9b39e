"""mdpdraw sweep"""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from joblib import parallel_config

from mdpdraw import checks
from mdpdraw.analysis.sweeps import Failure, Outcome, Task, outcomes, tabulate
from mdpdraw.cli import common, display
from mdpdraw.errors import InputError, MdpdrawError
from mdpdraw.modes.scheme import listed, named
from mdpdraw.numerics.arrays import nonnegative_floats
from mdpdraw.scenarios.journal import Journal
from mdpdraw.scenarios.scenario import Scenario, read_sweep
from mdpdraw.solution import Solution


def configure(commands: common.Commands) -> None:
    parser = common.command(commands, run, plots="each value and rule", tables="the table")
    parser.add_argument(
        "--at", type=float, nargs="+", default=[0.0], metavar="Z", help="drawdowns (default: 0)"
    )
    parser.add_argument(
        "--journal", type=Path, metavar="F", help="where to keep progress (default: FILE.journal)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at, say, tcp://HOST:8786"
    )


def run(options: argparse.Namespace) -> None:
    """solve every combination of the values listed in a scenario

    Write a list in place of a number, such as theta = [4, 6, 9]. Finished problems are kept in
    a journal, so the same command resumes after an interruption. A problem that fails keeps
    its row, and the exit status is then 1.
    """
    options.journal = options.journal or Path(f"{options.file}.journal")
    common.check_options(options)
    at, variations = nonnegative_floats(options.at, "--at"), read_sweep(options.file)
    valid = [one.scenario for one in variations if not isinstance(one.scenario, Failure)]
    common.protect_inputs(options, *valid)
    common.refuse_horizon(options, *valid)
    common.show_notes(*valid)
    journal = Journal(options.journal)
    finished = journal.open()
    results: dict[int, Outcome] = {}
    tasks: dict[int, Task] = {}
    for index, (_, key, scenario) in enumerate(variations):
        if isinstance(scenario, Failure):
            results[index] = scenario
        elif {*(keys := _keys(key, scenario))} <= finished.keys():
            results[index] = named(scenario.subject, [finished[one] for one in keys])
        else:
            tasks[index] = scenario.subject, scenario.solver
    if resumed := len(valid) - len(tasks):
        print(f"note: resuming, with {resumed} of {len(variations)} problems done", file=sys.stderr)

    with (
        _cluster(options.scheduler),
        common.waiting("solving", "problem", len(tasks)) as bar,
    ):
        n_jobs = -1 if options.scheduler and options.jobs is None else options.jobs
        for index, outcome in outcomes(tasks, n_jobs):
            results[index] = outcome
            _, key, scenario = variations[index]
            if not (isinstance(outcome, Failure) or isinstance(scenario, Failure)):
                for one, solution in zip(_keys(key, scenario), listed(outcome), strict=True):
                    journal.add(one, solution)
            bar.update()
    ordered = [results[index] for index in range(len(variations))]
    labels = [one.labels for one in variations]
    names = (", ".join(f"{key} = {value}" for key, value in one.items()) for one in labels)
    drawn: dict[str, Solution] = {}
    for outcome, name in zip(ordered, names, strict=True):
        if isinstance(outcome, dict):
            drawn |= {f"{name}, {one.axis.mode_name(mode)}": one for mode, one in outcome.items()}
        elif isinstance(outcome, Solution):
            drawn[name] = outcome
    if drawn:
        display.draw(options, drawn, valid[0].name)
    display.show_table(options, tabulate(ordered, at=at, labels=labels))
    if failed := sum(isinstance(outcome, Failure) for outcome in ordered):
        raise MdpdrawError(f"{failed} of {len(ordered)} problems failed: see the column status")
    sys.stdout.flush()  # the journal goes only once the results are out
    journal.path.unlink()


def _keys(key: str, scenario: Scenario) -> list[str]:
    """Return that of each of the scenario's solutions in the journal."""
    return (
        [key]
        if scenario.modes is None
        else [f"{key}:{k}" for k in range(len(scenario.modes.problems))]
    )


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    distributed = checks.optional_module("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10)
    except ValueError as error:
        raise InputError(
            f"--scheduler must be an address such as tcp://HOST:8786: {error}"
        ) from None
    except OSError as error:
        raise MdpdrawError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client, parallel_config(backend="dask"):
        yield
