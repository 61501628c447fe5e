"""A class of contracts that each have a number of claims, with sizes of one law."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator

from actsim.core.arrays import Integers
from actsim.core.rounding import figure
from actsim.core.spec import BadKey
from actsim.laws.frequency.base import AnyFrequency, Frequency
from actsim.laws.severity.base import AnySeverity
from actsim.losses.classes import LawTables
from actsim.losses.draws import ClassYears, CountedYears
from actsim.losses.sources.claims import detail
from actsim.losses.sources.stated import StatedSource
from actsim.model.words import Section, law_words


def _amount_or_auto(value: object) -> object:
    is_amount = type(value) in (int, float) and 0 <= value < math.inf  # type: ignore[operator]
    if not (is_amount or value in ("auto", None)):
        raise ValueError('must be an amount, or "auto"')
    return value


class Claims(StatedSource):
    key = "severity"
    has_exposure = True

    frequency: AnyFrequency  # of one contract
    severity: AnySeverity
    detail_above: Annotated[Literal["auto"] | float | None, BeforeValidator(_amount_or_auto)] = None

    def check(self) -> None:
        if self.detail_above is not None and self._obstacle_to_detail:
            raise BadKey("detail_above", f"{self._obstacle_to_detail}; remove it")

    @classmethod
    def words(cls, section: Section) -> str:
        exposure = section.get("exposure", 1)
        whose = "The" if exposure == 1 else f"For each of {figure(exposure)} contracts, the"
        return (
            f"{whose} number of claims in a year is {law_words(section['frequency'])}. "
            f"Each claim is {law_words(section['severity'])}."
        )

    @property
    def contract_frequency(self) -> Frequency:
        return self.frequency

    def claims_above(self, amount: float) -> float:
        lowered = amount / (1 + self.severity_cv)
        return self.expected_claims * self.claim.chance_above(lowered)

    @property
    def has_plain_claims(self) -> bool:
        return True

    @property
    def sequential_method(self) -> str | None:
        return None if self.is_inverted else str(self.severity.method)

    def incur(self, own: CountedYears) -> None:
        """Draw what the kernel of plain claims leaves: the small ones under `detail_above`."""
        detail.incur_small_claims(own)

    @property
    def _obstacle_to_detail(self) -> str:
        if self.severity_cv:
            return "cannot go with severity_cv, which would move claims across the amount"
        return "" if self.is_inverted else "goes only with normal_method inversion"

    @property
    def stated_detail(self) -> float:
        return 0.0 if self.detail_above == "auto" else self.detail_above or 0.0

    def detail_amount(self, floor: float) -> float | None:
        if self.detail_above is None:
            return None
        return detail.amount_of(self, floor if self.detail_above == "auto" else self.detail_above)

    def spared_by_detail(self, floor: float) -> float:
        is_open = self.detail_above is None and not self._obstacle_to_detail
        return detail.claims_spared(self, floor) if is_open else 0.0

    def detail_tables(self, amount: float) -> LawTables:
        return detail.law_tables(self, amount)

    def draw_large_counts(self, own: ClassYears, counts: Integers, out: Integers) -> None:
        detail.draw_large_counts(own, counts, out)
