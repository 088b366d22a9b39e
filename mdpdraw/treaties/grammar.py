"""A broker's words for a treaty."""

import math
import re
import unicodedata

from mdpdraw import checks
from mdpdraw.errors import InputError
from mdpdraw.treaties.base import Treaty
from mdpdraw.treaties.layers import NO_COVER, Layer, QuotaShare

NUMBER = re.compile(
    r"\d{1,3}(?:[ '\u2019]\d{3})+(?![\d%])(?:[.,]\d+)?|\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?|\.\d+"
)
_SCALES = {
    "k": 1e3,
    "tsd": 1e3,
    "m": 1e6,
    "mn": 1e6,
    "mm": 1e6,
    "mio": 1e6,
    "million": 1e6,
    "bn": 1e9,
}
_MONEY = r"(?:[a-z]{0,2}[$€£¥]|eur|usd|gbp|chf|jpy|dkk|sek|nok|cad|aud)"
CURRENCIES = re.compile(r"[$€£¥]|\b(?:EUR|USD|GBP|CHF|JPY|DKK|SEK|NOK|CAD|AUD)\b")
_SHARE = rf"(?P<share>{NUMBER.pattern}) ?%"
_QUOTA = r"(?:quota[- ]?share|q/?s)"


def _amount(name: str) -> str:
    return (
        rf"{_MONEY}? ?(?P<{name}>{NUMBER.pattern}) "
        rf"?(?P<{name}_scale>{'|'.join(_SCALES)})?\.? ?{_MONEY}?"
    )


_LAYER = re.compile(
    rf"(?:{_SHARE} ?(?:part of|p/o|of)? ?)?(?:unlimited|unl\.?|∞|{_amount('limit')})"
    rf" ?(?:x/?s|xol|(?:in )?excess)(?: of)?\.? ?{_amount('retention')}"
)
_QUOTAS = re.compile(rf"{_SHARE} ?{_QUOTA}"), re.compile(rf"{_QUOTA}:? ?{_SHARE}")
_ASIDE = re.compile(r"^(?:layer|option) \w{1,2}:|\b(?:per|each|any one) (?:risk|claim|loss)\b")
_PLACED = re.compile(rf"([^+()]*?) ?[(,] ?({NUMBER.pattern}) ?% placed\)?")
_NOTHING = NO_COVER, "no reinsurance", "none"
_FORMS = '"475 xs 25", "unlimited xs 25", "50% of 400 xs 100" or "30% quota share"'


def parsed(text: str, decimal: str = ".") -> Treaty:
    """The other mark groups thousands. Where it cannot, as in 2,5, it is a decimal mark too."""
    checks.instance(str).check("a treaty's words", text)
    return _joined(_plain(text), decimal)


def _joined(text: str, decimal: str) -> Treaty:
    for joint, join in (r",? ?\bthen\b", Treaty.then), (r"(?<!\de)\+", Treaty.__add__):
        outer = (
            m
            for m in re.finditer(joint, text)
            if text.count("(", 0, m.start()) == text.count(")", 0, m.start())
        )
        if found := list(outer):
            first, second = text[: found[-1].start()].strip(), text[found[-1].end() :].strip()
            return join(_joined(first, decimal), _joined(second, decimal))
    if text.startswith("(") and text.endswith(")"):
        return _joined(text[1:-1].strip(), decimal)
    return _single(text, decimal)


def _single(text: str, decimal: str) -> Treaty:
    if text in _NOTHING:
        return Layer(limit=0, retention=0)
    match = next(filter(None, (form.fullmatch(text) for form in (_LAYER, *_QUOTAS))), None)
    if match is None:
        raise InputError(f"{text!r:.60} is no treaty. Write {_FORMS}")
    share = _number(match["share"] or "100", decimal) / 100
    if share > 1:
        raise InputError(f"a share must be at most 100%, unlike that of {text!r}")
    if match.re is not _LAYER:
        return QuotaShare(share)
    limit, retention = (
        _number(match[name], decimal) * _SCALES.get(match[f"{name}_scale"], 1)
        if match[name]
        else math.inf
        for name in ("limit", "retention")
    )
    return Layer(limit=limit, retention=retention, share=share)


def _number(text: str, decimal: str) -> float:
    digits = re.sub("[ '\u2019]", "", text)
    for mark in (decimal, *".,"):
        other = ".,".replace(mark, "")
        if re.fullmatch(
            rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d+)?(?:e.*)?", digits
        ):
            return float(digits.replace(other, "").replace(mark, "."))
    raise InputError(f"{text!r} is no number")


def is_treaty(text: str) -> bool:
    """Tell by the form of its first treaty alone, so that one which cedes too much still counts."""
    words = _plain(text).lstrip("( ")
    return words in _NOTHING or any(form.match(words) for form in (_LAYER, *_QUOTAS))


def _plain(text: str) -> str:
    words = " ".join(_ASIDE.sub("", unicodedata.normalize("NFKC", text).casefold().strip()).split())
    return f"{placed[2]}% of {placed[1]}" if (placed := _PLACED.fullmatch(words)) else words
