"""Rules that remember more than the class, and the states that make a Markov chain of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from actsim.core.arrays import Floats, Integers
from actsim.core.spec import Count, Positive, Spec

MOST_STATES = 8000
MOST_MOVES = 2**22  # states x numbers of claims, before any states are merged
Years = Annotated[Count, Field(le=1000)]


class Reset(Spec):
    """A rule: after so many claim-free years in a row, the premium is at most `premium`."""

    claim_free_years: Years
    premium: Positive


class Protection(Spec):
    """A rule: after so many claim-free years in the best class, the next claim is forgiven."""

    years: Years


class State(NamedTuple):
    """All that the rules know of a policyholder at the start of a year."""

    class_: int
    claim_free_years: int = 0  # in a row, counted up to those of the reset
    years_in_best: int = 0  # claim-free ones in a row, counted up to those of the protection


@dataclass(frozen=True)
class Rules:
    premiums: Floats  # (classes,)
    moves: Integers  # (classes, counts): next year's class by the number of claims alone
    best_classes: frozenset[int]
    reset: Reset | None
    protection: Protection | None

    @property
    def counts(self) -> int:
        """How many numbers of claims are told apart. The last stands for so many or more."""
        forgiven = 1 if self.protection else 0
        return max(self.moves.shape[1], 2) + forgiven

    def after(self, state: State, claims: int) -> State:
        """Next year's state. A year whose only claim is forgiven is still not claim-free."""
        if claims == 0:
            return self._after_no_claim(state)
        if self.protection and state.years_in_best == self.protection.years:
            claims -= 1
        last_column = self.moves.shape[1] - 1
        return State(int(self.moves[state.class_, min(claims, last_column)]))

    def _after_no_claim(self, state: State) -> State:
        class_ = int(self.moves[state.class_, 0])
        claim_free_years = 0
        if self.reset:
            claim_free_years = min(state.claim_free_years + 1, self.reset.claim_free_years)
            if claim_free_years == self.reset.claim_free_years:
                class_ = self._no_dearer_than(self.reset.premium, class_)
        years_in_best = 0
        if self.protection and state.class_ in self.best_classes:
            years_in_best = min(state.years_in_best + 1, self.protection.years)
        return State(class_, claim_free_years, years_in_best)

    def _no_dearer_than(self, premium: float, class_: int) -> int:
        """The class itself; or if it is dearer, the nearest class that has this premium."""
        if self.premiums[class_] <= premium:
            return class_
        candidates = np.flatnonzero(self.premiums == premium)
        return int(candidates[np.argmin(np.abs(candidates - class_))])


@dataclass(frozen=True)
class States:
    """A scale as a Markov chain. States are numbered in the order of their classes."""

    premiums: Floats  # (classes,)
    class_of: Integers  # (states,)
    moves: Integers  # (states, counts): next year's state; the last column serves more claims too
    first_states: Integers  # (classes,): that of a newcomer to each class; 0 if none can start so

    @classmethod
    def without_memory(cls, premiums: Floats, moves: Integers) -> "States":
        classes = np.arange(len(premiums))
        return cls(premiums, class_of=classes, moves=moves, first_states=classes)

    @classmethod
    def reached(cls, rules: Rules, first_classes: Iterable[int]) -> "States":
        """Every state to which the rules can lead a newcomer to one of these classes."""
        newcomers = [State(class_) for class_ in first_classes]
        successors: dict[State, list[State]] = {}
        waiting = list(newcomers)
        while waiting:
            state = waiting.pop()
            if state not in successors:
                successors[state] = [rules.after(state, claims) for claims in range(rules.counts)]
                waiting += set(successors[state])
                check_size(len(successors), rules.counts, most_states=10 * MOST_STATES)

        states = sorted(successors)
        number = {state: place for place, state in enumerate(states)}
        first_states = np.zeros(len(rules.premiums), int)
        for state in newcomers:
            first_states[state.class_] = number[state]
        return cls(
            rules.premiums,
            class_of=np.array([state.class_ for state in states]),
            moves=np.array([[number[each] for each in successors[state]] for state in states]),
            first_states=first_states,
        )

    def merged(self) -> "States":
        """The states, with those merged that go through the same classes whatever claims follow.

        States start in a group for each class. A group is split while its states lead, for some
        number of claims, to different groups (Moore, 1956).
        """
        group_of = self.class_of
        groups = 0
        while True:
            behaviour = np.column_stack([group_of, group_of[self.moves]])
            _, members, group_of = np.unique(
                behaviour, axis=0, return_index=True, return_inverse=True
            )
            group_of = group_of.ravel()
            if len(members) == groups:
                break
            groups = len(members)
        return States(
            self.premiums,
            class_of=self.class_of[members],
            moves=group_of[self.moves[members]],
            first_states=group_of[self.first_states],
        )

    def without_empty_classes(self) -> "States":
        """The states with their classes numbered again, less the classes that have no state."""
        kept, class_of = np.unique(self.class_of, return_inverse=True)
        return States(self.premiums[kept], class_of, self.moves, self.first_states[kept])


def check_size(states: int, counts: int, most_states: int = MOST_STATES) -> None:
    if states > most_states:
        raise ValueError(
            f"the rules need more than the limit of {MOST_STATES:,} states; "
            "take fewer classes or decimals, or fewer years for reset and protection"
        )
    if states * counts > MOST_MOVES:
        raise ValueError(
            f"{states:,} states that tell {counts:,} numbers of claims apart make more than the "
            f"limit of {MOST_MOVES:,} moves; take fewer classes, or a larger rise for a claim"
        )
