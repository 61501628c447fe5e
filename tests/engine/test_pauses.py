"""Workers that Dask pauses for their memory."""

import subprocess

from distributed import Client

import actsim
from tests.support import ACTSIM, assert_same_tables, command, contracts, wait_until, write_job

JOB = contracts(8000, store={"chunk": 1000})


def test_a_run_whose_only_worker_is_paused_names_the_cause(remote, spawn, tmp_path):
    spawn(*remote.dask, "worker", remote.address, "--no-nanny", "--memory-limit", "30MB", *remote.loopback)
    with Client(remote.address, set_as_default=False) as client:
        (address,) = wait_until(client.nthreads)
    options = ("--scheduler", remote.address, "--timeout", 3)
    said = command("run", write_job(tmp_path, JOB), *options, code=1, cwd=tmp_path).stderr.splitlines()[-1]
    assert all(fact in said for fact in ("paused", address, "30 MB"))


def test_tasks_that_wait_on_a_paused_worker_go_to_another(remote, spawn, gate, run, tmp_path):
    def lower_the_limit(dask_worker):
        dask_worker.memory_manager.memory_limit = 10**6

    async def stop_stealing(dask_scheduler):
        await dask_scheduler.extensions["stealing"].stop()

    gate.close(0)
    remote.worker()
    with Client(remote.address, set_as_default=False) as client:
        # With no stealing, only actsim can move a task. Dask itself leaves a worker its last few.
        client.run_on_scheduler(stop_stealing)
        job = write_job(tmp_path, JOB)
        process = spawn(*ACTSIM, "run", job, "--scheduler", remote.address, cwd=tmp_path, stderr=subprocess.PIPE)
        wait_until(lambda: gate.reached() and sum(map(len, client.processing().values())) > 1)
        (address,) = client.run(lower_the_limit)
        wait_until(lambda: not client.sync(client.scheduler.ncores_running))
    gate.open()
    remote.worker()
    assert process.wait(120) == 0
    assert address in process.stderr.read()
    assert_same_tables(actsim.open(tmp_path / "job.zarr"), run(JOB))
