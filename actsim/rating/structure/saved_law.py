"""A mixture as a law that a job can take."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import figure
from actsim.rating.structure.families import CountFamily, Family
from actsim.rating.structure.mixtures import Mixture

STEEPEST_TILT = 1e6
OPEN_MEAN_MARGIN = 1.02  # a mean so far above the least that the data allow earns a warning


def _mean(family: Family, mixture: Mixture) -> float:
    return float(np.average(family.means(mixture.parameters), weights=mixture.weights))


def with_observed_mean(family: CountFamily, mixture: Mixture) -> Mixture:
    """The nearest mixture of the same classes that has the data's mean.

    The likeliest mixture has that mean by itself, unless exposures differ or its classes are
    restricted. Otherwise its weights a_j become proportional to a_j exp(t m_j), with m_j the
    classes' means: the transform of Esscher (1932), which is the nearest in relative entropy.

    Classes that all lie on one side of the mean give way to a single one. After an open count such
    as 5+, the data's mean is unknown and the mixture stays as it is.
    """
    wanted = family.data.frequency
    if family.data.open.any() or math.isclose(_mean(family, mixture), wanted, rel_tol=1e-12):
        return mixture
    means = family.means(mixture.parameters)
    if not means.min() < wanted < means.max():
        mean_per_unit = family.means(np.ones(1))
        return Mixture(parameters=wanted / mean_per_unit, weights=np.ones(1))

    def tilted_weights(tilt: float) -> Floats:
        return special.softmax(np.log(mixture.weights) + tilt * means / np.ptp(means))

    def excess_mean(tilt: float) -> float:
        return float(tilted_weights(tilt) @ means - wanted)

    tilt = optimize.brentq(excess_mean, -STEEPEST_TILT, STEEPEST_TILT, xtol=1e-14, maxiter=500)
    return Mixture.of(mixture.parameters, tilted_weights(tilt))


def job_sections(family: Family, mixture: Mixture) -> dict[str, dict[str, Any]]:
    """The mixture as a `severity` or a `frequency`.

    Counts also come as an average class and the levels of risk, with mean 1, that multiply it.
    """
    shares = mixture.shares
    components = [family.law(parameter) for parameter in mixture.parameters.tolist()]
    law = {"law": "mixture", "weights": shares.tolist(), "components": components}
    if not isinstance(family, CountFamily):
        return {"severity": law}
    average = float(shares @ mixture.parameters)
    levels = mixture.parameters / average if average > 0 else np.ones(mixture.size)
    return {
        "frequency": law,
        "average_frequency": family.law(average),
        "heterogeneity": {"law": "discrete", "values": levels.tolist(), "weights": shares.tolist()},
    }


def open_count_warnings(family: CountFamily, saved: Mixture) -> list[Diagnostic]:
    """A warning if an open count leaves the saved mixture's mean undetermined."""
    least = family.data.frequency
    mean = _mean(family, saved)
    if not family.data.open.any() or mean < OPEN_MEAN_MARGIN * least:
        return []
    text = (
        f"With the last count open at {family.data.top}+, the data say only that the mean is at "
        f"least {figure(least, digits=4)}. The saved mixture's, {figure(mean, digits=4)}, is one "
        "of many that fit as well. Give those counts in full, or take a law from `actsim fit`."
    )
    return [warning("open_count", text)]


def programme_mean_warnings(check: pd.DataFrame) -> list[Diagnostic]:
    """A warning if the programme's mixture lacks the data's mean, the first row of `check`."""
    if check.empty:
        return []
    modelled = check["modelled"].iloc[0]
    observed = check["observed"].iloc[0]
    if math.isclose(modelled, observed, rel_tol=1e-6):
        return []
    text = (
        f"The programme's mixture has a mean of {figure(modelled, digits=5)}, and the data of "
        f"{figure(observed, digits=5)}: it stays under the data in every cell, and so may leave "
        "out the largest counts. For a job, leave out --law-from."
    )
    return [warning("programme_mean", text)]
