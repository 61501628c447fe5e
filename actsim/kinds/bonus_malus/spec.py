"""The `bonus-malus` job."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.spec import Amount, BadKey, Count, Level, Number, Positive, Spec, distinct
from actsim.kinds.bonus_malus.scale import Scale
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, PolicyFrequency
from actsim.laws.frequency.rows import is_narrow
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
    """A few kinds of risk, each with its level and its weight among the policyholders."""

    law: str = "discrete"
    values: Annotated[list[Amount], Field(min_length=1, max_length=1000)]
    weights: list[Amount]

    def check(self) -> None:
        shares(self.weights, len(self.values))


AnyHeterogeneity = Annotated[SerializeAsAny[Heterogeneity], BeforeValidator(Heterogeneity.choose)]
Means = Annotated[list[Positive], Field(min_length=1, max_length=500), AfterValidator(distinct)]
Distances = Annotated[list[Level], Field(min_length=1, max_length=50), AfterValidator(distinct)]


class ScaleTables(Spec):
    # The rows of the `efficiency` table, and those of `settling`.
    frequencies: Means = [
        0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175,
        0.2, 0.225, 0.25, 0.3, 0.35, 0.4, 0.5, 0.75, 1.0,
    ]  # fmt: skip
    total_variation: Distances = [0.01, 0.05, 0.1]


class BonusMalusJob(Job):
    """A path is one policyholder's class in each year. Given the risk level, years are alike."""

    years: Annotated[Count, Field(le=MOST_YEARS)]
    scale: Scale
    frequency: PolicyFrequency  # at risk level 1
    heterogeneity: AnyHeterogeneity | None = None
    tables: ScaleTables = Field(default_factory=lambda: ScaleTables.parse({}))

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        frequency = document.get("frequency")
        if isinstance(frequency, dict) and "from" in frequency and "heterogeneity" not in document:
            note = (
                "All policyholders are alike. "
                "For the saved law's good and bad risks, take [heterogeneity] from it."
            )
            file = str(frequency["from"])
            sources.append({"key": "heterogeneity", "file": file, "item": "note", "text": note})

    @property
    def draws(self) -> int:
        """For one path: one a year, after any for the risk level and for the first class."""
        draws = self.years
        if self.heterogeneity is not None:
            draws += 1
        if self.scale.start is not None:
            draws += 1
        return draws

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_period(self.draws)
        if self.heterogeneity:
            self._check_scalable(self.heterogeneity)
        return self

    def _check_scalable(self, levels: Heterogeneity) -> None:
        highest = max(levels.values) if isinstance(levels, DiscreteLevels) else 1.0
        try:
            self.frequency.scaled(highest)
        except ValueError as error:
            raise BadKey("heterogeneity", str(error)) from None
        if isinstance(levels, GammaLevels):
            _mean, dispersion = self.scalable.parent
            if dispersion < 0:
                raise BadKey(
                    "heterogeneity",
                    "a gamma level would take a binomial p above 1; use a poisson law",
                )

    @property
    def scalable(self) -> Panjer:
        """The frequency of a job with heterogeneity, which is known to be of Panjer's class."""
        assert isinstance(self.frequency, Panjer)
        return self.frequency

    def law_tables(self) -> dict[str, Array]:
        """The laws of the first class (`start`), the risk level and the claims (`edges`)."""
        levels = self.heterogeneity
        tables = {"start": _cumulative_shares(self.scale.first_year)}
        laws = [self.frequency]
        if isinstance(levels, DiscreteLevels):
            laws = [self.frequency.scaled(level) for level in levels.values]
            tables["levels"] = _cumulative_shares(levels.weights)
        elif isinstance(levels, GammaLevels):
            tables["levels"] = Gamma.parse({"mean": 1, "shape": levels.shape}).recipe
        most_claims = self.scale.moves.shape[1] - 1  # that the scale tells apart
        tables["edges"] = np.array([_edges(law, most_claims) for law in laws])
        return tables


def _edges(law: Frequency, size: int) -> Floats:
    """F(0), ..., F(size - 1); from the sampler's own rows, where each holds a single count."""
    if not is_narrow(law.rows):
        return np.cumsum(law.masses(size))
    rows_up_to = np.searchsorted(law.rows[:, FIRST], np.arange(size), "right")
    return np.append(0, law.rows[:, EDGE])[rows_up_to]


def _cumulative_shares(weights: list[float] | Floats) -> Floats:
    running = np.cumsum(weights)
    return running / running[-1]
