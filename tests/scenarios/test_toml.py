import pytest
from cases import SCENARIO, paper

import mdpdraw as md


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_in_any_encoding(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(SCENARIO, encoding, newline="\r\n")
    assert md.read_scenario(tmp_path / "s.toml").problem == paper()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"poisson"', "\u201cpoisson\u201d", "Line 11 has curly quotes"),
        ("0.3", "0,3", "Line 2 has a decimal comma"),
        ("0.3", "30%", "Line 2 has a percentage"),
        ("sigma = 2", "sigma = 2\nbounds = [0,5, 1]", "line 9.*decimal comma"),
    ],
)
def test_a_mistyped_scenario(tmp_path, old, new, cause):
    (tmp_path / "s.toml").write_text(SCENARIO.replace(old, new), "utf-8")
    with pytest.raises(md.InputError, match=cause):
        md.read_scenario(tmp_path / "s.toml")
