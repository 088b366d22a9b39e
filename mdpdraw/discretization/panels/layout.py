"""The first mesh and the first values, from what is known before solving."""

import attrs
import numpy as np

from mdpdraw.controls.base import motion
from mdpdraw.controls.survey import least, most_profitable, samples
from mdpdraw.discretization.panels.mesh import Mesh
from mdpdraw.inspection.kernel import Kernel
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.problem import DrawdownProblem
from mdpdraw.surplus.drawdown import passage_rates

FLOOR = 1e-270  # added to every value, so that none underflows
_GROWTH = 3.0  # from one panel's width to the next


def steepest_control(problem: DrawdownProblem) -> float:
    """Return the control that makes a far breach cheapest."""
    rate = problem.discount_rate
    return least(problem.controls, lambda b: -passage_rates(*motion(problem.controls, b), rate)[0])


def far_control(problem: DrawdownProblem) -> float:
    """Return the best control far above the threshold."""
    if problem.cost_weight > 0:
        return most_profitable(problem.controls)
    return least(
        problem.controls,
        lambda b: passage_rates(*motion(problem.controls, b), problem.discount_rate)[1],
    )


def length_scale(problem: DrawdownProblem) -> float:
    """Return the threshold, or a move between two inspections if that is longer."""
    drift, volatility = motion(problem.controls, samples(problem.controls))
    gap = problem.mean_gap
    move = float((np.abs(drift) * gap + volatility * np.sqrt(gap)).max())
    return max(problem.threshold, move) or 1.0


def horizon(problem: DrawdownProblem) -> float:
    """Return a drawdown from which no policy returns to the threshold in time to matter."""
    rates = passage_rates(
        *motion(problem.controls, samples(problem.controls)), problem.discount_rate
    )
    return 2 * length_scale(problem) + 40 / float(rates[1].min())


@attrs.frozen(eq=False)
class Outline:
    """The rough shape of the value: exponential on each side of the threshold."""

    problem: DrawdownProblem
    rates: FloatArray  # at which the value falls away below the threshold, for each control
    prices: FloatArray  # of keeping each control for ever
    decay: float
    limit: float
    width: float  # of a move between two inspections

    @classmethod
    def of(
        cls, problem: DrawdownProblem, kernel: Kernel, controls: FloatArray, far: float
    ) -> "Outline":
        used = np.append(controls, far)
        drift, volatility = motion(problem.controls, used)
        falls, rises = passage_rates(drift, volatility, problem.discount_rate)
        gap, scale = kernel.time_scale, length_scale(problem)
        width = float((volatility * np.sqrt(gap)).max() or np.abs(drift).max() * gap) or scale
        prices = problem.cover_cost(used) / (1 - problem.discount) + FLOOR
        limit = 1 / (1 - problem.discount) + prices[-1]
        return cls(problem, falls, prices, min(rises[-1], 100 / width), limit, width)

    def __call__(self, z: FloatArray) -> FloatArray:
        excess = z - self.problem.threshold
        share = self.decay / (self.decay + min(self.rates.max(), 10 / self.width))
        level = share * self.problem.discount / (1 - self.problem.discount)
        with np.errstate(over="ignore"):
            falling = np.exp(self.rates * np.minimum(excess, -1e-300)[:, None])
        below = (level * falling + self.prices).min(axis=1)
        fading = np.exp(-self.decay * np.maximum(excess, 0))
        above = (1 + level) * fading + self.limit * (1 - fading)
        return np.asarray(np.where(excess > 0, above, below))

    def mesh(self, degree: int, folds: float, slack: float) -> Mesh:
        """Grade the panels away from 0 and the threshold. None spans more than e^`folds`."""
        threshold = self.problem.threshold
        depths = threshold * np.r_[0, np.geomspace(1e-6, 1, 200)]
        fallen = np.maximum.accumulate(-np.log(self(threshold - depths)))
        depth, step, below = 0.0, self.width / _GROWTH / 2, [threshold]
        while True:
            allowed = np.interp(np.interp(depth, depths, fallen) + folds, fallen, depths) - depth
            rest = threshold - depth
            step = min(
                _GROWTH * step, max(allowed, step / _GROWTH**4), max(0.75 * rest, self.width / 4)
            )
            if step >= 0.9 * rest:
                break
            depth += step
            below.append(threshold - depth)
        above = threshold + min(self.width, 4 / self.decay) * np.array([1.0, 4, 12])
        return Mesh(
            edges=np.r_[0, below[::-1], above],
            degree=degree,
            decay=self.decay,
            limit=self.limit,
            slack=slack,
        )
