"""The cost of any control at any drawdown, given the value afterwards: for the Brownian surplus."""

import attrs
import numpy as np

from mdpdraw.discretization.panels.layout import FLOOR
from mdpdraw.discretization.panels.mesh import Value
from mdpdraw.discretization.panels.model import PanelModel
from mdpdraw.discretization.panels.refine import with_cuts
from mdpdraw.numerics.arrays import FloatArray
from mdpdraw.numerics.piecewise import Piecewise


def action_costs(model: PanelModel, curve: Piecewise, z: FloatArray, b: FloatArray) -> FloatArray:
    """The `model` lends its quadrature. The mesh is that of the `curve`, and reaches every `z`."""
    edges = np.append(curve.edges, 2 * max(curve.edges[-1], z.max()))
    degree = max(model.mesh.degree, curve.coefficients.shape[1] - 1)
    edges = with_cuts(
        edges[[0, -1]], edges[:-1] if edges[1] == 0 else edges[1:-1], model.mesh.inset
    )
    edges = np.append(0, edges) if curve.edges[1] == 0 < edges[1] else edges
    mesh = attrs.evolve(model.mesh, edges=edges, degree=degree, limit=curve(edges[-1:]).item())
    value = Value(mesh, np.maximum(curve(mesh.nodes.ravel()), FLOOR))
    return np.asarray(
        value.curve(z) + model.setup.residuals(model.problem, value, value).fine(z, b)
    )
