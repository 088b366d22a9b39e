import numpy as np
import pytest
from cases import jump_mesh

from mdpdraw.discretization.jumps.generator import Shifts, generator, transport
from mdpdraw.surplus.retained import Retained, Stream


def test_shifts_move_a_polynomial_exactly():
    grid, amounts, rates = jump_mesh(), np.array([1e-4, 0.3, 0.77, 5]), np.array([1, 2, 3, 4.0])
    z, near = grid.nodes, grid.nodes < 9
    moved = Shifts.on(grid).summed(amounts, rates) @ z**3
    np.testing.assert_allclose(moved[near], ((z[:, None] + amounts) ** 3 @ rates)[near], 1e-11)
    back = Shifts.on(grid).moved(np.array([-0.3]), np.ones(1)) @ z**2
    np.testing.assert_allclose(back[:-1], np.maximum(z - 0.3, 0)[:-1] ** 2, atol=1e-10)


@pytest.mark.parametrize("premium", [2.0, -2.0])
def test_transport_differentiates_a_polynomial(premium):
    z = jump_mesh().nodes
    slopes, inner = transport(jump_mesh(), premium) @ z**3, (z > 0) & (z < 9)
    np.testing.assert_allclose(slopes[inner], -3 * premium * z[inner] ** 2, 1e-10)


@pytest.mark.parametrize("degree", [2, 3])
def test_the_generator_converges_at_the_order_of_its_degree(degree):
    # For claims of size 1 at rate 1 and the premium 2, (1 - G) v = f has a chosen solution.
    def error(panels):
        grid = jump_mesh(np.linspace(0, 12, panels + 1), degree)
        z, claims = grid.nodes, Retained(1.0, (Stream(np.ones(1), np.ones(1), 0),))
        v = np.exp(-(z**2) / 4)
        f = 2 * v - z * v - np.exp(-((z + 1) ** 2) / 4)
        matrix = np.eye(len(z)) - generator(Shifts.on(grid), claims)
        return np.abs(np.linalg.solve(matrix, f) - v).max()

    assert np.log2(error(24) / error(48)) > degree + 0.7
