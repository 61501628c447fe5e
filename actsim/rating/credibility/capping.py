"""The older French tariff, by capping and trend, which the studies set beside credibility.

Matrices are of shape (classes, periods).
"""

import numpy as np

from actsim.core.arrays import Floats
from actsim.files.experience.matrices import Experience
from actsim.rating.credibility.buhlmann import ratio


def premiums(data: Experience) -> Floats:
    """The premiums of the table; or else each weight times the portfolio's rate."""
    if data.premium is not None:
        return data.premium
    portfolio_rate = data.loss.sum() / data.weight.sum()
    return data.weight * portfolio_rate


def capping(data: Experience) -> Floats:
    """Each class's rate for the next period.

    Each claim is capped at its class's premium B_j for the period. The excess E_j is spread over
    the other classes by premium, so that with B the sum of the premiums, class j bears

        loss_j - E_j + B_j sum_{k != j} E_k / (B - B_k)

    The straight line through a class's rates is then carried one period on, but not below zero.
    """
    premium = premiums(data)
    excess = _excess(data, premium)
    others_premium = premium.sum(axis=0) - premium
    ceded = np.where(others_premium > 0, excess, 0)
    levy = ratio(excess, others_premium)  # on each unit of the others' premium
    received = premium * (levy.sum(axis=0) - levy)
    rates = ratio(data.loss - ceded + received, data.weight)
    return np.maximum(_trend(data, rates), 0)


def _excess(data: Experience, premium: Floats) -> Floats:
    """Claims in excess of the premium. With no dated claims, a period's loss counts as one."""
    claims = data.claims
    if claims is None or claims.periods is None:
        return np.maximum(data.loss - premium, 0)
    cells = (claims.classes, claims.periods)
    excess = np.zeros_like(data.loss)
    np.add.at(excess, cells, np.maximum(claims.amounts - premium[cells], 0))
    return excess


def _trend(data: Experience, rates: Floats) -> Floats:
    """The next period's rate by unweighted least squares, over the periods with weight."""
    present = data.weight > 0
    periods = present.sum(axis=1)
    mean_time = ratio(np.sum(present * data.times, axis=1), periods, np.nan)
    mean_rate = ratio(np.sum(present * rates, axis=1), periods, np.nan)
    centred_times = present * (data.times - np.nan_to_num(mean_time)[:, None])
    slope = ratio(np.sum(centred_times * rates, axis=1), np.sum(centred_times**2, axis=1))
    next_time = data.times[-1] + np.diff(data.times).min()
    return mean_rate + slope * (next_time - mean_time)
