"""Piecewise polynomials: the form in which a solution holds its value and its policy."""

from typing import Self, final

import attrs
import numpy as np

from mdpdraw import _chebyshev
from mdpdraw._arrays import FloatArray, frozen
from mdpdraw.errors import InputError

_same = attrs.cmp_using(eq=np.array_equal)


@final
@attrs.frozen(repr=False, unsafe_hash=False)
class Piecewise:
    """A Chebyshev series on each panel between `edges`, one row of `coefficients` a panel.

    It may jump at an edge, where it takes the value on the left, and is constant past the ends.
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
        return cls(edges, _chebyshev.coefficients(values))

    def __call__(self, x: FloatArray) -> FloatArray:
        panel = np.asarray(np.searchsorted(self.edges[1:-1], x))
        t = _chebyshev.local(x, self.edges[panel], self.edges[panel + 1])
        return _chebyshev.series(self.coefficients, panel, t)

    def sides(self) -> tuple[FloatArray, FloatArray]:
        """Return the limits from the left and from the right at each inner edge."""
        signs = (-1.0) ** np.arange(self.coefficients.shape[1])
        return self.coefficients[:-1].sum(axis=1), self.coefficients[1:] @ signs

    def __repr__(self) -> str:
        panels, size = self.coefficients.shape
        return f"Piecewise({panels} panels of degree {size - 1} up to {self.edges[-1]:g})"
