"""The `portfolio` job."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.diagnostics import Diagnostic
from actsim.core.names import named
from actsim.core.rounding import listing
from actsim.core.spec import Amount, BadKey, Count, Level, Number, Spec, distinct
from actsim.files.catalogues.old_accounts import misreadings
from actsim.losses.book import Book
from actsim.losses.simulation.tables import law_tables as tables_of_losses
from actsim.losses.simulation.tables import slow_tables
from actsim.measures.exceedance import Rank
from actsim.measures.losses import Levels, LossTables
from actsim.model.job import Job
from actsim.reinsurance.diagnostics import amounts_like_multiples, odd_premiums, split_towers
from actsim.reinsurance.loadings import USUAL_LEVEL
from actsim.reinsurance.prices import Price
from actsim.reinsurance.programme import programme
from actsim.reinsurance.slips import Slip
from actsim.reinsurance.tables import law_tables as tables_of_treaties
from actsim.reinsurance.treaties import Treaty

USUAL_RETURN_PERIODS = [5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 250.0, 500.0, 1000.0]
ReturnPeriod = Annotated[Number, Field(gt=1, le=1e12)]
ReturnPeriods = Annotated[
    list[ReturnPeriod], Field(min_length=1, max_length=200), AfterValidator(distinct)
]
AnySlip = Annotated[Slip, BeforeValidator(named(Slip)), PlainSerializer(lambda slip: slip.plain())]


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
    slips: Annotated[list[AnySlip], Field(alias="treaty", max_length=100, default_factory=list)]
    tables: PortfolioTables = Field(default_factory=lambda: PortfolioTables.parse({}))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_money()
        _ = self.programme  # Building them finds what is wrong with the programme.
        self._check_detail()
        return self

    def _check_detail(self) -> None:
        for c, risk in enumerate(self.classes):
            if not risk.stated_detail:
                continue
            layers = [each for each in self.programme if each.is_per_claim and each.classes[c]]
            layer = min(layers, key=lambda treaty: treaty.attachment, default=None)
            if layer and layer.attachment < risk.stated_detail:
                raise BadKey(
                    f"class[{c}].detail_above",
                    f"is {risk.stated_detail:g}, and {layer.name!r} must see every claim above "
                    f'{layer.attachment:g}; lower it to that, or write "auto"',
                )

    @property
    def lowest_attachments(self) -> Floats:
        lowest = super().lowest_attachments
        for treaty in self.programme:
            if treaty.is_per_claim:
                np.minimum(lowest, treaty.attachment, out=lowest, where=treaty.classes)
        return lowest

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
        """Whether the job asks for costs and capital."""
        is_priced = any(slip.has_money for slip in self.slips)
        return self.has_premiums or is_priced or self.tables.capital_level is not None

    @property
    def capital_level(self) -> float:
        return self.tables.capital_level or USUAL_LEVEL

    @property
    def result_levels(self) -> list[float]:
        return sorted({*self.tables.levels, self.capital_level})

    @cached_property
    def prices(self) -> list[Price]:
        """The price of each treaty, in inuring order."""
        slips = self.slip_named
        return [slips[treaty.name].price(treaty) for treaty in self.programme]

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"treaty": [self._identity_of(slip) for slip in self.slips]}

    def _identity_of(self, slip: Slip) -> dict[str, Any]:
        """The keys of a treaty that decide the paths, with any premiums that its amounts follow.

        With sums insured those amounts need the risks, which a store's job does not hold. The
        premiums then stand for them.
        """
        keys = slip.identity()
        treaty = next(each for each in self.programme if each.name == slip.name)
        premiums = [risk.premium for risk in self.classes]
        has_risks = any(risk.has_sums_insured for risk in self.classes)
        for amount in ("retention", "limit"):
            if (ratio := keys.pop(f"{amount}_loss_ratio", None)) is not None:
                keys[amount] = [ratio, *premiums] if has_risks else getattr(treaty, amount)
        if has_risks and set(slip.keys_that_need_premium) & keys.keys():
            keys["premiums"] = premiums
        elif reshaped := list(filter(None, (treaty.reshaped_claim, treaty.reshaped_year))):
            keys["payouts"] = [list(payout.key) for payout in reshaped]
        return keys

    def adopt(self, laws: dict[str, Array], maker: Job) -> None:
        if self.lacks_data:
            super().adopt(laws, maker)
            for name in ("programme", "prices"):  # A surplus's premium needs the risks.
                self.__dict__.pop(name, None)

    def as_an_option(self) -> dict[str, object]:
        return {} if self.has_accounts else {"tables.capital_level": USUAL_LEVEL}

    @property
    def return_periods(self) -> list[float]:
        """The return periods of `exceedance`. A job with a catalogue has the usual ones unasked."""
        has_catalogue = any(risk.catalogue for risk in self.classes)
        return self.tables.return_periods or (USUAL_RETURN_PERIODS if has_catalogue else [])

    @property
    def slip_named(self) -> dict[str, Slip]:
        return {slip.name: slip for slip in self.slips}

    @cached_property
    def programme(self) -> list[Treaty]:
        """The treaties in inuring order."""
        return programme(self.slips, self.classes)

    def diagnostics(self) -> Iterator[Diagnostic]:
        slips = self.slip_named
        yield from super().diagnostics()
        yield from split_towers(slips, self.programme)
        yield from misreadings(self.plain(), self.sources)
        for treaty in self.programme:
            if treaty.type == "stop_loss":
                covered = compress(self.classes, treaty.classes)
                expected_loss = sum(risk.expected_loss for risk in covered)
                yield from amounts_like_multiples(slips[treaty.name], expected_loss)
        for price in self.prices:
            yield from price.loading.diagnostics(price.treaty.name)
        for risk in self.classes:
            yield from odd_premiums(risk)

    def law_tables(self) -> dict[str, Array]:
        """The tables of the losses, then the treaties'. A store digests their names and order."""
        return tables_of_losses(self) | tables_of_treaties(self.programme)

    def slow_tables(self) -> Mapping[Hashable, Callable[[], Array]]:
        return slow_tables(self)

    def tables_to_plan_by(self) -> dict[str, Array]:
        return tables_of_losses(self, with_bands=False) | tables_of_treaties(self.programme)
