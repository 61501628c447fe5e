"""What is known of a view that has no exact law: the most that it can be, and the large claims that a sample missed."""

import math
from itertools import groupby

import numpy as np

from actsim.insurance.treaties import Cover
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.severity.payout import Payout
from actsim.model.series import Missed

WHOLE = Payout.whole()


def _net_of(covers: list[Cover]) -> Payout:
    """What these treaties leave of a year with just one claim."""
    net = WHOLE
    for _, tower in groupby(covers, lambda cover: cover.stage):
        net = net.less([cover.of_each_claim(net).then(cover.of_the_year) for cover in tower])
    return net


def missed_claims(job: PortfolioJob, view: str, largest: float) -> Missed:
    """The claims that take the ceded or the net loss past `largest` by themselves. Other claims can only add to it."""
    moments, beyond = np.zeros(4), Payout.layer(largest)
    payouts: dict[tuple[str, ...], Payout] = {}
    for number, risk in enumerate(job.classes):
        covers = [cover for cover in job.covers if cover.classes[number]]
        names = tuple(cover.name for cover in covers)
        if names not in payouts:
            net = _net_of(covers)
            payouts[names] = (net if view == "net" else WHOLE.less([net])).then(beyond)
        if risk.expected_claims and payouts[names].segments():
            excess = risk.severity.distribution.paying(payouts[names])
            moments += risk.expected_claims * np.array(
                [excess.chance_of_payment, *map(excess.moment, (1, 2, 3))]
            )
    return Missed(largest, tuple(moments.tolist()))


def ceilings(job: PortfolioJob) -> dict[str, float]:
    """The ceded loss is at most all yearly limits together; the net, what treaties on the whole year leave of any."""
    on_the_year = [
        cover for cover in job.covers if cover.type != "excess_of_loss" and cover.classes.all()
    ]
    ceded = sum(cover.share * cover.yearly_terms[1] for cover in job.covers)
    return {"gross": math.inf, "ceded": ceded, "net": _net_of(on_the_year).most}
