"""Each step of the Brownian method, against closed forms. The operator's purity comes last."""

import ast

import attrs
import numpy as np
import pytest
from cases import LAWS, ROOT, Tariff, assert_agree, paper
from scipy import integrate, stats

import mdpdraw as md
from mdpdraw.discretization.panels.axis import Axis
from mdpdraw.discretization.panels.estimate import estimate, interpolation_errors
from mdpdraw.discretization.panels.expectation import Expectation, Moves, Quadrature
from mdpdraw.discretization.panels.mesh import Mesh, Value
from mdpdraw.discretization.panels.refine import refined_edges, spare_edges, with_cuts, with_jumps
from mdpdraw.discretization.panels.riskless import Calmest
from mdpdraw.discretization.panels.search import descents, minimum
from mdpdraw.numerics.chunks import balanced
from mdpdraw.numerics.linear import geometric_sum
from mdpdraw.numerics.minimize import Searches, crossing, descend, walk
from mdpdraw.numerics.quadrature import lobatto, lobatto_error
from mdpdraw.surplus.brownian.closed import AtomKernel
from mdpdraw.surplus.brownian.sums import scaled_log_fall
from mdpdraw_plugins.mixture import Mixture


def mesh(edges=(0, 1, 2, 4, 8), degree=12):
    return Mesh(edges=np.array(edges, float), degree=degree, decay=0.5, limit=3, inset=0)


def value(z):
    """It jumps at 2, and has the tail that `mesh` assumes."""
    return 3 - 2 * np.exp(-z / 2) - 0.5 * (z <= 2)


def test_a_mesh_holds_a_jump_and_its_tail():
    z = np.r_[np.linspace(0, 60, 997), 2, 2 + 1e-12]
    np.testing.assert_allclose(mesh().curve(value(mesh().nodes.ravel()))(z), value(z), 1e-9)


@pytest.mark.parametrize("degree", [3, 5])
def test_a_mesh_converges_at_the_order_of_its_degree(degree):
    z, grids = np.linspace(2.1, 8, 999), [mesh(np.linspace(0, 8, n), degree) for n in (9, 17)]
    coarse, fine = (np.abs(g.curve(value(g.nodes.ravel()))(z) - value(z)).max() for g in grids)
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize(("z", "drift", "volatility"), [(0, 1, 2), (1.9, -1, 0.05), (5, 3, 1)])
def test_the_expectation_against_the_density(z, drift, volatility):
    law = md.DrawdownDistribution(drift=drift, volatility=volatility, start=z, time=0.7)
    exact = integrate.quad(lambda x: value(x) * law.pdf(x), 0, 30, points=[2, 2.4, 2.6, 2.8])[0]
    kernel, values = md.Deterministic(0.7).discounted_kernel(0.3, 1e-10), value(mesh().nodes)
    rule = Quadrature(kernel, share=1, rtol=1e-10, rounds=20)
    expectation = Expectation(both := Value(mesh(), values.ravel()), rule, both)
    moves = Moves(np.array([z], float), *np.array([[[drift]], [[volatility]]], float))
    change = expectation.change(moves).item()
    assert value(z) + change / kernel.discount == pytest.approx(exact, 1e-8)
    (weights,), _ = expectation.weights(moves)
    table = np.vstack([values, values[-1, -1] * mesh().fading + 3 * (1 - mesh().fading)])
    assert (weights * table).sum() / kernel.discount == pytest.approx(exact, 1e-8)


def test_lobatto_rules_are_exact_and_know_when_they_are_not():
    x, w = lobatto(10)
    assert w @ x**17 == pytest.approx(1 / 18)
    for f, exact in (np.abs(x - 0.37), 0.2669), (np.exp(30 * x), np.expm1(30) / 30):
        assert lobatto_error((w * f)[:, None]) > 0.1 * abs(w @ f - exact)
    assert lobatto_error((w * np.exp(x))[:, None]) < 1e-13


def test_descents_end_in_the_nearest_minimum_or_at_a_bound():
    centres, ones = np.array([0.3, 0.62, 1.4]), np.ones(3)
    searches = Searches(0.5 * ones, 0 * ones, ones, 1e-14 * ones, 0 * ones)
    x, least = descend(
        lambda at, x: np.cosh(3 * (x - centres[at])), searches, lambda x: 0 * x + 0.2
    )
    np.testing.assert_allclose(x, [0.3, 0.62, 1], atol=1e-6)
    np.testing.assert_allclose(least, np.cosh([0, 0, 1.2]), 1e-11)


