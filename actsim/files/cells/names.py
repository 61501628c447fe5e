"""Headings and labels in the forms in which they are compared and shown."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from actsim.core.rounding import listing

Cell = str | float | None
Row = list[Cell]


class Keys(NamedTuple):
    """A heading as it is compared, with and without its unit: `Loss (EUR)` as losseur and loss."""

    whole: str
    bare: str


def filled_cells(cells: Iterable[Cell]) -> Row:
    return [cell for cell in cells if cell is not None]


@lru_cache(maxsize=4096, typed=True)
def key_of(name: object) -> str:
    """A heading without its case and accents, and with _ for its spaces and punctuation."""
    decomposed = unicodedata.normalize("NFKD", str(name).casefold())
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", unaccented).strip("_")


def without_unit(name: object) -> str:
    """`Loss (EUR)` as `Loss`."""
    return re.sub(r"[(\[].*[)\]]", "", str(name))


def keys_of(name: object) -> Keys:
    return Keys(key_of(name).replace("_", ""), key_of(without_unit(name)).replace("_", ""))


def words_of(name: str) -> list[str]:
    """The words of a heading: `ClaimAmount_2` as claim, amount and 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("#", " no "))
    return re.findall(r"[^\W\d_]+|\d+", key_of(spaced))


def label_of(cell: object) -> str:
    """A cell as text, with single spaces; and 2024.0 as 2024."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def row_list(numbers: Sequence[int]) -> str:
    noun = "rows" if len(numbers) > 1 else "row"
    return f"{noun} {listing(numbers)}"


def column_letter(place: int) -> str:
    """A for 0, and AA for 26."""
    rounds, letter = divmod(place, 26)
    before = column_letter(rounds - 1) if rounds else ""
    return before + chr(ord("A") + letter)
