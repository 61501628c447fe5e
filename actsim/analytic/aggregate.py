"""Figures of a sum of claims S, each on grids that are chosen for it and refined until it settles.

A figure that does not settle is given if it is within USABLE, and the law says how good it is.
Otherwise it is NaN.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, Protocol

import numpy as np

from actsim.analytic.atoms import Atoms, Masses
from actsim.analytic.compound import Compound
from actsim.analytic.grids.grid import LEAST_AMOUNT, Ladder, Ladders
from actsim.analytic.grids.lattice import SAME_CHANCE, Lattice, Steps
from actsim.analytic.grids.refinement import Refinement
from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, note
from actsim.errors import InputError
from actsim.laws.moments import Cumulants
from actsim.laws.severity.payout import Payout

P = ParamSpec("P")
PROMISED = 1e-5  # relative; a figure that is less accurate is said to be
USABLE = 5e-3  # relative; a figure that is less accurate is left out
NOISE = 1e-10  # absolute: of a probability, or of a premium as a share of the retention
MOST_SEARCHES = 200  # for the grids that hold a quantile
UNSETTLED = note(
    "unsettled",
    "Some exact figures are left empty: no grid within the limits brought them within 0.5%. "
    "The claims are too many, or too widely spread in size, for the FFT.",
)


class LossLaw(Protocol):
    """What the tables ask of the calculated law of a loss S."""

    @property
    def cumulants(self) -> Cumulants: ...

    def quantile(self, level: float) -> float:
        """The least x with P(S <= x) >= level."""

    def sf(self, amount: float) -> float:
        """P(S > amount)."""

    def stop_loss(self, retention: float) -> float:
        """E(S - retention)+."""


def _or_nan(figure: Callable[P, float]) -> Callable[P, float]:
    """Make a figure NaN where its law is too extreme for floating point."""

    @wraps(figure)
    def guarded(*arguments: P.args, **options: P.kwargs) -> float:
        try:
            return figure(*arguments, **options)
        except InputError:
            raise
        except (ArithmeticError, ValueError, IndexError, MemoryError):
            return math.nan

    return guarded


class Aggregate:
    """The law of a compound sum, by the method "fft" or "panjer"."""

    def __init__(self, compound: Compound, method: str = "fft") -> None:
        self.compound = compound
        self.accuracy = 0.0  # the largest relative error of an unsettled figure given so far
        self._ladders = Ladders(compound, method)
        self._refinement = Refinement(compound, method)
        self._quantiles: dict[float, float] = {}

    @property
    def cumulants(self) -> Cumulants:
        return self.compound.cumulants

    def masses(self) -> Masses | None:
        """Every amount that S takes, with its chance; None unless they can all be listed."""
        chance_of_loss = self.compound.chance_of_loss
        amounts, masses = self._refinement.atoms.sums
        if masses.sum() < (1 - SAME_CHANCE) * chance_of_loss:
            return None
        return Masses(np.append(0, amounts), np.append(1 - chance_of_loss, masses))

    @property
    def chance_of_atoms(self) -> float:
        """The chance that S is an amount with a probability of its own, 0 included."""
        atoms = self._refinement.atoms
        return 1 - self.compound.chance_of_loss + float(atoms.sums.masses.sum()) + atoms.unlisted

    def if_usable(self, value: float, error: float) -> float:
        """The value, with its error noted in `accuracy`; NaN if the error is too large."""
        is_usable = math.isfinite(value) and error <= USABLE * abs(value)
        if not is_usable:
            return math.nan
        if error:
            self.accuracy = max(self.accuracy, error / abs(value))
        return value

    @_or_nan
    def sf(self, amount: float, *, inclusive: bool = False) -> float:
        """P(S > amount), or P(S >= amount) if `inclusive`."""
        if amount == math.inf:
            return 0.0
        if amount <= self._ladders.floor or not self.compound.chance_of_loss:
            is_certain = amount < 0 or (inclusive and amount == 0)
            return 1.0 if is_certain else self.compound.chance_of_loss
        if math.isnan(amount) or amount <= LEAST_AMOUNT:
            return math.nan
        ladder = self._ladders.covering(amount)
        listed = self._refinement.listed(ladder)
        off_grid = listed.beyond(amount, inclusive=inclusive) if listed else 0.0

        def chance(lattice: Lattice) -> float:
            return off_grid + lattice.sf(amount, inclusive=inclusive)

        noise = NOISE * self.compound.chance_of_loss
        value, error = self._refinement.extrapolate(ladder, chance, noise=noise, jumps=True)
        if self._refinement.is_lumpy(ladder) and value != 0:
            # Any mass within the blur of the amount may truly lie on its other side.
            blur = self._refinement.blur(ladder)
            lattice = self._refinement.lattice(blur.grid, listed)
            lowest = max(amount - blur.distance, lattice.start)
            in_doubt = abs(lattice.sf(lowest) - lattice.sf(amount + blur.distance))
            error += max(in_doubt / 2 - noise, 0)
        return float(np.clip(self.if_usable(value, error), 0, 1))

    @_or_nan
    def layer(self, bottom: float, top: float) -> float:
        """The expected part of S between two amounts: E min(S, top) - E min(S, bottom)."""
        mean = self.cumulants.mean
        is_limited = math.isfinite(top)
        reach = top if is_limited else bottom
        if top == mean == math.inf or not self.compound.chance_of_loss:
            return mean
        if reach <= max(self._ladders.floor, LEAST_AMOUNT):  # S passes it in every year.
            mean_to_top = top if is_limited else mean
            return max(mean_to_top - bottom, 0.0)
        ladder = self._ladders.covering(reach)
        listed = self._refinement.listed(ladder)

        def limited_mean(lattice: Lattice, limit: float) -> float:
            if limit == math.inf:
                return mean
            if listed is not None and limit > lattice.start:
                return lattice.limited_mean(limit) + listed.layer(lattice.start, limit)
            return lattice.limited_mean(limit)

        def premium(lattice: Lattice) -> float:
            return limited_mean(lattice, top) - limited_mean(lattice, bottom)

        noise = NOISE * min(reach, mean)
        value, error = self._refinement.extrapolate(ladder, premium, noise=noise, jumps=False)
        return float(np.maximum(self.if_usable(value, error), 0))

    def stop_loss(self, retention: float) -> float:
        """E(S - d)+ = E S - E min(S, d), so that no grid need reach into the far tail."""
        return self.layer(retention, math.inf)

    @_or_nan
    def from_steps(
        self, figure: Callable[[Steps], float], corners: Floats, noise: float = 0.0
    ) -> float:
        """A figure of the survival function between the least and the largest of `corners`."""
        bottom = float(corners.min())
        top = float(corners.max())
        ladder = self._ladders.covering(max(top, self._ladders.floor))
        listed = self._refinement.listed(ladder)

        def on_grid(lattice: Lattice) -> float:
            return figure(lattice.steps(bottom, top, listed, corners))

        return self.if_usable(
            *self._refinement.extrapolate(ladder, on_grid, noise=noise, jumps=False)
        )

    def steps(self, top: float, most_points: int) -> Steps | None:
        """The survival function up to `top`, on the finest grid with no more points than that."""
        ladder = self._ladders.covering(max(top, self._ladders.floor))
        if not ladder:
            return None
        affordable = [grid for grid in ladder if grid.points <= most_points]
        grid = affordable[-1] if affordable else ladder[0]
        listed = self._refinement.listed(ladder)
        return self._refinement.lattice(grid, listed).steps(0.0, top, listed, np.zeros(0))

    @_or_nan
    def rough_isf(self, chance: float) -> float:
        """Roughly the amount that is passed with this chance, from one coarse grid."""
        ladder = self._ladder_for(chance)
        return self._refinement.lattice(ladder[0]).isf(chance) if ladder else math.nan

    def quantile(self, level: float) -> float:
        if level not in self._quantiles:
            self._quantiles[level] = self._isf(1 - level)
        return self._quantiles[level]

    @_or_nan
    def _isf(self, chance: float) -> float:
        """The least x with P(S > x) <= chance."""
        if chance * (1 + 1e-12) >= self.compound.chance_of_loss:
            return 0.0
        ladder = self._ladder_for(chance)
        if not ladder:
            return math.nan
        if ladder[0].span < 16 * LEAST_AMOUNT:
            return 0.0
        listed = self._refinement.listed(ladder)
        value, error = self._refinement.extrapolate(
            ladder, lambda lattice: _isf_with(lattice, listed, chance), noise=0.0, jumps=True
        )
        if self._refinement.is_lumpy(ladder):
            error += self._refinement.blur(ladder).distance
        return self.if_usable(value, error)

    def _ladder_for(self, chance: float) -> Ladder:
        """Grids that have the amount passed with this chance from 1/16 to 1/2 of the way along."""
        mean = self.cumulants.mean
        reach = mean if math.isfinite(mean) else 1.01 * self._ladders.floor + 1
        for _ in range(MOST_SEARCHES):
            ladder = self._ladders.covering(reach)
            if not ladder:
                break
            coarsest = ladder[0]
            floor = self._ladders.floor if coarsest.first else 0.0
            found = self._refinement.lattice(coarsest).isf(chance)
            if found - floor > coarsest.span / 2:
                width = found - floor if math.isfinite(found) else coarsest.span
                reach = floor + width
            elif found < coarsest.span / 16 and not self._ladders.floor and reach > LEAST_AMOUNT:
                reach = max(2 * found, coarsest.span / 1024)
            else:
                return ladder
        return []


def _isf_with(lattice: Lattice, listed: Atoms | None, chance: float) -> float:
    """The least x that the years on the grid and the listed ones pass with at most this chance."""
    if listed is None:
        return lattice.isf(chance)
    amounts, masses = listed.sums
    reaching = np.append(np.cumsum(masses[::-1])[::-1], 0)  # the listed mass from each amount on
    first, end = np.searchsorted(amounts, [lattice.start, lattice.end])

    def is_high_enough(place: int) -> bool:
        passing = lattice.sf(amounts[place]) + reaching[place + 1]
        return bool(passing <= chance * (1 + SAME_CHANCE))

    # The answer is the first listed amount that is high enough, or lies in the gap before it.
    place = bisect_left(range(end), True, lo=first, key=is_high_enough)
    in_gap = lattice.isf(chance - reaching[place]) if chance > reaching[place] else math.inf
    if place < end:
        return min(in_gap, float(amounts[place]))
    return in_gap


class Paid:
    """The law of g(S) for a continuous, rising payout g, such as the recovery under a stop loss."""

    def __init__(self, total: Aggregate, payout: Payout) -> None:
        self.total = total
        self.payout = payout

    @property
    def cumulants(self) -> Cumulants:
        """The cumulants: c^r times the r-th of S for a share c; otherwise only the mean."""
        share = self.payout.slope
        if len(self.payout.losses) == 1 and share:
            orders = enumerate(self.total.cumulants, start=1)
            return Cumulants(*(cumulant * share**order for order, cumulant in orders))
        return Cumulants(self.stop_loss(0.0), math.nan, math.nan, math.nan)

    def _loss_that_pays(self, amount: float) -> float:
        return float(self.payout.inverse(np.array([amount]))[0])

    def quantile(self, level: float) -> float:
        return float(self.payout(np.array([self.total.quantile(level)]))[0])

    def sf(self, amount: float) -> float:
        return self.total.sf(self._loss_that_pays(amount))

    def stop_loss(self, retention: float) -> float:
        """E(g(S) - retention)+: each straight piece of g adds its slope times that layer of S."""
        start = self._loss_that_pays(retention)
        layers = [
            slope * self.total.layer(max(bottom, start), top)
            for bottom, top, slope in self.payout.segments()
            if top > start
        ]
        return float(sum(layers))


def tvar(law: LossLaw, level: float) -> float:
    """TVaR: q + E(S - q)+ / (1 - level), for the quantile q (Rockafellar and Uryasev, 2002).

    It is the mean of the quantiles above the level, whether or not the law has an atom at q.
    """
    quantile = law.quantile(level)
    if not math.isfinite(quantile):
        return math.nan
    mean_beyond = quantile + law.stop_loss(quantile) / (1 - level)
    if isinstance(law, Paid):
        return float(np.minimum(mean_beyond, law.payout.most))
    return mean_beyond


def accuracy_of(laws: Iterable[LossLaw | None]) -> float:
    """The largest relative error in the figures that these laws have given so far."""
    accuracy = PROMISED
    for law in laws:
        total = law.total if isinstance(law, Paid) else law
        if isinstance(total, Aggregate):
            accuracy = max(accuracy, total.accuracy)
    return accuracy


def accuracy_notes(laws: Iterable[LossLaw | None]) -> list[Diagnostic]:
    accuracy = accuracy_of(laws)
    if accuracy <= PROMISED:
        return []
    text = (
        f"Some exact figures are good only to about {100 * accuracy:.1g}% of their "
        "value: the claims have too many distinct amounts to follow one by one, or are too "
        "widely spread for the finest grid."
    )
    return [note("coarse_grid", text)]
