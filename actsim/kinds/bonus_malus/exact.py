"""The tables of a `bonus-malus` job by calculation, with no simulation."""

import math

import pandas as pd

from actsim.core.results import Results
from actsim.errors import InputError
from actsim.kinds.bonus_malus.calculation.chain import Chain
from actsim.kinds.bonus_malus.risk_tables import Books, risk_tables
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.kinds.bonus_malus.summary import results_of
from actsim.kinds.bonus_malus.tables import Sample, class_tables


def calculated(job: BonusMalusJob, method: str) -> Results:
    """The tables that infinitely many policyholders would give in the long run."""
    if method != "fft":
        raise InputError(
            "method: a bonus-malus job is always solved as a Markov chain; leave the method out"
        )
    chain = Chain.of(job)
    occupancy = chain.history().occupancy
    everyone = Sample(policyholders=math.inf, occupancy=occupancy, stationary=chain.stationary)
    long_run = chain.stationary_book
    books = Books(policyholders=math.inf, found=long_run, last_year=long_run, long_run=long_run)
    tables = class_tables(chain, occupancy, everyone) | risk_tables(job, books)
    tables = {name: _without_sampling(table) for name, table in tables.items()}
    return results_of(chain, f"A scale of {job.scale.classes:,} classes, by Markov chain", tables)


def _without_sampling(table: pd.DataFrame) -> pd.DataFrame:
    unused = [name for name in table if name == "se" or name.endswith(("_se", "_at_horizon"))]
    return table.drop(columns=unused)
