"""The amounts that a sum of claims takes with a probability of their own, listed one by one.

They come from the years in which every claim is itself such an amount: a value of a discrete law,
or a limit. A grid that does not pass through them would smear them, so they are taken off the grid
and added back exactly.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from actsim.analytic.compound import Compound
from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution

SAME_AMOUNT = 1e-12  # relative: sums of the same claims in another order differ by less
NEGLIGIBLE = 1e-15  # as a share of the chance of any loss
WORTH_LISTING = 1e-13  # likewise
MOST_CLAIMS = 2**12  # in a listed year
MOST_SUMS_AT_ONCE = 10**6
MOST_SUMS_IN_ALL = 10**7
ATOMS_TO_FOLLOW = (None, 6, 1)  # of each claim law, tried in turn: all, or so many of the heaviest


class TooMany(Exception):
    """The sums cannot be listed within the limits."""


class Masses(NamedTuple):
    """Rising amounts with their probabilities, which may add up to less than 1."""

    amounts: Floats
    masses: Floats

    @classmethod
    def at_zero(cls, mass: float) -> "Masses":
        return cls(np.zeros(1), np.array([mass]))

    @classmethod
    def merged(cls, amounts: Floats, masses: Floats, least: float) -> "Masses":
        """Sort the amounts, join those that are the same, and keep the masses above `least`."""
        order = np.argsort(amounts, kind="stable")
        amounts = amounts[order]
        masses = masses[order]
        starts = np.flatnonzero(np.diff(amounts, prepend=-1) > SAME_AMOUNT * amounts)
        totals = np.add.reduceat(masses, starts) if len(starts) else masses
        kept = totals > least
        return cls(amounts[starts][kept], totals[kept])

    @classmethod
    def pooled(cls, parts: list["Masses"], least: float) -> "Masses":
        amounts = np.concatenate([part.amounts for part in parts])
        masses = np.concatenate([part.masses for part in parts])
        return cls.merged(amounts, masses, least)

    def times(self, weight: float) -> "Masses":
        return Masses(self.amounts, weight * self.masses)

    def convolved(self, other: "Masses", least: float) -> "Masses":
        """The law of the sum of two independent amounts."""
        if len(self.amounts) * len(other.amounts) > MOST_SUMS_AT_ONCE:
            raise TooMany
        amounts = np.add.outer(other.amounts, self.amounts)
        masses = np.outer(other.masses, self.masses)
        return self.merged(amounts.ravel(), masses.ravel(), least)


Followed = dict[Distribution, Masses]  # of each claim law, the atoms whose sums are listed


@dataclass(frozen=True, eq=False)
class Atoms:
    """The years with some loss in which every claim is one of the `followed` atoms of its law."""

    followed: Followed
    sums: Masses
    unlisted: float  # the chance of a year of atoms alone that is not among these

    def beyond(self, amount: float, *, inclusive: bool = False) -> float:
        """What these years add to P(S > amount), or to P(S >= amount) if `inclusive`."""
        edge = amount * (1 - SAME_AMOUNT) if inclusive else amount * (1 + SAME_AMOUNT)
        return float(self.sums.masses[self.sums.amounts > edge].sum())

    def layer(self, bottom: float, top: float) -> float:
        """What these years add to E min(S, top) - E min(S, bottom)."""
        in_layer = np.clip(self.sums.amounts, bottom, top) - bottom
        return float(np.sum(self.sums.masses * in_layer))


def atoms_of(compound: Compound) -> Atoms:
    """The atoms of a sum: all, if they can be listed; else those of the heaviest claims."""
    least = 0.01 * NEGLIGIBLE * compound.chance_of_loss
    chance_of_all = _chance_of_atoms_alone(compound, _heaviest(compound, most=None))
    for most in ATOMS_TO_FOLLOW:
        followed = _heaviest(compound, most)
        chance = _chance_of_atoms_alone(compound, followed)
        if chance < WORTH_LISTING * compound.chance_of_loss:
            break
        try:
            sums = _sums(compound, followed, least)
        except TooMany:
            continue
        is_loss = sums.amounts > 0
        losses = Masses(sums.amounts[is_loss], sums.masses[is_loss])
        return Atoms(followed, losses, unlisted=chance_of_all - chance)
    return Atoms(followed={}, sums=Masses(np.zeros(0), np.zeros(0)), unlisted=chance_of_all)


def _heaviest(compound: Compound, most: int | None) -> Followed:
    followed = {}
    for contracts in compound.classes:
        amounts, masses = contracts.claim.atoms
        kept = np.sort(np.argsort(-masses, kind="stable")[:most])
        followed[contracts.claim] = Masses(amounts[kept], masses[kept])
    return followed


def _chance_of_atoms_alone(compound: Compound, followed: Followed) -> float:
    """P(no payment is other than a followed atom) - P(no payment)."""

    def less_chance_of_other(claim: Distribution) -> Floats:
        return np.array([followed[claim].masses.sum() - claim.chance_of_payment])

    (log_no_other,) = compound.log_transform(less_chance_of_other)
    return float(np.expm1(min(log_no_other, 0)) + compound.chance_of_loss)


def _sums(compound: Compound, followed: Followed, least: float) -> Masses:
    """The sums of the years of followed atoms alone, that of no loss included."""
    groups = _independent_groups(compound)
    sums, *others = [_sums_of_group(group, followed, least) for group in groups]
    for other in others:
        sums = sums.convolved(other, least)
    return sums


def _independent_groups(compound: Compound) -> list[Compound]:
    """The sum as independent parts, with the Poisson classes pooled into one.

    Other classes that share a shock neither pool nor are independent, and raise `TooMany`.
    """
    if compound.is_poisson or len(compound.classes) == 1:
        return [compound]
    if compound.shock_shape:
        raise TooMany
    poisson = tuple(contracts for contracts in compound.classes if contracts.is_poisson)
    singles = [(contracts,) for contracts in compound.classes if not contracts.is_poisson]
    return [replace(compound, classes=classes) for classes in (poisson, *singles) if classes]


def _sums_of_group(group: Compound, followed: Followed, least: float) -> Masses:
    """The atoms of classes that pool: the sum over n of P(n claims) x the law of n claims."""
    by_class = [followed[each.claim].times(each.expected_claims) for each in group.classes]
    rates = Masses.pooled(by_class, least=0.0)  # the expected number of claims of each amount
    if not len(rates.amounts):
        return Masses.at_zero(1 - group.chance_of_loss)
    expected = float(rates.masses.sum())
    counts = _count_masses(group, followed, size=4 * MOST_CLAIMS)
    noise = NEGLIGIBLE * group.chance_of_loss * (10 + expected)
    most_claims = int(np.max(np.flatnonzero(counts > noise), initial=0))
    if max(most_claims, expected) > MOST_CLAIMS:
        raise TooMany
    claim = Masses(rates.amounts, rates.masses / expected)
    at_least = np.cumsum(np.maximum(counts[most_claims::-1], 0))[::-1]  # P(n claims or more)
    n_claims = Masses.at_zero(1.0)
    parts = [Masses.at_zero(counts[0])]
    sums_formed = 0
    for n in range(1, most_claims + 1):
        sums_formed += len(n_claims.amounts) * len(claim.amounts)
        if sums_formed > MOST_SUMS_IN_ALL:
            raise TooMany
        n_claims = n_claims.convolved(claim, least / at_least[n])
        if counts[n] > noise:
            parts.append(n_claims.times(counts[n]))
    return Masses.pooled(parts, least)


def _count_masses(group: Compound, followed: Followed, size: int) -> Floats:
    """P(n claims are followed atoms, and nothing else is paid) for n below `size`, by FFT.

    One claim has the generating function P(no payment) + P(followed atom) z.
    """
    z = np.exp(-2j * np.pi / size * np.arange(size // 2 + 1))
    logs = group.log_transform(
        lambda claim: followed[claim].masses.sum() * z - claim.chance_of_payment
    )
    # Less one at n = 0, which keeps the digits of a rare loss.
    masses = np.fft.irfft(np.expm1(logs), size)
    masses[0] += 1
    return masses
