import datetime as dt

import numpy as np
import openpyxl
import pytest
from cases import REAL, REFERENCE, assert_matches, needs_real_data, paper
from scipy import stats

import mdpdraw as md

CLEAN = "Date,Loss,Région\n2021-04-03,1250.5,é\n2021-04-25,20,b\n2021-04-25,3.25,c\n"
LOADINGS = {"loading": 0.2, "reinsurer_loading": 0.3}
VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "thousands": CLEAN.replace("1250.5", '"1,250.50"'),
    "european thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "currency": CLEAN.replace("1250.5", "€ 1 250.5"),
    "title": "Fire claims 2021\nExported:,2022-01-05\n\n" + CLEAN,
    "padded title": "Fire claims,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "header case": CLEAN.replace("Date,Loss", " DATE , loss "),
    "day first": CLEAN.replace("2021-04-03", "03/04/2021").replace("2021-04-25", "25/04/2021"),
    "month first": CLEAN.replace("2021-04-03", "4/3/2021").replace("2021-04-25", "4/25/2021"),
    "named": CLEAN.replace("2021-04-03", "3 April 2021").replace("2021-04-25", '"Apr 25th, 2021"'),
    "times": CLEAN.replace("-03,", "-03T23:59:00+01:00,").replace("-25,", "-25 9:30 AM,"),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "input.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def assert_clean(claims):
    assert claims.amounts.tolist() == [1250.5, 20, 3.25]
    assert claims.dates.astype(str).tolist() == ["2021-04-03", "2021-04-25", "2021-04-25"]


@pytest.mark.parametrize("names", [{"amount": "Loss", "date": "Date"}, {}], ids=["named", "found"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_read_as_the_clean_file(file, variant, names):
    assert_clean(md.read_claims(file(VARIANTS[variant]), **names))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Claims")
    rows = [dt.date(2021, 4, 3), 1250.5], [dt.datetime(2021, 4, 25, 9), 20], ["2021-04-25", "3.25"]
    for row in ["Fire claims"], [], ["Date", "Loss"], *rows:
        sheet.append(row)
    book.save(tmp_path / "claims.xlsx")
    assert_clean(md.read_claims(tmp_path / "claims.xlsx", amount="loss", date="date"))
    sheet.append([dt.date(2021, 5, 1), "n/a"])
    book.save(tmp_path / "claims.xlsx")
    with pytest.raises(md.InputError, match="line 7"):
        md.read_claims(tmp_path / "claims.xlsx", sheet="Claims")


@pytest.mark.parametrize(
    "text",
    [
        "2021-04-03\n2021-04-25\n",
        "# Exported: 2022-01-06\nReview\n2021-04-03\n2021-04-25\n",
        "Saturday 3 April 2021\nSunday 25 April 2021\n",
        "when\n2021-04-25\n2021-04-03\n",
        "25 April 2021\n3 April 2021 10:15\n",
        "April 3, 2021\nApril 25, 2021\n",
        "03/04/2021\n25/04/2021\n",
        "Reviews\n\nday;who\n20210403;a\n20210425;b\n",
    ],
)
def test_schedules(file, text):
    assert md.read_schedule(file(text)).intervals * 365.25 == pytest.approx([22])


def test_a_repeated_day_is_one_inspection(file):
    with pytest.warns(md.InputWarning, match="repeated"):
        assert md.read_schedule(file(CLEAN), column="date") == md.Empirical([22 / 365.25])


def test_ambiguity_names_the_option_that_settles_it(file):
    path = file("03/04/2021\n05/06/2021\n")
    with pytest.raises(md.InputError, match="dayfirst"):
        md.read_schedule(path)
    assert md.read_schedule(path, dayfirst=True).mean() * 365.25 == pytest.approx(63)
    assert md.read_schedule(path, dayfirst=False).mean() * 365.25 == pytest.approx(63)
    for text in 'Date,Loss\n2021-01-01,"1,234"\n', "Date;Loss\n2021-01-01;1,234\n":
        with pytest.raises(md.InputError, match="decimal"):
            md.read_claims(file(text))
        assert md.read_claims(file(text), decimal=",").amounts == [1.234]
        assert md.read_claims(file(text), decimal=".").amounts == [1234]


@pytest.mark.parametrize("names", [{"amount": "Loss", "date": "Date"}, {}], ids=["named", "found"])
@pytest.mark.parametrize(
    "row",
    [
        "2021-02-30,5,a",
        "2021-05-01,,a",
        "2021-05-01,n/a,a",
        "2021-05-01,-5,a",
        "2021-05-01,inf,a",
        "2021-05-01,1,250.5,a",
        "Total,1273.75,",
        ",1273.75,",
        "2021-12-31,1273.75,Total",
    ],
)
def test_a_bad_row_is_refused_by_line_or_skipped_with_notice(file, row, names):
    path = file(CLEAN + row + "\n")
    with pytest.raises(md.InputError, match=r"input\.csv, line 5.*skip_invalid"):
        md.read_claims(path, **names)
    with pytest.warns(md.InputWarning, match="line 5"):
        assert_clean(md.read_claims(path, skip_invalid=True, **names))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"amount": "Los"}, "nearest is 'Loss'"),
        ("Date,Paid,Reserve\n2021-01-01,1.5,2.5\n", {}, "give amount"),
        ("Date,Loss\n", {"amount": "Loss", "date": "Date"}, "no rows"),
        ("", {}, "empty"),
        (CLEAN.replace(",é", ',"é'), {}, "quotes"),
        (CLEAN.replace(",20,", ",$20,").replace("3.25", "€3.25"), {}, "one currency"),
        ("Date,Loss\n2021-02-30,n/a\n2021-03-01,1\n2021-03-02,2\n", {}, "line 2"),
        (b"PK\x03\x04 cut short", {}, "workbook"),
        (bytes(range(256)), {}, "not text"),
    ],
)
def test_refusals(file, text, options, message):
    with pytest.raises(md.InputError, match=message):
        md.read_claims(file(text), **options)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(300_000_000)
    with pytest.raises(md.InputError, match="250 MB"):
        md.read_claims(tmp_path / "huge.csv")


