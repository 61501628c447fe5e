"""Figures of a sum of claims, each on a grid that is chosen for it and refined until the figure settles.

A figure that does not settle is given if it is within USABLE, and the law says how good it is. Otherwise it is NaN.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import cached_property, wraps
from typing import ParamSpec, Protocol

import numpy as np

from actsim.analytic.atoms import Atoms, atoms_of
from actsim.analytic.compound import Compound
from actsim.analytic.lattice import Grid, Lattice, by_fft, by_panjer
from actsim.errors import InputError
from actsim.laws.moments import Cumulants
from actsim.laws.severity.payout import Payout

P = ParamSpec("P")
TOLERANCE = 2e-6  # relative, between the last two extrapolations
PROMISED = 1e-5  # relative; a figure that is less accurate is said to be
USABLE = 5e-3  # relative; a figure that is less accurate is left out
NOISE = 1e-10  # absolute: of a probability, or of a premium as a share of the retention
LEAST_AMOUNT = 1e-60  # Claim laws are followed down to 1e-70, so a smaller sum counts as nothing.
FEWEST_POINTS = 2**11
MOST_POINTS = 2**21
LUMPY_POINTS = (
    2**18
)  # where atoms are smeared: coarser grids can seem settled when they are not, and finer ones never do
UNSETTLED = (
    "Some exact figures are left empty: no grid within the limits brought them within 0.5%. "
    "The claims are too many, or too widely spread in size, for the FFT."
)


class LossLaw(Protocol):
    """What the tables ask of a calculated law."""

    @property
    def cumulants(self) -> Cumulants: ...
    def quantile(self, level: float) -> float: ...
    def sf(self, amount: float) -> float: ...
    def stop_loss(self, retention: float) -> float: ...


def tvar(law: LossLaw, level: float) -> float:
    value = law.quantile(level)
    if not math.isfinite(value):
        return math.nan
    mean_beyond = value + law.stop_loss(value) / (1 - level)
    return float(np.minimum(mean_beyond, law.payout.most)) if isinstance(law, Paid) else mean_beyond


def accuracy_of(laws: Iterable[LossLaw | None]) -> float:
    """The largest relative error in the figures that these laws have given so far."""
    totals = (law.total if isinstance(law, Paid) else law for law in laws)
    return max([PROMISED, *(law.accuracy for law in totals if isinstance(law, Aggregate))])


def accuracy_notes(laws: Iterable[LossLaw | None]) -> list[str]:
    if (accuracy := accuracy_of(laws)) <= PROMISED:
        return []
    return [
        f"Some exact figures are good only to about {accuracy:.0e} of their value: the claims have too many "
        "distinct amounts to follow one by one, or are too widely spread for the finest grid."
    ]


def _or_nan(figure: Callable[P, float]) -> Callable[P, float]:
    """A law too extreme for floating point has no exact figure. That must not cost a run its simulated ones."""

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
    def __init__(self, compound: Compound, method: str = "fft") -> None:
        self.compound = compound
        self.accuracy = (
            0.0  # the largest relative error, beyond the tolerance, of a figure given so far
        )
        self._method = method
        self._most = (
            2**17
            if method == "panjer"
            else min(MOST_POINTS, max(8 * MOST_POINTS // compound.work, 2**13))
        )
        self._lattices: dict[tuple[Grid, bool], Lattice] = {}
        self._ladders: dict[tuple[float, float], list[Grid]] = {}
        self._widenings: dict[float, float] = {}
        self._quantiles: dict[float, float] = {}

    @property
    def cumulants(self) -> Cumulants:
        return self.compound.cumulants

    @cached_property
    def _floor(self) -> float:
        return 0.0 if self._method == "panjer" else self.compound.floor

    @cached_property
    def _atoms(self) -> Atoms:
        return atoms_of(self.compound)

    def _grids(self, reach: float) -> list[Grid]:
        """Ever finer grids whose first half covers the amounts up to `reach`."""
        grids = self._ladder(self._floor, reach)
        if (
            len(grids) < 6 and reach > 1.02 * self._floor > 0
        ):  # To keep above the floor, they start too fine.
            return self._ladder(0.0, reach)
        return grids

    def _ladder(self, floor: float, reach: float) -> list[Grid]:
        unit = self.compound.unit
        width = max(reach - floor, 1e-3 * floor, LEAST_AMOUNT)
        if not width < 1e150:
            return []
        span = (unit or 1) * 2.0 ** math.ceil(math.log2(2 * width) - math.log2(unit or 1))
        if (floor, span) not in self._ladders:
            points = FEWEST_POINTS
            if unit and 4 * span / unit <= self._most:
                points = max(points, round(span / unit))
            while (
                floor
                and points <= self._most
                and not self.compound.keeps_above_floor(span / points)
            ):
                points *= 2
            first, grids = int(floor / (span / points)), []
            while points <= self._most:
                grids.append(
                    Grid(first, span / points, points, bool(unit and span / points <= unit))
                )
                first, points = 2 * first, 2 * points
            self._ladders[floor, span] = grids
        return self._ladders[floor, span]

    def _smears(self, grids: list[Grid]) -> bool:
        return bool(len(self.compound.atoms) and grids and not grids[0].aligned)

    def _listed(self, grids: list[Grid]) -> Atoms | None:
        """The atoms that are kept off these grids."""
        return self._atoms if self._smears(grids) and self._atoms.followed else None

    def _is_lumpy(self, grids: list[Grid]) -> bool:
        """Whether these grids smear atoms that could not be listed."""
        return self._smears(grids) and self._atoms.left > 1e-7 * self.compound.chance_of_loss

    def _lattice(self, grid: Grid, listed: Atoms | None = None) -> Lattice:
        key = grid, listed is not None
        if key not in self._lattices:
            if sum(kept.points for kept, _ in self._lattices) > 2 * MOST_POINTS:
                self._lattices.clear()
            if listed and listed.sums.masses.sum() > (1 - 1e-10) * self.compound.chance_of_loss:
                lattice = Lattice(
                    grid, np.zeros(grid.points), np.eye(1, grid.points)[0]
                )  # All years are listed.
            else:
                with np.errstate(
                    all="ignore"
                ):  # What overflows comes out as NaN, and does not settle.
                    lattice = (by_panjer if self._method == "panjer" else by_fft)(
                        self.compound, grid, listed
                    )
            self._lattices[key] = lattice
        return self._lattices[key]

    def _widening(self, grid: Grid) -> float:
        """The variance that a grid adds: by spreading each claim, and then by being read between its points."""
        if grid.step not in self._widenings:
            self._widenings[grid.step] = (
                self.compound.added_variance(grid.step) + grid.step * grid.step / 6
            )
        return self._widenings[grid.step]

    def _settled(
        self,
        grids: list[Grid],
        figure: Callable[[Lattice], float],
        noise: float,
        *,
        jumps: bool = False,
    ) -> tuple[float, float]:
        """A figure and its error, by Richardson's extrapolation to a grid that adds no variance.

        It is accepted when it stops moving. `jumps` says that an atom would make it jump, as it does a probability.
        """
        listed = self._listed(grids)
        if self._is_lumpy(grids):
            grids = _up_to_lumpy(grids)[-3 if jumps else 0 :]
        if len(grids) < 3:
            return math.nan, math.nan
        values: list[float] = []
        limits: list[float] = []
        for place, grid in enumerate(grids):
            values.append(float(figure(self._lattice(grid, listed))))
            if place:
                shrinking = np.clip(
                    self._widening(grids[place - 1]) / self._widening(grid), 1.9, 4.1
                )
                limits.append(values[-1] + (values[-1] - values[-2]) / (float(shrinking) - 1))
            if place >= 2:
                error = abs(limits[-1] - limits[-2])
                if (
                    listed and jumps
                ):  # Beside an atom the density has a step, where extrapolation does not hold.
                    error = max(error, abs(values[-1] - values[-3]) / 4)
                if error <= TOLERANCE * abs(values[-1]) + noise < math.inf:
                    return (0.0 if abs(limits[-1]) < noise else limits[-1]), 0.0
        return limits[-1], error

    def _given(self, value: float, error: float) -> float:
        """The value if it is good enough to give, with its error noted."""
        if not error <= USABLE * abs(value) < math.inf:
            return math.nan
        if error:
            self.accuracy = max(self.accuracy, error / abs(value))
        return value

    def _blur(self, grids: list[Grid]) -> tuple[Grid, float]:
        """The grid on which a lumpy figure is read, and how far that may have moved an atom."""
        grid = _up_to_lumpy(grids)[-1]
        return grid, min(2 * math.sqrt(self._widening(grid)), grid.step * grid.points / 16)

    @_or_nan
    def sf(self, amount: float, *, inclusive: bool = False) -> float:
        """P(S > amount), or P(S >= amount)."""
        if amount == math.inf:
            return 0.0
        if amount <= self._floor or not self.compound.chance_of_loss:
            return (
                1.0 if amount < 0 or (inclusive and amount == 0) else self.compound.chance_of_loss
            )
        if not amount > LEAST_AMOUNT:
            return math.nan
        grids, noise = self._grids(amount), NOISE * self.compound.chance_of_loss
        listed = self._listed(grids)
        apart = listed.beyond(amount, inclusive=inclusive) if listed else 0.0
        value, error = self._settled(
            grids,
            lambda lattice: apart + lattice.sf(amount, inclusive=inclusive),
            noise,
            jumps=True,
        )
        if self._is_lumpy(grids) and value:
            grid, blur = self._blur(grids)
            lattice = self._lattice(grid, listed)
            error += max(
                abs(lattice.sf(max(amount - blur, lattice.start)) - lattice.sf(amount + blur)) / 2
                - noise,
                0,
            )
        return float(np.clip(self._given(value, error), 0, 1))

    @_or_nan
    def layer(self, bottom: float, top: float) -> float:
        """The expected part of S between two amounts: E[min(S, top) - min(S, bottom)]."""
        mean = self.cumulants.mean
        reach = top if math.isfinite(top) else bottom
        if top == mean == math.inf or not self.compound.chance_of_loss:
            return mean
        if reach <= max(self._floor, LEAST_AMOUNT):
            return max((top if math.isfinite(top) else mean) - bottom, 0.0)
        grids = self._grids(reach)
        listed = self._listed(grids)

        def limited_mean(lattice: Lattice, limit: float) -> float:
            if limit == math.inf:
                return mean
            apart = listed.layer(lattice.start, limit) if listed and limit > lattice.start else 0.0
            return lattice.limited_mean(limit) + apart

        def figure(lattice: Lattice) -> float:
            return limited_mean(lattice, top) - limited_mean(lattice, bottom)

        return float(
            np.maximum(self._given(*self._settled(grids, figure, NOISE * min(reach, mean))), 0)
        )

    def stop_loss(self, retention: float) -> float:
        return self.layer(retention, math.inf)

    def quantile(self, level: float) -> float:
        if level not in self._quantiles:
            self._quantiles[level] = self._isf(1 - level)
        return self._quantiles[level]

    def _grids_for(self, chance: float) -> list[Grid]:
        """Those whose first half holds the amount that is passed with this chance, and not in its first eighth."""
        mean = self.cumulants.mean
        reach = mean if math.isfinite(mean) else 1.01 * self._floor + 1
        for _ in range(200):
            if not (grids := self._grids(reach)):
                break
            floor = self._floor if grids[0].first else 0.0
            span, found = grids[0].step * grids[0].points, self._lattice(grids[0]).isf(chance)
            if found - floor > span / 2:
                reach = floor + (found - floor if math.isfinite(found) else span)
            elif found < span / 16 and not self._floor and reach > LEAST_AMOUNT:
                reach = max(2 * found, span / 1024)
            else:
                return grids
        return []

    @_or_nan
    def _isf(self, chance: float) -> float:
        if chance * (1 + 1e-12) >= self.compound.chance_of_loss:
            return 0.0
        if not (grids := self._grids_for(chance)):
            return math.nan
        if grids[0].step * grids[0].points < 16 * LEAST_AMOUNT:
            return 0.0
        listed = self._listed(grids)
        value, error = self._settled(
            grids, lambda lattice: _isf_with(lattice, listed, chance), 0.0, jumps=True
        )
        if self._is_lumpy(grids):
            error += self._blur(grids)[1]
        return self._given(value, error)


def _up_to_lumpy(grids: list[Grid]) -> list[Grid]:
    return grids[:3] + [grid for grid in grids[3:] if grid.points <= LUMPY_POINTS]


def _isf_with(lattice: Lattice, listed: Atoms | None, chance: float) -> float:
    """The least amount that the years on the grid and the listed ones together pass with at most this chance."""
    if listed is None:
        return lattice.isf(chance)
    amounts, masses = listed.sums
    from_each = np.append(
        np.cumsum(masses[::-1])[::-1], 0
    )  # the listed chance of reaching each amount
    first, end = np.searchsorted(amounts, [lattice.start, lattice.end])

    def is_enough(place: int) -> bool:
        return bool(lattice.sf(amounts[place]) + from_each[place + 1] <= chance * (1 + 1e-10))

    place = bisect_left(range(end), True, first, key=is_enough)
    on_grid = lattice.isf(chance - from_each[place]) if chance > from_each[place] else math.inf
    return min(on_grid, float(amounts[place])) if place < end else on_grid


class Paid:
    """The law of a continuous payout on a sum of claims, such as the recovery under a stop loss."""

    def __init__(self, total: Aggregate, payout: Payout) -> None:
        self.total, self.payout = total, payout

    @property
    def cumulants(self) -> Cumulants:
        if len(self.payout.losses) == 1 and self.payout.slope:
            return Cumulants(
                *(c * self.payout.slope**r for r, c in enumerate(self.total.cumulants, 1))
            )
        return Cumulants(self.stop_loss(0.0), math.nan, math.nan, math.nan)

    def quantile(self, level: float) -> float:
        return float(self.payout(np.array([self.total.quantile(level)]))[0])

    def sf(self, amount: float) -> float:
        return self.total.sf(float(self.payout.inverse(np.array([amount]))[0]))

    def stop_loss(self, retention: float) -> float:
        start = float(self.payout.inverse(np.array([retention]))[0])
        parts = [
            s * self.total.layer(max(a, start), b)
            for a, b, s in self.payout.segments()
            if b > start
        ]
        return float(sum(parts))
