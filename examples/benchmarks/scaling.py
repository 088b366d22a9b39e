"""What a second worker gains, and how time and memory grow with the work.

Usage: OPENBLAS_NUM_THREADS=1 python examples/benchmarks/scaling.py [SIZE]

SIZE is a share of the full sizes, for a quick run.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import header, measure, row
from joblib.externals.loky import get_reusable_executor

import mdpdraw as md


def problem(law, theta=4):
    cover = md.ProportionalReinsurance(eta=3, theta=theta, sigma=2)
    return md.DrawdownProblem(controls=cover, inspection=law, threshold=5, discount_rate=0.3)


def small(n_jobs):
    md.solve(problem(md.Poisson(5)), n_jobs=n_jobs)


def trapezoid(cells, n_jobs):
    grid = md.TrapezoidGrid(cells=cells, upper=40, controls=101)
    md.BellmanSolver(discretization=grid, n_jobs=n_jobs).solve(problem(md.Deterministic(1)))


def sweep(count, n_jobs):
    thetas = np.linspace(4, 9, count)
    md.sweep([problem(md.Poisson(5), theta) for theta in thetas], n_jobs=n_jobs)
    get_reusable_executor().shutdown()  # so that every run pays for starting its workers


def write_claims(path, count):
    rng = np.random.default_rng(0)
    losses = rng.lognormal(3, 1, count)
    days = np.datetime64("2010-01-01") + rng.integers(0, 5000, count)
    rows = zip(days.astype(str), losses.tolist(), strict=True)
    path.write_text("Date,Loss\n" + "".join(f"{day},{loss:.2f}\n" for day, loss in rows))


def read(path):
    md.read_claims(path)


def main(size=1.0):
    cells, few, many = (math.ceil(full * size) for full in (4000, 20, 200))
    header("Work", "One worker, s", "Two workers, s", "Times faster", "Peak MB")
    for name, work, arguments, repeats in (
        ("the paper's problem", small, (), 1 + int(20 * size)),
        (f"trapezoid, {cells:,} x 101, value iteration", trapezoid, (cells,), 1),
        (f"sweep of {few}", sweep, (few,), 1),
        (f"sweep of {many}", sweep, (many,), 1),
    ):
        one, two = (measure(work, *arguments, n_jobs, repeats=repeats) for n_jobs in (1, 2))
        peak = max(one[1], two[1])
        row(name, f"{one[0]:.2f}", f"{two[0]:.2f}", f"{one[0] / two[0]:.2f}", f"{peak:.0f}")

    header("Synthetic claims read from CSV", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for count in int(100_000 * size), int(1_000_000 * size):
            write_claims(path := Path(folder) / "claims.csv", count)
            seconds, peak, _ = measure(read, path, repeats=1)
            row(f"{count:,}", f"{seconds:.2f}", f"{peak:.0f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
