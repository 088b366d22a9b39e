import openpyxl
import pytest

import mdpdraw as md

EXPECTED = [("475 xs 25", 81.2), ("50% of 400 xs 100", 12), ("30% quota share", 180)]
SHEETS = [
    "Treaty,Premium / 475 xs 25,81.2 / 50% of 400 xs 100,12 / 30% quota share,180",
    "475 XS 25,81.2 / 50% of 400 xs 100,12 / 30% QS,180",
    "Renewal 2027 /  / Vertrag;Prämie / 475 xs 25;81,20 € / 50% of 400 xs 100;12 € / 30% QS;180 €",
    "Limit,Retention,Share,Premium / 475,25,,81.2 / 400,100,50%,12 / ,,30%,180",
    "Layer\tPremium\tROL\tCommission / 475 xs 25\t81.2\t-\t- / 50% of 400 xs 100\t\t6%\t / "
    "30% QS\t\t\t25%",
]


def figures(quotes):
    return [(str(one.treaty), pytest.approx(one.price(800))) for one in quotes]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", SHEETS)
def test_sheets_as_people_save_them(file, text, encoding):
    assert figures(md.read_quotes(file(text.replace(" / ", "\r\n").encode(encoding)))) == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    rows = (
        ["Reinsurer", "Limit", "Retention", "Share", "Premium"],
        ["A", 475, 25, 1, 81.2],
        ["B", 400, 100, 0.5, 12],
    )
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "quotes.xlsx")
    quotes = md.read_quotes(tmp_path / "quotes.xlsx")
    assert figures(quotes) == EXPECTED[:2]
    assert [one.name for one in quotes] == ["A", "B"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("100 xs 10 + 100 xs 20,5,", "more than the claim"),
        ("130% quota share,5,", "at most 100%"),
        ("stop loss,5,", "no treaty"),
        ("9 xs 1,5,3%", "two prices"),
        ("9 xs 1,,", "no price"),
        ("9 xs 1,tbd,", "not a number"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(file, row, cause):
    with pytest.raises(md.InputError, match=f"line 3.*{cause}"):
        md.read_quotes(file(f"Treaty,Premium,Rate on line\n475 xs 25,81.2,\n{row}\n"))


@pytest.mark.parametrize(
    "text",
    [
        "Treaty,Premium,Reinstatements\n475 xs 25,81.2,1 at 100%",
        "Treaty,Premium\n475 xs 25 AAD 50,81.2",
    ],
)
def test_terms_that_are_not_modelled_get_a_notice(file, text):
    with pytest.warns(md.InputWarning, match="unlimited free reinstatements"):
        assert figures(md.read_quotes(file(text))) == EXPECTED[:1]


def test_one_of_several_prices_is_chosen_by_name(file):
    path = file("Treaty,Lead premium,Follow premium\n475 xs 25,81.2,79")
    with pytest.raises(md.InputError, match="give price"):
        md.read_quotes(path)
    assert figures(md.read_quotes(path, price="Lead premium")) == EXPECTED[:1]


def test_a_total_is_no_quote(file):
    with pytest.warns(md.InputWarning, match="line 4 is left out, as a total"):
        quotes = md.read_quotes(
            file("Name,Limit,Retention,Premium\nA,80,20,5\nB,400,100,3\nTotal,480,120,8")
        )
    assert [one.name for one in quotes] == ["A", "B"]


@pytest.mark.filterwarnings("ignore:.*reinstatements", "ignore:.*are not read")
@pytest.mark.parametrize(
    ("text", "treaty", "premium"),
    [
        ("Retention,Capacity,Premium / 100,400,40", "400 xs 100", 40),
        ("Layer,Excess of,Premium / 400,100,40", "400 xs 100", 40),
        ("Layer,Attachment,Upper limit,Premium / 1,100,500,40", "400 xs 100", 40),
        ("Limit,Retention,Signed line,Premium for 100% / 400,100,25%,40", "25% of 400 xs 100", 10),
        (
            "Treaty,Expiring premium,Ceded loss,Premium / 400 xs 100 per risk,30,20,40",
            "400 xs 100",
            40,
        ),
        ("Treaty,Premium / Layer 1: 400 xs 100 (50% placed),40", "50% of 400 xs 100", 40),
        (
            "Treaty,Premium / 400 xs 100 2@100% + 500 xs 500 with 1 reinstatement,60",
            "400 xs 100 + 500 xs 500",
            60,
        ),
        (
            "Treaty,Premium / 400 xs 100 (2 reinstatements) then 30% QS,60",
            "400 xs 100 then 30% quota share",
            60,
        ),
    ],
)
def test_a_brokers_other_habits(file, text, treaty, premium):
    assert figures(md.read_quotes(file(text.replace(" / ", "\n")))) == [(treaty, premium)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Retention,Line,Premium / 100,400,40", "no title says limit"),
        ("Treaty,Burning cost,Quote / 400 xs 100,30,40", "give price"),
        ("Treaty,Premium % / 400 xs 100,2.5", "must hold amounts"),
        ("Treaty,Retained share,Commission / Quota share,70%,25%", "no treaty"),
        ("Treaty,Premium / £4m xs £1m,$400k", "one currency"),
    ],
)
def test_what_could_be_misread_is_refused(file, text, cause):
    with pytest.raises(md.InputError, match=cause):
        md.read_quotes(file(text.replace(" / ", "\n")))


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("All amounts in thousands / Treaty,Premium / 9 xs 1,4", "as they stand"),
        ("Type,Treaty,Premium / Stop loss,9 xs 1,4", "each claim"),
        ("Treaty,Premium,Brokerage / 9 xs 1,4,10%", "Brokerage.*not read"),
    ],
)
def test_what_is_set_aside_gets_a_notice(file, text, notice):
    with pytest.warns(md.InputWarning, match=notice):
        md.read_quotes(file(text.replace(" / ", "\n")))
