"""The rules that make a list of treaties a programme.

Treaties inure in stages. The subject loss of the first is the gross loss, and

    subject loss of stage k + 1 = subject loss of stage k - recoveries of stage k.

A stage is one quota share, or a tower: layers of one type and basis that are listed together, or
that give one `tower` name.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress, groupby

import numpy as np

from actsim.core.arrays import Array
from actsim.core.spec import BadKey
from actsim.errors import suggest
from actsim.losses.classes import RiskClass, Written
from actsim.reinsurance import premiums
from actsim.reinsurance.slips import Slip
from actsim.reinsurance.treaties import Treaty

_ROUNDING = 1e-9  # relative: layers that meet, or shares that add up to 1, may pass by this much


def programme(slips: Sequence[Slip], book: Sequence[RiskClass]) -> list[Treaty]:
    """The treaties that these slips make on these classes, in inuring order."""
    names = [risk.name for risk in book]
    ordered: list[Slip] = []
    for slip in slips:
        with _blaming(slip, slips):
            ordered.insert(_inuring_place(slip, ordered, names), slip)

    treaties: list[Treaty] = []
    stage = 0
    subject = retained = [risk.written for risk in book]
    for place, slip in enumerate(ordered):
        if place > 0 and not _shares_subject_loss(slip, ordered[place - 1]):
            stage += 1
            subject = retained
        with _blaming(slip, slips):
            treaty = _bare_treaty(slip, book, subject, stage)
            if treaty.is_proportional:
                ceded = premiums.shared_with(treaty, subject)
                retained = premiums.less(retained, treaty.share, ceded)
                treaty = replace(treaty, subject_premium=premiums.total(ceded, treaty.classes))
            treaty = slip.with_terms(treaty)
            _check_reshaped_claims(treaty, book)
            for earlier in treaties:
                _check_may_follow(treaty, earlier)
            treaties.append(treaty)
            _check_no_overlap([layer for layer in treaties if layer.stage == stage])
    return treaties


def towers(treaties: Sequence[Treaty]) -> list[list[Treaty]]:
    """The treaties of each stage in turn. A quota share is a tower of one."""
    return [list(tower) for _, tower in groupby(treaties, lambda treaty: treaty.stage)]


def is_chronological(treaty: Treaty, treaties: Sequence[Treaty]) -> bool:
    """Whether a treaty's yearly terms must be used up claim by claim, as the claims occur.

    They must if a later per-claim treaty applies to what it leaves of each claim.
    """
    if not (treaty.is_per_claim and treaty.has_yearly_terms):
        return False
    later = [other for other in treaties if other.stage > treaty.stage]
    return any(other.is_per_claim and other.shares_a_class_with(treaty) for other in later)


@contextmanager
def _blaming(slip: Slip, slips: Sequence[Slip]) -> Iterator[None]:
    """Give an error the treaty's name, and its position in the job."""
    try:
        yield
    except ValueError as error:
        position = next(i for i, other in enumerate(slips) if other is slip)
        raise BadKey(f"treaty[{position}]", f"in {slip.name!r}, {error}") from None


def _inuring_place(slip: Slip, ordered: list[Slip], classes: list[str]) -> int:
    """Where a treaty inures: last, or straight after the other layers of its named tower."""
    members = [place for place, other in enumerate(ordered) if other.tower == slip.tower]
    if not slip.tower or not members:
        return len(ordered)
    if slip.net_of_previous or _form(slip) != _form(ordered[members[0]]):
        raise ValueError(
            f"the layers of tower {slip.tower!r} must be of one type and basis, "
            "and only its first net_of_previous"
        )
    place = members[-1] + 1
    for overtaken in ordered[place:]:
        if set(overtaken.classes or classes) & set(slip.classes or classes):
            raise ValueError(
                f"{overtaken.name!r} covers the same classes and is listed inside tower "
                f"{slip.tower!r}; put it before the tower or after it"
            )
    return place


def _form(slip: Slip) -> tuple[str, str]:
    return slip.type, slip.basis or "claim"


def _shares_subject_loss(slip: Slip, previous: Slip) -> bool:
    if slip.tower or previous.tower:
        return slip.tower == previous.tower
    if slip.type == "quota_share" or slip.net_of_previous:
        return False
    return _form(slip) == _form(previous)


