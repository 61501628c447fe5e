"""Terms that set a treaty's premium and commissions. None of them changes a path."""

from dataclasses import replace
from typing import get_args

from actsim.core.rounding import figure, percent
from actsim.core.spec import Amount, BadKey
from actsim.reinsurance.commissions import CommissionTerms, ProfitTerms
from actsim.reinsurance.loadings import Loading
from actsim.reinsurance.prices import Price
from actsim.reinsurance.terms.base import Keys, Term
from actsim.reinsurance.treaties import TreatyType


class MoneyTerm(Term):
    types = get_args(TreatyType)
    is_money = True


class PremiumTerm(MoneyTerm):
    """A way to set the initial premium. A treaty can have only one."""

    def check(self, slip: Keys) -> None:
        if len(given := premium_keys(slip)) > 1:
            raise ValueError(
                f"the price is given twice, by {' and by '.join(given)}; keep one. "
                "A setting of null takes a key away"
            )


def premium_keys(slip: Keys) -> list[str]:
    """The keys by which a slip sets its premium."""
    return [key for key in slip if issubclass(Term.family.get(key, Term), PremiumTerm)]


class Premium(PremiumTerm):
    """The initial premium as an amount, for 100% of the treaty."""

    premium: Amount

    def priced(self, price: Price) -> Price:
        return price.stated(self.premium)

    def words(self, slip: Keys) -> str:
        return f"It is priced at a premium of {figure(self.premium)} for 100%."


class RateOnLine(PremiumTerm):
    """The initial premium as a share of the limit."""

    types = ("excess_of_loss", "stop_loss")
    rate_on_line: Amount

    def check(self, slip: Keys) -> None:
        super().check(slip)
        if not slip.keys() & {"limit", "limit_multiple", "limit_loss_ratio"}:
            raise BadKey("rate_on_line", "needs a limit to apply to; give one, or give the premium")

    def priced(self, price: Price) -> Price:
        return price.stated(self.rate_on_line * price.treaty.limit)

    def words(self, slip: Keys) -> str:
        return f"It is priced at {percent(self.rate_on_line)} of its limit."


class Rate(PremiumTerm):
    """The initial premium as a share of the gross premium of the classes covered."""

    rate: Amount

    def needs_premium(self, slip: Keys) -> bool:
        return True

    def priced(self, price: Price) -> Price:
        return price.stated(self.rate * price.treaty.gross_premium)

    def words(self, slip: Keys) -> str:
        return f"It is priced at {percent(self.rate)} of its classes' premium."


class LoadedPremium(PremiumTerm):
    """The premium that a principle gives, from the law of the treaty's own recovery."""

    loading: Loading

    def priced(self, price: Price) -> Price:
        return replace(price, premium=None, loading=self.loading)

    def words(self, slip: Keys) -> str:
        words = f"It is priced at {self.loading.words}."
        if any(slip.get("reinstatements", [])):
            words += " The initial and the reinstatement premiums pay that price together."
        return words


class CedingCommission(MoneyTerm):
    """A flat share of the premium, or a sliding scale of points (loss ratio, share)."""

    commission: CommissionTerms

    def needs_premium(self, slip: Keys) -> bool:
        return not premium_keys(slip)

    def priced(self, price: Price) -> Price:
        return replace(price, commission=price.commission.on_scale(self.commission))

    def words(self, slip: Keys) -> str:
        if not isinstance(self.commission, list):
            return f"The commission is {percent(self.commission)}." if self.commission else ""
        points = [
            f"{percent(share)} at a loss ratio of {percent(at)}" for at, share in self.commission
        ]
        return f"The commission slides from {' to '.join(points)}."


class ProfitShare(MoneyTerm):
    """A share of what the reinsurer has left after claims, commission and a margin."""

    profit_commission: ProfitTerms

    def needs_premium(self, slip: Keys) -> bool:
        return not premium_keys(slip)

    def priced(self, price: Price) -> Price:
        terms = self.profit_commission
        commission = replace(price.commission, profit_share=terms.share, margin=terms.margin)
        return replace(price, commission=commission)

    def words(self, slip: Keys) -> str:
        terms = self.profit_commission
        after = f", after a margin of {percent(terms.margin)}" if terms.margin else ""
        return f"The profit commission is {percent(terms.share)}{after}."
