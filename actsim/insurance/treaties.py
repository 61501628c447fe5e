"""Treaties, and the rules that make a list of them a programme."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.spec import Amount, BadKey, Number, Positive, Spec, explain
from actsim.errors import suggest
from actsim.laws.severity.payout import Payout

Name = Annotated[str, Field(min_length=1, max_length=200)]
_KEYS = {
    "quota_share": set(),
    "excess_of_loss": {
        "retention",
        "limit",
        "aggregate_deductible",
        "aggregate_limit",
        "reinstatements",
        "net_of_previous",
        "tower",
    },
    "stop_loss": {
        "retention",
        "limit",
        "retention_multiple",
        "limit_multiple",
        "net_of_previous",
        "tower",
    },
}


class Treaty(Spec):
    name: Name
    type: Literal["quota_share", "excess_of_loss", "stop_loss"]
    classes: Annotated[list[str], Field(min_length=1)] | None = None  # default: all
    share: Annotated[Number, Field(gt=0, le=1)] | None = None
    retention: Amount | None = None
    limit: Positive | None = None  # the width of the layer
    retention_multiple: Amount | None = None  # of the expected gross loss of the classes covered
    limit_multiple: Positive | None = None
    aggregate_deductible: Amount | None = None
    aggregate_limit: Positive | None = None
    reinstatements: Annotated[list[Amount], Field(max_length=100)] | None = (
        None  # prices, as shares of the premium
    )
    net_of_previous: bool | None = None  # start a new tower on what the layers before it leave
    tower: Name | None = (
        None  # layers that give one name share a subject loss, wherever they are listed
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(set().union(*_KEYS.values()) - _KEYS[self.type]):
            if getattr(self, key) is not None:
                raise BadKey(key, f"has no meaning in a {self.type}; remove it")
        for key in ("retention", "limit"):
            if getattr(self, key) is not None and getattr(self, f"{key}_multiple") is not None:
                raise BadKey(key, f"cannot go with {key}_multiple; keep one")
        if self.type == "quota_share" and self.share is None:
            raise BadKey("share", "is missing; give the part that is ceded, as 0.3")
        if (
            self.type != "quota_share"
            and self.retention is None
            and self.retention_multiple is None
        ):
            raise BadKey("retention", "is missing; give the amount above which the treaty pays")
        if self.reinstatements is not None:
            if self.limit is None:
                raise BadKey("reinstatements", "need a limit to reinstate")
            cover = self.limit * (len(self.reinstatements) + 1)
            if self.aggregate_limit and not math.isclose(self.aggregate_limit, cover):
                raise BadKey(
                    "aggregate_limit",
                    f"is {self.aggregate_limit:g}, but the limit and {len(self.reinstatements)} reinstatement(s) "
                    f"give {cover:g}; remove it, or change the reinstatements",
                )
        return self


def named(kind: type[Spec]) -> Any:
    """A validator whose messages carry the entry's name as well as its position."""

    def validate(section: Any) -> Any:
        try:
            return kind.model_validate(section)
        except ValidationError as error:
            if isinstance(section, Mapping) and "name" in section:
                raise ValueError(f"in {section['name']!r}, {explain(error)}") from None
            raise

    return validate


@dataclass(frozen=True)
class Cover:
    """A treaty with its amounts worked out and its place in the programme."""

    name: str
    type: str
    classes: Array  # a mask
    stage: int  # the treaties of one stage share one subject loss
    share: float
    retention: float
    limit: float
    aggregate_deductible: float
    aggregate_limit: float
    reinstatements: tuple[float, ...]

    @property
    def has_aggregate_terms(self) -> bool:
        return (
            self.type == "stop_loss"
            or self.aggregate_deductible > 0
            or self.aggregate_limit < math.inf
        )

    @property
    def yearly_terms(self) -> tuple[float, float]:
        """What comes off the year's total, and the most that is then paid, before the share."""
        return (
            (self.retention, self.limit)
            if self.type == "stop_loss"
            else (self.aggregate_deductible, self.aggregate_limit)
        )

    def of_each_claim(self, subject: Payout) -> Payout:
        """The part of each claim that counts towards the year's total, given what earlier stages leave of it."""
        return subject.then(
            Payout.layer(self.retention, self.limit)
            if self.type == "excess_of_loss"
            else Payout.whole()
        )

    @property
    def of_the_year(self) -> Payout:
        """The recovery on that total."""
        return Payout.layer(*self.yearly_terms, self.share)

    def reinstated(self, recovery: Floats) -> Floats:
        """The reinstatement premiums for a year's recovery, in initial premiums: pro rata of the amount."""
        if not self.reinstatements:
            return np.zeros_like(recovery)
        return np.interp(
            recovery / (self.share * self.limit),
            range(len(self.reinstatements) + 1),
            np.cumsum([0, *self.reinstatements]),
        )


