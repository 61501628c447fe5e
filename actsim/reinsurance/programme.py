"""The rules that make a list of treaties a programme.

Treaties inure in stages. The subject loss of the first is the gross loss, and

    subject loss of stage k + 1 = subject loss of stage k - recoveries of stage k.

A stage is one quota share, or a tower: layers of one type and basis that are listed together, or
that give one `tower` name.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array
from actsim.core.spec import BadKey
from actsim.errors import suggest
from actsim.reinsurance import premiums
from actsim.reinsurance.premiums import Written
from actsim.reinsurance.slips import LOSS_RATIO_KEYS, PRICE_KEYS, Slip
from actsim.reinsurance.treaties import Treaty

_ROUNDING = 1e-9  # relative: layers that meet, or shares that add up to 1, may pass by this much


class Subjects(NamedTuple):
    """What treaties are written on, by class. Amounts are gross, and for a year."""

    classes: list[str]
    expected_losses: list[float]
    premiums: list[Written]
    has_claims: Array  # booleans; a yearly amount has none


def programme(treaties: list[Slip], book: Subjects) -> list[Treaty]:
    """The covers in inuring order."""
    ordered: list[Slip] = []
    for treaty in treaties:
        with _blaming(treaty, treaties):
            ordered.insert(_inuring_place(treaty, ordered, book.classes), treaty)

    covers: list[Treaty] = []
    stage = 0
    subject = retained = book.premiums
    for place, treaty in enumerate(ordered):
        if place > 0 and not _shares_subject_loss(treaty, ordered[place - 1]):
            stage += 1
            subject = retained
        with _blaming(treaty, treaties):
            cover = _cover(treaty, book, subject, stage)
            for earlier in covers:
                _check_may_follow(cover, earlier)
            covers.append(cover)
            _check_no_overlap([layer for layer in covers if layer.stage == stage])
        if cover.is_proportional:
            ceded = premiums.shared_with(cover, subject)
            retained = premiums.less(retained, cover.share, ceded)
            covers[-1] = replace(cover, subject_premium=premiums.total(ceded, cover.classes))
    return covers


def towers(covers: list[Treaty]) -> list[list[Treaty]]:
    """The covers of each stage in turn. A quota share is a tower of one."""
    return [list(tower) for _, tower in groupby(covers, lambda cover: cover.stage)]


def is_chronological(cover: Treaty, covers: list[Treaty]) -> bool:
    """Whether a cover's yearly terms must be used up claim by claim, as the claims occur.

    They must if a later per-claim cover applies to what it leaves of each claim.
    """
    if not cover.has_yearly_terms:
        return False
    later = [other for other in covers if other.stage > cover.stage]
    return any(other.is_per_claim and other.shares_a_class_with(cover) for other in later)


@contextmanager
def _blaming(treaty: Slip, treaties: list[Slip]) -> Iterator[None]:
    """Give an error the treaty's name, and its position in the job."""
    try:
        yield
    except ValueError as error:
        position = next(i for i, other in enumerate(treaties) if other is treaty)
        raise BadKey(f"treaty[{position}]", f"in {treaty.name!r}, {error}") from None


def _inuring_place(treaty: Slip, ordered: list[Slip], classes: list[str]) -> int:
    """A treaty comes last, or straight after the other layers of its named tower."""
    members = [place for place, other in enumerate(ordered) if other.tower == treaty.tower]
    if not treaty.tower or not members:
        return len(ordered)
    if treaty.net_of_previous or _form(treaty) != _form(ordered[members[0]]):
        raise ValueError(
            f"the layers of tower {treaty.tower!r} must be of one type and basis, "
            "and only its first net_of_previous"
        )
    place = members[-1] + 1
    for overtaken in ordered[place:]:
        if set(overtaken.classes or classes) & set(treaty.classes or classes):
            raise ValueError(
                f"{overtaken.name!r} covers the same classes and is listed inside tower "
                f"{treaty.tower!r}; put it before the tower or after it"
            )
    return place


def _form(treaty: Slip) -> tuple[str, str]:
    return treaty.type, treaty.basis or "claim"


def _shares_subject_loss(treaty: Slip, previous: Slip) -> bool:
    if treaty.tower or previous.tower:
        return treaty.tower == previous.tower
    if treaty.type == "quota_share" or treaty.net_of_previous:
        return False
    return _form(treaty) == _form(previous)


