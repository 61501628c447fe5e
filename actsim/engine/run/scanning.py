"""Passes over finished stores that write nothing. Their small summaries merge on the client."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from actsim.core.progress import Progress
from actsim.engine.cluster.connection import Cluster
from actsim.engine.cluster.ticket import Ticket
from actsim.engine.run.reader import Run
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.plan import Plan
from actsim.model.base import OTHER, Batch, Reduction, Scan
from actsim.model.values import Paths
from actsim.stats.summary import Summary, merge

logger = logging.getLogger(__name__)

PREFIXES = ("", OTHER)  # of the first run's variables in a batch, and of the second's


def _stored(
    stores: list[Chunks], start: int, stop: int, needs: tuple[str, ...], ahead: int
) -> Batch:
    batch: Batch = {}
    for prefix, store in zip(PREFIXES, stores, strict=False):
        own = tuple(
            name
            for name in (*store.model.variables, *store.model.unstored)
            if prefix + name in needs
        )
        for name, values in store.between(start, stop, own, ahead).items():
            batch[prefix + name] = values
    return batch


def _simulated(stores: list[Chunks], start: int, stop: int, needs: tuple[str, ...]) -> Batch:
    """A batch of paths that no store holds, simulated for each run."""
    batch: Batch = {}
    for prefix, store in zip(PREFIXES, stores, strict=False):
        own = store.model.empty_batch(stop - start, [name.removeprefix(OTHER) for name in needs])
        store.model.simulate(start, own, 0)
        batch |= {prefix + name: values for name, values in own.items()}
    return batch


def _scan_task(
    tickets: list[Ticket],
    plan: Plan,
    further_paths: Sequence[range],
    ahead: int,
    reduction: Reduction[Summary],
    task: int,
) -> Summary:
    """On a worker: the summary of one task's paths. The further ones come after the plan's."""
    stores = [ticket.open() for ticket in tickets]
    summary = reduction.empty()
    if task < plan.tasks:
        for start, stop in map(plan.span, plan.chunks_of(task)):
            batch = _stored(stores, start, stop, reduction.needs, ahead)
            reduction.add(summary, Paths(batch, start, stop))
        return summary
    paths = further_paths[task - plan.tasks]
    step = min(store.model.default_chunk() for store in stores)
    for start in paths[::step]:
        stop = min(start + step, paths.stop)
        batch = _simulated(stores, start, stop + ahead, reduction.needs)
        reduction.add(summary, Paths(batch, start, stop))
    return summary


@contextmanager
def scanner(
    runs: list[Run],
    ahead: int,
    cluster: Cluster,
    progress: Progress,
    further_paths: Sequence[range] = (),
) -> Iterator[Scan]:
    """A function that takes a reduction, makes one pass with it, and returns its summary.

    Args:
        runs: One run or two. A pass covers the paths that both have, and the names of the second
            run's variables start with `OTHER`.
        ahead: Each batch runs on for so many more paths, where there are that many.
        cluster: Where the tasks run.
        progress: Is told of each pass.
        further_paths: Paths past the runs' end that a pass takes too. They are simulated.
    """
    stores = [Chunks(*run.home) for run in runs]
    tickets = [Ticket.to(store) for store in stores]
    plan = Plan(
        paths=min(store.plan.paths for store in stores),
        chunk_size=max(store.plan.chunk_size for store in stores),
    )
    paths = plan.paths + sum(map(len, further_paths))
    with cluster.connect(paths * stores[0].model.draws_per_path) as pool:
        for ticket in tickets:
            pool.check_store(ticket)

        def scan(reduction: Reduction[Summary]) -> Summary:
            logger.info(f"Reading {plan.paths:,} paths of {' and '.join(r.store for r in runs)}")
            whole = reduction.empty()
            arrived: dict[int, Summary] = {}
            next_task = 0
            progress.begin("Reading", paths)
            common = (tickets, plan, further_paths, ahead, reduction)
            tasks = range(plan.tasks + len(further_paths))
            for task, summary in pool.map(_scan_task, common, tasks):
                arrived[task] = summary
                # In the order of the paths, whatever the order of arrival.
                while next_task in arrived:
                    merge(whole, arrived.pop(next_task))
                    next_task += 1
                if task < plan.tasks:
                    progress.advance(plan.task_span(task).paths)
                else:
                    progress.advance(len(further_paths[task - plan.tasks]))
            return whole

        yield scan
