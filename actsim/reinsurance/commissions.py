"""What a reinsurer gives back of its premium P, in a year whose recovery is R."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator, TypeAdapter, ValidationError

from actsim.core.arrays import Floats
from actsim.core.spec import Amount, Share, Spec, explain

Points = list[tuple[float, float]]
HIGHEST_LOSS_RATIO = 20  # beyond which a percentage was meant


def _commission(value: object) -> float | Points:
    """A flat share, or the points of a sliding scale, by rising loss ratio."""
    is_pairs = isinstance(value, list) and all(isinstance(each, list | tuple) for each in value)
    if isinstance(value, list) and not (is_pairs and value and {*map(len, value)} == {2}):
        raise ValueError(
            "must be a share, as 0.3, or points of (loss ratio, share), "
            "as [[0.6, 0.35], [0.8, 0.25]]"
        )
    try:
        if not is_pairs:
            return TypeAdapter(Share).validate_python(value)
        points = sorted(TypeAdapter(list[tuple[Amount, Share]]).validate_python(value))
    except ValidationError as error:
        raise ValueError(explain(error)) from None
    if not points[-1][0] < HIGHEST_LOSS_RATIO:
        raise ValueError(f"loss ratios are fractions; for 80% write 0.8, not {points[-1][0]:g}")
    for (ratio, share), (next_ratio, next_share) in pairwise(points):
        if next_ratio == ratio:
            raise ValueError(f"has two points at the loss ratio {ratio:g}; move one a little")
        if next_share > share:
            raise ValueError(
                f"rises from {share:g} to {next_share:g} as the loss ratio does; "
                "a sliding commission falls, and each point is [loss ratio, share]"
            )
    return points


def _as_lists(terms: float | Points) -> float | list[list[float]]:
    return [list(point) for point in terms] if isinstance(terms, list) else terms


CommissionTerms = Annotated[float | Points, PlainValidator(_commission), PlainSerializer(_as_lists)]


class ProfitCommission(Spec):
    share: Share  # of the reinsurer's profit
    margin: Share = 0.0  # for the reinsurer's expenses, as a share of its premium


def _as_section(value: object) -> object:
    return value if isinstance(value, dict | ProfitCommission) else {"share": value}


ProfitTerms = Annotated[ProfitCommission, BeforeValidator(_as_section)]


@dataclass(frozen=True)
class Commission:
    """A commission C = P slide(R / P): straight between its points, and flat outside them.

    A profit commission adds share x max(P (1 - margin) - C - R, 0). Each year stands alone: no loss
    is carried forward.
    """

    loss_ratios: Floats = field(default_factory=lambda: np.zeros(1))
    shares: Floats = field(default_factory=lambda: np.zeros(1))
    profit_share: float = 0.0
    margin: float = 0.0

    def on_scale(self, terms: float | Points) -> "Commission":
        """The commission with this flat share, or this sliding scale."""
        loss_ratios, shares = np.array(terms if isinstance(terms, list) else [(0.0, terms)]).T
        return replace(self, loss_ratios=loss_ratios, shares=shares)

    @property
    def varies(self) -> bool:
        return bool(self.profit_share or np.ptp(self.shares))

    @property
    def least_share(self) -> float:
        return float(self.shares[-1])

    def _slide(self, loss_ratio: Floats) -> Floats:
        """The commission's share at each loss ratio. It is quicker than `np.interp`."""
        slide = np.full(len(loss_ratio), self.shares[0])
        for (low, at_low), (high, at_high) in pairwise(
            zip(self.loss_ratios, self.shares, strict=True)
        ):
            slide += (at_high - at_low) / (high - low) * (np.clip(loss_ratio, low, high) - low)
        return slide

    def _profit(self, loss_ratio: Floats) -> Floats:
        return 1 - self.margin - self._slide(loss_ratio) - loss_ratio

    def amount(self, recovery: Floats, premium: float) -> Floats:
        if not self.varies or not premium:
            return np.full(len(recovery), premium * self.least_share)
        loss_ratio = recovery / premium
        share = self._slide(loss_ratio)
        if self.profit_share:
            share += self.profit_share * np.maximum(self._profit(loss_ratio), 0)
        return premium * share

    def slope(self, recovery: Floats, premium: float) -> Floats:
        """The change in the amount for one more unit of premium.

        Between two corners the amount is a P + b R, so the slope is a.
        """
        corners = np.unique(self.corners)
        shares = self.amount(corners, 1.0)
        b = np.append(np.diff(shares) / np.diff(corners), 0)
        a = shares - b * corners
        return a[np.searchsorted(premium * corners[1:], recovery)]

    @property
    def corners(self) -> Floats:
        """The loss ratios at which the amount bends: the slide's, and where the profit ends."""
        ratios = np.unique([0.0, *self.loss_ratios, 1.0])
        stretches = pairwise(zip(ratios, self._profit(ratios), strict=True))
        ends = [
            low + (high - low) * at_low / (at_low - at_high)
            for (low, at_low), (high, at_high) in stretches
            if at_low * at_high < 0
        ]
        return np.append(ratios, ends)
