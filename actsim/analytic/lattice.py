"""The law of a sum of claims on one grid, by FFT or by Panjer's recursion.

A claim between two grid points is split between them so as to keep its mean. The error is then of order
step^2. Amounts with a probability of their own are followed separately, so that they stay sharp.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.analytic.atoms import Atoms, Listed
from actsim.analytic.compound import Compound
from actsim.core.arrays import Array, Floats
from actsim.errors import InputError
from actsim.laws.frequency.panjer import Panjer
from actsim.laws.severity.distribution import Distribution

TILT = 20  # what wraps round the end of the grid is damped by exp(-TILT); only the first half is then read


@dataclass(frozen=True)
class Grid:
    first: int  # in steps
    step: float
    points: int
    aligned: bool  # whether every atom of a claim is a grid point

    def cell_survival(self, claim: Distribution) -> Floats:
        """P(claim > j steps) once it is on the grid: the mean of sf over cell j."""
        return np.diff(claim.limited_mean(self.step * np.arange(self.points + 1))) / self.step

    def atom_masses(self, claim: Distribution) -> Floats:
        """The atoms on the grid, less one at zero."""
        amounts, masses = claim.atoms
        kept = amounts < self.step * (self.points - 1)
        on_grid = np.zeros(self.points)
        np.add.at(on_grid, np.round(amounts[kept] / self.step).astype(int), masses[kept])
        on_grid[0] -= claim.sf(np.zeros(1))[0]
        return on_grid

    def spread_masses(self, claim: Distribution, atoms: Listed) -> Floats:
        """Some atoms of a claim, each split between two points as `cell_survival` splits it; less one at zero."""
        kept = atoms.amounts < self.step * (self.points - 1)
        below, part = np.divmod(atoms.amounts[kept] / self.step, 1)
        on_grid = np.zeros(self.points)
        np.add.at(on_grid, below.astype(int), atoms.masses[kept] * (1 - part))
        np.add.at(on_grid, below.astype(int) + 1, atoms.masses[kept] * part)
        on_grid[0] -= claim.chance_of_payment
        return on_grid


@dataclass(frozen=True, eq=False)
class Lattice:
    """A law on a grid. Years that are listed apart, as `Atoms`, count here as years with no loss."""

    grid: Grid
    beyond: Floats  # P(S > point)
    atoms: Floats  # P(S = point) in the true law

    @property
    def start(self) -> float:
        return self.grid.first * self.grid.step

    @property
    def end(self) -> float:
        """Of the part that is read."""
        return self.start + (self.grid.points * 5 // 8 - 1) * self.grid.step

    def _cell(self, j: int) -> tuple[float, float, float]:
        """sf half a step before point j, and the continuous mass just before and just after the point."""
        before = self.beyond[j - 1] if j else 1.0
        spread = before - self.beyond[j] - self.atoms[j]
        return (before, spread / 2, spread / 2) if j else (before, 0.0, spread)

    def sf(self, amount: float, *, inclusive: bool = False) -> float:
        place = (amount - self.start) / self.grid.step
        j = round(place)
        before, left, right = self._cell(j)
        if place - j < -1e-7 or (inclusive and place - j < 1e-7):
            return before - left * (1 + 2 * (place - j))
        return before - left - self.atoms[j] - 2 * right * (place - j)

    def isf(self, chance: float) -> float:
        """The least amount that is exceeded with at most this chance; infinite if beyond the part read."""
        (reached,) = np.nonzero(self.beyond[: self.grid.points * 5 // 8] <= chance * (1 + 1e-10))
        if not len(reached):
            return math.inf
        j = int(reached[0])
        before, left, right = self._cell(j)
        wanted, shift = before - chance, 0.0
        if wanted < left and left > 1e-12 * chance:
            shift = (wanted / left - 1) / 2
        elif wanted > left + self.atoms[j] and right > 1e-9 * chance:
            shift = (wanted - left - self.atoms[j]) / right / 2
        return self.start + (j + shift) * self.grid.step

    @cached_property
    def _area(self) -> Floats:
        return np.append(0, np.cumsum(self.beyond))

    def limited_mean(self, limit: float) -> float:
        if limit <= self.start:
            return limit
        j, part = divmod((limit - self.start) / self.grid.step, 1)
        return self.start + self.grid.step * float(self._area[int(j)] + part * self.beyond[int(j)])


def _zero_only(compound: Compound, grid: Grid) -> Floats:
    atoms = np.zeros(grid.points)
    atoms[0] = 0.0 if grid.first else 1 - compound.chance_of_loss
    return atoms


def _without(lattice: Lattice, listed: Atoms, on_grid: Floats, chance_of_loss: float) -> Lattice:
    """Move the listed years to the first point. `on_grid` has their masses, with that of no loss less one."""
    chance = float(listed.sums.masses.sum())
    atoms = lattice.atoms.copy()
    atoms[0] += chance
    listed_beyond = chance - chance_of_loss - np.cumsum(on_grid)
    return Lattice(lattice.grid, lattice.beyond - listed_beyond, atoms)


def by_fft(compound: Compound, grid: Grid, listed: Atoms | None = None) -> Lattice:
    n = grid.points
    damping = np.exp(-TILT / n * np.arange(n))
    turns = np.arange(n // 2 + 1)
    z_less_one = np.expm1(-TILT / n - 2j * np.pi / n * turns)

    def masses_less_one(log_transform: Array) -> Floats:
        """Less one at the first point, which keeps the digits of a rare loss."""
        shift = TILT * grid.first / n + 2j * np.pi / n * (turns * (grid.first % n) % n)
        return np.fft.irfft(np.expm1(log_transform + shift), n) / damping

    def sum_of(masses: Callable[[Distribution], Floats]) -> Floats:
        return masses_less_one(
            compound.log_transform(lambda claim: np.fft.rfft(masses(claim) * damping))
        )

    # Not `*`: NumPy may swap its operands to reuse a temporary, which changes a complex product's last bits.
    whole = compound.log_transform(
        lambda claim: np.multiply(z_less_one, np.fft.rfft(grid.cell_survival(claim) * damping))
    )
    lattice = Lattice(grid, -np.cumsum(masses_less_one(whole)), _zero_only(compound, grid))
    if listed:
        on_grid = sum_of(lambda claim: grid.spread_masses(claim, listed.followed[claim]))
        return _without(lattice, listed, on_grid, compound.chance_of_loss)
    if not grid.aligned:
        return lattice
    atoms = sum_of(grid.atom_masses)
    atoms[0] += 1
    return Lattice(grid, lattice.beyond, atoms)


def panjer(frequency: Panjer, claim: Floats) -> Floats:
    """P(S = j) from P(claim = j).

    P(S = 0) underflows from about 745 claims on. So the recursion starts from 1, is scaled down whenever
    it grows large, and carries the log of its true size apart.
    """
    a, b = frequency.recursion
    parent = frequency.model_copy(update={"zero_truncated": None, "zero_probability": None})
    log_size = float(parent.log_pgf(claim[:1] - 1)[0])
    n = len(claim)
    plain, weighted = claim[:0:-1].copy(), (np.arange(n) * claim)[:0:-1].copy()
    masses = np.zeros(n)
    masses[0] = 1
    for j in range(1, n):
        masses[j] = b / j * (weighted[-j:] @ masses[:j]) + (
            a * (plain[-j:] @ masses[:j]) if a else 0
        )
        masses[j] /= 1 - a * claim[0]
        if masses[j] > 1e100:
            log_size += math.log(masses[j])
            masses[: j + 1] /= masses[j]
    masses *= frequency.boost * math.exp(log_size)
    masses[0] = math.exp(frequency.log_pgf(claim[:1] - 1)[0])
    return masses


def by_panjer(compound: Compound, grid: Grid, listed: Atoms | None = None) -> Lattice:
    only, *others = compound.classes
    frequency = only.frequency.summed(only.exposure) if isinstance(only.frequency, Panjer) else None
    if frequency is None or others or compound.shock_shape:
        raise InputError(
            "method: Panjer's recursion needs a poisson, binomial, negative_binomial or geometric law "
            "(zero-modified for one contract only); use the method fft"
        )
    if -math.prod(frequency.parent) > 0.5:
        raise InputError(
            "method: Panjer's recursion is unstable for a binomial p above 0.5; use the method fft"
        )
    one_at_zero = np.eye(1, grid.points)[0]
    beyond = 1 - np.cumsum(panjer(frequency, -np.diff(grid.cell_survival(only.claim), prepend=1.0)))
    lattice = Lattice(grid, beyond, _zero_only(compound, grid))
    if listed:
        on_grid = panjer(
            frequency, grid.spread_masses(only.claim, listed.followed[only.claim]) + one_at_zero
        )
        return _without(lattice, listed, on_grid - one_at_zero, compound.chance_of_loss)
    if not grid.aligned:
        return lattice
    return Lattice(grid, beyond, panjer(frequency, grid.atom_masses(only.claim) + one_at_zero))
