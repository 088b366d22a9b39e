import csv

import attrs
from cases import ALGORITHMS, REFERENCE, paper

import mdpdraw as md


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
