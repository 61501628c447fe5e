"""What a law of claim amounts is made of, and the laws that are built from tables or from other laws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, InstanceOf, SerializeAsAny, model_validator

from actsim.core.arrays import Floats
from actsim.core.spec import Amount, BadKey, Number, Positive, Probability
from actsim.laws.law import Law, shares
from actsim.laws.severity import layout
from actsim.laws.severity.distribution import Distribution, merged_atoms, smooth_knots
from actsim.laws.severity.interpolation import interpolate
from actsim.laws.severity.payout import Payout

MOST_VALUES = 1_000_000
LARGEST_CLAIM = 1e70  # its fourth power, added over any number of paths, still fits a float
LEAST_CHANCE = 1e-150  # of passing a truncation
TERMS = ("inflation", "deductible", "franchise", "limit")
Form = tuple[
    int, list[float], Floats | None
]  # one of the layout's forms, its parameters and its table


@dataclass(frozen=True, eq=False)
class Piece:
    """With probability `weight`, a draw from the part of `law` where sf lies between `bottom` and `top`."""

    law: "Simple"
    weight: float = 1.0
    bottom: float = 0.0
    top: float = 1.0

    def sf(self, x: Floats) -> Floats:
        return self.weight * np.clip(
            (self.law.sf(x) - self.bottom) / (self.top - self.bottom), 0, 1
        )

    def cut(self, threshold: float, *, above: bool) -> "Piece":
        at = float(np.clip(self.law.sf(np.array([threshold]))[0], self.bottom, self.top))
        bottom, top = (self.bottom, at) if above else (at, self.top)
        return Piece(self.law, self.weight * (top - bottom) / (self.top - self.bottom), bottom, top)


class Severity(Law):
    """A ground-up loss, and the terms that turn it into a claim.

    The loss is inflated; nothing is paid unless it is then above the franchise; the deductible comes off;
    and at most the limit is paid.
    """

    family: ClassVar[dict[str, type[Any]]] = {}
    inflation: Annotated[Number, Field(gt=-1)] | None = None
    deductible: Amount | None = None
    franchise: Amount | None = None
    limit: Positive | None = None

    @cached_property
    def pieces(self) -> list[Piece]:
        raise NotImplementedError

    @property
    def method(self) -> int:
        return layout.INVERSION

    @property
    def _terms(self) -> tuple[float, float, float, float]:
        deductible, franchise = self.deductible or 0, self.franchise or 0
        if self.inflation:  # 100 inflated by 10% is not above 110, however it rounds.
            franchise = max(franchise, deductible) * (1 + 1e-14)
        return 1 + (self.inflation or 0), deductible, franchise, self.limit or math.inf

    @cached_property
    def distribution(self) -> Distribution:
        """The law of what is paid for a claim."""
        pieces = self.pieces
        knots = np.unique(
            np.concatenate([piece.law.knots() for piece in pieces] + [self._corners()])
        )
        tables = [piece.law.knots() for piece in pieces if isinstance(piece.law, Discrete)]
        jumps = np.unique(np.concatenate([[0.0], *tables]))[1:]

        def sf(x: Floats) -> Floats:
            return np.sum([piece.sf(x) for piece in pieces], axis=0)

        loss = Distribution(
            sf,
            knots,
            merged_atoms(jumps, sf(np.nextafter(jumps, 0)) - sf(jumps)),
            min((piece.law.tail_index for piece in pieces if piece.bottom == 0), default=math.inf),
            len(tables) == len(pieces),
        )
        return loss.paying(Payout.terms(*self._terms))

    def _corners(self) -> list[float]:
        """Where the pieces meet."""
        return []

    @cached_property
    def recipe(self) -> Floats:
        """All that the kernels need to draw claims, laid out as `layout` describes."""
        head = [float(self.method), len(self.pieces), *self._terms]
        tables: list[Floats] = []
        place, start = layout.HEADER + layout.PIECE * len(self.pieces), 0.0
        for piece in self.pieces:
            form, parameters, table = piece.law.form()
            if table is not None:
                parameters = [place, *parameters]
                tables.append(table)
                place += len(table)
            stretch = (piece.top - piece.bottom) / piece.weight
            top = 1.0 if piece is self.pieces[-1] else start + piece.weight
            head += [top, 1 - piece.top - stretch * start, stretch, form, *[*parameters, 0, 0][:4]]
            start = top
        return np.concatenate([head, *tables])

    def check_range(self) -> None:
        unbounded = [piece.law for piece in self.pieces if piece.bottom == 0]
        with np.errstate(over="ignore"):
            largest = max((law.isf(np.array([2.0**-53]))[0] for law in unbounded), default=0.0)
        if not min(largest * self._terms[0], self._terms[3]) <= LARGEST_CLAIM:
            raise ValueError(
                f"a claim could pass {LARGEST_CLAIM:g}; set a limit or take a lighter tail"
            )


def _part(section: Any) -> Severity:
    law = Severity.choose(section)
    for key in (*TERMS, "normal_method"):
        if getattr(law, key, None) is not None:
            raise BadKey(key, "cannot be set on one part of a law; terms go on the law as a whole")
    return law


def _whole(section: Any) -> Severity:
    law = Severity.choose(section)
    law.check_range()
    return law


AnySeverity = Annotated[SerializeAsAny[Severity], BeforeValidator(_whole)]
Part = Annotated[SerializeAsAny[Severity], BeforeValidator(_part)]


class Simple(Severity):
    """A law that one uniform can be inverted into. A new one needs `sf` and `isf`, and can do with those."""

    truncation: Amount | None = None  # the law is that of a loss given that it is above this amount

    @model_validator(mode="after")
    def _check_truncation(self) -> Self:
        if self.truncation and (isinstance(self, Discrete) or self.method != layout.INVERSION):
            raise BadKey("truncation", "goes only with a continuous law that is drawn by inversion")
        if self.truncation and not self.sf(np.array([self.truncation]))[0] > LEAST_CHANCE:
            raise BadKey(
                "truncation", f"the law has next to no chance of passing {self.truncation:g}"
            )
        return self

    def sf(self, x: Floats) -> Floats:
        """P(loss > x)."""
        raise NotImplementedError

    def isf(self, q: Floats) -> Floats:
        """The loss exceeded with probability q."""
        raise NotImplementedError

    def ppf(self, p: Floats) -> Floats:
        """The quantile. Override it where 1 - p would lose the smallest losses' digits."""
        return self.isf(1 - p)

    @property
    def tail_index(self) -> float:
        """The order from which moments are infinite."""
        return math.inf

    def form(self) -> Form:
        bits, table = interpolate(self.ppf, self.isf, lambda x: 1 - self.sf(x), self.sf)
        return layout.INTERPOLATED, [bits], table

    def knots(self) -> Floats:
        chances = 0.5 ** np.arange(1, 330, 0.5)
        with np.errstate(all="ignore"):
            lower, upper, ends = (
                self.ppf(chances[:98]),
                self.isf(chances),
                self.isf(np.array([1.0, 0.0])),
            )
            if (
                self.tail_index < math.inf
            ):  # Stop where sf turns to noise, and let a pure power take over.
                upper = upper[
                    np.minimum.accumulate(
                        (np.abs(self.sf(upper) / chances - 1) < 1e-7) | (chances > 1e-6)
                    )
                ]
        quantiles = np.concatenate([lower, upper, ends])
        return smooth_knots(quantiles[np.isfinite(quantiles)])

    @cached_property
    def pieces(self) -> list[Piece]:
        return [Piece(_Above(whole=self) if self.truncation else self)]


