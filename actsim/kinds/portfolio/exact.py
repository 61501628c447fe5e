"""The exact laws of a portfolio, as far as FFT reaches.

It reaches any amount that is a function of one sum of functions of single claims. What is left after
per-claim covers with yearly terms depends on several such sums, and has at best a known mean.
"""

import math
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from actsim.analytic.aggregate import Aggregate, Paid
from actsim.analytic.compound import Compound
from actsim.core.arrays import Floats
from actsim.insurance.treaties import Cover
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.severity.payout import Payout

WHOLE = Payout.whole()


@dataclass
class Calculation:
    job: PortfolioJob
    views: dict[str, Paid] = field(default_factory=dict)
    recoveries: dict[str, Paid] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._follow_programme()

    def _total(self, payouts: dict[int, Payout]) -> Aggregate:
        classes = (
            risk.paying(risk.severity.distribution.paying(payout))
            for risk, payout in ((self.job.classes[c], payout) for c, payout in payouts.items())
        )
        return Aggregate(Compound(tuple(classes), self.job.shock.shape if self.job.shock else None))

    def _follow_programme(self) -> None:
        """Keep the net as a function of each claim, for the classes where it is one, and then of their sum."""
        count, covers = len(self.job.classes), self.job.covers
        claims, yearly = dict.fromkeys(range(count), WHOLE), WHOLE
        total = self._total(claims)
        self.views["gross"] = Paid(total, WHOLE)
        per_claim = [c.stage for c in covers if c.type == "excess_of_loss" or not c.classes.all()]
        for stage, group in groupby(covers, lambda cover: cover.stage):
            tower = list(group)
            if stage > max(per_claim, default=-1):
                if len(claims) == count:
                    parts = {c.name: yearly.then(c.of_the_year) for c in tower}
                    self.recoveries |= {name: Paid(total, part) for name, part in parts.items()}
                    yearly = yearly.less(list(parts.values()))
            else:
                claims = self._cede_claims(tower, claims)
                total = self._total(claims) if len(claims) == count else total
        if len(claims) == count:
            self.views["net"] = Paid(total, yearly)
            if not per_claim:
                self.views["ceded"] = Paid(total, WHOLE.less([yearly]))
            elif not any(cover.has_aggregate_terms for cover in covers):
                ceded = {c: WHOLE.less([net.then(yearly)]) for c, net in claims.items()}
                self.views["ceded"] = Paid(self._total(ceded), WHOLE)
        if len(covers) == 1:
            self.views["ceded"] = self.recoveries[covers[0].name]

    def _cede_claims(self, tower: list[Cover], claims: dict[int, Payout]) -> dict[int, Payout]:
        ceded: dict[int, list[Payout]] = {c: [] for c in claims}
        for cover in tower:
            parts = {
                c: cover.of_each_claim(claims[c])
                for c in np.flatnonzero(cover.classes).tolist()
                if c in claims
            }
            if len(parts) == cover.classes.sum():
                self.recoveries[cover.name] = Paid(self._total(parts), cover.of_the_year)
            for c, part in parts.items():
                if cover.has_aggregate_terms:
                    ceded.pop(c, None)
                elif c in ceded:
                    ceded[c].append(Payout.combination([part], [cover.share]))
        return {c: claims[c].less(parts) for c, parts in ceded.items()}

    def treaty(self, cover: Cover) -> dict[str, float]:
        """The expected recovery, the initial premium, and the chances of attaching and of exhausting."""
        if (law := self.recoveries.get(cover.name)) is None:
            return dict.fromkeys(("mean", "premium", "attach", "exhaust"), math.nan)
        mean, most = law.cumulants.mean, cover.share * cover.yearly_terms[1]
        start = cover.aggregate_deductible
        used = [
            law.total.layer(start + j * cover.limit, start + (j + 1) * cover.limit) / cover.limit
            for j in range(len(cover.reinstatements))
        ]
        exhaust = math.nan
        if math.isfinite(most):
            reached = law.payout.losses[law.payout.payments >= most * (1 - 1e-12)]
            exhaust = law.total.sf(float(reached[0]), inclusive=True) if len(reached) else 0.0
        premium = mean / (1 + float(np.dot(cover.reinstatements, used)))
        return {"mean": mean, "premium": premium, "attach": law.sf(0.0), "exhaust": exhaust}

    def means(self) -> dict[str, float]:
        gross = sum(risk.expected_loss for risk in self.job.classes)
        ceded = sum(
            self.recoveries[c.name].cumulants.mean if c.name in self.recoveries else math.nan
            for c in self.job.covers
        )
        return {"gross": gross, "ceded": ceded, "net": gross - ceded} | {
            v: law.cumulants.mean for v, law in self.views.items()
        }

    def largest_passes(self, amount: float) -> float:
        """P(largest claim <= x) is the generating function of the counts at P(claim <= x)."""
        compound = self.views["gross"].total.compound
        return -math.expm1(compound.log_transform(lambda claim: -claim.sf(np.array([amount])))[0])

    def largest(self, level: float) -> float:
        low, high = 0, int(np.float64(1e300).view(np.int64))  # Halve the range of a float's bits.
        while low < high:
            middle = (low + high) // 2
            if self.largest_passes(float(np.int64(middle).view(np.float64))) <= 1 - level:
                high = middle
            else:
                low = middle + 1
        return float(np.int64(low).view(np.float64))

    def notes(self) -> list[str]:
        missing = [view for view in ("ceded", "net") if view not in self.views]
        missing += [
            repr(cover.name) for cover in self.job.covers if cover.name not in self.recoveries
        ]
        reason = "after yearly terms they depend on several sums of claims at once, which FFT cannot follow"
        return [f"There is no exact law for {', '.join(missing)}: {reason}."] if missing else []

    @property
    def laws(self) -> list[Paid]:
        return [*self.views.values(), *self.recoveries.values()]


def tail_indices(job: PortfolioJob) -> tuple[dict[str, Floats], dict[str, float]]:
    """By class for each view, and for each treaty. They follow from who pays the last part of a huge claim."""
    own = np.array(
        [c.severity.distribution.tail_index if c.expected_claims else math.inf for c in job.classes]
    )
    kept, treaties = np.ones(len(own)), {}
    for _, tower in groupby(job.covers, lambda cover: cover.stage):
        subject = kept.copy()
        for cover in tower:
            taken = (
                cover.share
                * subject
                * cover.classes
                * (cover.limit == cover.aggregate_limit == math.inf)
            )
            treaties[cover.name] = float(np.min(own[taken > 1e-12], initial=math.inf))
            kept -= taken
    return {
        "gross": own,
        "ceded": np.where(kept < 1, own, math.inf),
        "net": np.where(kept > 1e-12, own, math.inf),
    }, treaties
