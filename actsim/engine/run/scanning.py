"""Passes over finished stores that write nothing. Their summaries are small, and merge on the client."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from actsim.engine.cluster.connection import Cluster
from actsim.engine.progress import Progress
from actsim.engine.run.reader import Run
from actsim.engine.run.tasks import Ticket
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.plan import Plan
from actsim.model.base import Batch, Reduction
from actsim.stats.summary import Summary, merge
from actsim.studies.pairing import OTHER


def _scan(
    tickets: list[Ticket], plan: Plan, ahead: int, reduction: Reduction[Summary], task: int
) -> Summary:
    stores, summary = [ticket.open() for ticket in tickets], reduction.empty()
    for chunk in plan.chunks_of(task):
        start, stop = plan.span(chunk)
        batch: Batch = {}
        for prefix, store in zip(("", OTHER), stores, strict=False):
            names = tuple(
                name for name in store.model.variables if prefix + name in reduction.needs
            )
            batch |= {
                prefix + name: values
                for name, values in store.between(start, stop, names, ahead).items()
            }
        reduction.add(summary, batch, start, stop)
    return summary


@contextmanager
def scanner(
    runs: list[Run], ahead: int, cluster: Cluster, progress: Progress
) -> Iterator[Callable[[Reduction[Any]], Any]]:
    """A function that makes one pass over the paths that one or two runs share.

    The second run's variables start with OTHER. Each batch runs on for `ahead` paths where it can.
    """
    stores = [Chunks(run._storage, run._manifest) for run in runs]
    plan = Plan(
        min(store.plan.paths for store in stores), max(store.plan.chunk for store in stores)
    )
    tickets = [Ticket.to(store) for store in stores]
    with cluster.connect(plan.paths * stores[0].model.draws_per_path) as pool:
        for ticket in tickets:
            pool.check_store(ticket)

        def scan(reduction: Reduction[Summary]) -> Summary:
            whole, early, due = reduction.empty(), {}, 0
            progress.begin("Reading", plan.paths)
            for task, summary in pool.map(
                _scan, (tickets, plan, ahead, reduction), range(plan.tasks)
            ):
                early[task] = summary
                while due in early:  # In the order of the paths, whatever the order of arrival.
                    merge(whole, early.pop(due))
                    due += 1
                progress.advance(len(range(*plan.task_span(task))))
            return whole

        yield scan
