"""How a worker says what went wrong."""

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from actsim.engine.store.storage import redact
from actsim.errors import ActsimError, RunError, with_flags

T = TypeVar("T")
UNNAMED_WORKER = "a worker"


def attempt(function: Callable[..., T], *arguments: object) -> T | ActsimError:
    """Call a function, and hand any error back as a value.

    Raised, the error would fill the worker's log, and could pass for one of Dask's.
    """
    try:
        return function(*arguments)
    except ActsimError as error:
        return error
    except MemoryError:
        return RunError(
            f"{worker_name()} ran out of memory; lower store.chunk or use fewer threads"
        )
    except ImportError as error:
        return RunError(
            f"{worker_name()} cannot load a library ({with_flags(error)}); "
            "install actsim there with all it needs"
        )
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        failure = RunError(
            f"{worker_name()} met an unexpected {type(error).__name__} "
            f"({redact(with_flags(error))}) in {Path(place.filename).name}, line {place.lineno}. "
            "Finished work is safe. This is a fault in actsim; please report it with the job"
        )
        failure.add_note(redact(traceback.format_exc()))
        return failure


def worker_name() -> str:
    """The worker that runs this task. Outside a task Dask does not say which it is."""
    from distributed import get_worker

    try:
        return f"worker {get_worker().address}"
    except ValueError:
        return UNNAMED_WORKER


def another_build(who: str, theirs: str | None, ours: str) -> RunError:
    """The error for a process that has another actsim, or none."""
    has = f"has actsim {theirs}" if theirs else "does not have actsim"
    return RunError(
        f"{who} {has}, and this machine has {ours}; install the same actsim there and restart it"
    )
