"""What is known of a loss with no exact law, by which to judge the errors of its sample.

That is the weight of its tail, the most that it can be, and the large claims that a sample missed.
"""

import math
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.severity.payout import Payout
from actsim.model.series import Missed
from actsim.reinsurance.programme import towers
from actsim.reinsurance.treaties import Treaty

WHOLE = Payout.whole()
NO_SHARE = 1e-12  # a share of a claim that is only rounding


class TailIndices(NamedTuple):
    """A loss with tail index a has finite moments of the orders below a, and no others."""

    views: dict[str, Floats]  # by view, for each class
    treaties: dict[str, float]  # of the recovery, by the treaty's name


def tail_indices(job: PortfolioJob, treaties_in_force: int | None = None) -> TailIndices:
    """Whoever pays a share of the last part of a huge claim has the tail of its class.

    That is the insurer and the unlimited treaties. A sum has the heaviest tail of its terms.
    """
    gross = np.array([risk.tail_index for risk in job.classes])

    retained = np.ones(len(job.classes))  # the insurer's share of that last part
    treaties = dict.fromkeys((cover.name for cover in job.programme), math.inf)
    for tower in towers(job.programme[:treaties_in_force]):
        subject = retained.copy()
        for cover in tower:
            if cover.is_unlimited:
                taken = np.where(cover.classes, cover.share * subject, 0.0)
                treaties[cover.name] = float(np.min(gross[taken > NO_SHARE], initial=math.inf))
                retained -= taken
    views = {
        "gross": gross,
        "ceded": np.where(retained < 1, gross, math.inf),
        "net": np.where(retained > NO_SHARE, gross, math.inf),
    }
    return TailIndices(views, treaties)


def ceilings(job: PortfolioJob) -> dict[str, float]:
    """What no year can pass, by view.

    The ceded loss is at most all the largest recoveries together. The net is at most what the
    treaties on the whole year can leave.
    """
    on_whole_year = [cover for cover in job.programme if cover.is_on_whole_year]
    return {
        "gross": math.inf,
        "ceded": sum(cover.largest_recovery for cover in job.programme),
        "net": _net_of_one_claim(on_whole_year).most,
    }


def missed_claims(job: PortfolioJob, view: str, largest: float) -> Missed:
    """The claims that take a view past `largest` by themselves.

    If a claim of class c, alone in its year, passes it by Y, the moments are the sums over classes
    of E[N_c] E[Y^r; Y > 0], for r from 0 to 3. Other claims of the year can only add to the loss.
    `Series` adds them to the sample's own third moment, to judge whether an error is rough.
    """
    beyond = Payout.layer(largest)
    moments = np.zeros(4)
    excesses: dict[tuple[str, ...], Payout] = {}  # Classes under the same treaties share one.
    for c, risk in enumerate(job.classes):
        if (
            risk.unbounded_claim is None
        ):  # Its losses are bounded, and a surplus is no function of the claim alone.
            continue
        covers = [cover for cover in job.programme if cover.classes[c]]
        names = tuple(cover.name for cover in covers)
        if names not in excesses:
            net = _net_of_one_claim(covers)
            loss = {"gross": WHOLE, "ceded": WHOLE.less([net]), "net": net}[view]
            excesses[names] = loss.then(beyond)
        if risk.expected_claims and excesses[names].segments() and risk.claim:
            law = risk.claim.paying(excesses[names])
            of_one_claim = [law.chance_of_payment, law.moment(1), law.moment(2), law.moment(3)]
            moments += risk.expected_claims * np.array(of_one_claim)
    return Missed(largest, tuple(moments.tolist()))


def _net_of_one_claim(covers: list[Treaty]) -> Payout:
    """What these treaties leave of a year with just one claim."""
    net = WHOLE
    for tower in towers(covers):
        net = net.less([cover.of_each_claim(net).then(cover.of_the_year) for cover in tower])
    return net
