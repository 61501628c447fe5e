"""The law of a sum of claims on one grid, by the fast Fourier transform.

With f(z) the generating function of a claim on the grid and P that of the count, the sum has
P(f(z)). It is found at z = exp(-TILT / n - 2 pi i k / n), for n points, and inverted. The
exponential tilt damps what wraps round the end of the grid (Grübel and Hermesmeier, 1999).
"""

from collections.abc import Callable

import numpy as np

from actsim.analytic.atoms import Atoms
from actsim.analytic.compound import Compound
from actsim.analytic.grids.grid import AmountGrid
from actsim.analytic.grids.lattice import Lattice
from actsim.core.arrays import Array, Floats
from actsim.laws.severity.distribution import Distribution

TILT = 20  # What wraps round is damped by exp(-TILT).


def by_fft(compound: Compound, grid: AmountGrid, listed: Atoms | None = None) -> Lattice:
    """The law of the sum, without the `listed` years.

    Masses have shape (n,) and transforms (n / 2 + 1,). Both are carried less one, which keeps the
    digits of a rare loss. But for what wraps round, the masses of one class are those of the loop

        for count in 0, 1, 2, ...:
            masses += P(N = count) * (the claim's masses, convolved `count` times)
    """
    n = grid.points
    damping = np.exp(-TILT / n * np.arange(n))
    harmonics = np.arange(n // 2 + 1)
    z_less_one = np.expm1(-TILT / n - 2j * np.pi / n * harmonics)

    def transform(sequence: Floats) -> Array:
        return np.fft.rfft(sequence * damping)

    def masses_of_sum(claim_transform: Callable[[Distribution], Array]) -> Floats:
        log_transform = compound.log_transform(claim_transform)
        # The log of z^-first, which moves the grid's first amount to place 0.
        shift = TILT * grid.first / n + 2j * np.pi / n * (harmonics * (grid.first % n) % n)
        return np.fft.irfft(np.expm1(log_transform + shift), n) / damping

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
    if grid.aligned:
        atoms = masses_of_sum(lambda claim: transform(grid.atom_masses(claim)))
        atoms[0] += 1
        return Lattice(grid, beyond, atoms)
    return Lattice.continuous(compound, grid, beyond)
