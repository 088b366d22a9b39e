"""From a claims file to a page: init, bootstrap, report, and results as data and pictures."""

import html
import os
import re
import shutil
import subprocess
import tomllib

import attrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import CLAIMS, REAL, ROOT, SCENARIO, claims_problem, needs_real_data, on_claims, paper

import mdpdraw as md
from mdpdraw.cli import main
from mdpdraw.report import parts
from mdpdraw_plugins.excess_of_loss import ExcessOfLoss

PORTFOLIO = ROOT / "examples" / "portfolio"
AMOUNTS = np.random.default_rng(0).exponential(size=300)
NAME = '<script>alert("x")</script> & {{ 7 * 7 }}'


def test_a_resample_keeps_the_premium():
    """The reference is a treaty whose drift is the agreed premium less the resample's claims."""
    problem, (stream,) = on_claims(AMOUNTS), np.random.default_rng(5).spawn(1)
    drawn = stream.choice(AMOUNTS, stream.poisson(300))
    surplus = md.CompoundPoisson(drawn, 40 * len(drawn) / 300)
    loading = 1.2 * AMOUNTS.sum() / drawn.sum() - 1
    cover = surplus.proportional(loading=loading, reinsurer_loading=2)
    exact = md.evaluate(attrs.evolve(problem, surplus=surplus, controls=cover), 1).value(3)
    result = md.bootstrap(problem, 1, resamples=1, start=3, rng=5)
    assert result.values[0] == pytest.approx(exact, result.errors[0])


def test_two_rules_meet_the_same_resamples_on_any_workers():
    problem, counts = on_claims(AMOUNTS), []
    both = md.bootstrap(problem, 0.7, against=1, resamples=9, rng=1, progress=counts.append)
    alone = md.bootstrap(problem, 1, resamples=9, rng=1, n_jobs=2)
    np.testing.assert_array_equal(both.against, alone.values)
    np.testing.assert_array_equal(both.gains, alone.values - both.values)
    assert sum(counts) == 9


@needs_real_data
def test_the_danish_range():
    problem = attrs.evolve(
        claims_problem(CLAIMS["danish-proportional"]), threshold=200, cost_weight=0
    )
    values, shares = md.bootstrap(problem, 1, rng=0).values, np.array([0.05, 0.5, 0.95])
    found = (values[:, None] < [0.09, 3, 12]).mean(axis=0)
    assert (np.abs(found - shares) < 3 * np.sqrt(shares * (1 - shares) / len(values))).all()


@pytest.mark.parametrize("problem", [paper(), on_claims()], ids=["diffusion", "law"])
def test_only_observed_claims_are_resampled(problem):
    with pytest.raises(md.InputError, match="observed claims"):
        md.bootstrap(problem, 1)


@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize("dated", [True, False])
def test_init_scales_its_guesses(tmp_path, capsys, unit, dated):
    days = np.datetime64("2019-01-03") + 3 * np.arange(300)
    rows = (f"{day}," * dated + f"{x * unit}" for day, x in zip(days, AMOUNTS, strict=True))
    (file := tmp_path / 'März "1".csv').write_text("Date," * dated + "Loss\n" + "\n".join(rows))
    assert main(["init", str(file)]) == 0
    (tmp_path / "s.toml").write_text(text := capsys.readouterr().out, "utf-8")
    guessed = tomllib.loads("\n".join(line for line in text.splitlines() if "GUESS" in line))
    assert {"threshold", "discount_rate", "cost_weight", "loading", "start", "end"} < {*guessed}
    problem = md.read_scenario(tmp_path / "s.toml").problem
    assert md.long_run(problem, 1).breach_share == pytest.approx(0.1, 0.2)
    assert 0.05 < md.solve(problem, rtol=1e-2).policy(0) < 0.95


@needs_real_data
def test_init_on_the_danish_file(capsys):
    assert main(["init", str(REAL / "danishuni.csv")]) == 0
    settings = tomllib.loads(capsys.readouterr().out)
    assert (settings["threshold"], settings["cost_weight"]) == (200, 0.001)
    assert [str(settings["claims"][end]) for end in ("start", "end")] == [
        "1980-01-01",
        "1990-12-31",
    ]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    shutil.copytree(PORTFOLIO, folder := tmp_path_factory.mktemp("report") / "portfolio")
    text = re.sub(r"(?m)^name = .*", f"name = '{NAME}'", (folder / "proportional.toml").read_text())
    text = text[: text.index("[inspection]")] + '[inspection]\nkind = "poisson"\nrate = 4\n'
    (folder / "s.toml").write_text(text)
    assert main(["report", str(folder / "s.toml"), "--resamples", "8"]) == 0
    return folder / "s.html"


