"""A mixture of gap laws. Its kernel is the same mixture of their kernels."""

from collections.abc import Sequence

import attrs
import numpy as np

from mdpdraw import FloatArray, InspectionLaw, Kernel, Seed, Survival
from mdpdraw_plugins.checks import require, require_above

_HALVINGS = 53


@attrs.frozen(kw_only=True)
class Mixture(InspectionLaw):
    """Each gap is drawn from one of the `laws`, chosen in proportion to `weights`."""

    laws: Sequence[InspectionLaw]
    weights: Sequence[float]

    def __attrs_post_init__(self) -> None:
        valid = len(self.laws) and all(isinstance(law, InspectionLaw) for law in self.laws)
        require(valid, "laws", "a list of inspection laws", self.laws)
        require(len(self.weights) == len(self.laws), "weights", "one for each law", self.weights)
        for weight in self.weights:
            require_above(0, weights=weight)

    def quantile(self, p: FloatArray) -> FloatArray:
        """Share `p` among the laws by bisection, as one selects from several sorted lists."""
        target = np.ravel(p)
        low, width = np.zeros((len(self.laws), target.size)), np.ones((len(self.laws), target.size))
        gaps = np.array([law.quantile(np.full(target.size, 0.5)) for law in self.laws])
        longest = np.zeros(target.size)
        for _ in range(_HALVINGS * len(self.laws)):
            # Short of p, the shortest candidate is below the quantile; else the longest is not.
            short = self._shares @ (low + width / 2) < target
            rank = np.where(width > 2.0**-_HALVINGS, np.where(short, gaps, -gaps), np.inf)
            for k, law in enumerate(self.laws):
                if len(at := np.flatnonzero(rank.argmin(axis=0) == k)):
                    longest[at] = np.maximum(longest[at], gaps[k, at] * short[at])
                    width[k, at] /= 2
                    low[k, at] += width[k, at] * short[at]
                    gaps[k, at] = law.quantile(np.minimum(low[k, at] + width[k, at] / 2, 1 - 1e-16))
        return np.where(longest > 0, longest, gaps.min(axis=0)).reshape(np.shape(p))

    def laplace(self, s: float) -> float:
        return float(self._shares @ [law.laplace(s) for law in self.laws])

    def mean(self) -> float:
        return float(self._shares @ [law.mean() for law in self.laws])

    def sample(self, size: int, rng: Seed = None) -> FloatArray:
        rng = np.random.default_rng(rng)
        counts = rng.multinomial(size, self._shares).tolist()
        parts = [law.sample(count, rng=rng) for law, count in zip(self.laws, counts, strict=True)]
        return rng.permutation(np.concatenate(parts))

    def discounted_kernel(self, discount_rate: float, rtol: float) -> Kernel:
        kernels = [law.discounted_kernel(discount_rate, rtol) for law in self.laws]
        return _MixedKernel(list(zip(self._shares.tolist(), kernels, strict=True)))

    @property
    def _shares(self) -> FloatArray:
        return np.array(self.weights, dtype=np.float64) / sum(self.weights)


@attrs.frozen
class _MixedKernel(Kernel):
    parts: list[tuple[float, Kernel]]

    @property
    def discount(self) -> float:
        return sum(share * kernel.discount for share, kernel in self.parts)

    @property
    def time_scale(self) -> float:
        return sum(share * kernel.time_scale for share, kernel in self.parts)

    @property
    def atoms(self) -> tuple[FloatArray, FloatArray]:
        times = [kernel.atoms[0] for _, kernel in self.parts]
        weights = [share * kernel.atoms[1] for share, kernel in self.parts]
        return np.concatenate(times), np.concatenate(weights)

    @property
    def corners(self) -> FloatArray:
        return np.concatenate([kernel.corners for _, kernel in self.parts])

    def breakpoints(self, drift: FloatArray, volatility: FloatArray) -> FloatArray:
        return np.hstack([kernel.breakpoints(drift, volatility) for _, kernel in self.parts])

    def diffusing(self, drift: FloatArray, volatility: FloatArray) -> Survival:
        parts = [(share, kernel.diffusing(drift, volatility)) for share, kernel in self.parts]
        return lambda x, start, control: np.asarray(
            sum(share * survival(x, start, control) for share, survival in parts)
        )

    def log_fall(self, depth: FloatArray, slope: FloatArray) -> FloatArray:
        terms = [np.log(share) + kernel.log_fall(depth, slope) for share, kernel in self.parts]
        return np.asarray(np.logaddexp.reduce(terms))

    def outlasting(self, time: FloatArray) -> FloatArray:
        return np.asarray(sum(share * kernel.outlasting(time) for share, kernel in self.parts))
