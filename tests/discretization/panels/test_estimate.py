import attrs
import numpy as np
from cases import panel_mesh, paper

import mdpdraw as md
from mdpdraw.discretization.panels.estimate import estimate, interpolation_errors


def test_the_interpolation_error_has_the_right_order_also_at_a_corner():
    grid, z = panel_mesh([0, 1], 8), np.linspace(0, 1, 999)
    for f in (lambda z: np.exp(4 * z)), (lambda z: 1 + np.abs(z - 0.37)):
        true = np.abs(grid.curve(f(grid.nodes.ravel()))(z) / f(z) - 1).max()
        assert 0.1 < interpolation_errors(f(grid.nodes)).item() / true < 100


def test_the_estimate_carries_a_residual_through_all_inspections():
    """A state that stays where it is turns a residual e into an error of e / (1 - discount)."""
    grid = panel_mesh()
    values, residuals = np.full(grid.nodes.size, 3.0), np.zeros(grid.probes.shape)
    residuals[1] = 1e-6
    period = md.Transition(0.01 * values, 0.99 * np.eye(len(values)))
    effects = estimate(grid, values, period, residuals, 0 * values, narrow=0).effects
    assert 1e-4 / 3 <= effects[1, 1] < 1e-4
    assert np.delete(effects.ravel(), 5).max() < 1e-12


def test_the_error_of_the_quadrature_is_carried_through_many_inspections():
    """Under full cover the value is exp(r z / cost), over 60 e-folds of 1,000 inspections each."""
    cover = {"eta": 2.75, "theta": 3.48, "sigma": 3.72}
    problem = paper(md.Gamma(shape=1.57, rate=1044), **cover, threshold=63.7, discount_rate=0.695)
    solution = md.solve(attrs.evolve(problem, controls=md.Menu(problem.controls, [0, 1])))
    growth = solution.value(63) / solution.value(0) / np.exp(0.695 * 63 / (3.48 - 2.75))
    assert abs(growth - 1) < solution.error_estimate
