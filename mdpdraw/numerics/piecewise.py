"""Piecewise polynomials: the form in which a solution holds its value and its policy."""

from collections.abc import Callable
from typing import Self, final

import attrs
import numpy as np
from numpy.polynomial.chebyshev import chebint

from mdpdraw.errors import InputError
from mdpdraw.numerics import chebyshev
from mdpdraw.numerics.arrays import BoolArray, FloatArray, frozen

_MOST_PANELS = 100_000  # a jump takes about 50
_CLOSED_IN = 1e-4  # of a first cell: no smooth stretch needs so narrow a panel
_same = attrs.cmp_using(eq=np.array_equal)


@final
@attrs.frozen(repr=False)
class Piecewise:
    """A Chebyshev series on each panel between `edges`, one row of `coefficients` a panel.

    It may jump at an edge, where it takes the value on the left, and is constant past the ends.

    Parameters
    ----------
    edges : ndarray
        The ends of the panels, ascending.
    coefficients : ndarray
        The series of each panel, over [-1, 1].

    Examples
    --------
    >>> md.Piecewise(np.array([0.0, 2]), np.array([[3.0, 1]]))(np.array([0.0, 1, 5]))
    array([2., 3., 4.])
    """

    edges: FloatArray = attrs.field(converter=frozen, eq=_same, hash=False)
    coefficients: FloatArray = attrs.field(converter=frozen, eq=_same, hash=False)

    def __attrs_post_init__(self) -> None:
        edges, table = self.edges, self.coefficients
        if edges.ndim != 1 or table.ndim != 2 or not table.size or len(table) != edges.size - 1:
            raise InputError("coefficients must have one row for each panel between the edges")
        if not (np.isfinite(edges).all() and np.isfinite(table).all()):
            raise InputError("edges and coefficients must be finite")
        if (np.diff(edges) < 0).any():
            raise InputError("edges must not decrease")

    @classmethod
    def through(cls, edges: FloatArray, values: FloatArray) -> Self:
        """Interpolate each panel's row of `values`, given at its Chebyshev-Lobatto points.

        Two columns are the values at the panel's ends, and give straight lines.
        """
        return cls(edges, chebyshev.coefficients(values))

    def __call__(self, x: FloatArray) -> FloatArray:
        panel = np.asarray(np.searchsorted(self.edges[1:-1], x))
        t = chebyshev.local(x, self.edges[panel], self.edges[panel + 1])
        return chebyshev.series(self.coefficients, panel, t)

    def starting_at(self, value: float) -> "Piecewise":
        """Return the function with another value at its first edge, in a panel of no width."""
        own, wide = (
            value * np.eye(1, self.coefficients.shape[1]),
            self.edges[1:] > np.nextafter(self.edges[0], np.inf),
        )
        edges = np.r_[self.edges[:1], self.edges[:1], self.edges[1:][wide]]
        return Piecewise(edges, np.vstack([own, self.coefficients[wide]]))

    def sides(self) -> tuple[FloatArray, FloatArray]:
        """Return the limits from the left and from the right at each inner edge."""
        signs = (-1.0) ** np.arange(self.coefficients.shape[1])
        return self.coefficients[:-1].sum(axis=1), self.coefficients[1:] @ signs

    def jumps(self, atol: float) -> tuple[FloatArray, FloatArray]:
        """Return the edges at which the function jumps by more than `atol`, and by how much."""
        before, after = self.sides()
        large = np.abs(after - before) > atol
        return self.edges[1:-1][large], (after - before)[large]

    def __repr__(self) -> str:
        panels, size = self.coefficients.shape
        return f"Piecewise({panels} panels of degree {size - 1} up to {self.edges[-1]:g})"


def approximate(
    function: Callable[[FloatArray], FloatArray],
    edges: FloatArray,
    *,
    degree: int,
    atol: float,
    narrowest: float = 0.0,
) -> Piecewise:
    """Halve the panels between `edges` until `function` is interpolated on each within `atol`.

    Halving closes in on a jump, down to the width `narrowest` or to one float. The jump is then
    put on the left edge of that last panel.
    """

    def sample(x: FloatArray) -> FloatArray:
        x[:, 0] = np.where(x[:, 0] > edges[0], np.nextafter(x[:, 0], np.inf), x[:, 0])
        return function(np.maximum(x, x[:, :1]).ravel()).reshape(x.shape)

    def smooth(x: FloatArray, values: FloatArray) -> BoolArray:
        floats = (x[:, -1] - x[:, 0]) / np.spacing(np.abs(x[:, [0, -1]]).max(axis=1))
        rounding = 10 * np.ptp(values, axis=1) / np.maximum(floats, 1e3)  # of x, where it is steep
        return np.asarray(chebyshev.tail(values) <= atol + rounding)

    def resolved(x: FloatArray, values: FloatArray) -> BoolArray:
        return np.asarray(smooth(x, values) | (x[:, -1] - x[:, 0] <= narrowest))

    found, values = chebyshev.bisect(sample, edges, resolved, degree=degree, budget=_MOST_PANELS)
    jumps = ~smooth(np.c_[found[:-1], found[1:]], values)
    values[jumps] = values[jumps, -1:]
    return Piecewise.through(found, values)


def singularities(
    function: Callable[[FloatArray], FloatArray], edges: FloatArray, atol: float
) -> FloatArray:
    """Return the jumps and corners between the `edges`: the places on which halving closes in."""
    found = approximate(function, edges, degree=8, atol=atol).edges
    cells = np.diff(edges)[np.searchsorted(edges, found[:-1], side="right") - 1]
    narrow = np.flatnonzero(np.diff(found) < _CLOSED_IN * cells)
    runs = np.split(narrow, np.flatnonzero(np.diff(narrow) > 1) + 1)
    return np.array([found[run[np.diff(found)[run].argmin()]] for run in runs if len(run)])


def integral(curve: Piecewise) -> Piecewise:
    """Return the integral from the first edge."""
    table = chebint(curve.coefficients, lbnd=-1, axis=1) * np.diff(curve.edges)[:, None] / 2
    table[1:, 0] += np.cumsum(table.sum(axis=1))[:-1]
    return Piecewise(curve.edges, table)
