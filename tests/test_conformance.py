import threading

import attrs
import numpy as np
import pytest
from cases import ALGORITHMS, LAWS, paper

import mdpdraw as md
from mdpdraw import testing

GRID = md.TrapezoidGrid(cells=300, upper=30, controls=11)


@pytest.mark.parametrize("law", LAWS)
def test_our_laws_pass(law):
    testing.check_inspection_law(LAWS[law])


def test_our_other_classes_pass():
    for controls in paper().controls, md.Menu(paper().controls, [0, 0.5]):
        testing.check_control_space(controls)
    for discretization in md.AdaptivePanels(), GRID:
        testing.check_discretization(discretization)
    for algorithm in ALGORITHMS:
        testing.check_algorithm(algorithm)


def subclass(base, **members):
    return type("Broken", (base,), members)()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"quantile": lambda _, p: 1.0}, "shape of its input"),
        ({"quantile": lambda _, p: 1 if p < 0.5 else 2}, "NumPy"),
        ({"quantile": lambda _, p: 2 - p}, "must not decrease"),
        ({"quantile": lambda _, p: p - 0.5}, "positive"),
        ({"quantile": lambda _, p: np.add(p, 1, out=p)}, "read-only"),
        ({"quantile": lambda _, p: 1 + np.sort(p)}, "each entry alone"),
        ({"laplace": lambda _, s: np.exp(-1.5 * s)}, "laplace"),
        ({"mean": lambda _: 1.0}, "mean"),
        ({"sample": lambda _, size, rng: np.full(size, 3.0)}, "sample disagrees"),
        ({"sample": lambda _, size, rng: 1 + np.random.default_rng().random(size)}, "default_rng"),
        ({"point_masses": lambda _: (np.array([1.5]), np.ones(1))}, "point_masses"),
        (
            {"discounted_kernel": lambda _, r, rtol: md.Poisson(1).discounted_kernel(r, rtol)},
            "mass",
        ),
        ({"lock": threading.Lock()}, "worker"),
    ],
)
def test_broken_laws_are_caught(members, message):
    law = subclass(md.InspectionLaw, **{"quantile": lambda _, p: 1 + p} | members)
    with pytest.raises(AssertionError, match=f"Broken: .*{message}"):
        testing.check_inspection_law(law)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"bounds": (1, 0)}, "bounds"),
        ({"bounds": (0, np.inf)}, "bounds"),
        ({"volatility": lambda _, b: b - 0.5}, "0 or more"),
        ({"drift": lambda _, b: np.where(b > 0, b, np.nan)}, "finite"),
        ({"drift": lambda _, b: np.round(b)}, "continuous"),
        ({"allowed_levels": lambda _: np.array([2.0])}, "within bounds"),
    ],
)
def test_broken_control_spaces_are_caught(members, message):
    sound = {"bounds": (0, 1), "drift": lambda _, b: b - 0.2, "volatility": lambda _, b: 1 + b}
    with pytest.raises(AssertionError, match=message):
        testing.check_control_space(subclass(md.ControlSpace, **sound | members))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.costs, "DiscreteModel"),
        (lambda model: attrs.evolve(model, probabilities=1.1 * model.probabilities), "mass"),
        (lambda model: attrs.evolve(model, costs=2 * model.costs), "known answer"),
        (lambda model: attrs.evolve(model, controls=np.arange(11.0)), "not indices"),
    ],
)
def test_broken_discretizations_are_caught(change, message):
    broken = subclass(
        md.Discretization, discretize=lambda _, problem, **k: change(GRID.export(problem))
    )
    with pytest.raises(AssertionError, match=message):
        testing.check_discretization(broken)


@attrs.define(eq=False, kw_only=True)
class Remembering(md.DiscreteModel):
    """Its cost depends on the values that it saw last, or is its own array, lent out."""

    dense: md.DenseModel
    lends: bool
    last: list = attrs.Factory(lambda: [1.0])
    cache: dict = attrs.Factory(dict)

    def greedy(self, values):
        self.last.append(self.last[-1] * (1 if values.any() or self.lends else 1.01))
        return self.dense.greedy(values)

    def transition(self, policy):
        cost, matrix = self.cache.setdefault(policy.tobytes(), self.dense.transition(policy))
        return md.Transition(cost if self.lends else cost * self.last[-1], matrix.copy())


@pytest.mark.parametrize(("lends", "message"), [(True, "a copy"), (False, "earlier calls")])
def test_an_operator_with_a_memory_is_caught(lends, message):
    def discretize(_, problem, **settings):
        dense = GRID.export(problem)
        return Remembering(problem=problem, nodes=dense.nodes, dense=dense, lends=lends)

    with pytest.raises(AssertionError, match=message):
        testing.check_discretization(subclass(md.Discretization, discretize=discretize))


@pytest.mark.parametrize(
    ("forgotten", "message"),
    [({"cost_weight": 0}, "known answer"), ({"controls": paper(theta=6).controls}, "control")],
)
def test_a_discretization_that_ignores_part_of_the_problem_is_caught(forgotten, message):
    def discretize(_, problem, **settings):
        return GRID.discretize(attrs.evolve(problem, **forgotten), **settings)

    with pytest.raises(AssertionError, match=message):
        testing.check_discretization(subclass(md.Discretization, discretize=discretize))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda _, operator, values: operator.apply(values)[1:], "each state"),
        (lambda _, operator, values: 0.99 * operator.apply(values), "fixed point"),
        (lambda _, operator, values: values, "converge"),
        (lambda _, operator, values: np.copyto(values, 0), "read-only"),
    ],
)
def test_broken_algorithms_are_caught(step, message):
    with pytest.raises(AssertionError, match=message):
        testing.check_algorithm(subclass(md.Algorithm, step=step))
