import html
import os
import re
import shutil
import subprocess

import attrs
import pytest
from cases import ROOT, SCENARIO, write_claims, yearly_claims

import mdpdraw as md
from mdpdraw.cli import main
from mdpdraw.report import robustness

PORTFOLIO = ROOT / "examples" / "portfolio"
NAME = '<script>alert("x")</script> & {{ 7 * 7 }}'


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
    assert len(re.findall("<h2>", text)) == 10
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
    assert b"<title>true,5,0</title>" in shown.stdout


def test_a_part_that_fails_says_why_and_bad_input_keeps_the_old_page(tmp_path, monkeypatch):
    def broken(*_, **__):
        raise md.MdpdrawError("out of luck")

    monkeypatch.setattr(robustness, "frontier_within", broken)
    (file := tmp_path / "s.toml").write_text(SCENARIO)
    assert main(["report", str(file)]) == 0
    text = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert text.count("<h2>") == 6
    assert text.count("could not be computed: out of luck") == text.count("could not be") == 1
    file.write_text(SCENARIO.replace("0.3", "-1"))
    assert main(["report", str(file)]) == 2
    assert (tmp_path / "s.html").read_text(encoding="utf-8") == text


def page_from_init(folder, capsys, claims, *options, edit=str):
    assert main(["init", str(claims), *map(str, options)]) == 0
    (file := folder / "s.toml").write_text(edit(capsys.readouterr().out))
    assert main(["report", str(file), "--resamples", "4"]) == 0
    text = html.unescape(file.with_suffix(".html").read_text(encoding="utf-8"))
    assert "could not be computed" not in text
    return text[text.index("<h1>") : text.index("<pre>")].split("<h2>")


def test_claims_and_quotes_become_the_page(tmp_path, capsys):
    (sheet := tmp_path / "q.csv").write_text(
        "Name,Treaty,Premium\n<b>A,900 xs 0.5,60\nB,900 xs 4,8"
    )
    claims = write_claims(
        tmp_path / "c.csv",
        attrs.evolve(own := yearly_claims([15, 20, 16, 21]), amounts=own.amounts + 0.5),
        "Y",
    )
    top, decision, quotes, *rest = page_from_init(tmp_path, capsys, claims, "--quotes", sheet)
    assert all(name in top for name in ("threshold", "loading", "cost_weight"))
    assert "under the smallest claim" in decision
    assert all(words in quotes for words in ("1-in-200", "held for ever", "no cover"))
    assert "<b>" not in (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "drawn within their periods" in "".join(rest)
    assert not re.search(r"sigma|\w\(\w+=", re.sub("base64,[^>]*", "", decision + "".join(rest)))


@pytest.mark.parametrize("steady", [False, True])
def test_a_file_that_contradicts_the_model_says_so_at_the_top(tmp_path, capsys, steady):
    claims = write_claims(tmp_path / "c.csv", yearly_claims([60, 140, 55, 150, 100, 45, 135]))
    top, *_ = page_from_init(
        tmp_path,
        capsys,
        claims,
        edit=lambda text: re.sub(r"(?m)^dispersion.*", "dispersion = 1", text) if steady else text,
    )
    assert ("contradicts the model" in top) == steady
