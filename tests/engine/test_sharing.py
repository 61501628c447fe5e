"""Many runs through one `Cluster`."""

import os

import psutil
import pytest

from actsim import InputError
from actsim.core.progress import Progress
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run import runner, verification
from actsim.engine.run.reader import open_run
from actsim.engine.run.scanning import scanner
from actsim.engine.store.locations import storage_at
from actsim.model.loading import load_job
from tests.support import assert_same_tables, contracts, model_of


def worker_pids():
    children = psutil.Process().children()
    running = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return {child.pid for child in running if "actsim.engine.cluster.worker" in child.cmdline()}


class Watcher(Progress):
    """Notes which worker processes there are whenever a task ends."""

    def __init__(self):
        self.pids = set()

    def advance(self, paths):
        self.pids |= worker_pids()


@pytest.mark.slow
def test_runs_share_the_workers_that_the_first_one_starts(run, tmp_path):
    jobs = [contracts(), contracts(stream={"seed": 2})]
    stores = [storage_at(tmp_path / name) for name in "ab"]
    watcher = Watcher()
    with Cluster(workers=1) as cluster:
        assert not worker_pids()
        for job, store in zip(jobs, stores, strict=True):
            runner.run(load_job(job), store, cluster, watcher)
        with pytest.raises(InputError, match="holds another job"):
            runner.run(load_job(jobs[1]), stores[0], cluster, watcher)
        assert not verification.inspect(stores[0], cluster, watcher).damage
        model = model_of(jobs[0])
        with scanner([open_run(stores[0])], model.look_ahead, cluster, watcher) as scan:
            scan(model.first_pass())
        with cluster.connect(0) as pool:
            assert set(pool.link.on_workers(os.getpid).values()) == watcher.pids
    assert len(watcher.pids) == 1
    assert not worker_pids()
    for job, store in zip(jobs, stores, strict=True):
        assert_same_tables(open_run(store), run(job))


def test_a_connection_lasts_for_the_with_statement_or_else_for_one_call(client):
    cluster = Cluster(scheduler=client.scheduler.address)

    def link():
        with cluster.connect(0) as pool:
            assert pool.call(abs, -1) == 1
            return pool.link

    with pytest.raises(ZeroDivisionError), cluster:
        shared = link()
        with pytest.raises(KeyError), cluster.connect(0):
            raise KeyError
        assert link() is shared
        with pytest.raises(RuntimeError, match="already in use"), cluster:
            pass
        raise ZeroDivisionError
    alone = link()
    assert alone is not shared
    assert (shared._client.status, alone._client.status) == ("closed", "closed")


def test_a_client_that_was_given_is_left_open(client):
    with Cluster(client=client) as cluster, cluster.connect(0):
        pass
    assert client.status == "running"
