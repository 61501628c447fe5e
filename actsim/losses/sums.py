"""The exact laws of sums over a year's claims, where the book's classes allow one."""

from collections.abc import Sequence

from actsim.analytic.aggregate import Aggregate
from actsim.analytic.compound import Compound
from actsim.analytic.tabulated import Tabulated
from actsim.analytic.uncertain import UncertainSum
from actsim.losses.book import Book
from actsim.losses.classes import Amounts, RiskClass

ByClass = dict[int, Amounts]  # a function h_c of each claim, for some classes c


class Sums:
    """The laws of S = sum h_c(X_i), over the classes that have an h_c. Each is found once."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._laws: dict[str, Aggregate | None] = {}

    def mean(self, taken: ByClass) -> float:
        """E S, which is known however the classes move together."""
        return sum((self.book.classes[c].expected(each) for c, each in taken.items()), 0.0)

    def law(self, taken: ByClass) -> Aggregate | None:
        key = repr([(c, amounts.key) for c, amounts in taken.items()])
        if key not in self._laws:
            compound = self._compound(taken, self.book.digest_of_losses + key)
            law = None
            if compound is not None:
                is_table = len(compound.classes) == 1 and self.book.classes[min(taken)].table_years
                law = Tabulated(compound) if is_table else Aggregate(compound)
            self._laws[key] = law
        return self._laws[key]

    def maximum(self, taken: ByClass) -> Compound | None:
        """A compound whose largest claim is the year's largest occurrence."""
        with_claims = {c: each for c, each in taken.items() if self.book.classes[c].has_claims}
        return self._compound(with_claims, name="", of_largest=True) if with_claims else None

    def obstacle(self, classes: Sequence[int]) -> str:
        """Why a sum over these classes has no law that can be calculated; or nothing."""
        book = self.book
        risks = [book.classes[c] for c in classes]
        groups = book.by_lead(classes)
        if len(groups.keys() & {book.leads[c] for c in book.joined}) > 1:
            return "a copula joins the classes"
        if any(risk.severity_cv for risk in risks):
            return "an uncertain severity ties a year's claims together"
        for c, risk in zip(classes, risks, strict=True):
            if reason := risk.obstacle_to_law(is_shared=len(groups[book.leads[c]]) > 1):
                return reason
        if any(risk.count.factor_shape for risk in risks) and (book.shock or len(risks) > 1):
            return "a negative binomial frequency is also uncertain"
        if book.shock and len({risk.has_claims for risk in risks}) > 1:
            return "the shock leaves the yearly amounts alone"
        return ""

    def _compound(self, taken: ByClass, name: str, *, of_largest: bool = False) -> Compound | None:
        book = self.book
        if self.obstacle(list(taken)):
            return None
        parts = []
        for group in book.by_lead(taken).values():
            amounts = [taken[c] for c in group]
            if (part := book.classes[group[0]].contracts(amounts, of_largest=of_largest)) is None:
                return None
            parts.append(part)
        first = book.classes[min(taken)]
        shock_shape = book.shock.shape if book.shock and first.has_claims else None
        return Compound(tuple(parts), first.count.factor_shape or shock_shape, name)


def law_alone(risk: RiskClass) -> Aggregate | UncertainSum | None:
    """The law of one class's yearly loss. Under an uncertain severity it gives only chances."""

    def given(factor: float) -> Compound:
        claim = risk.claim_times(factor)
        assert claim is not None
        return Compound((risk.count.compounded(claim),), risk.count.factor_shape)

    if risk.severity_cv:
        has_law = not risk.table_years and risk.claim is not None
        return UncertainSum(given, risk.severity_shape) if has_law else None
    if risk.obstacle_to_law(is_shared=False):
        return None
    if (contracts := risk.contracts([risk.gross_amounts], of_largest=False)) is None:
        return None
    compound = Compound((contracts,), risk.count.factor_shape)
    return Tabulated(compound) if risk.table_years else Aggregate(compound)
