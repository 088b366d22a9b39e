"""The time and the memory of `solve` with claims as jumps, terms and modes, in baselines.

Usage: python examples/benchmarks/jumps.py [REPEATS] [CASES]

The cases are the references of the tests. Those on the Danish claims are left out if the real data
are absent.
"""

import sys
from pathlib import Path

import numpy as np
from harness import baseline, header, measure, row
from scipy import stats

import mdpdraw as md

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))
from cases import CLAIMS, MODES, PORTFOLIOS, REAL, TREATIES, claims_problem, subject_of

CASES = CLAIMS | PORTFOLIOS | TREATIES | MODES
HARDEST = "danish-excess-of-loss-fomc", "probation"


def reference(name, n_jobs=1):
    case = CASES[name]
    found = md.solve((claims_problem if name in CLAIMS else subject_of)(case), n_jobs=n_jobs)
    solutions = list(found.values()) if isinstance(found, dict) else [found]
    values = np.array([one.value(case["z"]) for one in solutions])
    return solutions[0].error_estimate, np.abs(values / case["value"] - 1).max()


def switching(count):
    """Layers on claims much like the Danish ones."""
    surplus = md.CompoundPoisson(stats.lomax(2, loc=1, scale=2.4), 200)
    offers = [md.Quote(md.Layer(limit=500 - a, retention=a)) for a in np.geomspace(5, 150, count)]
    problem = md.DrawdownProblem(
        surplus=surplus,
        controls=md.Quotes(
            surplus, offers, loading=0.2, pricing=md.StandardDeviation(0.1, loading=0.25)
        ),
        inspection=md.Deterministic(0.25),
        threshold=200,
        discount_rate=0.1,
        cost_weight=0.001,
    )
    md.solve(md.Switching(problem, 0.02))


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
    names = [name for name in CASES if REAL.is_dir() or "danishuni" not in str(CASES[name])][:cases]
    header("Case", "Baselines", "Peak MB", "Estimate", "Off the reference")
    for name in names:
        seconds, peak, errors = measure(reference, name, repeats=repeats)
        row(name, f"{seconds / unit:.2f}", f"{peak:.0f}", *(f"{x:.0e}" for x in errors))
    for name in set(HARDEST) & set(names):
        one, two = (measure(reference, name, n, repeats=repeats)[0] for n in (1, 2))
        print(f"\nOn {name}, two workers are {one / two:.2f} times faster than one.")
    seconds, peak, _ = measure(switching, cases or 30, repeats=repeats)
    print(f"\nSwitching among {cases or 30} quotes: {seconds / unit:.2f} baselines, {peak:.0f} MB.")
    header("Synthetic claims", "Claims a year", "Baselines", "Peak MB")
    for count, rate in [(10**3, 10**2), (10**3, 10**6), (10**6, 10**2)][:cases]:
        seconds, peak, _ = measure(synthetic, count, rate, repeats=repeats)
        row(f"{count:,}", f"{rate:,}", f"{seconds / unit:.2f}", f"{peak:.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
