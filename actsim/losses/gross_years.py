"""A batch of gross years: each class's yearly totals, and the large claims one by one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.losses.draws import Years
from actsim.losses.layout import Floors, LargeClaims
from actsim.streams.roles import PORTFOLIO as ROLES

_NUMBER_BITS = 32  # of a claim's place in its year, in a key to sort by
_SOURCE_BITS = 10


def some_of(claims: LargeClaims, chosen: slice | Integers) -> LargeClaims:
    _, *columns = claims
    kept = [each[chosen] if isinstance(chosen, slice) else each.take(chosen) for each in columns]
    return LargeClaims(np.array([len(kept[0])]), *kept)


def all_of(lists: list[LargeClaims]) -> LargeClaims:
    if len(lists) == 1:
        return lists[0]
    _, *columns = (np.concatenate(parts) for parts in zip(*lists, strict=True))
    return LargeClaims(np.array([len(columns[0])]), *columns)


def _starts_of_runs(keys: Integers) -> Integers:
    """Where each run of equal keys starts, and the end."""
    return np.flatnonzero(np.diff(keys, prepend=-1, append=-1))


class Occurrences(NamedTuple):
    """Large claims, with those of one event together."""

    claims: LargeClaims
    event_starts: Integers | None  # where each event starts, and the end; None if each is one claim


@dataclass(frozen=True)
class GrossYears(ABC):
    """A batch of gross years, to which programmes are applied. No reader may change it."""

    totals: Floats  # (classes, years)
    large_claims: LargeClaims

    @abstractmethod
    def occurrences(self, floors: Floors, *, by_time: bool) -> Occurrences:
        """The batch's large claims by event: at least those that `floors` asks for.

        Those of one class and year are in the order in which they occur. With `by_time`, so are
        those of different classes.
        """


@dataclass(frozen=True)
class PastYears(GrossYears):
    """Years that have happened. All their claims are listed, in the order of time."""

    events: Integers  # equal for the claims of one event

    @classmethod
    def of(
        cls,
        shape: tuple[int, int],
        classes: Integers,
        years: Integers,
        events: Integers,
        amounts: Floats,
        sums_insured: Floats,
    ) -> "PastYears":
        """Past years of `shape` (classes, years), from arrays with a value for each claim."""
        totals = np.zeros(shape)
        np.add.at(totals, (classes, years), amounts)
        places = (each.astype(np.int32) for each in (years, classes, np.zeros(len(years))))
        return cls(
            totals,
            LargeClaims._make([np.array([len(years)]), *places, amounts, sums_insured]),
            events,
        )

    def occurrences(self, floors: Floors, *, by_time: bool) -> Occurrences:
        return Occurrences(self.large_claims, _starts_of_runs(self.events))


@dataclass(frozen=True)
class SimulatedYears(GrossYears):
    """A simulated batch, in buffers that the simulating thread's next batch overwrites."""

    years: Years
    floors: Floors  # which claims were listed
    largest: Floats  # (years,): the largest claim or event
    largest_unlisted: Floats  # (classes, years): of the other claims, if the floors asked for it
    counts: Integers  # (classes, years), from the start of the first block
    singles: Integers  # likewise: how many of the claims were drawn one by one
    leads: Integers  # for each class, the first class that has the same events
    table_years: list[Integers]  # for each year table, the year of it that each path took

    def occurrences(self, floors: Floors, *, by_time: bool) -> Occurrences:
        claims = self._listed(floors)
        is_lead = self.leads == np.arange(len(self.leads))
        if is_lead.all() and not by_time:
            return Occurrences(claims, None)
        keys = _keys(claims, self.leads[claims.classes], claims.numbers)
        order = np.argsort(keys, kind="stable")
        if by_time:
            from actsim.losses.order_kernel import times_of

            claims = some_of(claims, order)
            counts = self.singles * is_lead[:, None].astype(self.singles.dtype)
            stream = self.years.at_role(ROLES.order.first)
            sources = self.leads[claims.classes]
            keys = _keys(claims, 0, times_of(counts, stream, claims.years, sources, claims.numbers))
            order = np.argsort(keys, kind="stable")
        return Occurrences(some_of(claims, order), _starts_of_runs(keys[order]))

    def _listed(self, wanted: Floors) -> LargeClaims:
        """The claims that are wanted, so that no result depends on what else the batch lists."""
        own = self.floors
        claims = self.large_claims
        if np.array_equal(own.amounts, wanted.amounts):
            return claims
        if (own.amounts > wanted.amounts).any():
            raise ValueError("the batch does not list all the claims that are asked for")
        return some_of(claims, np.flatnonzero(claims.amounts > wanted.amounts[claims.classes]))


def _keys(claims: LargeClaims, sources: Integers | int, places: Integers) -> Integers:
    """Keys that sort claims by year, then by source, and then by place."""
    return (claims.years.astype(np.int64) << _SOURCE_BITS | sources) << _NUMBER_BITS | places
