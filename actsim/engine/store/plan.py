"""How paths are cut into chunks, and chunks into tasks. Part of the store format."""

from dataclasses import dataclass

# (tasks, chunks in each). Early tasks are short, so that a small job still spreads over the workers; later
# ones are long, so that a huge job spares the scheduler. The cuts depend on neither workers nor paths.
TIERS = ((32, 1), (128, 8), (1024, 32), (2**62, 128))
FAN_IN = 16  # summaries merged by one task


@dataclass(frozen=True)
class Plan:
    paths: int
    chunk: int

    @property
    def chunks(self) -> int:
        return -(-self.paths // self.chunk)

    @property
    def tasks(self) -> int:
        return self.task_of(self.chunks - 1) + 1

    def task_of(self, chunk: int) -> int:
        task = 0
        for tasks, each in TIERS:
            task += min(chunk // each, tasks)
            chunk = max(chunk - tasks * each, 0)
        return task

    def _first_chunk(self, task: int) -> int:
        chunk = 0
        for tasks, each in TIERS:
            chunk += min(task, tasks) * each
            task = max(task - tasks, 0)
        return chunk

    def chunks_of(self, task: int) -> range:
        return range(self._first_chunk(task), min(self._first_chunk(task + 1), self.chunks))

    def span(self, chunk: int) -> tuple[int, int]:
        return chunk * self.chunk, min((chunk + 1) * self.chunk, self.paths)

    def task_span(self, task: int) -> tuple[int, int]:
        chunks = self.chunks_of(task)
        return self.span(chunks[0])[0], self.span(chunks[-1])[1]

    def widths(self) -> list[int]:
        """The number of summaries on each level of the merging tree, from the tasks' own to the one at the top."""
        widths = [self.tasks]
        while widths[-1] > 1:
            widths.append(-(-widths[-1] // FAN_IN))
        return widths
