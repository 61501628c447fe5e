"""A saved law beside its own data, built from the saved sections just as a job builds it.

Each figure is an average of a score over the rows. The law gives that average's mean, variance and skewness, from
which follows the chance of a gap as wide as the one seen. Scores are capped at the largest observation, so that these
exist for any tail; the row `largest` judges that observation itself.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.rounding import figure
from actsim.core.spec import explain
from actsim.files.claims.observations import Amounts, Counts
from actsim.laws.frequency.base import Frequency, FrequencyMixture
from actsim.laws.severity.base import Severity
from actsim.laws.severity.distribution import Distribution

UNLIKELY = (
    2.5e-4  # for each of the four figures, so that a right law is doubted once in 1,000 times
)
UPPER_TAIL = 0.95
DIFFERS = "differs by more than chance"
COLUMNS = ["figure", "observed", "modelled", "p_value", "note"]
CELLS = 3000
Row = tuple[str, float, float, float]


class Total(NamedTuple):
    """The cumulants of a score's sum over the rows, if the law is right."""

    mean: float
    variance: float
    third: float

    @classmethod
    def of(cls, rows: Floats, raw: Floats) -> "Total":
        """`raw` has the score's first three moments, with a column for each kind of row."""
        m1, m2, m3 = raw
        return cls(rows @ m1, max(rows @ (m2 - m1 * m1), 0), rows @ (m3 - 3 * m1 * m2 + 2 * m1**3))

    def p_value(self, observed: float) -> float:
        """Two-sided, by the normal law or, on the long side, by a gamma law with the same skewness."""
        gap = abs(observed - self.mean) - 1e-5 * abs(self.mean)
        if gap <= 0 or not self.variance:
            return float(gap <= 0)
        score = gap / math.sqrt(self.variance)
        skewness = self.third / self.variance**1.5 * np.sign(observed - self.mean)
        chance = special.ndtr(-score)
        if skewness > 1e-3:
            shape = 4 / skewness**2
            chance = max(chance, special.gammaincc(shape, shape + score * math.sqrt(shape)))
        return float(min(2 * chance, 1))


def _tail_row(label: str, observed: float, expected: float, rows: float) -> Row:
    """The share of rows beyond an amount. Unlike rows spread less than a binomial count does, so this is cautious."""
    share = min(max(expected / rows, 0), 1)
    at_least = special.betainc(observed, rows - observed + 1, share) if observed > 0 else 1
    at_most = special.betainc(rows - observed, observed + 1, 1 - share) if observed < rows else 1
    return label, observed / rows, share, float(min(2 * at_least, 2 * at_most, 1))


def _largest_row(largest: float, values: Floats, none_above: Floats) -> Row:
    """The largest row, beside the law's median for it. `none_above` is the chance that no row passes each value."""
    median = float(values[np.argmax(none_above >= 0.5)]) if none_above[-1] >= 0.5 else math.nan
    return "largest", largest, median, float(1 - none_above[values < largest][-1])


def _upper_point(values: Floats, weights: Floats) -> float:
    """A value that about 5% of the rows reach, or at least three."""
    order = np.argsort(values, kind="stable")
    reaching = np.cumsum(weights[order][::-1])
    wanted = min(max((1 - UPPER_TAIL) * reaching[-1], 3), reaching[-1] / 2)
    return float(values[order][::-1][np.searchsorted(reaching, wanted)])


def _for_exposure(law: Frequency, exposure: float, *, yearly: bool) -> Frequency:
    """Of a class in a job, if the rows are years. A policy keeps its own level of risk for all its time."""
    if exposure == 1:
        return law
    if yearly:
        each, copies = law.for_class(exposure)
        return each.summed(copies)  # type: ignore[attr-defined]
    if isinstance(law, FrequencyMixture):
        parts = [part.scaled(exposure) for part in law.components]
        return FrequencyMixture(weights=law.weights, components=parts)
    return law.scaled(exposure)


