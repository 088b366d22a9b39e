"""Is the error estimate true? Solve seeded random problems, and check each against a tight solve.

Usage: python examples/benchmarks/error_study.py [PROBLEMS] [SEED]
"""

import sys
import time
import warnings

import numpy as np
from harness import header, row
from joblib import Parallel, delayed
from scipy import stats

import mdpdraw as md

TOLERANCES = 1e-3, 1e-6
TIGHT = 1e-8


def random_problem(seed, number):
    rng = np.random.default_rng([seed, number])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    gap, eta, sigma = between(1e-3, 10), between(1, 5), between(1, 4)
    shape, spread, observed = between(0.3, 100), between(0.1, 1.2), rng.integers(2, 60)
    gaps = rng.gamma(2, size=observed)
    laws = [
        md.Poisson(rate=1 / gap),
        md.Deterministic(interval=gap),
        md.Gamma(shape=shape, rate=shape / gap),
        md.Empirical(gap * gaps / gaps.mean()),
        md.ScipyLaw(stats.lognorm(s=spread, scale=gap * np.exp(-(spread**2) / 2))),
        md.ScipyLaw(stats.uniform(gap * (1 - spread / 1.2), gap * spread / 0.6)),
    ]
    return md.DrawdownProblem(
        controls=md.ProportionalReinsurance(eta=eta, theta=eta * between(1.05, 4), sigma=sigma),
        inspection=laws[number % len(laws)],
        threshold=between(0.1, 30) * sigma**2 / (2 * eta),
        discount_rate=between(0.005, 5),
    )


def attempt(problem, rtol):
    """Return the solution, whether it met the tolerance, and the seconds that it took."""
    started = time.perf_counter()
    try:
        solution, solved = md.solve(problem, rtol=rtol), True
    except md.ConvergenceError as error:
        solution, solved = error.solution, False
    return solution, solved, time.perf_counter() - started


def probes(threshold):
    """Points off every grid: spread out, crowded towards 0 and the threshold, and far away."""
    rng = np.random.default_rng(0)
    near = 10 ** rng.uniform(-9, 0, 600)
    spread = np.r_[0, 1, rng.uniform(0, 2, 4000), 10 ** rng.uniform(0, 4, 600)]
    return threshold * np.r_[spread, near, 1 - near, 1 + near]


def check(seed, number):
    """Return, for each tolerance: solved, true error, estimate, seconds, the reference's error."""
    warnings.simplefilter("error", RuntimeWarning)
    problem = random_problem(seed, number)
    attempts = [attempt(problem, rtol) for rtol in (*TOLERANCES, TIGHT)]
    reference = min((solution for solution, *_ in attempts), key=lambda s: s.error_estimate)
    z = probes(problem.threshold)
    exact = reference.value(z)
    z, exact = z[exact > 1e-240], exact[exact > 1e-240]
    rows = []
    for solution, solved, seconds in attempts[:-1]:
        error = np.abs(solution.value(z) / exact - 1).max()
        solved &= solution is not reference  # an answer that nothing checks does not count
        rows.append((solved, error, solution.error_estimate, seconds, reference.error_estimate))
    return rows


def main(problems=360, seed=0):
    results = np.array(Parallel(n_jobs=-1)(delayed(check)(seed, n) for n in range(problems)))
    header("rtol", "Solved", "Error under the estimate", "Worst ratio", "Median, s", "Slowest, s")
    for rtol, rows in zip(TOLERANCES, results.swapaxes(0, 1), strict=True):
        solved, error, estimate, seconds, _ = rows.T
        ratio = (error / estimate)[solved == 1]
        counts = f"{len(ratio)} of {problems}", f"{(ratio <= 1).sum()} of {len(ratio)}"
        figures = ratio.max(), np.median(seconds), seconds.max()
        row(f"{rtol:g}", *counts, *(f"{figure:.2f}" for figure in figures))
    print(f"\nThe largest estimate of a reference: {results[:, 0, 4].max():.0e}")
    solved, error, estimate, _, _ = results.T
    for number in np.flatnonzero(((solved == 0) | (error > estimate)).any(axis=0)):
        print(f"Problem {number} failed: {random_problem(seed, number)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
