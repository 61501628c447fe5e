"""The units that headings state, such as `(EUR '000)`. They are never converted, only compared."""

import re
from collections.abc import Collection, Iterable

from actsim.files.cells.numbers import currency_in
from actsim.files.tables.account import Account

_MONEY = r"(?:€|\$|£|eur|usd|gbp|chf)"
_THOUSANDS = (
    r"(?<![0-9])(?:1[ ,.']?)?000'?s?(?![0-9])|thousands?|tsd|tausend|milliers?"
    rf"|\b[kt]\s?{_MONEY}|{_MONEY}\s?k\b|\(k\)"
)
_MILLIONS = rf"millions?|millionen|\bm(?:io|ln|n)\b|\bm\s?{_MONEY}|{_MONEY}\s?m\b|\(m\)"
_OF_TIME = (
    r"\b(?:years?|yrs?|annum|p\.?a|months?|days?|ans?|années?|mois|jours?|jahre?|monate|tage"
    r"|jaar|jaren|maanden|dagen)\b"
)
_OF_COUNTS = r"\b(?:count|number|no|nb|nombre|anzahl|stück|stk|aantal)\b"
_PART_OF_A_UNIT = (
    rf"{_THOUSANDS}|{_MILLIONS}|{_MONEY}|%|‰|{_OF_TIME}|{_OF_COUNTS}|per|par|pro|in|en|x|\W"
)
_CURRENCY = rf"(?i)(?<![a-z])[ktm]?({_MONEY}|cad|aud|jpy|dkk|sek|nok|pln|czk)(?![a-z])"


def _scale(heading: str) -> int:
    if re.search(_MILLIONS, heading, re.IGNORECASE):
        return 1_000_000
    if re.search(_THOUSANDS, heading, re.IGNORECASE):
        return 1000
    return 1


def _currency(heading: str) -> str:
    found = re.search(_CURRENCY, heading)
    return currency_in(found[1]) if found else ""


def are_unlike_units(texts: Collection[str]) -> bool:
    """Whether headings or labels state more than one scale, or more than one currency."""
    return len(set(map(_scale, texts))) > 1 or len(set(map(_currency, texts)) - {""}) > 1


def is_no_unit(text: str) -> bool:
    """Whether a cell is like `-` or `[-]` under a heading, or the dashes that underline it."""
    return bool(re.fullmatch(r"[(\[]?[-–—−=_]+[)\]]?", text))


def is_unit(text: str) -> bool:
    """Whether a cell under a heading says no more than its unit."""
    text = re.sub(r"(?i)\b1 ?/ ?[a-z]+|\^-1", " per year", text)
    has_word_or_sign = re.search(r"[%‰€$£]|^[(\[]?#[)\]]?$|[^\W\d_]|'000", text)
    has_figure = re.search("[1-9]", text.replace("1000", ""))
    if has_figure or not has_word_or_sign:
        return False
    rest = re.sub(_PART_OF_A_UNIT, "", text, flags=re.IGNORECASE)
    is_currency_code = len(rest) == 3 and bool(currency_in(rest))
    return not rest or is_currency_code


def note_unlike_units(headings: Iterable[str], account: Account) -> None:
    """Note unlike units among columns that are set against each other, as losses and limits are."""
    first, *others = headings
    for other in others:
        if are_unlike_units([first, other]):
            account.note(
                "unlike_units",
                f"{first!r} and {other!r} are headed in unlike units; "
                "their figures were taken as they stand.",
            )
            return
