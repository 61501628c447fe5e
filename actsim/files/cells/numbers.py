"""Numbers as people write them: 1 234,50 €, 1'234.5, (12), 3,5 %."""

import re
from typing import NamedTuple

from actsim.errors import InputError

_CURRENCY = re.compile(
    r"(?i)(?:us|[acr])?\$|[€£¥₣₹₩₪₺₽]|(?<![a-z])(?:chf|euros?|eur|usd|gbp|cad|aud|nzd|jpy|cny|inr|zar|brl|mxn|pln|zł|czk"
    r"|kč|huf|ft|ron|lei|dkk|sek|nok|bef|frf|dem|s?frs?|kr|dm|ff?)(?![a-z])\.?"
)
_SAME_CURRENCY = {
    "€": "eur",
    "euro": "eur",
    "euros": "eur",
    "$": "usd",
    "£": "gbp",
    "fr": "chf",
    "sfr": "chf",
}
_SAME_CURRENCY |= {"zł": "pln", "kč": "czk", "ft": "huf", "lei": "ron", "₹": "inr"}
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009\u2007'’‘`´", " ") | dict.fromkeys("−–‒", "-")
)
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"(?:(?:\d+|[1-9]\d{{0,2}}(?:(?: \d{{3}})+|(?:{re.escape(other)}\d{{3}})+))(?:{re.escape(mark)}\d*)?"
        rf"|{re.escape(mark)}\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}

# The commonest forms, for a whole column at once. They agree with `read_number`.
_GAP = "[ \u00a0\u202f'’]"
PLAIN = {mark: rf"^-?[0-9]+([{mark}][0-9]+)?([eE][+-]?[0-9]{{1,2}})?$" for mark in ".,"}
SPACED = {
    mark: rf"^-?[1-9][0-9]{{0,2}}(({_GAP}[0-9]{{3}})+|([{other}][0-9]{{3}})+)([{mark}][0-9]+)?$"
    for mark, other in (".,", ",.")
}
BARE = r"^-?[0-9]([0-9.,]*[0-9])?$"  # no number, unless of one of those forms
MISSING = r"^(?i:na|<na>|n/a|n\.a\.|nan|null|none|\.)$"
DASHES = "^[$€£]?[ \u00a0]*[-–—−]{1,2}[ \u00a0]*[$€£]?$"  # as accountants write 0


class Reading(NamedTuple):
    """What a cell says if the decimal mark is a dot, and if it is a comma. None where it says nothing."""

    dot: float | None
    comma: float | None
    currency: str = ""

    @property
    def is_number(self) -> bool:
        return self.dot is not None or self.comma is not None


def read_number(cell: str) -> Reading:
    text, currency, power, sign = cell.translate(_SPACES).strip(), "", 0, 1
    if found := _CURRENCY.search(text):
        before, after = text[: found.start()], text[found.end() :]
        if re.search(r"\d", before) and re.search(r"\d", after):
            return Reading(None, None)
        currency, text = found[0].casefold().rstrip("."), (before + after).strip()
    text = re.sub(r"[.,]--?$", "", text)  # 12.- is twelve francs and no centimes.
    if text.endswith(("%", "‰")):
        power, text = 2 if text[-1] == "%" else 3, text[:-1].strip()
    if text.startswith("(") and text.endswith(")"):
        sign, text = -1, text[1:-1].strip()
    elif text.startswith(("-", "+")):
        sign, text = -1 if text[0] == "-" else 1, text[1:].strip()
    elif text.endswith("-"):
        sign, text = -1, text[:-1].strip()

    def value(mark: str, other: str) -> float | None:
        if not _FORMS[mark].fullmatch(text):
            return None
        digits, _, exponent = (
            text.replace(" ", "").replace(other, "").replace(mark, ".").lower().partition("e")
        )
        return sign * float(f"{digits}e{int(exponent[:6] or 0) - power}")

    return Reading(value(".", ","), value(",", "."), _SAME_CURRENCY.get(currency, currency))


def currency_in(text: str) -> str:
    found = _CURRENCY.search(text)
    name = found[0].casefold().rstrip(".") if found else ""
    return _SAME_CURRENCY.get(name, name)


def currency_around(cell: str) -> tuple[str, str, str] | None:
    """For `CHF 12.50`: what stands before the number and after it, and the currency."""
    found = re.fullmatch(r"([^-0-9]*)-?[0-9](?:.*[0-9])?([^0-9]*)", cell)
    if found and _CURRENCY.fullmatch((found[1] + found[2]).strip()) and read_number(cell).is_number:
        return found[1], found[2], currency_in(cell)
    return None


def looks_numeric(cell: object) -> bool:
    return read_number(cell).is_number if isinstance(cell, str) else cell is not None


THOUSANDS_OR_UNITS = (
    r"[1-9]\d{0,2}\.[05]00\b"  # To TOML 50.000 is fifty, and to much of Europe fifty thousand.
)


def could_be_misread(number: str) -> str:
    return f"{number} could be misread; write {number.replace('.', '')} or {float(number):g}"


def option_number(text: str, option: str, *, is_amount: bool = True) -> float:
    """A number as a job takes it: 0.5, 1_000_000 or 1e6."""
    if re.fullmatch(f"[-+]?{THOUSANDS_OR_UNITS}", text := text.strip()) and is_amount:
        raise InputError(f"{option}: {could_be_misread(text)}")
    if re.fullmatch(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?|inf", text, re.ASCII):
        return float(text)
    meant = dict.fromkeys(
        f"{value:.15g}" for value in read_number(text)[:2] if isinstance(value, float)
    )
    raise InputError(
        f"{option}: write a number as {' or '.join(meant) or '0.5 or 1_000_000'}, not {text!r}"
    )


_OPEN_ENDED = re.compile(
    r"(?i)(?:(?:>=|≥)\s*(?P<least>.+)|>\s*(?P<above>.+)|(?P<plus>.+?)\s*(?:\+|(?:or|and) (?:more|over|above)"
    r"|(?:et|ou) (?:plus|\+)|(?:und|oder) mehr|(?:of|en) meer))"
)


def open_ended(cell: str) -> tuple[str, int] | None:
    """For `5+`, `>= 5` or `> 4`: the number in it, and what to add to get the least count that it covers."""
    found = _OPEN_ENDED.fullmatch(cell)
    return (
        None
        if found is None
        else (found["least"] or found["above"] or found["plus"], int(bool(found["above"])))
    )
