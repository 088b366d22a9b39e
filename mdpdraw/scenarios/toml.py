"""TOML as people type it. What is refused gets its line and its cause."""

import re
import tomllib
from pathlib import Path
from typing import Any

from mdpdraw.errors import InputError
from mdpdraw.files import decode, read_bytes

_TEXT_AND_COMMENTS = re.compile(r'"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*')
_COMMA = "a decimal comma or a grouped number: write 0.25 and 1500"
_CURLY = "[\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb]"
_CAUSES = {
    _CURLY: 'curly quotes: write straight ones, as in "poisson"',
    r"=\s*[-+]?[\d.]*\d[,' \u00a0\u202f]\d": _COMMA,
    "[\u00a0\u202f\u2009\u200b\u3000]": "a space that is not a plain one: type it again",
    "[\u2212\u2013\u2014]": "a dash in place of a minus sign",
    r"\d\s*%": "a percentage: write 0.05 for 5%",
    r"[=\[,]\s*\.\d|\d\.(?!\d)": "a point that lacks a digit: write 0.5 or 5.0",
    r"=\s*\d+[./]\d+[./]\d+": "a date in another form: write 2024-03-07",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path).replace("\r\n", "\n").replace("\r", "\n")
    lines = _TEXT_AND_COMMENTS.sub("", text).split("\n")
    try:
        settings = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = int(found[1]) if (found := re.search(r"line (\d+)", str(error))) else len(lines)
        causes = [cause for sign, cause in _CAUSES.items() if re.search(sign, lines[number - 1])]
        line = text.split("\n")[number - 1]
        causes += [_CAUSES[_CURLY]] * bool(re.search(_CURLY, line.partition("#")[0]))
        causes += ["a backslash in a path: write / in its place"] * ("\\" in line)
        cause = f" Line {number} has {causes[0]}" if causes else ""
        raise InputError(f"{path} is not valid TOML: {error}.{cause}") from None
    for number, line in enumerate(lines, 1):  # in a list, a decimal comma is valid, and misread
        for inside in re.findall(r"\[([\d,\s]+)\]", line):
            items = re.split(r",\s+", inside.strip())
            pairs = [item for item in items if re.fullmatch(r"\d+,\d+", item)]
            if len(items) > 1 and pairs:
                raise InputError(
                    f"{path}, line {number}: [{inside}] may hold a decimal comma. Write 0.25, and "
                    "a space after each comma that parts two numbers"
                )
    return settings
