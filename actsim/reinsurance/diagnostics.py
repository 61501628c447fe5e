"""Programmes that are legal, but probably not what was meant."""

import math
from collections.abc import Iterator

from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import figure
from actsim.files.cells.names import key_of
from actsim.losses.classes import RiskClass
from actsim.reinsurance.slips import Slip
from actsim.reinsurance.treaties import Treaty


def split_towers(slips: dict[str, Slip], treaties: list[Treaty]) -> Iterator[Diagnostic]:
    """Warnings of layers kept out of a tower by a treaty on other classes, or a mistyped name."""
    for place, treaty in enumerate(treaties):
        slip = slips[treaty.name]
        inuring = [other for other in treaties[:place] if other.shares_a_class_with(treaty)]
        if treaty.type == "quota_share" or slip.net_of_previous or not inuring:
            continue
        surpluses = [other for other in inuring if other.type == treaty.type == "surplus"]
        below = (surpluses or inuring)[-1]
        is_alike = (below.type, below.is_per_event) == (treaty.type, treaty.is_per_event)
        if not is_alike or below.stage == treaty.stage:
            continue
        if _name_different_towers(slips[below.name], slip):
            continue
        yield warning(
            "split_tower",
            f"{treaty.name!r} applies to what {below.name!r} leaves, and not to the same loss, "
            "since the two are not listed as one tower. If they are one, give both the same key, "
            'such as tower = "main"; if not, say net_of_previous = true.',
        )


def _name_different_towers(first: Slip, second: Slip) -> bool:
    """Whether both name a tower, and the names differ by more than case and spacing."""
    first_name = key_of(first.tower or "")
    second_name = key_of(second.tower or "")
    return first_name != "" and second_name != "" and first_name != second_name


def amounts_like_multiples(slip: Slip, expected_loss: float) -> Iterator[Diagnostic]:
    """Warnings of a stop loss at 1.2, or at 120, on a book that loses millions."""
    if not math.isfinite(expected_loss):
        return
    for key, amount in (("retention", slip.retention), ("limit", slip.limit)):
        if not amount:
            continue
        if amount <= 5 and amount < expected_loss / 10:
            multiple = amount
        elif amount <= 500 and amount < expected_loss / 100:
            multiple = amount / 100
        else:
            continue
        yield warning(
            "amount_like_multiple",
            f"The {key} of {slip.name!r} is an amount of {amount:g}, "
            f"and the expected loss is {figure(expected_loss)}. "
            f"For {100 * multiple:g}% of that, write {key}_multiple = {multiple:g}.",
        )


def odd_premiums(risk: RiskClass) -> Iterator[Diagnostic]:
    """Warnings of a premium for one contract or in other units, and of expenses as a share."""
    if risk.premium is None:
        return
    name, premium, expenses, expected_loss = (
        risk.name,
        risk.premium,
        risk.expenses,
        risk.expected_loss,
    )
    is_far_off = not premium / 50 < expected_loss < 5 * premium
    if premium and 0 < expected_loss < math.inf and is_far_off:
        yield warning(
            "premium_far_from_loss",
            f"{name!r} has a premium of {figure(premium)} and an expected loss of "
            f"{figure(expected_loss)}. The premium is for the whole class's year, "
            "in the units of the claims.",
        )
    if expenses and expenses < min(1, premium / 100):
        yield warning(
            "expenses_like_share",
            f"The expenses of {name!r} are an amount of {expenses:g}. "
            f"For {100 * expenses:g}% of its premium, write {expenses * premium:g}.",
        )
