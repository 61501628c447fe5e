"""What tasks report: the chunks that they made or reused, and the damage that they found."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Damage(NamedTuple):
    file: str  # its key in the store
    problem: str  # such as "missing", "truncated" or "altered"


class Unfinished(Damage):
    """What a stopped run has yet to make. `verify` lists it, though no file is at fault."""


@dataclass
class Activity:
    """What some tasks did."""

    simulated: int = 0  # chunks made for the first time
    reused: int = 0  # chunks that an earlier run had finished
    damage: list[Damage] = field(default_factory=list)
    untidy: str = ""  # why files that are no longer needed are still there

    def merge(self, other: "Activity") -> None:
        self.simulated += other.simulated
        self.reused += other.reused
        self.damage += other.damage
