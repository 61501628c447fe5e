"""What is known of each of a book's series, by which to judge the errors of its sample.

That is its exact law where it has one. Otherwise it is the weight of its tail, the most that it can
be, and the large claims that a sample missed. Series that are one and the same share what is known,
and so get one verdict.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from actsim.analytic.aggregate import Paid
from actsim.core.arrays import Floats
from actsim.kinds.portfolio.exact import WHOLE, Calculation
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.moments import Cumulants
from actsim.laws.severity.payout import Payout
from actsim.measures.exceedance import KnownLargest, level_of
from actsim.measures.known import Known, Missed, with_mean
from actsim.measures.prices import Priced
from actsim.reinsurance.programme import towers
from actsim.reinsurance.treaties import Treaty

NO_SHARE = 1e-12  # a share of a claim that is only rounding
NO_LOSS = Known(stated=Cumulants(0.0, 0.0, 0.0, 0.0))


class TailIndices(NamedTuple):
    """The tail index a of each loss: only its moments of orders below a are finite."""

    views: dict[str, Floats]  # by view, for each class
    treaties: dict[str, float]  # of the recovery, by the treaty's name


class OneClaim(NamedTuple):
    """What some treaties make of a year that has just one claim."""

    net: Payout
    recoveries: dict[str, Payout]

    @classmethod
    def under(cls, treaties: list[Treaty]) -> "OneClaim":
        net = WHOLE
        recoveries: dict[str, Payout] = {}
        for tower in towers(treaties):
            paid = {each.name: each.of_each_claim(net).then(each.of_the_year) for each in tower}
            recoveries |= paid
            net = net.less(list(paid.values()))
        return cls(net, recoveries)

    def view(self, view: str) -> Payout:
        return {"gross": WHOLE, "ceded": WHOLE.less([self.net]), "net": self.net}[view]


class Knowledge:
    """What is known of a book's series under its first so many `treaties`; by default, all."""

    def __init__(self, job: PortfolioJob, calculation: Calculation, treaties: int | None = None):
        self.job = job
        self.calculation = calculation
        self.treaties = list(job.programme)[:treaties]
        self.view = cache(self._view)
        self.largest = cache(self._largest)
        self._one_claim = cache(self._one_claim_under)

    @cached_property
    def tail_indices(self) -> TailIndices:
        """The tail index of each view and recovery.

        Whoever pays a share of the last part of a huge claim has the tail of its class: that is the
        insurer and the unlimited treaties. A sum has the heaviest tail of its terms.
        """
        gross = np.array([risk.tail_index for risk in self.job.classes])
        retained = np.ones(len(gross))  # the insurer's share of that last part
        treaties = {treaty.name: math.inf for treaty in self.treaties}
        for tower in towers(self.treaties):
            subject = retained.copy()
            for treaty in (each for each in tower if each.is_unlimited):
                taken = np.where(treaty.classes, treaty.share * subject, 0.0)
                treaties[treaty.name] = float(np.min(gross[taken > NO_SHARE], initial=math.inf))
                retained -= taken
        views = {
            "gross": gross,
            "ceded": np.where(retained < 1, gross, math.inf),
            "net": np.where(retained > NO_SHARE, gross, math.inf),
        }
        return TailIndices(views, treaties)

    def _view(self, view: str) -> Known:
        """What is known of the gross, ceded or net loss.

        The ceded loss is at most all the largest recoveries together. The net is at most what the
        treaties on the whole year can leave.
        """
        on_whole_year = [treaty for treaty in self.treaties if treaty.is_on_whole_year]
        ceilings = {
            "gross": math.inf,
            "ceded": sum(treaty.largest_recovery for treaty in self.treaties),
            "net": OneClaim.under(on_whole_year).net.most,
        }
        return Known(
            self.calculation.views.get(view),
            float(self.tail_indices.views[view].min()),
            with_mean(self.calculation.means()[view]),
            ceilings[view],
            self._missed(range(len(self.job.classes)), lambda claim: claim.view(view)),
        )

    def recovery(self, treaty: Treaty) -> Known:
        if len(self.treaties) == 1:
            return self.view("ceded")
        return Known(
            self.calculation.recoveries.get(treaty.name),
            self.tail_indices.treaties[treaty.name],
            with_mean(self.calculation.expected_recovery(treaty)),
            treaty.largest_recovery,
            self._missed(np.flatnonzero(treaty.classes), lambda one: one.recoveries[treaty.name]),
        )

    @cached_property
    def _is_covered(self) -> list[bool]:
        nothing = np.zeros(len(self.job.classes), bool)
        return np.any([nothing, *(treaty.classes for treaty in self.treaties)], axis=0).tolist()

    def of_class(self, view: str, c: int) -> Known:
        risk = self.job.classes[c]
        is_covered = self._is_covered[c]
        if not risk.expected_loss or (view == "ceded" and not is_covered):
            return NO_LOSS
        if len(self.job.classes) == 1 or (view == "ceded" and sum(self._is_covered) == 1):
            return self.view(view)
        tail_index = float(self.tail_indices.views[view][c])
        if view == "gross" or not is_covered:
            return Known(None, tail_index, risk.cumulants._replace(mean=risk.expected_loss))
        return Known(None, tail_index, missed=self._missed([c], lambda claim: claim.view(view)))

    def _largest(self, view: str) -> Known:
        """What is known of a view's largest occurrence, whose tail is taken from its year's.

        No occurrence is larger than its year, which may pass it by a stop loss's recovery.
        """
        has_stop_loss = any(treaty.type == "stop_loss" for treaty in self.treaties)
        of_classes = self.tail_indices.views["gross" if view == "net" and has_stop_loss else view]
        has_claims = [risk.has_claims for risk in self.job.classes]
        tail_index = float(of_classes.min(where=has_claims, initial=math.inf))
        levels = [level_of(period) for period in self.job.return_periods]
        if view == "gross":
            levels += self.job.tables.levels
        maximum = self.calculation.maximum(view)
        return KnownLargest(tail_index=tail_index, maximum=maximum, levels=tuple(levels))

    def cost(self, priced: list[Priced]) -> Known:
        """What is known of the net loss plus the surcharges of the treaties in force.

        Its law is known if that loss and every surcharge are functions of one sum of claims.
        """
        net = self.view("net")
        law = self.calculation.views.get("net")
        for each in (each for each in priced if each.price.has_surcharge):
            recovery = self.calculation.recoveries.get(each.price.treaty.name)
            premium = each.premium.exact
            if law and recovery and recovery.total is law.total and math.isfinite(premium):
                surcharge = recovery.payout.then(each.price.surcharge_payout(premium))
                law = Paid(law.total, Payout.combination([law.payout, surcharge], [1, 1]))
            else:
                law = None
        mean = self.job.expected_loss
        mean += sum(each.exact_surcharge - each.pure_premium.exact for each in priced)
        has_surcharge = any(each.price.has_surcharge for each in priced)
        ceiling = math.inf if has_surcharge else net.ceiling
        return Known(law, net.tail_index, with_mean(mean), ceiling, net.missed)

    def _one_claim_under(self, places: tuple[int, ...]) -> OneClaim:
        return OneClaim.under([self.treaties[t] for t in places])

    def _missed(
        self, classes: Iterable[int], loss: Callable[[OneClaim], Payout]
    ) -> Callable[[float], Missed]:
        """The claims that take a `loss` past the sample's largest by themselves.

        If a claim of class c, alone in its year, passes it by Y, the moments are the sums over the
        classes of E[N_c] E[Y^r; Y > 0], for r from 0 to 3. Other claims can only add to the loss.
        """

        @cache
        def missed(largest: float) -> Missed:
            moments = np.zeros(4)
            excesses: dict[
                tuple[int, ...], Payout
            ] = {}  # Classes under the same treaties share one.
            for c in classes:
                risk = self.job.classes[c]
                if not risk.expected_claims or risk.unbounded_claim is None:
                    continue
                places = tuple(t for t, treaty in enumerate(self.treaties) if treaty.classes[c])
                if places not in excesses:
                    excesses[places] = loss(self._one_claim(places)).then(Payout.layer(largest))
                if excesses[places].segments():
                    law = risk.unbounded_claim.paying(excesses[places])
                    of_one = [law.chance_of_payment, law.moment(1), law.moment(2), law.moment(3)]
                    moments += risk.expected_claims * np.array(of_one)
            return Missed(largest, tuple(moments.tolist()))

        return missed
