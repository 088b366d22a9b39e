import pytest

import mdpdraw as md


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
