"""Redraw the four figures of Dudziak and Schmidli, arXiv 2504.03319.

Usage: python examples/paper_figures.py [FOLDER]
"""

import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt

import mdpdraw as md

POISSON = {f"rate {rate}": md.Poisson(rate) for rate in (1, 5, 10)}
REGULAR = {f"interval {gap}": md.Deterministic(gap) for gap in (1, 0.5)}


def problem(law, theta):
    cover = md.ProportionalReinsurance(eta=3, theta=theta, sigma=2)
    return md.DrawdownProblem(controls=cover, inspection=law, threshold=5, discount_rate=0.3)


@cache
def solved(law, theta):
    return md.solve(problem(law, theta))


def columns(count):
    """Return a figure, and a pair of axes for each column: the value above the retention."""
    figure, axes = plt.subplots(
        2, count, figsize=(3.8 * count, 6.5), sharey="row", layout="constrained"
    )
    return figure, axes.T


def by_law(laws, thetas):
    figure, pairs = columns(len(laws))
    for axes, (name, law) in zip(pairs, laws.items(), strict=True):
        for theta in thetas:
            md.plot(solved(law, theta), axes, label=f"theta {theta}")
        axes[0].set_title(name)
    return figure


def by_price(laws, thetas):
    """Times the mean gap, a count of inspections compares with the limit's time above d."""
    figure, pairs = columns(len(thetas))
    for (values, controls), theta in zip(pairs, thetas, strict=True):
        for name, law in laws.items():
            md.plot(solved(law, theta), (values, controls), label=name)
            curve = next(line for line in values.lines if line.get_label() == name)
            curve.set_ydata(law.mean() * curve.get_ydata())
        limit = md.continuous_limit(problem(law, theta))
        md.plot(limit, (values, controls), label="continuous")
        values.set(title=f"theta {theta}", ylabel="mean gap x value", ylim=(1e-6, 10))
    return figure


def main(folder="."):
    for name, laws, thetas in ("poisson", POISSON, (4, 6, 9)), ("regular", REGULAR, (4, 6, 6.5)):
        for draw in by_law, by_price:
            path = Path(folder) / f"{name}_{draw.__name__}.png"
            draw(laws, thetas).savefig(path, dpi=90)
            print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
