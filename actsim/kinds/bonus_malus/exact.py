"""The tables of a `bonus-malus` job by calculation, with no simulation."""

import math

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.errors import InputError
from actsim.kinds.bonus_malus.chain import Chain
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.kinds.bonus_malus.tables import Sample, class_tables, relativity_table, results_of


def calculated(job: BonusMalusJob, method: str) -> Results:
    """The tables that infinitely many policyholders would give, less their standard errors."""
    if method != "fft":
        raise InputError(
            "method: a bonus-malus job is always solved as a Markov chain; leave the method out"
        )
    chain = Chain.of(job)
    occupancy = chain.history().occupancy
    everyone = Sample(policyholders=math.inf, occupancy=occupancy, stationary=chain.stationary)
    tables = class_tables(chain, occupancy, everyone)
    relativities = chain.relativities(chain.long_run.laws)
    tables["relativities"] = relativity_table(chain, relativities, np.zeros(len(relativities)))
    title = f"A scale of {job.scale.classes} classes, by Markov chain"
    results = results_of(chain, title, tables, is_simulated=False)
    results.tables = {name: _without_errors(table) for name, table in tables.items()}
    return results


def _without_errors(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=[name for name in table if name == "se" or name.endswith("_se")])
