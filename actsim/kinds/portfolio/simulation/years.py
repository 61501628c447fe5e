"""The stages of a run of years in turn: drivers, sources of loss, treaties and accounts."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array, Floats
from actsim.kinds.portfolio.layout import JOINED_YEARS, Ledger
from actsim.kinds.portfolio.simulation import ledgers
from actsim.kinds.portfolio.simulation.drivers import Years
from actsim.kinds.portfolio.simulation.joining import MOST_ENTRIES, JoinedRun, copula_uniforms
from actsim.kinds.portfolio.simulation.sources import Counts, Sources, Uniforms
from actsim.kinds.portfolio.simulation.treaties import Treaties
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.base import Batch
from actsim.streams.layout import BLOCK

MOST_YEARS = 2**15  # at a time, so that their arrays stay in the cache
MOST_CELLS = 2**17  # classes x years, for the same reason; but never less than a block
MOST_PARTS = 2**23  # treaties x classes x years


class Incurred(NamedTuple):
    years: Years
    counts: Counts  # (classes, years), from the start of the first block
    gross: Floats  # (classes, years)
    largest: Floats
    ledger: Ledger


def _matrix(name: str, rows: int, columns: int, dtype: type = np.float64) -> Array:
    return scratch(name, rows * columns, dtype).reshape(rows, columns)


class Simulation:
    """A path does not depend on how the years are cut into runs."""

    def __init__(self, job: PortfolioJob, sources: Sources, treaties: Treaties) -> None:
        self.job = job
        self.sources = sources
        self.treaties = treaties
        classes = len(job.classes)
        self._unpooled = np.setdiff1d(np.arange(classes), job.pooled)
        self._entries_a_year = sum(job.claims_above(c, treaties.floors[c]) for c in range(classes))
        most = min(
            MOST_YEARS,
            max(MOST_CELLS / classes, BLOCK),
            MOST_PARTS / classes / max(len(job.programme), 1),
            MOST_ENTRIES / max(self._entries_a_year, 1),
        )
        self._step = 1 << max(int(most).bit_length() - 1, 0)
        self._held = threading.local()  # the last joined run, which the next chunk may share

    def _incurred(self, start: int, stop: int) -> Iterator[Incurred]:
        while start < stop:
            end = min((start // self._step + 1) * self._step, stop)
            yield self._incur(Years(self.job.generator, start, end - start))
            start = end

    def _joined_run(self, run: int) -> JoinedRun:
        if getattr(self._held, "run", None) is None or self._held.run.run != run:
            self._held.run = None  # Its memory is free before the next is made.
            self._held.run = JoinedRun(self.sources, run, self.treaties.floors)
        return self._held.run

    def _incur(self, years: Years) -> Incurred:
        job = self.job
        classes = len(job.classes)
        counts = _matrix("counts", classes, years.offset + years.size, np.uint32)
        gross = _matrix("gross", classes, years.size)
        largest = scratch("largest", years.size)
        run, first = divmod(years.start, JOINED_YEARS)
        paths = slice(first, first + years.size)
        from_block_start = slice(first - years.offset, paths.stop)

        pools = {}
        uniforms: Uniforms = {}
        if job.pooled or job.anchors:
            joined = self._joined_run(run)
            pools = joined.pools
            uniforms = {c: row[from_block_start] for c, row in joined.uniforms.items()}
        elif job.dependence:
            rows = copula_uniforms(self.sources, years.from_block_start)
            uniforms = {job.leads[c]: row for c, row in zip(job.joined, rows, strict=True)}

        self.sources.count(self._unpooled, years, uniforms, counts)
        both = self.sources.split(self._unpooled, years, counts)
        ledger = ledgers.filled(
            "ledger",
            lambda losses: self.sources.incur(self._unpooled, years, uniforms, both, losses),
            gross,
            largest,
            self.treaties.floors,
            room=int(1.1 * self._entries_a_year * years.size) + BLOCK,
        )
        own_ledgers = [ledger]
        for c, pool in pools.items():
            counts[c] = pool.counts[from_block_start]
            both.singles[c] = pool.singles[from_block_start]
            gross[c] = pool.gross[paths]
            np.maximum(largest, pool.largest[paths], out=largest)
            if self.treaties.floors[c] < np.inf:
                own_ledgers.append(pool.ledger(paths))
        return Incurred(years, both, gross, largest, ledgers.joined(own_ledgers))

    def simulate(self, start: int, out: Batch) -> None:
        from actsim.kinds.portfolio.simulation.accounts_kernel import close_accounts
        from actsim.kinds.portfolio.simulation.treaty_kernel import settle

        job = self.job
        for years, counts, gross, largest, ledger in self._incurred(
            start, start + len(out["gross"])
        ):
            place = slice(years.start - start, years.start - start + years.size)
            recovery = _matrix("recovery", len(job.programme), years.size)
            net = gross
            if job.programme:
                net = _matrix("net", *gross.shape)
                net[:] = gross
                cessions = self.treaties.cede(ledger, years, counts.singles).cessions
                settle(self.treaties.programme, cessions, net, gross, recovery)
                out["recovery"][:, place] = recovery
            out["class_claims"][:, place] = counts.all[:, years.offset :]
            out["largest"][place] = largest
            close_accounts(
                gross,
                net,
                recovery,
                place.start,
                (out["gross"], out["ceded"], out["net"]),
                (out["class_gross"], out["class_ceded"], out["class_net"]),
            )
            for row, lead in enumerate(job.year_tables):
                out["table_year"][row, place] = self.sources.table_years(lead, years)

    def largest_occurrences(self, start: int, stop: int) -> Batch:
        """Each year's largest ceded and net loss from one claim or event, before any stop loss."""
        from actsim.kinds.portfolio.simulation.order_kernel import decisive_claims

        found = {name: np.zeros(stop - start) for name in ("largest_ceded", "largest_net")}
        for years, counts, _, _, ledger in self._incurred(start, stop):
            if not ledger.size[0]:
                continue
            ledger = ledgers.entries(ledger, decisive_claims(ledger, self.treaties.decisive_floors))
            # A year with small claims alone has their largest in the ledger.
            occurrences = np.maximum(counts.singles, counts.all > 0)
            ledger, event_starts, net, _ = self.treaties.cede(ledger, years, occurrences)
            assert event_starts is not None
            firsts = event_starts[:-1]
            paths = years.start - start + ledger.years[firsts].astype(np.intp)
            np.maximum.at(found["largest_net"], paths, np.add.reduceat(net, firsts))
            np.maximum.at(
                found["largest_ceded"], paths, np.add.reduceat(ledger.amounts - net, firsts)
            )
        return found
