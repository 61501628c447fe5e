"""Claim counts and claim amounts as a fit takes them: each distinct row once, with a weight."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array, Floats, Integers


@dataclass(frozen=True)
class Counts:
    """Distinct kinds of policy. Each array has an entry for each kind."""

    claims: Integers
    policies: Floats  # how many there are of the kind
    exposure: Floats  # of each one of them, in years
    open: Array  # whether the count means "so many or more"
    yearly: bool = False  # whether each "policy" is one year of a whole book

    @property
    def has_exposure(self) -> bool:
        return bool(np.any(self.exposure != 1))

    @property
    def top(self) -> int:
        """The last cell of a table of these counts, which stands for so many claims or more."""
        return int(self.claims[self.open].min() if self.open.any() else self.claims.max())

    def bands(self, most: int = 200) -> tuple[Floats, Floats]:
        """The exposures in at most so many bands: the mean of each, and the policies in it.

        If there are more distinct exposures than that, the bands are even in sqrt(exposure).
        """
        distinct, band = np.unique(self.exposure, return_inverse=True)
        if len(distinct) > most:
            steps = np.floor((most - 1) * np.sqrt(self.exposure / distinct[-1]))
            _, band = np.unique(steps, return_inverse=True)
        policies = np.bincount(band, self.policies)
        years = np.bincount(band, self.policies * self.exposure)
        return years / policies, policies

    def cells(self) -> Floats:
        """The policies with 0, 1, ... claims, up to `top` or more."""
        return np.bincount(np.minimum(self.claims, self.top), self.policies)

    @classmethod
    def of(
        cls,
        claims: Array,
        exposure: Floats,
        policies: Floats | None = None,
        is_open: Array | None = None,
        *,
        yearly: bool = False,
    ) -> "Counts":
        """Counts from rows that may be alike. By default a row is one policy, and is not open."""
        policies = np.ones(len(claims)) if policies is None else policies
        is_open = np.zeros(len(claims), bool) if is_open is None else is_open
        (claims, exposure, is_open), policies = _distinct_rows(
            [claims, exposure, is_open], policies
        )
        return cls(claims.astype(np.int64), policies, exposure, is_open.astype(bool), yearly)

    @property
    def frequency(self) -> float:
        """Claims over exposure. An open count such as 5+ is taken as 5."""
        return float(self.policies @ self.claims / (self.policies @ self.exposure))


@dataclass(frozen=True)
class Amounts:
    """Claims that are known to lie between two amounts, in the order of the lower.

    The two are equal for a claim that is known exactly. The upper is infinite if it is censored.
    """

    lower: Floats
    upper: Floats
    weights: Floats  # the number of such claims
    truncation: Floats  # a claim at or below this would not have been seen
    grouped: bool

    def take(self, kept: Array) -> "Amounts":
        if kept.dtype == bool and kept.all():
            return self
        columns = (self.lower, self.upper, self.weights, self.truncation)
        lower, upper, weights, truncation = (column[kept] for column in columns)
        return Amounts(lower, upper, weights, truncation, self.grouped)

    @classmethod
    def of(
        cls,
        lower: Floats,
        upper: Floats,
        truncation: Floats | float = 0.0,
        weights: Floats | float = 1.0,
    ) -> "Amounts":
        """Single claims, from rows that may be alike."""
        columns = [lower, upper, np.broadcast_to(truncation, len(lower))]
        (lower, upper, truncation), weights = _distinct_rows(
            columns, np.broadcast_to(weights, len(lower))
        )
        return cls(lower, upper, weights, truncation, grouped=False)


def _distinct_rows(columns: list[Array], weights: Floats) -> tuple[list[Floats], Floats]:
    """The distinct rows in rising order, as columns, and the weight of each.

    All arrays have one entry for each row. The result is that of:

        totals = defaultdict(float)
        for row, weight in zip(zip(*columns), weights):
            totals[row] += weight
        sorted(totals.items())
    """
    varying = [column for column in columns if _varies(column)] or columns[:1]
    if not all(np.array_equal(column, varying[0]) for column in varying[1:]):
        order = np.lexsort(varying[::-1])
    elif _varies(weights):
        order = np.argsort(varying[0])
    else:
        return _of_one_value(varying[0], columns, weights[0])

    is_new = np.zeros(len(order), bool)
    is_new[0] = True
    for column in varying:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    firsts = order[is_new]
    distinct = [column[firsts].astype(float, copy=False) for column in columns]
    return distinct, np.add.reduceat(weights[order], np.flatnonzero(is_new))


def _varies(column: Array) -> bool:
    return bool(column.min() < column.max())


def _of_one_value(
    values: Array, columns: list[Array], weight: float
) -> tuple[list[Floats], Floats]:
    """Each column is `values` or a constant, as for plain claims. One sort is much the quickest."""
    found, times = np.unique(values, return_counts=True)
    found = found.astype(float, copy=False)
    distinct = [
        found if _varies(column) else np.full(len(found), column[0], float) for column in columns
    ]
    return distinct, times * weight
