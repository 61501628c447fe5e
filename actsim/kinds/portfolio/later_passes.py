"""The passes that follow a portfolio's first. Several chains of them go side by side."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from actsim.kinds.portfolio import passes
from actsim.kinds.portfolio.exceedance import Occurrences
from actsim.kinds.portfolio.money.errors import ErrorPass, ErrorSummary, Linearised
from actsim.kinds.portfolio.money.passes import CostPass, Findings
from actsim.kinds.portfolio.passes import MomentsSummary, PassSummary
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.togetherness import Togetherness
from actsim.model.base import Reduction


@dataclass
class Passes:
    """All that has been gathered so far."""

    job: PortfolioJob
    first: MomentsSummary
    later: list[dict[str, Any]]

    def of(self, chain: str) -> list[Any]:
        return [summary[chain] for summary in self.later if chain in summary]

    @property
    def losses(self) -> list[PassSummary]:
        return [self.first, *self.of("losses")]

    @cached_property
    def accounts(self) -> Findings:
        return Findings(self.job, self.first, self.of("accounts"))

    @cached_property
    def occurrences(self) -> Occurrences:
        return Occurrences(self.job, self.of("occurrences"))

    @cached_property
    def togetherness(self) -> Togetherness:
        return Togetherness(self.job, self.first, self.of("togetherness"))

    def following(self) -> dict[str, Reduction[Any]]:
        """The next pass of each chain that has one."""
        following: dict[str, Reduction[Any] | None] = {
            "losses": passes.next_pass(self.job, self.losses),
            "accounts": self._next_over_accounts(),
            "occurrences": self.occurrences.next_pass(),
            "togetherness": self.togetherness.next_pass(),
        }
        return {chain: reduction for chain, reduction in following.items() if reduction}

    def _next_over_accounts(self) -> Reduction[Any] | None:
        found = self.accounts
        if not self.job.has_accounts:
            return None
        if not found.summaries:
            return CostPass(found.accounts, found.ruin)
        if not found.has_every_quantile:
            return found.edge_pass()
        if not isinstance(found.summaries[-1], ErrorSummary):
            return ErrorPass(Linearised.of(found))
        return None