def _count_rows(law: Frequency, counts: Counts) -> list[Row]:
    top, rows, is_open = counts.top, float(counts.policies.sum()), bool(counts.open.any())
    years, policies = counts.bands(60 if not counts.yearly else 200)
    laws = [_for_exposure(law, exposure, yearly=counts.yearly) for exposure in years.tolist()]
    values, seen = np.arange(top + 1.0), np.minimum(counts.claims, top)
    exposure = float(policies @ years)
    rate = float(counts.policies @ seen) / exposure
    start = max(_upper_point(seen, counts.policies), 1)

    reach = top + min(3 * top + 20, 10_000)
    sizes, spreads, tails, log_none = [], [], [], np.zeros(reach)
    for own, weight, each in zip(years, policies, laws, strict=True):
        masses = each.masses(reach)
        chances = np.append(masses[:top], max(1 - masses[:top].sum(), 0))
        sizes.append([chances @ values**power for power in (1, 2, 3)])
        spreads.append([chances @ (values - rate * own) ** (2 * power) for power in (1, 2, 3)])
        tails.append(chances[values >= start].sum())
        log_none += weight * np.log(np.clip(np.cumsum(masses), 1e-300, 1))
    size, spread = Total.of(policies, np.array(sizes).T), Total.of(policies, np.array(spreads).T)
    squares = float(counts.policies @ (seen - rate * counts.exposure) ** 2)

    reaching = float(counts.policies @ (seen >= start))

    whole = np.array([each.cumulants[:2] for each in laws]).T
    mean, variance = (size.mean, spread.mean) if is_open else whole @ policies
    capped = f", up to {top:,}" if is_open else ""
    found = [
        (f"mean{capped}", rate, mean / exposure, size.p_value(rate * exposure)),
        (
            f"sd{capped}",
            math.sqrt(squares / rows),
            math.sqrt(variance / rows),
            spread.p_value(squares),
        ),
        _tail_row(f"share with {start:,.0f} or more", reaching, float(policies @ tails), rows),
    ]
    return (
        found
        if is_open or not top
        else [*found, _largest_row(top, np.arange(reach), np.exp(log_none))]
    )


class _Cells:
    """A severity law in thin cells, up to a cap. Each stands at its own mean."""

    def __init__(self, law: Distribution, cap: float, edges: Floats) -> None:
        smallest = max(float(law.knots[law.sf(law.knots) >= 1 - 1e-6].max(initial=0)), 1e-9 * cap)
        self.edges = np.unique(
            np.concatenate([[0], np.geomspace(min(smallest, cap), cap, CELLS), edges[edges < cap]])
        )
        self.sf = law.sf(self.edges)
        self.masses = np.append(-np.diff(self.sf), self.sf[-1])  # The last is all beyond the cap.
        excess = np.diff(law.limited_mean(self.edges)) - self.sf[1:] * np.diff(self.edges)
        within = np.divide(
            excess, self.masses[:-1], out=np.zeros(len(excess)), where=self.masses[:-1] > 0
        )
        self.values = np.append(self.edges[:-1] + np.clip(within, 0, np.diff(self.edges)), cap)

    def mean_between(
        self, score: Floats, lower: Floats, upper: Floats | float = math.inf
    ) -> Floats:
        """E[score | lower < X <= upper]."""

        def between(weights: Floats) -> Floats:
            beyond = np.cumsum(weights[::-1])[::-1]
            return np.interp(lower, self.edges, beyond) - np.interp(
                upper, self.edges, beyond, right=0
            )

        chance, at_lower = between(self.masses), np.interp(lower, self.values, score)
        return np.divide(between(self.masses * score), chance, out=at_lower, where=chance > 0)


