"""The exact laws of a portfolio, as far as FFT reaches.

It reaches any amount g(S), where S = sum h_c(X_i) runs over the year's claims X_i, each through a
function h_c of its class. What is left after per-claim covers with yearly terms depends on several
such sums, and has at best a known mean.
"""

import math
from typing import NamedTuple

import numpy as np

from actsim.analytic.aggregate import Aggregate, Paid
from actsim.analytic.maximum import Maximum
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.sums import Amounts, ByClass, Sums, less
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.programme import towers
from actsim.reinsurance.treaties import Treaty

WHOLE = Payout.whole()


class TreatyFigures(NamedTuple):
    """NaN for what cannot be calculated."""

    mean: float = math.nan  # the expected recovery
    premium: float = math.nan  # the initial premium, allowing for reinstatements
    attach: float = math.nan  # the chance of a recovery
    exhaust: float = math.nan  # the chance that the year's cover is used up


class Calculation:
    """The laws of those views and recoveries that have the form g(S)."""

    def __init__(
        self, job: PortfolioJob, treaties: int | None = None, sums: Sums | None = None
    ) -> None:
        """With only the first so many `treaties`, and with the `sums` that are known already."""
        self.job = job
        self.covers = job.programme[:treaties]
        self._sums = sums or Sums(job)
        self._gross: ByClass = {c: self._sums.gross(c) for c in range(len(job.classes))}
        self.views: dict[str, Paid] = {}
        self.recoveries: dict[str, Paid] = {}  # by the treaty's name
        self._taken: dict[str, ByClass] = {}  # likewise: what it takes of each claim
        self._means: dict[str, float] = {}
        self._follow_programme()

    def after(self, treaties: int) -> "Calculation":
        """The book under the first so many treaties alone."""
        if treaties == len(self.covers):
            return self
        return Calculation(self.job, treaties, self._sums)

    @property
    def laws(self) -> list[Paid]:
        return [*self.views.values(), *self.recoveries.values()]

    def _record(self, view: str, total: Aggregate | None, payout: Payout) -> None:
        if total is not None:
            self.views[view] = Paid(total, payout)

    def _follow_programme(self) -> None:
        """Keep the net as a function of each claim for as long as needed, and then of their sum.

        The ceded loss has a known law in three cases; otherwise only its mean is known.

        - No treaty looks at single claims: it is a function of the gross total.
        - No treaty has yearly terms: it is a sum of functions of single claims.
        - There is one treaty: it is that treaty's recovery.
        """
        covers = self.covers
        net_claims = self._gross
        gross = self._sums.law(net_claims)
        self._record("gross", gross, WHOLE)

        last_stage = max((c.stage for c in covers if not c.is_on_whole_year), default=-1)
        on_claims = [cover for cover in covers if cover.stage <= last_stage]
        on_year = [cover for cover in covers if cover.stage > last_stage]
        for tower in towers(on_claims):
            net_claims = self._cede_claims(tower, net_claims, self._taken)
        for cover in on_claims:
            if cover.name in self._taken and (total := self._sums.law(self._taken[cover.name])):
                self.recoveries[cover.name] = Paid(total, cover.of_the_year)

        is_whole = len(net_claims) == len(self.job.classes)
        if is_whole and (subject := self._sums.law(net_claims)):
            net_of_year = self._cede_year(on_year, subject)
            self._record("net", subject, net_of_year)
            if not on_claims:
                self._record("ceded", gross, WHOLE.less([net_of_year]))
            elif not any(cover.has_yearly_terms for cover in covers):
                # Only quota shares are on the year, and they can as well apply to each claim.
                left = {c: net.then(net_of_year) for c, net in net_claims.items()}
                self._record("ceded", self._sums.law(self._ceded(left)), WHOLE)
        if len(covers) == 1 and covers[0].name in self.recoveries:
            self.views["ceded"] = self.recoveries[covers[0].name]

    def _ceded(self, net: ByClass) -> ByClass:
        return {c: less(self._gross[c], [left]) for c, left in net.items()}

    def _cede_claims(
        self, tower: list[Treaty], subject: ByClass, record: dict[str, ByClass]
    ) -> ByClass:
        """Record what each layer takes of each claim, and return what the tower leaves.

        A class under yearly terms drops out: its net is no longer a function of the claim alone.
        """
        ceded: dict[int, list[Amounts]] = {c: [] for c in subject}
        for cover in tower:
            covered = np.flatnonzero(cover.classes).tolist()
            taken = self._sums.taken_by(cover, subject)
            if len(taken) == len(covered):
                record[cover.name] = taken
            for c in covered:
                if cover.has_yearly_terms or c not in taken:
                    ceded.pop(c, None)
                elif c in ceded:
                    ceded[c].append(taken[c].then(Payout.layer(0, share=cover.share)))
        return {c: less(subject[c], parts) for c, parts in ceded.items()}

    def _cede_year(self, covers: list[Treaty], subject: Aggregate) -> Payout:
        """Record the recoveries of covers on the whole year, and return what they leave of it."""
        net = WHOLE
        for tower in towers(covers):
            recoveries = [net.then(cover.of_the_year) for cover in tower]
            for cover, recovery in zip(tower, recoveries, strict=True):
                self.recoveries[cover.name] = Paid(subject, recovery)
            net = net.less(recoveries)
        return net

    def treaty(self, cover: Treaty) -> TreatyFigures:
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

    def expected_recovery(self, cover: Treaty) -> float:
        """A quota share of the whole book takes its share of the mean, whatever came before it."""
        if cover.name not in self._means:
            self._means[cover.name] = self._expected_recovery(cover)
        return self._means[cover.name]

    def _expected_recovery(self, cover: Treaty) -> float:
        if law := self.recoveries.get(cover.name):
            return law.cumulants.mean
        if cover.name in self._taken and not cover.has_yearly_terms:
            return cover.share * self._sums.mean(self._taken[cover.name])
        if cover.is_proportional and cover.is_on_whole_year:
            earlier = [each for each in self.covers if each.stage < cover.stage]
            gross = sum(risk.expected_loss for risk in self.job.classes)
            return cover.share * (gross - sum(map(self.expected_recovery, earlier)))
        return math.nan

    def expected_reinstatements(self, cover: Treaty) -> float:
        """In initial premiums."""
        if not any(cover.reinstatements):
            return 0.0
        law = self.recoveries.get(cover.name)
        return _expected_reinstatement_premiums(cover, law.total) if law else math.nan

    def maximum(self, view: str = "gross") -> Maximum:
        """The year's largest occurrence, after all treaties but the stop losses."""
        taken = self._gross
        if view != "gross":
            for tower in towers([cover for cover in self.covers if cover.type != "stop_loss"]):
                taken = self._cede_claims(tower, taken, record={})
        if len(taken) < len(self.job.classes):
            return Maximum(None)
        return Maximum(self._sums.maximum(self._ceded(taken) if view == "ceded" else taken))

    def notes(self) -> list[str]:
        views = ("gross", "ceded", "net") if self.covers else ("gross", "net")
        missing = [view for view in views if view not in self.views]
        missing += [repr(c.name) for c in self.covers if c.name not in self.recoveries]
        if not missing:
            return []
        reason = self._sums.obstacle(list(self._gross)) or (
            "after yearly terms they depend on several sums of claims, which FFT cannot follow"
        )
        are_fixed = all(
            risk.years and not risk.years.has_spread and not risk.severity_cv
            for risk in self.job.classes
        )
        if len(self.job.year_tables) == 1 and are_fixed:
            reason += f"; a run of {self.job.table_years:,} paths gives the table's own figures"
        return [f"There is no exact law for {', '.join(missing)}: {reason}."]


def _expected_reinstatement_premiums(cover: Treaty, total: Aggregate) -> float:
    """E[A] = sum c_k E[layer(T; D + (k - 1) L, L)] / L.

    T is the year's total in the layer, D the aggregate deductible, L the limit, and c_k the prices.
    """
    limits_used = []
    for earlier in range(len(cover.reinstatements)):
        bottom = cover.aggregate_deductible + earlier * cover.limit
        top = cover.aggregate_deductible + (earlier + 1) * cover.limit
        limits_used.append(total.layer(bottom, top) / cover.limit)
    return float(np.dot(cover.reinstatements, limits_used))


def _chance_of_exhausting(cover: Treaty, recovery: Paid) -> float:
    """P(T >= t), for the least total t that brings the largest recovery; NaN with no limit."""
    if not math.isfinite(cover.largest_recovery):
        return math.nan
    payout = recovery.payout
    exhausting = payout.losses[payout.payments >= cover.largest_recovery * (1 - 1e-12)]
    if len(exhausting) == 0:
        return 0.0
    return recovery.total.sf(float(exhausting[0]), inclusive=True)
