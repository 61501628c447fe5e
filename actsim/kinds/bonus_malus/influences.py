"""The influence of each policyholder on each figure, for the paired errors of a comparison."""

from collections.abc import Iterator

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.core.results import Tables
from actsim.core.schemas import Figure
from actsim.kinds.bonus_malus.calculation.book import standardised_classes
from actsim.kinds.bonus_malus.calculation.measures import measures, yearly_scores
from actsim.kinds.bonus_malus.risk_tables import balancing_premium, claim_weights
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.model.values import ByCell, Combination, Stored, Values, rows_of

Found = Iterator[tuple[Figure, Values | ByCell]]
LEVEL = Stored("risk_level")
SEGMENT = Stored("segment")


def influences(job: BonusMalusJob, tables: Tables) -> Found:
    """Each figure's influence values. A mean score's are the scores of the classes held."""
    premiums = job.scale.states.premiums
    labels: list[tuple[object, ...]] = [(number,) for number in range(len(premiums))]
    by_year = rows_of(Stored("state"), job.years + 1)
    for year, classes in enumerate(by_year):
        yield ("occupancy", (year,), "share"), ByCell(labels, classes)
        for name, scores in yearly_scores(premiums).items():
            yield ("trajectory", (year,), name), classes.through(_score, scores)

    last = by_year[-1]
    shares = tables["stationary"]["share"].to_numpy()
    yield ("stationary", (), "share"), ByCell(labels, last)
    for name, measure in measures(shares, premiums).items():
        yield ("measures", (name,), "value"), last.through(_score, measure.scores)
    if job.heterogeneity:
        relativities = tables["relativities"]["relativity"].to_numpy()
        gaps = last.through(_of_relativity, LEVEL, relativities, shares)
        yield ("relativities", (), "relativity"), ByCell(labels, last, gaps)
        yield from _of_line(tables["relativities"]["linear"].to_numpy(), shares, last)
    if job.segment:
        yield from _by_segment(job, tables, last)


def _score(classes: Integers, scores: Floats) -> Floats:
    return scores[classes]


def _of_relativity(cells: Integers, levels: Floats, relativities: Floats, shares: Floats) -> Floats:
    """The influence on a ratio r of two means, such as a relativity: (level - r) / share."""
    return (levels - relativities[cells]) / shares[cells]


def _of_line(line: Floats, shares: Floats, last: Values) -> Found:
    """Influences on the best linear scale: at class l, (T - line(L)) (1 + z(l) z(L))."""
    if not np.isnan(line).any():
        z = standardised_classes(shares)
        residuals = LEVEL.through(np.subtract, last.through(_score, line))
        tilts = residuals.through(np.multiply, last.through(_score, z))
        for number, own in enumerate(z):
            yield ("relativities", (number,), "linear"), Combination({residuals: 1.0, tilts: own})


def _by_segment(job: BonusMalusJob, tables: Tables, last: Values) -> Found:
    """The influences on the figures of each segment k, whose share is w_k.

    A mean premium P_k moves as (premium - P_k) / w_k inside the segment, and P_k / B as (dP_k - P_k
    / B x dB) / B. A class's share of a segment moves as 1 / w_k inside the two. That leaves out the
    segment's own size, which overstates the error a little where the share has changed much.
    """
    names = tables["segments"]["segment"].tolist()
    sizes = job.segment_shares
    weights = claim_weights(job)
    means = tables["segments"]["mean_premium"].to_numpy()
    balance = balancing_premium(means, weights)
    premium = last.through(_score, job.scale.states.premiums)
    on_own_mean = SEGMENT.through(_of_relativity, premium, means, sizes)
    on_balance = on_own_mean.through(np.multiply, SEGMENT.through(_score, weights))
    for number, name in enumerate(names):
        on_mean = on_own_mean.through(np.multiply, SEGMENT.through(np.equal, number))
        slopes = {on_mean: 1 / balance, on_balance: -means[number] / balance**2}
        yield ("segments", (name,), "mean_premium"), on_mean
        yield ("segments", (name,), "overcharge"), Combination(slopes)

    within = tables["segment_relativities"]
    labels = list(within[["segment", "class"]].itertuples(index=False, name=None))
    cells = SEGMENT.through(_cell, last, job.scale.classes)
    yield (
        ("segment_relativities", (), "share"),
        ByCell(labels, cells, SEGMENT.through(_score, 1 / np.where(sizes > 0, sizes, 1))),
    )
    if job.heterogeneity:
        shares = within["share"].to_numpy() * np.repeat(sizes, job.scale.classes)
        gaps = cells.through(_of_relativity, LEVEL, within["relativity"].to_numpy(), shares)
        yield ("segment_relativities", (), "relativity"), ByCell(labels, cells, gaps)


def _cell(segments: Integers, last: Integers, classes: int) -> Integers:
    return segments.astype(np.intp) * classes + last
