"""Programmes that are legal, but probably not what was meant."""

import math
from collections.abc import Iterator

from actsim.core.rounding import figure
from actsim.files.cells.names import key_of
from actsim.insurance.treaties import Cover, Treaty


def split_towers(treaties: dict[str, Treaty], covers: list[Cover]) -> Iterator[str]:
    """A layer that would be in a tower, were it not for the place of a treaty on other classes or for a name."""
    for place, cover in enumerate(covers):
        related = [other for other in covers[:place] if (other.classes & cover.classes).any()]
        if cover.type == "quota_share" or not related or treaties[cover.name].net_of_previous:
            continue
        below = related[-1]
        if below.type != cover.type or below.stage == cover.stage:
            continue
        first, second = (key_of(treaties[name].tower or "") for name in (below.name, cover.name))
        if (
            first and second and first != second
        ):  # Names that differ only in case or spacing are a slip.
            continue
        yield (
            f"{cover.name!r} applies to what {below.name!r} leaves, and not to the same loss, since the two are not "
            'listed as one tower. If they are one, give both the same key, such as tower = "main"; if not, say '
            "net_of_previous = true."
        )


def amounts_like_multiples(treaty: Treaty, expected_loss: float) -> Iterator[str]:
    """A stop loss at 1.2, or at 120, on a book that loses millions."""
    for key in ("retention", "limit"):
        amount = getattr(treaty, key)
        if not amount or not math.isfinite(expected_loss):
            continue
        if amount <= 5 and amount < expected_loss / 10:
            multiple = amount
        elif amount <= 500 and amount < expected_loss / 100:
            multiple = amount / 100
        else:
            continue
        yield (
            f"The {key} of {treaty.name!r} is an amount of {amount:g}, and the expected loss is "
            f"{figure(expected_loss)}. For {100 * multiple:g}% of that, write {key}_multiple = {multiple:g}."
        )
