"""Drawing the counts and the losses of some classes, with no regard to a copula on totals."""

from collections.abc import Mapping
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from actsim.compiled.scratch import Buffer, scratch
from actsim.core.arrays import Array, Floats, Integers
from actsim.laws.frequency.rows import NO_CLAIMS, guide_to
from actsim.laws.severity.layout import HEADER
from actsim.laws.severity.samplers import ground_up_and_terms, sampler_for
from actsim.losses.book import Book, tables_by_class
from actsim.losses.classes import LawTables
from actsim.losses.draws import ClassYears, CountedYears, Years
from actsim.losses.gross_years import some_of
from actsim.losses.layout import ClaimLaws, CountLaws, Floors, LargeClaims, Losses
from actsim.streams.layout import BLOCK
from actsim.streams.roles import PORTFOLIO as ROLES

Uniforms = Mapping[int, Floats]  # a copula's, by class; from the start of the first block
_COLUMN_TYPES = (np.int32, np.int32, np.int32, np.float64, np.float64)  # of `LargeClaims`


class Drawn(NamedTuple):
    """The counts and losses of some years, filled only for the classes that were asked for."""

    counts: Integers  # (classes, years), from the start of the first block
    singles: Integers  # likewise: how many of the claims were drawn one by one
    gross: Floats  # (classes, years)
    largest: Floats  # (years,)
    largest_unlisted: Floats  # (classes, years); with no years unless the floors ask for it
    large_claims: LargeClaims


def _cuts(tables: list[Array]) -> Integers:
    """Where each table starts when they lie end to end, and where the last ends."""
    return np.cumsum([0, *map(len, tables)])


