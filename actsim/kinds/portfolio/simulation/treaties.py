"""Taking a run of years through the programme."""

import math
from typing import NamedTuple

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats, Integers
from actsim.kinds.portfolio import layout
from actsim.kinds.portfolio.layout import Cessions, Ledger, Programme
from actsim.kinds.portfolio.simulation import ledgers
from actsim.kinds.portfolio.simulation.drivers import Years
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.streams.roles import PORTFOLIO as ROLES

_NUMBER_BITS = 32  # of a claim's place in its year, in a key to sort by
_SOURCE_BITS = 10


class Ceded(NamedTuple):
    """The ledger in the order in which its claims occurred, and what is left of each."""

    ledger: Ledger
    event_starts: Integers | None  # where each occurrence starts, and the end; None if not sorted
    net: Floats
    cessions: Cessions


class Treaties:
    def __init__(self, job: PortfolioJob, terms: Floats, *, by_occurrence: bool = False) -> None:
        """`by_occurrence` follows every claim, and uses up all yearly terms as the claims come."""
        self.leads = np.array(job.leads)
        covered = np.array([cover.classes for cover in job.programme], bool)
        covered = covered.reshape(len(terms), len(job.classes))
        types = terms[:, layout.TYPE]
        self._is_per_claim = np.isin(types, [layout.QUOTA_SHARE, layout.STOP_LOSS], invert=True)
        is_shared = np.bincount(self.leads)[self.leads] > 1

        # A class's part of an event can be small, and a surplus takes a part of every claim.
        sees_parts = (types == layout.EVENT_LAYER)[:, None] & is_shared
        sees_all = sees_parts | (types == layout.SURPLUS)[:, None]
        retentions = np.where(sees_all, 0, terms[:, [layout.RETENTION]])
        is_seen = covered & self._is_per_claim[:, None]
        self.floors = np.where(is_seen, retentions, np.inf).min(axis=0, initial=np.inf)
        self._last = max(np.flatnonzero(self._is_per_claim).tolist(), default=-1)
        if by_occurrence:
            terms = terms.copy()
            terms[:, layout.CHRONOLOGICAL] = [cover.has_yearly_terms for cover in job.programme]
            self.decisive_floors = np.where(is_shared, 0, self.floors)
            self.floors[:] = 0
            self._last = len(terms) - 1

        is_chronological = (terms[:, layout.CHRONOLOGICAL] != 0) & self._is_per_claim
        self._order_matters = bool(np.any(is_chronological & (covered.sum(axis=1) > 1)))
        self._sorts = self._order_matters or by_occurrence or is_shared.any()
        self.programme = Programme(terms, covered)

    def _in_order(self, ledger: Ledger, years: Years, counts: Integers) -> tuple[Ledger, Integers]:
        """The ledger by year and time, and the start of each occurrence."""
        from actsim.kinds.portfolio.simulation.order_kernel import times_of

        def keys_of(sources: Integers | int, places: Integers) -> Integers:
            return (
                ledger.years.astype(np.int64) << _SOURCE_BITS | sources
            ) << _NUMBER_BITS | places

        keys = keys_of(self.leads[ledger.classes], ledger.numbers)
        order = np.argsort(keys, kind="stable")
        if self._order_matters:
            ledger = ledgers.entries(ledger, order)
            is_lead = self.leads == np.arange(len(self.leads))
            occurrences = counts * is_lead[:, None].astype(counts.dtype)
            stream = years.at_role(ROLES.order.first)
            sources = self.leads[ledger.classes]
            keys = keys_of(0, times_of(occurrences, stream, ledger.years, sources, ledger.numbers))
            order = np.argsort(keys, kind="stable")
        event_starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
        return ledgers.entries(ledger, order), event_starts

    def cede(self, ledger: Ledger, years: Years, counts: Integers) -> Ceded:
        event_starts = None
        if self._sorts:
            ledger, event_starts = self._in_order(ledger, years, counts)
        return self.cede_in_order(ledger, event_starts, years.size)

    def cede_in_order(self, ledger: Ledger, event_starts: Integers | None, years: int) -> Ceded:
        from actsim.kinds.portfolio.simulation.treaty_kernel import cede_claims, cede_events

        terms, covered = self.programme
        shape = (self._last + 1, covered.shape[1], years)
        cessions = Cessions(
            totals=np.zeros((self._last + 1, years)),
            parts=scratch("parts", math.prod(shape)).reshape(shape),
        )
        net = scratch("net claims", len(ledger.amounts))
        net[:] = ledger.amounts
        subject = ledger.amounts
        for t in range(self._last + 1):
            if t and terms[t, layout.STAGE] != terms[t - 1, layout.STAGE]:
                subject = net.copy()
            if self._is_per_claim[t]:
                cessions.parts[t] = 0
            if terms[t, layout.TYPE] == layout.EVENT_LAYER and event_starts is not None:
                cede_events(self.programme, t, ledger, event_starts, subject, net, cessions)
            elif terms[t, layout.TYPE] != layout.STOP_LOSS:
                cede_claims(self.programme, t, ledger, subject, net, cessions)
        return Ceded(ledger, event_starts, net, cessions)
