import sys

import pytest
from cases import SCENARIO

from mdpdraw.cli import main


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
