"""Help in choosing a threshold: the tables `thresholds` and `quantiles`.

Above a threshold where the generalised Pareto law holds, its shape stays level and the mean excess
is a straight line (Davison and Smith, 1990).
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from actsim.core.arrays import Floats
from actsim.core.rounding import Z95
from actsim.files.claims.observations import Amounts
from actsim.laws.severity.fittable import Fittable
from actsim.rating.fitting.fit_amounts import chance_above, points_shown
from actsim.rating.fitting.likelihood import Fitted
from actsim.rating.fitting.survival import survival_of

STEPS = 16  # thresholds
FEWEST_ABOVE = 10
MOST_ABOVE = 10_000  # different amounts above the lowest threshold
LAWS_PLOTTED = 3
FALL = Z95**2 / 2  # of log L, from its top to the ends of a 95% interval
GRID = 40


class Shape(NamedTuple):
    shape: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    scale: float = math.nan


def pareto_shape(excess: Floats, weights: Floats, ended: Floats) -> Shape:
    """The generalised Pareto law of greatest likelihood, with a profile interval for its shape.

    `ended` are the weights of the k claims that are not censored. For a given t = shape / scale,
    the best shape is s = sum log(1 + t y) / k over all excesses y (Grimshaw, 1993), and then

        log L = -k log(s / t) - k - the sum of log(1 + t y) over those k claims.

    At r times that shape, log L is lower by k (log r + 1 / r - 1), which Lambert's W inverts.
    The search is over z = log(1 + t max y), and over shapes above -1.
    """
    k = ended.sum()

    def profile(z: Floats) -> tuple[Floats, Floats, Floats]:
        t = np.expm1(z) / excess.max()
        logs = np.log1p(t[:, None] * excess)
        shape = logs @ weights / k
        with np.errstate(all="ignore"):
            scale = shape / t
            log_l = -k * np.log(scale) - k - logs @ ended
        return np.where(shape > -1, np.nan_to_num(log_l, nan=-np.inf), -np.inf), shape, scale

    grid = np.linspace(-12, 30, GRID)
    for _ in range(2):  # Close in on the interval.
        log_l, _, _ = profile(grid)
        inside = np.flatnonzero(log_l >= log_l.max() - FALL)
        grid = np.linspace(grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, GRID - 1)], GRID)
    log_l, _, _ = profile(grid)
    best = int(np.argmax(log_l))
    if best in (0, GRID - 1) or not np.isfinite(log_l[best - 1]):
        return Shape()  # The likelihood has no top.
    around = (grid[best - 1], grid[best + 1])
    top = optimize.minimize_scalar(lambda z: -profile(np.array([z]))[0][0], bounds=around)
    _, (shape,), (scale,) = profile(np.array([top.x]))

    # The interval's ends lie close to those of the region, where the grid must be fine.
    inside = np.flatnonzero(log_l > -top.fun - FALL)
    step = grid[1] - grid[0]
    edges = [grid[edge] + np.linspace(-step, step, GRID) for edge in (inside[0], inside[-1])]
    log_l, shapes, _ = profile(np.concatenate([grid, *edges]))
    room = (log_l + top.fun + FALL) / k
    argument = -np.exp(-1 - room[room > 0])
    ends = [-shapes[room > 0] / special.lambertw(argument, branch).real for branch in (0, -1)]
    return Shape(shape, max(np.min(ends), -1), np.max(ends), scale)


def rounded_down(amount: float) -> float:
    """An amount, rounded down to two digits."""
    places = 1 - math.floor(math.log10(amount))
    return round(math.floor(amount * 10.0**places + 1e-9) / 10.0**places, places)


def leaving(claims: Amounts, counts: Floats) -> Floats:
    """The amounts that so many claims reach."""
    reaching = np.cumsum(claims.weights[::-1])
    return claims.lower[::-1][np.minimum(np.searchsorted(reaching, counts), len(reaching) - 1)]


def _row(claims: Amounts, threshold: float) -> dict[str, float]:
    """A row of `thresholds`, from the claims that would have been seen from the threshold on."""
    above = claims.take((claims.lower > threshold) & (claims.truncation <= threshold))
    excess = above.lower - threshold
    ended = above.weights * np.isfinite(above.upper)
    count = float(above.weights.sum())
    mean = math.nan
    error = math.nan
    if count > 1 and np.isfinite(above.upper).all():
        mean = float(above.weights @ excess) / count
        error = math.sqrt(above.weights @ (excess - mean) ** 2 / (count - 1) / count)
    can_be_fitted = ended.sum() >= 5 and np.count_nonzero(ended) >= 3
    shape = pareto_shape(excess, above.weights, ended) if can_be_fitted else Shape()
    row = {"threshold": threshold, "claims": count, "mean_excess": mean, "mean_excess_se": error}
    return row | shape._asdict()


def threshold_table(claims: Amounts, chosen: float | None) -> pd.DataFrame:
    """The thresholds leave ever fewer claims, by a constant factor. The `chosen` one is added."""
    most = min(0.9 * claims.weights.sum(), claims.weights[-MOST_ABOVE:].sum())
    thresholds = set() if chosen is None else {float(chosen)}
    if most >= FEWEST_ABOVE:
        amounts = leaving(claims, np.geomspace(most, FEWEST_ABOVE, STEPS))
        floor = float(claims.truncation.min())
        thresholds |= {max(rounded_down(amount), floor) for amount in amounts}
    top = claims.take(claims.lower > min(thresholds, default=math.inf))
    return pd.DataFrame([_row(top, threshold) for threshold in sorted(thresholds)])


def quantile_table(sample: Amounts, fits: list[Fitted]) -> pd.DataFrame:
    """Claims beside the best laws' quantiles. The i-th largest of n has the chance i / (n + 1).

    Under truncation or censoring, Kaplan and Meier's chance of reaching the claim stands for i / n.
    Equal claims stand at the middle of their ranks.
    """
    curve = survival_of(sample)
    shown = points_shown(len(curve.amounts))
    count = sample.weights.sum()
    reaching = curve.chances + curve.masses
    ties = curve.masses / reaching * curve.at_risk
    chances = (reaching - curve.masses * (ties - 1) / (2 * ties))[shown] * count / (count + 1)
    table = pd.DataFrame({"chance_above": chances, "observed": curve.amounts[shown]})
    for fitted in fits[:LAWS_PLOTTED]:
        seen = chance_above(fitted.law, np.array(curve.start))
        with np.errstate(all="ignore"):
            table[fitted.name] = Fittable.unchecked(fitted.law).isf(chances * seen)
    return table
