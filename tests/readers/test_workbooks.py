import datetime as dt
import zipfile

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


@pytest.mark.parametrize(("value", "form"), [(4e9, "[h]:mm:ss"), (-1e12, "yyyy-mm-dd"), (None, "")])
def test_a_damaged_workbook_is_read_or_refused(tmp_path, value, form):
    book, path = openpyxl.Workbook(), tmp_path / "c.xlsx"
    for row in ["Loss", "Note"], [100, value], [250, "x"]:
        book.active.append(row)
    book.active["B2"].number_format = form or "General"
    book.save(path)
    if value is None:
        start = zipfile.ZipFile(path).getinfo("xl/worksheets/sheet1.xml").header_offset + 60
        path.write_bytes((data := path.read_bytes())[:start] + b"\xff" * 20 + data[start + 20 :])
    try:
        outcome = md.read_claims(path, amount="Loss").amounts.tolist()
    except md.InputError as error:
        outcome = "cannot be read" in str(error)
    assert outcome in ([100, 250], True)


def test_an_ods_file_with_a_far_stray_cell(tmp_path):
    cell = "<t:table-cell><p>x</p></t:table-cell>"
    with zipfile.ZipFile(tmp_path / "c.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<t:table xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0" t:name="A">'
            f'<t:table-row>{cell}</t:table-row><t:table-row t:number-rows-repeated="900000"/>'
            f'<t:table-row><t:table-cell t:number-columns-repeated="200"/>{cell}</t:table-row>'
            "</t:table>",
        )
    with pytest.raises(md.InputError, match="GS900002"):
        md.read_claims(tmp_path / "c.ods")
