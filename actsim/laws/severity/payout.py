"""What a contract pays for a loss: a rising, piecewise linear function."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from actsim.core.arrays import Floats, product

ROUNDING = 1e-13  # A difference in payment below this share of the loss is no difference.


class Segment(NamedTuple):
    """A stretch of losses, and the share of it that is paid."""

    start: float
    end: float
    slope: float


@dataclass(frozen=True, eq=False)
class Payout:
    """Straight lines from (0, 0) through the corners (losses, payments), then on at `slope`.

    A repeated loss is a jump.
    """

    losses: Floats
    payments: Floats
    slope: float

    @classmethod
    def whole(cls) -> "Payout":
        """The payout that pays the whole loss."""
        return cls(np.zeros(1), np.zeros(1), 1.0)

    @classmethod
    def through(cls, function: Callable[[Floats], Floats], corners: ArrayLike) -> "Payout":
        """The payout of a continuous function that is straight between these corners."""
        losses = np.unique(np.append(corners, 0.0))
        losses = losses[np.isfinite(losses)]
        payments = function(losses)
        far = 2 * losses[-1] + 1
        far_payment = function(np.array([far]))[0]
        slope = float((far_payment - payments[-1]) / (far - losses[-1]))
        for i in range(1, len(losses)):  # Rounding must not tilt a flat stretch: it makes an atom.
            if payments[i] - payments[i - 1] <= ROUNDING * losses[i]:
                payments[i] = payments[i - 1]
        return cls(losses, payments, slope if slope > ROUNDING else 0.0)

    @classmethod
    def layer(cls, retention: float, limit: float = math.inf, share: float = 1.0) -> "Payout":
        """share min(max(x - retention, 0), limit)."""
        return cls.through(
            lambda x: share * np.clip(x - retention, 0, limit), [retention, retention + limit]
        )

    @classmethod
    def terms(cls, growth: float, deductible: float, franchise: float, limit: float) -> "Payout":
        """min(max(y - deductible, 0), limit) if y = growth x is above the franchise, or else 0."""
        layer = cls.layer(deductible, limit)
        losses = layer.losses
        payments = layer.payments
        if franchise > deductible:
            above = losses > franchise
            jump = min(franchise - deductible, limit)
            losses = np.concatenate([[0, franchise, franchise], losses[above]])
            payments = np.concatenate([[0, 0, jump], payments[above]])
        return cls(losses / growth, payments, layer.slope * growth)

    @classmethod
    def combination(cls, parts: Sequence["Payout"], weights: Sequence[float]) -> "Payout":
        """The sum of weight part(x)."""

        def total(x: Floats) -> Floats:
            return product(np.array(weights), np.array([part(x) for part in parts]))

        return cls.through(total, np.concatenate([part.losses for part in parts]))

    def less(self, parts: Sequence["Payout"]) -> "Payout":
        """What is left of this payout after the parts."""
        return self.combination([self, *parts], [1] + [-1] * len(parts))

    @property
    def most(self) -> float:
        """The largest payment."""
        return math.inf if self.slope else float(self.payments[-1])

    @property
    def is_whole(self) -> bool:
        return len(self.losses) == 1 and self.slope == 1

    @property
    def has_jump(self) -> bool:
        return bool((np.diff(self.losses) == 0).any())

    @property
    def key(self) -> tuple[object, ...]:
        """A value that is equal for equal payouts."""
        return (self.losses.tolist(), self.payments.tolist(), self.slope)

    def snapped(self, amounts: Floats, gross: Floats) -> Floats:
        """The payout of amounts that came from these gross losses, and have their rounding.

        So 30% of 1000 does not reach a layer above 300.
        """
        for corner in self.losses:
            amounts = np.where(np.abs(amounts - corner) <= ROUNDING * gross, corner, amounts)
        return self(amounts)

    def then(self, outer: "Payout") -> "Payout":
        """outer(self(x))."""
        corners = np.append(self.losses, self.inverse(outer.losses))
        return self.through(lambda x: outer.snapped(self(x), x), corners)

    def __call__(self, loss: Floats) -> Floats:
        beyond = self.slope * np.maximum(loss - self.losses[-1], 0) if self.slope else 0.0
        return np.interp(loss, self.losses, self.payments) + beyond

    @cached_property
    def _slopes(self) -> Floats:
        """The slope after each corner, which is infinite at a jump."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.append(np.diff(self.payments) / np.diff(self.losses), self.slope)

    def inverse(self, payment: Floats) -> Floats:
        """The largest loss for which no more than `payment` is paid."""
        corner = np.maximum(np.searchsorted(self.payments, payment, "right") - 1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = self._slopes[corner]
            loss = self.losses[corner] + (payment - self.payments[corner]) / slope
            return np.where(slope > 0, loss, np.inf)

    def segments(self) -> list[Segment]:
        """The rising stretches of a continuous payout."""
        ends = np.append(self.losses[1:], np.inf)
        stretches = map(Segment, self.losses, ends, self._slopes)
        return [stretch for stretch in stretches if stretch.slope > 0]
