"""A programme as a function of a batch of gross years, simulated or past."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actsim.compiled.scratch import Buffer, fresh, scratch
from actsim.core.arrays import Array, Floats, Integers
from actsim.losses.gross_years import GrossYears, Occurrences, SimulatedYears
from actsim.losses.layout import Floors
from actsim.reinsurance import layout
from actsim.reinsurance.layout import Cessions, TreatyTables
from actsim.reinsurance.tables import for_kernels, law_tables
from actsim.reinsurance.treaties import Treaty

MOST_PARTS = 2**23  # treaties x classes x years of a batch


class NetYears(NamedTuple):
    recovery: Floats  # (treaties, years)
    net: Floats  # (classes, years)


class Programme:
    """Treaties in inuring order, as a function of a batch of gross years that it leaves alone."""

    def __init__(
        self,
        treaties: Sequence[Treaty],
        leads: Sequence[int],
        laws: Mapping[str, Array] | None = None,
    ) -> None:
        """Build it for a book with these `leads`; from a store's `laws`, if they are given."""
        covered = np.array([treaty.classes for treaty in treaties], bool).reshape(-1, len(leads))
        self._tables = for_kernels(laws or law_tables(treaties), covered)
        self._is_per_claim = np.array([treaty.is_per_claim for treaty in treaties], bool)
        self._is_shared = np.bincount(leads)[list(leads)] > 1
        self._up_to_last_per_claim = int(np.flatnonzero(self._is_per_claim).max(initial=-1)) + 1
        self._needs_times = self._time_matters(self._tables)
        # For single occurrences, all yearly terms are used up as the claims come.
        rows = self._tables.rows.copy()
        rows[:, layout.CHRONOLOGICAL] = [treaty.has_yearly_terms for treaty in treaties]
        self._chronological_tables = self._tables._replace(rows=rows)

        self.floors = self._floors()  # the claims that a batch must list for `apply`
        # The same for `largest_occurrences`. Below its floor a claim is only shared in proportion,
        # so the largest of such claims is also their largest ceded and net.
        self.occurrence_floors = Floors(np.where(self._is_shared, 0, self.floors.amounts), True)
        self.most_years = MOST_PARTS // max(covered.size, 1)  # that a batch should have

    def _floors(self) -> Floors:
        rows, covered, tranches, cuts = self._tables
        floors = np.full(covered.shape[1], np.inf)
        for t in np.flatnonzero(self._is_per_claim):
            attachment = tranches[cuts[2 * t] : cuts[2 * t + 1], layout.START].min(initial=np.inf)
            # A surplus takes a part of every claim, and a class's part of an event can be small.
            sees_all = rows[t, layout.TYPE] == layout.SURPLUS
            sees_parts = self._is_shared & (rows[t, layout.TYPE] == layout.EVENT_LAYER)
            own = np.where(sees_all | sees_parts, 0, attachment)
            np.minimum(floors, own, out=floors, where=covered[t])
        return Floors(floors)

    def apply(self, years: GrossYears, buffer: Buffer = fresh) -> NetYears:
        """Each treaty's recovery in each year, and what is left of each class.

        With `scratch` it is quicker, but the thread's next result overwrites this one.
        """
        from actsim.reinsurance.kernel import settle

        gross = years.totals
        treaties, size = len(self._is_per_claim), gross.shape[1]
        recovery = buffer("recovery", treaties * size, np.float64).reshape(treaties, size)
        if not treaties:
            return NetYears(recovery, gross)
        occurrences = years.occurrences(self.floors, by_time=self._needs_times)
        cessions, _ = self._cede(self._tables, self._up_to_last_per_claim, occurrences, size)
        net = buffer("net", gross.size, np.float64).reshape(gross.shape)
        net[:] = gross
        settle(self._tables, cessions, net, gross, recovery)
        return NetYears(recovery, net)

    def largest_occurrences(self, years: SimulatedYears) -> tuple[Floats, Floats]:
        """Each year's largest ceded and largest net loss from one claim or event.

        They are before any stop loss, and before any yearly terms of a quota share.
        """
        tables = self._chronological_tables
        size = years.totals.shape[1]
        floors = Floors(np.minimum(self.occurrence_floors.amounts, years.floors.amounts))
        found = years.occurrences(floors, by_time=self._time_matters(tables))
        claims, event_starts = found
        _, net = self._cede(tables, len(tables.rows), found, size)
        ceded = claims.amounts - net
        of_year = claims.years
        if event_starts is not None and len(net):
            firsts = event_starts[:-1]
            ceded, net = np.add.reduceat(ceded, firsts), np.add.reduceat(net, firsts)
            of_year = of_year[firsts]
        largest = np.zeros((2, size))
        for kept, classes in self._classes_by_share_kept.items():
            unlisted = years.largest_unlisted[classes].max(axis=0)
            np.maximum(largest[0], unlisted - kept * unlisted, out=largest[0])
            np.maximum(largest[1], kept * unlisted, out=largest[1])
        for row, amounts in zip(largest, (ceded, net), strict=True):
            np.maximum.at(row, of_year.astype(np.intp), amounts)
        return largest[0], largest[1]

    @cached_property
    def _classes_by_share_kept(self) -> dict[float, Integers]:
        """The classes, by what the quota shares leave of a claim that reaches no other treaty."""
        rows, covered, _, _ = self._tables
        kept = np.ones(covered.shape[1])
        is_quota = rows[:, layout.TYPE] == layout.QUOTA_SHARE
        for stage in np.unique(rows[:, layout.STAGE]):
            own = is_quota & (rows[:, layout.STAGE] == stage)
            kept *= 1 - np.sum(rows[own, layout.SHARE, None] * covered[own], axis=0)
        return {share: np.flatnonzero(kept == share) for share in set(kept.tolist())}

    def _time_matters(self, tables: TreatyTables) -> bool:
        """Whether several classes use up one treaty's yearly terms, claim by claim."""
        is_chronological = (tables.rows[:, layout.CHRONOLOGICAL] != 0) & self._is_per_claim
        return bool(np.any(is_chronological & (tables.covered.sum(axis=1) > 1)))

    def _cede(
        self, tables: TreatyTables, treaties: int, occurrences: Occurrences, years: int
    ) -> tuple[Cessions, Floats]:
        """What the first so many treaties take of the listed claims, and what is left of each."""
        from actsim.reinsurance.kernel import cede_claims, cede_events

        claims, event_starts = occurrences
        shape = (treaties, tables.covered.shape[1], years)
        parts = scratch("parts", math.prod(shape)).reshape(shape)
        cessions = Cessions(np.zeros((treaties, years)), parts)
        net = scratch("net claims", len(claims.amounts))
        net[:] = claims.amounts
        subject = claims.amounts
        for t, row in enumerate(tables.rows[:treaties]):
            if t and row[layout.STAGE] != tables.rows[t - 1, layout.STAGE]:
                subject = net.copy()
            if self._is_per_claim[t]:
                parts[t] = 0
            if row[layout.TYPE] == layout.EVENT_LAYER and event_starts is not None:
                cede_events(tables, t, claims, event_starts, subject, net, cessions)
            elif row[layout.TYPE] != layout.STOP_LOSS:
                cede_claims(tables, t, claims, subject, net, cessions)
        return cessions, net
