"""A treaty as a job states it. `covers` has what each type pays, and `programme` their order."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from actsim.core.names import Name
from actsim.core.spec import Amount, BadKey, Number, Positive, Spec

TreatyType = Literal["quota_share", "excess_of_loss", "stop_loss"]

_LAYER_KEYS = {"retention", "limit", "net_of_previous", "tower"}
_KEYS_OF_TYPE: dict[TreatyType, set[str]] = {
    "quota_share": set(),
    "excess_of_loss": _LAYER_KEYS | {"aggregate_deductible", "aggregate_limit", "reinstatements"},
    "stop_loss": _LAYER_KEYS | {"retention_multiple", "limit_multiple"},
}
_KEYS_OF_SOME_TYPE = {key for keys in _KEYS_OF_TYPE.values() for key in keys}


class Treaty(Spec):
    """One `[[treaty]]` section. Amounts are for 100% of the treaty, before its share."""

    name: Name
    type: TreatyType
    classes: Annotated[list[str], Field(min_length=1)] | None = None  # by default, all
    share: Annotated[Number, Field(gt=0, le=1)] | None = None
    retention: Amount | None = None
    limit: Positive | None = None  # the width of the layer
    retention_multiple: Amount | None = None  # of the expected gross loss of the classes covered
    limit_multiple: Positive | None = None
    aggregate_deductible: Amount | None = None
    aggregate_limit: Positive | None = None
    # The price of each reinstatement, as a share of the initial premium.
    reinstatements: Annotated[list[Amount], Field(max_length=100)] | None = None
    net_of_previous: bool | None = None  # start a new tower on what the layers before it leave
    tower: Name | None = None  # layers that give one name share a subject loss, wherever listed

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_spare_keys()
        self._require_terms()
        self._check_reinstatements()
        return self

    def _refuse_spare_keys(self) -> None:
        for key in sorted(_KEYS_OF_SOME_TYPE - _KEYS_OF_TYPE[self.type]):
            if getattr(self, key) is not None:
                raise BadKey(key, f"has no meaning in a {self.type}; remove it")
        if self.retention is not None and self.retention_multiple is not None:
            raise BadKey("retention", "cannot go with retention_multiple; keep one")
        if self.limit is not None and self.limit_multiple is not None:
            raise BadKey("limit", "cannot go with limit_multiple; keep one")

    def _require_terms(self) -> None:
        if self.type == "quota_share":
            if self.share is None:
                raise BadKey("share", "is missing; give the part that is ceded, as 0.3")
        elif self.retention is None and self.retention_multiple is None:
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
                f"is {self.aggregate_limit:g}, but the limit and {count} reinstatement(s) "
                f"give {implied:g}; remove it, or change the reinstatements",
            )
