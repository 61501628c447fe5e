"""What a driver of known risk pays in the long run. These tables are always exact."""

import math

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, product
from actsim.kinds.bonus_malus.calculation.chain import Chain, chains_for
from actsim.kinds.bonus_malus.calculation.measures import mean_score
from actsim.kinds.bonus_malus.spec import BonusMalusJob, DiscreteLevels
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, Poisson

LOG_STEP = 1e-5  # of the central difference for the efficiency
USUAL_LEVELS = [0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0]


def efficiency(job: BonusMalusJob) -> pd.DataFrame:
    """Efficiency d log P(f) / d log f, for the long-run mean premium P at frequency f.

    From Loimaranta (1972). At 1, premiums answer in full to a change in risk.
    """
    frequencies = np.array(job.tables.frequencies)
    means = np.outer([math.exp(-LOG_STEP), 1, math.exp(LOG_STEP)], frequencies)
    laws = [[_with_mean(law, mean) for law in job.frequencies] for mean in means.ravel()]
    lower, premiums, higher = _long_run_premiums(job, laws).reshape(means.shape)
    return pd.DataFrame(
        {
            "frequency": frequencies,
            "mean_premium": premiums,
            "efficiency": np.log(higher / lower) / (2 * LOG_STEP),
        }
    )


def fairness(chain: Chain) -> pd.DataFrame:
    """For each risk level T, its long-run mean premium P(T) beside a fair one.

    charged = P(T) / the book's mean premium; overcharge = charged / (T / E T) - 1.
    A level that the job's law of claims cannot take has no row.
    """
    job = chain.job
    laws = {level: _scaled(job.frequencies, level) for level in _risk_levels(job)}
    laws = {level: by_segment for level, by_segment in laws.items() if by_segment}
    levels = np.array(list(laws), float)
    premiums = _long_run_premiums(job, list(laws.values())) if laws else np.zeros(0)
    charged = premiums / mean_score(chain.stationary, job.scale.states.premiums)
    return pd.DataFrame(
        {
            "risk_level": levels,
            "mean_premium": premiums,
            "charged": charged,
            "overcharge": charged * chain.mean_level / levels - 1,
        }
    )


def _risk_levels(job: BonusMalusJob) -> list[float]:
    if job.tables.risk_levels:
        return job.tables.risk_levels
    if isinstance(job.heterogeneity, DiscreteLevels):
        return sorted({*job.heterogeneity.values, *USUAL_LEVELS} - {0})
    return USUAL_LEVELS


def _scaled(frequencies: list[Frequency], level: float) -> list[Frequency]:
    try:
        return [law.scaled(level) for law in frequencies]
    except ValueError:
        return []


def _long_run_premiums(job: BonusMalusJob, laws: list[list[Frequency]]) -> Floats:
    """The long-run mean premium for each row of `laws`, which has a law for each segment."""
    names = [law.model_dump_json() for row in laws for law in row]
    _, firsts, places = np.unique(names, return_index=True, return_inverse=True)
    every_law = [law for row in laws for law in row]
    long_run = chains_for(job, [every_law[first] for first in firsts]).long_run()
    states = job.scale.states
    premiums = product(states.premiums[states.class_of], long_run.laws)
    return product(premiums[places].reshape(len(laws), -1), job.segment_shares)


def _with_mean(law: Frequency, mean: float) -> Frequency:
    """A law with this mean: negative binomial of the same shape if `law` is, else Poisson."""
    if isinstance(law, Panjer) and law.at_zero is None:
        _mean, dispersion = law.parent
        if dispersion > 0:
            return law.scaled(mean / law.cumulants.mean)
    return Poisson.parse({"mean": mean})