def _amount_rows(law: Distribution, claims: Amounts, start: float) -> list[Row]:
    """A claim that is only known to lie in a range scores what the law expects there.

    The law as it stands must be that of the claims with the lowest truncation, `start`. The others are taken given
    their own.
    """
    exact, rows = claims.lower == claims.upper, float(claims.weights.sum())
    ranges, is_open = claims.take(~exact), bool(np.isinf(claims.upper).any())
    cap = float(np.max(np.where(np.isinf(claims.upper), claims.lower, claims.upper)))
    floors, position = np.unique(
        np.where(claims.truncation > start, claims.truncation, 0), return_inverse=True
    )
    seen_from = np.bincount(position, claims.weights)
    point = _upper_point(claims.lower, claims.weights)
    point = point if claims.grouped else point * (1 - 1e-12)
    known = np.concatenate([floors, ranges.lower, ranges.upper])
    cells = _Cells(law, cap, np.append(known[:: len(known) // CELLS + 1], point))

    def compare(of_cells: Floats, of_claims: Floats) -> tuple[float, Total]:
        filled_in = cells.mean_between(of_cells, ranges.lower, ranges.upper)
        observed = claims.weights[exact] @ of_claims[exact] + ranges.weights @ filled_in
        raw = np.array([cells.mean_between(of_cells**power, floors) for power in (1, 2, 3)])
        return float(observed), Total.of(seen_from, raw)

    total, size = compare(cells.values, claims.lower)
    centre = total / rows
    squares, spread = compare((cells.values - centre) ** 2, (claims.lower - centre) ** 2)
    beyond, tail = compare(
        (cells.edges >= point).astype(float), (claims.lower > point).astype(float)
    )

    mean, sd = (
        size.mean / rows,
        math.sqrt(max(spread.mean / rows - (size.mean / rows - centre) ** 2, 0)),
    )
    uncapped = not is_open and not floors.any()
    if uncapped:
        mean, sd = law.cumulants.mean, law.cumulants.sd
    capped = "" if uncapped else f", up to {figure(cap)}"
    found = [
        (f"mean{capped}", centre, mean, size.p_value(total)),
        (f"sd{capped}", math.sqrt(squares / rows), sd, spread.p_value(squares)),
        _tail_row(f"share from {figure(point)} on", beyond, tail.mean, rows),
    ]
    if is_open or claims.grouped:
        return found
    amounts = np.concatenate(
        [cells.edges[1:-1:3], [cap * (1 - 1e-12)], cap * np.geomspace(1, 1e4, 2000)]
    )
    weight_over_chance = seen_from @ (1 / np.maximum(law.sf(floors), 1e-300))
    none_above = np.exp(
        rows * np.log1p(-np.minimum(law.sf(amounts) * weight_over_chance / rows, 1 - 1e-16))
    )
    return [*found, _largest_row(cap, amounts, none_above)]


def checked(
    sections: dict[str, Any], data: Counts | Amounts, start: float = 0.0
) -> tuple[pd.DataFrame, list[str]]:
    """The table `check`, and the warnings that it gives. `start` is the amount above which a severity law holds."""
    try:
        if isinstance(data, Counts):
            rows = _count_rows(Frequency.choose(sections["frequency"]), data)
        else:
            law = Severity.choose(sections["severity"])
            law.check_range()
            rows = _amount_rows(
                law.distribution, data.take((data.lower >= start) & (data.weights > 0)), start
            )
    except ValueError as error:
        reason = explain(error) if isinstance(error, ValidationError) else str(error)
        return pd.DataFrame(columns=COLUMNS), [
            f"A job would refuse the saved law as it stands ({reason})."
        ]
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    table["note"] = np.where(table["p_value"] < UNLIKELY, DIFFERS, "")
    gaps = [_in_words(row) for row in table[table["note"] == DIFFERS].itertuples()]
    return table, [
        f"The saved law differs from its data by more than chance: {'; '.join(gaps)}."
    ] if gaps else []


def _in_words(row: Any) -> str:
    if row.figure == "largest":
        return f"the largest, {figure(row.observed)}, is beyond what the law allows for"
    observed, modelled = figure(row.observed, digits=4), figure(row.modelled, digits=4)
    if math.isclose(row.observed, row.modelled, rel_tol=0.01) and row.figure in ("mean", "sd"):
        return f"the law reaches the data's {row.figure}, {observed}, only by values beyond the largest seen"
    return f"the {row.figure} is {observed} in the data and {modelled} by the law"
