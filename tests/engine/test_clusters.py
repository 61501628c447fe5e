"""Clusters as people run them, and the true cause when one will not do."""

import asyncio
import logging
import signal
import subprocess
import sys

import dask
import pytest
from distributed import Client, LocalCluster

import actsim
from actsim import InputError, RunError
from tests.support import SLOW, assert_same_tables, contracts, lowest_python, wait_until, write_job

LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
LOOPBACK |= {"worker_dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL + 1}


@pytest.mark.slow
def test_an_adaptive_cluster_goes_from_no_workers_to_tables_and_back(tmp_path, undisturbed):
    with LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="100ms", target_duration="1s")
        with Client(cluster, set_as_default=False) as client:
            assert client.nthreads() == {}
            found = actsim.run(SLOW, tmp_path / "store", client=client, timeout=30)
            joined = [event for _, event in client.get_events("all") if event["action"] == "add-worker"]
            wait_until(lambda: not client.nthreads(), 30)
    assert len(joined) >= 2
    assert_same_tables(found, undisturbed)


def test_a_cluster_serves_as_a_client_and_stays_open(tmp_path, run):
    with LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster:
        found = actsim.run(contracts(), tmp_path / "store", client=cluster)
        assert actsim.verify(found, client=cluster).table("problems").empty
    assert_same_tables(found, run(contracts()))


def test_what_cannot_serve_as_a_client_is_named(client, tmp_path):
    address = client.scheduler.address

    async def in_a_coroutine():
        async with Client(address, asynchronous=True, set_as_default=False) as asynchronous:
            with pytest.raises(InputError, match="client: is asynchronous"):
                actsim.run(contracts(), tmp_path / "store", client=asynchronous)

    asyncio.run(in_a_coroutine())
    closed = Client(address, set_as_default=False)
    closed.close()
    for given, message in [(closed, "has been closed"), (address, "goes in scheduler="), (4, "must be a distributed")]:
        with pytest.raises(InputError, match=message):
            actsim.run(contracts(), tmp_path / "store", client=given)
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("older", ["cluster", "client"])
def test_unlike_versions_of_dask_are_named(spawn, tmp_path, older):
    cluster, own = (lowest_python(), sys.executable)[:: 1 if older == "cluster" else -1]
    options = ("--scheduler-file", tmp_path / "s.json", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    spawn(cluster, "-m", "dask", "scheduler", "--port", 0, "--no-dashboard", *options)
    spawn(cluster, "-m", "dask", "worker", "--no-nanny", "--no-dashboard", *options)
    wait_until(lambda: (tmp_path / "s.json").exists() and (tmp_path / "s.json").read_text().endswith("}"))
    arguments = ["run", write_job(tmp_path, contracts()), "--scheduler", "s.json", "--timeout", "20"]
    done = subprocess.run([own, "-m", "actsim", *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    (said,) = done.stderr.splitlines()
    assert "the scheduler has Dask 20" in said
    assert dask.__version__ in said
    assert "lost" not in said


@pytest.mark.parametrize("fault", [RuntimeError, ZeroDivisionError, ConnectionResetError])
def test_a_fault_in_a_task_is_reported_as_one(run, monkeypatch, fault):
    def fail(*arguments):
        raise fault("made up")

    monkeypatch.setattr(
        "actsim.engine.store.chunks.Chunks.load", fail
    )  # The shared cluster's worker is in this process.
    with pytest.raises(RunError, match=rf"unexpected {fault.__name__} \(made up\) in test_clusters.py") as caught:
        run(contracts(store={"chunk": 500}))
    assert "in fail" in caught.value.__notes__[0]


@pytest.mark.parametrize("end", ["interrupt", "scheduler"])
def test_an_aborted_run_logs_nothing(spawn, remote, gate, tmp_path, end):
    """In Python, where nothing silences Dask's and asyncio's logs."""
    script = f"""
import gc, time, actsim
try:
    actsim.run({SLOW}, "store", scheduler={remote.address!r})
except (KeyboardInterrupt, actsim.RunError) as error:
    print(type(error).__name__)
time.sleep(1)
gc.collect()
"""
    gate.close(2)
    remote.worker()
    process = spawn(sys.executable, "-c", script, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    wait_until(gate.reached)
    if end == "interrupt":
        process.send_signal(signal.SIGINT)
    else:
        remote.scheduler.kill()
    assert process.communicate(timeout=60) == ("KeyboardInterrupt\n" if end == "interrupt" else "RunError\n", "")
