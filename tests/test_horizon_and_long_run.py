"""Finite horizons, the steady state, and the cost of single actions."""

import json

import attrs
import numpy as np
import pytest
from cases import (
    CLAIMS,
    EXTENSIONS,
    LAWS,
    SCENARIO,
    Z,
    claims_problem,
    extended_problem,
    needs_real_data,
    on_claims,
    paper,
)
from scipy import stats

import mdpdraw as md
from mdpdraw.analysis.simulation import next_gaps
from mdpdraw.cli import main
from mdpdraw.surplus.draws import walk_of

EXTENDED = {
    "penalty": md.Shortfall(cap=2),
    "inspection_above": {4: md.Poisson(8)},
    "cost_weight": 0.01,
}
PROBLEMS = {
    "brownian": paper(md.Poisson(1), theta=6, discount_rate=0.5),
    "brownian, extended": paper(LAWS["gamma"], theta=6, sigma=3, **EXTENDED),
    "jumps": on_claims(claim_rate=8, inspection=md.Poisson(1), threshold=5, discount_rate=0.5),
    "jumps, extended": on_claims(claim_rate=20, inspection=LAWS["gamma"], threshold=5, **EXTENDED),
}


@pytest.mark.parametrize("name", ["one-more", "eight-more"])
def test_reference_horizons(name):
    case = EXTENSIONS[name]
    stages = md.solve_horizon(extended_problem(case), inspections=case["inspections"])
    assert len(stages) == case["inspections"]
    np.testing.assert_allclose(stages[0].value(case["z"]), case["value"], case["accuracy"])


def test_the_last_stage_is_a_tail_of_the_drawdown():
    problem = paper(md.Deterministic(0.1))
    z, solution = np.linspace(0, 8, 33), md.evaluate(problem, 0.5, inspections=1)
    laws = (md.DrawdownDistribution(drift=1, volatility=1, start=x, time=0.1) for x in z)
    exact = (z > 5) + problem.discount * np.array([law.sf(5) for law in laws])
    np.testing.assert_allclose(solution.value(z), exact, solution.error_estimate)


def test_full_cover_is_safe_until_the_end():
    stages = md.solve_horizon(paper(md.Deterministic(1)), inspections=2, rtol=1e-4)
    assert [stage.value([2.9, 3.9]).astype(bool).tolist() for stage in stages] == [
        [False, True],
        [False, False],
    ]


@pytest.mark.parametrize("name", ["brownian", "jumps"])
def test_a_long_horizon_tends_to_solve(name):
    today, endless = md.solve_horizon(PROBLEMS[name], inspections=45)[0], md.solve(PROBLEMS[name])
    allowed = today.error_estimate + endless.error_estimate
    np.testing.assert_allclose(today.value(Z), endless.value(Z), allowed)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_horizon_against_simulation_and_evaluation(name):
    problem = PROBLEMS[name]
    stages = md.solve_horizon(problem, inspections=3)
    drawn = md.simulate(problem, stages, inspections=3, start=4.5, rng=0)
    assert abs(drawn.mean - stages[0].value(4.5)) < 3.5 * drawn.standard_error < 0.1 * drawn.mean
    attained = md.evaluate(problem, stages, inspections=3, rtol=3e-3)
    np.testing.assert_allclose(attained.value(Z), stages[0].value(Z), 5e-3)


def test_the_reference_steady_state():
    case = EXTENSIONS["long-run"]
    result = md.long_run(extended_problem(case), lambda z: np.where(z > 3, 1, 0.7))
    for name in "breach_share", "mean_control", "profit_rate":
        assert getattr(result, name) == pytest.approx(case[name], case["accuracy"])


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("b", [0.3, 0.4, 1])
def test_a_constant_has_the_law_of_ultimate_ruin_whatever_the_gaps(law, b):
    result, decay = md.long_run(paper(LAWS[law]), b), 2 * (4 * b - 1) / (2 * b) ** 2
    assert result.breach_share == pytest.approx(np.exp(-5 * decay), result.error_estimate, 0)
    np.testing.assert_allclose(result.cdf(Z), -np.expm1(-decay * Z), 0, result.cdf_error)
    assert result.profit_rate == pytest.approx(4 * b - 1)


class Hedged(md.ControlSpace):
    bounds = 0, 1

    def drift(self, b):
        return 1 + b

    def volatility(self, b):
        return b


def test_a_rule_that_never_lets_the_drawdown_grow():
    assert md.long_run(paper(controls=Hedged()), 0).breach_share == pytest.approx(0, abs=1e-200)


@pytest.mark.parametrize("law", ["poisson", "deterministic", "scipy"])
def test_the_ruin_probability_of_exponential_claims(law):
    result = md.long_run(on_claims(inspection=LAWS[law]), 1)
    assert result.breach_share == pytest.approx(np.exp(-15 / 6) / 1.2, result.error_estimate)
    np.testing.assert_allclose(result.cdf(Z), 1 - np.exp(-Z / 6) / 1.2, 0, result.cdf_error)


