"""The `portfolio` job."""

import hashlib
import math
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from actsim.analytic.compound import Contracts
from actsim.core.arrays import Array, Floats
from actsim.core.names import Name, named
from actsim.core.rounding import listing
from actsim.core.spec import Amount, BadKey, Count, Level, Number, Spec
from actsim.errors import InputError
from actsim.insurance.covers import Cover
from actsim.insurance.deals import Deal
from actsim.insurance.doubts import amounts_like_multiples, premium_doubts, split_towers
from actsim.insurance.loadings import USUAL_LEVEL
from actsim.insurance.programme import Book, is_chronological, programme
from actsim.insurance.treaties import MONEY_KEYS, Treaty
from actsim.kinds.portfolio import layout
from actsim.kinds.portfolio.classes_file import classes_from
from actsim.laws.frequency.base import AnyFrequency
from actsim.laws.frequency.panjer import LARGEST_MEAN, Panjer
from actsim.laws.frequency.rows import rows_of
from actsim.laws.severity.base import TERMS, AnySeverity
from actsim.laws.severity.continuous import Gamma
from actsim.laws.severity.distribution import Distribution
from actsim.model.job import Job
from actsim.model.loss_tables import Levels, LossTables
from actsim.streams.generators import Classic
from actsim.streams.roles import MOST_CLASSES


class RiskClass(Spec):
    """One `[[class]]`: a yearly loss X_1 + ... + X_N, where N counts all its contracts' claims."""

    name: Name
    exposure: Annotated[Amount, Field(le=1e12)] = 1.0  # the number of contracts
    frequency: AnyFrequency  # of one contract
    severity: AnySeverity
    premium: Amount | None = None  # for the whole class's year
    expenses: Amount | None = None

    @model_validator(mode="before")
    @classmethod
    def _point_to_severity(cls, keys: object) -> object:
        if isinstance(keys, dict):
            for term in TERMS:
                if term in keys:
                    example = f"severity = {{ law = ..., {term} = {keys[term]} }}"
                    raise BadKey(term, f"goes inside severity, as in {example}")
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.count_rows  # Building them finds what is wrong with the exposure.
        return self

    @property
    def expected_claims(self) -> float:
        return self.exposure * self.frequency.cumulants.mean

    @property
    def expected_loss(self) -> float:
        """E[N] E[X]; and 0 if there are no claims, even where E[X] is infinite."""
        if not self.expected_claims:
            return 0.0
        return self.expected_claims * self.severity.distribution.moment(1)

    def paying(self, claim: Distribution) -> Contracts:
        """The class as calculation takes it, with this law for each claim."""
        law, copies = self.frequency.for_class(self.exposure)
        return Contracts(law, claim, copies)

    @cached_property
    def count_rows(self) -> Floats:
        """The table from which N is drawn when there is no shock."""
        if self.expected_claims > LARGEST_MEAN:
            raise BadKey(
                "exposure",
                f"gives {self.expected_claims:.3g} claims a year, "
                f"and the limit is {LARGEST_MEAN:,.0f}",
            )
        try:
            law, copies = self.frequency.for_class(self.exposure)
            if not copies:
                return rows_of(np.zeros(1), np.ones(1))  # No claims, for certain.
            return law.rows_for(copies)
        except ValueError as error:
            raise BadKey("exposure", str(error)) from None

    @property
    def can_be_shocked(self) -> bool:
        """Whether N is Poisson or negative binomial, and so has a law for any mean."""
        law = self.frequency
        if not isinstance(law, Panjer) or law.at_zero is not None:
            return False
        _, dispersion = law.parent
        return dispersion >= 0

    @property
    def count_parameters(self) -> tuple[float, float]:
        """The mean m and dispersion d of N, whose variance is m + d m^2. A shock multiplies m.

        A sum of k independent counts has 1 / k of the dispersion of each.
        """
        law, copies = self.frequency.for_class(self.exposure)
        assert isinstance(law, Panjer)
        _, dispersion = law.parent
        return self.expected_claims, dispersion / (copies or 1)