def _cover(treaty: Slip, book: Subjects, subject: list[Written], stage: int) -> Treaty:
    classes = book.classes
    for name in treaty.classes or ():
        if name not in classes:
            raise ValueError(f"there is no class {name!r}; {suggest(name, classes)}")
    named = np.array([name in (treaty.classes or classes) for name in classes])
    covered = named
    if treaty.type == "excess_of_loss":
        without = [repr(name) for name in compress(classes, covered & ~book.has_claims)]
        covered = named & book.has_claims
        if without and (treaty.classes or not covered.any()):
            raise ValueError(
                f"{without[0]} is a yearly amount, with no claims for a layer to take; "
                "leave it out, or cover it by a stop_loss"
            )
    if treaty.type == "surplus":
        for name, written in compress(zip(classes, book.premiums, strict=True), covered):
            if written.sums_insured is None:
                raise ValueError(
                    f"{name!r} has no sums insured, by which a surplus shares each risk; give it "
                    "`risks`, leave it out of the treaty's classes, or take a quota_share"
                )
    expected_loss = sum(compress(book.expected_losses, covered))
    subject_premium = premiums.total(subject, covered)
    if math.isnan(subject_premium):
        _refuse_rates(treaty)
    retention = _amount(treaty, "retention", expected_loss, subject_premium, default=0.0)
    limit = _amount(treaty, "limit", expected_loss, subject_premium, default=math.inf)
    if treaty.lines:
        limit = treaty.lines * retention
    if treaty.reinstatements is None:
        aggregate_limit = treaty.aggregate_limit or math.inf
    else:
        aggregate_limit = limit * (len(treaty.reinstatements) + 1)
    return Treaty(
        name=treaty.name,
        type=treaty.type,
        classes=covered,
        stage=stage,
        share=treaty.share or 1.0,
        retention=retention,
        limit=limit,
        aggregate_deductible=treaty.aggregate_deductible or 0.0,
        aggregate_limit=aggregate_limit,
        reinstatements=tuple(treaty.reinstatements or ()),
        is_per_event=treaty.basis == "event",
        gross_premium=premiums.total(book.premiums, named),
        subject_premium=subject_premium,
    )


def _refuse_rates(treaty: Slip) -> None:
    """For a treaty on classes that have no premium."""
    rates = treaty.given("rate", *LOSS_RATIO_KEYS)
    if not treaty.given(*PRICE_KEYS):
        rates += treaty.given("commission", "profit_commission")
    if rates:
        raise ValueError(
            f"{rates[0]} has no premium to apply to; "
            "give each class its premium, or give the treaty's terms and premium as amounts"
        )


def _amount(treaty: Slip, key: str, expected_loss: float, premium: float, default: float) -> float:
    """The retention or the limit: as given, or from the expected loss or the premium."""
    amount = getattr(treaty, key)
    if amount is not None:
        return amount
    loss_ratio = getattr(treaty, f"{key}_loss_ratio")
    if loss_ratio is not None:
        if not premium:
            raise ValueError(f"{key}_loss_ratio applies to a premium of 0; give {key} as an amount")
        return float(f"{loss_ratio * premium:.14g}")  # 1.1 x 100 is 110.
    multiple = getattr(treaty, f"{key}_multiple")
    if multiple is None:
        return default
    if not 0 < expected_loss < math.inf:
        raise ValueError(
            f"{key}_multiple needs a finite expected loss above 0, not {expected_loss:g}; "
            f"give {key} as an amount"
        )
    return float(f"{multiple * expected_loss:.10g}")  # Rounded, to be the same on every CPU.


def _check_may_follow(cover: Treaty, earlier: Treaty) -> None:
    """A stop loss recovers on a total, and does not say what it leaves of each claim."""
    if earlier.name == cover.name:
        raise ValueError("another treaty has this name")
    if earlier.type != "stop_loss" or not earlier.shares_a_class_with(cover):
        return
    if cover.is_per_claim:
        raise ValueError(
            f"a per-claim cover cannot follow the stop loss {earlier.name!r}; put it before"
        )
    if earlier.stage == cover.stage and not np.array_equal(earlier.classes, cover.classes):
        raise ValueError(
            f"it is in a tower with {earlier.name!r} but covers other classes; "
            "set net_of_previous = true"
        )


def _check_no_overlap(tower: list[Treaty]) -> None:
    """In each class and at each height x, the shares of the layers that hold x add up to 1 at most.

    That sum rises only at a retention, so the retentions are the heights to try.
    """
    for height in (layer.retention for layer in tower):
        holding = [layer for layer in tower if _holds(layer, height)]
        placed = np.max(sum(layer.share * layer.classes for layer in holding))
        if placed > 1 + _ROUNDING:
            names = " and ".join(repr(layer.name) for layer in holding)
            raise ValueError(
                f"the layers {names} overlap above {height:g}, where they take {placed:.0%}; "
                "lower a share, move a layer, or set net_of_previous = true"
            )


def _holds(layer: Treaty, height: float) -> bool:
    top = layer.retention + layer.limit
    return layer.retention <= height < top * (1 - _ROUNDING)
