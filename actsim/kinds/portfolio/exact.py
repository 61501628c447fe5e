"""The exact laws of a portfolio, as far as FFT reaches.

It reaches any amount g(S), where S = sum h_c(X_i) runs over the year's claims X_i, each through a
function h_c of its class. What is left after per-claim treaties with yearly terms depends on
several such sums, and has at best a known mean.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from actsim.analytic.aggregate import Aggregate, Paid
from actsim.analytic.maximum import Maximum
from actsim.core.diagnostics import Diagnostic, note
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.severity.payout import Payout
from actsim.losses.classes import Amounts, RiskClass
from actsim.losses.sums import ByClass, Sums
from actsim.reinsurance.programme import towers
from actsim.reinsurance.treaties import Treaty

WHOLE = Payout.whole()


class TreatyFigures(NamedTuple):
    """A treaty's exact figures, with NaN for any that cannot be calculated."""

    mean: float = math.nan  # the expected recovery
    premium: float = math.nan  # the initial premium, allowing for reinstatements
    attach: float = math.nan  # the chance of a recovery
    exhaust: float = math.nan  # the chance that the year's cover is used up


class Calculation:
    """The laws of those views and recoveries that have the form g(S)."""

    def __init__(
        self, job: PortfolioJob, first: int | None = None, sums: Sums | None = None
    ) -> None:
        """Calculate under the `first` so many treaties alone, reusing any known `sums`."""
        self.job = job
        self.treaties = job.programme[:first]
        self._sums = sums or Sums(job)
        self._gross: ByClass = {c: risk.gross_amounts for c, risk in enumerate(job.classes)}
        self.views: dict[str, Paid] = {}
        self.recoveries: dict[str, Paid] = {}  # by the treaty's name
        self._taken: dict[str, ByClass] = {}  # likewise: what it takes of each claim
        self._means: dict[str, float] = {}
        self._follow_programme()

    def after(self, first: int) -> "Calculation":
        """The book under the first so many treaties alone."""
        if first == len(self.treaties):
            return self
        return Calculation(self.job, first, self._sums)

    @property
    def laws(self) -> list[Paid]:
        return [*self.views.values(), *self.recoveries.values()]

    def _record(self, view: str, total: Aggregate | None, payout: Payout) -> None:
        if total is not None:
            self.views[view] = Paid(total, payout)

    def _follow_programme(self) -> None:
        """Find the laws, with the net a function of each claim at first, and then of their sum.

        The ceded loss has a known law in three cases; otherwise only its mean is known.

        - No treaty looks at single claims: it is a function of the gross total.
        - No treaty has yearly terms: it is a sum of functions of single claims.
        - There is one treaty: it is that treaty's recovery.
        """
        treaties = self.treaties
        net_claims = self._gross
        gross = self._sums.law(net_claims)
        self._record("gross", gross, WHOLE)

        on_sum = [each.is_on_whole_year and not each.year_payout.has_jump for each in treaties]
        last_stage = max(
            (each.stage for each, is_on in zip(treaties, on_sum, strict=True) if not is_on),
            default=-1,
        )
        on_claims = [treaty for treaty in treaties if treaty.stage <= last_stage]
        on_year = [treaty for treaty in treaties if treaty.stage > last_stage]
        for tower in towers(on_claims):
            net_claims = self._cede_claims(tower, net_claims, self._taken)
        for treaty in on_claims:
            if treaty.name in self._taken and (total := self._sums.law(self._taken[treaty.name])):
                self.recoveries[treaty.name] = Paid(total, treaty.of_the_year)

        is_whole = len(net_claims) == len(self.job.classes)
        if is_whole and (subject := self._sums.law(net_claims)):
            net_of_year = self._cede_year(on_year, subject)
            self._record("net", subject, net_of_year)
            if not on_claims:
                self._record("ceded", gross, WHOLE.less([net_of_year]))
            elif not any(treaty.has_yearly_terms for treaty in treaties):
                # Only quota shares are on the year, and they can as well apply to each claim.
                left = {c: net.then(net_of_year) for c, net in net_claims.items()}
                self._record("ceded", self._sums.law(self._ceded(left)), WHOLE)
        if len(treaties) == 1 and treaties[0].name in self.recoveries:
            self.views["ceded"] = self.recoveries[treaties[0].name]

    def _ceded(self, net: ByClass) -> ByClass:
        return {c: self._gross[c].less([left]) for c, left in net.items()}

    def _cede_claims(
        self, tower: list[Treaty], subject: ByClass, record: dict[str, ByClass]
    ) -> ByClass:
        """Record what each layer takes of each claim, and return what the tower leaves.

        A class under yearly terms drops out: its net is no longer a function of the claim alone.
        So does one whose payout jumps, since its net then falls as the claim rises.
        """
        ceded: dict[int, list[Amounts]] = {c: [] for c in subject}
        for treaty in tower:
            covered = np.flatnonzero(treaty.classes).tolist()
            taken = self._taken_by(treaty, subject)
            if len(taken) == len(covered):
                record[treaty.name] = taken
            for c in covered:
                if treaty.has_yearly_terms or treaty.claim_payout.has_jump or c not in taken:
                    ceded.pop(c, None)
                elif c in ceded:
                    ceded[c].append(taken[c].then(Payout.layer(0, share=treaty.share)))
        return {c: subject[c].less(parts) for c, parts in ceded.items()}

    def _taken_by(self, treaty: Treaty, subject: ByClass) -> ByClass:
        """What a treaty takes of each claim of its classes, where that can be followed."""
        taken: ByClass = {}
        for c in np.flatnonzero(treaty.classes).tolist():
            hit = self.job.sharing(c) if treaty.is_per_event else [c]
            event = [subject.get(other) for other in hit if treaty.classes[other]]
            if None not in event and (
                part := _part(treaty, self.job.classes[c], subject[c], event)
            ):
                taken[c] = part
        return taken

    def _cede_year(self, treaties: list[Treaty], subject: Aggregate) -> Payout:
        """Record the recoveries of treaties on the whole year, and return what they leave of it."""
        net = WHOLE
        for tower in towers(treaties):
            recoveries = [net.then(treaty.of_the_year) for treaty in tower]
            for treaty, recovery in zip(tower, recoveries, strict=True):
                self.recoveries[treaty.name] = Paid(subject, recovery)
            net = net.less(recoveries)
        return net

    def treaty(self, treaty: Treaty) -> TreatyFigures:
        """A treaty's exact figures. Its pure premium P solves P (1 + E[A]) = E[R] (Sundt, 1991).

        R is the recovery, and A the reinstatement premiums in units of P.
        """
        law = self.recoveries.get(treaty.name)
        if law is None:
            mean = self.expected_recovery(treaty)
            return TreatyFigures(mean=mean, premium=mean)
        mean = law.cumulants.mean
        return TreatyFigures(
            mean=mean,
            premium=mean / (1 + self.expected_reinstatements(treaty)),
            attach=law.sf(0.0),
            exhaust=_chance_of_exhausting(treaty, law),
        )

    def means(self) -> dict[str, float]:
        """The mean of each view. Means add, so one may be known where the law is not."""
        gross = self.job.expected_loss
        ceded = sum(self.expected_recovery(treaty) for treaty in self.treaties)
        means = {"gross": gross, "ceded": ceded, "net": gross - ceded}
        for view, law in self.views.items():
            means[view] = law.cumulants.mean
        return means

    def expected_recovery(self, treaty: Treaty) -> float:
        """A treaty's mean recovery, which may be known where its law is not; otherwise NaN."""
        if treaty.name not in self._means:
            self._means[treaty.name] = self._expected_recovery(treaty)
        return self._means[treaty.name]

    def _expected_recovery(self, treaty: Treaty) -> float:
        if law := self.recoveries.get(treaty.name):
            return law.cumulants.mean
        if treaty.name in self._taken and not treaty.has_yearly_terms:
            return treaty.share * self._sums.mean(self._taken[treaty.name])
        if treaty.is_on_whole_year and not treaty.has_yearly_terms:
            earlier = [each for each in self.treaties if each.stage < treaty.stage]
            return treaty.share * (
                self.job.expected_loss - sum(map(self.expected_recovery, earlier))
            )
        return math.nan

    def expected_reinstatements(self, treaty: Treaty) -> float:
        """The mean of a year's reinstatement premiums, in initial premiums."""
        if not treaty.has_reinstatement_premiums:
            return 0.0
        law = self.recoveries.get(treaty.name)
        return treaty.expected_reinstatement_premiums(law) if law else math.nan

    def maximum(self, view: str = "gross") -> Maximum:
        """The law of the year's largest occurrence, after all treaties but the stop losses."""
        taken = self._gross
        if view != "gross":
            for tower in towers([treaty for treaty in self.treaties if treaty.type != "stop_loss"]):
                taken = self._cede_claims(tower, taken, record={})
        if len(taken) < len(self.job.classes):
            return Maximum(None)
        return Maximum(self._sums.maximum(self._ceded(taken) if view == "ceded" else taken))

    def notes(self) -> list[Diagnostic]:
        views = ("gross", "ceded", "net") if self.treaties else ("gross", "net")
        missing = [view for view in views if view not in self.views]
        missing += [repr(c.name) for c in self.treaties if c.name not in self.recoveries]
        if not missing:
            return []
        reason = self._sums.obstacle(list(self._gross)) or (
            "a payout jumps, which FFT can follow only on a gross claim"
            if any(
                each.claim_payout.has_jump or each.year_payout.has_jump for each in self.treaties
            )
            else "after yearly terms they depend on several sums of claims, which FFT cannot follow"
        )
        are_fixed = all(
            risk.table_years and not risk.severity_cv and not risk.obstacle_to_law(is_shared=False)
            for risk in self.job.classes
        )
        if len(self.job.year_tables) == 1 and are_fixed:
            reason += f"; a run of {self.job.table_years:,} paths gives the table's own figures"
        return [note("no_exact_law", f"There is no exact law for {', '.join(missing)}: {reason}.")]


def _part(
    treaty: Treaty, risk: RiskClass, own: Amounts, event: Sequence[Amounts | None]
) -> Amounts | None:
    """What the treaty takes of each claim of one class, of which earlier stages leave `own`.

    `event` has the same for all the classes that share the treaty's retention, pro rata.
    """
    payout = treaty.claim_payout
    if treaty.year_payout.has_jump:
        return None
    if payout.has_jump:  # Payouts with jumps cannot be composed, so it must meet the gross claim.
        return payout if len(event) == 1 and own.key == WHOLE.key and risk.unbounded_claim else None
    if treaty.type == "surplus":
        return risk.by_sum_insured(own, treaty.part_of, payout.key)
    return own.then(payout) if len(event) == 1 else risk.part_of_event(own, event, payout)


def _chance_of_exhausting(treaty: Treaty, recovery: Paid) -> float:
    """P(T >= t), for the least total t that brings the largest recovery; NaN with no limit."""
    if not math.isfinite(treaty.largest_recovery):
        return math.nan
    payout = recovery.payout
    exhausting = payout.losses[payout.payments >= treaty.largest_recovery * (1 - 1e-12)]
    if len(exhausting) == 0:
        return 0.0
    return recovery.total.sf(float(exhausting[0]), inclusive=True)
