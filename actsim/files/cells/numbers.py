"""Numbers as people write them: 1 234,50 €, 1'234.5, (12), 3,5 %."""

import re
from typing import NamedTuple

from actsim.errors import InputError

_CURRENCY = re.compile(
    r"(?i)(?:us|[acr])?\$|[€£¥₣₹₩₪₺₽]"
    r"|(?<![a-z])(?:chf|euros?|eur|usd|gbp|cad|aud|nzd|jpy|cny|inr|zar|brl|mxn|pln|zł|czk|kč|huf"
    r"|ft|ron|lei|dkk|sek|nok|bef|frf|dem|s?frs?|kr|dm|ff?)(?![a-z])\.?"
)
_SAME_CURRENCY = {
    "€": "eur", "euro": "eur", "euros": "eur", "$": "usd", "£": "gbp", "fr": "chf", "sfr": "chf",
    "zł": "pln", "kč": "czk", "ft": "huf", "lei": "ron", "₹": "inr",
}  # fmt: skip
_THOUSANDS_MARK = {".": ",", ",": "."}  # for each decimal mark
_PLACES = {"%": 2, "‰": 3}  # by which each moves the decimal mark
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009\u2007'’‘`´", " ") | dict.fromkeys("−–‒", "-")
)


def _unsigned(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?: \d{{3}})+|(?:[{thousands}]\d{{3}})+)"
    exponent = r"[eE][+-]?\d+"
    return re.compile(rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:{exponent})?", re.ASCII)


_UNSIGNED = {mark: _unsigned(mark, thousands) for mark, thousands in _THOUSANDS_MARK.items()}

# The commonest forms by their decimal mark, for a whole column at once: 1234.5, and 1 234.5 or
# 1,234.5. They agree with `read_number`.
_GAP = "[ \u00a0\u202f'’]"
PLAIN = {mark: rf"^-?[0-9]+([{mark}][0-9]+)?([eE][+-]?[0-9]{{1,2}})?$" for mark in ".,"}
SPACED = {
    mark: rf"^-?[1-9][0-9]{{0,2}}(({_GAP}[0-9]{{3}})+|([{other}][0-9]{{3}})+)([{mark}][0-9]+)?$"
    for mark, other in _THOUSANDS_MARK.items()
}
BARE = r"^-?[0-9]([0-9.,]*[0-9])?$"  # no number, unless of one of those forms
MISSING = r"^(?i:na|<na>|n/a|n\.a\.|nan|null|none|\.)$"
DASHES = "^[$€£]?[ \u00a0]*[-–—−]{1,2}[ \u00a0]*[$€£]?$"  # as accountants write 0
THOUSANDS_OR_UNITS = r"[1-9]\d{0,2}\.[05]00\b"  # 50.000: fifty in TOML, and 50,000 in Germany
_OPEN_ENDED = re.compile(
    r"(?i)(?:>=|≥)\s*(?P<least>.+)"
    r"|>\s*(?P<above>.+)"
    r"|(?P<plus>.+?)\s*(?:\+|(?:or|and) (?:more|over|above)|(?:et|ou) (?:plus|\+)"
    r"|(?:und|oder) mehr|(?:of|en) meer)"
)


class Reading(NamedTuple):
    """What a cell says if the decimal mark is a dot, and if it is a comma; None if no number."""

    dot: float | None
    comma: float | None
    currency: str = ""

    @property
    def is_number(self) -> bool:
        return self.dot is not None or self.comma is not None

    @property
    def only_mark(self) -> str:
        """The decimal mark, if just one of the two makes it a number."""
        if self.dot is not None and self.comma is None:
            return "."
        if self.comma is not None and self.dot is None:
            return ","
        return ""


class Affixes(NamedTuple):
    """What stands on each side of the number in `CHF 12.50`, and the currency that it names."""

    before: str
    after: str
    currency: str


class OpenEnd(NamedTuple):
    number: str
    is_strict: bool  # whether it starts above the number, as `> 4` does


def _currency_named(text: str) -> str:
    name = text.casefold().rstrip(".")
    return _SAME_CURRENCY.get(name, name)


def _sign_and_rest(text: str) -> tuple[int, str]:
    """Accounts write -12 also as (12) or 12-."""
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith("-"):
        return -1, text[1:].strip()
    if text.startswith("+"):
        return 1, text[1:].strip()
    if text.endswith("-"):
        return -1, text[:-1].strip()
    return 1, text


def _value(unsigned: str, mark: str, sign: int, places: int) -> float | None:
    """The decimal mark is moved in the text, so that 3.5% is exactly the float 0.035."""
    if not _UNSIGNED[mark].fullmatch(unsigned):
        return None
    plain = unsigned.replace(" ", "").replace(_THOUSANDS_MARK[mark], "").replace(mark, ".")
    digits, _, exponent = plain.lower().partition("e")
    return sign * float(f"{digits}e{int(exponent[:6] or 0) - places}")


def read_number(cell: str) -> Reading:
    text = cell.translate(_SPACES).strip()
    currency = ""
    if found := _CURRENCY.search(text):
        before = text[: found.start()]
        after = text[found.end() :]
        if re.search(r"\d", before) and re.search(r"\d", after):
            return Reading(None, None)
        currency = _currency_named(found[0])
        text = (before + after).strip()
    text = re.sub(r"[.,]--?$", "", text)  # 12.- is twelve francs and no centimes.
    places = _PLACES.get(text[-1:], 0)
    if places:
        text = text[:-1].strip()
    sign, text = _sign_and_rest(text)
    return Reading(_value(text, ".", sign, places), _value(text, ",", sign, places), currency)


def currency_in(text: str) -> str:
    found = _CURRENCY.search(text)
    return _currency_named(found[0]) if found else ""


def currency_around(cell: str) -> Affixes | None:
    found = re.fullmatch(r"([^-0-9]*)-?[0-9](?:.*[0-9])?([^0-9]*)", cell)
    if found is None:
        return None
    before, after = found.groups()
    if _CURRENCY.fullmatch((before + after).strip()) and read_number(cell).is_number:
        return Affixes(before, after, currency_in(cell))
    return None


def looks_numeric(cell: object) -> bool:
    return read_number(cell).is_number if isinstance(cell, str) else cell is not None


def could_be_misread(number: str) -> str:
    return f"{number} could be misread; write {number.replace('.', '')} or {float(number):g}"


def option_number(text: str, option: str, *, is_amount: bool = True) -> float:
    """A number as a job takes it: 0.5, 1_000_000 or 1e6."""
    text = text.strip()
    if is_amount and re.fullmatch(f"[-+]?{THOUSANDS_OR_UNITS}", text):
        raise InputError(f"{option}: {could_be_misread(text)}")
    if re.fullmatch(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?|inf", text, re.ASCII):
        return float(text)
    reading = read_number(text)
    meant = [f"{value:.15g}" for value in (reading.dot, reading.comma) if value is not None]
    examples = " or ".join(dict.fromkeys(meant)) or "0.5 or 1_000_000"
    raise InputError(f"{option}: write a number as {examples}, not {text!r}")


def open_ended(cell: str) -> OpenEnd | None:
    """The number at which a cell like `5+`, `>= 5`, `> 4` or `5 or more` starts."""
    found = _OPEN_ENDED.fullmatch(cell)
    if found is None:
        return None
    if found["above"]:
        return OpenEnd(found["above"], is_strict=True)
    return OpenEnd(found["least"] or found["plus"], is_strict=False)