def test_the_page(page):
    text = page.read_text(encoding="utf-8")
    assert len(re.findall("<h2>", text)) == 9
    assert "could not be computed" not in text
    assert "<script" not in text
    assert NAME in html.unescape(text)
    assert not re.search(r'(src|href)="(?!data:)', text)
    share = md.solve(md.read_scenario(page.with_suffix(".toml")).problem).policy(0)
    assert re.search(rf"<h2>The decision</h2>\s*<p>At a drawdown of 0, keep {share:.0%} of", text)


def test_the_page_fits_a_phone_in_a_browser(page, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if browser is None:
        pytest.skip("no Chromium is on the PATH")
    (tmp_path / "frame.html").write_text(
        f'<iframe width="360" srcdoc="{html.escape(page.read_text(encoding="utf-8"))}" onload="'
        "const d = this.contentDocument, e = d.documentElement; document.title = ["
        "e.scrollWidth <= e.clientWidth, [...d.images].filter(i => i.naturalWidth).length,"
        ' d.scripts.length].join()"></iframe>',
        encoding="utf-8",
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    shown = subprocess.run(
        [*command, (tmp_path / "frame.html").as_uri()], capture_output=True, timeout=120
    )
    assert b"<title>true,4,0</title>" in shown.stdout


def test_a_part_that_fails_says_why_and_bad_input_keeps_the_old_page(tmp_path, monkeypatch):
    def broken(*_, **__):
        raise md.MdpdrawError("out of luck")

    monkeypatch.setattr(parts, "frontier", broken)
    (file := tmp_path / "s.toml").write_text(SCENARIO)
    assert main(["report", str(file)]) == 0
    text = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert text.count("<h2>") == 6
    assert text.count("could not be computed: out of luck") == text.count("could not be") == 1
    file.write_text(SCENARIO.replace("0.3", "-1"))
    assert main(["report", str(file)]) == 2
    assert (tmp_path / "s.html").read_text(encoding="utf-8") == text


def test_results_as_data():
    solution = md.solve(paper())
    frame = solution.table(at=[0, 4]).to_pandas()
    assert frame.to_dict("list") == {
        "z": [0, 4],
        "value": solution.value([0, 4]).tolist(),
        "policy": solution.policy([0, 4]).tolist(),
    }
    claims = md.Claims([1, 2], ["2021-01-01", "2021-06-01"], source="<b>").within(2021, 2021)
    small = on_claims(claims, None, threshold=3)
    results = [
        solution, claims, md.Failure("<b>"), md.continuous_limit(paper()), md.long_run(paper(), 1),
        md.simulate(paper(), 1, paths=9), md.sample_path(paper(), 1, horizon=1),
        md.backtest(small, 1, claims, paths=9), md.bootstrap(small, 1, resamples=2, rng=0),
    ]  # fmt: skip
    for result in results:
        assert "<td>" in result._repr_html_()
        assert "<b>" not in result._repr_html_()


def test_a_retention_is_drawn_in_money_also_from_a_file(tmp_path):
    cover = ExcessOfLoss(1000 * AMOUNTS, claim_rate=2, loading=1.5, reinsurer_loading=2)
    solutions = [
        md.solve(paper(md.Poisson(1), controls=cover, threshold=d), rtol=1e-3) for d in (4e3, 5e3)
    ]
    md.save(solutions[0], tmp_path / "s.json")
    values, controls = md.plot([md.load(tmp_path / "s.json"), solutions[1]], label=["a", "b"], lw=3)
    assert "money" in controls.get_ylabel()
    assert controls.lines[0].get_ydata()[0] == pytest.approx(
        cover.retention(solutions[0].policy(0)), 1e-3
    )
    assert [text.get_text() for text in values.get_legend().texts] == ["a", "b"]
    assert values.lines[0].get_linewidth() == 3
    plt.close("all")


def test_an_axis_is_logarithmic_only_where_that_helps_and_weights_are_shown():
    assert md.plot(md.solve(paper(threshold=0.5)))[0].get_yscale() == "linear"
    (ax,) = md.plot(md.frontier(paper(), [0.003, 0.07], rtol=1e-3))
    assert {"0.003", "0.07"} <= {text.get_text() for text in ax.texts}
    plt.close("all")
