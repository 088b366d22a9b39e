"""Phase-type gaps: the time that a Markov chain takes to leave its states."""

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.optimize.elementwise import find_root

from mdpdraw import FloatArray, InspectionLaw, Seed
from mdpdraw_plugins.checks import require


def _array(values: ArrayLike) -> FloatArray:
    return np.array(values, dtype=np.float64)


@attrs.frozen(eq=False, kw_only=True)
class PhaseType(InspectionLaw):
    """The chain starts by the probabilities `initial`, and moves by the sub-generator `rates`."""

    initial: FloatArray = attrs.field(converter=_array, repr=lambda a: str(a.tolist()))
    rates: FloatArray = attrs.field(converter=_array, repr=lambda a: str(a.tolist()))

    def __attrs_post_init__(self) -> None:
        start, rates = self.initial, self.rates
        valid = start.ndim == 1 and (start >= 0).all() and abs(start.sum() - 1) < 1e-9
        require(valid, "initial", "probabilities that add up to 1", start.tolist())
        valid = rates.shape == 2 * start.shape and np.isfinite(rates).all()
        require(valid, "rates", "a square matrix with a row for each phase", rates.tolist())
        moves = self._generator[:-1][~np.eye(len(start), len(start) + 1, dtype=bool)]
        leaves = np.linalg.eigvals(rates).real.max() < -1e-12 * np.abs(rates).max()
        valid = leaves and (moves >= -1e-12 * np.abs(rates).max()).all()
        require(valid, "rates", "a sub-generator from which the chain can leave", rates.tolist())

    def quantile(self, p: FloatArray) -> FloatArray:
        def excess(log_time: FloatArray, p: FloatArray) -> FloatArray:
            state = (
                self.initial
                @ expm(np.exp(log_time)[..., None, None] * self._generator)[..., :-1, :]
            )
            # Each tail is compared on its own side, where it has its digits.
            return np.where(p < 0.5, state[..., -1] - p, 1 - p - state[..., :-1].sum(axis=-1))

        slowest = -np.linalg.eigvals(self.rates).real.max()
        shortest = np.log(np.maximum(p, 1e-300) / np.abs(self.rates).max() / 2)
        longest = np.log((100 + 10 * len(self.initial)) / slowest)
        return np.exp(
            find_root(excess, (shortest, longest), args=(p,), tolerances={"xatol": 1e-14}).x
        )

    def laplace(self, s: float) -> float:
        shifted = s * np.eye(len(self.initial)) - self.rates
        return float(self.initial @ np.linalg.solve(shifted, self._generator[:-1, -1]))

    def mean(self) -> float:
        return float(np.linalg.solve(-self.rates.T, self.initial).sum())

    def sample(self, size: int, rng: Seed = None) -> FloatArray:
        rng, leaving = np.random.default_rng(rng), -np.diag(self.rates)
        moves = np.cumsum(np.maximum(self._generator[:-1], 0) / leaving[:, None], axis=1)[:, :-1]
        gaps, alive = np.zeros(size), np.arange(size)
        phase = rng.choice(len(self.initial), size, p=self.initial)
        while len(alive):
            gaps[alive] += rng.standard_exponential(len(alive)) / leaving[phase]
            phase = (rng.random((len(alive), 1)) >= moves[phase]).sum(axis=1)
            alive, phase = alive[phase < len(leaving)], phase[phase < len(leaving)]
        return gaps

    @property
    def _generator(self) -> FloatArray:
        """The generator of the whole chain, whose last state is the inspection."""
        rows = np.column_stack([self.rates, -self.rates.sum(axis=1)])
        return np.vstack([rows, np.zeros(len(rows) + 1)])
