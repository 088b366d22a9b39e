"""Each step of the method for jumps, against its own closed form or order."""

import numpy as np
import pytest
from scipy import linalg, stats

from mdpdraw.controls.calibration import sizes_of
from mdpdraw.discretization.jumps.generator import Shifts, generator, transport
from mdpdraw.discretization.jumps.mesh import Mesh, projection
from mdpdraw.discretization.jumps.steps import Steps, claim_free_steps, lattice_steps
from mdpdraw.numerics import semigroup
from mdpdraw.numerics.marking import excess
from mdpdraw.numerics.parabolas import Parabolas
from mdpdraw.surplus.models import Retained

EDGES = np.array([0, 0.3, 1, 1.1, 2.5, 4, 9, 30])
RATES = np.random.default_rng(0).exponential(2, (6, 6))
CHAIN = RATES - np.diag(RATES.sum(axis=1))


def mesh(edges=EDGES, degree=3):
    return Mesh(edges, np.empty(0), degree)


def test_shifts_move_a_polynomial_exactly():
    grid, amounts, rates = mesh(), np.array([1e-4, 0.3, 0.77, 5]), np.array([1, 2, 3, 4.0])
    z, near = grid.nodes, grid.nodes < 9
    moved = Shifts.on(grid).summed(amounts, rates) @ z**3
    np.testing.assert_allclose(moved[near], ((z[:, None] + amounts) ** 3 @ rates)[near], 1e-11)
    back = Shifts.on(grid).moved(np.array([-0.3]), np.ones(1)) @ z**2
    np.testing.assert_allclose(back[:-1], np.maximum(z - 0.3, 0)[:-1] ** 2, atol=1e-10)


@pytest.mark.parametrize("premium", [2.0, -2.0])
def test_transport_differentiates_a_polynomial(premium):
    z = mesh().nodes
    slopes, inner = transport(mesh(), premium) @ z**3, (z > 0) & (z < 9)
    np.testing.assert_allclose(slopes[inner], -3 * premium * z[inner] ** 2, 1e-10)


@pytest.mark.parametrize("degree", [2, 3])
def test_the_generator_converges_at_the_order_of_its_degree(degree):
    # For claims of size 1 at rate 1 and the premium 2, (1 - G) v = f has a chosen solution.
    def error(panels):
        grid = mesh(np.linspace(0, 12, panels + 1), degree)
        z, claims = grid.nodes, Retained(1.0, np.ones(1), np.ones(1))
        v = np.exp(-(z**2) / 4)
        f = 2 * v - z * v - np.exp(-((z + 1) ** 2) / 4)
        matrix = np.eye(len(z)) - generator(Shifts.on(grid), claims)
        return np.abs(np.linalg.solve(matrix, f) - v).max()

    assert np.log2(error(24) / error(48)) > degree + 0.7


def test_projection_keeps_the_lower_degree():
    down, up = projection(mesh(), mesh(degree=2))
    np.testing.assert_allclose(down @ up, np.eye(len(down)), atol=1e-13)
    np.testing.assert_allclose(down @ mesh().nodes ** 2, mesh(degree=2).nodes ** 2, atol=1e-11)


def test_exponentials():
    result, mean = semigroup.exponential_and_mean(CHAIN - np.eye(6))
    np.testing.assert_allclose(semigroup.exponential(CHAIN), linalg.expm(CHAIN), 1e-9)
    np.testing.assert_allclose((CHAIN - np.eye(6)) @ mean, result - np.eye(6), atol=1e-9)


@pytest.mark.parametrize("rule", [semigroup.DyadicAtoms, semigroup.DyadicDensity])
def test_dyadic_rules_give_the_resolvent_of_exponential_times(rule):
    times = (np.arange(60_000) + 0.5) / 3000
    found = rule.fit(times, np.exp(-times) / 3000, 1e-4).mean_exponential(CHAIN)
    exact = semigroup.ErlangTime(1, 1.0, 1.0).mean_exponential(CHAIN)
    np.testing.assert_allclose(found, exact, atol=1e-4)


def test_one_time_takes_one_cell():
    rule = semigroup.DyadicAtoms.fit(np.array([0.3]), np.array([0.5]), 1e-12)
    assert len(rule.cells) == 1
    np.testing.assert_allclose(rule.mean_exponential(CHAIN), linalg.expm(0.3 * CHAIN) / 2, 1e-7)


def test_parabolas_find_a_minimum_and_bound_their_error():
    levels = Parabolas.between(np.linspace(0, 1, 6), trust=1)
    centres = np.linspace(0.05, 0.95, 19)
    table = (
        np.cosh(3 * (levels.points - centres[:, None])) + (levels.points - centres[:, None]) ** 3
    )
    allowed = np.ones(table.shape, dtype=bool)
    found = levels.argmin(table, allowed)
    np.testing.assert_allclose(found, centres, atol=5e-3)
    errors = np.abs(levels.at(table, found) - 1)
    assert (errors <= 1.5 * levels.errors_of_minimum(table, allowed).sum(axis=1) + 2e-5).all()
    assert (levels.argmin(table, allowed & (levels.points >= 0.5)) >= 0.5).all()


def test_a_parabola_through_exploding_values_is_not_trusted():
    levels = Parabolas.between(np.linspace(0, 1, 4), trust=0.1)
    table = np.exp(20 * levels.points)[None]
    assert levels.argmin(table, table > 0) == 0


def test_steps():
    jump, z = Steps(np.array([5.0]), np.array([2.0])), np.linspace(5.1, 8, 17)[None]
    chances = np.full((1, 17, 1), 0.1)
    (place, height), sharp = claim_free_steps(
        jump, z, np.full(z.shape, 3.0), np.array([0.5]), chances, 0
    )
    assert (place[0], height[0], sharp[0]) == pytest.approx((6.5, 0.2, True))
    # Claims of 1 at rate 2, and the premium 3: from 7, one claim in the gap ends on the jump.
    claims = Retained(1.0, np.ones(1), np.array([2.0]))
    steps = lattice_steps(jump, claims, 1.0, np.array([6.6, 7.3]), np.array([7.4, 7.7]))
    assert 1 < steps[0] / (2 * stats.poisson.pmf(1, 2)) < 2.1
    assert steps[1] == 0


@pytest.mark.parametrize(
    ("claims", "mean", "square"),
    [
        (stats.expon(), 1, 2),
        (stats.lomax(1.2), 5, None),
        (stats.lognorm(1), np.exp(0.5), np.exp(2)),
        (np.arange(1.0, 50_001), 25_000.5, 50_001 * 100_001 / 6),
    ],
)
def test_atoms_keep_the_moments(claims, mean, square):
    amounts, chances = sizes_of(claims).atoms(2000)
    assert len(amounts) < 2010
    assert chances @ amounts == pytest.approx(mean, rel=1e-6)
    assert square is None or chances @ amounts**2 == pytest.approx(square, rel=1e-6)


def test_marking_spares_the_parts_of_least_effect():
    effects = np.array([[0.1, 5, 0.2, 0.8], [0.1, 0, 0.3, 0.7]])
    assert excess(effects, 1).tolist() == [0, 5, 0, 1]