def _bare_treaty(
    slip: Slip, book: Sequence[RiskClass], subject: list[Written], stage: int
) -> Treaty:
    """The treaty before its optional terms. `subject` is what is left of the premiums."""
    names = [risk.name for risk in book]
    for name in slip.classes or ():
        if name not in names:
            raise ValueError(f"there is no class {name!r}; {suggest(name, names)}")
    named = np.array([not slip.classes or name in slip.classes for name in names])
    covered = _covered(slip, book, named)
    risks = list(compress(book, covered))
    subject_premium = premiums.total(subject, covered)
    if math.isnan(subject_premium) and (keys := slip.keys_that_need_premium):
        raise ValueError(
            f"{keys[0]} has no premium to apply to; "
            "give each class its premium, or give the treaty's terms and premium as amounts"
        )
    retention = _amount(slip, "retention", risks, subject_premium, default=0.0)
    limit = _amount(slip, "limit", risks, subject_premium, default=math.inf)
    return Treaty(
        name=slip.name,
        type=slip.type,
        classes=covered,
        stage=stage,
        share=slip.share or 1.0,
        retention=retention,
        limit=slip.lines * retention if slip.lines else limit,
        is_per_event=slip.basis == "event",
        gross_premium=premiums.total([risk.written for risk in book], named),
        subject_premium=subject_premium,
    )


def _covered(slip: Slip, book: Sequence[RiskClass], named: Array) -> Array:
    """For each class, whether the treaty covers it. A layer passes over yearly amounts."""
    if slip.type == "surplus":
        for risk in compress(book, named):
            if not risk.has_sums_insured:
                raise ValueError(
                    f"{risk.name!r} has no sums insured, by which a surplus shares each risk; give "
                    "it `risks`, leave it out of the treaty's classes, or take a quota_share"
                )
    if slip.type != "excess_of_loss":
        return named
    covered = named & np.array([risk.has_claims for risk in book])
    if slip.classes or not covered.any():
        _require_claims(compress(book, named))
    return covered


def _require_claims(risks: Iterable[RiskClass]) -> None:
    for risk in risks:
        if not risk.has_claims:
            raise ValueError(
                f"{risk.name!r} is a yearly amount, with no claims for a layer to take; "
                "leave it out, or cover it by a stop_loss"
            )


def _check_reshaped_claims(treaty: Treaty, book: Sequence[RiskClass]) -> None:
    if treaty.reshaped_claim is None:
        return
    if treaty.type == "surplus":
        raise ValueError("a surplus shares each claim by its sum insured, and takes no term on it")
    _require_claims(compress(book, treaty.classes))


def _amount(slip: Slip, key: str, risks: list[RiskClass], premium: float, default: float) -> float:
    """The retention or the limit: as given, or from the expected loss or the premium."""
    amount = getattr(slip, key)
    if amount is not None:
        return amount
    loss_ratio = getattr(slip, f"{key}_loss_ratio")
    if loss_ratio is not None:
        if not premium:
            raise ValueError(f"{key}_loss_ratio applies to a premium of 0; give {key} as an amount")
        return float(f"{loss_ratio * premium:.14g}")  # 1.1 x 100 is 110.
    multiple = getattr(slip, f"{key}_multiple")
    if multiple is None:
        return default
    expected_loss = sum(risk.expected_loss for risk in risks)
    if not 0 < expected_loss < math.inf:
        raise ValueError(
            f"{key}_multiple needs a finite expected loss above 0, not {expected_loss:g}; "
            f"give {key} as an amount"
        )
    return float(f"{multiple * expected_loss:.10g}")  # Rounded, to be the same on every CPU.


def _check_may_follow(treaty: Treaty, earlier: Treaty) -> None:
    """Refuse a repeated name, or a treaty that cannot follow an earlier stop loss."""
    if earlier.name == treaty.name:
        raise ValueError("another treaty has this name")
    if earlier.type != "stop_loss" or not earlier.shares_a_class_with(treaty):
        return
    if treaty.is_per_claim:
        raise ValueError(
            f"a per-claim cover cannot follow the stop loss {earlier.name!r}; put it before"
        )
    if earlier.stage == treaty.stage and not np.array_equal(earlier.classes, treaty.classes):
        raise ValueError(
            f"it is in a tower with {earlier.name!r} but covers other classes; "
            "set net_of_previous = true"
        )


def _check_no_overlap(tower: list[Treaty]) -> None:
    """Refuse layers whose shares add up to more than 1, in any class at any height.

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
