"""The principles by which a treaty is priced from its own yearly recovery R."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import figure, percent
from actsim.core.spec import Amount, BadKey, Level, Number, Spec

PRINCIPLES = {  # with their words
    "mean": "its expected recovery and {share} of that",
    "sd": "its expected recovery and {share} of the standard deviation",
    "wang": "Wang's transform at {number}",
    "hazard_power": "the hazard transform of power {number}",
    "cost_of_capital": "its expected recovery and {share} of the capital that it takes",
}
USUAL_LEVEL = 0.995
# For each principle, the value from which a percentage was probably meant.
_LOOKS_LIKE_PERCENT = {"mean": 10, "sd": 5, "wang": 5, "cost_of_capital": 1}


class Loading(Spec):
    """A premium principle: one key gives the price H of a recovery R with survival function S.

    mean = a             H = (1 + a) E R
    sd = a               H = E R + a sd(R)
    wang = a             H = the integral of Phi(Phi^-1(S(x)) + a) dx (Wang, 2000)
    hazard_power = a     H = the integral of S(x)^a dx (Wang, 1995)
    cost_of_capital = a  H = E R + a max(the quantile of R at `level` - E R, 0)
    """

    mean: Annotated[Number, Field(gt=-1)] | None = None
    sd: Amount | None = None
    wang: Amount | None = None
    hazard_power: Annotated[Number, Field(gt=0)] | None = None
    cost_of_capital: Amount | None = None
    level: Level | None = None

    @model_validator(mode="before")
    @classmethod
    def _point_to_a_principle(cls, keys: object) -> object:
        if isinstance(keys, int | float):
            raise ValueError(f"must name its principle, as {{ mean = {keys} }}")
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [key for key in PRINCIPLES if getattr(self, key) is not None]
        if not given:
            raise ValueError(f"needs one of {', '.join(PRINCIPLES)}")
        if len(given) > 1:
            raise ValueError(f"gives the price twice, by {' and by '.join(given)}; keep one")
        if self.level is not None and self.cost_of_capital is None:
            raise BadKey("level", "goes only with cost_of_capital; remove it")
        if self.hazard_power and self.hazard_power > 1:
            raise BadKey(
                "hazard_power",
                "is the power of the survival function, and above 1 would price below the "
                f"expected loss; for an index of {self.hazard_power:g} "
                f"write {1 / self.hazard_power:.6g}",
            )
        return self

    @property
    def words(self) -> str:
        key = next(key for key in PRINCIPLES if getattr(self, key) is not None)
        value = getattr(self, key)
        return PRINCIPLES[key].format(share=percent(value), number=figure(value))

    def diagnostics(self, name: str) -> list[Diagnostic]:
        return [
            warning(
                "looks_like_percent",
                f"The loading of {name!r} has {key} = {value:g}, which means {value:,.0%}; "
                f"for {value:g}% write {value / 100:g}.",
            )
            for key, value in self.plain().items()
            if value >= _LOOKS_LIKE_PERCENT.get(key, np.inf)
        ]

    @property
    def distorts(self) -> bool:
        return self.wang is not None or self.hazard_power is not None

    @property
    def capital_level(self) -> float:
        return self.level or USUAL_LEVEL

    @property
    def order(self) -> float:
        """The tail index above which the price H is finite."""
        if self.sd:
            return 2.0
        return 1 / (self.hazard_power or 1)

    @property
    def order_of_error(self) -> float:
        """The tail index above which H has a standard error (Jones and Zitikis, 2003)."""
        if self.sd:
            return 4.0
        power = self.hazard_power or 1
        return 1 / max(power - 0.5, 1e-300)

    def distortion(self, chances: Floats) -> Floats:
        if self.wang is not None:
            return special.ndtr(special.ndtri(chances) + self.wang)
        return chances ** (self.hazard_power or 1)

    def distortion_slope(self, chances: Floats) -> Floats:
        """The derivative of the distortion, for chances strictly between 0 and 1."""
        if self.wang is not None:
            return np.exp(-self.wang * special.ndtri(chances) - self.wang**2 / 2)
        power = self.hazard_power or 1
        return power * chances ** (power - 1)


AT_COST = Loading.model_construct(mean=0.0)