def test_claims_with_only_a_year_have_a_window_of_whole_years(file):
    claims = md.read_claims(file("Year,Loss\n2019,1\n2021,2\n2021,3\n"))
    with pytest.warns(md.InputWarning, match="2019-01-01 to 2021-12-31 is inferred"):
        cover = md.calibrate(claims, **LOADINGS)
    assert (cover.eta, cover.theta, cover.sigma**2) == pytest.approx((0.4, 0.6, 14 / 3))


def test_the_declared_window_sets_the_rate():
    claims = md.Claims(np.ones(10), [f"2023-{month:02}-15" for month in range(1, 11)])
    assert claims.within("2021-01-01", dt.date(2025, 12, 31)).rate == pytest.approx(2, rel=1e-3)
    with pytest.warns(md.InputWarning, match="4 claims outside"):
        assert len(claims.within(2021, "2023-06-15")) == 6
    assert md.calibrate(np.ones(10), start=2021, end=2025, **LOADINGS).eta == pytest.approx(
        0.4, 1e-3
    )


def test_a_law_of_claim_sizes_needs_a_variance():
    assert md.calibrate(stats.expon(), claim_rate=2, **LOADINGS).sigma == pytest.approx(2)
    for law in stats.pareto(1.5), stats.lomax(2), stats.fisk(1.5):
        with pytest.raises(md.InputError, match="finite variance"):
            md.calibrate(law, claim_rate=2, **LOADINGS)


@needs_real_data
def test_the_real_files():
    claims = md.read_claims(REAL / "danishuni.csv", amount="Loss", date="Date")
    cover = md.calibrate(claims, start="1980-01-01", end="1990-12-31", **LOADINGS)
    expected = 133.364181, 200.046271, 128.483458
    assert (cover.eta, cover.theta, cover.sigma) == pytest.approx(expected, abs=1e-6)
    assert "38% of the second moment" in claims.within(1980, 1990).summary()
    with pytest.warns(md.InputWarning, match="8 repeated"):
        law = md.read_schedule(REAL / "fomc_surprises_jk.csv", column="start")
    problem = paper(law, controls=cover, threshold=150, discount_rate=0.05)
    assert_matches(md.solve(problem), REFERENCE["danish-fomc"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,10\nB,20\n2020 Total,30\nC,5", "line 4.*total"),
        ("A,10.4\nB,20.4\nC,7.4\nTotal,38", "line 5.*total"),
        ("A,10\nB,20\nC,35\n,65", "line 5.*total"),
    ],
)
def test_totals_are_found_however_they_are_labelled(file, rows, message):
    with pytest.raises(md.InputError, match=message):
        md.read_claims(file("Id,Loss\n" + rows), amount="Loss")


def test_a_total_loss_is_a_claim(file):
    assert len(md.read_claims(file("Kind,Loss\nfire,10\nflood,20\ntotal loss,90"))) == 3


def test_a_number_cut_by_its_comma_is_refused(file):
    text = "Date,Loss,Note\n2021-01-05,1,200.50,\n2021-01-06,200,x\n2021-01-07,30,"
    with pytest.raises(md.InputError, match=r"line 2.*quote"):
        md.read_claims(file(text), amount="Loss")


def test_a_mistyped_first_date_is_no_header(file):
    with pytest.raises(md.InputError, match="line 1"):
        md.read_schedule(file("2021-O1-05\n2021-03-05\n2021-04-05"))


def test_dates_are_not_taken_for_numbers():
    days = np.array(["2021-01-05", "2021-03-05"], dtype="datetime64[ns]")
    with pytest.raises(md.InputError, match="years"):
        md.Empirical(np.diff(days))
    assert md.Claims([1, 2], days).within("2021-01", "2021-12").end == dt.date(2021, 12, 31)
