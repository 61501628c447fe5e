"""Each class's number of claims in a run of years, and their amounts."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers
from actsim.files.claims.year_index import YearIndex
from actsim.kinds.portfolio import layout
from actsim.kinds.portfolio.layout import ClaimLaws, CountLaws, Losses
from actsim.kinds.portfolio.simulation.drivers import (
    ClaimDraws,
    Years,
    after_terms,
    pieces,
    without_terms,
)
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.alias import chosen
from actsim.laws.frequency.rows import NO_CLAIMS, guide_to
from actsim.laws.severity.samplers import sampler_for
from actsim.streams.roles import PORTFOLIO as ROLES

NO_SUMS_INSURED = np.zeros(0)
Uniforms = Mapping[int, Floats]  # a copula's, by class; from the start of the first block


class Counts(NamedTuple):
    all: Integers
    singles: Integers  # the claims that are drawn one by one


def _cuts(tables: list[Array]) -> Integers:
    """Where each table starts when they lie end to end, and where the last ends."""
    return np.cumsum([0, *map(len, tables)])


class Sources:
    """`counts` is always (classes, years), from the start of the first block."""

    def __init__(self, job: PortfolioJob, laws: dict[str, Array]) -> None:
        self.job = job
        self.laws = laws
        self.generator = job.generator
        classes = range(len(job.classes))
        self._with_detail = [c for c in classes if f"large share {c}" in laws]
        # The classes that the kernels can do all at once.
        self._counted_by_table = np.array(
            [f"counts {c}" in laws and not job.has_varying_mean(c) for c in classes]
        )
        self._has_plain_claims = np.array(
            [risk.severity is not None and not risk.severity_cv for risk in job.classes]
        )

    @cached_property
    def _count_laws(self) -> CountLaws:
        rows = [self.laws.get(f"counts {c}", NO_CLAIMS) for c in range(len(self.job.classes))]
        guides = np.array([guide_to(each) for each in rows])
        roles = self.generator.to_roles(ROLES.counts.roles[: len(rows)])
        return CountLaws(np.concatenate(rows), _cuts(rows), guides, roles)

    @cached_property
    def _claim_laws(self) -> ClaimLaws:
        recipes = [self.laws.get(f"claims {c}", np.zeros(0)) for c in range(len(self.job.classes))]
        roles = self.generator.to_roles(ROLES.claims.roles[: len(recipes)])
        sampler = sampler_for(compress(recipes, self._has_plain_claims))
        return ClaimLaws(sampler, np.concatenate(recipes), _cuts(recipes), roles)

    def _year_index(self, lead: int) -> YearIndex:
        return YearIndex(self.laws[f"starts {lead}"])

    def table_years(self, lead: int, years: Years) -> Integers:
        """For each year, the one of the table whose first class is `lead`."""
        from actsim.kinds.portfolio.simulation.catalogue_kernel import table_years

        key = int(self.generator.cursor(0, ROLES.occurrences.roles[lead])[0] >> np.uint64(1))
        out = np.empty(years.size, np.int64)
        table_years(key, self._year_index(lead).years, years.start, out)
        return out

    def count(self, classes: Integers, years: Years, joined: Uniforms, counts: Integers) -> None:
        """Fill the rows of these classes. Those of one catalogue all get its occurrences."""
        from actsim.kinds.portfolio.simulation.counts_kernel import draw_counts

        job = self.job
        is_plain = self._counted_by_table[classes]
        if joined:
            is_plain &= ~np.isin(classes, list(joined))
        if is_plain.any():
            draw_counts(self._count_laws, classes[is_plain], years.stream, counts)
        whole = years.from_block_start
        shocks = whole.draws_of(self.laws["shock"], ROLES.shock.first) if job.shock else None
        for c in classes[~is_plain].tolist():
            if job.classes[c].total:
                counts[c] = 0
            elif job.leads[c] != c:
                counts[c] = counts[job.leads[c]]
            elif job.classes[c].years:
                counts[c] = self._year_index(c).occurrences(self.table_years(c, whole))
            else:
                uniforms = joined[c] if c in joined else whole.uniforms(ROLES.counts.roles[c])
                self._invert_counts(c, whole, uniforms, shocks, counts[c])

    def _invert_counts(
        self, c: int, whole: Years, uniforms: Floats, shocks: Floats | None, out: Integers
    ) -> None:
        from actsim.kinds.portfolio.simulation.counts_kernel import counts_with_means
        from actsim.laws.frequency.kernel import counts_at

        if not self.job.has_varying_mean(c):
            counts_at(self.laws[f"counts {c}"], self._count_laws.guides[c], uniforms, out)
            return
        parameters = self.laws["means"][c]
        means = np.full(whole.size, parameters[layout.MEAN])
        if shocks is not None:
            means *= shocks
        if (recipe := self.laws.get(f"frequency factor {c}")) is not None:
            means *= whole.draws_of(recipe, ROLES.frequency_factors.roles[c])
        counts_with_means(means, parameters[layout.DISPERSION], uniforms, out)

    def _in_detail(self, classes: Integers) -> list[int]:
        return [c for c in self._with_detail if c in classes]

    def split(self, classes: Integers, years: Years, counts: Integers) -> Counts:
        if not self._with_detail:
            return Counts(counts, counts)
        from actsim.kinds.portfolio.simulation.detail_kernel import thin

        singles = np.empty_like(counts)
        singles[classes] = counts[classes]
        for c in self._in_detail(classes):
            uniforms = years.from_block_start.uniforms(ROLES.large_counts.roles[c])
            thin(counts[c], float(self.laws[f"large share {c}"][0]), uniforms, singles[c])
        return Counts(counts, singles)

    def _incur_small(self, c: int, years: Years, counts: Counts, losses: Losses) -> None:
        """In a year with no large claim, the largest small one is drawn apart from their total."""
        from actsim.kinds.portfolio.simulation import detail_kernel
        from actsim.kinds.portfolio.simulation.claims_kernel import add_claims

        small = counts.all[c] - counts.singles[c]
        digits = np.bitwise_count(small)
        own = slice(years.offset, None)
        draws = ClaimDraws(years, ROLES.small_totals.roles[c], digits).take(int(digits[own].sum()))
        grids = self.laws[f"sum grids {c}"]
        choices = self.laws[f"sum choices {c}"]
        detail_kernel.add_small_claims(grids, choices, small[own], draws, losses.gross[c])

        largest = years.uniforms(ROLES.largest_small.roles[c])
        detail_kernel.largest_small_claims(self.laws[f"largest small {c}"], small[own], largest)
        largest = np.where(counts.singles[c, own] > 0, 0, np.minimum(largest, losses.gross[c]))
        uncounted = losses._replace(gross=np.empty((c + 1, years.size)))
        uncounted.gross[c] = 0
        add_claims(c, np.arange(years.size + 1), 0, largest, NO_SUMS_INSURED, uncounted)

    def incur(
        self, classes: Integers, years: Years, joined: Uniforms, both: Counts, losses: Losses
    ) -> None:
        """Add the losses of these classes."""
        from actsim.kinds.portfolio.simulation.claims_kernel import incur

        job = self.job
        counts = both.singles
        is_plain = self._has_plain_claims[classes]
        if is_plain.any():
            incur(self._claim_laws, classes[is_plain], counts, years.stream, losses)
        for c in self._in_detail(classes):
            self._incur_small(c, years, both, losses)
        for c in classes[~is_plain].tolist():
            risk = job.classes[c]
            if risk.total:
                losses.gross[c] = self._totals(c, years, joined.get(c))
            elif risk.severity:
                self._incur_uncertain(c, years, counts[c], losses)
            elif risk.risks:
                self._incur_risks(c, years, counts[c], losses)
            elif job.leads[c] == c:
                self._incur_catalogue(job.sharing(c), years, counts[c], losses)

    def _severity_factors(self, c: int, years: Years) -> Floats | None:
        """Inverse gamma, with mean 1 (Heckman and Meyers, 1983)."""
        recipe = self.laws.get(f"severity factor {c}")
        return (
            None if recipe is None else 1 / years.draws_of(recipe, ROLES.severity_factors.roles[c])
        )

    def _totals(self, c: int, years: Years, joined: Floats | None) -> Floats:
        from actsim.laws.severity.kernel import claims_at

        recipe = self.laws[f"claims {c}"]
        totals = (
            years.uniforms(ROLES.claims.roles[c])
            if joined is None
            else joined[years.offset :].copy()
        )
        factors = self._severity_factors(c, years)
        if factors is None:
            claims_at(recipe, totals)
            return totals
        claims_at(without_terms(recipe), totals)
        return after_terms(recipe, totals * factors)

    def _incur_uncertain(self, c: int, years: Years, counts: Integers, losses: Losses) -> None:
        """The year's factor multiplies each loss before the deductible and the limit."""
        from actsim.kinds.portfolio.simulation.claims_kernel import add_claims
        from actsim.laws.severity.kernel import claims_at

        recipe = self.laws[f"claims {c}"]
        ground_up = without_terms(recipe)
        factors = self._severity_factors(c, years)
        starts = years.claim_starts(counts)
        draws = ClaimDraws(years, ROLES.claims.roles[c], counts)
        for first, size in pieces(starts[-1]):
            claims = draws.take(size)
            claims_at(ground_up, claims)
            claims *= _for_each_claim(factors, starts, first, size)
            add_claims(c, starts, first, after_terms(recipe, claims), NO_SUMS_INSURED, losses)

    def _incur_risks(self, c: int, years: Years, counts: Integers, losses: Losses) -> None:
        from actsim.kinds.portfolio.simulation.claims_kernel import add_claims
        from actsim.kinds.portfolio.simulation.risks_kernel import risk_claims

        aliases = self.laws[f"choices {c}"]
        risks = self.laws[f"risks {c}"]
        constants = self.laws[f"constants {c}"]
        starts = years.claim_starts(counts)
        choices = ClaimDraws(years, ROLES.occurrences.roles[c], counts)
        draws = ClaimDraws(years, ROLES.claims.roles[c], counts)
        for first, size in pieces(starts[-1]):
            sums_insured = choices.take(size)
            claims = draws.take(size)
            risk_claims(aliases, risks, constants, sums_insured, claims)
            add_claims(c, starts, first, claims, sums_insured, losses)

    def _incur_catalogue(
        self, classes: Sequence[int], years: Years, counts: Integers, losses: Losses
    ) -> None:
        """All the classes that share one catalogue. The largest loss is that of a whole event."""
        from actsim.kinds.portfolio.simulation.catalogue_kernel import DRAWS_FOR_A_BETA
        from actsim.kinds.portfolio.simulation.claims_kernel import add_claims

        lead = classes[0]
        starts = years.claim_starts(counts)
        factors = {c: self._severity_factors(c, years) for c in classes}
        choices = ClaimDraws(years, ROLES.occurrences.roles[lead], counts)
        correlated = [c for c in classes if self._is_correlated(c)]
        draws_each = {c: 1 if c in correlated else DRAWS_FOR_A_BETA for c in classes}
        betas = {
            c: ClaimDraws(years, ROLES.claims.roles[c], counts, draws_each[c]) for c in classes
        }
        shared = None
        if correlated:
            shared = ClaimDraws(years, ROLES.correlated_spreads.roles[lead], counts)
        to_rows = None
        if self.job.classes[lead].years:
            to_rows = self._year_index(lead).first_rows(self.table_years(lead, years)) - starts[:-1]
        of_events = losses._replace(gross=np.zeros((1, years.size)), floors=np.full(1, np.inf))

        for first, size in pieces(starts[-1]):
            if to_rows is None:
                rows = chosen(self.laws[f"choices {lead}"], choices.take(size))
            else:
                rows = _for_each_claim(to_rows, starts, first, size) + np.arange(
                    first, first + size
                )
            whole_events = np.zeros(size)
            common = shared.take(size) if shared else None
            for c in classes:
                claims = self._catalogue_losses(c, rows, betas[c], common)
                if factors[c] is not None:
                    claims *= _for_each_claim(factors[c], starts, first, size)
                add_claims(c, starts, first, claims, NO_SUMS_INSURED, losses)
                whole_events += claims
            if len(classes) > 1:
                add_claims(0, starts, first, whole_events, NO_SUMS_INSURED, of_events)

    def _is_correlated(self, c: int) -> bool:
        table = self.laws[f"losses {c}"]
        return table.ndim == 2 and table.shape[1] > layout.CORRELATED_SHARE

    def _catalogue_losses(
        self, c: int, rows: Integers, betas: ClaimDraws, common: Floats | None
    ) -> Floats:
        """`common` has a uniform for each occurrence, which the correlated classes share."""
        from actsim.kinds.portfolio.simulation.beta_kernel import correlated_losses
        from actsim.kinds.portfolio.simulation.catalogue_kernel import event_losses

        table = self.laws[f"losses {c}"]
        if table.ndim == 1:  # Each loss is a fixed amount.
            return table[rows]
        if common is not None and self._is_correlated(c):
            claims = betas.take(len(rows))
            correlated_losses(table, rows, common, claims)
            return claims
        claims = np.empty(len(rows))
        event_losses(table, rows, betas.take(len(rows)), self.generator.table, claims)
        return claims


def _for_each_claim(by_year: Array | None, starts: Integers, first: int, size: int) -> Array:
    """Its year's value, for each of so many claims from number `first` on."""
    assert by_year is not None
    return np.repeat(by_year, np.diff(np.clip(starts, first, first + size)))
