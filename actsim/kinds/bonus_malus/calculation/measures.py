"""What scales are judged by (Lemaire, 1995)."""

import math
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats


class Measure(NamedTuple):
    value: float
    scores: Floats  # by class; to first order the value moves as the policyholders' mean score


def measures(shares: Floats, premiums: Floats) -> dict[str, Measure]:
    """The measures of a law over the classes, in which the premium P has mean m and sd s.

    name             value                            score, by the delta method
    mean_premium     m                                P
    relative_level   (m - min P) / (max P - min P)    P / (max P - min P)
    premium_cv       s / m                            (P - m)^2 / (2 s m) - s P / m^2
    """
    mean = float(np.sum(shares * premiums))
    sd = math.sqrt(np.sum(shares * (premiums - mean) ** 2))
    span = float(np.ptp(premiums)) or math.nan
    cv_scores = np.zeros(len(premiums))
    if sd:
        cv_scores = (premiums - mean) ** 2 / (2 * sd * mean) - sd * premiums / mean**2
    return {
        "mean_premium": Measure(mean, premiums),
        "relative_level": Measure((mean - float(premiums.min())) / span, premiums / span),
        "premium_cv": Measure(sd / mean, cv_scores),
    }


def yearly_scores(premiums: Floats) -> dict[str, Floats]:
    """By class, the scores whose means are followed from year to year."""
    return {"mean_class": np.arange(len(premiums), dtype=float), "mean_premium": premiums}


def mean_score(shares: Floats, scores: Floats) -> Floats:
    """The mean of a score that depends on the class, over the last axis of `shares`."""
    return np.sum(shares * scores, axis=-1)


def mean_score_error(shares: Floats, scores: Floats, n: float) -> Floats:
    """The error of n policyholders' mean score: sqrt(sum share (score - mean)^2 / (n - 1))."""
    deviations = scores - mean_score(shares, scores)[..., None]
    variance = np.sum(shares * deviations**2, axis=-1)
    degrees_of_freedom = n - 1 if n > 1 else math.nan
    return np.sqrt(variance / degrees_of_freedom)


def share_error(shares: Floats, n: float | Floats) -> Floats:
    """The error of a share: sqrt(share (1 - share) / n). Rounding may take one past 0 or 1."""
    return np.sqrt(np.abs(shares * (1 - shares)) / n)


def mean_score_skewness(shares: Floats, scores: Floats, n: float) -> Floats:
    """The skewness of n policyholders' mean score: that of the scores, over sqrt(n)."""
    deviations = scores - mean_score(shares, scores)[..., None]
    variance = np.sum(shares * deviations**2, axis=-1)
    third = np.sum(shares * deviations**2 * deviations, axis=-1)
    return third / np.where(variance > 0, variance**1.5, np.inf) / math.sqrt(n)


def share_skewness(shares: Floats, n: float) -> Floats:
    """The skewness of a binomial share: (1 - 2 share) / (n x its error)."""
    errors = share_error(shares, n)
    return (1 - 2 * shares) / np.where(errors > 0, n * errors, np.inf)
