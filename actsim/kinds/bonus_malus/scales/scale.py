"""A bonus-malus scale: premiums, where policyholders start, and how claims move them."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from actsim.core.arrays import Floats, Integers
from actsim.core.rounding import figure
from actsim.core.spec import Amount, BadKey, Positive, Spec, Whole
from actsim.kinds.bonus_malus.scales.coefficient import Coefficient
from actsim.kinds.bonus_malus.scales.memory import (
    MOST_STATES,
    Protection,
    Reset,
    Rules,
    States,
    check_size,
)
from actsim.laws.law import shares

ENTRY_OR_START = "give either entry, a class, or start, a weight for each class"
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
    """A scale, whose moves are by `down` and `up`, by `transitions`, or by a `coefficient`.

    `reset` and `protection` go with any of those.
    """

    premiums: Annotated[list[Positive], Field(min_length=2, max_length=MOST_STATES)] | None = None
    entry: Whole | None = None  # the class of a newcomer
    start: list[Amount] | None = None  # weights of the classes in year 0, in place of `entry`
    down: Classes | None = None  # towards the good end, after a year with no claim
    up: Rise | None = None  # away from it, for each claim
    up_first: Rise | None = None  # for the year's first claim, if it differs
    good_end: Literal["first", "last"] | None = None  # default: the end with the lower premium
    transitions: Transitions | None = None  # next year's class, by class and number of claims
    coefficient: Coefficient | None = None  # in place of all the keys above
    reset: Reset | None = None
    protection: Protection | None = None

    @model_validator(mode="before")
    @classmethod
    def _point_to_the_job(cls, keys: object) -> object:
        for key in ("lapse", "years", "paths", "frequency", "heterogeneity"):
            if isinstance(keys, dict) and key in keys:
                raise BadKey(key, "is a key of the job; move its line above [scale]")
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coefficient:
            self._check_coefficient(self.coefficient)
        else:
            self._check_listed()
        check_size(*self.states.moves.shape)
        if self.classes < 2:
            raise BadKey("coefficient", "never changes; give a bonus below 1 or a malus above 1")
        return self

    def _check_coefficient(self, coefficient: Coefficient) -> None:
        for key in ("entry", "start"):
            if getattr(self, key) is not None:
                raise BadKey(
                    key, "cannot go with coefficient; give the first one as coefficient.entry"
                )
        for key in ("premiums", "down", "up", "up_first", "good_end", "transitions"):
            if getattr(self, key) is not None:
                raise BadKey(
                    key, "cannot go with coefficient, which says it all; remove one of them"
                )
        if self.reset:
            coefficient.check_value("reset.premium", self.reset.premium)

    def _check_listed(self) -> None:
        if self.premiums is None:
            raise BadKey("premiums", "is missing; give one for each class, or a coefficient")
        self._check_start()
        if self.transitions is None:
            self._check_rule()
        else:
            self._check_table(self.transitions)
        if self.reset and self.reset.premium not in self.premiums:
            wanted = self.reset.premium
            nearest = sorted(set(self.premiums), key=lambda premium: abs(premium - wanted))[:2]
            raise BadKey(
                "reset.premium",
                f"no class has the premium {wanted:.15g}; give one of scale.premiums, "
                f"of which the nearest are {' and '.join(map(figure, sorted(nearest)))}",
            )
        if self.protection and not self._best_classes:
            raise BadKey(
                "protection",
                "could never be earned, since a claim-free year leads out of the cheapest class; "
                "mend transitions, or remove it",
            )

    def _check_start(self) -> None:
        if self.entry is None and self.start is None:
            raise BadKey("entry", ENTRY_OR_START)
        if self.entry is not None:
            self._check_class("entry", self.entry)
        classes = len(self._ladder)
        if self.start is not None and (len(self.start) != classes or sum(self.start) == 0):
            raise BadKey("start", f"needs a weight for each of the {classes} classes, not all 0")

    def _check_rule(self) -> None:
        for key in ("down", "up"):
            if getattr(self, key) is None:
                raise BadKey(key, "is missing; give down and up, or transitions")
        if self.good_end is None and self._ladder[0] == self._ladder[-1]:
            raise BadKey("good_end", 'both ends have the same premium, so say "first" or "last"')

    def _check_table(self, table: list[list[int]]) -> None:
        for key in ("down", "up", "up_first", "good_end"):
            if getattr(self, key) is not None:
                raise BadKey(
                    key, "cannot go with transitions, which says it all; remove one of them"
                )
        classes = len(self._ladder)
        if len(table) != classes:
            raise BadKey(
                "transitions", f"has {len(table)} rows, and needs one for each of {classes} classes"
            )
        for i, row in enumerate(table):
            if len(row) != len(table[0]):
                raise BadKey(
                    f"transitions[{i}]", f"has {len(row)} entries, and row 0 has {len(table[0])}"
                )
            for claims, target in enumerate(row):
                self._check_class(f"transitions[{i}][{claims}]", target)

    def _check_class(self, key: str, number: int) -> None:
        top = len(self._ladder) - 1
        if not 0 <= number <= top:
            raise BadKey(key, f"there is no class {number}; the classes are numbered 0 to {top}")

    @cached_property
    def _ladder(self) -> Floats:
        """The listed premiums, or every value that the coefficient could take."""
        return self.coefficient.values if self.coefficient else np.array(self.premiums)

    @cached_property
    def moves(self) -> Integers:
        """moves[class, claims] is next year's class, before any reset or protection.

        By the rule, with classes counted from the good end, class c goes to c - down after no
        claim, and to c + up_first + (n - 1) up after n claims, but never off the scale. The last
        column serves any more claims too.
        """
        if self.coefficient:
            return self.coefficient.moves
        if self.transitions is not None:
            return np.array(self.transitions)
        assert self.down is not None
        assert self.up is not None
        top = len(self._ladder) - 1
        each_claim = self._in_classes(self.up)
        first_claim = each_claim if self.up_first is None else self._in_classes(self.up_first)
        steps = [-self.down, first_claim]
        while each_claim > 0 and steps[-1] < top:
            steps.append(steps[-1] + each_claim)
        check_size(top + 1, len(steps))
        from_good_end = np.clip(np.arange(top + 1)[:, None] + np.array(steps), 0, top)
        if self._good_end_is_last:
            return top - from_good_end[::-1]
        return from_good_end

    def _in_classes(self, rise: int | str) -> int:
        return len(self._ladder) - 1 if rise == "top" else int(rise)

    @property
    def _good_end_is_last(self) -> bool:
        if self.good_end is None:
            return bool(self._ladder[-1] < self._ladder[0])
        return self.good_end == "last"

    @property
    def _best_classes(self) -> frozenset[int]:
        """The good end; or in a table, the cheapest classes that a claim-free year keeps."""
        if self.transitions is None:
            return frozenset([len(self._ladder) - 1 if self._good_end_is_last else 0])
        cheapest = np.flatnonzero(self._ladder == self._ladder.min()).tolist()
        return frozenset(each for each in cheapest if self.transitions[each][0] == each)

    @cached_property
    def states(self) -> States:
        """The scale as a Markov chain. A coefficient's classes are the values it can reach."""
        if not (self.coefficient or self.reset or self.protection):
            return States.without_memory(self._ladder, self.moves)
        rules = Rules(self._ladder, self.moves, self._best_classes, self.reset, self.protection)
        if self.coefficient:
            entry = self.coefficient.place_of(self.coefficient.entry)
            return States.reached(rules, [entry]).merged().without_empty_classes()
        first_classes = np.flatnonzero(self.first_year + self.entrants).tolist()
        return States.reached(rules, first_classes).merged()

    @property
    def classes(self) -> int:
        return len(self.states.premiums)

    @property
    def entry_class(self) -> int | None:
        if self.coefficient:
            return self.states.premiums.tolist().index(self.coefficient.entry)
        return self.entry

    @property
    def first_year(self) -> Floats:
        """The share of each class in year 0."""
        return self.entrants if self.start is None else np.array(shares(self.start))

    @property
    def entrants(self) -> Floats:
        """The share of each class among those who replace leavers."""
        if self.entry_class is None:
            return self.first_year
        classes = self.classes if self.premiums is None else len(self.premiums)
        return (np.arange(classes) == self.entry_class).astype(float)

    @property
    def entry_premium(self) -> float:
        return float(np.sum(self.entrants * self.states.premiums))

    def has_the_classes_of(self, other: "Scale") -> bool:
        """Whether two scales have the same premiums, or the same moves between classes."""
        if np.array_equal(self.states.premiums, other.states.premiums):
            return True
        if self.coefficient or other.coefficient:
            return False
        return np.array_equal(self.moves, other.moves)
