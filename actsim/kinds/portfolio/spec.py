"""The `portfolio` job."""

import math
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.names import named
from actsim.core.rounding import listing
from actsim.core.spec import Amount, BadKey, Count, Level, Number, Spec, distinct
from actsim.errors import InputError
from actsim.kinds.portfolio import detail, layout
from actsim.kinds.portfolio.book import Book
from actsim.kinds.portfolio.catalogue_files import read_catalogues
from actsim.kinds.portfolio.classes_file import check_rows, classes_from
from actsim.kinds.portfolio.dependence import bands_of
from actsim.kinds.portfolio.matrix_file import read_matrix
from actsim.kinds.portfolio.ranks import Rank, vendor_weights
from actsim.kinds.portfolio.risks_file import read_profiles
from actsim.kinds.portfolio.sums import Sums
from actsim.laws.alias import alias_table
from actsim.laws.severity.continuous import Gamma
from actsim.model.job import Job
from actsim.model.loss_tables import Levels, LossTables
from actsim.reinsurance.doubts import amounts_like_multiples, premium_doubts, split_towers
from actsim.reinsurance.loadings import USUAL_LEVEL
from actsim.reinsurance.prices import Price
from actsim.reinsurance.programme import Subjects, is_chronological, programme
from actsim.reinsurance.slips import MONEY_KEYS, Slip
from actsim.reinsurance.treaties import Treaty

USUAL_RETURN_PERIODS = [5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 250.0, 500.0, 1000.0]
ReturnPeriod = Annotated[Number, Field(gt=1, le=1e12)]
ReturnPeriods = Annotated[
    list[ReturnPeriod], Field(min_length=1, max_length=200), AfterValidator(distinct)
]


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
    return_periods: ReturnPeriods | None = None
    rank: Rank | None = None  # of the loss at a return period


