"""The error of a mesh, and the panels that cause it."""

from typing import NamedTuple

import numpy as np

from mdpdraw import _chebyshev
from mdpdraw._arrays import NEGLIGIBLE, TINY, FloatArray
from mdpdraw.algorithms.operator import Transition
from mdpdraw.discretization.panels.mesh import Mesh


class Estimate(NamedTuple):
    """Relative errors. `effects[i, j]` is the error in panel i that panel j causes."""

    effects: FloatArray
    closure: float  # from the exponential tail
    quadrature: float  # from integrals that were left unresolved

    @property
    def total(self) -> float:
        return float(self.effects.sum(axis=1).max() + self.closure + self.quadrature)

    def excess(self, goal: float) -> FloatArray:
        """Return by what factor each panel's effect must shrink; 0 for those that may stay."""
        own = self.effects.max(axis=0)
        order = np.argsort(own)
        together = np.empty_like(own)
        together[order] = np.cumsum(self.effects[:, order], axis=1).max(axis=0)
        return np.where(together > goal, np.maximum(own / goal, 1), 0)


def estimate(
    mesh: Mesh,
    values: FloatArray,
    transition: Transition,
    ripples: FloatArray,
    unresolved: FloatArray,
) -> Estimate:
    """Size what each panel's polynomial misses, and carry that through all later inspections.

    What it misses vanishes at the nodes, and so is led by two ripples, T(p+1) - T(p-1) and
    T(p+2) - T(p-2). `ripples` holds their expectations, by node, panel and ripple.
    """
    table = values.reshape(mesh.nodes.shape)
    size = np.abs(table) + NEGLIGIBLE
    spectrum = np.abs(_chebyshev.coefficients(table))
    last, before = spectrum[:, -2:].max(axis=1), spectrum[:, -4:-2].max(axis=1)
    # A spectrum that has stopped falling, as at a corner, has a long tail still to come.
    ratio = np.minimum(last / (before + TINY), 1)
    missed = np.maximum(last, 0.02 * before) * (0.25 + 6 * ratio)

    sources = np.c_[(ripples * missed[:, None]).reshape(len(values), -1), unresolved]
    carried = np.abs(transition.accumulate(sources, values)) / size.reshape(-1, 1)
    effects = carried[:, :-1].reshape(mesh.panels, mesh.degree + 1, mesh.panels, 2)
    effects = effects.sum(axis=3).max(axis=1) / 2 + np.diag(2 * missed / size.min(axis=1))
    return Estimate(effects, _closure_error(mesh, table[-1]), float(carried[:, -1].max()))


def _closure_error(mesh: Mesh, last: FloatArray) -> float:
    """Continue the exponential tail back over half the last panel, and see how far off it is."""
    half = slice(mesh.degree // 2, None)
    back = np.minimum(mesh.decay * (mesh.edges[-1] - mesh.nodes[-1, half]), 30)
    shortfall = mesh.limit - last[half]
    off = np.abs(shortfall * np.exp(-back) - shortfall[-1]).max()
    # A slow departure grows over the length of the tail, and the value grows along with it.
    ahead = np.geomspace(back[0], 1 + back[0], 8)
    value = np.abs(last[-1] + shortfall[-1] * -np.expm1(back[0] - ahead))
    return float((off * ahead / back[0] / value).max())
