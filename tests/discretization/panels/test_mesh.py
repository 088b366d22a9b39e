import numpy as np
import pytest
from cases import panel_mesh, panel_value


def test_a_mesh_holds_a_jump_and_its_tail():
    z = np.r_[np.linspace(0, 60, 997), 2, 2 + 1e-12]
    np.testing.assert_allclose(
        panel_mesh().curve(panel_value(panel_mesh().nodes.ravel()))(z), panel_value(z), 1e-9
    )


@pytest.mark.parametrize("degree", [3, 5])
def test_a_mesh_converges_at_the_order_of_its_degree(degree):
    z, grids = np.linspace(2.1, 8, 999), [panel_mesh(np.linspace(0, 8, n), degree) for n in (9, 17)]
    coarse, fine = (
        np.abs(g.curve(panel_value(g.nodes.ravel()))(z) - panel_value(z)).max() for g in grids
    )
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.3)
