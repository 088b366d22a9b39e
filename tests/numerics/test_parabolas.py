import numpy as np

from mdpdraw.numerics.parabolas import Parabolas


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
