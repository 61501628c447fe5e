"""The `bonus-malus` job."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.spec import Amount, BadKey, Count, Level, Number, Positive, Spec, distinct
from actsim.kinds.bonus_malus.scale import Scale
from actsim.laws.frequency import rows as counts
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, PolicyFrequency
from actsim.laws.law import Law, shares
from actsim.laws.severity.continuous import Gamma
from actsim.laws.severity.layout import EDGE, FIRST
from actsim.model.job import Job

MOST_YEARS = 10_000


class Heterogeneity(Law):
    """The law of the risk level that multiplies a policyholder's claim frequency for life."""

    family: ClassVar[dict[str, type[Any]]] = {}


class GammaLevels(Heterogeneity):
    """With mean 1 and variance 1 / shape."""

    law: str = "gamma"
    shape: Annotated[Number, Field(ge=0.01, le=1e6)]


class DiscreteLevels(Heterogeneity):
    law: str = "discrete"
    values: Annotated[list[Amount], Field(min_length=1, max_length=1000)]
    weights: list[Amount]

    def check(self) -> None:
        shares(self.weights, len(self.values))


class ScaleTables(Spec):
    frequencies: Annotated[list[Positive], Field(min_length=1, max_length=500), AfterValidator(distinct)] = [
        0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.225, 0.25, 0.3, 0.35, 0.4, 0.5, 0.75, 1.0,
    ]  # fmt: skip
    total_variation: Annotated[
        list[Level], Field(min_length=1, max_length=50), AfterValidator(distinct)
    ] = [0.01, 0.05, 0.1]


def _edges(law: Frequency, size: int) -> Floats:
    """F(0), ..., F(size - 1)."""
    if not counts.is_narrow(law.rows):
        return np.cumsum(law.masses(size))
    return np.append(0, law.rows[:, EDGE])[
        np.searchsorted(law.rows[:, FIRST], np.arange(size), "right")
    ]


def running_shares(weights: list[float] | Floats) -> Floats:
    running = np.cumsum(weights)
    return running / running[-1]


class BonusMalusJob(Job):
    years: Annotated[Count, Field(le=MOST_YEARS)]
    scale: Scale
    frequency: PolicyFrequency
    heterogeneity: (
        Annotated[SerializeAsAny[Heterogeneity], BeforeValidator(Heterogeneity.choose)] | None
    ) = None
    tables: ScaleTables = Field(default_factory=lambda: ScaleTables.parse({}))

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        frequency = document.get("frequency")
        if isinstance(frequency, dict) and "from" in frequency and "heterogeneity" not in document:
            note = "All policyholders are alike. For the saved law's good and bad risks, take [heterogeneity] from it."
            sources.append(
                {
                    "key": "heterogeneity",
                    "file": str(frequency["from"]),
                    "item": "note",
                    "text": note,
                }
            )

    @property
    def draws(self) -> int:
        """For one path: the risk level and the first class, where they are random, then one a year."""
        return (self.heterogeneity is not None) + (self.scale.start is not None) + self.years

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_period(self.draws)
        if self.heterogeneity:
            levels = self.heterogeneity
            try:
                self.frequency.scaled(
                    max(levels.values) if isinstance(levels, DiscreteLevels) else 1.0
                )
            except ValueError as error:
                raise BadKey("heterogeneity", str(error)) from None
            if isinstance(levels, GammaLevels) and self.scalable.parent[1] < 0:
                raise BadKey(
                    "heterogeneity",
                    "a gamma level would take a binomial p above 1; use a poisson law",
                )
        return self

    @property
    def scalable(self) -> Panjer:
        assert isinstance(self.frequency, Panjer)
        return self.frequency

    def law_tables(self) -> dict[str, Array]:
        size, levels = self.scale.moves.shape[1] - 1, self.heterogeneity
        laws, tables = [self.frequency], {"start": running_shares(self.scale.first_year)}
        if isinstance(levels, DiscreteLevels):
            laws = [self.frequency.scaled(level) for level in levels.values]
            tables["levels"] = running_shares(levels.weights)
        elif isinstance(levels, GammaLevels):
            tables["levels"] = Gamma.parse({"mean": 1, "shape": levels.shape}).recipe
        return tables | {"edges": np.array([_edges(law, size) for law in laws])}
