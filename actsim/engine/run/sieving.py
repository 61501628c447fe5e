"""How the first pass spares the later ones.

Besides its summary, each task of the first pass saves what the model's sieve leaves of its paths. A
later pass takes that in place of the paths wherever it is enough. The sieve is aimed by a guide:
the first summary of all the tasks of earlier tiers, or in the first tier, the task's own.
"""

from typing import Any
from weakref import WeakKeyDictionary

from actsim.engine.run.summary_files import (
    GUIDES,
    SIEVED,
    Node,
    find_summary,
    load_summary,
    save_summary,
)
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.plan import FAN_IN, tier_start
from actsim.model.base import Reduction
from actsim.stats.summary import merge

BLANK = 0  # the tasks that guide a sieve which is not aimed
_of_tiers: WeakKeyDictionary[Chunks, dict[int, Any]] = WeakKeyDictionary()  # this worker's sieves


def blank_sieve(chunks: Chunks) -> Reduction[Any] | None:
    """A sieve that is not aimed yet; None if the model has none, or the run has one task."""
    known = _of_tiers.setdefault(chunks, {})
    if BLANK not in known:
        known[BLANK] = chunks.model.sieve(None) if chunks.plan.tasks > 1 else None
    return known[BLANK]


def save_guide(chunks: Chunks, tasks: int) -> None:
    """Merge the first summaries of so many tasks, which are already merged one level up."""
    reduction = chunks.model.first_pass()
    guide = reduction.empty()
    for position in range(tasks // FAN_IN):
        merge(guide, load_summary(chunks, Node(0, level=1, position=position), reduction))
    save_summary(chunks, Node(0, GUIDES, tasks), guide)


def sieve_for(chunks: Chunks, task: int, own_summary: object = None) -> Reduction[Any]:
    """A task's sieve, aimed by the earlier tiers; or in the first tier, by its own summary."""
    model = chunks.model
    if earlier := tier_start(task):
        known = _of_tiers.setdefault(chunks, {})
        if earlier not in known:
            guide = load_summary(chunks, Node(0, GUIDES, earlier), model.first_pass())
            known[earlier] = model.sieve(guide)
        return known[earlier]
    own = own_summary or load_summary(chunks, Node(0, level=0, position=task), model.first_pass())
    sieve = model.sieve(own)
    assert sieve is not None
    return sieve


def save_sieved(chunks: Chunks, task: int, sieved: object) -> None:
    save_summary(chunks, Node(0, SIEVED, task), sieved)


def find_sieved(chunks: Chunks, task: int, blank: Reduction[Any]) -> Any:
    """What a task's sieve kept; None if that is missing or damaged."""
    return find_summary(chunks, Node(0, SIEVED, task), blank)
