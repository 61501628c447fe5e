"""How each policyholder sways each figure, for the paired errors of a comparison."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.core.results import Tables
from actsim.core.schemas import Figure
from actsim.kinds.bonus_malus.book import standardised_classes
from actsim.kinds.bonus_malus.measures import measures
from actsim.kinds.bonus_malus.risk_tables import balancing_premium, claim_weights
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.model.base import Batch

Values = Iterator[tuple[Figure, Floats]]


class SegmentEstimates(NamedTuple):
    names: list[str]
    shares: Floats
    weights: Floats  # of the claims
    mean_premiums: Floats


class Estimates(NamedTuple):
    """A run's own figures for its last year. Those by class are NaN if they have no error."""

    premiums: Floats
    shares: Floats
    relativities: Floats
    linear: Floats
    segments: SegmentEstimates | None

    @classmethod
    def of(cls, job: BonusMalusJob, tables: Tables) -> "Estimates":
        by_class = tables["relativities"]
        segments = None
        if job.segment:
            segments = SegmentEstimates(
                names=tables["segments"]["segment"].tolist(),
                shares=job.segment_shares,
                weights=claim_weights(job),
                mean_premiums=tables["segments"]["mean_premium"].to_numpy(),
            )
        return cls(
            premiums=job.scale.states.premiums,
            shares=tables["stationary"]["share"].to_numpy(),
            relativities=by_class["relativity"].where(by_class["se"] > 0).to_numpy(),
            linear=by_class["linear"].where(by_class["linear_se"] > 0).to_numpy(),
            segments=segments,
        )


def influences(run: Estimates, batch: Batch, start: int, stop: int) -> Values:
    """For each figure, a value for each policyholder whose mean moves as the figure does."""
    for year, classes in enumerate(batch["state"]):
        yield ("trajectory", (year,), "mean_class"), classes.astype(float)
        yield ("trajectory", (year,), "mean_premium"), run.premiums[classes]
    last_class = batch["state"][-1]
    for name, measure in measures(run.shares, run.premiums).items():
        yield ("measures", (name,), "value"), measure.scores[last_class]
    if run.segments:
        yield from _by_segment(run.segments, batch["segment"], run.premiums[last_class])
    yield from _by_class(run, last_class, batch)


def _by_class(run: Estimates, last_class: Integers, batch: Batch) -> Values:
    """A relativity r is a ratio of two means, so its influence is (level - r) / share inside the
    class, and 0 outside. That of the line is in `Book.linear_variances`.
    """
    for number, relativity in enumerate(run.relativities):
        inside = (last_class == number).astype(float)
        yield ("stationary", (number,), "share"), inside
        if not math.isnan(relativity):
            influence = inside * (batch["risk_level"] - relativity) / run.shares[number]
            yield ("relativities", (number,), "relativity"), influence
    if not np.isnan(run.linear).any():
        z = standardised_classes(run.shares)
        residuals = batch["risk_level"] - run.linear[last_class]
        tilts = residuals * z[last_class]
        for number in range(len(z)):
            yield ("relativities", (number,), "linear"), residuals + z[number] * tilts


def _by_segment(run: SegmentEstimates, segment: Integers, premium: Floats) -> Values:
    """A mean premium P_k moves as (premium - P_k) / w_k inside the segment, and P_k / B as
    (dP_k - P_k / B x dB) / B.
    """
    balance = balancing_premium(run.mean_premiums, run.weights)
    on_own_mean = (premium - run.mean_premiums[segment]) / run.shares[segment]
    on_balance = run.weights[segment] * on_own_mean
    for number, name in enumerate(run.names):
        on_mean = np.where(segment == number, on_own_mean, 0)
        ratio = run.mean_premiums[number] / balance
        yield ("segments", (name,), "mean_premium"), on_mean
        yield ("segments", (name,), "overcharge"), (on_mean - ratio * on_balance) / balance
