"""The mean of exp(T G) over a random time T, for the generator G of a Markov process.

Each function also takes a stack of generators.
"""

import math
from typing import NamedTuple, Self

import attrs
import numpy as np

from mdpdraw.numerics.arrays import FloatArray

# Within a cell, exp(t G) is interpolated at the quarters. Repeated squaring gives all but one.
_QUARTERS = np.linspace(0, 1, 5)
_TO_WEIGHTS = np.linalg.inv(np.vander(_QUARTERS, increasing=True))
_LARGEST_NODAL_PRODUCT = 3.55e-3  # of the distances from a point of [0, 1] to the quarters
_DEEPEST = 48  # halvings of the longest time; a double resolves little more


@attrs.frozen
class ErlangTime:
    """The sum of `stages` exponential times, with the total weight `mass`. It is exact."""

    stages: int
    rate: float
    mass: float

    def mean_exponential(self, generator: FloatArray) -> FloatArray:
        resolvent = np.linalg.inv(np.eye(generator.shape[-1]) - generator / self.rate)
        return self.mass * np.linalg.matrix_power(resolvent, self.stages)


class _Cell(NamedTuple):
    depth: int  # its width is the longest time over 2^depth
    weights: FloatArray  # at its quarters


@attrs.frozen(eq=False)
class DyadicTime:
    """Any weighted times, by a composite rule on `cells` that tile [0, `longest`] in order."""

    longest: float
    cells: list[_Cell]

    @classmethod
    def fit(cls, times: FloatArray, weights: FloatArray, tolerance: float) -> Self:
        """Halve each cell until its share of the error is under `tolerance`. `times` ascend.

        A semigroup changes on the scale of the time that has passed, so a cell's error is taken
        as a power of its width over its end. It vanishes for times on the quarters.
        """

        def cells(t: FloatArray, w: FloatArray, depth: int, index: int) -> list[_Cell]:
            x = t * 2**depth - index
            apart = np.abs(np.prod(x - _QUARTERS[:, None], axis=0)) / _LARGEST_NODAL_PRODUCT
            if w @ apart / (index + 1) ** 4 <= tolerance * weights.sum() or depth == _DEEPEST:
                return [_Cell(depth, w @ np.vander(x, 5, increasing=True) @ _TO_WEIGHTS)]
            half = np.searchsorted(x, 0.5, side="right")
            early = cells(t[:half], w[:half], depth + 1, 2 * index)
            return early + cells(t[half:], w[half:], depth + 1, 2 * index + 1)

        return cls(float(times[-1]), cells(times / times[-1], weights, 0, 0))

    def until(self, time: float) -> Self:
        """Return the rule without the cells that start after `time`."""
        ends = np.cumsum([self.longest / 2**cell.depth for cell in self.cells])
        return attrs.evolve(self, cells=self.cells[: np.searchsorted(ends, time) + 1])

    @property
    def end(self) -> float:
        return float(sum(self.longest / 2**cell.depth for cell in self.cells))

    def mean_exponential(self, generator: FloatArray) -> FloatArray:
        """Sum from the last cell to the first, by Horner's rule: one product for each cell."""
        depths = [cell.depth for cell in self.cells]
        quarter = exponential(generator * (self.longest / 2 ** (max(depths) + 2)))
        half, powers = quarter @ quarter, np.empty((np.ptp(depths) + 1, 4, *generator.shape))
        for four in powers[::-1]:  # from the narrowest cells to the widest, by doubling
            four[0], four[1] = quarter, half
            np.matmul(quarter, half, out=four[2])
            np.matmul(half, half, out=four[3])
            quarter, half = four[1], four[3]
        total, product = np.zeros((2, *generator.shape))
        for depth, weights in reversed(self.cells):
            four = powers[depth - min(depths)]
            np.matmul(four[3], total, out=product)
            np.dot(weights[1:], four.reshape(4, -1), out=total.reshape(-1))
            total += product
            diagonal(total)[:] += weights[0]
        return np.asarray(total)


def diagonal(matrices: FloatArray) -> FloatArray:
    """Return a view of the diagonal of each matrix, which may be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def exponential(matrix: FloatArray) -> FloatArray:
    """Return exp(`matrix`), by squaring the Taylor polynomial of degree 9 of a small part of it.

    `scipy.linalg.expm` holds the interpreter's lock, so that threads would gain nothing. The
    fastest modes get six digits, and the slow ones, which outlast the squaring, all.
    """
    squarings = max(math.frexp(np.abs(matrix).sum(axis=-1).max())[1], 0)
    small = matrix / 2.0**squarings
    square = small @ small
    cube = square @ small
    result = cube / math.factorial(9)
    for k in 6, 3, 0:
        result += small / math.factorial(k + 1) + square / math.factorial(k + 2)
        diagonal(result)[:] += 1 / math.factorial(k)
        result = cube @ result if k else result
    for _ in range(squarings):
        result = result @ result
    return result
