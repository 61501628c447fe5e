"""A class's risk profile or schedule: risks with a sum insured, a curve, and terms of their own.

A risk pays Y = min(max(SI X - deductible, 0), limit) for a loss whose share X has an MBBEFD law.
Its claims are the losses that pass its deductible. They are Poisson, with the rate that makes its
expected payments its premium times its loss ratio.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from pydantic import model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.spec import Amount, Count
from actsim.laws.alias import alias_table
from actsim.laws.severity.base import LARGEST_CLAIM
from actsim.laws.severity.mbbefd import Curve
from actsim.losses.sources.risks import layout
from actsim.losses.sources.stored import StoredTable, described

ARRAYS = ("risks", "curves", "expected", "premiums")


class Risks(NamedTuple):
    """Some rows of a profile. Each field has a value for each risk."""

    sums_insured: Floats
    deductibles: Floats
    largest_claims: Floats  # the limit, or what the deductible leaves of the sum insured
    curve: Curve
    expected: Floats  # its loss in a year

    def _share(self, claim: Floats | float) -> Floats:
        """The loss that gives this claim, as a share of the sum insured."""
        return (self.deductibles + np.minimum(claim, self.largest_claims)) / self.sums_insured

    def _exposure_to(self, claim: Floats | float) -> Floats:
        return self.curve.exposure(self._share(claim))

    @property
    def _exposure_covered(self) -> Floats:
        return self._exposure_to(np.inf) - self._exposure_to(0)

    def expected_between(self, claims: Floats) -> Floats:
        """Exposure rating: the yearly loss between each row of amounts and the next.

        From a to b it is expected x (G(x_b) - G(x_a)) / (G(x_limit) - G(x_0)), where x_a is the
        share of the sum insured that gives a claim of a.
        """
        return self.expected * np.diff(self._exposure_to(claims), axis=0) / self._exposure_covered

    @property
    def _loss_rates(self) -> Floats:
        """The yearly numbers of losses, those below the deductible included."""
        return self.expected / (self.sums_insured * self.curve.mean * self._exposure_covered)

    def rates_above(self, claim: Floats | float) -> Floats:
        """The yearly number of claims that pass this amount."""
        return np.where(claim < self.largest_claims, self.rates_reaching(claim), 0.0)

    def rates_reaching(self, claim: Floats | float) -> Floats:
        """The yearly number of claims of at least this amount, for one that a risk can pay."""
        return self._loss_rates * self.curve.sf(np.minimum(self._share(claim), 1 - 1e-16))


def _risks_of(arrays: dict[str, Array], rows: slice) -> Risks:
    table = arrays["risks"][rows]
    log_b, log_g = arrays["curves"][table[:, layout.CURVE].astype(np.intp)].T
    return Risks(
        table[:, layout.SUM_INSURED],
        table[:, layout.RISK_DEDUCTIBLE],
        table[:, layout.LARGEST_CLAIM],
        Curve(log_b, log_g),
        arrays["expected"][rows],
    )


class Profile(StoredTable):
    """A class's risk profile, as a job holds it.

    `arrays` has the table of `risks`, the logarithms of b and g of the `curves` that they name, and
    each risk's `expected` loss and its part of the `premiums`.
    """

    count: Count  # of risks, or of bands
    premium: Amount

    @model_validator(mode="before")
    @classmethod
    def _describe(cls, keys: object) -> object:
        if not isinstance(keys, dict) or "digest" in keys:
            return keys
        if "arrays" not in keys:
            raise ValueError('must name its table, as { file = "profile.csv" }')
        arrays = keys["arrays"]
        risks = _risks_of(arrays, slice(None))
        if not risks.largest_claims.max() < LARGEST_CLAIM:
            raise ValueError(f"has a sum insured above {LARGEST_CLAIM:g}")
        sizes = {"count": len(risks.expected), "premium": float(f"{arrays['premiums'].sum():.13g}")}
        return sizes | described(arrays, risks.rates_above(0).sum(), risks.expected.sum())

    def part(self, rows: slice) -> Risks:
        return _risks_of({name: self.array(name) for name in ARRAYS}, rows)

    @cached_property
    def _claims_above(self) -> dict[float, float]:
        return {}

    def claims_above(self, amount: float) -> float:
        """The yearly number of claims that pass the amount."""
        if amount not in self._claims_above:
            self._claims_above[amount] = float(self.part(slice(None)).rates_above(amount).sum())
        return self._claims_above[amount]

    def law_tables(self) -> dict[str, Array]:
        tables = {name: self.array(name) for name in ARRAYS}
        tables["constants"] = np.column_stack(Curve(*tables["curves"].T).constants)
        tables["choices"] = alias_table(self.part(slice(None)).rates_above(0))
        return tables
