"""A treaty as a job states it. `covers` has what each type pays, and `programme` their order."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from actsim.core.names import Name
from actsim.core.spec import Amount, BadKey, Number, Positive, Spec
from actsim.reinsurance.commissions import CommissionTerms, ProfitTerms
from actsim.reinsurance.loadings import Loading

TreatyType = Literal["quota_share", "excess_of_loss", "stop_loss", "surplus"]

PRICE_KEYS = ("premium", "rate_on_line", "rate", "loading")
MONEY_KEYS = (*PRICE_KEYS, "commission", "profit_commission")
LOSS_RATIO_KEYS = ("retention_loss_ratio", "limit_loss_ratio")
_LAYER_KEYS = {"retention", "limit", "net_of_previous", "tower", "rate_on_line"}
_KEYS_OF_TYPE: dict[TreatyType, set[str]] = {
    "quota_share": set(),
    "excess_of_loss": _LAYER_KEYS
    | {"aggregate_deductible", "aggregate_limit", "reinstatements", "basis"},
    "stop_loss": _LAYER_KEYS | {"retention_multiple", "limit_multiple", *LOSS_RATIO_KEYS},
    "surplus": {"retention", "lines", "net_of_previous", "tower"},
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
    aggregate_deductible: Amount | None = None
    aggregate_limit: Positive | None = None
    # The price of each reinstatement, as a share of the initial premium.
    reinstatements: Annotated[list[Amount], Field(max_length=100)] | None = None
    net_of_previous: bool | None = None  # start a new tower on what the layers before it leave
    tower: Name | None = None  # layers that give one name share a subject loss, wherever listed
    premium: Amount | None = None  # the initial one
    rate_on_line: Amount | None = None  # the premium over the limit
    rate: Amount | None = None  # the premium over that of the classes covered
    loading: Loading | None = None
    commission: CommissionTerms | None = None
    profit_commission: ProfitTerms | None = None

    @model_validator(mode="before")
    @classmethod
    def _point_to_the_gross_view(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("share") == 0:
            raise BadKey(
                "share", "must be greater than 0; the gross view is the book with no treaties"
            )
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_spare_keys()
        self._require_terms()
        self._check_reinstatements()
        self._check_price()
        return self

    def given(self, *keys: str) -> list[str]:
        """Those of these keys that the treaty has."""
        return [key for key in keys if getattr(self, key) is not None]

    def _forms(self, term: str) -> list[str]:
        """The ways in which the retention or the limit is given."""
        return self.given(term, f"{term}_multiple", f"{term}_loss_ratio")

    def _check_price(self) -> None:
        prices = self.given(*PRICE_KEYS)
        if len(prices) > 1:
            raise ValueError(
                f"the price is given twice, by {' and by '.join(prices)}; keep one. "
                "A setting of null takes a key away"
            )
        if self.rate_on_line is not None and not self._forms("limit"):
            raise BadKey("rate_on_line", "needs a limit to apply to; give one, or give the premium")

    def _refuse_spare_keys(self) -> None:
        for key in sorted(_KEYS_OF_SOME_TYPE - _KEYS_OF_TYPE[self.type]):
            if getattr(self, key) is not None:
                raise BadKey(key, f"has no meaning in a {self.type}; remove it")
        for forms in (self._forms("retention"), self._forms("limit")):
            if len(forms) > 1:
                raise BadKey(forms[0], f"cannot go with {forms[1]}; keep one")

    def _require_terms(self) -> None:
        if self.type == "quota_share":
            if self.share is None:
                raise BadKey("share", "is missing; give the part that is ceded, as 0.3")
        elif self.type == "surplus" and not self.retention:
            raise BadKey("retention", "must be above 0; give the sum insured that is kept")
        elif self.type == "surplus" and self.lines is None:
            raise BadKey("lines", "is missing; give the most that is ceded, in retentions")
        elif not self._forms("retention"):
            raise BadKey("retention", "is missing; give the amount above which the treaty pays")

    def _check_reinstatements(self) -> None:
        """K reinstatements of a limit L are an aggregate limit of (K + 1) L."""
        if self.reinstatements is None:
            return
        if self.limit is None:
            raise BadKey("reinstatements", "need a limit to reinstate")
        count = len(self.reinstatements)
        implied = self.limit * (count + 1)
        if self.aggregate_limit and not math.isclose(self.aggregate_limit, implied):
            raise BadKey(
                "aggregate_limit",
                f"is {self.aggregate_limit:g}, but the limit and its reinstatements "
                f"give {implied:g}; remove it, or change the reinstatements",
            )
