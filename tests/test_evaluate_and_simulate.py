import numpy as np
import pytest
from cases import LAWS, REFERENCE, Z, assert_agree, assert_matches, assert_simulated, paper

import mdpdraw as md


def test_a_constant_matches_the_reference():
    assert_matches(md.evaluate(paper(), 1), REFERENCE["no-reinsurance"])


def test_full_cover_under_gamma_gaps_has_the_renewal_closed_form():
    # The value is the discounted renewal density of Erlang(2, 3) gaps, from the time of passage.
    wait = 5 - Z[Z <= 5]
    exact = 1.5 * (np.exp(-0.3 * wait) / 0.3 - np.exp(-6.3 * wait) / 6.3)
    np.testing.assert_allclose(md.evaluate(paper(LAWS["gamma"]), 0).value(5 - wait), exact, 1e-6)


POLICIES = {
    "step": lambda z: np.where(z < np.pi, 0.4, 1),
    "one float at a time": lambda z: 0.5 if z <= 2 else 0.9,
    "corner": lambda z: np.minimum(0.2 + z / 5, 1),
    "never settles": lambda z: (1 + z) / (3 + z),
    "narrow window": lambda z: np.where(np.abs(z - 3.31) < 0.02, 0.0, 0.8),
    "full cover below": lambda z: np.where(z <= 3.5, 0.0, 1.0),
    "gives up far away": lambda z: np.where(z < 12, 1, 0.1),
}


@pytest.mark.parametrize("law", ["poisson", "deterministic"])
@pytest.mark.parametrize("name", POLICIES)
def test_any_policy(law, name):
    problem, policy = paper(LAWS[law]), POLICIES[name]
    solution = md.evaluate(problem, policy)
    z = np.r_[np.pi, np.nextafter(np.pi, 0), 2, 3.31, 12, np.linspace(0.001, 60, 1500)]
    assert_agree(solution, md.evaluate(problem, policy, rtol=1e-8), z)
    np.testing.assert_allclose(solution.policy(z), [policy(one) for one in z], atol=1e-9)
    assert_simulated(problem, solution, 4.5, paths=10_000, policy=policy)


def test_the_best_constant_beats_its_neighbours():
    best = md.best_constant(paper())
    for b in best.policy(0) - 0.01, best.policy(0) + 0.01, 1:
        assert best.value(0) < md.evaluate(paper(), b).value(0)


@pytest.mark.parametrize("policy", [1.5, np.nan, "half", lambda z: z, lambda z: np.ones(3)])
def test_bad_policies_are_refused(policy):
    with pytest.raises(md.InputError, match="policy"):
        md.evaluate(paper(), policy)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("cost_weight", [0, 0.01])
def test_simulation_agrees_with_the_solver(law, cost_weight):
    problem = paper(LAWS[law], cost_weight=cost_weight)
    assert_simulated(problem, md.solve(problem), 4.5, paths=60_000)


def test_a_seed_gives_one_result_for_any_n_jobs():
    runs = [md.simulate(paper(), 1, start=5, paths=25_000, rng=7, n_jobs=n) for n in (1, 2)]
    assert runs[0] == runs[1] != md.simulate(paper(), 1, start=5, paths=25_000, rng=8)


def test_stopping_adds_no_bias():
    result = md.simulate(paper(LAWS["deterministic"]), 0, start=9, paths=200_000, rng=0)
    assert result.standard_error < 1e-3
    assert result.mean == pytest.approx(1 / -np.expm1(-0.21), abs=3 * result.standard_error)


def test_no_hits_is_not_reported_as_certainty():
    result = md.simulate(paper(threshold=50), 1, paths=100, rng=0)
    assert (result.mean, result.hits, result.standard_error) == (0, 0, 0.01)


def test_a_sample_path_follows_its_policy_and_has_the_right_law():
    policy = POLICIES["corner"]
    path = md.sample_path(paper(), policy, horizon=10, start=2, rng=0)
    assert path.drawdown[0] == 2
    assert (path.drawdown >= 0).all()
    assert (np.diff(path.record) >= 0).all()
    assert (path.control[path.inspected] == policy(path.drawdown[path.inspected])).all()
    assert not np.diff(path.control)[~path.inspected[1:]].any()
    long = md.sample_path(paper(md.Deterministic(500)), 1, horizon=40_000, steps=20_000, rng=0)
    assert long.drawdown.mean() == pytest.approx(2**2 / (2 * 3), rel=0.03)


def test_a_history_that_opens_with_a_loss():
    assert md.drawdowns([-20, 10]).tolist() == [20, 10]


@pytest.mark.parametrize(
    ("theta", "values", "policy"),
    [
        (
            4,
            [4.26467841e-6, 4.99286407e-6, 1.52454589e-5, 1.31792426e-3, 0.131013273, 0.418599766],
            [0, 0.32962522, 0.42311662, 0.43472534, 0.43478232, 1],
        ),
        (
            9,
            [6.57881078e-4, 6.74919839e-4, 8.55899840e-4, 8.11054372e-3, 0.186164967, 0.468798525],
            [0, 0.87304834, 1, 1, 1, 1],
        ),
    ],
)
def test_the_continuous_limit(theta, values, policy):
    limit, z = md.continuous_limit(paper(theta=theta)), [0, 0.25, 1, 3, 5, 6]
    np.testing.assert_allclose(limit.value(z), values, 1e-8)
    np.testing.assert_allclose(limit.policy(z), policy, atol=1e-8)


@pytest.mark.parametrize("changes", [{"bounds": (0.2, 1)}, {"cost_weight": 1}])
def test_the_continuous_limit_refuses_what_it_does_not_cover(changes):
    with pytest.raises(md.InputError):
        md.continuous_limit(paper(**changes))


@pytest.mark.parametrize("compare", [np.less, np.less_equal])
def test_full_cover_that_lands_exactly_on_the_policys_step(compare):
    problem = paper(md.Deterministic(0.5))

    def policy(z):
        return np.where(compare(z, 4), 0, 1.0)

    assert_simulated(problem, md.evaluate(problem, policy), 3.0, policy=policy)


def test_a_rule_that_starts_on_the_bound():
    """Its trace may round to a control just under the bound."""
    problem, rule = paper(), lambda z: np.clip(z / 20, 0, 1)
    drawn = md.simulate(problem, rule, start=2, paths=4000, rng=0)
    assert abs(md.evaluate(problem, rule).value(2) - drawn.mean) < 4 * drawn.standard_error
