"""The segments of a book, and how far each leans on the whole.

Segment j has the weight P_j and the observed mean X_j, whose variance is v_j / P_j. After Bühlmann
and Straub (1970), with P and X the total weight and its mean:

    between    w = (sum P_j (X_j - X)^2 - sum (1 - P_j / P) v_j) / (P - sum P_j^2 / P)
    factor     z_j = P_j w / (P_j w + v_j)
    estimate   z_j X_j + (1 - z_j) mu, where mu = sum z_j X_j / sum z_j
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError
from actsim.files.columns.traits import warn_of_lookalikes
from actsim.files.tables.table import Table
from actsim.rating.credibility.buhlmann import credibility_factor, credibility_rate, ratio

MOST_CLASSES = 1000  # that a job takes
LONGEST_NAME = 200
WHOLE = "all"


class Segments(NamedTuple):
    names: list[str]
    of_row: Integers

    def sums(self, values: Floats | Integers) -> Floats:
        return np.bincount(self.of_row, values, len(self.names))


class Credible(NamedTuple):
    estimates: Floats
    factors: Floats


def _in_order(labels: list[str]) -> list[str]:
    """Labels in order, with 2 before 10."""
    return sorted(
        labels, key=lambda label: (label.zfill(20) if label.isdecimal() else label, label)
    )


def segments_of(table: Table) -> Segments:
    """A segment for each mix of labels. A label that is a number is named with its column."""
    headings = table.account.roles.get("by")
    if not headings:
        return Segments([WHOLE], np.zeros(len(table), np.int64))
    of_row = np.zeros(len(table), np.int64)
    parts = []
    for heading in headings:
        labels = table.labels(heading)
        distinct = _in_order(pd.unique(labels).tolist())
        warn_of_lookalikes(table, heading, distinct)
        codes = pd.Index(distinct).get_indexer(labels)
        _, firsts, of_row = np.unique(
            of_row * (codes.max() + 1) + codes, return_index=True, return_inverse=True
        )
        is_bare = len(headings) == 1 and not table.column(heading).is_numeric
        parts.append(("" if is_bare else f"{heading} ", labels))
    if len(firsts) > MOST_CLASSES:
        raise InputError(
            f"by: makes {len(firsts):,} classes, and a job takes {MOST_CLASSES:,}; "
            "name fewer columns, or join their labels in bands"
        )
    names = [
        ", ".join(prefix + labels[row] for prefix, labels in parts)[:LONGEST_NAME] for row in firsts
    ]
    if len(set(names)) < len(names):
        raise InputError("by: two classes would have the same name; shorten their labels")
    return Segments(names, of_row)


def _between(weights: Floats, observed: Floats, within: Floats) -> float:
    """w, or 0 if the segments differ no more than chance explains."""
    if np.count_nonzero(weights) < 2:
        return 0.0
    shares = weights / weights.sum()
    squares = weights @ (observed - shares @ observed) ** 2
    by_chance = ((1 - shares) * (weights > 0)) @ within
    return max(float((squares - by_chance) / (weights @ (1 - shares))), 0.0)


def _credible(weights: Floats, observed: Floats, within: Floats, between: float) -> Credible:
    factors = credibility_factor(weights, within, between)
    collective = np.average(observed, weights=factors if factors.any() else weights)
    return Credible(credibility_rate(factors, observed, np.array(collective)), factors)


def frequencies(exposure: Floats, claims: Floats) -> Credible:
    """Credible frequencies, which keep the book's claims. Being Poisson, v is its frequency."""
    within = np.full(len(claims), claims.sum() / exposure.sum())
    observed = claims / exposure
    return _credible(exposure, observed, within, _between(exposure, observed, within))


def mean_claims(segments: Segments, claims: Floats | Integers, amounts: Floats) -> Credible:
    """Credible mean claims, from rows of `claims` that cost `amounts`. Claims are the weights.

    v is the sum of n (amount / n - X_j)^2 over the rows with n > 0 claims, divided by their number
    less that of their segments. Since claims spread in proportion to their size, a second pass
    shares v out by the squares of the first estimates.
    """
    weights = segments.sums(claims)
    observed = ratio(segments.sums(amounts), weights)
    degrees = np.count_nonzero(claims) - np.count_nonzero(weights)
    if not degrees:  # Nothing tells chance from a true difference.
        return _credible(weights, observed, np.ones(len(weights)), between=0.0)
    squares = claims @ (ratio(amounts, claims) - observed[segments.of_row]) ** 2
    within = np.full(len(weights), squares / degrees)
    between = _between(weights, observed, within)
    sizes = _credible(weights, observed, within, between).estimates ** 2
    return _credible(
        weights, observed, within * sizes / np.average(sizes, weights=weights), between
    )
