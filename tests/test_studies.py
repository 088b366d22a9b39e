"""compare, sweep, frontier and backtest."""

import csv
import os
import threading
import time

import attrs
import numpy as np
import pytest
from cases import ALGORITHMS, REFERENCE, SCENARIO, Z, paper
from joblib import parallel_config

import mdpdraw as md
from mdpdraw.cli import main


class Faulty(md.InspectionLaw):
    def __init__(self, fault):
        self.fault = fault

    def quantile(self, p):
        return self.fault()


def test_compare_measures_true_errors_and_keeps_failures(tmp_path):
    grid = md.TrapezoidGrid(cells=400, upper=40, controls=21)
    solvers = {
        "=1+1": md.BellmanSolver(algorithm=ALGORITHMS[1]),
        "<b>": md.BellmanSolver(discretization=grid),
        "capped": md.BellmanSolver(max_iterations=2),
        "refused": md.BellmanSolver(discretization=attrs.evolve(grid, upper=1)),
    }
    table = md.compare(paper(), solvers)
    best, coarse, capped, refused = table
    assert best["error"] < best["error_estimate"] < 1e-6
    at_zero = 5.583525188e-5 / REFERENCE["paper-poisson-5-theta-4"]["value"][0] - 1
    assert at_zero <= coarse["error"] * 1.001 < 2 * at_zero
    assert coarse["applications"] == coarse["iterations"] > 100
    assert "cap" in capped["status"]
    assert "upper" in refused["status"]
    table.to_csv(tmp_path / "table.csv")
    with (tmp_path / "table.csv").open() as file:
        assert next(csv.DictReader(file))["solver"] == "'=1+1"
    assert "<b>" not in table._repr_html_()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_sweep_keeps_its_order_and_survives_a_failure(n_jobs):
    problems = [paper(theta=9), paper(Faulty(lambda: 1 / 0)), paper(theta=6)]
    first, failed, last = results = md.sweep(problems, n_jobs=n_jobs)
    assert "ZeroDivisionError" in failed.message
    for solution, theta in (first, 9), (last, 6):
        expected = REFERENCE[f"paper-poisson-5-theta-{theta}"]["value"][0]
        assert solution.value(0) == pytest.approx(expected, rel=1e-6)
    statuses = [row["status"] for row in md.tabulate(results, at=[0, 5])]
    assert statuses == 2 * ["solved"] + 2 * [failed.message] + 2 * ["solved"]


@pytest.mark.parametrize("fault", [lambda: os._exit(1), threading.Lock()], ids=["dies", "stays"])
def test_a_sweep_survives_a_problem_that_breaks_the_pool(fault):
    results = md.sweep([paper(theta=9), paper(Faulty(fault)), paper(theta=6)], n_jobs=2)
    assert [type(result) for result in results] == [md.Solution, md.Failure, md.Solution]


def test_a_sweep_on_a_dask_cluster_that_loses_a_worker(tmp_path, capsys):
    from distributed import Client, LocalCluster

    class Fatal(md.InspectionLaw):
        """Ends the first worker that meets it."""

        def quantile(self, p):
            if not (tmp_path / "ended").exists():
                (tmp_path / "ended").touch()
                time.sleep(0.2)
                os._exit(1)
            return np.ones_like(p)

    problems = [paper(theta=theta) for theta in np.linspace(5, 9, 8)]
    problems.insert(4, paper(Fatal()))
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **settings
    ) as cluster:
        with Client(cluster), parallel_config(backend="dask"):
            results = md.sweep(problems, n_jobs=-1)
        (tmp_path / "s.toml").write_text(SCENARIO.replace("theta = 4", "theta = [6, 9]"))
        assert (
            main(["sweep", str(tmp_path / "s.toml"), "--scheduler", cluster.scheduler_address]) == 0
        )
    assert "0.00338333" in capsys.readouterr().out
    assert (tmp_path / "ended").exists()
    for result, problem in zip(results, problems, strict=True):
        np.testing.assert_allclose(result.value(Z), md.solve(problem).value(Z), 1e-9)


def test_the_frontier_splits_the_priced_value_and_beats_constants():
    table = md.frontier(paper(), [0, 1e-4, 0.01, 100], start=4)
    optimal = [row for row in table if row["rule"] == "optimal"]
    breaches, profit = np.array([[row["breaches"], row["profit_given_up"]] for row in optimal]).T
    assert breaches[0] == pytest.approx(REFERENCE["paper-poisson-5-theta-4"]["value"][4], 2e-6)
    assert breaches[2] + 0.01 * profit[2] == pytest.approx(REFERENCE["priced"]["value"][4], 2e-6)
    assert (np.diff(breaches) > 0).all()
    assert (np.diff(profit) < 0).all()
    assert profit[3] == 0
    for row in table.rows[4:]:
        assert row["profit_given_up"] == pytest.approx(4 * (1 - row["control"]) / 0.3)
        assert row["breaches"] + 0.01 * row["profit_given_up"] > breaches[2] + 0.01 * profit[2]


def portfolio(claims, threshold, interval=0.5):
    cover = md.calibrate(claims, loading=0.2, reinsurer_loading=0.3)
    return paper(md.Deterministic(interval), controls=cover, threshold=threshold, discount_rate=1)


def test_a_replay_worked_by_hand():
    claims = md.Claims([20, 10], ["2020-01-01", "2023-07-01"]).within(2020, 2023)  # four years
    result = md.backtest(portfolio(claims, 5), 0.5, claims, inspections=[1, 2, 3], paths=10, rng=0)
    income = 7.5 * (1.2 - 1.3 * 0.5)
    path, noon = result.history, 0.5 / 365.25
    expected = [0, 10 - income * (1 - noon), 10 - income * (2 - noon), 0]
    np.testing.assert_allclose(path.drawdown[path.inspected], expected, atol=1e-12)
    assert path.breached.sum() == 1
    assert path.surplus[-1] == pytest.approx(4 * income - 15)


def test_resampling_matches_the_exact_tail_of_exponential_claims():
    # In the long run the drawdown is an M/M/1 queue's workload: P(> d) = rho exp(-(1 - rho) d).
    sizes = -np.log((np.arange(100) + 0.5) / 100)
    claims = md.Claims(sizes / sizes.mean()).within(2020, 2020)
    problem = portfolio(claims, 3, interval=2)
    result = md.backtest(problem, 1, claims, paths=20_000, rng=0)
    exact = np.exp(-3 / 6) / 1.2 * problem.discount / (1 - problem.discount)
    assert result.resampled.mean == pytest.approx(exact, rel=0.04)
    assert result.diffusion == pytest.approx(md.evaluate(problem, 1).value(0), rel=1e-4)
    assert result.history is None