class _Above(Simple):
    """A law given that it passes its truncation d: sf(x) / sf(d). It has no name, so no job can ask for it.

    It gets a table of its own. Drawing from a sliver of the whole law's uniforms would cut its tail short.
    """

    law: str = Field(default_factory=str)
    whole: InstanceOf[Simple]

    @cached_property
    def _chance(self) -> float:
        return float(self.whole.sf(np.array([self.whole.truncation]))[0])

    def sf(self, x: Floats) -> Floats:
        return np.minimum(self.whole.sf(x) / self._chance, 1)

    def isf(self, q: Floats) -> Floats:
        return np.maximum(self.whole.isf(q * self._chance), self.whole.truncation or 0)

    def ppf(self, p: Floats) -> Floats:
        if self._chance < 0.5:
            return self.isf(1 - p)
        return np.maximum(
            self.whole.ppf(1 - self._chance + p * self._chance), self.whole.truncation or 0
        )

    @property
    def tail_index(self) -> float:
        return self.whole.tail_index


def _merged(values: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats]:
    distinct, position = np.unique(values, return_inverse=True)
    masses = np.bincount(position, weights)
    return distinct[masses > 0], masses[masses > 0]


class Discrete(Simple):
    """Amounts and their weights; equal weights if none are given."""

    law: str = "discrete"
    values: Annotated[list[Amount], Field(min_length=1, max_length=MOST_VALUES)]
    weights: list[Amount] | None = None

    def check(self) -> None:
        if self.weights is not None:
            shares(self.weights, len(self.values))

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """The distinct values, P(X <= value), and P(X >= value) with a last 0."""
        values, masses = _merged(self.values, self.weights or np.ones(len(self.values)))
        below, beyond = np.cumsum(masses), np.cumsum(masses[::-1])[::-1]
        return values, below / below[-1], np.append(beyond / beyond[0], 0)

    def sf(self, x: Floats) -> Floats:
        values, _, beyond = self._table
        return beyond[np.searchsorted(values, x, "right")]

    def isf(self, q: Floats) -> Floats:
        values, _, beyond = self._table
        return values[np.searchsorted(-beyond[1:], -q)]

    def knots(self) -> Floats:
        return np.append(0.0, self._table[0])

    def form(self) -> Form:
        values, edges, _ = self._table
        # Each cell looks from a little before its start, in case u * size has rounded up into it.
        guide = np.searchsorted(edges, np.arange(len(edges) + 1) / len(edges) - 1e-15, "right")
        return layout.DISCRETE, [len(values)], np.concatenate([edges, values, guide])


