"""The law of a claim as calculation needs it. Everything follows from the survival function."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from actsim.core.arrays import Floats, product
from actsim.laws.moments import Cumulants
from actsim.laws.severity.payout import Payout

NODES = 10


@dataclass(frozen=True, eq=False)
class Distribution:
    sf: Callable[[Floats], Floats]  # P(X > x)
    knots: Floats  # rising from 0; between neighbours, sf is close to a polynomial
    atoms: tuple[
        Floats, Floats
    ]  # the amounts above zero that have a probability of their own, and those
    tail_index: float  # moments of this order and above are infinite
    discrete: bool

    def paying(self, payout: Payout) -> "Distribution":
        """The law of payout(X)."""
        amounts, masses = self.atoms
        if len(amounts):  # A corner that only rounding keeps from an atom goes through it.
            nearest = amounts[
                np.minimum(np.searchsorted(amounts, payout.losses * (1 - 1e-15)), len(amounts) - 1)
            ]
            corners = np.where(
                np.abs(nearest - payout.losses) <= 1e-15 * nearest, nearest, payout.losses
            )
            payout = replace(payout, losses=corners)
        flat = np.append(np.diff(payout.payments) == 0, payout.slope == 0)
        starts, ends = payout.losses[flat], np.append(payout.losses[1:], np.inf)[flat]
        # A flat stretch gathers its continuous probability into one more atom.
        below = np.append(0, np.cumsum(masses))
        inside = (
            below[np.searchsorted(amounts, ends, "right")]
            - below[np.searchsorted(amounts, starts, "right")]
        )
        gathered = self.sf(starts) - self.sf(ends) - inside
        return Distribution(
            lambda y: self.sf(payout.inverse(y)),
            np.unique(np.append(payout(np.append(self.knots, payout.losses)), payout.payments)),
            merged_atoms(
                np.append(payout(amounts), payout.payments[flat]), np.append(masses, gathered)
            ),
            self.tail_index if payout.slope else math.inf,
            self.discrete,
        )

    @cached_property
    def chance_of_payment(self) -> float:
        return float(self.sf(np.zeros(1))[0])

    def rounding_variance(self, step: float) -> float:
        """The variance added by moving X to a multiple of `step` on either side, so as to keep its mean.

        Between a and b that is E[(X - a)(b - X)], or twice the error of the trapezoid rule on E[min(X, x)]. It is
        step^2 / 6 where the law is smooth, as it is taken to be after the first cells; but for claims far smaller
        than the step it is their mean times the step.
        """
        cells = 16
        edges = step * np.concatenate([[0], 0.5 ** np.arange(40, 0, -1), np.arange(1, cells + 1)])
        nodes, weights = legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        heights = self.limited_mean((edges[:-1, None] + half * (nodes + 1)).ravel())
        ends = self.limited_mean(step * np.arange(cells + 1))
        near = 2 * np.sum((half * weights).ravel() * heights) - step * np.sum(ends[:-1] + ends[1:])
        return float(max(near, 0) + self.sf(edges[-1:])[0] * step * step / 6)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats, Floats]:
        """Gauss's nodes on each panel between knots, their weights, and sf there."""
        nodes, weights = legendre.leggauss(2 if self.discrete else NODES)
        half = np.diff(self.knots)[:, None] / 2
        x = self.knots[:-1, None] + half * (nodes + 1)
        return x, half * weights, self.sf(x.ravel()).reshape(x.shape)

    def moment(self, order: int, origin: float = 0.0) -> float:
        """E[(X - origin)^r] for a knot `origin`, by parts. Past the last knot a heavy tail is a pure power."""
        if order >= self.tail_index:
            return math.inf
        x, weights, sf = self._quadrature
        heights, last = (
            np.where(x > origin, sf, np.where(sf < 1 - 1e-15, sf - 1, 0)),
            self.knots[-1:],
        )
        with np.errstate(over="ignore", invalid="ignore"):
            body = np.sum(
                np.where(heights != 0, heights * weights * (x - origin) ** (order - 1), 0)
            )
            if self.tail_index < math.inf:
                body += (self.sf(last) * last**order)[0] / (self.tail_index - order)
        return order * float(body)

    @cached_property
    def cumulants(self) -> Cumulants:
        """Taken about the median, since moments about zero cancel when the spread is small."""
        median = float(self.knots[np.count_nonzero(self._quadrature[2][:, -1] > 0.5)])
        return Cumulants.from_raw([self.moment(order, median) for order in (1, 2, 3, 4)], median)

    @cached_property
    def _antiderivative(self) -> Floats:
        """For each panel, the Legendre series of the integral of sf from zero."""
        x, weights, sf = self._quadrature
        nodes, node_weights = legendre.leggauss(x.shape[1])
        projection = (
            legendre.legvander(nodes, len(nodes) - 1).T
            * node_weights
            * (np.arange(len(nodes)) + 0.5)[:, None]
        )
        series = product(projection, sf.T)
        series = legendre.legint(series, lbnd=-1) * np.diff(self.knots) / 2
        series[0, 1:] += np.cumsum(np.sum(weights * sf, axis=1))[:-1]
        return series

    def limited_mean(self, limit: Floats) -> Floats:
        """E[min(X, limit)]."""
        if len(self.knots) == 1:
            return np.zeros_like(limit)
        out = np.full(len(limit), self._antiderivative[:, -1].sum())
        inside = np.flatnonzero(limit < self.knots[-1])
        for part in np.array_split(inside, len(inside) // 8192 + 1):
            panel = np.searchsorted(self.knots, limit[part], "right") - 1
            start, end = self.knots[panel], self.knots[panel + 1]
            within = 2 * (limit[part] - start) / (end - start) - 1
            out[part] = legendre.legval(within, self._antiderivative[:, panel], tensor=False)
        return out


def merged_atoms(amounts: Floats, masses: Floats) -> tuple[Floats, Floats]:
    distinct, position = np.unique(amounts, return_inverse=True)
    totals = np.bincount(position, masses, len(distinct))
    real = (distinct > 0) & (totals > 1e-13)
    return distinct[real], totals[real]


def smooth_knots(quantiles: Floats) -> Floats:
    """Quantiles, with more knots between them so that none is over 1.5 times the one before."""
    knots = np.clip(quantiles[quantiles > 0], 1e-70, 1e70)
    steps = int(math.log(knots.max() / knots.min(), 1.5)) + 2
    return np.unique(np.concatenate([[0.0], knots, np.geomspace(knots.min(), knots.max(), steps)]))
