"""Headings and labels in the forms in which they are compared and shown."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from actsim.core.rounding import listing

Cell = str | float | None


@lru_cache(maxsize=4096, typed=True)
def key_of(name: object) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", str(name).casefold())
    return re.sub(
        r"[\W_]+", "_", "".join(c for c in letters if not unicodedata.combining(c))
    ).strip("_")


def without_unit(name: object) -> str:
    """`Loss (EUR)` as `Loss`."""
    return re.sub(r"[(\[].*[)\]]", "", str(name))


def keys_of(name: object) -> list[str]:
    """With and without a unit in brackets."""
    return [key_of(name).replace("_", ""), key_of(without_unit(name)).replace("_", "")]


def words_of(name: str) -> list[str]:
    """`ClaimAmount_2` as claim, amount and 2."""
    return re.findall(
        r"[^\W\d_]+|\d+", key_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("#", " no ")))
    )


def label_of(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else unicodedata.normalize("NFC", " ".join(str(cell).split()))


def row_list(numbers: Sequence[int]) -> str:
    return f"{'rows' if len(numbers) > 1 else 'row'} {listing(numbers)}"


def column_letter(place: int) -> str:
    """A for 0, and AA for 26."""
    return ("" if place < 26 else column_letter(place // 26 - 1)) + chr(ord("A") + place % 26)
