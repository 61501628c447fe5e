"""What a law of claim amounts is made of: pieces of invertible laws, and the terms of the cover.

Functions have scipy's names: sf(x) = P(X > x), isf is its inverse, and ppf is the quantile.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, InstanceOf, SerializeAsAny, model_validator

from actsim.core.arrays import Floats
from actsim.core.spec import Amount, BadKey, Number, Positive
from actsim.laws.law import Law
from actsim.laws.severity import layout
from actsim.laws.severity.distribution import Distribution, merged_atoms, smooth_knots
from actsim.laws.severity.interpolation import interpolate
from actsim.laws.severity.payout import Payout

LARGEST_CLAIM = 1e70  # its fourth power, added over any number of paths, still fits a float
LEAST_CHANCE = 1e-150  # of passing a truncation
TERMS = ("inflation", "deductible", "franchise", "limit")


class Form(NamedTuple):
    """How the kernels invert a law: one of the forms in `layout`, and what that form needs."""

    code: int
    parameters: list[float]
    table: Floats | None = None


class _Terms(NamedTuple):
    """A policy's terms, in the order of a sampler table's header."""

    growth: float
    deductible: float
    franchise: float
    limit: float


@dataclass(frozen=True, eq=False)
class Piece:
    """With probability `weight`, a draw from the part of `law` where bottom <= sf <= top."""

    law: "Invertible"
    weight: float = 1.0
    bottom: float = 0.0
    top: float = 1.0

    @property
    def has_the_tail(self) -> bool:
        """Whether the piece reaches the largest losses of its law."""
        return self.bottom == 0

    def sf(self, x: Floats) -> Floats:
        """The chance that a loss is from this piece and above x."""
        share_above = (self.law.sf(x) - self.bottom) / (self.top - self.bottom)
        return self.weight * np.clip(share_above, 0, 1)

    def cut(self, threshold: float, *, above: bool) -> "Piece":
        """The part of the piece that is above the threshold; or, unless `above`, the rest."""
        at = float(np.clip(self.law.chance_above(threshold), self.bottom, self.top))
        bottom = self.bottom if above else at
        top = at if above else self.top
        weight = self.weight * (top - bottom) / (self.top - self.bottom)
        return Piece(self.law, weight, bottom, top)


class Severity(Law):
    """A ground-up loss, and the terms that turn it into a claim.

    With Y = (1 + inflation) loss, the claim is min(max(Y - deductible, 0), limit) if Y is above
    the franchise, and otherwise 0.
    """

    family: ClassVar[dict[str, type[Any]]] = {}
    inflation: Annotated[Number, Field(gt=-1)] | None = None
    deductible: Amount | None = None
    franchise: Amount | None = None
    limit: Positive | None = None

    @property
    @abstractmethod
    def pieces(self) -> list[Piece]:
        """The ground-up loss as a mixture, with weights that add up to 1."""

    def joins(self) -> list[float]:
        """The losses at which pieces meet."""
        return []

    @property
    def method(self) -> int:
        """How uniforms become losses: one of the methods in `layout`."""
        return layout.INVERSION

    @property
    def _terms(self) -> _Terms:
        deductible = self.deductible or 0
        franchise = self.franchise or 0
        if self.inflation:  # 100 inflated by 10% is not above 110, however it rounds.
            franchise = max(franchise, deductible) * (1 + 1e-14)
        return _Terms(1 + (self.inflation or 0), deductible, franchise, self.limit or math.inf)

    @cached_property
    def distribution(self) -> Distribution:
        """The law of what is paid for a claim."""
        return self._ground_up.paying(Payout.terms(*self._terms))

    def scaled_distribution(self, factor: float) -> Distribution:
        """The law of what is paid for a claim, if each ground-up loss is multiplied by `factor`."""
        terms = self._terms
        return self._ground_up.paying(Payout.terms(*terms._replace(growth=terms.growth * factor)))

    @cached_property
    def _ground_up(self) -> Distribution:
        pieces = self.pieces

        def sf(x: Floats) -> Floats:
            return np.sum([piece.sf(x) for piece in pieces], axis=0)

        knots = [piece.law.knots() for piece in pieces]
        listed = [piece.law.atom_amounts() for piece in pieces]
        amounts = np.unique(np.concatenate([[0.0], *listed]))[1:]
        masses = sf(np.nextafter(amounts, 0)) - sf(amounts)
        tail_indices = [piece.law.tail_index for piece in pieces if piece.has_the_tail]
        return Distribution(
            sf=sf,
            knots=np.unique(np.concatenate([*knots, self.joins()])),
            atoms=merged_atoms(amounts, masses),
            tail_index=min(tail_indices, default=math.inf),
            discrete=all(piece.law.is_discrete for piece in pieces),
        )

    @cached_property
    def sampler_table(self) -> Floats:
        """The flat array that the kernels draw this law's claims from, as `layout` describes it."""
        return self._sampler_table_of(self.pieces)

    def sampler_table_above(self, amount: float) -> Floats:
        """The sampler table of the claims on which more than this amount is paid."""
        loss = float(Payout.terms(*self._terms).inverse(np.array([amount]))[0])
        parts = [piece.cut(loss, above=True) for piece in self.pieces]
        chance = sum(part.weight for part in parts)
        return self._sampler_table_of(
            [replace(part, weight=part.weight / chance) for part in parts if part.weight]
        )

    def _sampler_table_of(self, pieces: list[Piece]) -> Floats:
        header = np.array([self.method, len(pieces), *self._terms], float)
        records = np.zeros((len(pieces), layout.PIECE))
        tables = []
        table_start = layout.HEADER + records.size
        first_uniform = 0.0
        for piece, record in zip(pieces, records, strict=True):
            code, parameters, table = piece.law.form()
            if table is not None:
                parameters = [table_start, *parameters]
                tables.append(table)
                table_start += len(table)
            stretch = (piece.top - piece.bottom) / piece.weight
            record[layout.TOP] = first_uniform + piece.weight
            record[layout.OFFSET] = 1 - piece.top - stretch * first_uniform
            record[layout.STRETCH] = stretch
            record[layout.FORM] = code
            record[layout.PARAMETERS : layout.PARAMETERS + len(parameters)] = parameters
            first_uniform += piece.weight
        records[-1, layout.TOP] = 1  # however the weights round
        return np.concatenate([header, records.ravel(), *tables])

    def check_range(self) -> None:
        """Refuse a law whose claim at the largest uniform would overflow the statistics."""
        least_chance = np.array([2.0**-53])
        with np.errstate(over="ignore"):
            tops = [piece.law.isf(least_chance)[0] for piece in self.pieces if piece.has_the_tail]
        terms = self._terms
        if not min(max(tops, default=0.0) * terms.growth, terms.limit) <= LARGEST_CLAIM:
            raise ValueError(
                f"a claim could pass {LARGEST_CLAIM:g}; set a limit or take a lighter tail"
            )


