"""A treaty's premium from the simulated years, and how each year sways it."""

import math
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.kinds.portfolio.passes import TreatySummary
from actsim.reinsurance.prices import Price

MOST_KNOTS = 1000  # of a loading's influence


class Quote(NamedTuple):
    """The initial premium P solves P (1 + E A) = H, where H is the loaded price of the recovery R,
    and A are the reinstatement premiums in units of P.
    """

    premium: float
    mean: float  # E R
    sd: float
    reinstated: float  # E A
    loading: float  # H - E R, where the loading sets the premium
    # For a loading that needs the whole law, the influence of H - E R at some recoveries.
    knots: Floats
    heights: Floats

    @classmethod
    def of(cls, deal: Price, sample: TreatySummary) -> "Quote":
        recovery = sample.recovery
        principle = deal.loading
        loading = (principle.mean or 0) * recovery.mean + (principle.sd or 0) * recovery.sd
        knots = heights = np.zeros(1)
        if principle.distorts:
            loading, knots, heights = _distortion(deal, sample)
        elif principle.cost_of_capital:
            loading, knots, heights = _cost_of_capital(deal, sample)
        reinstated = sample.reinstatement.mean
        premium = deal.premium
        if premium is None:
            premium = (recovery.mean + loading) / (1 + reinstated)
        return cls(premium, recovery.mean, recovery.sd, reinstated, loading, knots, heights)

    def sd_influence(self, recovery: Floats) -> Floats:
        return (recovery - self.mean) ** 2 / (2 * self.sd or math.inf)

    def influence(self, deal: Price, recovery: Floats) -> Floats:
        """Of P, by the delta method: (that of H - P A) / (1 + E A). A stated premium has none."""
        if deal.premium is not None:
            return np.zeros(len(recovery))
        principle = deal.loading
        of_price = (1 + (principle.mean or 0)) * recovery
        if principle.sd:
            of_price += principle.sd * self.sd_influence(recovery)
        if principle.needs_the_whole_law:
            of_price += np.interp(recovery, self.knots, self.heights)
        reinstated = deal.treaty.reinstatement_premiums(recovery)
        return (of_price - self.premium * reinstated) / (1 + self.reinstated)


class Loaded(NamedTuple):
    loading: float
    knots: Floats
    heights: Floats


def _distortion(deal: Price, sample: TreatySummary) -> Loaded:
    """With S the sample's survival function, the loading is the integral of g(S(x)) - S(x).

    Its influence at r is the integral of g'(S(x)) - 1 from 0 to r (Jones and Zitikis, 2003). S
    comes from the buckets, which move no recovery by more than 1 part in 16,000.
    """
    assert sample.buckets is not None
    middles, counts = sample.buckets.histogram()
    edges = np.append(0, np.minimum(middles, deal.treaty.largest_recovery))
    survival = np.cumsum(counts[::-1])[::-1] / sample.recovery.n  # from each edge to the next
    widths = np.diff(edges)
    loading = float(np.sum((deal.loading.distortion(survival) - survival) * widths))
    slopes = deal.loading.distortion_slope(np.minimum(survival, 1 - 1e-16))
    heights = np.append(0, np.cumsum((slopes - 1) * widths))
    from_the_top = np.geomspace(1, len(edges), MOST_KNOTS).round().astype(int)
    kept = np.unique(len(edges) - from_the_top)
    return Loaded(loading, edges[kept], heights[kept])


def _cost_of_capital(deal: Price, sample: TreatySummary) -> Loaded:
    """The loading a (q - E R) has the influence a ([R > q] / f(q) - R)."""
    assert sample.buckets is not None
    recovery = sample.recovery
    rate = deal.loading.cost_of_capital or 0.0
    around = sample.buckets.around(deal.loading.capital_level, recovery.n)
    quantile = min((around.low + around.high) / 2, deal.treaty.largest_recovery)
    if quantile <= recovery.mean:
        return Loaded(0.0, np.zeros(1), np.zeros(1))
    knots = np.array([0, around.high, around.high * (1 + 1e-12), 2 * sample.buckets.largest])
    heights = rate * (around.inverse_density * (knots > around.high) - knots)
    return Loaded(rate * (quantile - recovery.mean), knots, heights)
