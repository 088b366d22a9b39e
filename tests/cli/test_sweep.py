import json

import pytest
from cases import REFERENCE, SCENARIO

from mdpdraw.analysis import sweeps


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
