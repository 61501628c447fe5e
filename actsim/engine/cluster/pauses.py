"""Workers that Dask has paused for their memory.

A paused worker finishes the tasks that it has begun, and starts no other. It keeps those that wait
on it, and stays paused for ever if its memory does not fall.
"""

from typing import Any, NamedTuple

import psutil

from actsim.core.rounding import size_text

CURE = (
    "give each worker more memory with Dask's `--memory-limit`, or fewer threads. "
    "`actsim run JOB --dry-run` tells how much is needed"
)


class Pause(NamedTuple):
    address: str
    memory: int  # bytes in use
    limit: int | None
    is_busy: bool  # with a task that it began before it paused
    waiting: list[str]  # the keys of the tasks that it holds, and has not begun

    def __str__(self) -> str:
        limit = f" of its limit of {size_text(self.limit)}" if self.limit else ""
        return (
            f"Dask has paused worker {self.address} for its memory, "
            f"as it uses {size_text(self.memory)}{limit}"
        )


def pause_of(dask_worker: Any) -> tuple[object, ...] | None:
    """The fields of a `Pause`, or None if the worker is not paused. It runs on the worker."""
    if dask_worker.status.name != "paused":
        return None
    state = dask_worker.state
    return (
        dask_worker.address,
        psutil.Process().memory_info().rss,
        dask_worker.memory_manager.memory_limit,
        state.executing_count > 0,
        [task.key for task in state.ready],
    )
