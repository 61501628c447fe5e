"""The law of a sum of claims on one grid, by the fast Fourier transform.

With f(z) the generating function of a claim on the grid and P that of the count, the sum has
P(f(z)). It is found at z = exp(-TILT / n - 2 pi i k / n), for n points, and inverted. The
exponential tilt damps what wraps round the end of the grid (Grübel and Hermesmeier, 1999).
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from actsim.analytic.atoms import Atoms
from actsim.analytic.compound import Compound
from actsim.analytic.grids.grid import AmountGrid
from actsim.analytic.grids.lattice import Lattice
from actsim.core.arrays import Array, Floats
from actsim.laws.severity.distribution import Distribution

TILT = 20  # What wraps round is damped by exp(-TILT).
LOG_OF_NOTHING = -45  # A transform or a chance below exp of this is lost in rounding.
MOST_POINTS_CACHED = 2**16


def _circle(n: int) -> tuple[Floats, Array]:
    """The damping of each of n masses, and z - 1 for each harmonic."""
    damping = np.exp(-TILT / n * np.arange(n))
    return damping, np.expm1(-TILT / n - 2j * np.pi / n * np.arange(n // 2 + 1))


_cached_circle = cache(_circle)


def _less_one(log_transform: Array) -> Array:
    """exp(log_transform) - 1. With many claims, all but the first few harmonics are nothing."""
    is_nothing = log_transform.real < LOG_OF_NOTHING
    return np.expm1(log_transform, out=np.full_like(log_transform, -1), where=~is_nothing)


def by_fft(compound: Compound, grid: AmountGrid, listed: Atoms | None = None) -> Lattice:
    """The law of the sum, without the `listed` years.

    Masses have shape (n,) and transforms (n / 2 + 1,). Both are carried less one, which keeps the
    digits of a rare loss. But for what wraps round, the masses of one class are those of the loop

        for count in 0, 1, 2, ...:
            masses += P(N = count) * (the claim's masses, convolved `count` times)
    """
    n = grid.points
    damping, z_less_one = _cached_circle(n) if n <= MOST_POINTS_CACHED else _circle(n)

    def transform(sequence: Floats) -> Array:
        return np.fft.rfft(sequence * damping)

    def masses_of_sum(claim_transform: Callable[[Distribution], Array]) -> Floats:
        log_transform = compound.log_transform(claim_transform)
        if grid.first:  # The log of z^-first moves the grid's first amount to place 0.
            turns = np.arange(n // 2 + 1) * (grid.first % n) % n
            log_transform = log_transform + (TILT * grid.first / n + 2j * np.pi / n * turns)
        return np.fft.irfft(_less_one(log_transform), n) / damping

    def whole_claim(claim: Distribution) -> Array:
        """f(z) - 1 = (z - 1) times the sum over j of P(X > j) z^j."""
        # With `*`, NumPy may swap the operands, which changes a complex product's last bits.
        return np.multiply(z_less_one, transform(grid.cell_survival(claim)))

    beyond = -np.cumsum(masses_of_sum(whole_claim))
    if listed is not None:
        followed = listed.followed
        on_grid = masses_of_sum(lambda claim: transform(grid.spread_masses(claim, followed[claim])))
        whole = Lattice.continuous(compound, grid, beyond)
        return whole.without(listed, on_grid, compound.chance_of_loss)
    if grid.aligned and compound.log_chance_of_atoms > LOG_OF_NOTHING:
        atoms = masses_of_sum(lambda claim: transform(grid.atom_masses(claim)))
        atoms[0] += 1
        return Lattice(grid, beyond, atoms)
    return Lattice.continuous(compound, grid, beyond)
