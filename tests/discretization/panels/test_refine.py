import numpy as np
import pytest
from cases import panel_mesh, panel_value

from mdpdraw.discretization.panels.mesh import Value
from mdpdraw.discretization.panels.refine import refined_edges, spare_edges, with_cuts, with_jumps


@pytest.mark.parametrize(
    ("peak", "corners", "stalled", "cuts"),
    [
        (None, [], False, [3]),
        (0, [], False, [2.4]),
        (3, [2.4], False, [2.4]),
        (3, [2.4], True, [2.4, 3.2]),
    ],
    ids=["smooth", "singular end", "corner", "stalled"],
)
def test_a_panel_is_cut_by_the_shape_of_its_residual(peak, corners, stalled, cuts):
    grid, residuals = panel_mesh(), np.ones(panel_mesh().probes.shape)
    if peak is not None:
        residuals[2, peak] = 10
    excess, fixed = np.array([0, 0, 5, 0]), np.array([2.0])
    edges = refined_edges(grid, excess, residuals, np.array(corners), fixed, 0, stalled)
    np.testing.assert_allclose(edges, np.union1d(grid.edges, cuts))


def test_no_cut_leaves_a_panel_without_room():
    assert with_cuts(np.array([0.0, 1]), np.array([0.5, 0.5 + 1e-15, 1 - 1e-15]), 0).size == 3


def test_an_edge_gives_way_to_a_jump_unless_it_is_fixed():
    edges, jumps = np.array([0.0, 1, 2, 3]), np.array([1 + 1e-12, 2 + 1e-12])
    assert with_jumps(edges, jumps, edges[2:], 1e-12).tolist() == [0, 1 + 1e-12, 2, 3]


def test_only_an_edge_that_the_value_does_not_need_is_spare():
    grid = panel_mesh([0, 0.1, 0.2, 2, 2.1, 4, 8])
    found = spare_edges(
        Value(grid, panel_value(grid.nodes.ravel())), np.array([4.0]), 1e-6, parity=0
    )
    assert found.tolist() == [0.1]
