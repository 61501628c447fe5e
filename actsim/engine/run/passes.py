"""The client's side of a pass over the paths: send out its tasks, and add up what they report."""

from collections.abc import Callable

from actsim.core.progress import Progress
from actsim.engine.cluster.pool import Pool
from actsim.engine.cluster.ticket import Ticket
from actsim.engine.run import tasks
from actsim.engine.store.activity import Activity
from actsim.engine.store.chunks import Chunks
from actsim.model.base import Reduction
from actsim.stats.summary import Summary


class Passes:
    """Passes over one store, on one pool of workers."""

    def __init__(self, chunks: Chunks, pool: Pool, progress: Progress) -> None:
        self.ticket = Ticket.to(chunks)
        self._plan = chunks.plan
        self._pool = pool
        self._progress = progress

    def check(self) -> Activity:
        """Read back every chunk. With the lease, make again those that are not sound."""
        return self._each_task("Checking", tasks.check)

    def reduce(self, label: str, pass_number: int, reduction: Reduction[Summary]) -> Activity:
        """Summarise each task's paths, and merge the summaries a level at a time into one."""
        activity = self._each_task(label, tasks.reduce, pass_number, reduction)
        widths = self._plan.widths()
        for level in range(1, len(widths)):
            common = (self.ticket, pass_number, reduction, level)
            list(self._pool.map(tasks.merge, common, range(widths[level])))
        return activity

    def all_in_one(self, label: str) -> tuple[Activity, str]:
        """Every pass of a run that has one task, and the digest of its results."""
        self._progress.begin(label, self._plan.paths)
        answer = self._pool.call(tasks.run_alone, self.ticket)
        self._progress.advance(self._plan.paths)
        return answer

    def _each_task(
        self, label: str, function: Callable[..., Activity], *arguments: object
    ) -> Activity:
        """`function(ticket, *arguments, task)` for every task."""
        activity = Activity()
        self._progress.begin(label, self._plan.paths)
        common = (self.ticket, *arguments)
        for task, done in self._pool.map(function, common, range(self._plan.tasks)):
            activity.merge(done)
            self._progress.advance(self._plan.task_span(task).paths)
        return activity
