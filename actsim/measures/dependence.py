"""How the parts of a loss move together, and what that leaves of diversification."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.measures.estimates import Estimate, Term
from actsim.measures.gathering import Gatherer
from actsim.measures.sample import Sample
from actsim.measures.series import Series, excess_over, tail_index_of_power
from actsim.model.values import Groups, PathNumbers, Paths, Values
from actsim.stats.pairs import Pairs
from actsim.stats.upper import UpperTail

MOST_PAIRED_YEARS = 2**20  # that correlations are taken from; their errors are then 0.001
MOST_PRODUCTS = 2**27  # years x pairs


class PairsOf(Gatherer):
    """The sums of products of several series, over the first so many years."""

    def __init__(self, series: list[Series], means: list[float], years: int) -> None:
        self.values = [each.values for each in series]
        self.means = np.array(means)
        super().__init__(*self.values, self.means, stop=years)

    def empty(self) -> Pairs:
        return Pairs.empty(len(self.values))

    def add(self, summary: Pairs, paths: Paths) -> None:
        summary.add(np.array([paths[each] for each in self.values]), self.means, paths.start)


def correlations(
    series: list[Series], means: list[float], paths: int
) -> Iterator[tuple[Estimate, Estimate]]:
    """Kendall's tau and Pearson's correlation of each pair, as `combinations` orders the pairs.

    Each is a correlation r of two scores x and y that have a mean square of 1, with the influence
    x y - r (x^2 + y^2) / 2. Pearson's scores are the gaps from the `means`. Kendall's are the signs
    of the changes within pairs of years.
    """
    sample = series[0].sample
    count = len(series)
    years = min(MOST_PAIRED_YEARS, MOST_PRODUCTS // count**2, sample.independent or paths, paths)
    if not sample.has_passes:  # The first pass must be the same for any number of paths.
        means = [math.nan] * count
    gatherer = PairsOf(series, means, years)
    answer = sample.read(gatherer, _of_pairs, size=6 * count**2).reshape(6, count, count)
    taus, tau_errors, of_signs, rhos, rho_errors, of_gaps = answer.tolist()
    # Later years have no influence, and so the earlier ones have the more.
    weights = PathNumbers().through(_weight_of_first, years, paths / years)
    pair_weights = Groups(weights, 2).through(np.min, 0)
    signs = [
        Groups(each.values, 2).through(_sign_of_change, of_signs[i][i])
        for i, each in enumerate(series)
    ]
    gaps = [
        each.values.through(_standardised, means[i], of_gaps[i][i]) for i, each in enumerate(series)
    ]

    def estimate(r: float, error: float, *scores: Values, tail_index: float) -> Estimate:
        x, y, weight = scores
        term = Term(x.through(_influence, y, r, weight), error, tail_index=tail_index)
        term = replace(term, is_certain=not error and abs(r) > 0.5)
        return Estimate(r, math.nan, {term: 1.0}, is_clustered=False)

    for i, j in combinations(range(count), 2):
        heavier = min(series[i].known.tail_index, series[j].known.tail_index)
        yield (
            estimate(
                taus[i][j], tau_errors[i][j], signs[i], signs[j], pair_weights, tail_index=math.inf
            ),
            estimate(
                rhos[i][j],
                rho_errors[i][j],
                gaps[i],
                gaps[j],
                weights,
                tail_index=tail_index_of_power(heavier, 2),
            ),
        )


def _of_pairs(pairs: Pairs) -> Floats:
    """Each correlation with its error, and the mean products of its scores before scaling."""
    of_signs = pairs.st / max(pairs.n // 2, 1)
    return np.ravel([*pairs.kendall(), of_signs, *pairs.pearson(), pairs.xy / pairs.n])


def _weight_of_first(paths: Integers, years: int, weight: float) -> Floats:
    return weight * (paths < years)


def _sign_of_change(pairs: Floats, mean_square: float) -> Floats:
    return np.sign(pairs[1] - pairs[0]) / math.sqrt(mean_square or math.inf)


def _standardised(values: Floats, mean: float, variance: float) -> Floats:
    return (values - mean) / math.sqrt(variance or math.inf)


def _influence(x: Floats, y: Floats, r: float, weights: Floats) -> Floats:
    return weights * (x * y - r * (x * x + y * y) / 2)


class UpperTailOf(Gatherer):
    """The highest of some amounts: enough to go past this share of them."""

    def __init__(self, values: Values, share: float) -> None:
        super().__init__(values, share)
        self.values = values
        self.share = share

    def empty(self) -> UpperTail:
        return UpperTail()

    def add(self, summary: UpperTail, paths: Paths) -> None:
        summary.add(paths[self.values], self.share)


def _own_tail(sample: Sample, values: Values, level: float) -> Floats:
    """A part's quantile q, the top of its bucket, 1 / f(q), and E (X - q)+ with its error."""

    def numbers() -> tuple[float, ...] | None:
        n = sample.moments(values).n
        for share in (1 - level, 1.0):  # All are counted only if the highest prove too few.
            upper = sample.gathered(UpperTailOf(values, share))
            if upper is None or not n > 0:
                return None
            if ranked := upper.ranked(n, sample.independent, level):
                break
        around = ranked.around(level)
        return around.middle, around.high, around.inverse_density, *upper.excess(around.middle, n)

    return sample.answer(f"the tail of {values} at {level}", numbers, size=5)


def standalone(parts: Values, of_parts: list[Series], level: float) -> dict[str, Estimate]:
    """The sums of the parts' own quantiles and of their own TVaRs, each to 1 part in 16,000.

    `parts` is (parts, years), and its rows are the series `of_parts`.
    """
    sample = of_parts[0].sample
    tails = np.array([_own_tail(sample, each.values, level) for each in of_parts])
    quantiles, tops, inverse_densities, mean_excesses, errors = tails.T.copy()
    worst_years = of_parts[0].moments.n * (1 - level)

    def noise(values: Values, checks: dict[Values, float], tail_index: float) -> Estimate:
        def numbers() -> tuple[float, float] | None:
            spread = sample.spread(values, checks)
            return None if math.isnan(spread[0]) and not sample.is_final else spread

        error, skewness = sample.answer(f"the spread of {values}", numbers, size=2).tolist()
        term = Term(values, error, abs(skewness), worst_years, tail_index, is_certain=not error)
        return Estimate(0.0, math.nan, {term: 1.0})

    noisiest = int(np.argmax(errors))
    its_excess = of_parts[noisiest].values.through(excess_over, quantiles[noisiest], 1.0)
    heaviest = min(each.known.tail_index for each in of_parts)
    steps = noise(parts.through(_sum_of_steps, tops, inverse_densities), {}, math.inf)
    excesses = noise(
        parts.through(_sum_of_excesses, quantiles), {its_excess: errors[noisiest]}, heaviest
    )
    total = float(sum(quantiles))
    mean_excess = math.fsum(mean_excesses) + excesses
    return {"quantile": total + steps, "tvar": total + mean_excess / (1 - level)}


def _sum_of_steps(parts: Floats, thresholds: Floats, heights: Floats) -> Floats:
    total = np.zeros(parts.shape[1])
    for losses, threshold, height in zip(parts, thresholds, heights, strict=True):
        total[np.flatnonzero(losses > threshold)] += height
    return total


def _sum_of_excesses(parts: Floats, thresholds: Floats) -> Floats:
    total = np.zeros(parts.shape[1])
    for losses, threshold in zip(parts, thresholds, strict=True):
        beyond = np.flatnonzero(losses > threshold)
        total[beyond] += losses[beyond] - threshold
    return total
