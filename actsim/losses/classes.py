"""A `[[class]]`: the keys that all have, and what each source of loss must say for itself."""

import hashlib
import json
import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from actsim.analytic.compound import Compound, Contracts
from actsim.analytic.quadrature import gamma_nodes
from actsim.core.arrays import Array, Floats, Integers
from actsim.core.names import Name
from actsim.core.spec import Amount, BadKey, Spec
from actsim.errors import suggest
from actsim.laws.frequency.base import Frequency
from actsim.laws.moments import Cumulants
from actsim.laws.severity.base import TERMS
from actsim.laws.severity.continuous import Gamma
from actsim.laws.severity.distribution import Distribution
from actsim.laws.severity.payout import Payout
from actsim.losses.counts import ClaimCount
from actsim.losses.draws import ClassYears, CountedYears

LEAST_CV = 1e-4  # A smaller one is no uncertainty.
LARGEST_CV = 3
_LAST_KEYS = ("uncertainty", "detail_above", "premium", "expenses")  # as a job is written out
LawTables = dict[str, Array]


class Amounts(Protocol):
    """An amount h(X) for each claim X of a class, such as a layer's part of it.

    It is a `Payout`, unless the source needs more than the size of a claim to tell its amount.
    """

    @property
    def key(self) -> object:
        """A value that is equal for equal amounts."""

    def then(self, outer: Payout) -> Self:
        """outer(h(X))."""

    def less(self, parts: Sequence[Self]) -> Self:
        """h(X) less the sum of the parts."""


class Written(NamedTuple):
    """One class's premium by risk. A class with no sums insured counts as one risk."""

    premiums: Floats  # NaN if the class has none
    sums_insured: Floats | None = None


class Uncertainty(Spec):
    """Factors of mean 1 that are drawn once for the class's year (Heckman and Meyers, 1983).

    A gamma one of variance c multiplies the frequency, and an inverse gamma one of variance b each
    ground-up claim. With m claims X: Var S = m E X^2 (1 + b) + (m E X)^2 (b + c + b c).
    """

    frequency_cv: Amount | None = None  # the root of c
    severity_cv: Amount | None = None  # the root of b

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, cv in self.plain().items():
            if cv > LARGEST_CV:
                raise BadKey(key, f"is at most {LARGEST_CV}; for {cv:g}% write {cv / 100:g}")
        return self


