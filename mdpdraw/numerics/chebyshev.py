"""Chebyshev interpolation on panels, and the quadrature rules that go with it."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from mdpdraw.errors import MdpdrawError
from mdpdraw.numerics.arrays import BoolArray, FloatArray, IntArray


@cache
def points(degree: int) -> FloatArray:
    """Return the Chebyshev-Lobatto points of [-1, 1], ascending."""
    return np.sin(np.pi * np.arange(-degree, degree + 1, 2) / (2 * degree))


@cache
def vander(degree: int) -> FloatArray:
    """Return the matrix M for which `coefficients @ M` are the values at `points`."""
    return np.asarray(chebyshev.chebvander(points(degree), degree).T)


@cache
def transform(degree: int) -> FloatArray:
    """Return the matrix M for which `values @ M` are the coefficients."""
    return np.asarray(np.linalg.inv(vander(degree)))


def coefficients(values: FloatArray) -> FloatArray:
    """Interpolate values at `points` along the last axis. A constant stays exact."""
    first = values[..., :1]
    result = (values - first) @ transform(values.shape[-1] - 1)
    result[..., :1] += first
    return result


def tail(values: FloatArray) -> FloatArray:
    """Return the size of the last two coefficients, a measure of the interpolation error."""
    return np.asarray(np.abs(coefficients(values)[..., -2:]).sum(axis=-1))


def spread(left: FloatArray, right: FloatArray, unit: FloatArray) -> FloatArray:
    """Map points of [-1, 1] to each panel, one panel a row."""
    left, right = left[:, None], right[:, None]
    half = (right - left) / 2
    return np.where(unit < 0, left + half * (1 + unit), right - half * (1 - unit))


def local(x: FloatArray, left: FloatArray, right: FloatArray) -> FloatArray:
    """Map `x` from its panel to [-1, 1]."""
    width = right - left
    return np.asarray(2 * np.clip(x - left, 0, width) / np.where(width > 0, width, 1) - 1)


def series(table: FloatArray, row: IntArray, t: FloatArray) -> FloatArray:
    """Evaluate, for each `t`, the series in its own `row` of `table`, by Clenshaw's rule."""
    current, previous, twice = np.zeros_like(t), np.zeros_like(t), 2 * t
    for column in table.T[:0:-1]:
        following = twice * current
        following += column.take(row)
        following -= previous
        current, previous = following, current
    return np.asarray(table[:, 0].take(row) + t * current - previous)


@cache
def to_powers(degree: int) -> FloatArray:
    """Return the matrix M for which `M @ coefficients` are those of the powers of t."""
    matrix = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1):
        matrix[: k + 1, k] = chebyshev.cheb2poly(np.eye(k + 1)[k])
    return matrix


def horner(powers: FloatArray, column: IntArray, t: FloatArray) -> FloatArray:
    """Evaluate, for each `t`, the polynomial in its own `column`: twice as fast as `series`."""
    total = powers[-1].take(column, mode="wrap") * t  # this mode skips the check of bounds
    for power in powers[-2:0:-1]:
        total += power.take(column, mode="wrap")
        total *= t
    total += powers[0].take(column, mode="wrap")
    return np.asarray(total)


class TooManyPanelsError(MdpdrawError):
    """`bisect` passed its budget."""


def bisect(
    function: Callable[[FloatArray], FloatArray],
    edges: FloatArray,
    resolved: Callable[[FloatArray, FloatArray], BoolArray],
    *,
    degree: int,
    budget: int,
) -> tuple[FloatArray, FloatArray]:
    """Halve panels until `resolved(x, function(x))` holds on each, or floats run out.

    `x` holds one panel's points in each row. Returns the edges and the values of each panel.
    """
    left, right = edges[:-1], edges[1:]
    lefts: list[FloatArray] = []
    kept: list[FloatArray] = []
    while left.size:
        if left.size + sum(map(len, lefts)) > budget:
            raise TooManyPanelsError(f"a curve has too many jumps for {budget:,} panels")
        x = spread(left, right, points(degree))
        values = function(x)
        middle = (left + right) / 2
        done = resolved(x, values) | (middle <= left) | (middle >= right)
        lefts.append(left[done])
        kept.append(values[done])
        left, right = np.r_[left[~done], middle[~done]], np.r_[middle[~done], right[~done]]
    left = np.concatenate(lefts)
    order = np.argsort(left)
    return np.append(left[order], edges[-1]), np.concatenate(kept)[order]
