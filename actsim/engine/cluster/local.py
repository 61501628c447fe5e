"""A Dask cluster on this machine, on loopback only."""

import logging
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import dask
from dask.system import CPU_COUNT
from distributed import LocalCluster

from actsim.core.rounding import counted

logger = logging.getLogger(__name__)

# Kernels release the interpreter's lock; the Python between them does not.
MOST_CORES_IN_A_PROCESS = 8
THREADS_IN_A_WORKER = 4  # where there are more cores than that
SMALL_JOB_DRAWS = 2e9  # done before more processes would have started
MANY_RUNS = 8
MOST_RESTARTS = 10
QUIET_SETTINGS: dict[str, object] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


class Shape(NamedTuple):
    processes: int  # With none, the threads are in this process.
    threads: int  # in each
    also_here: bool = False  # whether this process works beside the others

    def __str__(self) -> str:
        if self.processes:
            workers = counted(self.processes, "worker process", "worker processes")
            here = ", and this process" if self.also_here else ""
            return f"{workers} of {counted(self.threads, 'thread')}{here}"
        return f"{self.threads} threads in this process"


def choose_shape(workers: int | None, draws: float, runs: int = 1) -> Shape:
    """The shape that was asked for, or else the one that suits the cores and the work."""
    if workers:
        return Shape(processes=workers, threads=1)
    if runs >= MANY_RUNS and CPU_COUNT <= MOST_CORES_IN_A_PROCESS:
        # Making tables is Python's work. This process has loaded all that it takes, and starts it.
        return Shape(processes=CPU_COUNT - 1, threads=1, also_here=True)
    if CPU_COUNT <= MOST_CORES_IN_A_PROCESS or draws < SMALL_JOB_DRAWS:
        cores = min(CPU_COUNT, MOST_CORES_IN_A_PROCESS)
        # Two more threads keep the cores busy while others wait for the disk.
        return Shape(processes=0, threads=cores + 2)
    return Shape(processes=math.ceil(CPU_COUNT / THREADS_IN_A_WORKER), threads=THREADS_IN_A_WORKER)


def _worker_environment() -> dict[str, str]:
    environment = dict(os.environ)
    for setting, value in QUIET_SETTINGS.items():
        name = "DASK_" + setting.upper().replace(".", "__").replace("-", "_")
        environment[name] = str(value)
    environment["OPENBLAS_NUM_THREADS"] = "1"
    environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return environment


class Local:
    """A scheduler in this process, with its workers."""

    def __init__(self, processes: int, threads: int, also_here: bool) -> None:
        self._threads = threads
        self._restarts_left = MOST_RESTARTS
        # The workers come first, so that they load while the scheduler starts.
        self.processes = [self._spawn() for _ in range(processes)]
        with dask.config.set(QUIET_SETTINGS):
            self.cluster = LocalCluster(
                n_workers=1 if also_here or not processes else 0,
                threads_per_worker=threads,
                processes=False,
                protocol="tcp://",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL + 1,
                memory_limit=0,
            )
        for process in self.processes:
            self._tell_address(process)

    def _spawn(self) -> subprocess.Popen[str]:
        module = "actsim.engine.cluster.worker"
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(self._threads), str(os.getpid())],
            stdin=subprocess.PIPE,
            text=True,
            env=_worker_environment(),
            # In a session of its own, or on Windows a process group, it leaves Ctrl-C to us.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _tell_address(self, process: subprocess.Popen[str]) -> None:
        print(self.cluster.scheduler_address, file=process.stdin, flush=True)

    def replace_dead(self) -> None:
        """Start a worker for each that has died, up to `MOST_RESTARTS` in all."""
        for index, process in enumerate(self.processes):
            if process.poll() is None or not self._restarts_left:
                continue
            logger.info("Worker process %d has died; starting another", process.pid)
            process.communicate()
            replacement = self._spawn()
            self._tell_address(replacement)
            self.processes[index] = replacement
            self._restarts_left -= 1

    def close(self) -> None:
        for process in self.processes:
            process.kill()
            process.communicate()
        self.cluster.close()


@contextmanager
def local_cluster(processes: int, threads: int, also_here: bool = False) -> Iterator[Local]:
    """Worker processes of so many threads each; with no process, threads in this one."""
    local = Local(processes, threads, also_here)
    try:
        yield local
    finally:
        local.close()
