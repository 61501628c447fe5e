"""What claims and totals have in common: amounts of a law that the job states."""

import math

from actsim.laws.severity import layout
from actsim.laws.severity.base import Severity
from actsim.laws.severity.distribution import Distribution
from actsim.laws.severity.payout import Payout
from actsim.losses.classes import LawTables, RiskClass


class StatedSource(RiskClass):
    @property
    def law(self) -> Severity:
        return getattr(self, self.key)

    @property
    def is_inverted(self) -> bool:
        """Whether each amount is the quantile of a uniform."""
        return self.law.method == layout.INVERSION

    @property
    def obstacle_to_severity_cv(self) -> str:
        return "" if self.is_inverted else "goes only with normal_method inversion"

    @property
    def claim(self) -> Distribution:
        return self.law.distribution

    @property
    def tail_index(self) -> float:
        return math.inf if self.law.limit else super().tail_index

    def claim_times(self, factor: float) -> Distribution:
        return self.claim if factor == 1 else self.law.scaled_distribution(factor)

    def _is_linear_in_factor(self, payout: Payout) -> bool:
        has_terms = any((self.law.deductible, self.law.franchise, self.law.limit))
        return super()._is_linear_in_factor(payout) and not has_terms

    def loss_tables(self) -> LawTables:
        return {"claims": self.law.sampler_table}
