"""A bonus-malus scale: premiums, where policyholders start, and how claims move them."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from actsim.core.arrays import Floats, Integers
from actsim.core.spec import Amount, BadKey, Positive, Spec, Whole
from actsim.laws.law import shares

MOST_CLASSES = 255
Classes = Annotated[Whole, Field(ge=0, le=10**6)]


def _rise(value: object) -> int | str:
    if value == "top":
        return "top"
    try:
        return TypeAdapter(Classes).validate_python(value)
    except ValidationError:
        raise ValueError(f'must be a whole number of classes or "top", not {value!r}') from None


Rise = Annotated[int | str, PlainValidator(_rise)]
Transitions = list[Annotated[list[Whole], Field(min_length=1, max_length=256)]]


class Scale(Spec):
    """The moves are given by a rule, `down` and `up`, or by a table, `transitions`."""

    premiums: Annotated[list[Positive], Field(min_length=2, max_length=MOST_CLASSES)]
    entry: Whole | None = None
    start: list[Amount] | None = None  # weights of the classes in year 0, in place of `entry`
    down: Classes | None = None  # towards the good end, after a year with no claim
    up: Rise | None = None  # away from it, for each claim
    up_first: Rise | None = None  # for the year's first claim, if it differs
    good_end: Literal["first", "last"] | None = None  # default: the end with the lower premium
    transitions: Transitions | None = None  # next year's class, by class and number of claims

    @property
    def classes(self) -> int:
        return len(self.premiums)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_start()
        if self.transitions is None:
            self._check_rule()
        else:
            self._check_table(self.transitions)
        return self

    def _check_start(self) -> None:
        if (self.entry is None) == (self.start is None):
            raise BadKey("entry", "give either entry, a class, or start, a weight for each class")
        if self.entry is not None:
            self._check_class("entry", self.entry)
        if self.start is not None and (len(self.start) != self.classes or sum(self.start) == 0):
            raise BadKey(
                "start", f"needs a weight for each of the {self.classes} classes, not all 0"
            )

    def _check_rule(self) -> None:
        for key in ("down", "up"):
            if getattr(self, key) is None:
                raise BadKey(key, "is missing; give down and up, or transitions")
        if self.good_end is None and self.premiums[0] == self.premiums[-1]:
            raise BadKey("good_end", 'both ends have the same premium, so say "first" or "last"')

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

    def _check_class(self, key: str, number: int) -> None:
        if not 0 <= number < self.classes:
            raise BadKey(
                key, f"there is no class {number}; the classes are numbered 0 to {self.classes - 1}"
            )

    @cached_property
    def moves(self) -> Integers:
        """moves[class, claims] is next year's class. The last column serves any more claims too.

        By the rule, with classes counted from the good end, class c goes to c - down after no
        claim, and to c + up_first + (n - 1) up after n claims, but never off the scale.
        """
        if self.transitions is not None:
            return np.array(self.transitions)
        assert self.down is not None
        assert self.up is not None
        top = self.classes - 1
        each_claim = self._in_classes(self.up)
        first_claim = each_claim if self.up_first is None else self._in_classes(self.up_first)
        steps = [-self.down, first_claim]
        while each_claim > 0 and steps[-1] < top:
            steps.append(steps[-1] + each_claim)
        from_good_end = np.clip(np.arange(self.classes)[:, None] + np.array(steps), 0, top)
        if self._good_end_is_last:
            return top - from_good_end[::-1]
        return from_good_end

    def _in_classes(self, rise: int | str) -> int:
        return self.classes - 1 if rise == "top" else int(rise)

    @property
    def _good_end_is_last(self) -> bool:
        if self.good_end is None:
            return self.premiums[-1] < self.premiums[0]
        return self.good_end == "last"

    @property
    def first_year(self) -> Floats:
        """The share of each class in year 0."""
        if self.start is not None:
            return np.array(shares(self.start))
        return np.eye(self.classes)[self.entry]