def test_the_drawdown_is_at_0_for_the_loadings_share_under_a_heavy_tail():
    result = md.long_run(on_claims(stats.lomax(1.8)), 1)
    assert result.cdf(0) == pytest.approx(1 / 6, abs=1e-3)


@needs_real_data
@pytest.mark.parametrize(("b", "share"), [(1, 0.096864), (0.6, 0.062672)])
def test_the_danish_long_run(b, share):
    problem = attrs.evolve(claims_problem(CLAIMS["danish-proportional"]), threshold=200)
    result = md.long_run(problem, b)
    assert result.breach_share == pytest.approx(share, result.error_estimate + 1e-5)


@pytest.mark.parametrize("name", ["brownian, extended", "jumps, extended"])
def test_the_steady_state_of_an_optimal_rule_against_many_paths(name):
    problem = PROBLEMS[name]
    result = md.long_run(problem, solution := md.solve(problem))
    walk, rng, z = (
        walk_of(problem.surplus, problem.controls),
        np.random.default_rng(0),
        np.zeros(2000),
    )
    sums = np.zeros((4, len(z)))
    for step in range(500):
        b, gaps = solution.policy(z), next_gaps(problem, z, rng)
        sums += (step >= 250) * np.array([z > 5, b, gaps * problem.controls.drift(b), gaps]) / 250
        z = walk.move(z, b, gaps, rng)
    share, control, profit, time = sums
    for misses in (
        share - result.breach_share,
        control - result.mean_control,
        profit - result.profit_rate * time,
    ):
        assert abs(misses.mean()) < 3.5 * stats.sem(misses) < 0.02


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_least_action_value_is_the_value(name):
    problem = PROBLEMS[name]
    solution = md.solve(problem)
    value, allowed = solution.value(Z), 3 * solution.error_estimate
    np.testing.assert_allclose(
        md.action_values(problem, solution, Z, solution.policy(Z)), value, allowed
    )
    others = md.action_values(problem, solution, Z[:, None], np.linspace(0, 1, 6))
    assert (others >= value[:, None] * (1 - allowed)).all()


def test_action_values_in_a_horizon_and_of_another_problem():
    problem = PROBLEMS["brownian"]
    today, next_one = md.solve_horizon(problem, inspections=2)
    assert md.action_values(problem, next_one, 3.0, today.policy(3)) == pytest.approx(
        today.value(3)
    )
    foreign = md.solve(paper())
    exact = md.evaluate(problem, foreign).value(3)
    assert md.action_values(problem, foreign, 3.0, foreign.policy(3)) == pytest.approx(exact, 3e-6)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: md.solve_horizon(paper(), inspections=0), "inspections"),
        (lambda: md.solve_horizon(paper(), inspections=10**6), "2,000"),
        (lambda: md.simulate(paper(), [1, 1], inspections=3), "inspections=2"),
        (lambda: md.long_run(paper(), 0.25), "no steady state"),
        (lambda: md.long_run(on_claims(), lambda z: np.where(z > 40, 0.2, 1)), "no steady state"),
        (lambda: md.long_run(paper(md.ScipyLaw(stats.lomax(0.8))), 1), "infinite mean"),
        (lambda: md.action_values(paper(), md.solve(paper()), 1, 1.5), "between"),
    ],
)
def test_refusals(attempt, cause):
    with pytest.raises(md.InputError, match=cause):
        attempt()


def test_on_the_command_line(tmp_path, capsys):
    def run(*arguments):
        assert main([*arguments, str(file), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    (file := tmp_path / "s.toml").write_text(SCENARIO)
    assert run("long-run", "--retention=1")["breach_share"] == pytest.approx(np.exp(-7.5))
    file.write_text("inspections = 2\n" + SCENARIO)
    solved = run("solve", "--at=5", "--actions=1")
    assert solved["later"][0]["value"] < solved["value"] == pytest.approx(solved["cost at b = 1"])
    drawn = run("simulate", "--start=5")
    assert abs(drawn["mean"] - solved["value"][0]) < 3.5 * drawn["standard_error"]
    assert main(["solve", str(file)]) == 0
    for command in "frontier", "compare", "sweep", "long-run":
        assert main([command, str(file)]) == 2
        assert "inspections" in capsys.readouterr().err


def test_the_last_choice_leaps_from_the_least_risk_to_the_most():
    """It does so where a gap under full cover would end on the threshold."""
    (last,) = md.solve_horizon(paper(md.Deterministic(0.5), theta=6, bounds=(0.2, 1)), 1)
    assert last.policy([3.5 - 1e-4, 3.5 + 1e-4]).tolist() == [0.2, 1]
