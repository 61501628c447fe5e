"""What treaties take of the claims of a risk profile: its mean, and its law.

After a surplus, that is another function of the claim for each risk.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.laws.severity.distribution import Distribution, merged_atoms, smooth_knots
from actsim.laws.severity.payout import ROUNDING, Payout
from actsim.losses.sources.risks.profile import Profile, Risks

BATCH = 2**13  # risks at a time
MOST_RISKS_IN_A_LAW = 500
MOST_CELLS = 2**18  # amounts x risks at a time
ACCURACY = 1e-7  # of the mean of a law, for it to be used


class Lines(NamedTuple):
    """For each risk, a rising function of its claim, straight between corners: (corners, risks)."""

    risks: Risks
    claims: Floats
    payments: Floats

    def _along(self, known: Floats, other: Floats, points: Floats) -> Floats:
        """`other` at the last place where `known` is no more than each point."""
        found = np.zeros(np.broadcast_shapes(points.shape, known.shape[1:]))
        for k in range(len(known) - 1):
            width = known[k + 1] - known[k]
            slope = (other[k + 1] - other[k]) / np.where(width > 0, width, np.inf)
            within = np.where(
                points < known[k + 1], other[k] + slope * (points - known[k]), other[k + 1]
            )
            found = np.where(points >= known[k], within, found)
        return found

    def __call__(self, claims: Floats) -> Floats:
        return self._along(self.claims, self.payments, claims)

    def inverse(self, payments: Floats) -> Floats:
        """The largest claim for which no more than this is paid."""
        return self._along(self.payments, self.claims, payments)

    def through(self, corners: Sequence[Floats], paid: Callable[[Floats], Floats]) -> "Lines":
        claims = np.sort(np.concatenate([self.claims, *corners]), axis=0)
        claims = claims[np.append(True, np.diff(claims, axis=0).any(axis=1))]
        payments = paid(claims)
        for k in range(1, len(claims)):  # Rounding must not tilt a flat stretch.
            is_flat = payments[k] - payments[k - 1] <= ROUNDING * claims[k]
            payments[k] = np.where(is_flat, payments[k - 1], payments[k])
        return Lines(self.risks, claims, payments)

    @property
    def expected(self) -> float:
        widths = np.diff(self.claims, axis=0)
        slopes = np.diff(self.payments, axis=0) / np.where(widths > 0, widths, np.inf)
        return float(np.sum(slopes * self.risks.expected_between(self.claims)))


class ByRisk:
    """The `Amounts` of a risk profile: for each risk, another function of its claim.

    Its lines are worked out for a batch of risks at a time, so that a million take little memory.
    """

    def __init__(self, profile: Profile, key: str, lines: Callable[[int], Lines]) -> None:
        self.profile = profile
        self.key = key  # the same for amounts that were come by in the same way
        self.lines = lru_cache(maxsize=1)(lines)  # of the batch that starts at a given risk

    @classmethod
    def whole(cls, profile: Profile) -> "ByRisk":
        def lines(first: int) -> Lines:
            risks = profile.part(slice(first, first + BATCH))
            ends = np.array([np.zeros_like(risks.largest_claims), risks.largest_claims])
            return Lines(risks, ends, ends)

        return cls(profile, "claim", lines)

    def _derived(self, how: object, lines: Callable[[int], Lines]) -> "ByRisk":
        return ByRisk(self.profile, f"{hash((self.key, repr(how))):x}", lines)

    def then(self, outer: Payout) -> "ByRisk":
        if outer.is_whole:
            return self

        def lines(first: int) -> Lines:
            inner = self.lines(first)
            corners = inner.inverse(outer.losses[1:, None])
            return inner.through([corners], lambda claims: outer.snapped(inner(claims), claims))

        return self._derived(outer.key, lines)

    def less(self, parts: Sequence["ByRisk"]) -> "ByRisk":
        if not parts:
            return self

        def lines(first: int) -> Lines:
            whole = self.lines(first)
            taken = [part.lines(first) for part in parts]
            return whole.through(
                [each.claims for each in taken],
                lambda claims: whole(claims) - sum(each(claims) for each in taken),
            )

        return self._derived([part.key for part in parts], lines)

    def by_sum_insured(self, share: Callable[[Floats], Floats], key: object) -> "ByRisk":
        """These amounts times share(sum insured), as a surplus treaty takes them."""

        def lines(first: int) -> Lines:
            subject = self.lines(first)
            shares = share(subject.risks.sums_insured)
            return subject._replace(payments=shares * subject.payments)

        return self._derived(key, lines)

    @cached_property
    def expected(self) -> float:
        """The yearly mean of the sum of these amounts."""
        return math.fsum(
            self.lines(first).expected for first in range(0, self.profile.count, BATCH)
        )

    @cached_property
    def law(self) -> Distribution | None:
        """The law of the amount for one claim; None where it would take too long to work out."""
        if self.profile.count > MOST_RISKS_IN_A_LAW:
            return None
        lines = self.lines(0)
        law = _law_of(lines)
        claims = lines.risks.rates_above(0).sum()
        return (
            law if math.isclose(claims * law.moment(1), self.expected, rel_tol=ACCURACY) else None
        )


def _law_of(lines: Lines) -> Distribution:
    """The law of one claim's amount, with atoms at flat stretches and at largest claims."""
    risks = lines.risks
    reaching = risks.rates_reaching(lines.claims)
    rate = reaching[0].sum()

    def sf(x: Floats) -> Floats:
        pieces = np.array_split(x, len(x) * len(risks.expected) // MOST_CELLS + 1)
        passing = [risks.rates_above(lines.inverse(piece[:, None])).sum(axis=1) for piece in pieces]
        return np.concatenate(passing) / rate

    gathered = np.where(np.diff(lines.payments, axis=0) == 0, -np.diff(reaching, axis=0), 0)
    rates = np.vstack([gathered, reaching[-1:]])
    corners = lines.payments[lines.payments > 0]
    knots = smooth_knots(np.append(corners, 1e-12 * corners.min())) if len(corners) else np.zeros(1)
    atoms = merged_atoms(lines.payments.ravel(), rates.ravel() / rate)
    return Distribution(sf, knots, atoms, math.inf, discrete=False)
