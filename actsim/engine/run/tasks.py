"""What workers do. Tasks talk through the store alone, and any may run twice, even at once."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from actsim.core.results import label_with
from actsim.engine.cluster.ticket import Ticket
from actsim.engine.run import sieving
from actsim.engine.run.set_aside import find_set_aside, set_aside
from actsim.engine.run.summary_files import Node, has_summary, load_summary, save_summary
from actsim.engine.store.activity import Activity, Damage
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import Members
from actsim.engine.store.plan import FAN_IN, Plan
from actsim.engine.store.publish import zarr_files
from actsim.engine.store.saved import pack_results, read_results
from actsim.model.base import Reduction, Sievable
from actsim.model.precision import precision_line
from actsim.model.values import Paths
from actsim.stats import summary as summaries
from actsim.stats.summary import Summary


@dataclass(frozen=True)
class Published:
    """What the root must record of the Zarr groups."""

    digests: dict[str, str]  # of their files, by key
    members: Members


def in_turn(function: Callable[..., Activity], *arguments: Any) -> Activity:
    """`function(*common, task)` for each task of the last argument, which is a range."""
    *common, numbers = arguments
    activity = Activity()
    for task in numbers:
        activity.merge(function(*common, task))
    return activity


def check(ticket: Ticket, task: int) -> Activity:
    """Read back a task's chunks. With the lease, make again whatever is not sound."""
    chunks = ticket.open()
    activity = Activity()
    record = chunks.record(task)
    own_chunks = chunks.plan.chunks_of(task)
    unrecorded = [chunk for chunk in own_chunks if chunk not in record]
    if any(chunks.is_due(chunk) for chunk in unrecorded):
        activity.damage.append(Damage(chunks.manifest.key("tasks", task), "missing or altered"))

    may_repair = ticket.token is not None
    every_variable = tuple(chunks.model.variables) if may_repair else ()
    for chunk in own_chunks:
        if may_repair and (chunks.keeps_paths or chunk not in record):
            chunks.load(chunk, chunks.plan.span(chunk).stop, every_variable, record, activity)
        elif chunk in record:
            activity.reused += 1
            if chunks.keeps_paths:
                activity.damage += chunks.damage(chunk, record[chunk])
    if may_repair and unrecorded:
        chunks.save_record(task, record)
    return activity


def reduce(
    ticket: Ticket,
    pass_number: int,
    reduction: Reduction[Summary],
    task: int,
    held: list[Paths] | None = None,
) -> Activity:
    """One pass over a task's chunks. The first pass simulates those that the store lacks.

    The chunks are written first, then their record, and last the summary. `held` keeps the only
    chunk of a run from one pass to the next.
    """
    chunks = ticket.open()
    activity = Activity()
    node = Node(pass_number, level=0, position=task)
    if has_summary(chunks, node):
        if pass_number == 0:
            return check(ticket, task)
        return activity

    summary = reduction.empty()
    if held:
        reduction.add(summary, held[0])
    elif pass_number == 0:
        _first_pass(chunks, task, reduction, summary, activity, [] if held is None else held)
    else:
        _later_pass(chunks, task, reduction, summary, activity)
    save_summary(chunks, node, summary)
    return activity


def _paths(
    chunks: Chunks, task: int, needs: tuple[str, ...], activity: Activity, *, is_later: bool = False
) -> Iterator[Paths]:
    """The paths of each chunk of a task: read, simulated, or in a later pass as set aside."""
    record = chunks.record(task)
    for chunk in chunks.plan.chunks_of(task):
        start, stop = chunks.plan.span(chunk)
        reach = chunks.model.reach(start, stop)
        batch = find_set_aside(chunks, start, reach, needs) if is_later else {}
        rest = tuple(name for name in needs if name not in batch)
        if rest or not batch:
            if is_later and (chunks.quicker_to_remake or set(rest) & set(chunks.model.unstored)):
                rest = tuple(name for name in rest if name in chunks.model.unstored)
            batch = chunks.load(chunk, reach, rest, record, activity) | batch
        yield Paths(batch, start, stop)
    if activity.simulated:
        chunks.save_record(task, record)


def _first_pass(
    chunks: Chunks,
    task: int,
    reduction: Reduction[Summary],
    summary: Summary,
    activity: Activity,
    held: list[Paths],
) -> None:
    """A task's first pass. It checks every file, so later ones read only what they need."""
    sieves = sieving.blank_sieve(chunks) is not None
    sieve = sieved = None
    for paths in _paths(chunks, task, tuple(chunks.model.variables_for(reduction.needs)), activity):
        reduction.add(summary, paths)
        held[:] = [paths]
        if sieves:
            if sieve is None:
                sieve = sieving.sieve_for(chunks, task, summary)
                sieved = sieve.empty()
            _sieve_chunk(chunks, sieve, sieved, paths)
    if sieves:
        sieving.save_sieved(chunks, task, sieved)