class RiskClass(Spec):
    """One `[[class]]`, whose yearly loss is S = X_1 + ... + X_N.

    Each source of loss is a subclass. It joins the `family` by setting `key`, and is chosen for a
    section that has that key. The abstract methods are all that a source must give.
    """

    family: ClassVar[dict[str, type["RiskClass"]]] = {}
    key: ClassVar[str]
    has_claims: ClassVar[bool] = True  # False for one amount a year
    has_count_law: ClassVar[bool] = True  # False if `draw_counts` gives N in place of `frequency`
    has_exposure: ClassVar[bool] = False
    has_sums_insured: ClassVar[bool] = False

    name: Name
    exposure: Annotated[Amount, Field(le=1e12)] = 1.0  # the number of contracts
    uncertainty: Uncertainty | None = None
    premium: Amount | None = None  # for the whole class's year
    expenses: Amount | None = None

    # Keys, checks and words

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "key" in vars(cls):
            cls.family[cls.key] = cls

    @classmethod
    def source_of(cls, section: Mapping[str, Any]) -> type["RiskClass"]:
        """The source of loss whose key a `[[class]]` has."""
        given = [key for key in section if key in cls.family]
        if len(given) > 1:
            raise ValueError(
                f"has both {' and '.join(given)}, and a class has one source of loss; "
                "make two classes"
            )
        if not given:
            others = ", ".join(key for key in cls.family if key != "severity")
            key = "severity" if "frequency" in section else "frequency"
            raise BadKey(key, f"is missing; give frequency and severity, or one of {others}")
        return cls.family[given[0]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.exposure != 1 and not self.has_exposure:
            raise BadKey(
                "exposure", f"cannot go with {self.key}, which is the whole class's; remove it"
            )
        if self.frequency_cv and not self.can_be_scaled:
            raise BadKey(
                "uncertainty.frequency_cv",
                "needs a poisson or negative_binomial frequency, or an event table; remove it",
            )
        if self.severity_cv and self.obstacle_to_severity_cv:
            raise BadKey("uncertainty.severity_cv", self.obstacle_to_severity_cv)
        self.check()
        if self.has_count_law:
            _ = self.count.rows  # Building them finds what is wrong with the exposure.
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _choose_source(cls, section: Any, validate: Callable[[Any], Any]) -> Any:
        if cls is not RiskClass or not isinstance(section, Mapping):
            return validate(section)
        owners = {key: source for source in cls.family.values() for key in source.model_fields}
        for key, value in section.items():
            if key in TERMS:
                example = f"severity = {{ law = ..., {key} = {value} }}"
                raise BadKey(key, f"goes inside severity, as in {example}")
            if key not in owners:
                raise BadKey(str(key), f"unknown key; {suggest(key, owners)}")
        given = {key: value for key, value in section.items() if value is not None}
        source = cls.source_of(given)
        for key in given:
            if key not in source.model_fields:
                problem = f"cannot go with {source.key}, and goes only with {owners[key].key}"
                raise BadKey(key, f"{problem}; remove it")
        return source.model_validate(given)

    def check(self) -> None:
        """Raise `BadKey` if the source's keys, each valid alone, do not fit together."""

    @property
    def obstacle_to_severity_cv(self) -> str:
        """Why an uncertain severity is refused. Empty if `incur` applies `severity_factors`."""
        return f"cannot go with {self.key}; remove it"

    def plain(self) -> dict[str, Any]:
        keys = super().plain()
        last = {key: keys.pop(key) for key in _LAST_KEYS if key in keys}
        return keys | last

    @classmethod
    def read_files(cls, job: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        """Before validation, replace each table that this source's classes name by its contents."""

    @classmethod
    @abstractmethod
    def words(cls, section: Mapping[str, Any]) -> str:
        """Sentences for a report on the losses of a class, which is given as `plain` has it."""

    # The law of the yearly loss

    @property
    @abstractmethod
    def contract_frequency(self) -> Frequency:
        """The law of one contract's yearly number of claims, before any uncertainty."""

    @property
    @abstractmethod
    def claim(self) -> Distribution | None:
        """The law of one claim, before any uncertainty; None if it is out of reach."""

    @property
    def unbounded_claim(self) -> Distribution | None:
        """The law of one claim, or None if a table bounds the claims."""
        return self.claim

    @property
    def frequency_cv(self) -> float:
        return _noticeable(self.uncertainty.frequency_cv) if self.uncertainty else 0.0

    @property
    def severity_cv(self) -> float:
        return _noticeable(self.uncertainty.severity_cv) if self.uncertainty else 0.0

    @property
    def severity_shape(self) -> float:
        """The shape a of the gamma G, with scale 1 / (a - 1), whose inverse scales the severity."""
        return 2 + self.severity_cv**-2

    @cached_property
    def count(self) -> ClaimCount:
        return ClaimCount(self.contract_frequency, self.exposure, self.frequency_cv)

    @property
    def can_be_scaled(self) -> bool:
        """Whether a yearly factor, such as the shock, can multiply the mean of N."""
        return self.has_count_law and self.count.can_be_scaled

    @property
    def expected_claims(self) -> float:
        return self.count.mean

    @cached_property
    def expected_loss(self) -> float:
        return self.expected(Payout.whole())

    @property
    def cumulants(self) -> Cumulants:
        """The cumulants of S, before any shock or uncertain severity; NaN where unknown."""
        if (claim := self.unbounded_claim) is not None:
            return Compound((self.count.compounded(claim),)).cumulants
        variance = math.nan if self.expected_loss else 0
        return Cumulants(self.expected_loss, variance, math.nan, math.nan)

    @property
    def tail_index(self) -> float:
        """The order from which the moments of S are infinite."""
        if not self.expected_claims:
            return math.inf
        claim = self.unbounded_claim
        of_claim = claim.tail_index if claim else math.inf
        return min(of_claim, self.severity_shape) if self.severity_cv else of_claim

    def claims_above(self, amount: float) -> float:
        """About how many claims pass the amount in a year; good enough to size buffers."""
        return self.expected_claims

    @property
    def written(self) -> Written:
        return Written(np.array([math.nan if self.premium is None else self.premium]))

    # Exact figures of h(X_1) + ... + h(X_N), where h is some `Amounts`

    @property
    def gross_amounts(self) -> Amounts:
        """The amounts h(X) = X: each claim in full."""
        return Payout.whole()

    def claim_times(self, factor: float) -> Distribution | None:
        """The law of one claim in years whose severity has this factor."""
        claim = self.claim
        return claim.paying(Payout.layer(0, share=factor)) if claim and factor != 1 else claim

    def expected(self, amounts: Any) -> float:
        """The yearly mean of the sum of h(X), averaged over any uncertain severity."""
        if not self.expected_claims:
            return 0.0
        if not self.severity_cv or self._is_linear_in_factor(amounts):
            return self._expected_given(1.0, amounts)
        shape = self.severity_shape
        nodes, (weights,) = gamma_nodes(shape, 1, np.array([shape / (shape - 1)]))
        return float(np.sum(weights * [self._expected_given(1 / node, amounts) for node in nodes]))

    def _is_linear_in_factor(self, payout: Payout) -> bool:
        return len(payout.losses) == 1

    def _expected_given(self, factor: float, payout: Payout) -> float:
        claim = self.claim_times(factor)
        if claim is None:
            return math.nan
        return self.expected_claims * (claim if payout.is_whole else claim.paying(payout)).moment(1)

    def obstacle_to_law(self, *, is_shared: bool) -> str:
        """Why the sum has no exact law, or nothing.

        `is_shared` is whether the sum also runs over another class of the same catalogue.
        """
        return "" if self.claim else f"the claims of {self.name!r} have no known law"

    def contracts(self, amounts: Sequence[Any], *, of_largest: bool) -> Contracts | None:
        """The sum as FFT takes it. `amounts` has the h of each class of one catalogue.

        With `of_largest`, only the law of the largest of its claims will be used.
        """
        return self.count.compounded(self.claim.paying(amounts[0])) if self.claim else None

    def part_of_event(self, own: Any, event: Sequence[Any], payout: Payout) -> Amounts | None:
        """This class's part, pro rata, of payout(the sum of `event`); None if out of reach."""
        return None

    def by_sum_insured(self, amounts: Any, share: Callable[[Floats], Floats], key: object) -> Any:
        """share(sum insured) x h(X), if `has_sums_insured`. `key` is equal for equal shares."""
        raise NotImplementedError

    # Catalogues, and other tables that a store holds

    @property
    def catalogue(self) -> str | None:
        """The name of the class's catalogue, if any. Classes of one share their occurrences."""
        return None

    @property
    def table_years(self) -> int | None:
        """The number of years of the class's year loss table, if it has one."""
        return None

    @property
    def table_digest(self) -> str | None:
        """The digest of a long table, which a store's job holds in place of the rows."""
        return None

    @property
    def lacks_data(self) -> bool:
        """Whether the class has only the digest of its table, and not the rows."""
        return False

    def adopt(self, tables: LawTables) -> None:
        """Take the rows from the law tables of a class with the same digest."""

    # Simulation

    @abstractmethod
    def loss_tables(self) -> LawTables:
        """All that `incur` reads of the source. A store keeps them, so its paths never change."""

    def occurrence_tables(self) -> LawTables:
        """The law tables of a catalogue's occurrences, which only its first class holds."""
        return {}

    @cached_property
    def key_of_law(self) -> Hashable:
        """A key that is the same for classes whose losses have the same law, in any book."""
        keys = self.plain() | dict.fromkeys(("name", "premium", "expenses"))
        return type(self), hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).digest()

    def law_tables(self, *, is_lead: bool, detail_amount: float | None) -> LawTables:
        """All the class's law tables. Their names and their order are part of a store's digest."""
        tables = {"counts": self.count.rows} if self.has_count_law and is_lead else {}
        tables |= self.loss_tables()
        if is_lead:
            tables |= self.occurrence_tables()
        if detail_amount is not None:
            tables |= self.detail_tables(detail_amount)
        if shape := self.count.factor_shape:
            tables["frequency factor"] = Gamma.parse({"mean": 1, "shape": shape}).sampler_table
        if self.severity_cv:
            keys = {"scale": 1 / (self.severity_shape - 1), "shape": self.severity_shape}
            tables["severity factor"] = Gamma.parse(keys).sampler_table
        return tables

    @abstractmethod
    def incur(self, own: CountedYears) -> None:
        """Draw the losses of some years, and give them to `own.add_claims` or `own.add_totals`."""

    def draw_counts(self, own: ClassYears) -> Integers:
        """Each year's N, for a source that has no count law."""
        return np.zeros(own.years.size, np.uint32)

    def draw_table_years(self, own: ClassYears) -> Integers:
        """The year of the table that each path takes, for a source with `table_years`."""
        raise NotImplementedError

    @property
    def has_plain_claims(self) -> bool:
        """Whether the class's claims come from its sampler table `claims` and its yearly factor.

        One kernel draws those of all such classes, in place of a call of `incur` for each.
        """
        return False

    @property
    def takes_one_uniform(self) -> bool:
        """Whether S is a rising function of one uniform, which a copula can then supply."""
        return False

    @property
    def sequential_method(self) -> str | None:
        """The name of the way that claims are drawn, if that cannot jump over earlier ones."""
        return None

    # Small claims that are drawn as a yearly total (`detail_above`)

    @property
    def stated_detail(self) -> float:
        """The amount below which the job allows no claim to be listed."""
        return 0.0

    def detail_amount(self, floor: float) -> float | None:
        """The amount, at most `floor`, above which claims are drawn singly; None if all are."""
        return None

    def spared_by_detail(self, floor: float) -> float:
        """How many claims a year need not be drawn singly, if the job asked for that."""
        return 0.0

    def detail_tables(self, amount: float) -> LawTables:
        raise NotImplementedError

    def draw_large_counts(self, own: ClassYears, counts: Integers, out: Integers) -> None:
        """Fill `out` with how many of each year's claims pass the detail amount."""
        raise NotImplementedError


def _noticeable(cv: float | None) -> float:
    return cv if cv and cv >= LEAST_CV else 0.0
