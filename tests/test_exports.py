"""Files as people export them: each is read rightly, or with a notice, or refused by its cause."""

import bz2
import datetime as dt
import gzip
import zipfile
from zoneinfo import ZoneInfo

import attrs
import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import SCENARIO, paper
from scipy import stats

import mdpdraw as md
from mdpdraw.files import sources
from mdpdraw_plugins.excess_of_loss import ExcessOfLoss

PLAIN = "Date,Loss\n2021-01-15,100\n2021-02-15,250\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        content = text if isinstance(text, bytes) else text.replace(" / ", "\n").encode()
        (tmp_path / "claims.csv").write_bytes(content)
        return md.read_claims(tmp_path / "claims.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Year,Claim,Loss / 2020,A,100 / 2020,Total,100 / 2021,B,250 / 2021,C,70 / 2021,Total,320",
        "Claim,Loss / Total,420 / A,100 / B,250 / C,70",
        "Claim,Loss / A,100 / B,250 / C,70 / Average,140",
        "Claim,Loss / A,100 / B,250 / C,70 / Total,420 / Mean,140 / Max,250",
        "Claim,Loss / Total 2020,100 / A,100 / Total 2021,320 / B,250 / C,70",
        "Fall;Schaden / A;100 / Zwischensumme;100 / B;250 / C;70 / Zwischensumme;320 / Gesamt;420",
        "Claim,Loss / A,100 / B,250 / Fire total,350 / C,70 / Water total,70 / Grand Total,420",
        "Claim,Loss / A,100 / B,250 / Carried forward,350 / Brought forward,350 / C,70",
        "Claim,Loss / A,100 / B,250 / C,70 / Gesamtergebnis,420 / Std dev,96.44",
        "Vahinko;Korvaus / A;100 / B;250 / C;70 / Yhteensä;420",
        "Date,Note,Loss / 2021-01-15,a,100 / 2021-02-15,b,250 / 2021-03-15,c,70 / Total,,420",
    ],
)
def test_rows_that_sum_up(read, text):
    with pytest.raises(md.InputError, match=r"line \d.*totals row"):
        read(text)
    with pytest.warns(md.InputWarning, match="skipped"):
        assert read(text, skip_invalid=True).amounts.tolist() == [100, 250, 70]


def test_subtotals_in_any_language(read):
    with pytest.raises(md.InputError, match="totals row"):
        read("x,Loss / a,11 / b,25 / jami,36 / c,7 / d,40 / e,2 / jami,49")


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Nr;Datum;Schaden / 1;15.01.2021;1.200,- / 2;16.02.2021;350,-", [1200, 350]),
        ("Lauf;Wert / 7;1'200.\u2013 / 8;350.\u2013", [1200, 350]),
        ("ClaimID,Date,Paid / 2017,2021-01-15,5 / 2003,2021-01-16,9", [5, 9]),
        ("Datum;Schaden / 15.01.2021;1,2 MIO / 16.01.2021;350000", [1_200_000, 350_000]),
        ("Claim,Paid to date / A,41000 / B,45200", [41000, 45200]),
        ("Loss / 5 / 5 / 10 / 2 / 2 / 4", [5, 5, 10, 2, 2, 4]),
        ("Date;Loss / 2021-01-15;100k / 2021-01-16;$1.5M", [1e5, 1.5e6]),
        ("Date;Loss / 2021-01-15;CHF 1'200.50 / 2021-01-16;Fr. 350", [1200.5, 350]),
        ("Date,Loss,Handler / 2021-01-15,100,BOB / 2021-02-15,250,RON", [100, 250]),
        ("Cause,Loss / fire,100 / flood,250 / Total loss,352", [100, 250, 352]),
        ("Kind,Loss / Partial,100 / Total,250 / Partial,70", [100, 250, 70]),
        ('"Year" "Loss" / "1" 2020 100 / "2" 2021 250', [100, 250]),
        (",Date,Loss / 0,2021-01-15,100 / 1,2021-02-15,250", [100, 250]),
        ('Date,Loss / 2021-01-15,"$1,200.00" / 2021-01-16,$-', [1200, 0]),
        ("Date,Loss / 2021-01-15,EUR 100 / 2021-01-16,€200", [100, 200]),
        ("Datum;Škoda / 15.1.2021;1 200 Kč / 16.1.2021;350 CZK", [1200, 350]),
        ("Loss / Fr. 100 / Fr. 250.50", [100, 250.5]),
        ('Date,Loss / 2021-01-15,"₹1,20,000.50" / 2021-01-16,₹35', [120_000.5, 35]),
        ("Data;Valor / 15/01/2021;R$ 1.200,50 / 16/01/2021;R$ 35,00", [1200.5, 35]),
        ("Date,Loss / ,EUR / 2021-01-15,100 / 2021-01-16,250", [100, 250]),
        ("Date,Loss / dd/mm/yyyy,(kEUR) / 15/01/2021,100 / 16/01/2021,250", [100, 250]),
        (gzip.compress(PLAIN.encode(), mtime=0), [100, 250]),
        (bz2.compress(PLAIN.encode("utf-16")), [100, 250]),
    ],
)
def test_amounts(read, text, amounts):
    assert read(text).amounts.tolist() == amounts


