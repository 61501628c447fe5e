"""A copula on yearly totals, which keeps each class's own law and its single claims.

A class with a quantile function takes it at the copula's uniform. For any other, JOINED_YEARS paths
at a time choose among a pool of the class's own simulated years:

1. Fixed edges cut the law of its total into bands, whose exact chances are known.
2. Each path's uniform falls into a band. Years are simulated until every band has enough, and the
   first so many of each are kept.
3. The kept years, sorted by their totals, go to the paths, sorted by their uniforms.

With one band this is the reordering of Iman and Conover (1982). It would leave the classes' sample
means independent, so that every error of their sum came out wrong. With the bands, the paths are
independent of each other but for the order within a band.

A class whose years cannot move, being those of a table or of a shared catalogue, is the anchor. The
copula's years are then the pool, and go to the paths by the anchor's totals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.kinds.portfolio.layout import JOINED_YEARS, POOL_BLOCKS, POOL_STRIDE, Ledger
from actsim.kinds.portfolio.simulation import ledgers
from actsim.kinds.portfolio.simulation.drivers import Years
from actsim.kinds.portfolio.simulation.sources import Sources
from actsim.laws.dependence.layout import COMMON_DRAWS
from actsim.laws.dependence.sampling import join
from actsim.streams.layout import BLOCK
from actsim.streams.roles import PORTFOLIO as ROLES

MOST_ENTRIES_KEPT = 2**22  # of the pools' ledgers together; beyond it they are simulated again
MOST_ENTRIES = 2**20  # of the ledger of the years that are simulated at a time


def copula_uniforms(sources: Sources, years: Years) -> Floats:
    """(joined classes, years)."""
    job = sources.job
    assert job.dependence is not None
    common = np.empty((COMMON_DRAWS, years.size))
    own = np.empty((len(job.joined), years.size))
    for role, row in zip(ROLES.copula_common.roles, common, strict=True):
        years.uniforms(role, out=row)
    for c, row in zip(job.joined, own, strict=True):
        years.uniforms(ROLES.copula_own.roles[c], out=row)
    join(job.dependence, sources.laws, common, own)
    return own


def _pool_start(run: int) -> int:
    return (POOL_BLOCKS + run * POOL_STRIDE) * BLOCK


def _further_years(wanted: Integers, chances: Floats, drawn: int) -> int:
    """About as many as will fill the bands."""
    shortfall = int(np.max(wanted / np.diff(chances, prepend=0)))
    size = min(max(shortfall // BLOCK + 1, 4) * BLOCK, JOINED_YEARS)
    if drawn + size > POOL_STRIDE * BLOCK:
        raise ArithmeticError("a class's years do not fill the bands of its exact law")
    return size


class Own(NamedTuple):
    """Some years of one class alone."""

    counts: Integers
    singles: Integers
    gross: Floats
    largest: Floats
    ledger: Ledger


def _alone(sources: Sources, c: int, years: Years, floor: float) -> Own:
    """Class c, in years from the start of a block. Those that share its catalogue come along."""
    classes = np.array(sources.job.sharing(c))
    rows = classes[-1] + 1  # Those of other classes are never touched, and so take no memory.
    counts = np.empty((rows, years.size), np.uint32)
    gross = np.empty((rows, years.size))
    largest = np.empty(years.size)
    floors = np.full(rows, np.inf)
    floors[c] = floor
    sources.count(classes, years, {}, counts)
    both = sources.split(classes, years, counts)
    ledger = ledgers.filled(
        "pool",
        lambda losses: sources.incur(classes, years, {}, both, losses._replace(gross=gross)),
        gross[classes[0] :],
        largest,
        floors,
        room=int(1.1 * sources.job.claims_above(c, floor) * years.size) + BLOCK,
    )
    return Own(
        counts[c].copy(),
        both.singles[c].copy(),
        gross[c].copy(),
        largest,
        ledgers.entries(ledger, np.arange(ledger.size[0])),
    )


class Pool:
    """One class's years for one run of JOINED_YEARS paths, in the order of those paths."""

    def __init__(
        self, sources: Sources, c: int, run: int, uniforms: Floats, floor: float, *, keep: bool
    ) -> None:
        """`keep` is whether there is room to hold its whole ledger."""
        from actsim.kinds.portfolio.simulation.joining_kernel import fill_bands, rising

        self._sources = sources
        self._class = c
        self._floor = floor
        self._first_year = _pool_start(run)
        edges, chances = sources.laws[f"bands {c}"]
        paths = rising(uniforms)
        wanted = np.diff(np.searchsorted(uniforms[paths], chances), prepend=0)

        parts: list[Own] = []
        is_kept = []
        self._size = 0
        while wanted.any():
            size = _further_years(wanted, chances, self._size)
            years = Years(sources.generator, self._first_year + self._size, size)
            part = _alone(sources, c, years, floor if keep else np.inf)
            np.add(part.ledger.years, self._size, out=part.ledger.years)
            parts.append(part)
            is_kept.append(fill_bands(edges, part.gross, wanted))
            self._size += size

        counts, singles, gross, largest = (
            np.concatenate(column) for column in list(zip(*parts, strict=True))[:4]
        )
        kept = np.flatnonzero(np.concatenate(is_kept))
        self._chosen = np.empty(JOINED_YEARS, np.intp)  # for each path, its year of the pool
        self._chosen[paths] = kept[rising(gross[kept])]
        self.counts = counts[self._chosen]
        self.singles = singles[self._chosen]
        self.gross = gross[self._chosen]
        self.largest = largest[self._chosen]
        self._ledger = ledgers.joined([part.ledger for part in parts]) if keep else None

    def _pool_ledgers(self) -> Iterator[Ledger]:
        if self._ledger is not None:
            yield self._ledger
            return
        each_year = self._sources.job.claims_above(self._class, self._floor)
        step = max(int(MOST_ENTRIES / each_year) // BLOCK, 1) * BLOCK
        for first in range(0, self._size, step):
            years = Years(
                self._sources.generator, self._first_year + first, min(step, self._size - first)
            )
            ledger = _alone(self._sources, self._class, years, self._floor).ledger
            np.add(ledger.years, first, out=ledger.years)
            yield ledger

    def ledger(self, paths: slice) -> Ledger:
        """The large claims of some of the paths, with the years counted from the first of those."""
        path_of = np.full(self._size, -1, np.int32)
        path_of[self._chosen[paths]] = np.arange(paths.stop - paths.start)
        found = []
        for ledger in self._pool_ledgers():
            own = ledgers.entries(ledger, np.flatnonzero(path_of[ledger.years] >= 0))
            found.append(own._replace(years=path_of[own.years]))
        return ledgers.joined(found)


def _uniforms_given_anchor(sources: Sources, c: int, years: Years, run: int) -> Floats:
    """The copula's uniforms, among which the anchor's own go with its totals."""
    from actsim.kinds.portfolio.simulation.joining_kernel import fill_bands, rising

    row = sources.job.joined.index(c)
    edges, chances = sources.laws[f"bands {c}"]
    totals = _alone(sources, c, years, np.inf).gross
    wanted = np.bincount(np.searchsorted(edges, totals), minlength=len(edges))
    parts = []
    drawn = 0
    while wanted.any():
        size = _further_years(wanted, chances, drawn)
        part = copula_uniforms(sources, Years(sources.generator, _pool_start(run) + drawn, size))
        parts.append(part.compress(fill_bands(chances, part[row], wanted), axis=1))
        drawn += size
    pool = np.concatenate(parts, axis=1)
    # Without a shuffle, early paths would get the low side of each tie.
    shuffled = rising(years.uniforms(ROLES.copula_own.roles[c]))
    order = np.empty(JOINED_YEARS, np.intp)
    order[shuffled[rising(totals[shuffled])]] = rising(pool[row])
    return pool.take(order, axis=1)


class JoinedRun:
    """The copula's part in one run of JOINED_YEARS paths."""

    def __init__(self, sources: Sources, run: int, floors: Floats) -> None:
        job = sources.job
        self.run = run
        years = Years(sources.generator, run * JOINED_YEARS, JOINED_YEARS)
        if job.anchors:
            uniforms = _uniforms_given_anchor(sources, job.anchors[0], years, run)
        else:
            uniforms = copula_uniforms(sources, years)
        by_class = dict(zip(job.joined, uniforms, strict=True))
        entries = JOINED_YEARS * sum(job.claims_above(c, floors[c]) for c in job.pooled)
        self.pools = {
            c: Pool(
                sources,
                c,
                run,
                by_class[c],
                floors[c],
                keep=entries <= MOST_ENTRIES_KEPT or floors[c] == np.inf,
            )
            for c in job.pooled
        }
        # The others that have a quantile function.
        self.uniforms = {
            c: row for c, row in by_class.items() if c not in (*job.pooled, *job.anchors)
        }
