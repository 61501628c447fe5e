"""Consecutive years, their random numbers, and one class's part in them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats, Integers, Words
from actsim.losses.layout import Floors, Losses, Stream
from actsim.streams.generators import Pcg
from actsim.streams.layout import BLOCK
from actsim.streams.roles import PORTFOLIO as ROLES
from actsim.streams.roles import Purpose

PIECE = 2**15  # claims that are drawn at a time
NO_SUMS_INSURED = np.zeros(0)


@dataclass(frozen=True)
class Years:
    """The paths from `start` to `start + size`.

    Counts are drawn from the start of the first block, and so for `offset` more years.
    """

    generator: Pcg
    start: int
    size: int

    @property
    def offset(self) -> int:
        return self.start % BLOCK

    @property
    def from_block_start(self) -> "Years":
        return Years(self.generator, self.start - self.offset, self.size + self.offset)

    def cursor(self, role: int) -> Words:
        return self.generator.cursor(self.start // BLOCK, role)

    @cached_property
    def stream(self) -> Stream:
        return self.at_role(0)

    def at_role(self, role: int) -> Stream:
        return Stream(self.generator.table, self.cursor(role), self.offset)

    def uniforms(self, role: int, out: Floats | None = None) -> Floats:
        """A uniform for each of these years, from one role of the stream."""
        from actsim.streams.pcg_kernel import one_for_each_path

        if out is None:
            out = np.empty(self.size)
        one_for_each_path(self.generator.table, self.cursor(role), self.offset, out)
        return out

    def draws_of(self, sampler_table: Floats, role: int) -> Floats:
        """One draw for each year, from the law that has this sampler table."""
        from actsim.laws.severity.kernel import claims_at

        draws = self.uniforms(role)
        claims_at(sampler_table, draws)
        return draws


class ClaimDraws:
    """So many uniforms for each claim in turn, from a role that starts afresh with each block."""

    def __init__(self, years: Years, role: int, counts: Integers, each: int = 1) -> None:
        """Draw `each` uniforms a claim, for `counts` that run from the first block's start."""
        self._generator = years.generator.table
        self._role_start = years.cursor(role)
        self._each = each
        by_block = np.add.reduceat(counts, np.arange(0, len(counts), BLOCK), dtype=np.int64)
        self._block_ends = each * np.cumsum(by_block)
        self._taken = each * int(counts[: years.offset].sum())

    def take(self, claims: int) -> Floats:
        from actsim.streams.pcg_kernel import fill_across_blocks

        out = np.empty(self._each * claims)
        fill_across_blocks(self._generator, self._role_start, self._block_ends, self._taken, out)
        self._taken += len(out)
        return out


class Piece(NamedTuple):
    """Some claims in a row. A class's claims are numbered on from 0 through all the years."""

    starts: Integers  # the number of each year's first claim, and the end
    first: int
    size: int

    def for_each_claim(self, by_year: Array) -> Array:
        """Each year's value, repeated for each of its claims in the piece."""
        within = np.clip(self.starts, self.first, self.first + self.size)
        return np.repeat(by_year, np.diff(within))


@dataclass
class ClassYears:
    """One class in some years: its law tables, and its own stretches of the random stream."""

    c: int  # its position in the book
    tables: Mapping[str, Array]
    years: Years

    def uniforms(self, purpose: Purpose) -> Floats:
        """A uniform for each year, from this class's role for a purpose."""
        return self.years.uniforms(purpose.roles[self.c])

    def severity_factors(self) -> Floats | None:
        """Each year's inverse gamma factor of mean 1, if the severity is uncertain."""
        if "severity factor" not in self.tables:
            return None
        role = ROLES.severity_factors.roles[self.c]
        return 1 / self.years.draws_of(self.tables["severity factor"], role)


@dataclass
class CountedYears(ClassYears):
    """One class in years whose counts are known, to which a source adds its losses."""

    counts: Integers  # from the start of the first block
    singles: Integers  # likewise: how many of the claims are drawn one by one
    losses: Losses
    joined: Floats | None = None  # a copula's uniform for each year, to draw the total from
    others: Sequence["CountedYears"] = ()  # the later classes of its catalogue

    @cached_property
    def starts(self) -> Integers:
        """The number of each year's first claim, and the end."""
        starts = np.zeros(self.years.size + 1, np.int64)
        np.cumsum(self.singles[self.years.offset :], out=starts[1:])
        return starts

    def pieces(self) -> Iterator[Piece]:
        """All the claims, a few at a time, so that memory does not grow with their number."""
        for first in range(0, self.starts[-1], PIECE):
            yield Piece(self.starts, first, min(PIECE, self.starts[-1] - first))

    def claim_draws(self, purpose: Purpose = ROLES.claims, each: int = 1) -> ClaimDraws:
        return ClaimDraws(self.years, purpose.roles[self.c], self.singles, each)

    def add_totals(self, totals: Floats) -> None:
        """Add an amount for each year, which is no claim, and which no per-claim treaty sees."""
        self.losses.gross[self.c] += totals

    def add_claims(
        self, piece: Piece, amounts: Floats, sums_insured: Floats = NO_SUMS_INSURED
    ) -> None:
        """Add claims to their years' totals, and list the large ones."""
        self._add(self.c, piece, amounts, sums_insured, self.losses)

    def add_counted_claims(self, piece: Piece, amounts: Floats) -> None:
        """List claims that the totals already hold, and let them count as the largest."""
        spare = np.empty((self.c + 1, self.years.size))  # Rows that stay untouched take no memory.
        spare[self.c] = 0
        self._add(self.c, piece, amounts, NO_SUMS_INSURED, self.losses._replace(gross=spare))

    def add_whole_events(self, piece: Piece, amounts: Floats) -> None:
        """Let sums over several classes compete to be the year's largest loss."""
        spare = np.zeros((1, self.years.size))
        unlisted = self.losses._replace(
            gross=spare, largest_unlisted=np.zeros((1, 0)), floors=Floors(np.full(1, np.inf))
        )
        self._add(0, piece, amounts, NO_SUMS_INSURED, unlisted)

    @staticmethod
    def _add(c: int, piece: Piece, amounts: Floats, sums_insured: Floats, losses: Losses) -> None:
        from actsim.losses.claims_kernel import add_claims

        amounts = np.ascontiguousarray(amounts, np.float64)  # A user's source may give any array.
        add_claims(c, piece.starts, piece.first, amounts, sums_insured, losses)
