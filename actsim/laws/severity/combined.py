"""Claim amounts whose law is built from other laws: mixtures and splices."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.spec import Amount, BadKey, Positive, Probability, Spec
from actsim.laws.law import shares
from actsim.laws.origins import laws_in
from actsim.laws.severity.base import TERMS, Piece, Severity

# Of its own law, for each unit of weight in a splice: a smaller part would leave gaps in claims.
LEAST_PART = 1e-3
MANY_PIECES = 2000  # in a mixture with all that it nests: a calculation takes their square


def _without_terms(section: object) -> Severity:
    law = Severity.choose(section)
    for key in (*TERMS, "normal_method"):
        if getattr(law, key, None) is not None:
            raise BadKey(key, "cannot be set on one part of a law; terms go on the law as a whole")
    return law


Component = Annotated[SerializeAsAny[Severity], BeforeValidator(_without_terms)]


def _total_weight(pieces: list[Piece]) -> float:
    return sum(piece.weight for piece in pieces)


def _rescaled(pieces: list[Piece], weight: float) -> list[Piece]:
    """The pieces that can be drawn, with weights that add up to `weight`."""
    total = _total_weight(pieces)
    return [
        replace(piece, weight=weight * piece.weight / total)
        for piece in pieces
        if weight * piece.weight > 0
    ]


class SeverityMixture(Severity):
    """A mixture of severities: sf(x) is the weighted mean of the components' own."""

    law: str = "mixture"
    weights: list[Amount]
    components: Annotated[list[Component], Field(min_length=1, max_length=200)]

    def check(self) -> None:
        shares(self.weights, len(self.components))

    @cached_property
    def pieces(self) -> list[Piece]:
        weighted = zip(self.components, shares(self.weights), strict=True)
        return [piece for law, weight in weighted for piece in _rescaled(law.pieces, weight)]

    def joins(self) -> list[float]:
        return [join for law in self.components for join in law.joins()]


def slow_mixtures(job: Spec) -> list[Diagnostic]:
    """A warning if one of a job's mixtures nests so many severities that it is slow."""
    sizes = [len(law.pieces) for law in laws_in(job) if isinstance(law, SeverityMixture)]
    if max(sizes, default=0) <= MANY_PIECES:
        return []
    text = (
        f"A mixture holds {max(sizes):,} severities with those that it nests. Its exact figures "
        "take time as the square of that: minutes for thousands, and hours for tens of thousands. "
        "Pool similar ones."
    )
    return [warning("slow_mixture", text)]


class Spliced(Severity):
    """`body` given that it is at most the threshold t, and `tail` given that it is above.

    sf(x) = (1 - p) P(body > x | body <= t) + p P(tail > x | tail > t), where p is the
    `tail_probability`: by default, the body's own chance of passing t.
    """

    law: str = "spliced"
    body: Component
    tail: Component
    threshold: Positive
    tail_probability: Probability | None = None

    def _body_pieces(self) -> list[Piece]:
        return [piece.cut(self.threshold, above=False) for piece in self.body.pieces]

    def _tail_pieces(self) -> list[Piece]:
        return [piece.cut(self.threshold, above=True) for piece in self.tail.pieces]

    def _tail_chance(self) -> float:
        if self.tail_probability is not None:
            return self.tail_probability
        threshold = np.array([self.threshold])
        return float(sum(piece.sf(threshold)[0] for piece in self.body.pieces))

    def check(self) -> None:
        body = self._body_pieces()
        tail = self._tail_pieces()
        chance = self._tail_chance()
        if chance == 0:
            raise BadKey(
                "tail_probability", "must be given and above 0: the tail would never be drawn"
            )
        threshold = f"the threshold {self.threshold:g}"
        if _total_weight(body) < LEAST_PART * (1 - chance):
            raise BadKey("body", f"has almost no probability below {threshold}")
        if _total_weight(tail) < LEAST_PART * chance:
            raise BadKey("tail", f"has almost no probability above {threshold}")

    @cached_property
    def pieces(self) -> list[Piece]:
        chance = self._tail_chance()
        return _rescaled(self._body_pieces(), 1 - chance) + _rescaled(self._tail_pieces(), chance)

    def joins(self) -> list[float]:
        return [self.threshold, *self.body.joins(), *self.tail.joins()]