def _whole_law(section: object) -> Severity:
    law = Severity.choose(section)
    law.check_range()
    return law


AnySeverity = Annotated[SerializeAsAny[Severity], BeforeValidator(_whole_law)]


class Invertible(Severity):
    """A law whose loss is the quantile of one uniform. A new one needs only `sf` and `isf`.

    Its functions are those of the ground-up loss, before the truncation and the terms. With a
    `truncation`, claims come from the loss given that it is above that amount.
    """

    is_discrete: ClassVar[bool] = False
    truncation: Amount | None = None

    @model_validator(mode="after")
    def _check_truncation(self) -> Self:
        if not self.truncation:
            return self
        if self.is_discrete or self.method != layout.INVERSION:
            raise BadKey("truncation", "goes only with a continuous law that is drawn by inversion")
        if not self.chance_above(self.truncation) > LEAST_CHANCE:
            raise BadKey(
                "truncation", f"the law has next to no chance of passing {self.truncation:g}"
            )
        return self

    @abstractmethod
    def sf(self, x: Floats) -> Floats:
        """P(loss > x)."""

    @abstractmethod
    def isf(self, q: Floats) -> Floats:
        """The loss exceeded with probability q."""

    def ppf(self, p: Floats) -> Floats:
        """The quantile. Override it where 1 - p would lose the smallest losses' digits."""
        return self.isf(1 - p)

    def chance_above(self, amount: float) -> float:
        """`sf` of one amount."""
        return float(self.sf(np.array([amount]))[0])

    @property
    def tail_index(self) -> float:
        """The order from which moments are infinite."""
        return math.inf

    def form(self) -> Form:
        """How the kernels invert this law: by default, from a table of its quantiles."""
        cell_bits, table = interpolate(self.ppf, self.isf, lambda x: 1 - self.sf(x), self.sf)
        return Form(layout.INTERPOLATED, [cell_bits], table)

    def atom_amounts(self) -> Floats:
        """The losses that have a probability of their own."""
        return self.knots() if self.is_discrete else np.zeros(0)

    def knots(self) -> Floats:
        """Losses rising from 0, between which sf is close to a polynomial."""
        chances = 0.5 ** np.arange(1, 330, 0.5)
        with np.errstate(all="ignore"):
            lower = self.ppf(chances[chances > 0.5**50])
            upper = self.isf(chances)
            ends = self.isf(np.array([1.0, 0.0]))
            if self.tail_index < math.inf:
                # Stop where sf turns to noise, and let a pure power take over.
                is_accurate = (np.abs(self.sf(upper) / chances - 1) < 1e-7) | (chances > 1e-6)
                upper = upper[np.logical_and.accumulate(is_accurate)]
        quantiles = np.concatenate([lower, upper, ends])
        return smooth_knots(quantiles[np.isfinite(quantiles)])

    @cached_property
    def pieces(self) -> list[Piece]:
        if self.truncation:
            return [Piece(_Truncated(whole=self, floor=self.truncation))]
        return [Piece(self)]


class _Truncated(Invertible):
    """A law given that it passes a floor d: sf(x) / sf(d). It has no name, so no job asks for it.

    It gets a table of its own. Drawing from a sliver of the whole law's uniforms would cut its
    tail short.
    """

    law: str = Field(default_factory=str)
    whole: InstanceOf[Invertible]
    floor: float

    @cached_property
    def _chance(self) -> float:
        return self.whole.chance_above(self.floor)

    def sf(self, x: Floats) -> Floats:
        return np.minimum(self.whole.sf(x) / self._chance, 1)

    def isf(self, q: Floats) -> Floats:
        return np.maximum(self.whole.isf(q * self._chance), self.floor)

    def ppf(self, p: Floats) -> Floats:
        if self._chance < 0.5:
            return self.isf(1 - p)
        return np.maximum(self.whole.ppf(1 - self._chance + p * self._chance), self.floor)

    @property
    def tail_index(self) -> float:
        return self.whole.tail_index
