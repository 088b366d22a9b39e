"""The time of the research extensions, of the seven algorithms, and of the bootstrap.

Usage: python examples/benchmarks/extensions.py [REPEATS] [CASES]

The cases are the references of the tests. Those on the Danish claims are left out if the real data
are absent.
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import baseline, header, measure, row

import mdpdraw as md
from mdpdraw.cli import main as command
from mdpdraw_plugins.anderson import Anderson
from mdpdraw_plugins.gauss_seidel import GaussSeidel
from mdpdraw_plugins.krylov import Krylov
from mdpdraw_plugins.linear_program import LinearProgram

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))
from cases import ALGORITHMS, EXTENSIONS, REAL, extended_problem, on_claims, paper

DISCOUNTS = 0.9, 0.999


def reference(name):
    case = EXTENSIONS[name]
    if "rule" in case:
        md.long_run(extended_problem(case), lambda z: np.where(z > 3, 1, 0.7))
    elif "inspections" in case:
        md.solve_horizon(extended_problem(case), case["inspections"])
    else:
        md.solve(extended_problem(case))


def hundred(problem):
    md.solve_horizon(problem(), 100)


def danish(name, *options):
    quiet, text = contextlib.redirect_stderr(io.StringIO()), io.StringIO()
    with tempfile.TemporaryDirectory() as folder, quiet, contextlib.redirect_stdout(text):
        command(["init", str(REAL / "danishuni.csv")])
        (file := Path(folder) / "danish.toml").write_text(text.getvalue())
        assert command([name, str(file), *options]) == 0


def main(repeats=3, cases=None):
    unit, _, _ = measure(baseline, repeats=repeats)
    print(f"The baseline takes {unit:.2f} s.")
    work = {name: (repeats, reference, name) for name in EXTENSIONS}
    work["100 inspections, the paper's problem"] = 1, hundred, paper
    work["100 inspections, exponential claims"] = 1, hundred, on_claims
    if REAL.is_dir():
        work["Danish, 200 resamples of no cover"] = 1, danish, "bootstrap", "--retention=0"

    header("Work", "Baselines", "Peak MB")
    for name, (times, *call) in list(work.items())[:cases]:
        seconds, peak, _ = measure(*call, repeats=times)
        row(name, f"{seconds / unit:.2f}", f"{peak:.0f}")

    grid = md.TrapezoidGrid(cells=60, upper=15, controls=6)
    algorithms = [*ALGORITHMS, Anderson(), GaussSeidel(), LinearProgram(), Krylov()][:cases]
    solvers = [md.BellmanSolver(discretization=grid, algorithm=one) for one in algorithms]
    header("Algorithm", *(f"{what} at {d}" for d in DISCOUNTS for what in ("Steps", "Seconds")))
    problems = (paper(md.Poisson(2.7), discount_rate=2.7 * (1 / d - 1)) for d in DISCOUNTS)
    tables = [md.compare(problem, solvers) for problem in problems]
    for one, *rows in zip(algorithms, *tables, strict=True):
        cells = (text for r in rows for text in (f"{r['iterations']:,}", f"{r['seconds']:.3f}"))
        row(type(one).__name__, *cells)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
