"""The `portfolio` job."""

from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from actsim.analytic.compound import Contracts
from actsim.core.arrays import Array, Floats
from actsim.core.spec import Amount, BadKey, Level, Number, Spec
from actsim.errors import InputError
from actsim.insurance import slips
from actsim.insurance.treaties import Cover, Name, Treaty, follows_claims, named, programme
from actsim.kinds.portfolio import layout
from actsim.kinds.portfolio.classes_file import classes_from
from actsim.laws.frequency.base import AnyFrequency
from actsim.laws.frequency.panjer import LARGEST_MEAN, Panjer
from actsim.laws.severity.base import TERMS, AnySeverity
from actsim.laws.severity.continuous import Gamma
from actsim.laws.severity.distribution import Distribution
from actsim.model.job import Job
from actsim.model.loss_tables import Levels, LossTables
from actsim.streams.generators import Classic


class RiskClass(Spec):
    name: Name
    exposure: Annotated[Amount, Field(le=1e12)] = 1.0  # the number of contracts
    frequency: AnyFrequency  # of one contract
    severity: AnySeverity

    @model_validator(mode="before")
    @classmethod
    def _point_to_severity(cls, keys: Any) -> Any:
        for key in (key for key in TERMS if isinstance(keys, dict) and key in keys):
            raise BadKey(
                key, f"goes inside severity, as in severity = {{ law = ..., {key} = {keys[key]} }}"
            )
        return keys

    @property
    def expected_claims(self) -> float:
        return self.exposure * self.frequency.cumulants.mean

    @property
    def expected_loss(self) -> float:
        return self.expected_claims and self.expected_claims * self.severity.distribution.moment(1)

    def paying(self, claim: Distribution) -> Contracts:
        """The class as calculation takes it, with this law for each claim."""
        law, copies = self.frequency.for_class(self.exposure)
        return Contracts(law, claim, copies)

    @cached_property
    def counts(self) -> Floats:
        if self.expected_claims > LARGEST_MEAN:
            raise BadKey(
                "exposure",
                f"gives {self.expected_claims:.3g} claims a year, and the limit is {LARGEST_MEAN:,.0f}",
            )
        try:
            law, copies = self.frequency.for_class(self.exposure)
            return law.rows_for(copies) if copies else np.array([[1.0, 0, 1, 1, 0, 0]])
        except ValueError as error:
            raise BadKey("exposure", str(error)) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.counts
        return self


class Shock(Spec):
    """A factor of mean 1 and variance 1 / shape that multiplies every class's frequency in a year."""

    law: Literal["gamma"] = "gamma"
    shape: Annotated[Number, Field(ge=0.1, le=1e6)]


class PortfolioTables(LossTables):
    levels: Levels = [0.5, 0.9, 0.96, 0.99, 0.995, 0.999]
    allocation_level: Level = 0.99


class PortfolioJob(Job):
    classes: Annotated[
        list[Annotated[RiskClass, BeforeValidator(named(RiskClass))]],
        Field(alias="class", min_length=1, max_length=1000),
    ]
    treaties: Annotated[
        list[Annotated[Treaty, BeforeValidator(named(Treaty))]],
        Field(alias="treaty", max_length=100, default_factory=list),
    ]
    shock: Shock | None = None
    tables: PortfolioTables = Field(default_factory=lambda: PortfolioTables.parse({}))

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        if "classes" in document:
            if not isinstance(document.setdefault("class", []), list):
                raise InputError(
                    "class: write each class under [[class]], with two pairs of brackets"
                )
            document["class"] += classes_from(document.pop("classes"), folder, sources)

    @cached_property
    def covers(self) -> list[Cover]:
        multiples = any(t.retention_multiple is not None or t.limit_multiple for t in self.treaties)
        return programme(
            self.treaties, self.names, [c.expected_loss if multiples else 0.0 for c in self.classes]
        )

    @property
    def names(self) -> list[str]:
        return [risk.name for risk in self.classes]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.stream.source, Classic):
            raise BadKey(
                "stream.generator",
                "a portfolio gives each class its own far-apart stretch of the stream, "
                'which only "pcg64dxsm" is long enough for',
            )
        for i, risk in enumerate(self.classes):
            if self.names.index(risk.name) < i:
                raise BadKey(f"class[{i}]", f"another class is named {risk.name!r}")
            law = risk.frequency
            if self.shock and not (
                isinstance(law, Panjer) and law.at_zero is None and law.parent[1] >= 0
            ):
                raise BadKey(
                    "shock",
                    f"cannot scale the frequency of {risk.name!r}; use poisson or negative_binomial",
                )
        _ = self.covers
        return self

    @property
    def treaty_named(self) -> dict[str, Treaty]:
        return {treaty.name: treaty for treaty in self.treaties}

    def doubts(self) -> list[str]:
        found = [*super().doubts(), *slips.split_towers(self.treaty_named, self.covers)]
        for cover in self.covers:
            if cover.type == "stop_loss":
                expected = sum(risk.expected_loss for risk in compress(self.classes, cover.classes))
                found += slips.amounts_like_multiples(self.treaty_named[cover.name], expected)
        return found

    def law_tables(self) -> dict[str, Array]:
        tables: dict[str, Array] = {}
        for i, risk in enumerate(self.classes):
            try:
                tables |= {f"counts {i}": risk.counts, f"claims {i}": risk.severity.recipe}
            except ValueError as error:
                raise InputError(f"class[{i}]: in {risk.name!r}, severity: {error}") from None
        if self.shock:
            parents = []
            for risk in self.classes:
                law, copies = risk.frequency.for_class(risk.exposure)
                assert isinstance(law, Panjer)
                parents.append((risk.expected_claims, law.parent[1] / (copies or 1)))
            tables |= {
                "shock": Gamma.parse({"mean": 1, "shape": self.shock.shape}).recipe,
                "means": np.array(parents),
            }
        rows = [
            (
                layout.TYPES.index(c.type),
                c.stage,
                c.share,
                c.retention,
                c.limit,
                *c.yearly_terms,
                follows_claims(self.covers, c),
            )
            for c in self.covers
        ]
        return tables | {"treaties": np.array(rows, float).reshape(-1, layout.CHRONOLOGICAL + 1)}
