"""The generators that a job can name, and the tables that their kernels step with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import gcd
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from actsim.core.arrays import Words
from actsim.core.rounding import counted
from actsim.core.spec import BadKey, Spec, Whole
from actsim.streams.congruence import Congruence
from actsim.streams.layout import JUMP, LANES, ROLES

WORD = 2**64
PCG_MULTIPLIER = 0xDA942042E4DD58B5
SHORTEST_PERIOD = 16


def halves(number: int) -> tuple[int, int]:
    """The high and the low word of a 128-bit number."""
    return divmod(number, WORD)


@lru_cache(8192)
def _jump(step: Congruence, roles: int) -> Congruence:
    return step.repeated(roles * JUMP % WORD**2)


def _as_table(maps: list[Congruence]) -> Words:
    columns = [(*halves(each.a), *halves(each.c)) for each in maps]
    return np.array(columns, np.uint64).reshape(-1, 4).T.copy()


@dataclass(frozen=True)
class Pcg:
    """NumPy's PCG64DXSM: a 128-bit congruence with an output permutation (O'Neill, 2014)."""

    step: Congruence
    state: int

    @classmethod
    def seeded(cls, seed: int) -> "Pcg":
        start = np.random.PCG64DXSM(seed).state["state"]
        return cls(Congruence(PCG_MULTIPLIER, start["inc"], WORD**2), start["state"])

    def cursor(self, block: int, role: int) -> Words:
        """Where a block's draws for one role start: NumPy's `jumped(block * ROLES + role)`."""
        return np.array(halves(_jump(self.step, role)(self._block_start(block))), np.uint64)

    def _block_start(self, block: int) -> int:
        """The state at a block's start, by two jumps that nearby blocks share in a cache."""
        near = block % 4096
        far = _jump(self.step, (block - near) * ROLES)(self.state)
        return _jump(self.step, near * ROLES)(far)

    def to_roles(self, roles: Sequence[int]) -> Words:
        """A table like `table`, whose columns move a cursor from role 0 to each of these."""
        return _as_table([_jump(self.step, role) for role in roles])

    @cached_property
    def table(self) -> Words:
        """A column for each map that the kernel applies; `layout` says which is where."""
        steps = [self.step.repeated(0)]
        while len(steps) <= LANES:
            steps.append(steps[-1].then(self.step))
        next_role = self.step.repeated(JUMP)
        next_block = self.step.repeated(ROLES * JUMP)
        return _as_table([*steps, next_role, next_block, *self.step.doublings()])


@dataclass(frozen=True)
class Classic:
    """A textbook generator: advance the state, then use u = state / m."""

    step: Congruence
    state: int
    period: int

    def after(self, draws: int) -> int:
        """The state after so many draws."""
        return self.step.repeated(draws)(self.state)

    @cached_property
    def table(self) -> Words:
        """A row for each map that the kernel applies; `layout` says what the columns hold."""
        rows = [
            (each.a, each.c, each.m % WORD, each.a * WORD // each.m)
            for each in self.step.doublings()
        ]
        return np.array(rows, np.uint64)


# Each period is that of every seed with no factor in common with m.
_NAMED = {
    # D'Hooghe and others (1965)
    "astin1965": Classic(Congruence(a=7**9, c=0, m=10**10), state=7**9, period=50_000_000),
    # Park and Miller (1988)
    "minstd": Classic(Congruence(a=16807, c=0, m=2**31 - 1), state=1, period=2**31 - 2),
}


def _default_seed(keys: dict[str, Any]) -> int:
    if keys.get("generator") == "astin1965":
        return _NAMED["astin1965"].state
    return 1


def _digits(value: object) -> object:
    """A long integer that came in quotes, as a number: many TOML writers stop at 2^63."""
    return int(value) if isinstance(value, str) and value.isdecimal() else value


Long = Annotated[Whole, Field(ge=0), BeforeValidator(_digits)]


class StreamSpec(Spec):
    """The `[stream]` section of a job."""

    generator: Literal["pcg64dxsm", "astin1965", "minstd", "lcg"] = "pcg64dxsm"
    seed: Long = Field(default_factory=_default_seed)
    a: Long | None = None
    c: Long | None = None
    m: Long | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("a", "c", "m"):
            if self.generator != "lcg" and getattr(self, key) is not None:
                raise BadKey(
                    key, 'belongs to generator = "lcg" alone; remove it or change the generator'
                )
        if isinstance(self.source, Classic) and self.source.period < SHORTEST_PERIOD:
            raise BadKey(
                "a" if self.generator == "lcg" else "seed",
                f"the generator is degenerate: from seed {self.seed} it repeats after "
                f"{counted(self.source.period, 'draw')}; choose another seed or multiplier",
            )
        return self

    @cached_property
    def source(self) -> Pcg | Classic:
        """The generator, at its seed."""
        if self.generator == "pcg64dxsm":
            return Pcg.seeded(self.seed)
        named = _NAMED.get(self.generator)
        step = named.step if named else self._congruence()
        if self.seed >= step.m:
            raise BadKey(
                "seed", f"is the generator's first state, so it must be below m = {step.m}"
            )
        if named and gcd(self.seed, step.m) == 1:
            return Classic(step, self.seed, named.period)
        return Classic(step, self.seed, step.period(self.seed))

    def _congruence(self) -> Congruence:
        """The step of an lcg."""
        missing = "is missing; an lcg needs a and m, and c if mixed"
        if self.a is None:
            raise BadKey("a", missing)
        if self.m is None:
            raise BadKey("m", missing)
        if not 2 <= self.m <= WORD:
            raise BadKey("m", f"must lie between 2 and 2^64, not {self.m}")
        if not 2 <= self.a < self.m or gcd(self.a, self.m) != 1:
            raise BadKey(
                "a", "makes a degenerate generator; take 1 < a < m with no factor in common with m"
            )
        increment = self.c or 0
        if increment >= self.m:
            raise BadKey("c", f"must be below m = {self.m}")
        return Congruence(self.a, increment, self.m)
