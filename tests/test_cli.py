import csv
import json
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import REAL, REFERENCE, SCENARIO, needs_real_data, paper

import mdpdraw as md
from mdpdraw.analysis import sweeps
from mdpdraw.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command on a scenario's text, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(command, text, *options):
        (tmp_path / "s.toml").write_text(text)
        return main([command, "s.toml", *options]), *capsys.readouterr()

    return run


def test_solve_prints_a_summary_and_writes_files(run, tmp_path):
    status, out, err = run(
        "solve", SCENARIO, "--csv", "t.csv", "--plot", "p.png", "--save", "s.json"
    )
    assert (status, err) == (0, "")
    for expected in "4.83508e-05", "0.4475", "stops above a drawdown of 4.82", "0.005759":
        assert expected in out
    with open("t.csv") as file:
        values = [float(row["value"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(values, REFERENCE["paper-poisson-5-theta-4"]["value"], 2e-6)
    assert md.load("s.json").value(0) == values[0]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_nested_kinds_and_a_solver_table(run):
    text = """
        threshold = 5
        discount_rate = 0.3
        inspection = { kind = "scipy", name = "expon", parameters = { scale = 0.2 } }
        solver = { rtol = 1e-5, algorithm = { kind = "modified_policy_iteration", sweeps = 200 } }
        [controls]
        kind = "menu"
        levels = [1]
        controls = { kind = "proportional", eta = 3, theta = 4, sigma = 2 }
    """
    result = json.loads(run("solve", text, "--json", "--at", "4")[1])
    assert result["value"] == pytest.approx([REFERENCE["no-reinsurance"]["value"][4]], rel=1e-5)
    assert (result["z"], result["policy"]) == ([4], [1])


@needs_real_data
def test_the_real_case_from_its_files(run):
    text = f"""
        threshold = 150
        discount_rate = 0.05
        claims = {{ file = '{REAL / "danishuni.csv"}', start = 1980-01-01, end = 1990-12-31 }}
        controls = {{ kind = "proportional", loading = 0.2, reinsurer_loading = 0.3 }}
        inspection = {{ kind = "empirical", file = '{REAL / "fomc_surprises_jk.csv"}' }}
    """
    _, out, err = run("solve", text, "--json")
    np.testing.assert_allclose(json.loads(out)["value"], REFERENCE["danish-fomc"]["value"], 1.1e-5)
    assert "sigma rests on it" in out
    assert "repeated dates" in err


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("threshold", "treshold", [], "Did you mean 'threshold'"),
        ("sigma", "sigam", [], "Did you mean 'sigma'"),
        ("poisson", "poison", [], "Did you mean 'poisson'"),
        ("rate = 5", "", [], "rate must be given"),
        ("rate = 5", "rate = 'five'", [], "rate must be a finite number"),
        ("rate = 5", "rate = ", [], "not valid TOML"),
        ("rate = 5", "rate = [1, 5]", [], "mdpdraw sweep"),
        ("", "", ["--jobs", "0"], "--jobs"),
        ("", "", ["--at", "-1"], "--at"),
        ("", "", ["--csv", "missing/t.csv"], "cannot write"),
        ("", "", ["--save", "s.toml"], "cannot write"),
        ("", "", ["--plot", "p.doc"], ".png"),
    ],
)
def test_bad_input_exits_with_2(run, old, new, options, message):
    status, out, err = run("solve", SCENARIO.replace(old, new), *options)
    assert (status, out) == (2, "")
    assert message in err


def test_other_failures_exit_with_1(run, monkeypatch):
    status, out, err = run("solve", SCENARIO + "[solver]\nmax_iterations = 1")
    assert (status, out) == (1, "")
    assert "cap" in err
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, err = run("solve", SCENARIO, "--plot", "p.png")
    assert status == 1
    assert 'pip install ".[plot]"' in err


def test_a_capped_retention_is_not_called_no_reinsurance(run):
    out = run("solve", SCENARIO.replace("theta = 4", "theta = 9\nbounds = [0, 0.95]"))[1]
    assert "no reinsurance" not in out
    assert "against the most profitable control, 0.95" in out


def test_no_output_replaces_a_file_that_is_read(run, tmp_path):
    (tmp_path / "days.csv").write_text(days := "2021-01-05\n2021-03-05\n")
    text = SCENARIO.replace('"poisson"\nrate = 5', '"empirical"\nfile = "days.csv"')
    for command in "solve", "sweep":
        assert run(command, text, "--csv", "days.csv")[0] == 2
    assert (tmp_path / "days.csv").read_text() == days


def test_simulate(run):
    result = json.loads(run("simulate", SCENARIO, "--start", "5", "--paths", "9000", "--json")[1])
    assert result["mean"] == pytest.approx(0.868279547, abs=3 * result["standard_error"])


def test_an_interrupted_sweep_resumes(run, monkeypatch, tmp_path):
    text = SCENARIO.replace("theta = 4", "theta = [6, 9]").replace("rate = 5", "rate = [1, 5]")
    attempt, calls = sweeps._attempt, []

    def interrupted_once(*task):
        calls.append(task[0])
        if len(calls) == 3:
            raise KeyboardInterrupt
        return attempt(*task)

    monkeypatch.setattr(sweeps, "_attempt", interrupted_once)
    assert run("sweep", text)[0] == 1
    with (tmp_path / "s.toml.journal").open("a") as journal:
        journal.write('\n["cut sho')
    status, out, _ = run("sweep", text, "--json")
    assert (status, calls) == (0, [0, 1, 2, 2, 3])
    for row in json.loads(out):
        case = REFERENCE[f"paper-poisson-{row['inspection.rate']}-theta-{row['controls.theta']}"]
        assert row["value"] == pytest.approx(case["value"][0], rel=2e-6)
    assert not (tmp_path / "s.toml.journal").exists()


def test_a_sweep_reports_a_bad_value_and_keeps_the_rest(run):
    status, out, err = run("sweep", SCENARIO.replace("theta = 4", "theta = [2, 9]"))
    assert status == 1
    assert "never lose money" in out
    assert "0.00567394" in out
    assert "1 of 2" in err


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise RuntimeError('boom')", "broken: RuntimeError: boom"),
        ("Law = dict", "not a subclass"),
    ],
)
def test_broken_and_clashing_plugins_break_nothing_else(
    run, tmp_path, monkeypatch, capsys, body, message
):
    for name in "one", "two":
        (info := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        points = "twin = mdpdraw:Poisson\npoisson = faulty:Law\n" + f"{name} = faulty:Law\n"
        (info / "entry_points.txt").write_text("[mdpdraw.inspection]\n" + points)
    (tmp_path / "faulty.py").write_text(body)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "faulty", raising=False)
    for kind in "poisson", "two:twin":
        assert run("solve", SCENARIO.replace("poisson", kind), "--json")[0] == 0
    assert "'one:twin' or 'two:twin'" in run("solve", SCENARIO.replace("poisson", "twin"))[2]
    assert message in run("solve", SCENARIO.replace("poisson", "one"))[2]
    assert main(["plugins"]) == 0
    listing = capsys.readouterr().out
    assert message in listing
    assert "clashes" in listing


def test_the_plot_marks_the_threshold_and_leaves_jumps_open():
    values, controls = md.plot(md.solve(paper(md.Deterministic(1))), label=r"$\x$")
    assert values.get_yscale() == "log"
    for ax, jump in (values, 0.9), (controls, 0.2):
        curve, mark = ax.lines
        assert np.nanmax(np.abs(np.diff(curve.get_ydata()))) < jump
        assert mark.get_xdata()[0] == 5
        assert ax.get_xlabel()
        assert ax.get_ylabel()
    values.figure.canvas.draw()  # the label would fail here if it were read as mathematics
    ax = plt.subplots()[1]
    assert md.plot(md.continuous_limit(paper()), ax=ax) is ax
    plt.close("all")


def test_importing_loads_nothing_optional():
    heavy = "{'matplotlib', 'dask', 'python_calamine', 'scipy.stats', 'mdpdraw_plugins'}"
    code = f"import sys, mdpdraw; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
