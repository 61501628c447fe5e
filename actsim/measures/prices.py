"""What a treaty costs, from its yearly recovery R.

With A the year's reinstatement premiums in initial premiums, and H the loaded price of R, the
initial premium P solves P (1 + E A) = H (Sundt, 1991). The pure one has H = E R.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from actsim.analytic.aggregate import Paid
from actsim.analytic.spread import distorted_mean
from actsim.core.arrays import Floats
from actsim.measures.estimates import ZERO, Estimate
from actsim.measures.known import Known, with_mean
from actsim.measures.series import Parameter, Series, tail_index_of_power
from actsim.model.values import Values
from actsim.reinsurance.loadings import Loading
from actsim.reinsurance.prices import Price
from actsim.stats.order import Ranked

MOST_KNOTS = 1000  # of a distortion's influence
Money = Callable[[Floats, float], Floats]  # of each year's recovery, and the initial premium


@dataclass(frozen=True)
class Priced:
    """A treaty's figures, for its placed share."""

    price: Price
    recovery: Series
    reinstated: Estimate  # E A

    @cached_property
    def pure_premium(self) -> Estimate:
        """The expected recovery."""
        return self.recovery.mean()

    @cached_property
    def pure_initial_premium(self) -> Estimate:
        return self.pure_premium / (1 + self.reinstated)

    @cached_property
    def loading(self) -> Estimate:
        """H - E R, by the treaty's principle."""
        principle = self.price.loading
        if principle.distorts:
            loading = _distortion(self.recovery, principle, self.price.treaty.largest_recovery)
        elif principle.cost_of_capital:
            quantile = self.recovery.rough_quantile(principle.capital_level)
            most = self.price.treaty.largest_recovery
            quantile = replace(quantile, value=min(quantile.value, most))
            loading = principle.cost_of_capital * (quantile - self.pure_premium).positive_part()
        elif principle.sd:
            loading = principle.sd * self.recovery.sd()
        else:
            loading = principle.mean * self.pure_premium if principle.mean else ZERO
        if self.recovery.known.tail_index > principle.order:
            return loading
        if self.recovery.sample.is_calculation:
            return Estimate.of(math.inf)
        return replace(loading, exact=math.inf)

    @cached_property
    def premium(self) -> Estimate:
        """The initial premium: as stated, or as the loading sets it."""
        if self.price.premium is not None:
            return Estimate.of(self.price.premium)
        return (self.pure_premium + self.loading) / (1 + self.reinstated)

    @cached_property
    def reinstatement_premium(self) -> Estimate:
        return self.premium * self.reinstated if self.reinstated is not ZERO else ZERO

    @cached_property
    def fixed_outgo(self) -> Estimate:
        """What is paid in a year with no recovery: the premium, less the most commission."""
        if self.price.premium is not None:
            return Estimate.of(self.price.fixed_outgo(self.price.premium))
        return self.premium * self.price.fixed_outgo(1.0)

    @cached_property
    def commission(self) -> Estimate:
        terms = self.price.commission
        if not terms.varies:
            return self.premium * terms.least_share if terms.least_share else ZERO

        def known() -> Known:
            premiums = self.premium + self.reinstatement_premium - self.fixed_outgo
            return Known(stated=with_mean(premiums.exact - self.exact_surcharge))

        amounts, parameters = self._at_the_premium(terms.amount, terms.slope)
        return Series(self.recovery.sample, amounts, known, parameters).mean()

    @cached_property
    def cost(self) -> Estimate:
        """What the treaty takes off the mean result."""
        if self.price.premium is None:
            return self.loading - self.commission
        return self.premium + self.reinstatement_premium - self.commission - self.pure_premium

    @property
    def surcharge(self) -> tuple[Values, list[Parameter]]:
        """What each year pays beyond the fixed outgo: reinstatements, and lost commission."""
        return self._at_the_premium(self.price.surcharge, self.price.surcharge_slope)

    @cached_property
    def exact_surcharge(self) -> float:
        if not self.price.commission.varies:
            return self.reinstatement_premium.exact
        law = self.recovery.known.law
        if not isinstance(law, Paid) or not math.isfinite(self.premium.exact):
            return math.nan
        payout = law.payout.then(self.price.surcharge_payout(self.premium.exact))
        return Paid(law.total, payout).cumulants.mean

    def _at_the_premium(self, amount: Money, slope: Money) -> tuple[Values, list[Parameter]]:
        """Each year's amount, and its slope in the premium if that is estimated."""
        recovery = self.recovery.values
        amounts = recovery.through(amount, self.premium.value, is_amount=True)
        if self.price.premium is not None:
            return amounts, []
        return amounts, [Parameter(self.premium, recovery.through(slope, self.premium.value))]


def _distortion(recovery: Series, principle: Loading, largest: float) -> Estimate:
    """With S the survival function, the loading is the integral of g(S(x)) - S(x) (Wang, 1996).

    Its influence at r is the integral of g'(S(x)) - 1 from 0 to r (Jones and Zitikis, 2003). A
    sample's S comes from its buckets, which move no recovery by more than 1 part in 16,000.
    """
    sample = recovery.sample
    known = recovery.known
    exact = math.nan
    if isinstance(known.law, Paid) and known.tail_index > principle.order:
        exact = distorted_mean(known.law, principle.distortion) - known.cumulants.mean
    if sample.is_calculation:
        return Estimate.of(exact)

    def distorted(ranked: Ranked) -> Floats:
        paid = ranked.bottoms > 0
        edges = np.append(0, np.minimum(ranked.middles[paid], largest))
        survival = np.cumsum(ranked.counts[paid][::-1])[::-1] / ranked.n  # up to the next edge
        widths = np.diff(edges)
        slopes = principle.distortion_slope(np.minimum(survival, 1 - 1e-16))
        heights = np.append(0, np.cumsum((slopes - 1) * widths))
        from_the_top = np.geomspace(1, len(edges), MOST_KNOTS).round().astype(int)
        kept = np.unique(len(edges) - from_the_top)
        loading = np.sum((principle.distortion(survival) - survival) * widths)
        return np.concatenate([[loading], edges[kept], heights[kept]])

    answer = sample.read_ranks(recovery.values, distorted, size=3)
    influence = recovery.values.through(np.interp, *answer[1:].reshape(2, -1))
    tail_index = tail_index_of_power(known.tail_index, principle.order_of_error / 2)
    noise = Series(sample, influence, partial(Known, tail_index=tail_index)).mean()
    return Estimate(float(answer[0]), exact, noise.slopes)