@pytest.mark.parametrize(
    "cells",
    [
        ("15. März 2021", "3. Okt. 2021"),
        ("15. Mrz 2021", "3. Okt 2021"),
        ("15 mars 2021", "dim. 3 oct. 2021"),
        ("15 de marzo de 2021", "3 de octubre de 2021"),
        ("15 марта 2021 \u0433.", "3 октября 2021 \u0433."),
        ("2021. március 15.", "2021. október 3."),
        ("2021年3月15日", "2021年10月3日"),
        ("15MAR2021", "03OCT2021:10:30:00"),
        ("15mar2021 08:00:00", "3oct2021"),
        ("44270", "44472.5"),
    ],
)
def test_days(read, cells):
    claims = read(f"Date;Loss / {cells[0]};100 / {cells[1]};250")
    assert claims.dates.astype(str).tolist() == ["2021-03-15", "2021-10-03"]


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        (("1972.0", "1973.0"), 2),
        (("2021-01", "2021-03"), 0.25),
        (("2021m1", "2021m6"), 0.5),
        (("Jan 2021", "Dec 2021"), 1),
    ],
)
def test_years_and_months_have_whole_windows(read, cells, years):
    claims = read(f"When,Loss / {cells[0]},100 / {cells[1]},250")
    with pytest.warns(md.InputWarning, match="inferred"):
        assert claims.years == years


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,Loss / 2021-01-15,1.200 € / 2021-01-16,350 €", "decimal"),
        ("Date,Loss / unknown,tbc / 2021-03-15,250 / 2021-04-15,70", "line 2"),
        ("Date,Loss / 2021-01-15,(300.00) / 2021-01-16,5", "negative"),
        ("Date,Loss / 2021-01-15,300- / 2021-01-16,5", "negative"),
        ("Date,Loss / 2021-01-15,100 / 2021-01-16,250 / Total,,350", "line 4"),
        ("Date,Loss,Note / 2021-01-15,100,a / 2021-01-16,250,b / Total,,350", "totals row"),
        ("Pos;Datum;Schaden / 1;15.01.2021;ca. 1200 / 2;16.02.2021;ca. 350 bis 400", "line 3"),
        ("Date;Loss / 3 listopada 2021;1 / 4 listopada 2021;2", "language"),
        ("Date;Loss / 2021-01-15;50p / 2021-02-15;£2", "one currency"),
        ("Date;Loss / 2021-01-15;5 bil / 2021-02-15;2", "line 2"),
        ("Date,Loss / #N/A,#N/A / 2021-01-15,100 / 2021-02-15,250", "line 2"),
        ("<html><table><tr><td>1</td></tr></table></html>", "HTML"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "unpacked"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(md.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Date,Loss / week 3,100 / week 7,250", "without dates"),
        ("Date,Loss / 2021Q1,100 / 2021Q2,250", "without dates"),
        ("Year,Loss / 1987.5,100 / 1988.1,250", "without dates"),
        ("Year,Loss / 2008/09,100 / 2009/10,250", "without dates"),
        ("Date,Currency,Loss / 2021-01-15,EUR,100 / 2021-02-15,JPY,25000", "currencies"),
        ("Claim,Date,Loss / C17,2021-01-15,100 / C17,2021-01-15,100", "same id"),
    ],
)
def test_notices(read, text, notice):
    with pytest.warns(md.InputWarning, match=notice):
        assert len(read(text)) == 2


