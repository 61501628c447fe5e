"""A bonus-malus scale: premiums, where policyholders start, and how claims move them."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from actsim.core.arrays import Floats, Integers
from actsim.core.spec import Amount, BadKey, Positive, Spec, Whole
from actsim.laws.law import shares

MOST_CLASSES = 255
Classes = Annotated[Whole, Field(ge=0, le=10**6)]


def _rise(value: Any) -> int | str:
    try:
        return value if value == "top" else TypeAdapter(Classes).validate_python(value)
    except ValidationError:
        raise ValueError(f'must be a whole number of classes or "top", not {value!r}') from None


Rise = Annotated[int | str, PlainValidator(_rise)]


class Scale(Spec):
    premiums: Annotated[list[Positive], Field(min_length=2, max_length=MOST_CLASSES)]
    entry: Whole | None = None
    start: list[Amount] | None = None  # weights of the classes in year 0, in place of `entry`
    down: Classes | None = None  # towards the good end, after a year with no claim
    up: Rise | None = None  # away from it, for each claim
    up_first: Rise | None = None  # for the year's first claim, if it differs
    good_end: Literal["first", "last"] | None = None  # default: the end with the lower premium
    transitions: list[Annotated[list[Whole], Field(min_length=1, max_length=256)]] | None = None

    @property
    def classes(self) -> int:
        return len(self.premiums)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.entry is None) == (self.start is None):
            raise BadKey("entry", "give either entry, a class, or start, a weight for each class")
        if self.entry is not None:
            self._check_class("entry", self.entry)
        elif len(self.start or []) != self.classes or not sum(self.start or []):
            raise BadKey(
                "start", f"needs a weight for each of the {self.classes} classes, not all 0"
            )
        if self.transitions is not None:
            self._check_table(self.transitions)
        elif self.down is None or self.up is None:
            raise BadKey(
                "down" if self.down is None else "up",
                "is missing; give down and up, or transitions",
            )
        elif self.good_end is None and self.premiums[0] == self.premiums[-1]:
            raise BadKey("good_end", 'both ends have the same premium, so say "first" or "last"')
        return self

    def _check_class(self, key: str, number: int) -> None:
        if not 0 <= number < self.classes:
            raise BadKey(
                key, f"there is no class {number}; the classes are numbered 0 to {self.classes - 1}"
            )

    def _check_table(self, table: list[list[int]]) -> None:
        for key in ("down", "up", "up_first", "good_end"):
            if getattr(self, key) is not None:
                raise BadKey(
                    key, "cannot go with transitions, which says it all; remove one of them"
                )
        if len(table) != self.classes:
            raise BadKey(
                "transitions",
                f"has {len(table)} rows, and needs one for each of {self.classes} classes",
            )
        for i, row in enumerate(table):
            if len(row) != len(table[0]):
                raise BadKey(
                    f"transitions[{i}]", f"has {len(row)} entries, and row 0 has {len(table[0])}"
                )
            for claims, target in enumerate(row):
                self._check_class(f"transitions[{i}][{claims}]", target)

    @cached_property
    def moves(self) -> Integers:
        """moves[class, claims] is next year's class. The last column stands for that many claims or more."""
        if self.transitions is not None:
            return np.array(self.transitions)
        top = self.classes - 1
        each = top if self.up == "top" else int(self.up or 0)
        first = (
            each if self.up_first is None else top if self.up_first == "top" else int(self.up_first)
        )
        steps = [-(self.down or 0), first]
        while each and steps[-1] < top:
            steps.append(steps[-1] + each)
        moves = np.clip(np.arange(self.classes)[:, None] + np.array(steps), 0, top)
        good_last = (
            self.good_end == "last" if self.good_end else self.premiums[-1] < self.premiums[0]
        )
        return top - moves[::-1] if good_last else moves

    @property
    def first_year(self) -> Floats:
        return np.array(shares(self.start)) if self.start else np.eye(self.classes)[self.entry]
