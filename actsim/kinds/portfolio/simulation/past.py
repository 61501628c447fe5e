"""Claims that have happened, through the treaty code that simulated ones go through."""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.kinds.portfolio.layout import Ledger
from actsim.kinds.portfolio.simulation.treaties import Treaties
from actsim.kinds.portfolio.spec import PortfolioJob, terms_of


class PastClaims(NamedTuple):
    """In the order in which they occurred, with those of one event together."""

    years: Integers  # from 0
    classes: Integers  # positions in the job
    events: Integers  # equal for the claims of one event
    amounts: Floats
    sums_insured: Floats


def recoveries(job: PortfolioJob, claims: PastClaims, years: int, size: float = 1.0) -> Floats:
    """What each treaty pays, as (treaties, years), with its yearly terms multiplied by `size`."""
    from actsim.kinds.portfolio.simulation.treaty_kernel import settle

    gross = np.zeros((len(job.classes), years))
    np.add.at(gross, (claims.classes, claims.years), claims.amounts)
    ledger = Ledger(
        size=np.array([len(claims.amounts)]),
        years=claims.years.astype(np.int32),
        classes=claims.classes.astype(np.int32),
        numbers=np.zeros(len(claims.amounts), np.int32),
        amounts=claims.amounts,
        sums_insured=claims.sums_insured,
    )
    event_starts = np.flatnonzero(np.diff(claims.events, prepend=-1, append=-1))
    treaties = Treaties(job, terms_of([cover.for_size(size) for cover in job.programme]))
    cessions = treaties.cede_in_order(ledger, event_starts, years).cessions
    recovery = np.empty((len(job.programme), years))
    settle(treaties.programme, cessions, gross.copy(), gross, recovery)
    return recovery