def test_the_summary_says_what_was_decided(read):
    summary = read("Nr;Datum;Schaden / 1;15.01.2021;1.200,50 €").within(2021, 2021).summary()
    for decision in "'Datum' and 'Schaden'", "day/month/year", "',' as the decimal mark", "in €":
        assert decision in summary


def test_archives_and_their_limit(tmp_path, read, monkeypatch):
    with zipfile.ZipFile(tmp_path / "c.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/claims.csv", PLAIN + " " * 10**6)
    with pytest.raises(md.InputError, match="unpacks"), monkeypatch.context() as patch:  # noqa: PT012
        patch.setattr(sources, "MAX_BYTES", 10**5)
        md.read_claims(tmp_path / "c.zip")
    assert md.read_claims(tmp_path / "c.zip").amounts.tolist() == [100, 250]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "c.xlsx"
    book.active.append(["Prepared for the board"])
    sheet = book.create_sheet("Claims")
    for row in ["Date", "Loss"], [dt.date(2021, 1, 15), 100], [dt.date(2021, 2, 15), 250]:
        sheet.append(row)
    sheet.row_dimensions[2].hidden = True
    book.save(path)
    with pytest.warns(md.InputWarning, match="hidden.*line 2"):
        assert len(md.read_claims(path)) == 2
    with pytest.raises(md.InputError, match=r"\['Date', 'Loss'\]"):
        md.read_claims(path, amount="Los")
    sheet.append(["#REF!", "#REF!"])
    book.save(path)
    with pytest.raises(md.InputError, match=r"line 4.*#REF!"):
        md.read_claims(path)
    sheet["Z1048576"] = "x"
    book.save(path)
    with pytest.raises(md.InputError, match="Z1048576"):
        md.read_claims(path)


def test_arrays():
    night = dt.datetime(2021, 1, 1, 0, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    for dates in [night], pd.Series([night]), [night.isoformat()]:
        assert md.Claims([1], dates).dates.astype(str).tolist() == ["2021-01-01"]
    monthly = md.Claims([1, 2], pd.period_range("2021-01", periods=2, freq="M"))
    assert monthly.within(2021, "2021-06").years == 0.5
    assert attrs.evolve(monthly.within(2021, 2021), source="x").years == 1
    with pytest.warns(md.InputWarning, match="only their year"):
        md.Claims([1, 2], [2020, 2021]).within("2020-07-01", "2021-06-30")
    assert hash(md.solve(paper())) == hash(md.solve(paper()))


TERMS = {"loading": 0.2, "reinsurer_loading": 0.3, "claim_rate": 1}


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: md.Claims(np.ma.masked_equal([100, 9999, 250], 9999)), "masked"),
        (lambda: md.Claims([1, 2], [2019, dt.date(2020, 3, 1)]), "mix"),
        (lambda: ExcessOfLoss(stats.invweibull(0.4), max_retention=3, **TERMS), "infinite mean"),
        (lambda: ExcessOfLoss(stats.lomax(0.9), **TERMS), "infinite mean"),
        (lambda: md.calibrate(stats.lomax(0.9), **TERMS), "infinite mean"),
    ],
)
def test_refused_arguments(attempt, cause):
    with pytest.raises(md.InputError, match=cause):
        attempt()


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
