"""Terms on the yearly total of an excess of loss."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from actsim.core.rounding import counted, figure, listing, percent
from actsim.core.spec import Amount, BadKey, Positive
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.terms.base import Keys, Term
from actsim.reinsurance.treaties import Treaty


class AggregateDeductible(Term):
    """The annual aggregate deductible (AAD): the first part of the year's total in the layer."""

    types = ("excess_of_loss",)
    aggregate_deductible: Amount

    def amend(self, treaty: Treaty) -> Treaty:
        return replace(treaty, aggregate_deductible=self.aggregate_deductible)

    def words(self, slip: Keys) -> str:
        amount = self.aggregate_deductible
        return f"yearly deductible {figure(amount)}" if amount else ""


class AggregateLimit(Term):
    """The annual aggregate limit (AAL): the most that is paid in a year."""

    types = ("excess_of_loss",)
    aggregate_limit: Positive

    def amend(self, treaty: Treaty) -> Treaty:
        return replace(treaty, aggregate_limit=self.aggregate_limit)

    def words(self, slip: Keys) -> str:
        return "" if "reinstatements" in slip else f"yearly limit {figure(self.aggregate_limit)}"


class Reinstatements(Term):
    """K reinstatements of a limit L, paid pro rata of the amount (Sundt, 1991).

    They make an aggregate limit of (K + 1) L. With prices c_1, ..., c_K, a share s and a yearly
    recovery R, the reinstatement premiums are this many initial premiums:

        A(R) = sum over k of c_k layer(R; (k - 1) s L, s L) / (s L)
    """

    types = ("excess_of_loss",)
    reinstatements: Annotated[list[Amount], Field(max_length=100)]

    def _aggregate_limit(self, limit: float) -> float:
        return limit * (len(self.reinstatements) + 1)

    def check(self, slip: Keys) -> None:
        if "limit" not in slip:
            raise BadKey("reinstatements", "need a limit to reinstate")
        implied = self._aggregate_limit(slip["limit"])
        stated = slip.get("aggregate_limit", implied)
        if not math.isclose(stated, implied):
            raise BadKey(
                "aggregate_limit",
                f"is {stated:g}, but the limit and its reinstatements give {implied:g}; "
                "remove it, or change the reinstatements",
            )

    def amend(self, treaty: Treaty) -> Treaty:
        due = np.cumsum([0.0, *self.reinstatements])  # once 0, 1, ..., K whole limits are used
        recoveries = treaty.share * treaty.limit * np.arange(len(due))
        return replace(
            treaty,
            aggregate_limit=self._aggregate_limit(treaty.limit),
            reinstatements=tuple(self.reinstatements),
            reinstatement_scale=Payout(recoveries, due, slope=0.0),
        )

    def identity(self) -> dict[str, Any]:
        return {"number of reinstatements": len(self.reinstatements)}

    def words(self, slip: Keys) -> str:
        if not self.reinstatements:
            return "no reinstatement"
        at = [percent(price) if price else "no cost" for price in self.reinstatements]
        return f"{counted(len(at), 'reinstatement')} at {at[0] if len({*at}) == 1 else listing(at)}"
