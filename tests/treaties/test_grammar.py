import pytest

import mdpdraw as md

WORDS = [
    "475 xs 25",
    "unlimited xs 25",
    "30% quota share",
    "80 xs 20 + 50% of 400 xs 100",
    "475 xs 25 then 20% quota share",
    "4,000,000 xs 1,000,000",
    "0.25 xs 0.00001",
    "no cover",
]


@pytest.mark.parametrize("words", WORDS)
def test_words_come_back(words):
    treaty = md.Treaty.parse(words)
    assert str(treaty) == words
    md.testing.check_treaty(treaty)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("$4m XS $1m", "4,000,000 xs 1,000,000"),
        (" 475  x/s 25", "475 xs 25"),
        ("EUR 2,5 in excess of 500k", "2.5 xs 500,000"),
        ("QS 12.5 %", "12.5% quota share"),
    ],
)
def test_words_as_people_type_them(typed, words):
    assert str(md.Treaty.parse(typed)) == words


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("stop loss", "no treaty"),
        ("475 xs", "no treaty"),
        ("120% quota share", "at most 100%"),
        ("5 xs 1 +", "no treaty"),
    ],
)
def test_refusals(words, cause):
    with pytest.raises(md.InputError, match=cause):
        md.Treaty.parse(words)
