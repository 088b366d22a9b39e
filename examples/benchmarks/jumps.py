"""The time and the memory of `solve` with claims as jumps, in baselines.

Usage: python examples/benchmarks/jumps.py [REPEATS] [CASES]

The cases are the references of the tests. Those on the Danish claims are left out if the real data
are absent.
"""

import sys
from pathlib import Path

import numpy as np
from harness import baseline, header, measure, row

import mdpdraw as md

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))
from cases import CLAIMS, REAL, claims_problem

HARDEST = "danish-excess-of-loss-fomc"


def reference(name, n_jobs=1):
    solution, case = md.solve(claims_problem(CLAIMS[name]), n_jobs=n_jobs), CLAIMS[name]
    return solution.error_estimate, np.abs(solution.value(case["z"]) / case["value"] - 1).max()


def synthetic(count, claim_rate):
    """The loadings shrink as the rate grows, so that the problem stays about the same."""
    amounts = np.random.default_rng(0).lognormal(0, 1, count) / claim_rate**0.5
    surplus, loading = md.CompoundPoisson(amounts, claim_rate), 2 / claim_rate**0.5
    cover = surplus.proportional(loading=loading, reinsurer_loading=1.5 * loading)
    law = md.Deterministic(0.25)
    md.solve(
        md.DrawdownProblem(
            surplus=surplus, controls=cover, inspection=law, threshold=4, discount_rate=0.1
        )
    )


def main(repeats=3, cases=None):
    unit, _, _ = measure(baseline, repeats=repeats)
    print(f"The baseline takes {unit:.2f} s.")
    names = [name for name in CLAIMS if REAL.is_dir() or "danish" not in name][:cases]
    header("Case", "Baselines", "Peak MB", "Estimate", "Off the reference")
    for name in names:
        seconds, peak, errors = measure(reference, name, repeats=repeats)
        row(name, f"{seconds / unit:.2f}", f"{peak:.0f}", *(f"{x:.0e}" for x in errors))
    if HARDEST in names:
        one, two = (measure(reference, HARDEST, n, repeats=repeats)[0] for n in (1, 2))
        print(f"\nOn {HARDEST}, two workers are {one / two:.2f} times faster than one.")
    header("Synthetic claims", "Claims a year", "Baselines", "Peak MB")
    for count, rate in [(10**3, 10**2), (10**3, 10**6), (10**6, 10**2)][:cases]:
        seconds, peak, _ = measure(synthetic, count, rate, repeats=repeats)
        row(f"{count:,}", f"{rate:,}", f"{seconds / unit:.2f}", f"{peak:.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