class Shock(Spec):
    """A factor of mean 1 and variance 1 / shape on every class's frequency in a year."""

    law: Literal["gamma"] = "gamma"
    shape: Annotated[Number, Field(ge=0.1, le=1e6)]


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


class RuinTable(Spec):
    """A surplus that starts at `capital`, and takes the net result of so many years in turn."""

    capital: Amount
    years: Annotated[Count, Field(le=1000)]
    interest: Annotated[Number, Field(ge=-0.5, le=100)] = 0.0
    chance: Annotated[Levels, BeforeValidator(_as_list)] = [0.005]  # whose capital is wanted


class PortfolioTables(LossTables):
    levels: Levels = [0.5, 0.9, 0.96, 0.99, 0.995, 0.999]
    allocation_level: Level = 0.99
    capital_level: Level | None = None
    ruin: RuinTable | None = None


class PortfolioJob(Job):
    classes: Annotated[
        list[Annotated[RiskClass, BeforeValidator(named(RiskClass))]],
        Field(alias="class", min_length=1, max_length=MOST_CLASSES),
    ]
    treaties: Annotated[
        list[Annotated[Treaty, BeforeValidator(named(Treaty))]],
        Field(alias="treaty", max_length=100, default_factory=list),
    ]
    shock: Shock | None = None
    tables: PortfolioTables = Field(default_factory=lambda: PortfolioTables.parse({}))

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        """Put the classes of the table that `classes` names after those under `[[class]]`."""
        if "classes" not in document:
            return
        document.setdefault("class", [])
        if not isinstance(document["class"], list):
            raise InputError("class: write each class under [[class]], with two pairs of brackets")
        document["class"] += classes_from(document.pop("classes"), folder, sources)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.stream.source, Classic):
            raise BadKey(
                "stream.generator",
                "a portfolio gives each class its own far-apart stretch of the stream, "
                'which only "pcg64dxsm" is long enough for',
            )
        names = self.class_names
        for c, risk in enumerate(self.classes):
            if risk.name in names[:c]:
                raise BadKey(f"class[{c}]", f"another class is named {risk.name!r}")
            if self.shock and not risk.can_be_shocked:
                raise BadKey(
                    "shock",
                    f"cannot scale the frequency of {risk.name!r}; "
                    "use poisson or negative_binomial",
                )
        self._check_money()
        _ = self.covers  # Building them finds what is wrong with the programme.
        return self

    def _check_money(self) -> None:
        without = [repr(risk.name) for risk in self.classes if risk.premium is None]
        if without and len(without) < len(self.classes):
            raise BadKey(
                "class",
                f"some classes have a premium, but not {listing(without)}; a result needs all, "
                "so give each its premium, be it 0",
            )
        if without and any(risk.expenses is not None for risk in self.classes):
            raise BadKey("class", "expenses make no result alone; give each class its premium too")
        if without and self.tables.ruin:
            raise BadKey("tables.ruin", "needs a yearly income; give each class its premium")

    @property
    def has_premiums(self) -> bool:
        return self.classes[0].premium is not None

    @property
    def income(self) -> float:
        """The classes' premiums less their expenses."""
        return math.fsum((risk.premium or 0) - (risk.expenses or 0) for risk in self.classes)

    @property
    def has_accounts(self) -> bool:
        """Whether it asks for costs and capital, which take passes of their own."""
        is_priced = any(treaty.given(*MONEY_KEYS) for treaty in self.treaties)
        return self.has_premiums or is_priced or self.tables.capital_level is not None

    @property
    def capital_level(self) -> float:
        return self.tables.capital_level or USUAL_LEVEL

    @property
    def result_levels(self) -> list[float]:
        return sorted({*self.tables.levels, self.capital_level})

    @cached_property
    def deals(self) -> list[Deal]:
        """The covers with their prices."""
        treaties = self.treaty_named
        return [Deal.of(treaties[cover.name], cover) for cover in self.covers]

    @cached_property
    def digest_of_losses(self) -> str:
        """The same for jobs whose gross losses have the same law."""
        keys = self.model_dump_json(include={"classes", "shock"}, exclude_none=True)
        return hashlib.sha256(keys.encode()).hexdigest()

    def identity(self) -> dict[str, Any]:
        """Money changes no path, except where it sets a stop loss's amounts."""
        identity = super().identity()
        for risk in identity["class"]:
            risk.pop("premium", None)
            risk.pop("expenses", None)
        covers = {cover.name: cover for cover in self.covers}
        for treaty in identity["treaty"]:
            for key in MONEY_KEYS:
                treaty.pop(key, None)
            if "reinstatements" in treaty:
                treaty["number of reinstatements"] = len(treaty.pop("reinstatements"))
            for term in ("retention", "limit"):
                if treaty.pop(f"{term}_loss_ratio", None) is not None:
                    treaty[term] = getattr(covers[treaty["name"]], term)
        return identity

    def as_an_option(self) -> dict[str, object]:
        return {} if self.has_accounts else {"tables.capital_level": USUAL_LEVEL}

    @property
    def class_names(self) -> list[str]:
        return [risk.name for risk in self.classes]

    @property
    def treaty_named(self) -> dict[str, Treaty]:
        return {treaty.name: treaty for treaty in self.treaties}

    @cached_property
    def covers(self) -> list[Cover]:
        """The treaties in inuring order."""
        # An expected loss may take an integral, and only a multiple needs it.
        expected_losses = [0.0] * len(self.classes)
        if any(t.retention_multiple is not None or t.limit_multiple for t in self.treaties):
            expected_losses = [risk.expected_loss for risk in self.classes]
        premiums = np.array([risk.premium for risk in self.classes], float)  # None becomes NaN.
        return programme(self.treaties, Book(self.class_names, expected_losses, premiums))

    def doubts(self) -> list[str]:
        treaties = self.treaty_named
        found = [*super().doubts(), *split_towers(treaties, self.covers)]
        for cover in self.covers:
            if cover.type == "stop_loss":
                covered = compress(self.classes, cover.classes)
                expected_loss = sum(risk.expected_loss for risk in covered)
                found += amounts_like_multiples(treaties[cover.name], expected_loss)
        for deal in self.deals:
            found += deal.loading.doubts(deal.cover.name)
        for risk in self.classes:
            if risk.premium is not None:
                found += premium_doubts(risk.name, risk.premium, risk.expenses, risk.expected_loss)
        return found

    def law_tables(self) -> dict[str, Array]:
        """Their names and their order are part of a store's digest."""
        tables: dict[str, Array] = {}
        for c, risk in enumerate(self.classes):
            try:
                tables[f"counts {c}"] = risk.count_rows
                tables[f"claims {c}"] = risk.severity.recipe
            except ValueError as error:
                raise InputError(f"class[{c}]: in {risk.name!r}, severity: {error}") from None
        if self.shock:
            tables["shock"] = Gamma.parse({"mean": 1, "shape": self.shock.shape}).recipe
            tables["means"] = np.array([risk.count_parameters for risk in self.classes])
        tables["treaties"] = _terms_of(self.covers)
        return tables


def _terms_of(covers: list[Cover]) -> Floats:
    terms = np.empty((len(covers), layout.TERM_COLUMNS))
    for row, cover in zip(terms, covers, strict=True):
        row[layout.TYPE] = layout.TYPE_CODES[cover.type]
        row[layout.STAGE] = cover.stage
        row[layout.SHARE] = cover.share
        row[layout.RETENTION] = cover.retention
        row[layout.LIMIT] = cover.limit
        row[layout.YEARLY_DEDUCTIBLE] = cover.yearly_deductible
        row[layout.YEARLY_LIMIT] = cover.yearly_limit
        row[layout.CHRONOLOGICAL] = is_chronological(cover, covers)
    return terms
