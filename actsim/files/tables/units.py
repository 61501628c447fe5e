"""The units that headings state, such as `(EUR '000)`. They are never converted, only compared."""

import re
from collections.abc import Iterable

from actsim.files.cells.numbers import currency_in
from actsim.files.tables.account import Account

_MONEY = r"(?:€|\$|£|eur|usd|gbp|chf)"
_SCALES = {
    "thousands": rf"(?<![0-9])(?:1[ ,.']?)?000'?s?(?![0-9])|thousands?|tsd|tausend|milliers?"
    rf"|\b[kt]\s?{_MONEY}|{_MONEY}\s?k\b|\(k\)",
    "millions": rf"millions?|millionen|\bm(?:io|ln|n)\b|\bm\s?{_MONEY}|{_MONEY}\s?m\b|\(m\)",
}
_OTHER = r"%|‰|years?|months?|days?|in|x|\W"


def _scale(heading: str) -> str:
    return next(
        (
            name
            for name, form in reversed(_SCALES.items())
            if re.search(form, heading, re.IGNORECASE)
        ),
        "",
    )


def _currency(heading: str) -> str:
    found = re.search(
        rf"(?i)(?<![a-z])[ktm]?({_MONEY}|cad|aud|jpy|dkk|sek|nok|pln|czk)(?![a-z])", heading
    )
    return currency_in(found[1]) if found else ""


def is_unit(text: str) -> bool:
    """Whether a cell under a heading says no more than its unit."""
    rest = re.sub("|".join([*_SCALES.values(), _MONEY, _OTHER]), "", text, flags=re.IGNORECASE)
    says_something = bool(re.search(r"[%‰€$£]|[^\W\d_]|'000", text)) and not re.search(
        "[1-9]", text.replace("1000", "")
    )
    return says_something and (not rest or (bool(currency_in(rest)) and len(rest) == 3))


def note_unlike_units(headings: Iterable[str], account: Account) -> None:
    """Of columns that are set against each other, such as losses and sums insured."""
    first, *others = headings
    for other in others:
        currencies = {_currency(first), _currency(other)} - {""}
        if _scale(first) != _scale(other) or len(currencies) > 1:
            account.note(
                f"{first!r} and {other!r} are headed in unlike units; their figures were taken as they stand."
            )
            return
