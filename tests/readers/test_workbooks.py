import datetime as dt

import openpyxl
import pytest
from cases import assert_clean

import mdpdraw as md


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