def _later_pass(
    chunks: Chunks, task: int, reduction: Reduction[Summary], summary: Summary, activity: Activity
) -> None:
    """A task's later pass, from its sieve if it can. A lost sieve is made again: same bits."""
    rest: Reduction[Summary] | None = reduction
    if isinstance(rest, Sievable):
        rest = rest.from_path(chunks.plan.task_span(task).start)
    blank = sieving.blank_sieve(chunks)
    if blank and isinstance(rest, Sievable) and rest.can_use(blank):
        sieved = sieving.find_sieved(chunks, task, blank)
        if sieved is None:
            sieve = sieving.sieve_for(chunks, task)
            sieved = sieve.empty()
            for paths in _paths(chunks, task, sieve.needs, activity, is_later=True):
                _sieve_chunk(chunks, sieve, sieved, paths)
            sieving.save_sieved(chunks, task, sieved)
        rest = rest.add_sieved(summary, sieved)
    if rest:
        for paths in _paths(chunks, task, rest.needs, activity, is_later=True):
            rest.add(summary, paths)


def _sieve_chunk(chunks: Chunks, sieve: Reduction[Any], sieved: Any, paths: Paths) -> None:
    sieve.add(sieved, paths)
    if isinstance(sieve, Sievable):
        set_aside(chunks, paths.start, paths.batch, sieve.unsieved)


def tasks_of_pass(plan: Plan, pass_number: int, reduction: Reduction[Any]) -> int:
    """How many tasks a pass takes: a later one may read only the early paths."""
    if pass_number == 0 or not isinstance(reduction, Sievable):
        return plan.tasks

    def is_spared(task: int) -> bool:
        return reduction.from_path(plan.task_span(task).start) is None

    return bisect_left(range(plan.tasks), True, lo=1, key=is_spared)


def guide(ticket: Ticket, tasks: int) -> None:
    sieving.save_guide(ticket.open(), tasks)


def merge(
    ticket: Ticket, pass_number: int, reduction: Reduction[Summary], level: int, position: int
) -> None:
    """Make one summary of the tree from those below it, in the order of their paths."""
    chunks = ticket.open()
    summary = reduction.empty()
    wanted = tasks_of_pass(chunks.plan, pass_number, reduction)
    for child in chunks.plan.children(level, position):
        if child * FAN_IN ** (level - 1) < wanted:
            below = load_summary(chunks, Node(pass_number, level - 1, child), reduction)
            summaries.merge(summary, below)
    save_summary(chunks, Node(pass_number, level, position), summary)


def conclude(ticket: Ticket, passes: list[Reduction[Any]]) -> Reduction[Any] | str:
    """The next pass; or, if these are enough, the digest of the results, which it has saved."""
    chunks = ticket.open()
    top = len(chunks.plan.widths()) - 1
    merged = [
        load_summary(chunks, Node(pass_number, level=top, position=0), reduction)
        for pass_number, reduction in enumerate(passes)
    ]
    if following := chunks.model.next_pass(merged):
        return following
    results = chunks.model.results(merged)
    results.warnings += chunks.job.diagnostics()
    results.headline |= precision_line(results, chunks.plan.paths)
    label_with(results, chunks.manifest.job)
    data = pack_results(results)
    results_digest = digest(data)
    chunks.write(chunks.manifest.key("results", results_digest), data)
    return results_digest


def run_alone(ticket: Ticket) -> tuple[Activity, str]:
    """All passes of a run that has one task, with no journey to the scheduler between them."""
    passes = [ticket.open().model.first_pass()]
    held: list[Paths] = []
    activity = reduce(ticket, 0, passes[0], task=0, held=held)
    while not isinstance(conclusion := conclude(ticket, passes), str):
        activity.damage += reduce(ticket, len(passes), conclusion, task=0, held=held).damage
        passes.append(conclusion)
    return activity, conclusion


def publish(ticket: Ticket, results_digest: str) -> Published:
    """Write the Zarr groups of the saved results."""
    chunks = ticket.open()
    results = read_results(chunks.storage, replace(chunks.manifest, results=results_digest))
    files, members = zarr_files(chunks, results)
    chunks.check_lease()
    chunks.storage.write_all(files)
    return Published({key: digest(data) for key, data in files.items()}, members)
