"""What is on the disk, and not just in the system's cache, must be a store that resumes."""

import errno
import fcntl
import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

import actsim
from actsim import RunError
from actsim.files.writing import save
from tests.support import (
    ACTSIM,
    assert_same_tables,
    contracts,
    finished_tasks,
    require,
    snapshot,
    wait_until,
    write_job,
)

JOB = contracts(30_000, store={"chunk": 3000})


@pytest.fixture
def disk(tmp_path):
    """An ext4 disk in a file. `after_a_cut` mounts a copy of that file, which lacks all that was not flushed."""
    image = tmp_path / "disk.img"
    with open(image, "wb") as file:
        file.truncate(2**26)
    require("mkfs.ext4", "-q", "-b", "4096", image)
    with ExitStack() as mounts:

        def mount(file):
            (folder := file.with_suffix("")).mkdir()
            require("mount", "-o", "loop,commit=600", file, folder)
            mounts.callback(subprocess.run, ["umount", "--lazy", folder], check=True)
            return folder

        class Disk:
            folder = mount(image)

            def after_a_cut(self):
                return mount(Path(shutil.copy(image, tmp_path / "cut.img")))

        yield Disk()


@pytest.mark.slow
def test_a_finished_store_is_whole_after_a_power_cut(disk, run, client):
    finished = run(JOB, disk.folder / "store")
    actsim.export(finished, disk.folder / "tables.json")
    found = disk.after_a_cut()
    assert actsim.verify(found / "store", client=client).table("problems").empty
    assert_same_tables(actsim.open(found / "store"), finished)
    assert (found / "tables.json").read_bytes() == (disk.folder / "tables.json").read_bytes()


def test_a_run_resumes_after_a_power_cut(disk, run, spawn, gate, tmp_path):
    gate.close(4)
    process = spawn(*ACTSIM, "run", write_job(tmp_path, JOB), "--store", disk.folder / "store", "--workers", 1)
    wait_until(gate.reached)  # Its one thread is now idle.
    done, found = finished_tasks(disk.folder / "store"), disk.after_a_cut()
    process.kill()
    process.wait()
    resumed = run(found / "store", found / "store")
    assert resumed.work == {"simulated": 10 - done, "reused": done, "repaired": 0}
    assert done > 0
    assert_same_tables(resumed, run(JOB))


@pytest.mark.slow
def test_windows_may_refuse_for_a_moment(run, client, monkeypatch):
    """Every other attempt to replace or delete a file fails, as one may on Windows while the file is open."""
    refused = set()

    def now_and_then(action):
        def attempt(*paths, **options):
            if ".zarr" in str(paths[-1]) and paths not in refused:
                refused.add(paths)
                error = PermissionError(13, "Access is denied")
                error.winerror = 5
                raise error
            refused.discard(paths)
            return action(*paths, **options)

        return attempt

    usual = run(JOB)
    monkeypatch.setattr(os, "replace", now_and_then(os.replace))  # The shared cluster's worker is in this process.
    monkeypatch.setattr(os, "unlink", now_and_then(os.unlink))
    found = run(JOB)
    assert found.warnings == usual.warnings
    assert_same_tables(found, usual)
    assert actsim.verify(found, client=client).table("problems").empty


@pytest.mark.parametrize("is_supported", [True, False])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, is_supported):
    """Linux has no such call, so this one stands in for it. A network volume refuses it, and gets fsync."""
    calls = []

    def control(descriptor, command):
        calls.append(command)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
        patch.setattr(fcntl, "fcntl", control)
        patch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
        save(tmp_path / "file", b"data", overwrite=False)
    assert calls == 2 * (["full"] if is_supported else ["full", "fsync"])  # the file, and then its folder


def without_roots(store):
    for name in ("zarr.json", "records/manifest"):
        Path(store, name).write_bytes(b"")
    return store


@pytest.mark.slow
@pytest.mark.parametrize("paths", [30_000, 10_500])
def test_a_store_with_both_roots_emptied_takes_its_own_job_again(run, client, paths):
    sound = run(JOB)
    store = without_roots(run(JOB, paths=paths).store)
    (mine := Path(store, "notes.txt")).write_text("mine")
    with pytest.raises(RunError, match="has lost zarr.json and its copy"):
        actsim.open(store)
    assert_same_tables(run(JOB, store), sound)
    assert actsim.verify(store, client=client).table("problems").empty
    assert mine.read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("other", [{"stream.seed": 2}, {"paths": 9000}, {"severity.mean": 2}, {"store.chunk": 4000}])
def test_it_takes_another_job_only_when_told_to(run, client, other):
    store = without_roots(run(JOB).store)
    before = snapshot(store)
    with pytest.raises(actsim.InputError, match="lost its root.*overwrite=True"):
        run(JOB, store, set=other)
    assert snapshot(store) == before
    assert_same_tables(run(JOB, store, set=other, overwrite=True), run(JOB, set=other))
    assert actsim.verify(store, client=client).table("problems").empty


def test_an_interrupted_run_with_both_roots_emptied_keeps_its_chunks(run, client, spawn, gate, tmp_path):
    gate.close(4)
    process = spawn(*ACTSIM, "run", write_job(tmp_path, JOB), "--workers", 1, cwd=tmp_path)
    wait_until(gate.reached)
    process.kill()
    process.wait()
    store = without_roots(tmp_path / "job.zarr")
    done = finished_tasks(store)
    assert actsim.verify(store, client=client).table("problems")["file"].tolist() == ["zarr.json"]
    assert run(store, store).work["reused"] == done > 0


@pytest.mark.parametrize("name", ["zarr.json", "desktop.ini"])
def test_a_folder_with_one_empty_file_of_the_kind_is_free(run, tmp_path, name):
    (tmp_path / "store").mkdir()
    (tmp_path / "store" / name).touch()
    assert run(JOB, tmp_path / "store").work["simulated"] == 10
