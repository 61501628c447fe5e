"""The exact laws of a portfolio, as far as FFT reaches.

It reaches any amount g(S), where S = sum h_c(X_i) runs over the year's claims X_i, each through a
function h_c of its class. What is left after per-claim covers with yearly terms depends on several
such sums, and has at best a known mean.
"""

import math
from typing import NamedTuple

import numpy as np

from actsim.analytic.aggregate import Aggregate, Paid
from actsim.analytic.compound import Compound
from actsim.core.arrays import Floats
from actsim.insurance.covers import Cover
from actsim.insurance.programme import towers
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.severity.payout import Payout

WHOLE = Payout.whole()
HIGHEST_CLAIM = 1e300  # where the search for a quantile of the largest claim ends

TRIED_AT_ONCE = 64  # amounts, in that search

ByClass = dict[int, Payout]  # a function of the gross claim for some classes, by their position


class TreatyFigures(NamedTuple):
    """NaN for what cannot be calculated."""

    mean: float = math.nan  # the expected recovery
    premium: float = math.nan  # the initial premium, allowing for reinstatements
    attach: float = math.nan  # the chance of a recovery
    exhaust: float = math.nan  # the chance that the year's cover is used up


class Calculation:
    """The laws of those views and recoveries that have the form g(S)."""

    def __init__(
        self,
        job: PortfolioJob,
        treaties: int | None = None,
        sums: dict[str, Aggregate] | None = None,
    ) -> None:
        """With only the first so many `treaties`, and with the `sums` that are known already."""
        self.job = job
        self.covers = job.covers[:treaties]
        self._sums = {} if sums is None else sums
        self.views: dict[str, Paid] = {}
        self.recoveries: dict[str, Paid] = {}  # by the treaty's name
        self._means: dict[str, float] = {}  # likewise
        self._follow_programme()

    def after(self, treaties: int) -> "Calculation":
        """The book under the first so many treaties alone."""
        if treaties == len(self.covers):
            return self
        return Calculation(self.job, treaties, self._sums)

    @property
    def laws(self) -> list[Paid]:
        return [*self.views.values(), *self.recoveries.values()]

    def _sum_of(self, payouts: ByClass) -> Aggregate:
        """The law of S = sum h_c(X_i), over the classes that have an h_c."""
        key = repr(
            [(c, h.losses.tolist(), h.payments.tolist(), h.slope) for c, h in payouts.items()]
        )
        if key in self._sums:
            return self._sums[key]
        classes = []
        for c, payout in payouts.items():
            risk = self.job.classes[c]
            classes.append(risk.paying(risk.severity.distribution.paying(payout)))
        shock_shape = self.job.shock.shape if self.job.shock else None
        self._sums[key] = Aggregate(
            Compound(tuple(classes), shock_shape, name=self.job.digest_of_losses + key)
        )
        return self._sums[key]

    def _follow_programme(self) -> None:
        """Keep the net as a function of each claim for as long as needed, and then of their sum.

        The ceded loss has a known law in three cases; otherwise only its mean is known.

        - No treaty looks at single claims: it is a function of the gross total.
        - No treaty has yearly terms: it is a sum of functions of single claims.
        - There is one treaty: it is that treaty's recovery.
        """
        covers = self.covers
        net_claims = dict.fromkeys(range(len(self.job.classes)), WHOLE)
        gross = self._sum_of(net_claims)
        self.views["gross"] = Paid(gross, WHOLE)

        last_stage = max((c.stage for c in covers if not c.is_on_whole_year), default=-1)
        on_claims = [cover for cover in covers if cover.stage <= last_stage]
        on_year = [cover for cover in covers if cover.stage > last_stage]
        for tower in towers(on_claims):
            net_claims = self._cede_claims(tower, net_claims)

        if len(net_claims) == len(self.job.classes):
            subject = self._sum_of(net_claims) if on_claims else gross
            net_of_year = self._cede_year(on_year, subject)
            self.views["net"] = Paid(subject, net_of_year)
            if not on_claims:
                self.views["ceded"] = Paid(gross, WHOLE.less([net_of_year]))
            elif not any(cover.has_yearly_terms for cover in covers):
                # Only quota shares are on the year, and they can as well apply to each claim.
                ceded = {c: WHOLE.less([net.then(net_of_year)]) for c, net in net_claims.items()}
                self.views["ceded"] = Paid(self._sum_of(ceded), WHOLE)
        if len(covers) == 1:
            self.views["ceded"] = self.recoveries[covers[0].name]

    def _cede_claims(self, tower: list[Cover], subject: ByClass) -> ByClass:
        """Record the tower's recoveries, and return what it leaves of each claim.

        A class under yearly terms drops out: its net is no longer a function of the claim alone.
        """
        ceded: dict[int, list[Payout]] = {c: [] for c in subject}
        for cover in tower:
            covered = np.flatnonzero(cover.classes).tolist()
            taken = {c: cover.of_each_claim(subject[c]) for c in covered if c in subject}
            if len(taken) == len(covered):
                self.recoveries[cover.name] = Paid(self._sum_of(taken), cover.of_the_year)
            for c, payout in taken.items():
                if cover.has_yearly_terms:
                    ceded.pop(c, None)
                elif c in ceded:
                    ceded[c].append(Payout.combination([payout], [cover.share]))
        return {c: subject[c].less(payouts) for c, payouts in ceded.items()}

    def _cede_year(self, covers: list[Cover], subject: Aggregate) -> Payout:
        """Record the recoveries of covers on the whole year, and return what they leave of it."""
        net = WHOLE
        for tower in towers(covers):
            recoveries = [net.then(cover.of_the_year) for cover in tower]
            for cover, recovery in zip(tower, recoveries, strict=True):
                self.recoveries[cover.name] = Paid(subject, recovery)
            net = net.less(recoveries)
        return net

    def treaty(self, cover: Cover) -> TreatyFigures:
        """The pure initial premium P solves P (1 + E[A]) = E[R] (Sundt, 1991).

        R is the recovery, and A the reinstatement premiums in units of P.
        """
        law = self.recoveries.get(cover.name)
        if law is None:
            mean = self.expected_recovery(cover)
            return TreatyFigures(mean=mean, premium=mean)
        mean = law.cumulants.mean
        return TreatyFigures(
            mean=mean,
            premium=mean / (1 + self.expected_reinstatements(cover)),
            attach=law.sf(0.0),
            exhaust=_chance_of_exhausting(cover, law),
        )

    def means(self) -> dict[str, float]:
        """The mean of each view. Means add, so one may be known where the law is not."""
        gross = sum(risk.expected_loss for risk in self.job.classes)
        ceded = sum(self.expected_recovery(cover) for cover in self.covers)
        means = {"gross": gross, "ceded": ceded, "net": gross - ceded}
        for view, law in self.views.items():
            means[view] = law.cumulants.mean
        return means

    def expected_recovery(self, cover: Cover) -> float:
        """A quota share of the whole book takes its share of the mean, whatever came before it."""
        if cover.name not in self._means:
            self._means[cover.name] = self._expected_recovery(cover)
        return self._means[cover.name]

    def _expected_recovery(self, cover: Cover) -> float:
        if law := self.recoveries.get(cover.name):
            return law.cumulants.mean
        if cover.is_proportional and cover.is_on_whole_year:
            earlier = [each for each in self.covers if each.stage < cover.stage]
            gross = sum(risk.expected_loss for risk in self.job.classes)
            return cover.share * (gross - sum(map(self.expected_recovery, earlier)))
        return math.nan

    def expected_reinstatements(self, cover: Cover) -> float:
        """In initial premiums."""
        if not any(cover.reinstatements):
            return 0.0
        law = self.recoveries.get(cover.name)
        return _expected_reinstatement_premiums(cover, law.total) if law else math.nan

    def largest_sf(self, amounts: Floats) -> Floats:
        """P(largest claim > x) = 1 - G(F_1(x), ..., F_C(x)).

        G is the joint generating function of the classes' counts, and F_c the law of their claims.
        """
        compound = self.views["gross"].total.compound
        return -np.expm1(compound.log_transform(lambda claim: -claim.sf(amounts)))

    def largest(self, levels: list[float]) -> Floats:
        """For each level, the least x with P(largest claim <= x) >= level.

        Positive floats are ordered as their bits are, so a search among the bits finds it exactly.
        """
        chances = 1 - np.array(levels)[:, None]
        too_low = np.full(len(levels), -1)
        enough = np.full(len(levels), np.float64(HIGHEST_CLAIM).view(np.int64))
        rows = np.arange(len(levels))
        while np.any(enough - too_low > 1):
            steps = (enough - too_low) // TRIED_AT_ONCE + 1
            tried = too_low[:, None] + steps[:, None] * np.arange(TRIED_AT_ONCE + 1)
            tried = np.minimum(tried, enough[:, None])
            passing = self.largest_sf(tried[:, 1:].ravel().view(np.float64))
            is_enough = passing.reshape(len(levels), -1) <= chances
            is_enough[:, -1] = True
            first = 1 + np.argmax(is_enough, axis=1)
            too_low = tried[rows, first - 1]
            enough = tried[rows, first]
        return enough.view(np.float64)

    def notes(self) -> list[str]:
        missing = [view for view in ("ceded", "net") if view not in self.views]
        missing += [repr(c.name) for c in self.covers if c.name not in self.recoveries]
        if not missing:
            return []
        return [
            f"There is no exact law for {', '.join(missing)}: after yearly terms they depend on "
            "several sums of claims at once, which FFT cannot follow."
        ]


def _expected_reinstatement_premiums(cover: Cover, total: Aggregate) -> float:
    """E[A] = sum c_k E[layer(T; D + (k - 1) L, L)] / L.

    T is the year's total in the layer, D the aggregate deductible, L the limit, and c_k the prices.
    """
    limits_used = []
    for earlier in range(len(cover.reinstatements)):
        bottom = cover.aggregate_deductible + earlier * cover.limit
        top = cover.aggregate_deductible + (earlier + 1) * cover.limit
        limits_used.append(total.layer(bottom, top) / cover.limit)
    return float(np.dot(cover.reinstatements, limits_used))


def _chance_of_exhausting(cover: Cover, recovery: Paid) -> float:
    """P(T >= t), for the least total t that brings the largest recovery; NaN with no limit."""
    if not math.isfinite(cover.largest_recovery):
        return math.nan
    payout = recovery.payout
    exhausting = payout.losses[payout.payments >= cover.largest_recovery * (1 - 1e-12)]
    if len(exhausting) == 0:
        return 0.0
    return recovery.total.sf(float(exhausting[0]), inclusive=True)
