import os
import re
import tomllib

import numpy as np
import pytest
from cases import (
    AMOUNTS,
    REAL,
    needs_real_data,
)

import mdpdraw as md
from mdpdraw.cli import main


@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize("dated", [True, False])
def test_init_scales_its_guesses(tmp_path, capsys, unit, dated):
    days = np.datetime64("2019-01-03") + 3 * np.arange(300)
    rows = (f"{day}," * dated + f"{x * unit}" for day, x in zip(days, AMOUNTS, strict=True))
    (file := tmp_path / 'März "1".csv').write_text("Date," * dated + "Loss\n" + "\n".join(rows))
    assert main(["init", str(file)]) == 0
    (tmp_path / "s.toml").write_text(text := capsys.readouterr().out, "utf-8")
    guessed = re.findall(r"(?m)^(\w+) = .*GUESS", text)
    assert {"threshold", "discount_rate", "cost_weight", "loading", "start", "end"} < {*guessed}
    problem = md.read_scenario(tmp_path / "s.toml").problem
    assert md.long_run(problem, 0).breach_share == pytest.approx(0.1, 0.2)
    assert md.solve(problem, rtol=1e-2).policy(0) > 0


@needs_real_data
def test_init_on_the_danish_file(capsys):
    assert main(["init", str(REAL / "danishuni.csv")]) == 0
    settings = tomllib.loads(capsys.readouterr().out)
    assert (settings["term"], settings["claims"]["dispersion"]) == (4, 4.93)
    assert settings["claims"]["tail"]["maximum"] > 263
    assert [str(settings["claims"][end]) for end in ("start", "end")] == [
        "1980-01-01",
        "1990-12-31",
    ]


def test_init_writes_ascii_or_refuses(tmp_path, capsys):
    rows = "".join(f"2021-{1 + k % 12:02}-15,{k + 1}\n" for k in range(60))
    for name, status in ("事故.csv", 0), (os.fsdecode(b"\xff.csv"), 2):
        (tmp_path / name).write_text("事故日,金額\n" + rows, "utf-8")
        assert main(["init", str(tmp_path / name)]) == status
    (tmp_path / "s.toml").write_text(capsys.readouterr().out, "ascii")
    assert len(md.read_scenario(tmp_path / "s.toml").claims) == 60
