"""The client's side of a pass over the paths: send out its tasks, and add up what they report."""

from collections.abc import Callable
from itertools import pairwise

from actsim.core.arrays import groups_before
from actsim.core.progress import Progress
from actsim.engine.cluster.ticket import Ticket
from actsim.engine.cluster.workers import Workers
from actsim.engine.run import tasks
from actsim.engine.store.activity import Activity
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.plan import FAN_IN, tier_start
from actsim.model.base import Reduction
from actsim.stats.summary import Summary

MOST_IN_A_TRIP = 8  # tasks that go to a worker together
TRIPS_PER_THREAD = 2  # at least, so that none is left long with the last


class Passes:
    """Passes over one store, on one pool of workers."""

    def __init__(
        self, chunks: Chunks, pool: Workers, progress: Progress, *, sieves: bool = False
    ) -> None:
        self._sieves = sieves
        self.ticket = Ticket.to(chunks)
        self._plan = chunks.plan
        self._pool = pool
        self._progress = progress

    def check(self) -> Activity:
        """Read back every chunk. With the lease, make again those that are not sound."""
        self._progress.begin("Checking", self._plan.paths)
        return self._each_task(range(self._plan.tasks), tasks.check)

    def reduce(self, label: str, pass_number: int, reduction: Reduction[Summary]) -> Activity:
        """Summarise each task's paths, and merge the summaries a level at a time into one.

        A first pass that sieves goes a tier at a time, since each is guided by those before it.
        """
        plan = self._plan
        wanted = tasks.tasks_of_pass(plan, pass_number, reduction)
        self._progress.begin(label, plan.task_span(wanted - 1).stop)
        ends = [wanted]
        while pass_number == 0 and self._sieves and (start := tier_start(ends[0] - 1)):
            ends.insert(0, start)
        together = 1
        if pass_number and self._sieves:  # Such a task takes less time than its trip.
            fair_share = wanted // (TRIPS_PER_THREAD * max(self._pool.threads(), 1))
            together = min(max(fair_share, 1), MOST_IN_A_TRIP)
        levels = len(plan.widths())
        activity = Activity()
        for start, end in pairwise([0, *ends]):
            if start:
                self._pool.call(tasks.guide, self.ticket, start)
            numbers = range(start, end)
            done = self._each_task(numbers, tasks.reduce, pass_number, reduction, together=together)
            activity.merge(done)
            if levels > 1:
                positions = range(start // FAN_IN, groups_before(end, FAN_IN))
                self._merge(pass_number, reduction, 1, positions)
        for level in range(2, levels):
            self._merge(pass_number, reduction, level, range(groups_before(wanted, FAN_IN**level)))
        return activity

    def _merge(
        self, pass_number: int, reduction: Reduction[Summary], level: int, positions: range
    ) -> None:
        list(self._pool.map(tasks.merge, (self.ticket, pass_number, reduction, level), positions))

    def all_in_one(self, label: str) -> tuple[Activity, str]:
        """Every pass of a run that has one task, and the digest of its results."""
        self._progress.begin(label, self._plan.paths)
        answer = self._pool.call(tasks.run_alone, self.ticket)
        self._progress.advance(self._plan.paths)
        return answer

    def _each_task(
        self,
        numbers: range,
        function: Callable[..., Activity],
        *arguments: object,
        together: int = 1,
    ) -> Activity:
        """`function(ticket, *arguments, task)` for each of these tasks."""
        activity = Activity()
        common = (function, self.ticket, *arguments)
        trips = (numbers[first : first + together] for first in range(0, len(numbers), together))
        for trip, done in self._pool.map(tasks.in_turn, common, trips):
            activity.merge(done)
            self._progress.advance(sum(self._plan.task_span(task).paths for task in trip))
        return activity