class PortfolioJob(Book):
    slips: Annotated[
        list[Annotated[Slip, BeforeValidator(named(Slip))]],
        Field(alias="treaty", max_length=100, default_factory=list),
    ]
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

    @classmethod
    def read_tables(
        cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]
    ) -> None:
        check_rows(document)
        read_catalogues(document, folder, sources)
        read_profiles(document, folder, sources)
        read_matrix(document, folder, sources)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_money()
        _ = self.programme  # Building them finds what is wrong with the programme.
        self._check_detail()
        return self

    def _check_detail(self) -> None:
        for c, risk in enumerate(self.classes):
            if risk.detail_above is None or risk.detail_above == "auto":
                continue
            layer = detail.lowest_layer(c, self.programme)
            if layer and layer.retention < risk.detail_above:
                raise BadKey(
                    f"class[{c}].detail_above",
                    f"is {risk.detail_above:g}, and {layer.name!r} must see every claim above "
                    f'{layer.retention:g}; lower it to that, or write "auto"',
                )

    @cached_property
    def detail_amounts(self) -> dict[int, float]:
        """For the classes whose small claims are drawn as a total."""
        amounts = {
            c: detail.amount_of(risk, detail.lowest_layer(c, self.programme))
            for c, risk in enumerate(self.classes)
            if risk.detail_above is not None
        }
        return {c: amount for c, amount in amounts.items() if amount is not None}

    def claims_above(self, c: int, amount: float) -> float:
        """Of those that are drawn singly."""
        if c in self.detail_amounts and amount < self.detail_amounts[c]:
            return super().claims_above(c, self.detail_amounts[c]) + 1
        return super().claims_above(c, amount)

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
        is_priced = any(treaty.given(*MONEY_KEYS) for treaty in self.slips)
        return self.has_premiums or is_priced or self.tables.capital_level is not None

    @property
    def capital_level(self) -> float:
        return self.tables.capital_level or USUAL_LEVEL

    @property
    def result_levels(self) -> list[float]:
        return sorted({*self.tables.levels, self.capital_level})

    @cached_property
    def prices(self) -> list[Price]:
        """The covers with their prices."""
        treaties = self.treaty_named
        return [Price.of(treaties[cover.name], cover) for cover in self.programme]

    def identity(self) -> dict[str, Any]:
        """Money changes no path, except where it sets a stop loss's amounts."""
        identity = super().identity()
        for risk in identity["class"]:
            risk.pop("premium", None)
            risk.pop("expenses", None)
        covers = {cover.name: cover for cover in self.programme}
        has_risks = any(risk.risks for risk in self.classes)
        for treaty in identity["treaty"]:
            for key in MONEY_KEYS:
                treaty.pop(key, None)
            if "reinstatements" in treaty:
                treaty["number of reinstatements"] = len(treaty.pop("reinstatements"))
            for term in ("retention", "limit"):
                if (ratio := treaty.pop(f"{term}_loss_ratio", None)) is None:
                    continue
                treaty[term] = getattr(covers[treaty["name"]], term)
                if has_risks:  # The amount needs the risks, which a store's job does not hold.
                    treaty[term] = [ratio, *(risk.premium for risk in self.classes)]
        return identity

    def adopt(self, laws: dict[str, Array], maker: Job) -> None:
        if self.lacks_data:
            super().adopt(laws, maker)
            for name in ("programme", "prices"):  # A surplus's premium needs the risks.
                self.__dict__.pop(name, None)

    def as_an_option(self) -> dict[str, object]:
        return {} if self.has_accounts else {"tables.capital_level": USUAL_LEVEL}

    @property
    def exceedance_levels(self) -> dict[float, float]:
        """By return period T: a hair below 1 - 1 / T, so that rounding cannot add a rank."""
        periods = self.tables.return_periods or []
        if not periods and any(risk.catalogue for risk in self.classes):
            periods = USUAL_RETURN_PERIODS
        return {period: (1 - 1 / period) * (1 - 2.0**-51) for period in periods}

    @property
    def levels_for_exceedance(self) -> list[float]:
        """All whose quantiles a run must find for the table `exceedance`."""
        levels = list(self.exceedance_levels.values())
        if self.tables.rank == "vendor":
            for period in self.exceedance_levels:
                levels += vendor_weights(period, self.independent_years)
        return levels

    @property
    def moves_together(self) -> bool:
        """Whether a copula or a catalogue ties any classes together."""
        return self.dependence is not None or len({*self.leads}) < len(self.classes)

    @property
    def treaty_named(self) -> dict[str, Slip]:
        return {treaty.name: treaty for treaty in self.slips}

    @cached_property
    def programme(self) -> list[Treaty]:
        """The treaties in inuring order."""
        # An expected loss may take an integral, and only a multiple needs it.
        expected_losses = [0.0] * len(self.classes)
        if any(t.retention_multiple is not None or t.limit_multiple for t in self.slips):
            expected_losses = [risk.expected_loss for risk in self.classes]
        premiums = [risk.written for risk in self.classes]
        has_claims = np.array([risk.total is None for risk in self.classes])
        return programme(
            self.slips, Subjects(self.class_names, expected_losses, premiums, has_claims)
        )

    def doubts(self) -> list[str]:
        treaties = self.treaty_named
        found = [*super().doubts(), *split_towers(treaties, self.programme)]
        for cover in self.programme:
            if cover.type == "stop_loss":
                covered = compress(self.classes, cover.classes)
                expected_loss = sum(risk.expected_loss for risk in covered)
                found += amounts_like_multiples(treaties[cover.name], expected_loss)
        for deal in self.prices:
            found += deal.loading.doubts(deal.treaty.name)
        for risk in self.classes:
            if risk.premium is not None:
                found += premium_doubts(risk.name, risk.premium, risk.expenses, risk.expected_loss)
        return found

    def law_tables(self) -> dict[str, Array]:
        """Their names and their order are part of a store's digest."""
        tables: dict[str, Array] = {}
        for c, risk in enumerate(self.classes):
            try:
                tables |= {f"{name} {c}": table for name, table in self._tables_of(c).items()}
            except InputError:
                raise
            except ValueError as error:
                key = "total" if risk.total else "severity"
                raise InputError(f"class[{c}]: in {risk.name!r}, {key}: {error}") from None
        if self.shock:
            tables["shock"] = Gamma.parse({"mean": 1, "shape": self.shock.shape}).recipe
        if any(self.has_varying_mean(c) for c in range(len(self.classes))):
            tables["means"] = np.array([risk.count_parameters for risk in self.classes])
        if self.dependence:
            tables |= self.dependence.law_tables(len(self.joined))
        for c in (*self.pooled, *self.anchors):
            tables[f"bands {c}"] = bands_of(Sums(self).gross_law(c))
        tables["treaties"] = terms_of(self.programme)
        return tables

    def _tables_of(self, c: int) -> dict[str, Array]:
        risk = self.classes[c]
        is_lead = self.leads[c] == c
        tables = {}
        if risk.has_count_law and is_lead:
            tables["counts"] = risk.count_rows
        if law := risk.severity or risk.total:
            tables["claims"] = law.recipe
        if c in self.detail_amounts:
            tables |= detail.law_tables(risk, self.detail_amounts[c])
        if risk.catalogue:
            tables["losses"] = risk.catalogue.array("losses")
        if risk.events and is_lead:
            tables["rates"] = risk.events.weights
            tables["choices"] = alias_table(risk.events.weights)
        if risk.years and is_lead:
            tables["starts"] = risk.years.array("starts")
        if risk.risks:
            tables |= risk.risks.law_tables()
        return tables | risk.factor_recipes()


def terms_of(covers: list[Treaty]) -> Floats:
    terms = np.empty((len(covers), layout.TERM_COLUMNS))
    for row, cover in zip(terms, covers, strict=True):
        row[layout.TYPE] = (
            layout.EVENT_LAYER if cover.is_per_event else layout.TYPE_CODES[cover.type]
        )
        row[layout.STAGE] = cover.stage
        row[layout.SHARE] = cover.share
        row[layout.RETENTION] = cover.retention
        row[layout.LIMIT] = cover.limit
        row[layout.YEARLY_DEDUCTIBLE] = cover.yearly_deductible
        row[layout.YEARLY_LIMIT] = cover.yearly_limit
        row[layout.CHRONOLOGICAL] = is_chronological(cover, covers)
    return terms