def _amount(treaty: Treaty, key: str, expected: float, default: float) -> float:
    if (multiple := getattr(treaty, f"{key}_multiple")) is None:
        return default if getattr(treaty, key) is None else getattr(treaty, key)
    if not 0 < expected < math.inf:
        raise ValueError(
            f"{key}_multiple needs a finite expected loss above 0, not {expected:g}; give {key} as an amount"
        )
    return float(f"{multiple * expected:.10g}")  # Rounded, so that it is the same on every CPU.


def _joins(treaty: Treaty, previous: Treaty) -> bool:
    """Whether a treaty shares the subject loss of the one before it."""
    if treaty.tower or previous.tower:
        return treaty.tower == previous.tower
    return previous.type == treaty.type != "quota_share" and not treaty.net_of_previous


def _place_of(treaty: Treaty, ordered: list[Treaty], classes: list[str]) -> int:
    """Where a treaty comes in the inuring order: last, or straight after the other layers of its named tower."""
    members = [
        place for place, other in enumerate(ordered) if treaty.tower and other.tower == treaty.tower
    ]
    if not members:
        return len(ordered)
    if treaty.net_of_previous or treaty.type != ordered[members[0]].type:
        raise ValueError(
            f"the layers of tower {treaty.tower!r} must be of one type, and only its first net_of_previous"
        )
    for other in ordered[members[-1] + 1 :]:
        if set(other.classes or classes) & set(treaty.classes or classes):
            raise ValueError(
                f"{other.name!r} covers the same classes and is listed inside tower {treaty.tower!r}; "
                "put it before the tower or after it"
            )
    return members[-1] + 1


def _cover(treaty: Treaty, classes: list[str], expected: list[float], stage: int) -> Cover:
    for name in treaty.classes or ():
        if name not in classes:
            raise ValueError(f"there is no class {name!r}; {suggest(name, classes)}")
    mask = np.array([name in (treaty.classes or classes) for name in classes])
    loss = sum(mean for mean, covered in zip(expected, mask, strict=True) if covered)
    retention, limit = (
        _amount(treaty, "retention", loss, 0.0),
        _amount(treaty, "limit", loss, math.inf),
    )
    prices = treaty.reinstatements
    most = (treaty.aggregate_limit or math.inf) if prices is None else limit * (len(prices) + 1)
    terms = treaty.share or 1.0, retention, limit, treaty.aggregate_deductible or 0.0, most
    return Cover(treaty.name, treaty.type, mask, stage, *terms, tuple(prices or ()))


def _check_against(cover: Cover, earlier: list[Cover]) -> None:
    for other in earlier:
        if other.name == cover.name:
            raise ValueError("another treaty has this name")
        if other.type == "stop_loss" and (other.classes & cover.classes).any():
            if cover.type == "excess_of_loss":
                raise ValueError(
                    f"a per-claim cover cannot follow the stop loss {other.name!r}; put it before"
                )
            if other.stage == cover.stage and not np.array_equal(other.classes, cover.classes):
                raise ValueError(
                    f"it is in a tower with {other.name!r} but covers other classes; set net_of_previous = true"
                )
    tower = [other for other in (*earlier, cover) if other.stage == cover.stage]
    for point in (other.retention for other in tower):
        layers = [
            other
            for other in tower
            if other.retention <= point < (other.retention + other.limit) * (1 - 1e-9)
        ]
        if (placed := np.max(sum(other.share * other.classes for other in layers))) > 1 + 1e-9:
            raise ValueError(
                f"the layers {' and '.join(repr(other.name) for other in layers)} overlap above {point:g}, where they "
                f"take {placed:.0%}; lower a share, move a layer, or set net_of_previous = true"
            )


@contextmanager
def _blaming(treaty: Treaty, treaties: list[Treaty]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        position = next(i for i, other in enumerate(treaties) if other is treaty)
        raise BadKey(f"treaty[{position}]", f"in {treaty.name!r}, {error}") from None


def programme(treaties: list[Treaty], classes: list[str], expected: list[float]) -> list[Cover]:
    """The covers in inuring order."""
    ordered: list[Treaty] = []
    for treaty in treaties:
        with _blaming(treaty, treaties):
            ordered.insert(_place_of(treaty, ordered, classes), treaty)
    covers: list[Cover] = []
    stage = 0
    for place, treaty in enumerate(ordered):
        if place and not _joins(treaty, ordered[place - 1]):
            stage += 1
        with _blaming(treaty, treaties):
            cover = _cover(treaty, classes, expected, stage)
            _check_against(cover, covers)
        covers.append(cover)
    return covers


def follows_claims(covers: list[Cover], cover: Cover) -> bool:
    """Whether a later per-claim cover needs this one's recovery on each claim, in the order of the year."""
    later = (
        other for other in covers if other.stage > cover.stage and other.type == "excess_of_loss"
    )
    return cover.has_aggregate_terms and any(
        (other.classes & cover.classes).any() for other in later
    )
