"""A `[[treaty]]` as a job states it: its type, its layer, and its optional terms."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from actsim.core.names import Name
from actsim.core.spec import Amount, BadKey, Number, Positive, Spec
from actsim.errors import suggest
from actsim.reinsurance.prices import Price
from actsim.reinsurance.terms import money
from actsim.reinsurance.terms.base import Term
from actsim.reinsurance.treaties import Treaty, TreatyType

LOSS_RATIO_KEYS = ("retention_loss_ratio", "limit_loss_ratio")
_TOWER_KEYS = ("net_of_previous", "tower")
_KEYS_OF_TYPE: dict[TreatyType, set[str]] = {
    "quota_share": set(),
    "excess_of_loss": {"retention", "limit", "basis", *_TOWER_KEYS},
    "stop_loss": {"retention", "limit", "retention_multiple", "limit_multiple"}
    | {*LOSS_RATIO_KEYS, *_TOWER_KEYS},
    "surplus": {"retention", "lines", *_TOWER_KEYS},
}
_KEYS_OF_SOME_TYPE = {key for keys in _KEYS_OF_TYPE.values() for key in keys}


class Slip(Spec):
    """One `[[treaty]]` section. Amounts are for 100% of the treaty, before its share."""

    name: Name
    type: TreatyType
    classes: Annotated[list[str], Field(min_length=1)] | None = None  # by default, all
    share: Annotated[Number, Field(gt=0, le=1)] | None = None
    basis: Literal["claim", "event"] | None = None  # an event is the sum over the classes it hits
    retention: Amount | None = None
    limit: Positive | None = None  # the width of the layer
    lines: Annotated[Number, Field(gt=0, le=1e9)] | None = None  # a surplus's limit, in retentions
    retention_multiple: Amount | None = None  # of the expected gross loss of the classes covered
    limit_multiple: Positive | None = None
    retention_loss_ratio: Amount | None = None  # of their premium, after earlier quota shares
    limit_loss_ratio: Positive | None = None
    net_of_previous: bool | None = None  # start a new tower on what the layers before it leave
    tower: Name | None = None  # layers that give one name share a subject loss, wherever listed
    terms: list[Term] = Field(default_factory=list, exclude=True)  # made from all its other keys

    @model_validator(mode="before")
    @classmethod
    def _gather_terms(cls, keys: object) -> object:
        if not isinstance(keys, Mapping):
            return keys
        if keys.get("share") == 0:
            raise BadKey(
                "share", "must be greater than 0; the gross view is the book with no treaties"
            )
        known = [key for key in (*cls.model_fields, *Term.family) if key != "terms"]
        for key in keys:
            if key not in known:
                raise BadKey(str(key), f"unknown key; {suggest(key, known)}")
        terms = [
            term.model_validate({key: keys[key]})
            for key, term in Term.family.items()
            if keys.get(key) is not None
        ]
        return {key: keys[key] for key in keys if key not in Term.family} | {"terms": terms}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_spare_keys()
        self._require_keys()
        keys = self.plain()
        for term in self.terms:
            term.check(keys)
        return self

    def _refuse_spare_keys(self) -> None:
        spare = self.given(*(_KEYS_OF_SOME_TYPE - _KEYS_OF_TYPE[self.type]))
        spare += [term.key for term in self.terms if self.type not in term.types]
        if spare:
            raise BadKey(min(spare), f"has no meaning in a {self.type}; remove it")
        for forms in (self._forms("retention"), self._forms("limit")):
            if len(forms) > 1:
                raise BadKey(forms[0], f"cannot go with {forms[1]}; keep one")

    def _require_keys(self) -> None:
        if self.type == "quota_share":
            if self.share is None:
                raise BadKey("share", "is missing; give the part that is ceded, as 0.3")
        elif self.type == "surplus" and not self.retention:
            raise BadKey("retention", "must be above 0; give the sum insured that is kept")
        elif self.type == "surplus" and self.lines is None:
            raise BadKey("lines", "is missing; give the most that is ceded, in retentions")
        elif not self._forms("retention"):
            raise BadKey("retention", "is missing; give the amount above which the treaty pays")

    def _forms(self, amount: str) -> list[str]:
        """The keys by which the retention or the limit is given."""
        return self.given(amount, f"{amount}_multiple", f"{amount}_loss_ratio")

    def given(self, *keys: str) -> list[str]:
        """The keys, among these, that the slip states."""
        stated = self.plain()
        return [key for key in keys if key in stated]

    def plain(self) -> dict[str, Any]:
        """The keys in the order of a slip: the layer, its terms, its tower, and the money."""
        keys = super().plain()
        tower = {key: keys.pop(key) for key in _TOWER_KEYS if key in keys}
        prices: dict[str, Any] = {}
        for term in self.terms:
            (prices if term.is_money else keys).update(term.plain())
        return keys | tower | prices

    def identity(self) -> dict[str, Any]:
        """The keys that decide the paths."""
        keys = super().plain()
        for term in self.terms:
            keys |= term.identity()
        return keys

    @property
    def has_money(self) -> bool:
        """Whether the slip states any price or commission."""
        return any(term.is_money for term in self.terms)

    @property
    def has_own_premium(self) -> bool:
        return bool(money.premium_keys(self.plain()))

    @property
    def keys_that_need_premium(self) -> list[str]:
        """The keys that mean nothing unless the classes have a premium."""
        keys = self.plain()
        of_terms = [term.key for term in self.terms if term.needs_premium(keys)]
        return self.given(*LOSS_RATIO_KEYS) + of_terms

    def with_terms(self, treaty: Treaty) -> Treaty:
        """The treaty that this slip's terms make of the bare one."""
        for term in self.terms:
            treaty = term.amend(treaty)
        of_claim = treaty.claim_payout
        of_year = treaty.year_payout
        for term in self.terms:
            of_claim = term.of_claim(of_claim, treaty)
            of_year = term.of_year(of_year, treaty)
        return replace(
            treaty,
            reshaped_claim=None if of_claim.key == treaty.claim_payout.key else of_claim,
            reshaped_year=None if of_year.key == treaty.year_payout.key else of_year,
        )

    def price(self, treaty: Treaty) -> Price:
        price = Price.by_default(treaty)
        for term in self.terms:
            price = term.priced(price)
        return price