class Observed(Discrete):
    """Past claims, resampled."""

    law: str = "observed"


def _weighed(pieces: list[Piece], weight: float) -> list[Piece]:
    total = sum(piece.weight for piece in pieces)
    return [
        replace(piece, weight=weight * piece.weight / total)
        for piece in pieces
        if weight * piece.weight > 0
    ]


class SeverityMixture(Severity):
    law: str = "mixture"
    weights: list[Amount]
    components: Annotated[list[Part], Field(min_length=1, max_length=200)]

    def check(self) -> None:
        shares(self.weights, len(self.components))

    @cached_property
    def pieces(self) -> list[Piece]:
        weighed = zip(self.components, shares(self.weights), strict=True)
        return [piece for law, weight in weighed for piece in _weighed(law.pieces, weight)]

    def _corners(self) -> list[float]:
        return [corner for law in self.components for corner in law._corners()]


class Spliced(Severity):
    """`body` given that it is at most the threshold, and `tail` given that it is above."""

    law: str = "spliced"
    body: Part
    tail: Part
    threshold: Positive
    tail_probability: Probability | None = (
        None  # default: the body's own chance of passing the threshold
    )

    def _halves(self) -> tuple[list[Piece], list[Piece], float]:
        body = [piece.cut(self.threshold, above=False) for piece in self.body.pieces]
        tail = [piece.cut(self.threshold, above=True) for piece in self.tail.pieces]
        own = float(sum(piece.sf(np.array([self.threshold]))[0] for piece in self.body.pieces))
        return body, tail, own if self.tail_probability is None else self.tail_probability

    def check(self) -> None:
        body, tail, chance = self._halves()
        if chance == 0:
            raise BadKey(
                "tail_probability", "must be given and above 0: the tail would never be drawn"
            )
        # Stretching a sliver of a law over many uniforms would leave gaps between the claims.
        for key, pieces, weight, side in (
            ("body", body, 1 - chance, "below"),
            ("tail", tail, chance, "above"),
        ):
            if sum(piece.weight for piece in pieces) < 1e-3 * weight:
                raise BadKey(
                    key, f"has almost no probability {side} the threshold {self.threshold:g}"
                )

    @cached_property
    def pieces(self) -> list[Piece]:
        body, tail, chance = self._halves()
        return _weighed(body, 1 - chance) + _weighed(tail, chance)

    def _corners(self) -> list[float]:
        return [self.threshold, *self.body._corners(), *self.tail._corners()]
