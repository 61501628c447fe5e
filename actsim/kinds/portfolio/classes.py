"""One class of a portfolio: its source of loss, and its money."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from actsim.analytic.compound import Contracts
from actsim.analytic.quadrature import gamma_nodes
from actsim.core.arrays import Array, Floats
from actsim.core.names import Name
from actsim.core.spec import Amount, BadKey, Spec
from actsim.kinds.portfolio.catalogues import Catalogue
from actsim.kinds.portfolio.exposure_rating import ByRisk
from actsim.kinds.portfolio.layout import SUM_INSURED
from actsim.kinds.portfolio.risks import Profile
from actsim.kinds.portfolio.stored import StoredTable
from actsim.laws.frequency.base import AnyFrequency, Frequency, TabulatedFrequency
from actsim.laws.frequency.panjer import LARGEST_MEAN, NegativeBinomial, Panjer, Poisson
from actsim.laws.frequency.rows import NO_CLAIMS
from actsim.laws.severity.base import TERMS, AnySeverity
from actsim.laws.severity.continuous import Gamma
from actsim.laws.severity.distribution import Distribution
from actsim.laws.severity.layout import INVERSION
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.premiums import Written

SOURCES = ("severity", "total", "events", "years", "risks")
ONE_CLAIM = TabulatedFrequency.parse({"weights": [0, 1]})
LEAST_CV = 1e-4  # A smaller one is no uncertainty.
LARGEST_CV = 3


def _checked_cv(key: str, value: float | None) -> float:
    if value and value > LARGEST_CV:
        raise BadKey(key, f"is at most {LARGEST_CV}; for {value:g}% write {value / 100:g}")
    return value if value and value >= LEAST_CV else 0.0


def _amount_or_auto(value: object) -> object:
    is_amount = type(value) in (int, float) and 0 <= value < math.inf  # type: ignore[operator]
    if not (is_amount or value in ("auto", None)):
        raise ValueError('must be an amount, or "auto"')
    return value


class Uncertainty(Spec):
    """Factors of mean 1 that are drawn once for the class's year (Heckman and Meyers, 1983).

    A gamma one of variance c multiplies the frequency, and an inverse gamma one of variance b each
    ground-up claim. With m claims X: Var S = m E X^2 (1 + b) + (m E X)^2 (b + c + b c).
    """

    frequency_cv: Amount | None = None  # the root of c
    severity_cv: Amount | None = None  # the root of b

    @model_validator(mode="after")
    def _check(self) -> Self:
        _checked_cv("frequency_cv", self.frequency_cv)
        _checked_cv("severity_cv", self.severity_cv)
        return self


class RiskClass(Spec):
    """One `[[class]]`. Its yearly loss is X_1 + ... + X_N, where N counts all its claims."""

    name: Name
    exposure: Annotated[Amount, Field(le=1e12)] = 1.0  # the number of contracts
    frequency: AnyFrequency | None = None  # of one contract
    severity: AnySeverity | None = None
    total: AnySeverity | None = None  # a yearly amount, with no claims
    events: Catalogue | None = None
    years: Catalogue | None = None
    risks: Profile | None = None
    uncertainty: Uncertainty | None = None
    detail_above: Annotated[Literal["auto"] | float | None, BeforeValidator(_amount_or_auto)] = None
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
        self._check_source()
        if self.frequency_cv and not self.can_be_scaled:
            raise BadKey(
                "uncertainty.frequency_cv",
                "needs a poisson or negative_binomial frequency, or an event table; remove it",
            )
        if self.severity_cv and self.risks:
            raise BadKey(
                "uncertainty.severity_cv",
                "would take losses past their sums insured; give a doubt of the loss ratio as "
                "frequency_cv",
            )
        law = self.severity or self.total
        if self.severity_cv and law and law.method != INVERSION:
            raise BadKey("uncertainty.severity_cv", "goes only with normal_method inversion")
        if self.total and self.total.method != INVERSION:
            raise BadKey("total.normal_method", "a yearly amount is drawn by inversion; remove it")
        if self.detail_above is not None and self.obstacle_to_detail:
            raise BadKey("detail_above", f"{self.obstacle_to_detail}; remove it")
        if self.has_count_law:
            _ = self.count_rows  # Building them finds what is wrong with the exposure.
        return self

    def _check_source(self) -> None:
        given = [key for key in SOURCES if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(
                f"has both {' and '.join(given)}, and a class has one source of loss; "
                "make two classes"
            )
        if not given:
            others = ", ".join(SOURCES[1:])
            key = "severity" if self.frequency else "frequency"
            raise BadKey(key, f"is missing; give frequency and severity, or one of {others}")
        if self.severity and self.frequency is None:
            raise BadKey("frequency", "is missing; add it to the job")
        if not self.severity and (self.frequency or self.exposure != 1):
            key = "frequency" if self.frequency else "exposure"
            raise BadKey(key, f"cannot go with {given[0]}, which is the whole class's; remove it")

    @property
    def obstacle_to_detail(self) -> str:
        """Why its small claims cannot be drawn as a total; or nothing."""
        if self.severity is None:
            return "goes only with a frequency and a severity"
        if self.severity_cv:
            return "cannot go with severity_cv, which would move claims across the amount"
        return "goes only with normal_method inversion" if self.severity.method != INVERSION else ""

    @property
    def catalogue(self) -> Catalogue | None:
        return self.events or self.years

    @property
    def table(self) -> StoredTable | None:
        return self.catalogue or self.risks

    @property
    def frequency_cv(self) -> float:
        return _checked_cv("", self.uncertainty.frequency_cv) if self.uncertainty else 0.0

    @property
    def severity_cv(self) -> float:
        return _checked_cv("", self.uncertainty.severity_cv) if self.uncertainty else 0.0

    @property
    def has_count_law(self) -> bool:
        return self.total is None and self.years is None

    @cached_property
    def _known_frequency(self) -> Frequency:
        """Of one contract, before any uncertainty. A yearly amount counts as one claim."""
        if self.table:
            return Poisson.parse({"mean": self.table.occurrences_a_year})
        return self.frequency or ONE_CLAIM

    @property
    def expected_claims(self) -> float:
        return self.exposure * self._known_frequency.cumulants.mean

    @property
    def can_be_scaled(self) -> bool:
        """Whether N is Poisson or negative binomial, and so has a law for any mean."""
        law = self._known_frequency
        if not self.has_count_law or not isinstance(law, Panjer) or law.at_zero is not None:
            return False
        return law.parent.dispersion >= 0

    @property
    def needs_frequency_factor(self) -> bool:
        """A Poisson count with a gamma factor is negative binomial; any other draws its factor."""
        law = self._known_frequency
        return bool(self.frequency_cv) and isinstance(law, Panjer) and law.parent.dispersion > 0

    def _count_law(self) -> tuple[Frequency, float]:
        """A law, and how many independent copies of it make N."""
        if self.frequency_cv and self.expected_claims and not self.needs_frequency_factor:
            keys = {"mean": self.expected_claims, "shape": self.frequency_cv**-2}
            return NegativeBinomial.parse(keys), 1.0
        return self._known_frequency.for_class(self.exposure)

    @cached_property
    def count_rows(self) -> Floats:
        """The table from which N is drawn when its mean is the same in every year."""
        if self.expected_claims > LARGEST_MEAN:
            raise BadKey(
                "exposure",
                f"gives {self.expected_claims:.3g} claims a year, "
                f"and the limit is {LARGEST_MEAN:,.0f}",
            )
        try:
            law, copies = self._count_law()
            return law.rows_for(copies) if copies else NO_CLAIMS
        except ValueError as error:
            raise BadKey("exposure", str(error)) from None

    @property
    def count_parameters(self) -> tuple[float, float]:
        """The mean m and dispersion d of N, whose variance is m + d m^2. A shock multiplies m.

        A sum of k independent counts has 1 / k of the dispersion of each.
        """
        law, copies = self._count_law()
        dispersion = law.parent.dispersion if isinstance(law, Panjer) else 0.0
        return self.expected_claims, dispersion / (copies or 1)

    @property
    def claim(self) -> Distribution | None:
        """The law of one claim, before any uncertainty; None if it is out of reach."""
        if self.catalogue:
            return self.catalogue.claim
        if self.risks:
            return ByRisk.whole(self.risks).law
        law = self.severity or self.total
        return law.distribution if law else None

    def paying(self, claim: Distribution) -> Contracts:
        """The class as calculation takes it, with this law for each claim."""
        law, copies = self._count_law()
        return Contracts(law, claim, copies)

    @property
    def factor_shape(self) -> float:
        """The severity's factor is 1 / G, for a gamma G of this shape and scale 1 / (shape - 1)."""
        return 2 + self.severity_cv**-2

    @property
    def tail_index(self) -> float:
        """The order from which the moments of its yearly loss are infinite."""
        law = self.severity or self.total
        if not self.expected_claims or (law and law.limit):
            return math.inf
        of_claim = law.distribution.tail_index if law else math.inf
        return min(of_claim, self.factor_shape) if self.severity_cv else of_claim

    @cached_property
    def expected_loss(self) -> float:
        if self.table:
            return self.table.mean
        return self.expected(Payout.whole())

    def expected(self, payout: Payout) -> float:
        """The yearly mean of the sum of payout(claim); 0 with no claims, whatever their mean."""
        if not self.expected_claims:
            return 0.0
        law = self.severity or self.total
        has_terms = law is not None and any((law.deductible, law.franchise, law.limit))
        is_proportional = len(payout.losses) == 1
        if not self.severity_cv or (is_proportional and not has_terms):
            return self._expected_with(1.0, payout)
        shape = self.factor_shape
        nodes, (weights,) = gamma_nodes(shape, 1, np.array([shape / (shape - 1)]))
        means = [self._expected_with(1 / node, payout) for node in nodes]
        return float(np.sum(weights * means))

    def _expected_with(self, factor: float, payout: Payout) -> float:
        """In years whose severity has this factor."""
        if self.catalogue:
            return self.catalogue.expected(Payout.layer(0, share=factor).then(payout))
        law = self.severity or self.total
        assert law is not None
        claim = law.distribution if factor == 1 else law.scaled_distribution(factor)
        if len(payout.losses) > 1 or payout.slope != 1:
            claim = claim.paying(payout)
        return self.expected_claims * claim.moment(1)

    @property
    def written(self) -> Written:
        """A profile whose rows are still in the store stands as one risk, too small to cede."""
        premium = np.array([math.nan if self.premium is None else self.premium])
        if self.risks is None:
            return Written(premium)
        if not self.risks.arrays:
            return Written(premium, sums_insured=np.array([1e-300]))
        shares = self.risks.array("premiums") / self.risks.premium
        return Written(premium * shares, self.risks.array("risks")[:, SUM_INSURED])

    def factor_recipes(self) -> dict[str, Array]:
        """Of the gamma variables that its uncertainty needs."""
        recipes = {}
        if self.needs_frequency_factor:
            recipes["frequency factor"] = Gamma.parse(
                {"mean": 1, "shape": self.frequency_cv**-2}
            ).recipe
        if self.severity_cv:
            shape = self.factor_shape
            recipes["severity factor"] = Gamma.parse(
                {"scale": 1 / (shape - 1), "shape": shape}
            ).recipe
        return recipes
