"""Is the error estimate true? Solve seeded random problems, and check each against a tight solve.

Usage: python examples/benchmarks/error_study.py brownian|jumps|modes [PROBLEMS] [SEED]
"""

import sys
import time
import warnings
from itertools import pairwise

import numpy as np
import random_problems
from harness import baseline, header, measure, row
from joblib import Parallel, delayed

import mdpdraw as md

# The last is that of the reference.
TOLERANCES = {"brownian": (1e-3, 1e-6, 1e-8), "jumps": (1e-3, 2e-4), "modes": (1e-3, 2e-4)}
CHECKED = 1.5  # seconds of a solve with modes, past which the tight one may take many minutes
SIMULATED = 7  # one problem on claims or with modes in so many, which meets every law


def attempt(subject, rtol):
    """Return each mode's solution, or the best that was reached, and the seconds that it took."""
    started = time.perf_counter()
    try:
        found = md.solve(subject, rtol=rtol)
    except md.ConvergenceError as error:
        found = error.solutions or error.solution
    return found if isinstance(found, dict) else {None: found}, time.perf_counter() - started


def estimate_of(solutions):
    return max(one.error_estimate for one in solutions.values())


def probes(threshold):
    """Points off every grid: spread out, crowded towards 0 and the threshold, and far away."""
    rng = np.random.default_rng(0)
    near = 10 ** rng.uniform(-9, 0, 600)
    spread = np.r_[0, 1, rng.uniform(0, 2, 4000), 10 ** rng.uniform(0, 4, 600)]
    return threshold * np.r_[spread, near, 1 - near, 1 + near]


def true_error(solution, reference, rtol):
    """Return the largest relative error. Beside a jump or a cusp, z may move by rtol d.

    It may not cross the threshold.
    """
    z = probes(reference.threshold)
    z = z[reference.value(z) > 1e-240]
    moved, d = rtol * reference.threshold, reference.threshold
    side = np.where(z > d, np.nextafter(d, np.inf), 0), np.where(z > d, np.inf, d)
    far_low, low, exact, high, far_high = (
        reference.value(np.clip(z + k * moved, *side)) for k in (-30, -1, 0, 1, 30)
    )
    # A smooth value rises 30 times as much over 30 times the distance, and gets no allowance.
    rough = far_high - far_low < 0.8 * 30 * (high - low) / (1 + (np.abs(z - d) < 30 * moved))
    found = solution.value(z)
    nearest = np.where(rough, np.clip(found, low, high), exact)
    return (np.abs(found - nearest) / exact).max()


def deviation(subject, solutions):
    """Return by how many standard errors a simulation from the first mode's threshold is off."""
    mode, solution = next(iter(solutions.items()))
    problem = subject if mode is None else subject.problems[mode]
    claims = 6 * getattr(problem.surplus, "claim_rate", 1) / problem.discount_rate
    paths, start = int(np.clip(1e7 / claims, 100, 20_000)), problem.threshold
    policy = solution if mode is None else solutions
    drawn = md.simulate(subject, policy, mode=mode, start=start, paths=paths, rng=0)
    return abs(drawn.mean - solution.value(start)) / drawn.standard_error


def check(model, seed, number):
    """Return, for each tolerance: the true error, the estimates of both solves, and the seconds."""
    warnings.simplefilter("error", RuntimeWarning)
    problem = getattr(random_problems, model)(seed, number)
    attempts = [attempt(problem, TOLERANCES[model][0])]
    for last, rtol in pairwise(TOLERANCES[model]):  # past a failure, a tighter one is futile
        slow = model == "modes" and attempts[-1][1] > CHECKED
        failed = slow or estimate_of(attempts[-1][0]) > last
        attempts.append(attempts[-1] if failed else attempt(problem, rtol))
    reference = min((solution for solution, _ in attempts), key=estimate_of)
    rows = [
        (
            max(true_error(one[m], reference[m], rtol) for m in one),
            estimate_of(one),
            estimate_of(reference),
            seconds,
        )
        for (one, seconds), rtol in zip(attempts[:-1], TOLERANCES[model], strict=False)
    ]
    simulated = model != "brownian" and number % SIMULATED == 0
    return rows, deviation(problem, attempts[0][0]) if simulated else np.nan


def main(model="brownian", problems=360, seed=0):
    problems, seed = int(problems), int(seed)
    limit = 5 * measure(baseline, repeats=min(problems, 3))[0]
    checks = Parallel(n_jobs=-1)(delayed(check)(model, seed, n) for n in range(problems))
    results, deviations = (np.array(part) for part in zip(*checks, strict=True))
    header(
        "Problems", "rtol", "Solved", "At 1e-2", "Within 5 baselines", "Checked",
        "Error under the estimate",         "Worst ratio", "Median, s", "Slowest, s",
    )  # fmt: skip
    for rtol, rows in zip(TOLERANCES[model], results.swapaxes(0, 1), strict=False):
        error, estimate, reference, seconds = rows.T
        solved, checked = estimate <= rtol, reference < estimate / 2
        ratio = (error / estimate)[checked]
        counts = [one.sum() for one in (estimate <= 1e-2, solved & (seconds < limit), checked)]
        figures = ratio.max(initial=0), np.median(seconds), seconds.max()
        row(
            model,
            f"{rtol:g}",
            f"{solved.sum()} of {problems}",
            *counts,
            (ratio <= 1).sum(),
            *(f"{x:.2f}" for x in figures),
        )
        for n in np.flatnonzero(~solved | (seconds > limit) | (checked & (error > estimate))):
            print(f"problem {n}: error, estimates and seconds {rows[n]}", file=sys.stderr)
    if len(deviations := deviations[np.isfinite(deviations)]):
        print(f"\n{len(deviations)} simulated: {deviations.max():.1f} standard errors off at most")


if __name__ == "__main__":
    main(*sys.argv[1:])
