"""The contract of `InspectionLaw`."""

import attrs
import numpy as np

from mdpdraw.controls.proportional import ProportionalReinsurance
from mdpdraw.inspection.base import InspectionLaw
from mdpdraw.numerics.arrays import FloatArray, frozen
from mdpdraw.problem import DrawdownProblem
from mdpdraw.solver import solve
from mdpdraw.testing.contract import Contract

_P = np.r_[1e-9, 1e-4, np.linspace(0.00317, 0.99713, 120), 1 - 1e-4, 1 - 1e-9]


@attrs.frozen
class _QuantileOnly(InspectionLaw):
    """The same law by the generic route, without its overrides."""

    law: InspectionLaw

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.law.quantile(p)

    def point_masses(self) -> tuple[FloatArray, FloatArray] | None:
        return self.law.point_masses()  # checked against the quantiles first


def check_inspection_law(law: InspectionLaw) -> None:
    """Check the quantiles, each override against the generic route, the kernel and a solve.

    Parameters
    ----------
    law : InspectionLaw
        An instance of the class under test.

    Raises
    ------
    AssertionError
        If the contract is broken. The message names the breach and its remedy.
    """
    contract = Contract(law)
    contract.is_a(InspectionLaw)
    gaps = contract.vectorised("quantile", law.quantile, _P)
    contract.require(gaps[2:] > 0, "quantile must be positive: a gap cannot be 0 or negative")
    contract.require(gaps >= 0, "quantile must be positive, also for the smallest p")
    monotone = np.diff(gaps) >= -1e-12 * gaps[1:]
    contract.require(
        monotone, "quantile must not decrease: is it the inverse of 1 - cdf by mistake?"
    )
    rate = 0.2 / float(gaps[len(gaps) // 2])
    with contract.running("a method of the law", "Compare its signature with InspectionLaw's"):
        _check_point_masses(contract, law, gaps)
        generic = _QuantileOnly(law)
        fault = "disagrees with quantile: mend the override, or remove it"
        for s in rate / 10, rate, 10 * rate:
            contract.agree(law.laplace(s), generic.laplace(s), 1e-7, f"laplace({s:.3g}) {fault}")
        contract.agree(law.mean(), generic.mean(), 1e-3, f"mean {fault}")
        _check_sample(contract, law, rate)
        _check_kernel(contract, law, rate)
        _check_known_answer(contract, law, rate)
    contract.travels(law, lambda one: one.quantile(_P))


def _check_point_masses(contract: Contract, law: InspectionLaw, gaps: FloatArray) -> None:
    if (listed := law.point_masses()) is None:
        return
    times, masses = map(np.asarray, listed)
    contract.agree(masses.sum(), 1, 1e-9, "the probabilities of point_masses must add up to 1")
    order = np.argsort(times)
    below = np.append(0, np.cumsum(masses[order]))
    least = below[np.searchsorted(times[order], gaps * (1 - 1e-12))]
    most = below[np.searchsorted(times[order], gaps * (1 + 1e-12))]
    fits = (least - 1e-9 <= _P) & (most + 1e-9 >= _P)
    contract.require(fits, "point_masses disagrees with quantile: mend the override, or remove it")


def _check_sample(contract: Contract, law: InspectionLaw, rate: float) -> None:
    draws = np.asarray(law.sample(20_000, rng=1))
    contract.require(draws.shape == (20_000,), "sample(size) must return that many gaps")
    repeated = np.array_equal(draws, law.sample(20_000, rng=np.random.default_rng(1)))
    contract.require(repeated, "sample must draw from numpy.random.default_rng(rng) alone")
    for s in rate, 10 * rate:
        factors = np.exp(-s * draws)
        noise = 5 * factors.std() / np.sqrt(len(draws)) + 1e-3
        fault = "sample disagrees with quantile in the mean of exp(-sT): mend it, or remove it"
        contract.agree(factors.mean(), law.laplace(s), 0, fault, atol=noise)


def _check_kernel(contract: Contract, law: InspectionLaw, rate: float) -> None:
    kernel, generic = (one.discounted_kernel(rate, 1e-8) for one in (law, _QuantileOnly(law)))
    unit = np.sqrt(0.2 / rate)
    x, start = (
        frozen(unit * np.array([[0.0], [0.31], [1.13], [2.9]])),
        frozen(unit * np.array([0.7])),
    )
    drift, volatility = frozen(np.array([-1.0, -1, 0, 1]) / unit), frozen(np.array([0.0, 1, 1, 1]))
    got = kernel.survival(x, start, drift, volatility)
    fault = "the kernel's mass must be laplace(r): weigh each gap by exp(-rT)"
    contract.agree(np.append(got[0], kernel.discount), law.laplace(rate), 1e-6, fault)
    fault = "discounted_kernel disagrees with quantile: mend the override, or remove it"
    contract.agree(got, generic.survival(x, start, drift, volatility), 1e-5, fault, atol=1e-8)


def _check_known_answer(contract: Contract, law: InspectionLaw, rate: float) -> None:
    """With a threshold of 0 and no cover, every inspection after the first is a breach."""
    cover = ProportionalReinsurance(eta=rate, theta=2 * rate, sigma=np.sqrt(rate), bounds=(1, 1))
    problem = DrawdownProblem(controls=cover, inspection=law, threshold=0, discount_rate=rate)
    discount = law.laplace(rate)
    fault = "the value at a threshold of 0 must be l / (1 - l): check laplace and the kernel"
    contract.agree(solve(problem, rtol=1e-5).value(0), discount / (1 - discount), 1e-5, fault)
