"""A scale whose premium is a coefficient that each year multiplies, as in France."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from actsim.core.arrays import Floats, Integers
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.spec import BadKey, Positive, Spec, Whole

MOST_VALUES = 50_000  # from the lowest coefficient to the highest
MOST_CLAIMS = 256  # that it may take in one year to go from the lowest to the highest


def _as_written(number: float) -> Fraction:
    """A number as its exact decimal: in floats, 0.60 x 0.95 would round down to 0.56."""
    return Fraction(repr(number))


class Coefficient(Spec):
    """A claim-free year multiplies the coefficient by `bonus`, and each claim by `malus`.

    After each multiplication it is rounded down to `decimals` places, and kept from `lowest` to
    `highest` (annex to article A121-1 of the Code des assurances). All the arithmetic is in whole
    units of the last decimal place.
    """

    bonus: Positive
    malus: Positive
    lowest: Positive
    highest: Positive
    entry: Positive = 1.0
    decimals: Annotated[Whole, Field(ge=0, le=6)] = 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_factors()
        if self.lowest >= self.highest:
            raise BadKey("lowest", f"must be below highest, which is {self.highest:g}")
        if "entry" not in self.model_fields_set and not self.lowest <= 1 <= self.highest:
            raise BadKey(
                "entry",
                f"is 1 unless it is given; give one from {self.lowest:g} to {self.highest:g}",
            )
        for key in ("lowest", "highest", "entry"):
            self.check_value(key, getattr(self, key))
        values = self._in_units(self.highest) - self._in_units(self.lowest) + 1
        if values > MOST_VALUES:
            raise BadKey(
                "decimals",
                f"{self.decimals} decimals make {values:,} coefficients from lowest to highest, "
                f"and the limit is {MOST_VALUES:,}; take fewer decimals",
            )
        return self

    def _check_factors(self) -> None:
        if self.bonus > 1:
            raise BadKey(
                "bonus",
                f"multiplies the coefficient after a claim-free year, so {self.bonus:g} would "
                "raise it; for 5% off write 0.95",
            )
        if self.malus < 1:
            raise BadKey(
                "malus",
                f"multiplies the coefficient for each claim, so {self.malus:g} would lower it; "
                "for 25% more write 1.25",
            )

    def check_value(self, key: str, value: float) -> None:
        """Refuse a value that the coefficient cannot take."""
        if not self.lowest <= value <= self.highest:
            raise BadKey(
                key,
                f"no class has the coefficient {value:g}; "
                f"give one from {self.lowest:g} to {self.highest:g}",
            )
        if (_as_written(value) * 10**self.decimals).denominator > 1:
            raise BadKey(
                key,
                f"no class has the coefficient {value!r}, since it is kept to {self.decimals} "
                "decimals; round it, or raise scale.coefficient.decimals",
            )

    def diagnostics(self) -> Iterator[Diagnostic]:
        """Warnings about factors that look like the changes themselves."""
        if self.bonus < 0.5:
            yield warning(
                "bonus_like_discount",
                f"bonus is {self.bonus:g}, so a claim-free year takes {1 - self.bonus:.0%} off; "
                f"for {100 * self.bonus:g}% off write {1 - self.bonus:g}.",
            )
        if self.malus >= 5:
            yield warning(
                "looks_like_percent",
                f"malus is {self.malus:g}, so a claim multiplies the premium by so much; "
                "for 25% more write 1.25.",
            )
        if self.malus > 1 and self._multiplied(self.malus)[0] == 0:
            yield warning(
                "idle_malus",
                f"A claim never raises the lowest coefficient: {self.lowest:g} x {self.malus:g} "
                f"rounds down to {self.lowest:g}. Raise malus, or decimals.",
            )

    def _in_units(self, value: float) -> int:
        return int(_as_written(value) * 10**self.decimals)

    @property
    def _units(self) -> range:
        return range(self._in_units(self.lowest), self._in_units(self.highest) + 1)

    @property
    def values(self) -> Floats:
        """Every value from the lowest to the highest. The rules may never lead to some."""
        return np.array(self._units) / 10**self.decimals

    def place_of(self, value: float) -> int:
        """The position of a value among the coefficient's `values`."""
        return self._units.index(self._in_units(value))

    def _multiplied(self, factor: float) -> Integers:
        """For each of the values, the place of floor(value x factor), within the bounds."""
        units = self._units
        exact_factor = _as_written(factor)
        products = [math.floor(value * exact_factor) for value in units]
        bounded = [min(max(value, units[0]), units[-1]) for value in products]
        return np.array(bounded) - units[0]

    @property
    def moves(self) -> Integers:
        """moves[place, claims] is next year's place. The last column serves any more claims too."""
        one_claim = self._multiplied(self.malus)
        columns = [self._multiplied(self.bonus), one_claim]
        while True:
            one_more = one_claim[columns[-1]]
            if np.array_equal(one_more, columns[-1]):
                return np.column_stack(columns)
            if len(columns) > MOST_CLAIMS:
                raise BadKey(
                    "coefficient.malus",
                    f"is so near 1 that over {MOST_CLAIMS} claims are needed to reach the highest "
                    "coefficient; raise it, or lower highest",
                )
            columns.append(one_more)
