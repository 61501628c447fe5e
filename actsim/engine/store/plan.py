"""How paths are cut into chunks, and chunks into tasks. Part of the store format.

A chunk is the paths of one file. A task is the consecutive chunks that a worker takes at a time.
Each task gives a summary, and a tree merges those, `FAN_IN` at a time, into one.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from actsim.core.arrays import groups_before


class Tier(NamedTuple):
    """Consecutive tasks of one length."""

    tasks: int
    chunks_each: int


class Span(NamedTuple):
    """The paths from `start` up to but not including `stop`."""

    start: int
    stop: int

    @property
    def paths(self) -> int:
        return self.stop - self.start


# Early tasks are short, so that a small job still spreads over the workers. Later ones are long,
# so that a huge job spares the scheduler. The cuts depend on neither workers nor paths.
TIERS = (
    Tier(tasks=32, chunks_each=1),
    Tier(tasks=128, chunks_each=8),
    Tier(tasks=1024, chunks_each=32),
    Tier(tasks=2**62, chunks_each=128),
)
FAN_IN = 16  # summaries merged by one task


def _first_chunk(task: int) -> int:
    chunk = 0
    tasks_left = task
    for tier in TIERS:
        tasks_here = min(tasks_left, tier.tasks)
        chunk += tasks_here * tier.chunks_each
        tasks_left -= tasks_here
    return chunk


def tier_start(task: int) -> int:
    """The first task of the tier that holds this one."""
    return max(
        start for start in accumulate((tier.tasks for tier in TIERS), initial=0) if start <= task
    )


@dataclass(frozen=True)
class Plan:
    """The cuts of one job. Paths, chunks and tasks are numbered from 0."""

    paths: int
    chunk_size: int  # paths in each chunk but the last, which may be short

    @property
    def chunks(self) -> int:
        return groups_before(self.paths, self.chunk_size)

    @property
    def tasks(self) -> int:
        return self.task_of(self.chunks - 1) + 1

    def task_of(self, chunk: int) -> int:
        task = 0
        chunks_left = chunk
        for tier in TIERS:
            task += min(chunks_left // tier.chunks_each, tier.tasks)
            chunks_left = max(chunks_left - tier.tasks * tier.chunks_each, 0)
        return task

    def chunks_of(self, task: int) -> range:
        return range(_first_chunk(task), min(_first_chunk(task + 1), self.chunks))

    def span(self, chunk: int) -> Span:
        start = chunk * self.chunk_size
        return Span(start, min(start + self.chunk_size, self.paths))

    def task_span(self, task: int) -> Span:
        chunks = self.chunks_of(task)
        return Span(self.span(chunks[0]).start, self.span(chunks[-1]).stop)

    def widths(self) -> list[int]:
        """The number of summaries on each level of the tree, from the tasks' own to the top."""
        widths = [self.tasks]
        while widths[-1] > 1:
            widths.append(groups_before(widths[-1], FAN_IN))
        return widths

    def children(self, level: int, index: int) -> range:
        """The summaries on the level below that merge into this one."""
        below = self.widths()[level - 1]
        return range(index * FAN_IN, min((index + 1) * FAN_IN, below))
