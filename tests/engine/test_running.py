"""Runs, resumption, extension and analysis, on a real cluster."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import actsim
from actsim import InputError, RunError
from actsim.engine.store.plan import Plan
from tests.support import ENGINE_JOBS, ROOT, SLOW, assert_same_tables, codes, command, contracts, snapshot, write_job

every_kind = pytest.mark.parametrize("kind", ENGINE_JOBS)


@given(st.integers(1, 10**14), st.integers(1, 2**20), st.floats(0, 1))
def test_tasks_cover_the_paths_once(paths, chunk, where):
    plan = Plan(paths, chunk)
    task = int(where * (plan.tasks - 1))
    own = plan.chunks_of(task)
    assert plan.task_of(own[0]) == plan.task_of(own[-1]) == task
    assert plan.task_span(task)[0] == (plan.task_span(task - 1)[1] if task else 0)
    assert plan.task_span(plan.tasks - 1)[1] == paths


@pytest.mark.slow
@every_kind
def test_results_depend_on_neither_workers_nor_chunks_nor_keeping(run, tmp_path, kind):
    job = ENGINE_JOBS[kind] | {"store": {"chunk": 97}}
    first = run(job)
    alone = actsim.run(job, tmp_path / "alone", workers=1)
    bare = run(job, set={"store.keep_paths": False})
    packed = run(job, set={"store": {"chunk": 2048, "compression": "zstd"}})
    assert_same_tables(first, alone)
    assert_same_tables(first, bare)
    assert_same_tables(first, packed, rtol=1e-11)
    assert not os.path.exists(f"{bare.store}/paths")
    for other in (alone, bare, packed):
        assert first.paths.equals(other.paths)


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_bits(run, tmp_path):
    script = "import actsim, json, sys\nfor store, job in json.load(sys.stdin).items(): actsim.run(job, store)"
    jobs = {str(tmp_path / kind): job for kind, job in ENGINE_JOBS.items()}
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", script], input=json.dumps(jobs), text=True, env=environment, check=True)
    for store, job in jobs.items():
        generic, native = actsim.open(store), run(job)
        assert generic.paths.equals(native.paths)
        assert_same_tables(generic, native)


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize("compression", ["none", "zstd"])
def test_xarray_alone_reads_the_store(run, kind, compression):
    found = run(ENGINE_JOBS[kind], set={"store": {"chunk": 1000, "compression": compression}})
    paths = xarray.open_zarr(found.store, group="paths")
    for name, values in found.paths.variables.items():
        assert (paths[name].dims, paths[name].values.tolist()) == (values.dims, values.values.tolist())
    for name, table in found.tables.items():
        if name == "reading":  # It is in the root's attributes, with the job.
            continue
        stored = xarray.open_zarr(found.store, group=f"tables/{name}")
        np.testing.assert_equal({key: stored[key].values.tolist() for key in stored}, table.to_dict("list"))
    assert xarray.open_zarr(found.store, group="summaries")["paths"].sum() == ENGINE_JOBS[kind]["paths"]
    assert xarray.open_zarr(found.store).attrs["format_version"] == 1


@every_kind
@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.slow
def test_extending_and_running_again(run, kind, keep):
    job = ENGINE_JOBS[kind] | {"store": {"chunk": 100, "keep_paths": keep}}
    store = run(job, paths=1550).store
    longer = run(job, store, paths=4321)
    assert longer.work == {"simulated": 29, "reused": 15, "repaired": 0}
    assert_same_tables(longer, run(job, paths=4321))
    before = snapshot(store)
    assert run(store, store).work == {"simulated": 0, "reused": 44, "repaired": 0}
    assert snapshot(store) == before


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("generator", ["pcg64dxsm", "astin1965"])
@pytest.mark.slow
def test_analyse_leaves_the_paths_alone(run, client, keep, generator):
    job = contracts(80_001, stream={"generator": generator}, store={"chunk": 4096, "keep_paths": keep})
    first = run(job)
    before = snapshot(f"{first.store}/paths/loss/c")
    analysed = actsim.analyse(first, set={"tables.sizes": [765]}, client=client)
    assert_same_tables(analysed, run(job, set={"tables.sizes": [765]}))
    assert (len(before), snapshot(f"{first.store}/paths/loss/c")) == (20 * keep, before)
    with pytest.raises(InputError, match="analyse changes only keys under tables"):
        actsim.analyse(first, set={"severity.mean": 2})


@pytest.mark.slow
def test_nothing_is_overwritten_unasked(run, tmp_path):
    store = run(contracts(store={"chunk": 3000})).store
    (tmp_path / "photos").mkdir()
    (tmp_path / "photos" / "cat.jpg").write_text("cat")
    xarray.Dataset({"x": ("i", [1])}).to_zarr(tmp_path / "other", consolidated=False)
    before = snapshot(tmp_path)
    for settings, message in [
        ({"severity.mean": 2}, r"another job \(severity.mean is 1.0 there and 2.0 here\).*overwrite=True"),
        ({"store.chunk": 100}, "store.chunk is 3000 there"),
        ({"paths": 100}, "holds 20,000 paths"),
    ]:
        with pytest.raises(InputError, match=message):
            run(contracts(), store, set=settings)
    for name in ("photos", "photos/cat.jpg", "other"):
        with pytest.raises(InputError, match="not an actsim store"):
            run(contracts(), tmp_path / name, overwrite=True)
    assert snapshot(tmp_path) == before

    (tmp_path / "0.zarr" / "notes.txt").write_text("mine")
    replaced = run(contracts(5000), store, set={"severity.mean": 2, "store.chunk": 3000}, overwrite=True)
    assert_same_tables(replaced, run(contracts(5000), set={"severity.mean": 2, "store.chunk": 3000}))
    assert sorted(os.listdir(f"{store}/paths/loss/c")) == ["0", "1"]
    assert (tmp_path / "0.zarr" / "notes.txt").read_text() == "mine"


def test_a_newer_format_and_an_edited_job_are_refused(run, tmp_path):
    store, root = run(contracts()).store, tmp_path / "0.zarr" / "zarr.json"
    sound = root.read_text()
    root.write_text(sound.replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(InputError, match="has format 2 .* upgrade actsim"):
        actsim.open(store)
    root.write_text(sound.replace('"seed": 1', '"seed": 2'))
    with pytest.raises(RunError, match="has been altered"):
        actsim.open(store)


@pytest.mark.slow
def test_a_trillion_paths_are_planned_and_refused_without_a_trace(tmp_path):
    job = write_job(tmp_path, contracts(10**12, tables={}))
    planned = json.loads(command("run", job, "--dry-run", "--format", "json", cwd=tmp_path).stdout)
    assert planned["tables"]["plan"][0]["chunks"] == 476_838
    assert planned["tables"]["plan"][0]["tasks"] < 10_000
    assert "keep_paths=false" in command("run", job, cwd=tmp_path, code=2).stderr
    assert os.listdir(tmp_path) == [job.name]


def test_the_engine_names_no_kind_of_job():
    files = list((ROOT / "actsim" / "engine").rglob("*.py"))
    assert len(files) > 15
    for file in files:
        assert not re.search("bonus|malus|contract|portfolio|treaty", file.read_text("utf-8"), re.IGNORECASE), file


def test_a_store_too_large_to_cache_is_the_same_store(run, client, monkeypatch):
    job = contracts(30_000, store={"chunk": 8192})
    usual = run(job)
    monkeypatch.setattr("actsim.engine.store.chunks.CACHED_BYTES", 0)  # The shared cluster's worker is in this process.
    bulk = run(job)
    assert_same_tables(bulk, usual)
    assert bulk.paths.equals(xarray.open_zarr(usual.store, group="paths"))
    with open(f"{bulk.store}/paths/loss/c/1", "ab") as file:
        file.write(b"more")
    assert actsim.verify(bulk, client=client).table("problems")["file"].tolist() == ["paths/loss/c/1"]


@pytest.mark.slow
def test_threads_of_blas_change_nothing(tmp_path):
    job = write_job(tmp_path, SLOW | {"severity": {"law": "gamma", "mean": 1, "sd": 2}, "paths": 1000})
    for threads in "12":
        command("run", job, "--store", tmp_path / threads, env=os.environ | {"OPENBLAS_NUM_THREADS": threads})
    assert_same_tables(actsim.open(tmp_path / "1"), actsim.open(tmp_path / "2"))


def test_a_value_that_looks_like_a_percentage_gets_a_warning_in_the_store_too(run, tmp_path):
    job = contracts(severity={"law": "exponential", "mean": 1, "inflation": 4})
    for found in (run(job, tmp_path / "store"), actsim.open(tmp_path / "store"), actsim.exact(job), actsim.plan(job)):
        assert codes(found.warnings).count("looks_like_percent") == 1


def test_a_run_stands_for_its_store_everywhere(run):
    first = run(contracts())
    assert_same_tables(actsim.open(first), first)
    assert actsim.plan(contracts(), first).inputs == first.inputs
    assert run(contracts(30_000), first).store == first.store
    with pytest.raises(InputError, match="not a Results"):
        actsim.open(actsim.exact(contracts()))