def test_a_descent_from_a_corner_looks_on_both_sides():
    problem = paper(controls=Tariff([0, 0.5, 1], [-1, 0.8, 3], [0, 1.1, 2]))
    solution = md.solve(problem)
    model, values = (
        md.AdaptivePanels().discretize(problem, rtol=1e-6, n_jobs=1).warm_started(solution)
    )
    axis, z = Axis.of(problem.controls), np.array([4.9])
    found = descents(axis, model.residuals(values), z, np.zeros(1, int), axis.knots[1:2])
    assert found.b[found.cost.argmin()] == pytest.approx(solution.policy(4.9), abs=1e-3)
    assert solution.policy(4.9) > 0.55


@pytest.mark.parametrize(("size", "width"), [(60, 60), (1200, 5)], ids=["dense", "sparse"])
def test_a_geometric_sum_keeps_the_digits_of_tiny_entries(size, width):
    rng, index = np.random.default_rng(0), np.arange(size)
    apart, exact = index[:, None] - index, np.exp(-400 * index / size)
    matrix = (
        rng.random((size, size)) * (np.abs(apart) < width) * np.minimum(exact[:, None] / exact, 1)
    )
    matrix *= 0.9 / np.maximum(matrix.sum(axis=1), matrix @ exact / exact)[:, None]
    np.testing.assert_allclose(geometric_sum(matrix, exact - matrix @ exact), exact, 1e-12)


def test_a_window_of_gaps_gives_their_whole_sum():
    rng = np.random.default_rng(0)
    atoms = AtomKernel.discounting(np.sort(rng.gamma(2, 0.25, 30)), np.full(30, 1 / 30), 0.3)
    slope = np.sinh(rng.uniform(-6, 6, 20_000))
    depth = rng.uniform(0, 2.5, len(slope)) * np.hypot(slope, 1)
    exact = atoms.log_fall(depth, slope) + 2 * depth * slope.clip(0)
    np.testing.assert_allclose(scaled_log_fall(atoms, depth, slope, 0.3), exact, 1e-9, 1e-9)


def test_chunks_hold_every_item_once_and_like_shares_of_the_work():
    sizes = np.random.default_rng(0).integers(1, 50, 1000)
    parts = balanced(sizes, 4000)
    assert np.concatenate([np.arange(1000)[part] for part in parts]).tolist() == list(range(1000))
    totals = [sizes[part].sum() for part in parts]
    assert max(totals) < min(4000, min(totals) + 100)


def test_a_walk_prices_few_of_many_levels():
    best = np.array([3, 700])
    x, known = walk(
        lambda at, x: np.abs(x - best[at]) ** 0.5, np.arange(2), np.array([500, 0]), 999
    )
    assert x.tolist() == [3, 700]
    assert np.isfinite(known).mean() < 0.1


def test_a_crossing():
    assert crossing(lambda x: x - 0.37, np.array([0.0, 1]), np.array([1.0, 2])).tolist() == [
        0.37,
        1,
    ]


@pytest.mark.parametrize("law", ["poisson", "deterministic"])
def test_the_search_is_as_good_as_trying_every_control(law):
    problem = paper(LAWS[law])
    model = md.AdaptivePanels().discretize(problem, rtol=1e-6, n_jobs=1)
    model, values = model.warm_started(md.solve(problem))
    costs, z = model.residuals(values), model.nodes[::3]
    found = minimum(Axis.of(problem.controls), costs, z, np.full(len(z), 0.9), thorough=True)
    tried = np.min([costs.fine(z, np.full(len(z), b)) for b in np.linspace(0, 1, 201)], axis=0)
    assert (costs.fine(z, found) <= tried + 1e-7 * costs.fine.size(z)).all()


def test_the_interpolation_error_has_the_right_order_also_at_a_corner():
    grid, z = mesh([0, 1], 8), np.linspace(0, 1, 999)
    for f in (lambda z: np.exp(4 * z)), (lambda z: 1 + np.abs(z - 0.37)):
        true = np.abs(grid.curve(f(grid.nodes.ravel()))(z) / f(z) - 1).max()
        assert 0.1 < interpolation_errors(f(grid.nodes)).item() / true < 100


def test_the_estimate_carries_a_residual_through_all_inspections():
    """A state that stays where it is turns a residual e into an error of e / (1 - discount)."""
    grid = mesh()
    values, residuals = np.full(grid.nodes.size, 3.0), np.zeros(grid.probes.shape)
    residuals[1] = 1e-6
    period = md.Transition(0.01 * values, 0.99 * np.eye(len(values)))
    effects = estimate(grid, values, period, residuals, 0 * values, narrow=0).effects
    assert 1e-4 / 3 <= effects[1, 1] < 1e-4
    assert np.delete(effects.ravel(), 5).max() < 1e-12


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
    grid, residuals = mesh(), np.ones(mesh().probes.shape)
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
    grid = mesh([0, 0.1, 0.2, 2, 2.1, 4, 8])
    found = spare_edges(Value(grid, value(grid.nodes.ravel())), np.array([4.0]), 1e-6, parity=0)
    assert found.tolist() == [0.1]


