"""A Dask cluster on this machine, on loopback only."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import LocalCluster

THREADS_IN_A_PROCESS = (
    8  # Kernels release the interpreter's lock; the Python between them does not.
)
SMALL_JOB = 2e9  # draws; done before more processes would have started
RESTARTS = 10
# In a session of its own, or on Windows a process group, a worker leaves Ctrl-C to the client.
APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
QUIET: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def shape(workers: int | None, draws: float) -> tuple[int, int]:
    """How many worker processes, and threads in each. No process means threads in this one."""
    if workers:
        return workers, 1
    if CPU_COUNT <= THREADS_IN_A_PROCESS or draws < SMALL_JOB:
        return 0, min(
            CPU_COUNT, THREADS_IN_A_PROCESS
        ) + 1  # One more keeps the cores busy while a thread waits for disk.
    return -(-CPU_COUNT // 4), 4


class Local:
    def __init__(self, processes: int, threads: int) -> None:
        self._threads, self._restarts = threads, RESTARTS
        self.processes = [self._spawn() for _ in range(processes)]
        with dask.config.set(QUIET):
            self.cluster = LocalCluster(
                n_workers=0 if processes else 1,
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
            self._introduce(process)

    def _spawn(self) -> "subprocess.Popen[str]":
        settings = {
            "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(v)
            for key, v in QUIET.items()
        }
        settings |= {
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        command = [
            sys.executable,
            "-P",
            "-m",
            "actsim.engine.cluster.worker",
            str(self._threads),
            str(os.getpid()),
        ]
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, text=True, env=os.environ | settings, **APART
        )

    def _introduce(self, process: "subprocess.Popen[str]") -> "subprocess.Popen[str]":
        print(self.cluster.scheduler_address, file=process.stdin, flush=True)
        return process

    def replace_dead(self) -> None:
        for i, process in enumerate(self.processes):
            if process.poll() is not None and self._restarts:
                process.communicate()
                self.processes[i] = self._introduce(self._spawn())
                self._restarts -= 1


@contextmanager
def local_cluster(processes: int, threads: int) -> Iterator[Local]:
    local = Local(processes, threads)
    try:
        yield local
    finally:
        for process in local.processes:
            process.kill()
            process.communicate()
        local.cluster.close()
