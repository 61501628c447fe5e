"""Where the summaries of a pass are kept, on their way up the merging tree."""

from typing import NamedTuple

from actsim.engine.store.bundle import is_sound, pack, unpack
from actsim.engine.store.chunks import Chunks
from actsim.errors import RunError
from actsim.model.base import Reduction
from actsim.stats.summary import Summary, from_arrays, to_arrays

GUIDES = -1  # Two levels beside the tree, for `sieving`.
SIEVED = -2


class Node(NamedTuple):
    """A place in the merging tree of one pass."""

    pass_number: int  # from 0
    level: int  # 0 for the tasks' own summaries
    position: int  # along the level; on level 0, the task


def _folder(chunks: Chunks) -> str:
    return chunks.manifest.key("summaries", chunks.analysis)


def passing_key(chunks: Chunks, name: str) -> str:
    """The key of a file that serves only this many paths, and is deleted when the run ends."""
    return f"{_folder(chunks)}/passing/{chunks.plan.paths}-{name}"


def _key(chunks: Chunks, node: Node) -> str:
    if node.pass_number == 0 and node.level == 0:
        # A task's first summary is named for the paths that it saw, and so outlives an extension.
        start, stop = chunks.plan.task_span(node.position)
        return f"{_folder(chunks)}/kept/{start}-{stop}-{chunks.model.reach(start, stop)}"
    return passing_key(chunks, f"{node.pass_number}-{node.level}-{node.position}")


def has_summary(chunks: Chunks, node: Node) -> bool:
    return is_sound(chunks.storage.read(_key(chunks, node)))


def save_summary(chunks: Chunks, node: Node, summary: object) -> None:
    """Save a summary without waiting for the disk: a damaged one is made again."""
    chunks.write(_key(chunks, node), pack(to_arrays(summary)), lasting=False)


def find_summary(chunks: Chunks, node: Node, reduction: Reduction[Summary]) -> Summary | None:
    saved = unpack(chunks.storage.read(_key(chunks, node)))
    return None if saved is None else from_arrays(reduction.empty(), saved.arrays)


def load_summary(chunks: Chunks, node: Node, reduction: Reduction[Summary]) -> Summary:
    summary = find_summary(chunks, node, reduction)
    if summary is None:
        raise RunError(
            f"{_key(chunks, node)} in {chunks.storage} was damaged during the run; "
            "run the same command again"
        )
    return summary


def clear_summaries(chunks: Chunks) -> None:
    """Delete all summaries but those that an extension can reuse."""
    folder = chunks.manifest.key("summaries")
    current = chunks.analysis
    for analysis in chunks.storage.names(folder):
        if analysis == current:
            chunks.storage.remove(f"{folder}/{analysis}/passing")
        else:
            chunks.storage.remove(f"{folder}/{analysis}")
