"""Any range of a book's years, as batches of gross years."""

import threading
from collections.abc import Iterator
from weakref import WeakValueDictionary

import numpy as np

from actsim.core.memo import Memo
from actsim.losses.draws import Years
from actsim.losses.gross_years import SimulatedYears, all_of
from actsim.losses.layout import JOINED_YEARS, Floors
from actsim.losses.simulation.classes import ClassSampler, Uniforms
from actsim.losses.simulation.joining import MOST_LISTED, JoinedRun, copula_uniforms
from actsim.streams.layout import BLOCK

MOST_YEARS = JOINED_YEARS  # in a batch, which lies within one run of a copula
MOST_CELLS = 2**18  # classes x years, to stay in the cache; but never less than a block


class GrossSimulation:
    """A book's gross years in batches. No year depends on the cuts, or on the floors."""

    def __init__(self, sampler: ClassSampler, floors: Floors, most_years: int = MOST_YEARS) -> None:
        book = sampler.book
        classes = len(book.classes)
        self._sampler = sampler
        self._floors = floors
        self._leads = np.array(book.leads)
        self._unpooled = np.setdiff1d(np.arange(classes), book.pooled)
        self._listed = sum(book.claims_above(c, floors.amounts[c]) for c in range(classes))
        in_cache = min(MOST_YEARS, max(MOST_CELLS / classes, BLOCK))
        most = min(most_years, in_cache, MOST_LISTED / max(self._listed, 1))
        self._step = 1 << max(int(most).bit_length() - 1, 0)
        # A run's chunks share it: each thread holds its last, and finds those of other threads.
        self._held = threading.local()
        self._runs: WeakValueDictionary[int, JoinedRun] = WeakValueDictionary()
        self._joining: Memo[JoinedRun] = Memo(most_bytes=0, bytes_of=lambda _: 1)

    def batches(self, start: int, stop: int) -> Iterator[SimulatedYears]:
        """The paths from `start` to `stop`. Each batch is valid until the thread makes another."""
        while start < stop:
            end = min((start // self._step + 1) * self._step, stop)
            yield self._batch(Years(self._sampler.book.generator, start, end - start))
            start = end

    def _joined_run(self, run: int) -> JoinedRun:
        def join() -> JoinedRun:
            self._held.run = None  # Its memory is free before the next is made.
            return self._runs.setdefault(run, JoinedRun(self._sampler, run, self._floors))

        self._held.run = self._runs.get(run) or self._joining.get(run, join)
        return self._held.run

    def _batch(self, years: Years) -> SimulatedYears:
        sampler = self._sampler
        book = sampler.book
        run, first = divmod(years.start, JOINED_YEARS)
        paths = slice(first, first + years.size)
        from_block_start = slice(first - years.offset, paths.stop)

        pools = {}
        uniforms: Uniforms = {}
        if book.pooled or book.anchors:
            joined = self._joined_run(run)
            pools = joined.pools
            uniforms = {c: row[from_block_start] for c, row in joined.uniforms.items()}
        elif book.dependence:
            rows = copula_uniforms(sampler, years.from_block_start)
            uniforms = {book.leads[c]: row for c, row in zip(book.joined, rows, strict=True)}

        pooled_claims = [pool.large_claims(paths) for pool in pools.values() if pool.lists_claims]
        drawn = sampler.draw(self._unpooled, years, uniforms, self._floors, self._listed)
        for c, pool in pools.items():
            drawn.counts[c] = pool.counts[from_block_start]
            drawn.singles[c] = pool.singles[from_block_start]
            drawn.gross[c] = pool.gross[paths]
            drawn.largest_unlisted[c] = pool.largest_unlisted[paths]
            np.maximum(drawn.largest, pool.largest[paths], out=drawn.largest)
        return SimulatedYears(
            totals=drawn.gross,
            large_claims=all_of([drawn.large_claims, *pooled_claims]),
            years=years,
            floors=self._floors,
            largest=drawn.largest,
            largest_unlisted=drawn.largest_unlisted,
            counts=drawn.counts,
            singles=drawn.singles,
            leads=self._leads,
            table_years=[
                book.classes[c].draw_table_years(sampler.class_years(c, years))
                for c in book.year_tables
            ],
        )