def test_the_error_of_the_quadrature_is_carried_through_many_inspections():
    """Under full cover the value is exp(r z / cost), over 60 e-folds of 1,000 inspections each."""
    cover = {"eta": 2.75, "theta": 3.48, "sigma": 3.72}
    problem = paper(md.Gamma(shape=1.57, rate=1044), **cover, threshold=63.7, discount_rate=0.695)
    solution = md.solve(attrs.evolve(problem, controls=md.Menu(problem.controls, [0, 1])))
    growth = solution.value(63) / solution.value(0) / np.exp(0.695 * 63 / (3.48 - 2.75))
    assert abs(growth - 1) < solution.error_estimate


def test_workers_share_a_large_mesh_and_change_nothing():
    problem = paper(md.Deterministic(0.3), theta=3.2, discount_rate=0.2)
    problem = attrs.evolve(problem, controls=md.Menu(problem.controls, [0, 1]))
    alone, shared = (md.solve(problem, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert alone.history[-1].states > 800
    assert (alone.value_curve, alone.policy_curve) == (shared.value_curve, shared.policy_curve)


def test_a_solve_that_runs_out_of_work_keeps_an_estimate_that_holds():
    problem = paper()
    with pytest.raises(md.ConvergenceError, match="max_nodes") as stopped:
        md.solve(attrs.evolve(problem, controls=md.Menu(problem.controls, np.linspace(0, 1, 1001))))
    # So fine a menu costs less than 1e-5 more than a free choice.
    z, solution = np.linspace(0, 10, 500), stopped.value.solution
    error = np.abs(solution.value(z) / md.solve(problem).value(z) - 1).max()
    assert error < solution.error_estimate + 1e-5 < 1e-3


def test_full_cover_hands_a_jump_back_by_one_move():
    kernel = md.Empirical([0.25, 0.5]).discounted_kernel(0.3, 1e-6)
    calmest = Calmest.of(paper(), np.array([0.0, 1]), [kernel], 5)
    np.testing.assert_allclose(calmest.images(np.array([5.0])), [[4.75, 4.5]])
    np.testing.assert_allclose(calmest.last_safe(np.array([5.0])), [4.5])


@pytest.mark.parametrize("law", LAWS)
def test_the_operator_is_a_function_of_its_arguments(law):
    model = md.AdaptivePanels().discretize(paper(LAWS[law]), rtol=1e-6, n_jobs=1)
    values = md.solve(paper(LAWS[law])).value(model.nodes)
    applied, policy = model.greedy(values)
    evaluated = model.evaluate(policy)
    model.apply(np.zeros(len(values)))
    model.transition(policy).matrix[:] = 0
    model.review(evaluated, policy)
    np.testing.assert_allclose(model.evaluate(policy), evaluated, 1e-9)
    np.testing.assert_allclose(model.apply(values), applied, 1e-9)


def test_a_law_that_changes_after_a_solve():
    class Exponential(md.InspectionLaw):
        rate = 5

        def quantile(self, p):
            return -np.log1p(-p) / self.rate

    problem = paper(Exponential())
    assert md.solve(problem).value(4) == pytest.approx(0.102953, abs=1e-6)
    problem.inspection.rate = 2
    assert md.solve(problem).value(4) == pytest.approx(0.048193, abs=1e-6)


def test_a_wrapped_law_takes_the_work_of_the_bare_one():
    law, cover = md.ScipyLaw(stats.uniform(0.4866, 2.58)), {"eta": 1.637, "theta": 2.421}
    problem = paper(law, **cover, sigma=2.246, threshold=11.21, discount_rate=0.219)
    problem = attrs.evolve(problem, controls=md.Menu(problem.controls, [0, 1]))
    bare, wrapped = (
        md.solve(attrs.evolve(problem, inspection=x))
        for x in (law, Mixture(laws=[law], weights=[1]))
    )
    assert_agree(bare, wrapped)
    assert wrapped.history[-1].states < 1.3 * bare.history[-1].states


def test_no_module_uses_the_private_names_of_another():
    for path in [*ROOT.glob("mdpdraw/**/*.py"), *ROOT.glob("plugins/mdpdraw_plugins/*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {getattr(node, "name", "") for node in nodes if not isinstance(node, ast.alias)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name)}
        own |= {
            n.attr
            for n in nodes
            if isinstance(getattr(n, "ctx", 0), ast.Store) and hasattr(n, "attr")
        }
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - own
        used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        private = {name for name in used if name.startswith("_") and not name.endswith("__")}
        assert private <= {"_make", "_replace"}, path  # those of a NamedTuple are public
