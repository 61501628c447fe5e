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

from actsim.compiled.scratch import fresh
from actsim.core.arrays import Array, Floats, Integers
from actsim.laws.dependence.layout import COMMON_DRAWS
from actsim.laws.dependence.sampling import join
from actsim.losses.draws import Years
from actsim.losses.gross_years import all_of, some_of
from actsim.losses.layout import JOINED_YEARS, POOL_BLOCKS, POOL_STRIDE, Floors, LargeClaims
from actsim.losses.simulation.classes import ClassSampler
from actsim.streams.layout import BLOCK
from actsim.streams.roles import PORTFOLIO as ROLES

MOST_KEPT = 2**22  # large claims of all the pools together; beyond it they are simulated again
MOST_LISTED = 2**20  # large claims of the years that are simulated at a time


def copula_uniforms(sampler: ClassSampler, years: Years) -> Floats:
    """The copula's uniforms: (joined classes, years)."""
    book = sampler.book
    assert book.dependence is not None
    common = np.empty((COMMON_DRAWS, years.size))
    own = np.empty((len(book.joined), years.size))
    for role, row in zip(ROLES.copula_common.roles, common, strict=True):
        years.uniforms(role, out=row)
    for c, row in zip(book.joined, own, strict=True):
        years.uniforms(ROLES.copula_own.roles[c], out=row)
    join(book.dependence, sampler.laws, common, own)
    return own


def _pool_start(run: int) -> int:
    return (POOL_BLOCKS + run * POOL_STRIDE) * BLOCK


def _further_years(wanted: Integers, chances: Floats, drawn: int) -> int:
    """About how many more years will fill the bands."""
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
    largest_unlisted: Floats
    large_claims: LargeClaims


def _alone(sampler: ClassSampler, c: int, years: Years, floors: Floors, *, lists: bool) -> Own:
    """Simulate class c alone, from the start of a block. `lists` asks for its large claims."""
    book = sampler.book
    classes = np.array(book.sharing(c))
    listed = book.claims_above(c, floors.amounts[c]) if lists else None
    # The rows of other classes are never touched, and so take no fresh memory.
    drawn = sampler.draw(classes, years, {}, floors, listed, fresh)
    return Own(
        drawn.counts[c],
        drawn.singles[c],
        drawn.gross[c],
        drawn.largest,
        drawn.largest_unlisted[c],
        drawn.large_claims,
    )


class Pool:
    """One class's years for one run of JOINED_YEARS paths, in the order of those paths."""

    def __init__(
        self,
        sampler: ClassSampler,
        c: int,
        run: int,
        uniforms: Floats,
        floors: Floors,
        *,
        keep: bool,
    ) -> None:
        """Fill the pool's bands. `keep` says that there is room to hold all its large claims."""
        from actsim.losses.simulation.joining_kernel import fill_bands, rising

        self._sampler = sampler
        self._class = c
        self._floors = floors
        self.lists_claims = floors.amounts[c] < np.inf
        self._first_year = _pool_start(run)
        edges, chances = sampler.laws[f"bands {c}"]
        paths = rising(uniforms)
        wanted = np.diff(np.searchsorted(uniforms, chances, sorter=paths), prepend=0)

        parts: list[Own] = []
        is_kept = []
        self._size = 0
        while wanted.any():
            size = _further_years(wanted, chances, self._size)
            years = Years(sampler.book.generator, self._first_year + self._size, size)
            part = _alone(sampler, c, years, floors, lists=keep)
            np.add(part.large_claims.years, self._size, out=part.large_claims.years)
            parts.append(part)
            is_kept.append(fill_bands(edges, part.gross, wanted))
            self._size += size

        kept = np.flatnonzero(np.concatenate(is_kept))
        totals = np.concatenate([part.gross for part in parts]).take(kept)
        self._chosen = np.empty(JOINED_YEARS, np.intp)  # for each path, its year of the pool
        self._chosen[paths] = kept.take(rising(totals))

        def by_path(field: str) -> Array:
            of_pool = np.concatenate([getattr(part, field) for part in parts])
            return of_pool.take(self._chosen) if len(of_pool) else of_pool

        self.counts = by_path("counts")
        self.singles = by_path("singles") if c in sampler.book.detail_amounts else self.counts
        self.gross = by_path("gross")
        self.largest = by_path("largest")
        self.largest_unlisted = by_path("largest_unlisted")
        self._kept = all_of([part.large_claims for part in parts]) if keep else None

    def _claims_of_pool(self) -> Iterator[LargeClaims]:
        if self._kept is not None:
            yield self._kept
            return
        each_year = self._sampler.book.claims_above(self._class, self._floors.amounts[self._class])
        step = max(int(MOST_LISTED / max(each_year, 1)) // BLOCK, 1) * BLOCK
        for first in range(0, self._size, step):
            years = Years(
                self._sampler.book.generator,
                self._first_year + first,
                min(step, self._size - first),
            )
            claims = _alone(
                self._sampler, self._class, years, self._floors, lists=True
            ).large_claims
            np.add(claims.years, first, out=claims.years)
            yield claims

    def large_claims(self, paths: slice) -> LargeClaims:
        """The large claims of some of the paths, with the years counted from the first of those."""
        path_of = np.full(self._size, -1, np.int32)
        path_of[self._chosen[paths]] = np.arange(paths.stop - paths.start)
        found = []
        for claims in self._claims_of_pool():
            own = some_of(claims, np.flatnonzero(path_of.take(claims.years) >= 0))
            found.append(own._replace(years=path_of.take(own.years)))
        return all_of(found)


def _uniforms_given_anchor(sampler: ClassSampler, c: int, years: Years, run: int) -> Floats:
    """The copula's uniforms, among which the anchor's own go with its totals."""
    from actsim.losses.simulation.joining_kernel import fill_bands, rising

    row = sampler.book.joined.index(c)
    edges, chances = sampler.laws[f"bands {c}"]
    no_floors = Floors(np.full(len(sampler.book.classes), np.inf))
    totals = _alone(sampler, c, years, no_floors, lists=False).gross
    wanted = np.bincount(np.searchsorted(edges, totals), minlength=len(edges))
    parts = []
    drawn = 0
    while wanted.any():
        size = _further_years(wanted, chances, drawn)
        part = copula_uniforms(
            sampler, Years(sampler.book.generator, _pool_start(run) + drawn, size)
        )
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

    def __init__(self, sampler: ClassSampler, run: int, floors: Floors) -> None:
        book = sampler.book
        years = Years(sampler.book.generator, run * JOINED_YEARS, JOINED_YEARS)
        if book.anchors:
            uniforms = _uniforms_given_anchor(sampler, book.anchors[0], years, run)
        else:
            uniforms = copula_uniforms(sampler, years)
        by_class = dict(zip(book.joined, uniforms, strict=True))
        listed = sum(book.claims_above(c, floors.amounts[c]) for c in book.pooled)
        keep = JOINED_YEARS * listed <= MOST_KEPT
        self.pools = {c: Pool(sampler, c, run, by_class[c], floors, keep=keep) for c in book.pooled}
        # The others that have a quantile function.
        self.uniforms = {
            c: row for c, row in by_class.items() if c not in (*book.pooled, *book.anchors)
        }
