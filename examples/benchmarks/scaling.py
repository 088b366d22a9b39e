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


def write_claims(path, count, payments):
    """Write so many rows. As `payments`, two rows share each claim's number and day."""
    rng, claim = np.random.default_rng(0), np.arange(count) // (1 + payments)
    losses = rng.lognormal(3, 1, count)
    days = np.datetime64("2010-01-01") + rng.integers(0, 5000, count)[claim]
    rows = zip(claim.tolist(), days.astype(str), losses.tolist(), strict=True)
    lines = (f"C{number}," * payments + f"{day},{loss:.2f}\n" for number, day, loss in rows)
    path.write_text("Claim No," * payments + "Date,Loss\n" + "".join(lines))


def read(path, payments):
    md.read_claims(path, combine="sum" if payments else None)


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

    header("Synthetic rows read from CSV", "Summed by claim", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        count = int(1_000_000 * size)
        for payments in False, True:
            write_claims(path := Path(folder) / "claims.csv", count, payments)
            seconds, peak, _ = measure(read, path, payments, repeats=1)
            row(f"{count:,}", "yes" if payments else "no", f"{seconds:.2f}", f"{peak:.0f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
