"""The amounts that a sum of claims takes with a probability of their own, listed one by one.

They come from the years in which every claim is itself such an amount: a value of a discrete law, or a limit. A grid
that does not pass through them would smear them, so they are taken off the grid and added back exactly.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from actsim.analytic.compound import Compound, Contracts
from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution

SAME = 1e-12  # relative: sums of the same claims in another order differ by less
NEGLIGIBLE = 1e-15  # as a share of the chance of any loss
MOST_CLAIMS = 2**12
MOST_AT_ONCE, MOST_IN_ALL = 10**6, 10**7  # sums formed in one step, and in all
HEAVIEST = (6, 1)  # how many atoms of each claim law to follow, where all are too many


class TooMany(Exception):
    pass


class Listed(NamedTuple):
    """Rising amounts with their probabilities, which may add up to less than 1."""

    amounts: Floats
    masses: Floats

    @classmethod
    def merged(cls, amounts: Floats, masses: Floats, least: float) -> "Listed":
        order = np.argsort(amounts, kind="stable")
        amounts, masses = amounts[order], masses[order]
        starts = np.flatnonzero(np.diff(amounts, prepend=-1) > SAME * amounts)
        totals = np.add.reduceat(masses, starts) if len(starts) else masses
        return cls(amounts[starts][totals > least], totals[totals > least])

    def plus(self, other: "Listed", least: float) -> "Listed":
        """The sum of two independent amounts."""
        if len(self.amounts) * len(other.amounts) > MOST_AT_ONCE:
            raise TooMany
        amounts = np.add.outer(other.amounts, self.amounts)
        return self.merged(amounts.ravel(), np.outer(other.masses, self.masses).ravel(), least)


NOTHING = Listed(np.zeros(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class Atoms:
    """The years with some loss in which every claim is one of the `followed` atoms of its law."""

    followed: dict[Distribution, Listed]
    sums: Listed
    left: float  # the chance of a year of atoms alone that is not among these

    def beyond(self, amount: float, *, inclusive: bool = False) -> float:
        edge = amount * (1 - SAME) if inclusive else amount * (1 + SAME)
        return float(self.sums.masses[self.sums.amounts > edge].sum())

    def layer(self, bottom: float, top: float) -> float:
        return float(np.sum(self.sums.masses * (np.clip(self.sums.amounts, bottom, top) - bottom)))


def _heaviest(claim: Distribution, most: int | None) -> Listed:
    amounts, masses = claim.atoms
    kept = np.sort(np.argsort(-masses, kind="stable")[:most])
    return Listed(amounts[kept], masses[kept])


def _counts(group: Compound, followed: dict[Distribution, Listed], size: int) -> Floats:
    """P(n claims are followed atoms, and nothing else is paid), by FFT of its generating function."""
    z = np.exp(-2j * np.pi / size * np.arange(size // 2 + 1))
    logs = group.log_transform(
        lambda claim: followed[claim].masses.sum() * z - claim.chance_of_payment
    )
    masses = np.fft.irfft(
        np.expm1(logs), size
    )  # Less one at n = 0, which keeps the digits of a rare loss.
    masses[0] += 1
    return masses


def _chance_of_atoms_alone(compound: Compound, followed: dict[Distribution, Listed]) -> float:
    logs = compound.log_transform(
        lambda claim: np.array([followed[claim].masses.sum() - claim.chance_of_payment])
    )
    return float(np.expm1(min(logs[0], 0)) + compound.chance_of_loss)


def _sums(group: Compound, followed: dict[Distribution, Listed], least: float) -> Listed:
    """For classes whose claims can be pooled: the sum over n of P(n claims) times the law of n such claims."""
    rates = [c.expected_claims * followed[c.claim].masses for c in group.classes]
    amounts = [followed[c.claim].amounts for c in group.classes]
    claim = Listed.merged(np.concatenate(amounts), np.concatenate(rates), 0.0)
    if not len(claim.amounts):
        return Listed(np.zeros(1), np.array([1 - group.chance_of_loss]))
    expected = float(claim.masses.sum())
    counts = _counts(group, followed, 4 * MOST_CLAIMS)
    noise = NEGLIGIBLE * group.chance_of_loss * (10 + expected)
    last = int(np.max(np.flatnonzero(counts > noise), initial=0))
    if max(last, expected) > MOST_CLAIMS:
        raise TooMany
    claim = Listed(claim.amounts, claim.masses / expected)
    at_least = np.cumsum(np.maximum(counts[last::-1], 0))[::-1]
    of_n, parts, work = NOTHING, [Listed(np.zeros(1), counts[:1])], 0
    for n in range(1, last + 1):
        work += len(of_n.amounts) * len(claim.amounts)
        if work > MOST_IN_ALL:
            raise TooMany
        of_n = of_n.plus(claim, least / at_least[n])
        if counts[n] > noise:
            parts.append(Listed(of_n.amounts, counts[n] * of_n.masses))
    return Listed.merged(
        np.concatenate([p.amounts for p in parts]), np.concatenate([p.masses for p in parts]), least
    )


def _independent_groups(compound: Compound) -> list[Compound]:
    """Poisson classes pool into one. Others that share a shock neither pool nor are independent."""
    if compound.is_poisson or len(compound.classes) == 1:
        return [compound]
    if compound.shock_shape:
        raise TooMany
    poisson = tuple(c for c in compound.classes if c.is_poisson)
    groups: list[tuple[Contracts, ...]] = [
        poisson,
        *((c,) for c in compound.classes if not c.is_poisson),
    ]
    return [replace(compound, classes=classes) for classes in groups if classes]


def atoms_of(compound: Compound) -> Atoms:
    """All of them if they can be listed; or else those made of each law's heaviest atoms; or else none."""
    least = 0.01 * NEGLIGIBLE * compound.chance_of_loss
    every = _chance_of_atoms_alone(
        compound, {c.claim: _heaviest(c.claim, None) for c in compound.classes}
    )
    for most in (None, *HEAVIEST):
        followed = {c.claim: _heaviest(c.claim, most) for c in compound.classes}
        chance = _chance_of_atoms_alone(compound, followed)
        if chance < 1e-13 * compound.chance_of_loss:
            break
        try:
            sums, *others = (
                _sums(group, followed, least) for group in _independent_groups(compound)
            )
            for other in others:
                sums = sums.plus(other, least)
        except TooMany:
            continue
        return Atoms(
            followed,
            Listed(sums.amounts[sums.amounts > 0], sums.masses[sums.amounts > 0]),
            every - chance,
        )
    return Atoms({}, Listed(np.zeros(0), np.zeros(0)), every)
