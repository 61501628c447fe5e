"""The engine says what it decides."""

import logging

import pytest

import actsim
from actsim import RunError
from actsim.engine.cluster.connection import Cluster
from actsim.engine.store.folder import Folder
from actsim.engine.store.storage import StorageError
from tests.support import contracts

JOB = contracts(1000, store={"chunk": 250})


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def logged(caplog):
    """The engine's messages since the last call."""
    caplog.set_level(logging.INFO, logger="actsim")

    def logged():
        records = [record for record in caplog.records if record.name.startswith("actsim.engine.")]
        caplog.clear()
        assert {record.levelno for record in records} == {logging.INFO}
        return [record.getMessage() for record in records]

    return logged


@pytest.mark.slow
def test_each_kind_of_run_is_named_with_what_it_reuses(run, client, store, logged):
    run(JOB, store)
    assert {
        f"Starting a new store at {store}",
        "Plan: 1,000 paths in 4 chunks of 250, as 4 tasks",
        "Reused 0 chunks and simulated 4",
    } <= set(logged())
    run(JOB, store, paths=1500)
    extension = f"Extending {store} from 1,000 to 1,500 paths"
    assert {extension, "Reused 4 chunks and simulated 2"} <= set(logged())
    actsim.analyse(store, set={"tables.sizes": [5]}, client=client)
    assert f"Making new tables from the paths of {store}" in logged()
    run(JOB, store, overwrite=True)
    assert f"Overwriting {store}" in logged()


@pytest.mark.slow
def test_retries_and_the_resumption_after_them(run, store, logged, monkeypatch):
    def refuse(*arguments, **options):
        raise StorageError("the disk is busy")

    with monkeypatch.context() as patch:
        # The shared cluster's worker is in this process.
        patch.setattr(Folder, "write_chunk", refuse)
        with pytest.raises(RunError, match="the disk is busy"):
            run(JOB, store, paths=250)
    retries = [message for message in logged() if message.startswith("Retrying")]
    assert retries == [f"Retrying a task after try {n} of 4: the disk is busy" for n in (1, 2, 3)]
    run(store, store)
    assert f"Resuming {store}, which is unfinished" in logged()


def test_a_takeover_and_a_repair(run, store, logged):
    run(JOB, store)
    (store / "paths/loss/c/1").unlink()
    (store / "records/lease").write_bytes(b"")
    run(JOB, store)
    assert {
        f"Took over the lease of {store}: no live process holds it",
        f"Checking {store}, which is finished",
        "Repaired paths/loss/c/1, which was missing",
    } <= set(logged())


def test_a_cluster_is_started_or_joined_once(client, logged):
    with Cluster().connect(0):
        pass
    (started,) = logged()
    assert started.startswith("Starting a local cluster: ")

    address = client.scheduler.address
    with Cluster(scheduler=address) as cluster:
        for _ in range(2):
            with cluster.connect(0):
                pass
    assert logged() == [f"Connecting to the scheduler at {address}", "Using the same cluster again"]
