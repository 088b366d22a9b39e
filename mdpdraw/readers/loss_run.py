"""Claims, from CSV and from workbooks."""

from pathlib import Path

from mdpdraw import checks
from mdpdraw.claims.observed import Claims
from mdpdraw.errors import InputError
from mdpdraw.files import PathLike
from mdpdraw.readers.amounts import looks_like_amount
from mdpdraw.readers.columns import read_columns
from mdpdraw.readers.dates import DATE_TESTS
from mdpdraw.readers.faults import Reading
from mdpdraw.readers.header import Wanted

_MARK = checks.Rule("'.' or ','", lambda mark: mark in (None, ".", ","))


def read_claims(
    path: PathLike,
    *,
    amount: str | None = None,
    date: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    language: str | None = None,
) -> Claims:
    """Read claims from a CSV file or a workbook.

    Parameters
    ----------
    path : str or path-like
        The file.
    amount, date : str, optional
        The names of the columns. One may be left out if only one column fits.
    decimal : str, optional
        The decimal mark, if no amount tells.
    dayfirst : bool, optional
        Whether 03/04/2021 is in April, if no other date tells.
    skip_invalid : bool
        Leave out, with a warning, rows that would be refused.
    sheet, encoding : str, optional
        The sheet, if several fit; the encoding, if it is not found.
    language : str, optional
        That of the month names, such as "pl", if two languages read them differently.

    Returns
    -------
    Claims
        The amounts, and their dates if the file has them.

    Raises
    ------
    InputError
        If the file is ambiguous, or a row cannot be read. The message names the line.
    """
    checks.path.check("path", path)
    _MARK.check("decimal", decimal)
    wanted = {
        "date": Wanted(date, "date", DATE_TESTS, optional=True),
        "amount": Wanted(amount, "amount", (looks_like_amount,)),
    }
    reading = Reading(Path(path), read_columns(Path(path), wanted, sheet, encoding))
    dated = "date" in reading.columns.cells
    dates = reading.dates("date", dayfirst, language, guessed=date is None) if dated else None
    amounts = reading.amounts("amount", decimal, dates)
    keep = reading.valid_rows(skip_invalid)
    if not amounts[keep].any():
        raise InputError(f"{path} holds no claim above 0")
    reading.notice_repeats(keep)
    titles = reading.columns.titles
    used = " and ".join(repr(titles[key]) for key in titles if key == "amount" or dates is not None)
    return Claims(
        amounts[keep],
        None if dates is None else dates[keep],
        source=f"{Path(path).name} ({used})",
        formats=", ".join(reading.formats),
    )