class ClassSampler:
    """Draws a book's classes: plain counts and claims by kernels, and the rest by sources."""

    def __init__(self, book: Book, laws: LawTables) -> None:
        self.book = book
        self.laws = laws
        self.tables = tables_by_class(laws, len(book.classes))
        self._has_plain_counts = np.array(
            ["counts" in own and not book.has_varying_mean(c) for c, own in enumerate(self.tables)]
        )
        self._has_plain_claims = np.array([risk.has_plain_claims for risk in book.classes])
        self._is_uncertain = np.array(["severity factor" in own for own in self.tables])
        self._has_detail = np.array(["large share" in own for own in self.tables])

    @cached_property
    def _count_laws(self) -> CountLaws:
        rows = [own.get("counts", NO_CLAIMS) for own in self.tables]
        guides = np.array([guide_to(each) for each in rows])
        roles = self.book.generator.to_roles(ROLES.counts.roles[: len(rows)])
        return CountLaws(np.concatenate(rows), _cuts(rows), guides, roles)

    @cached_property
    def _claim_laws(self) -> ClaimLaws:
        tables = [own.get("claims", np.zeros(0)) for own in self.tables]
        roles = self.book.generator.to_roles(ROLES.claims.roles[: len(tables)])
        sampler = sampler_for(compress(tables, self._has_plain_claims))
        later_terms = np.zeros((len(tables), HEADER))
        for c in np.flatnonzero(self._has_plain_claims & self._is_uncertain):
            tables[c], later_terms[c] = ground_up_and_terms(tables[c])
        return ClaimLaws(sampler, np.concatenate(tables), _cuts(tables), roles, later_terms)

    def class_years(self, c: int, years: Years) -> ClassYears:
        return ClassYears(c, self.tables[c], years)

    def draw(
        self,
        classes: Integers,
        years: Years,
        joined: Uniforms,
        floors: Floors,
        listed: float | None,
        buffer: Buffer = scratch,
    ) -> Drawn:
        """Draw these classes. The floors are expected to list about `listed` claims a year.

        With None for that number, no claim is listed.
        """
        rows = len(self.tables)
        counts = buffer("counts", rows * (years.offset + years.size), np.uint32).reshape(rows, -1)
        self._count(classes, years, joined, counts)
        singles = self._count_singles(classes, years, counts)
        gross = buffer("gross", rows * years.size, np.float64).reshape(rows, -1)
        largest = buffer("largest", years.size, np.float64)
        noted_years = years.size if floors.with_largest else 0
        unlisted = buffer("unlisted", rows * noted_years, np.float64).reshape(rows, noted_years)
        own_rows = classes if len(classes) < rows else slice(None)
        room = 0 if listed is None else int(1.1 * listed * years.size) + BLOCK
        while True:  # If the room was too small, the same claims are drawn again with enough.
            gross[own_rows] = 0
            largest[:] = 0
            unlisted[own_rows] = 0
            columns = (buffer(f"large {k}", room, kind) for k, kind in enumerate(_COLUMN_TYPES))
            claims = LargeClaims(np.zeros(1, np.int64), *columns)
            losses = Losses(gross, largest, unlisted, floors, claims)
            self._incur(classes, years, joined, counts, singles, losses)
            if listed is None or claims.size[0] <= room:
                claims = some_of(claims, slice(claims.size[0]))
                return Drawn(counts, singles, gross, largest, unlisted, claims)
            room = int(claims.size[0])

    def _count(self, classes: Integers, years: Years, joined: Uniforms, counts: Integers) -> None:
        """Fill these classes' rows of `counts`. Classes of one catalogue get the same."""
        from actsim.losses.simulation.counts_kernel import draw_counts

        book = self.book
        is_plain = self._has_plain_counts[classes]
        if joined:
            is_plain &= ~np.isin(classes, list(joined))
        if is_plain.any():
            draw_counts(self._count_laws, classes[is_plain], years.stream, counts)
        whole = years.from_block_start
        shocks = whole.draws_of(self.laws["shock"], ROLES.shock.first) if book.shock else None
        for c in classes[~is_plain].tolist():
            own = self.class_years(c, whole)
            if book.leads[c] != c:
                counts[c] = counts[book.leads[c]]
            elif book.classes[c].has_count_law:
                uniforms = joined[c] if c in joined else own.uniforms(ROLES.counts)
                self._invert_counts(own, uniforms, shocks, counts[c])
            else:
                counts[c] = book.classes[c].draw_counts(own)

    def _invert_counts(
        self, own: ClassYears, uniforms: Floats, shocks: Floats | None, out: Integers
    ) -> None:
        """Fill `out` with each year's count: the quantile of its uniform, under its own mean."""
        from actsim.laws.frequency.kernel import counts_at, counts_with_means

        if not self.book.has_varying_mean(own.c):
            counts_at(own.tables["counts"], self._count_laws.guides[own.c], uniforms, out)
            return
        mean, dispersion = self.laws["means"][own.c]
        means = np.full(own.years.size, mean)
        if shocks is not None:
            means *= shocks
        if (factor := own.tables.get("frequency factor")) is not None:
            means *= own.years.draws_of(factor, ROLES.frequency_factors.roles[own.c])
        counts_with_means(means, np.full_like(means, dispersion), uniforms, out)

    def _count_singles(self, classes: Integers, years: Years, counts: Integers) -> Integers:
        if not self._has_detail.any():
            return counts
        singles = np.empty_like(counts)
        singles[classes] = counts[classes]
        for c in classes[self._has_detail[classes]].tolist():
            own = self.class_years(c, years.from_block_start)
            self.book.classes[c].draw_large_counts(own, counts[c], singles[c])
        return singles

    def _incur(
        self,
        classes: Integers,
        years: Years,
        joined: Uniforms,
        counts: Integers,
        singles: Integers,
        losses: Losses,
    ) -> None:
        from actsim.losses.claims_kernel import incur

        def counted(c: int) -> CountedYears:
            uniforms = joined[c][years.offset :] if c in joined else None
            return CountedYears(c, self.tables[c], years, counts[c], singles[c], losses, uniforms)

        # The order of the classes is that of the listed claims, and so of a treaty's sums.
        is_first = self._has_plain_claims[classes] & ~self._is_uncertain[classes]
        if is_first.any():
            incur(self._claim_laws, classes[is_first], singles, years.stream, np.zeros(0), losses)
        for c in classes[~is_first | self._has_detail[classes]].tolist():
            lead, *others = self.book.sharing(c)
            own = counted(c)
            if self._has_plain_claims[c] and (factors := own.severity_factors()) is not None:
                incur(self._claim_laws, np.array([c]), singles, years.stream, factors, losses)
            elif lead == c:
                own.others = [counted(other) for other in others]
                self.book.classes[c].incur(own)
