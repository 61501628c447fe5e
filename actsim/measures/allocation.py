"""Euler allocation: each part's mean in the worst years of the whole (Tasche, 2002)."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.measures.estimates import Estimate
from actsim.measures.gathering import Split, WorstYearsOf
from actsim.measures.series import Series
from actsim.model.values import Values, rows_of
from actsim.stats.order import Neighbourhood
from actsim.stats.worst_years import TIE, WorstYears


class Allocation(NamedTuple):
    parts: list[Estimate]
    whole: Estimate  # their sum, which is the TVaR


def allocation(
    loss: Series, parts: Values, of_parts: list[Series], level: float, *, roughly: bool = False
) -> Allocation:
    """Split the TVaR of a loss among `parts` (parts, years), whose rows are the series `of_parts`.

    The m = n (1 - level) worst years are the b beyond the quantile, and those tied at it, which
    share the weight that is left. A part X then has

        (sum of X beyond + (m - b) x mean of X in the tied years) / m.

    As the quantile moves, years like those near it come in or go out. So with e the mean of X in
    those, the influence of a year is its weight x (X - e) / (1 - level).

    `roughly` takes the years in the quantile's bucket as tied, and so is a pass sooner.
    """
    sample = loss.sample
    around = sample.around(loss.values, level)
    if not roughly:
        found = sample.quantile(loss.values, level)
        around = Neighbourhood(found.value, found.value, found.lower, found.upper, math.nan)
    split = Split(loss.values, parts, len(of_parts), level)
    sample.splits[split] = None
    gatherer = WorstYearsOf(split, around)
    answer = sample.read(gatherer, _figures, loss.moments.n, level, size=1 + 3 * split.count)
    tied_weight = float(answer[0])
    values, errors, edges = answer[1:].reshape(3, -1).tolist()
    weights = loss.values.through(_weights, around.low, around.high, tied_weight, level)

    # The parts are as trustworthy as the TVaR that they add up to.
    of_tvar = next(iter(loss.tvar(level).slopes))

    def estimate(value: float, of_years: Values, edge: float, **noise: Any) -> Estimate:
        term = replace(of_tvar, values=of_years.through(_influence, weights, edge), **noise)
        return Estimate(value, math.nan, {term: 1.0})

    estimates = []
    rows = rows_of(parts, split.count)
    for part, row, value, error, edge in zip(of_parts, rows, values, errors, edges, strict=True):
        cannot_lose = part.known.cumulants.mean == 0
        estimates.append(
            estimate(
                value,
                row,
                edge,
                error=error,
                tail_index=part.known.tail_index,
                is_certain=not error and (cannot_lose or (value != 0 and of_tvar.is_certain)),
                beyond=loss.moments.n * (1 - level) if of_tvar.is_certain else of_tvar.beyond,
                miss=math.nan,
            )
        )
    return Allocation(estimates, estimate(float(np.sum(values)), loss.values, math.fsum(edges)))


def _figures(worst: WorstYears, n: int, level: float) -> Floats:
    """The weight w of a tied year; and each part's value, its standard error, and its e.

    With D = X - e in the years beyond the quantile:

        m^2 variance = sum D^2 - (sum D)^2 / n + w^2 x sum over tied years of (X - their mean)^2
    """
    beyond = worst.beyond
    tied = worst.tied
    worst_years = n * (1 - level)
    tied_weight = (worst_years - beyond.years) / tied.years
    values = (beyond.total + tied_weight * tied.total) / worst_years

    edge = worst.near.total / worst.near.years
    gaps = beyond.total - beyond.years * edge
    squared_gaps = beyond.squares - 2 * edge * beyond.total + beyond.years * edge * edge
    from_beyond = np.maximum(squared_gaps - gaps * gaps / n, 0)
    from_tied = tied_weight**2 * np.maximum(tied.squares - tied.total**2 / tied.years, 0)
    errors = np.sqrt(from_beyond + from_tied) / worst_years
    return np.concatenate([[tied_weight], values, errors, edge])


def _weights(loss: Floats, low: float, high: float, tied_weight: float, level: float) -> Floats:
    is_beyond = loss > high * (1 + TIE)
    is_tied = (loss >= low * (1 - TIE)) & ~is_beyond
    return (is_beyond + tied_weight * is_tied) / (1 - level)


def _influence(part: Floats, weights: Floats, edge: float) -> Floats:
    return weights * (part - edge)
