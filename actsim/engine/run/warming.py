"""Compiling a job's kernels while its local cluster starts.

Numba compiles one thing at a time in a process. So a thread here compiles what simulates, and
another process what reduces. Workers then find both in the cache.
"""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from actsim.compiled.folder import cache_folder
from actsim.core.progress import Progress
from actsim.engine.store.bundle import digest
from actsim.model.base import Model
from actsim.version import PACKAGE, build

logger = logging.getLogger(__name__)

MOST_DRAWS = 1e8  # for one trial path, with all that must be simulated beside it


def _marker(model: Model) -> Path:
    """A file that says that this build has run such a job here. Only time depends on it."""
    cpu = [os.environ.get(f"NUMBA_CPU_{name}") for name in ("NAME", "FEATURES")]
    return cache_folder() / f"ran-{digest(repr((build(), cpu, model.job.kind, model.kernels)))}"


def _simulate_a_path(model: Model) -> None:
    paths = max(model.smallest_chunk, model.round_paths)
    if model.draws_per_path * paths < MOST_DRAWS and not model.sequential:
        with suppress(Exception):  # A worker will meet the same fault, and report it.
            model.simulate(0, model.empty_batch(1), 0)


def _compile_reducers(model: Model) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "actsim.stats.warm_up", *model.reducers],
        env=os.environ | {"PYTHONPATH": str(PACKAGE.parent)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _needs_compiling(model: Model) -> bool:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # With no cache, nothing could be handed on.
        return False
    return os.access(cache_folder(), os.W_OK) and not _marker(model).exists()


@contextmanager
def warming(model: Model, progress: Progress, *, wanted: bool) -> Iterator[Callable[[], None]]:
    """Start compiling a model's kernels if need be, and give a function that waits for it."""
    if not (wanted and _needs_compiling(model)):
        yield lambda: None
        return
    logger.info("Compiling, since this kind of job has not run here before")
    progress.announce("Compiling for this CPU; later runs start at once")
    helper = _compile_reducers(model)
    thread = threading.Thread(target=_simulate_a_path, args=(model,), daemon=True)
    thread.start()

    def wait() -> None:
        thread.join()
        helper.wait()
        with suppress(OSError):
            _marker(model).touch()

    try:
        yield wait
    finally:
        helper.kill()
        helper.wait()
