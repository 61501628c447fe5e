"""Real processes, killed in mid-run."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import xarray

import actsim
from actsim import InputError, RunError
from tests.support import (
    ACTSIM,
    ROOT,
    SLOW,
    assert_same_tables,
    command,
    contracts,
    finished_tasks,
    free_port,
    require,
    snapshot,
    wait_until,
    write_job,
)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "job.zarr"


@pytest.fixture
def start(spawn, tmp_path, store, gate):
    """Start the slow job, and come back once it has reached the gate, where it stays until that is opened."""

    def start(*options, tasks=4):
        gate.close(tasks)
        process = spawn(*ACTSIM, "run", write_job(tmp_path, SLOW), *options, cwd=tmp_path, stderr=subprocess.PIPE)
        wait_until(lambda: (gate.reached() and finished_tasks(store)) or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        return process

    return start


def assert_unfinished(store):
    with pytest.raises(RunError, match="unfinished"):
        actsim.open(store)
    with pytest.raises(KeyError):
        xarray.open_zarr(store, group="paths")


def assert_gone(processes):
    def alive(process):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    wait_until(lambda: not any(map(alive, processes)), 20)


def test_a_worker_is_killed_and_another_joins(remote, start, gate, store, undisturbed):
    first = remote.worker()
    client = start("--scheduler", remote.file)
    first.kill()
    gate.open()
    assert_unfinished(store)
    remote.worker()
    assert client.wait(120) == 0, client.stderr.read()
    assert_same_tables(actsim.open(store), undisturbed)


def test_a_local_worker_is_killed_and_replaced(start, gate, store, undisturbed):
    client = start("--workers", 1)
    (worker,) = psutil.Process(client.pid).children()
    listening = [c.laddr.ip for p in (worker, worker.parent()) for c in p.net_connections() if c.status == "LISTEN"]
    assert set(listening) == {"127.0.0.1"}
    worker.kill()
    gate.open()
    assert client.wait(120) == 0, client.stderr.read()
    assert_same_tables(actsim.open(store), undisturbed)


def test_the_scheduler_is_killed(remote, start, store, run, undisturbed):
    remote.worker()
    client = start("--scheduler", remote.address, "--timeout", 10)
    remote.scheduler.kill()
    assert client.wait(60) == 1
    assert re.fullmatch("actsim: the connection to the scheduler was lost[^\n]*", client.stderr.read().splitlines()[-1])
    assert_unfinished(store)
    done = finished_tasks(store)
    resumed = run(SLOW, store)
    assert resumed.work["reused"] == done > 0
    assert_same_tables(resumed, undisturbed)


@pytest.mark.parametrize("keep", ["true", "false"])
def test_the_client_is_killed(start, store, run, undisturbed, keep):
    client = start("--workers", 2, "--set", f"store.keep_paths={keep}", tasks=8)
    workers = psutil.Process(client.pid).children()
    client.kill()
    assert_gone(workers)
    assert "unfinished" in command("show", store, code=1).stderr
    done = [int(file.name) for file in store.glob("records/*/tasks/*") if int(file.name) < 32]
    chunks = {file: state for file, state in snapshot(store / "paths/loss/c").items() if int(file.name) in done}
    resumed = run(store, store)
    assert len(done) <= resumed.work["reused"] < 120
    assert chunks.items() <= snapshot(store / "paths/loss/c").items()
    assert_same_tables(resumed, undisturbed)


@pytest.mark.parametrize("options", [(), ("--workers", 2)])
def test_ctrl_c(start, gate, store, options):
    client = start(*options)
    workers = psutil.Process(client.pid).children()
    os.killpg(client.pid, signal.SIGINT)
    wait_until(lambda: not (store / "records" / "lease").exists())
    gate.open()
    assert client.wait(30) == 130
    said = client.stderr.read()
    assert "run the same command again" in said
    assert "Traceback" not in said
    assert not any(worker.is_running() for worker in workers)
    assert_unfinished(store)


def test_a_second_run_is_turned_away(start, gate, store, run, undisturbed):
    first = start("--workers", 1)
    with pytest.raises(RunError, match=f"another run .process {first.pid} "):
        run(contracts(), store, overwrite=True)
    gate.open()
    assert first.wait(120) == 0
    assert_same_tables(actsim.open(store), undisturbed)


def test_a_frozen_run_loses_its_lease_and_does_no_harm_when_it_wakes(start, gate, store, run, client):
    frozen = start()
    frozen.send_signal(signal.SIGSTOP)
    replaced = run(contracts(), store, overwrite=True)
    gate.open()
    frozen.send_signal(signal.SIGCONT)
    assert frozen.wait(60) == 1
    assert_same_tables(actsim.open(store), replaced)
    assert actsim.verify(store, client=client).table("problems").empty


def test_an_interrupted_analysis_keeps_the_old_tables_and_an_extension_shows_none(spawn, gate, run, store, undisturbed):
    run(SLOW, store, set={"store.keep_paths": False})
    gate.close(4)
    analysis = spawn(*ACTSIM, "analyse", store, "--set", "tables.sizes=[765]")
    wait_until(lambda: gate.reached() and len(list(store.glob("records/*/summaries/*/kept"))) == 2)
    analysis.kill()
    analysis.wait()
    assert_same_tables(actsim.open(store), undisturbed)
    assert xarray.open_zarr(store, group="tables/moments")["k"].values.tolist() == [1, 9]

    gate.close(46)
    extension = spawn(*ACTSIM, "run", store, "--paths", "1e8")
    wait_until(lambda: gate.reached() and finished_tasks(store) > 43)
    extension.kill()
    extension.wait()
    assert_unfinished(store)
    assert set(snapshot(store / "tables")) == {store / "tables" / "zarr.json"}  # An empty group.
    assert_same_tables(run(store, store, paths=SLOW["paths"]), undisturbed)


@pytest.mark.slow
def test_a_full_disk(tmp_path, run):
    disk, job = tmp_path / "disk", contracts(1_000_000, store={"chunk": 50_000, "compression": "zstd"})
    disk.mkdir()
    require("mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", disk)
    try:
        with pytest.raises(InputError, match="keep_paths.: False"):
            run(job, disk / "store", set={"store.compression": "none"})
        with pytest.raises(RunError, match="disk .* is full"):
            run(job, disk / "store")
        subprocess.run(["mount", "-o", "remount,size=50m", disk], check=True)
        resumed = run(job, disk / "store")
        assert resumed.work["reused"] > 0
        assert_same_tables(resumed, run(job))
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_no_scheduler_and_no_workers(remote, store):
    with pytest.raises(RunError, match="cannot reach the scheduler at tcp://127.0.0.1:.* within 1 s"):
        actsim.run(contracts(), store, scheduler=f"127.0.0.1:{free_port()}", timeout=1)
    with pytest.raises(RunError, match="no workers for 2 s"):
        actsim.run(contracts(), store, scheduler=remote.file, timeout=2)
    assert not store.exists()


def test_a_worker_with_another_actsim_is_named(remote, store, tmp_path):
    copy = Path(shutil.copytree(ROOT / "actsim", tmp_path / "elsewhere" / "actsim"))
    (copy / "version.py").write_text((copy / "version.py").read_text() + "# changed\n")
    remote.worker(cwd=copy.parent)
    with pytest.raises(RunError, match=r"worker tcp://127.0.0.1:\d+ has actsim .* install the same"):
        actsim.run(contracts(), store, scheduler=remote.address)
    assert not store.exists()


def test_a_worker_that_does_not_share_the_folder_is_named(remote, tmp_path):
    require("unshare", "--mount", "true")
    (folder := tmp_path / "private").mkdir()
    remote.worker("unshare", "--mount", "sh", "-c", f'mount -t tmpfs tmpfs {folder} && exec "$@"', "sh")
    with pytest.raises(RunError, match=r"worker tcp://127.0.0.1:\d+ does not see the store"):
        actsim.run(contracts(), folder / "store", scheduler=remote.address)
    assert snapshot(folder) == {}


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_a_read_only_cache_is_no_error(tmp_path):
    (tmp_path / "study.py").write_text(f"import actsim\nprint(actsim.run({json.dumps(contracts())}, 's', workers=1))")
    environment = os.environ | {"NUMBA_CACHE_DIR": os.devnull}
    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stderr, done.stdout.count("20,000 simulated contracts")) == ("", 1)


def test_verify_does_not_go_by_what_it_saw_of_the_store_before(start, store, run, client):
    interrupted = start()
    interrupted.kill()
    interrupted.wait()
    assert actsim.verify(store, client=client).table("problems")["problem"].str.startswith("unfinished").all()
    run(SLOW, store)
    (record,) = store.glob("records/*/tasks/9")
    record.unlink()
    (store / "paths/loss/c/9").unlink()
    assert actsim.verify(store, client=client).table("problems")["file"].tolist() == [str(record.relative_to(store))]


@pytest.mark.parametrize("own_proc", [["--mount-proc"], []])
def test_a_run_in_a_container_does_not_displace_a_live_one(spawn, start, gate, store, undisturbed, own_proc):
    container = ["unshare", "--pid", "--fork", *own_proc]  # The same host name, and other process ids.
    require(*container, "true")
    first = start()
    second = spawn(*container, *ACTSIM, "run", store, stderr=subprocess.PIPE)
    assert f"another run (process {first.pid} " in second.communicate(timeout=60)[1]
    gate.open()
    assert first.wait(120) == 0
    assert_same_tables(actsim.open(store), undisturbed)


@pytest.mark.parametrize(
    ("paths", "held_task"),
    [(1550, 20), (3550, 34), (3200, 34)],
    ids=["short last chunk", "in a task of several chunks", "full last chunk"],
)
@pytest.mark.parametrize("record_written", [True, False])
def test_going_back_after_an_interrupted_extension(spawn, gate, run, client, store, paths, held_task, record_written):
    job = contracts(paths, store={"chunk": 100})
    first = run(job, store)
    records = {file: file.read_bytes() for file in store.glob("records/*/tasks/*")}
    gate.close(held_task)
    extension = spawn(*ACTSIM, "run", store, "--paths", 9000, "--workers", 1)
    wait_until(lambda: gate.reached() and finished_tasks(store) > len(records))
    os.killpg(extension.pid, signal.SIGKILL)
    extension.wait()
    if not record_written:  # As if the kill had come between the lengthened chunk and its record.
        for file, data in records.items():
            file.write_bytes(data)
    again = run(job, store)
    assert (again.work["repaired"], again.warnings) == (0, first.warnings)
    assert_same_tables(again, first)
    assert actsim.verify(store, client=client).table("problems").empty
    taken_up = run(job, store, paths=9000)
    assert taken_up.work["repaired"] == 0
    assert taken_up.work["reused"] > paths // 100  # Nothing that was finished has been thrown away.


def test_no_thread_of_a_local_worker_waits_on_standard_input(start):
    """On Windows such a thread hangs the loading of scipy's libraries."""
    (worker,) = psutil.Process(start("--workers", 1).pid).children()
    waiting_in = [file.read_text() for file in Path(f"/proc/{worker.pid}/task").glob("*/wchan")]
    if set(waiting_in) <= {"0"}:
        pytest.skip("this system does not say where threads wait")
    assert [place for place in waiting_in if "pipe" in place] == []
