"""A run of consecutive years, and the random numbers that drive it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actsim.core.arrays import Floats, Integers, Words
from actsim.kinds.portfolio.layout import Stream
from actsim.laws.severity import layout as recipes
from actsim.streams.generators import Pcg
from actsim.streams.layout import BLOCK

PIECE = 2**15  # claims that are drawn at a time


@dataclass(frozen=True)
class Years:
    """Drivers and counts are drawn from the start of the first block, and so have `offset` more."""

    generator: Pcg
    start: int  # the first one's number, as a path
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
        """One for each year."""
        from actsim.streams.pcg_kernel import one_for_each_path

        if out is None:
            out = np.empty(self.size)
        one_for_each_path(self.generator.table, self.cursor(role), self.offset, out)
        return out

    def draws_of(self, recipe: Floats, role: int) -> Floats:
        """One from this law for each year."""
        from actsim.laws.severity.kernel import claims_at

        draws = self.uniforms(role)
        claims_at(recipe, draws)
        return draws

    def claim_starts(self, counts: Integers) -> Integers:
        """The number of each year's first claim, and the end. `counts` start with a block."""
        starts = np.zeros(self.size + 1, np.int64)
        np.cumsum(counts[self.offset :], out=starts[1:])
        return starts


def pieces(claims: int) -> Iterator[tuple[int, int]]:
    """The first claim of each piece, and its size."""
    for first in range(0, claims, PIECE):
        yield first, min(PIECE, claims - first)


class ClaimDraws:
    """So many uniforms for each claim in turn, from a role that starts afresh with each block."""

    def __init__(self, years: Years, role: int, counts: Integers, each: int = 1) -> None:
        """`counts` are from the start of the first block."""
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


def without_terms(recipe: Floats) -> Floats:
    """The recipe of the loss after inflation, and before any deductible, franchise or limit."""
    ground_up = recipe.copy()
    ground_up[[recipes.DEDUCTIBLE, recipes.FRANCHISE, recipes.LIMIT]] = (0, 0, np.inf)
    return ground_up


def after_terms(recipe: Floats, losses: Floats) -> Floats:
    paid = np.clip(losses - recipe[recipes.DEDUCTIBLE], 0, recipe[recipes.LIMIT])
    return np.where(losses > recipe[recipes.FRANCHISE], paid, 0.0)
