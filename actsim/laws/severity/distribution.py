"""The law of a claim as calculation needs it. Everything follows from the survival function."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from actsim.core.arrays import Floats, product
from actsim.laws.moments import Cumulants
from actsim.laws.severity.payout import Payout

NODES = 10  # of Gauss's rule, on each panel between two knots
_LIMITS_AT_ONCE = 4096
_gauss_nodes = cache(legendre.leggauss)


class PointMasses(NamedTuple):
    """The amounts above zero that have a probability of their own, rising."""

    amounts: Floats
    masses: Floats


class _Quadrature(NamedTuple):
    """Gauss-Legendre's rule on each panel. Each array has the shape (panels, nodes)."""

    x: Floats
    weights: Floats
    sf: Floats


@dataclass(frozen=True, eq=False)
class Distribution:
    sf: Callable[[Floats], Floats]  # P(X > x)
    knots: Floats  # rising from 0; between neighbours, sf is close to a polynomial
    atoms: PointMasses
    tail_index: float  # moments of this order and above are infinite
    discrete: bool

    def paying(self, payout: Payout) -> "Distribution":
        """The law of payout(X). Where the payout is flat, it gathers probability into an atom."""
        payout = self._through_atoms(payout)
        is_flat = np.append(np.diff(payout.payments) == 0, payout.slope == 0)
        starts = payout.losses[is_flat]
        ends = np.append(payout.losses[1:], np.inf)[is_flat]
        gathered = self._continuous_mass(starts, ends)
        knots = payout(np.append(self.knots, payout.losses))
        return Distribution(
            sf=lambda payment: self.sf(payout.inverse(payment)),
            knots=np.unique(np.append(knots, payout.payments)),
            atoms=merged_atoms(
                np.append(payout(self.atoms.amounts), payout.payments[is_flat]),
                np.append(self.atoms.masses, gathered),
            ),
            tail_index=self.tail_index if payout.slope else math.inf,
            discrete=self.discrete,
        )

    def _through_atoms(self, payout: Payout) -> Payout:
        """The payout, with each corner moved onto any atom that only rounding keeps it from."""
        amounts = self.atoms.amounts
        if not len(amounts):
            return payout
        following = np.searchsorted(amounts, payout.losses * (1 - 1e-15))
        nearest = amounts[np.minimum(following, len(amounts) - 1)]
        is_on_atom = np.abs(nearest - payout.losses) <= 1e-15 * nearest
        return replace(payout, losses=np.where(is_on_atom, nearest, payout.losses))

    def _continuous_mass(self, starts: Floats, ends: Floats) -> Floats:
        """P(start < X <= end), less the atoms there."""
        running = np.append(0, np.cumsum(self.atoms.masses))
        to_start = running[np.searchsorted(self.atoms.amounts, starts, "right")]
        to_end = running[np.searchsorted(self.atoms.amounts, ends, "right")]
        return self.sf(starts) - self.sf(ends) - (to_end - to_start)

    def chance_above(self, amount: float) -> float:
        """P(X > amount), for one amount."""
        return float(self.sf(np.array([amount], float))[0])

    @cached_property
    def chance_of_payment(self) -> float:
        """P(X > 0)."""
        return self.chance_above(0.0)

    def rounding_variance(self, step: float) -> float:
        """The variance added by moving X to a multiple of `step` on either side, keeping its mean.

        Between multiples a and b that is E[(X - a)(b - X)], or twice the error of the trapezoid
        rule on E[min(X, x)]. It is step^2 / 6 where the law is smooth, as it is taken to be after
        the first cells; but for claims far smaller than the step it is their mean times the step.
        """
        cells = 16
        first_cell = 0.5 ** np.arange(40, 0, -1)
        edges = step * np.concatenate([[0], first_cell, np.arange(1, cells + 1)])
        x, weights = _gauss_rule(edges, 4)
        means = self.limited_mean(np.append(x, step * np.arange(cells + 1)))
        integral = np.sum(weights.ravel() * means[: x.size])
        at_multiples = means[x.size :]
        near = 2 * integral - step * np.sum(at_multiples[:-1] + at_multiples[1:])
        far = self.sf(edges[-1:])[0] * step * step / 6
        return float(max(near, 0) + far)

    @cached_property
    def _quadrature(self) -> _Quadrature:
        x, weights = _gauss_rule(self.knots, 2 if self.discrete else NODES)
        return _Quadrature(x, weights, self.sf(x.ravel()).reshape(x.shape))

    def moment(self, order: int, origin: float = 0.0) -> float:
        """E[(X - c)^r], for an origin c that is a knot.

        By parts it is r times the integral of h(x) (x - c)^(r - 1), where h is sf above c and
        sf - 1 below. Past the last knot k a heavy tail is a pure power, which adds
        sf(k) k^r / (tail_index - r) to the integral.
        """
        if order >= self.tail_index:
            return math.inf
        x, weights, sf = self._quadrature
        below_origin = np.where(sf < 1 - 1e-15, sf - 1, 0)
        heights = np.where(x > origin, sf, below_origin)
        with np.errstate(over="ignore", invalid="ignore"):
            terms = heights * weights * (x - origin) ** (order - 1)
            integral = np.sum(np.where(heights != 0, terms, 0))
            if self.tail_index < math.inf:
                last = self.knots[-1:]
                integral += (self.sf(last) * last**order)[0] / (self.tail_index - order)
        return order * float(integral)

    @cached_property
    def cumulants(self) -> Cumulants:
        """The cumulants, from moments about the median: about zero they could cancel."""
        panels_below = np.count_nonzero(self._quadrature.sf[:, -1] > 0.5)
        median = float(self.knots[panels_below])
        return Cumulants.from_raw([self.moment(order, median) for order in (1, 2, 3, 4)], median)

    @cached_property
    def _series(self) -> Floats:
        """The Legendre series of sf on each panel: the shape is (terms, panels).

        On a panel mapped to [-1, 1], sf has the coefficients (k + 1/2) times the integral of
        sf P_k, which Gauss's rule gives.
        """
        x, _, sf = self._quadrature
        size = x.shape[1]
        nodes, node_weights = _gauss_nodes(size)
        norms = np.arange(size) + 0.5
        projection = legendre.legvander(nodes, size - 1).T * node_weights * norms[:, None]
        return product(projection, sf.T)

    @cached_property
    def _antiderivative(self) -> Floats:
        """The Legendre series, on each panel, of the integral of sf from zero."""
        _, weights, sf = self._quadrature
        series = legendre.legint(self._series, lbnd=-1) * np.diff(self.knots) / 2
        up_to_panel = np.cumsum(np.sum(weights * sf, axis=1))[:-1]
        series[0, 1:] += up_to_panel
        return series

    def tabulated_sf(self, x: Floats) -> Floats:
        """`sf` by each panel's polynomial, for a law whose own is costly."""
        panel = np.clip(np.searchsorted(self.knots, x, "right") - 1, 0, len(self.knots) - 2)
        half_widths = np.diff(self.knots)[panel] / 2
        position = np.clip((x - self.knots[panel]) / half_widths - 1, -1, 1)
        slopes = legendre.legval(position, self._series[:, panel], tensor=False)
        return np.where(x < self.knots[-1], np.clip(slopes, 0, 1), 0.0)

    def limited_mean(self, limit: Floats) -> Floats:
        """E[min(X, limit)], the integral of sf from 0 to the limit."""
        if len(self.knots) == 1:
            return np.zeros_like(limit)
        at_last_knot = self._antiderivative[:, -1].sum()  # Each P_k is 1 at 1.
        means = np.full(len(limit), at_last_knot)
        inside = np.flatnonzero(limit < self.knots[-1])
        for first in range(0, len(inside), _LIMITS_AT_ONCE):
            part = inside[first : first + _LIMITS_AT_ONCE]
            limits = limit[part]
            panel = self.knots.searchsorted(limits, "right") - 1
            start = self.knots[panel]
            position = 2 * (limits - start) / (self.knots[panel + 1] - start) - 1
            series = self._antiderivative.take(panel, axis=1)
            means[part] = legendre.legval(position, series, tensor=False)
        return means


def _gauss_rule(edges: Floats, size: int) -> tuple[Floats, Floats]:
    """The nodes and weights on each panel between edges, with the shape (panels, size)."""
    nodes, weights = _gauss_nodes(size)
    half_widths = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half_widths * (nodes + 1), half_widths * weights


def merged_atoms(amounts: Floats, masses: Floats) -> PointMasses:
    """Equal amounts as one, without zero and without masses that are only rounding."""
    distinct, position = np.unique(amounts, return_inverse=True)
    totals = np.bincount(position, masses, len(distinct))
    kept = (distinct > 0) & (totals > 1e-13)
    return PointMasses(distinct[kept], totals[kept])


def smooth_knots(quantiles: Floats) -> Floats:
    """Quantiles, with more knots between them so that none is over 1.5 times the one before."""
    knots = np.clip(quantiles[quantiles > 0], 1e-70, 1e70)
    steps = int(math.log(knots.max() / knots.min(), 1.5)) + 2
    return np.unique(np.concatenate([[0.0], knots, np.geomspace(knots.min(), knots.max(), steps)]))
