"""A class whose claims hit the risks of a profile. `profile.py` has their law."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from actsim.analytic.compound import Contracts
from actsim.core.arrays import Floats
from actsim.core.rounding import counted
from actsim.laws.severity.distribution import Distribution
from actsim.losses.classes import LawTables, Written
from actsim.losses.draws import CountedYears
from actsim.losses.sources.risks.exposure_rating import MOST_RISKS_IN_A_LAW, ByRisk
from actsim.losses.sources.risks.layout import SUM_INSURED
from actsim.losses.sources.risks.profile import ARRAYS, Profile
from actsim.losses.sources.risks.reading import read_profiles
from actsim.losses.sources.stored import TableSource
from actsim.model.words import Section
from actsim.streams.roles import PORTFOLIO as ROLES


class RiskProfile(TableSource):
    key = "risks"
    has_sums_insured = True
    stored_arrays = ARRAYS

    risks: Profile

    @classmethod
    def read_files(cls, job: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        read_profiles(job, folder, sources)

    @classmethod
    def table_words(cls, table: Section) -> str:
        return f"a risk profile of {counted(table['count'], 'row')}"

    @property
    def obstacle_to_severity_cv(self) -> str:
        return (
            "would take losses past their sums insured; "
            "give the uncertainty of the loss ratio as frequency_cv"
        )

    @property
    def claim(self) -> Distribution | None:
        return self.gross_amounts.law

    def claims_above(self, amount: float) -> float:
        return self.risks.claims_above(amount)

    @property
    def written(self) -> Written:
        """The premium by risk; or, with the rows still in a store, one risk too small to cede."""
        premium = super().written.premiums
        if self.lacks_data:
            return Written(premium, sums_insured=np.array([1e-300]))
        shares = self.risks.array("premiums") / self.risks.premium
        return Written(premium * shares, self.risks.array("risks")[:, SUM_INSURED])

    @property
    def gross_amounts(self) -> ByRisk:
        return ByRisk.whole(self.risks)

    def expected(self, amounts: ByRisk) -> float:
        return amounts.expected

    def obstacle_to_law(self, *, is_shared: bool) -> str:
        is_long = self.risks.count > MOST_RISKS_IN_A_LAW
        return f"a profile has more than {MOST_RISKS_IN_A_LAW} rows" if is_long else ""

    def contracts(self, amounts: Sequence[ByRisk], *, of_largest: bool) -> Contracts | None:
        law = amounts[0].law
        return self.count.compounded(law) if law else None

    def by_sum_insured(
        self, amounts: ByRisk, share: Callable[[Floats], Floats], key: object
    ) -> ByRisk:
        return amounts.by_sum_insured(share, key)

    def loss_tables(self) -> LawTables:
        return self.risks.law_tables()

    def incur(self, own: CountedYears) -> None:
        from actsim.losses.sources.risks.kernel import risk_claims

        choices, risks, constants = (own.tables[name] for name in ("choices", "risks", "constants"))
        of_risks = own.claim_draws(ROLES.occurrences)
        of_sizes = own.claim_draws(ROLES.claims)
        for piece in own.pieces():
            sums_insured = of_risks.take(piece.size)
            claims = of_sizes.take(piece.size)
            risk_claims(choices, risks, constants, sums_insured, claims)
            own.add_claims(piece, claims, sums_insured)
