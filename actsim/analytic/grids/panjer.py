"""The law of a sum of claims on one grid, by Panjer's recursion."""

import math

import numpy as np

from actsim.analytic.atoms import Atoms
from actsim.analytic.compound import Compound
from actsim.analytic.grids.grid import AmountGrid
from actsim.analytic.grids.lattice import Lattice
from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.laws.frequency.panjer import Panjer

RESCALE_ABOVE = 1e100


def panjer(frequency: Panjer, claim: Floats) -> Floats:
    """g[j] = P(S = j) from f[j] = P(claim = j), both of shape (points,) (Panjer, 1981).

    For a count with p(n) = (a + b / n) p(n - 1) and generating function P, it equals the loop

        g[0] = P(f[0])
        for j in 1, 2, ...:
            g[j] = sum((a + b i / j) f[i] g[j - i] for i in 1..j) / (1 - a f[0])

    A changed mass at zero multiplies every later g[j] of the parent law by one constant.

    g[0] underflows from about 745 claims on. So the recursion starts from 1, is scaled down
    whenever it grows large, and carries the log of its true scale apart.
    """
    a, b = frequency.recursion
    parent = frequency.model_copy(update={"zero_truncated": None, "zero_probability": None})
    log_scale = float(parent.log_pgf(claim[:1] - 1)[0])
    points = len(claim)
    # f[i] and i f[i] backwards, so that the last j of them line up with g[0] to g[j - 1].
    plain = claim[:0:-1].copy()
    weighted = (np.arange(points) * claim)[:0:-1].copy()
    divisor = 1 - a * claim[0]
    masses = np.zeros(points)
    masses[0] = 1
    for j in range(1, points):
        total = b / j * (weighted[-j:] @ masses[:j])
        if a:
            total += a * (plain[-j:] @ masses[:j])
        masses[j] = total / divisor
        if masses[j] > RESCALE_ABOVE:
            log_scale += math.log(masses[j])
            masses[: j + 1] /= masses[j]
    masses *= frequency.nonzero_factor * math.exp(log_scale)
    masses[0] = math.exp(frequency.log_pgf(claim[:1] - 1)[0])
    return masses


def _total_count(compound: Compound) -> Panjer:
    """The law of the number of claims, if the recursion can take it."""
    contracts, *others = compound.classes
    frequency = None
    if isinstance(contracts.frequency, Panjer):
        frequency = contracts.frequency.summed(contracts.exposure)
    if frequency is None or others or compound.shock_shape:
        raise InputError(
            "method: Panjer's recursion needs a poisson, binomial, negative_binomial or geometric "
            "law (zero-modified for one contract only); use the method fft"
        )
    mean, dispersion = frequency.parent
    binomial_p = -mean * dispersion  # not above zero for the other laws
    if binomial_p > 0.5:
        raise InputError(
            "method: Panjer's recursion is unstable for a binomial p above 0.5; use the method fft"
        )
    return frequency


def by_panjer(compound: Compound, grid: AmountGrid, listed: Atoms | None = None) -> Lattice:
    """The law of the sum, without the `listed` years. The grid must start at zero."""
    frequency = _total_count(compound)
    claim = compound.classes[0].claim
    one_at_zero = np.zeros(grid.points)
    one_at_zero[0] = 1
    claim_masses = -np.diff(grid.cell_survival(claim), prepend=1.0)
    beyond = 1 - np.cumsum(panjer(frequency, claim_masses))
    if listed is not None:
        followed = grid.spread_masses(claim, listed.followed[claim]) + one_at_zero
        on_grid = panjer(frequency, followed) - one_at_zero
        whole = Lattice.continuous(compound, grid, beyond)
        return whole.without(listed, on_grid, compound.chance_of_loss)
    if grid.aligned:
        atoms = panjer(frequency, grid.atom_masses(claim) + one_at_zero)
        return Lattice(grid, beyond, atoms)
    return Lattice.continuous(compound, grid, beyond)
