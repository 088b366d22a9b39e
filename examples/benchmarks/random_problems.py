"""Seeded random problems for the error study. docs/accuracy.md lists their ranges."""

import numpy as np
from scipy import stats

import mdpdraw as md
from mdpdraw_plugins.excess_of_loss import ExcessOfLoss


class Draws:
    def __init__(self, seed, number):
        self.rng, self.number = np.random.default_rng([seed, number]), number

    def between(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def law(self, gap):
        """Return each kind of law in turn, with the mean `gap`."""
        shape, spread = self.between(0.3, 100), self.between(0.1, 1.2)
        gaps = self.rng.gamma(2, size=self.rng.integers(2, 60))
        laws = [
            md.Poisson(rate=1 / gap),
            md.Deterministic(interval=gap),
            md.Gamma(shape=shape, rate=shape / gap),
            md.Empirical(gap * gaps / gaps.mean()),
            md.ScipyLaw(stats.lognorm(s=spread, scale=gap * np.exp(-(spread**2) / 2))),
            md.ScipyLaw(stats.uniform(gap * (1 - spread / 1.2), gap * spread / 0.6)),
        ]
        return laws[self.number % len(laws)]

    def perhaps_a_menu(self, controls):
        """Restrict every fourth space to its two bounds, and up to ten levels between them."""
        inner = self.rng.uniform(*controls.bounds, self.rng.integers(0, 11))
        menu = self.rng.random() < 0.25
        return md.Menu(controls, [*controls.bounds, *inner]) if menu else controls

    def perhaps_a_weight(self, drift, gap):
        """Give every third problem a price, at which a gap's profit is worth up to one breach."""
        return self.between(1e-4, 1) / (drift * gap) * (self.rng.random() < 1 / 3)


def brownian(seed, number):
    draws = Draws(seed, number)
    gap, eta, sigma = draws.between(1e-3, 10), draws.between(1, 5), draws.between(1, 4)
    law = draws.law(gap)
    cover = md.ProportionalReinsurance(eta=eta, theta=eta * draws.between(1.05, 4), sigma=sigma)
    return md.DrawdownProblem(
        inspection=law,
        threshold=draws.between(0.1, 30) * sigma**2 / (2 * eta),
        discount_rate=draws.between(0.005, 5),
        controls=draws.perhaps_a_menu(cover),
        cost_weight=draws.perhaps_a_weight(eta, gap),
    )


def cheap(seed, number):
    """Cover so cheap, and discounting so heavy, that nearly full cover is often best."""
    draws = Draws(seed, number)
    gap, eta, sigma = draws.between(0.03, 2), draws.between(1, 4), draws.between(1.5, 4)
    law, theta = draws.law(gap), eta * draws.between(1.1, 1.8)
    least = draws.between(1e-3, 0.05) * (draws.rng.random() < 0.2)
    cover = md.ProportionalReinsurance(eta=eta, theta=theta, sigma=sigma, bounds=(least, 1))
    return md.DrawdownProblem(
        inspection=law,
        threshold=(theta - eta) * gap * draws.between(1.5, 20),
        discount_rate=draws.between(0.03, 0.8) / gap,
        controls=draws.perhaps_a_menu(cover),
        cost_weight=draws.perhaps_a_weight(eta, gap) * (draws.rng.random() < 0.5),
    )


def jumps(seed, number):
    draws = Draws(seed, number)
    gap, loading, rng = draws.between(0.02, 2), draws.between(0.03, 0.5), draws.rng
    sizes = [
        stats.gamma(draws.between(0.3, 5)),
        stats.lognorm(draws.between(0.3, 1.5)),
        stats.lomax(draws.between(1.3, 5)),
        1 + rng.pareto(draws.between(1.3, 4), rng.integers(20, 2000)),
        np.ceil(rng.exponential(3, rng.integers(5, 50))),
    ][number % 5]
    rate, law = draws.between(1, 3000) / gap, draws.law(gap)
    surplus = md.CompoundPoisson(sizes, claim_rate=rate)
    terms = {"loading": loading, "reinsurer_loading": loading * draws.between(1.1, 3)}
    cover = surplus.proportional(**terms)
    mean = cover.eta / (rate * loading)
    if rng.random() < 0.5:
        top = 30 * mean if np.isinf(cover.volatility(np.ones(1))) else None
        cover = ExcessOfLoss(sizes, claim_rate=rate, max_retention=top, **terms)
    return md.DrawdownProblem(
        surplus=surplus,
        inspection=law,
        threshold=draws.between(0.5, 10) * mean / loading,
        discount_rate=draws.between(0.02, 0.5),
        controls=draws.perhaps_a_menu(cover),
        cost_weight=draws.perhaps_a_weight(rate * mean * loading, gap),
    )
