"""The laws of sums over a year's claims, where the job's classes allow one to be calculated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xxhash

from actsim.analytic.aggregate import Aggregate
from actsim.analytic.compound import Compound, Contracts
from actsim.analytic.tabulated import Tabulated
from actsim.analytic.uncertain import UncertainSum
from actsim.core.arrays import Floats
from actsim.files.claims.year_index import YearIndex
from actsim.kinds.portfolio.book import Book
from actsim.kinds.portfolio.classes import ONE_CLAIM
from actsim.kinds.portfolio.exposure_rating import MOST_RISKS_IN_A_LAW, ByRisk
from actsim.laws.severity.listed import listed_law
from actsim.laws.severity.payout import ROUNDING, Payout
from actsim.reinsurance.treaties import Treaty


@dataclass(frozen=True, eq=False)
class Listed:
    """An amount for each occurrence of a catalogue with fixed losses. It stands for a `Payout`."""

    amounts: Floats

    def then(self, outer: Payout) -> "Listed":
        paid = outer(self.amounts)
        return Listed(np.where(paid > ROUNDING * self.amounts, paid, 0.0))

    def less(self, parts: Sequence["Listed"]) -> "Listed":
        left = self.amounts - sum(part.amounts for part in parts)
        return Listed(np.where(left > ROUNDING * self.amounts, left, 0.0))


Amounts = Payout | Listed | ByRisk  # what is taken of each claim of a class
ByClass = dict[int, Amounts]  # for some classes, by their position


def less(whole: Amounts, parts: Sequence[Amounts]) -> Amounts:
    """All are of one class, and so of one type."""
    return whole.less(parts)  # type: ignore[arg-type]


def _key(amounts: Amounts) -> object:
    if isinstance(amounts, Listed):
        return xxhash.xxh3_128_hexdigest(np.ascontiguousarray(amounts.amounts).data)
    return amounts.name if isinstance(amounts, ByRisk) else amounts.key


class Sums:
    """S = sum h_c(X_i), over the classes that have an h_c. Laws are kept for the next question."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._laws: dict[str, Aggregate | None] = {}

    def gross(self, c: int) -> Amounts:
        risk = self.book.classes[c]
        if risk.catalogue and not risk.catalogue.has_spread and not risk.severity_cv:
            return Listed(risk.catalogue.array("losses"))
        return ByRisk.whole(risk.risks) if risk.risks else Payout.whole()

    def taken_by(self, cover: Treaty, subject: ByClass) -> ByClass:
        """What a cover takes of each claim of its classes, where that is a function of the claim.

        The classes of a catalogue share an event layer's part in proportion to their losses.
        """
        covered = np.flatnonzero(cover.classes).tolist()
        taken: ByClass = {}
        for c in covered:
            hit = [c]
            if cover.is_per_event:
                hit = [other for other in self.book.sharing(c) if cover.classes[other]]
            if not all(other in subject for other in hit):
                continue
            own = subject[c]
            listed = [each.amounts for each in map(subject.get, hit) if isinstance(each, Listed)]
            if cover.type == "surplus":
                assert isinstance(own, ByRisk)
                taken[c] = own.ceded_to(cover)
            elif len(hit) == 1:
                taken[c] = own.then(cover.of_each_claim(Payout.whole()))
            elif isinstance(own, Listed) and len(listed) == len(hit):
                event = Listed(np.sum(listed, axis=0))
                part = own.amounts / np.where(event.amounts > 0, event.amounts, 1)
                taken[c] = Listed(part * event.then(cover.of_each_claim(Payout.whole())).amounts)
        return taken

    def mean(self, taken: ByClass) -> float:
        """Means add, however the classes move together."""
        total = 0.0
        for c, amounts in taken.items():
            risk = self.book.classes[c]
            if isinstance(amounts, Listed):
                assert risk.catalogue is not None
                total += float(np.sum(risk.catalogue.weights * amounts.amounts))
            elif isinstance(amounts, ByRisk):
                total += amounts.expected
            else:
                total += risk.expected(amounts)
        return total

    def law(self, taken: ByClass) -> Aggregate | None:
        key = repr([(c, _key(amounts)) for c, amounts in taken.items()])
        if key not in self._laws:
            compound = self._compound(taken, self.book.digest_of_losses + key)
            law = None
            if compound is not None:
                is_one_table = len(compound.classes) == 1 and self.book.classes[min(taken)].years
                law = Tabulated(compound) if is_one_table else Aggregate(compound)
            self._laws[key] = law
        return self._laws[key]

    def gross_law(self, c: int) -> Aggregate | UncertainSum | None:
        """Of one class alone. Under an uncertain severity it gives only chances."""
        risk = self.book.classes[c]
        if not risk.severity_cv or risk.years or (claim := risk.claim) is None:
            return self.law({c: self.gross(c)})
        law = risk.severity or risk.total
        shape = risk.frequency_cv**-2 if risk.needs_frequency_factor else None

        def given(factor: float) -> Compound:
            scaling = Payout.layer(0, share=factor)
            scaled = law.scaled_distribution(factor) if law else claim.paying(scaling)
            return Compound((risk.paying(scaled),), shape)

        return UncertainSum(given, risk.factor_shape)

    def maximum(self, taken: ByClass) -> Compound | None:
        """A compound whose largest claim is the year's largest occurrence."""
        with_claims = {c: each for c, each in taken.items() if not self.book.classes[c].total}
        return self._compound(with_claims, name="", largest=True) if with_claims else None

    def obstacle(self, classes: Sequence[int]) -> str:
        """Why a sum over these classes has no law that can be calculated; or nothing."""
        book = self.book
        risks = [book.classes[c] for c in classes]
        sources = {book.leads[c] for c in classes}
        if len(sources & {book.leads[c] for c in book.joined}) > 1:
            return "a copula joins the classes"
        if any(risk.severity_cv for risk in risks):
            return "an uncertain severity ties a year's claims together"
        if any(risk.years and risk.years.has_spread for risk in risks):
            return "the losses of a year table have a spread"
        with_spread = [
            c for c in classes if isinstance(self.gross(c), Payout) and book.classes[c].events
        ]
        if any(
            book.leads[other] == book.leads[c]
            for c in with_spread
            for other in classes
            if other != c
        ):
            return "events with a spread hit several classes"
        if any(book.classes[c].claim is None for c in with_spread):
            return "the events' beta laws are too many or too sharp"
        if any(risk.risks and risk.risks.count > MOST_RISKS_IN_A_LAW for risk in risks):
            return f"a profile has more than {MOST_RISKS_IN_A_LAW} rows"
        if any(risk.needs_frequency_factor for risk in risks) and (book.shock or len(risks) > 1):
            return "a negative binomial frequency is also uncertain"
        if book.shock and len({risk.total is None for risk in risks}) > 1:
            return "the shock leaves the yearly amounts alone"
        return ""

    def _compound(self, taken: ByClass, name: str, *, largest: bool = False) -> Compound | None:
        book = self.book
        if self.obstacle(list(taken)):
            return None
        if any(isinstance(each, ByRisk) and each.law is None for each in taken.values()):
            return None
        by_source: dict[int, list[int]] = {}
        for c in taken:
            by_source.setdefault(book.leads[c], []).append(c)
        classes = [self._contracts(members, taken, largest) for members in by_source.values()]
        first = book.classes[min(taken)]
        shape = book.shock.shape if book.shock and not first.total else None
        if first.needs_frequency_factor:
            shape = first.frequency_cv**-2
        return Compound(tuple(classes), shape, name)

    def _contracts(self, members: list[int], taken: ByClass, largest: bool) -> Contracts:
        """One class; or those of one catalogue, with each occurrence as one claim."""
        risk = self.book.classes[members[0]]
        amounts = taken[members[0]]
        if isinstance(amounts, Payout):
            assert risk.claim is not None
            return risk.paying(risk.claim.paying(amounts))
        if isinstance(amounts, ByRisk):
            assert amounts.law is not None
            return risk.paying(amounts.law)
        assert risk.catalogue is not None
        listed = [taken[c] for c in members]
        of_events = np.sum([each.amounts for each in listed if isinstance(each, Listed)], axis=0)
        if risk.events:
            return risk.paying(listed_law(of_events, risk.events.weights))
        index = YearIndex(risk.catalogue.array("starts"))
        starts = index.starts_of_years_with_losses
        of_years = (np.maximum if largest else np.add).reduceat(of_events, starts)
        years = np.append(np.ones(len(starts)), index.years - len(starts))
        return Contracts(ONE_CLAIM, listed_law(np.append(of_years, 0.0), years))
