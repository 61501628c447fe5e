"""A store keeps the precision that it was asked to reach."""

import shutil
import signal
import subprocess

import pytest

import actsim
from actsim.api import runs
from tests.support import ACTSIM, assert_same_tables, command, contracts, poisson, wait_until, write_job

JOB = contracts(10**6, frequency=poisson(10), tables={"sizes": [1], "levels": [0.9]}, store={"chunk": 4096})
ASKED = {"precision": 0.009, "figures": ["moments.mean"]}
NEEDED = 10_000  # the first look after 0.2 x (1.96 / 0.009)^2 = 9,485


@pytest.fixture(scope="module")
def whole(client, tmp_path_factory):
    return actsim.run(JOB, tmp_path_factory.mktemp("whole") / "store", client=client, **ASKED)


@pytest.fixture
def stopped(run, tmp_path, monkeypatch):
    """A store as Ctrl-C leaves it between two looks: finished, and short of its target."""
    carry_out = runs.carry_out

    def one_look(*arguments, **options):
        carry_out(*arguments, **options)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(runs, "carry_out", one_look)
        with pytest.raises(KeyboardInterrupt):
            run(JOB, tmp_path / "stopped", **ASKED)
    return tmp_path / "stopped"


def about_the_target(results):
    return [each for each in results.warnings if each.code.startswith("target_")]


def test_a_store_stopped_between_looks_says_so_and_goes_on(stopped, whole, client):
    assert actsim.open(stopped).inputs["paths"] == 1000
    assert "±0.9%" in about_the_target(actsim.open(stopped))[0]
    assert about_the_target(actsim.analyse(stopped, set={"title": "Kept"}, client=client))
    resumed = actsim.run(stopped, client=client)
    assert NEEDED <= resumed.inputs["paths"] == whole.inputs["paths"] <= 1.5 * NEEDED
    assert_same_tables(resumed, whole)
    assert actsim.open(stopped).headline["Precision"] == whole.headline["Precision"]
    assert not about_the_target(actsim.open(stopped))
    assert actsim.run(stopped, client=client).work["simulated"] == 0


def test_another_precision_keeps_the_most_paths(stopped, client):
    assert 1000 < actsim.run(stopped, precision=0.02, figures="moments.mean", client=client).inputs["paths"] < NEEDED


@pytest.mark.parametrize("from_its_job", [False, True])
def test_a_number_of_paths_ends_the_target_aloud(stopped, run, from_its_job):
    assert about_the_target(run(JOB if from_its_job else stopped, stopped, paths=1500))
    again = run(stopped, stopped)
    assert (again.inputs["paths"], about_the_target(again)) == (1500, [])


def test_overwriting_forgets_the_target(stopped, run):
    run(JOB, stopped, paths=1000, overwrite=True)
    assert not list(stopped.glob("records/*/target"))


def test_a_store_at_its_cap_still_warns_when_opened(run):
    found = run(JOB, paths=1000, **ASKED)
    assert actsim.open(found).warnings == found.warnings != []


def test_a_figure_that_the_tables_lack_harms_no_later_command(run, tmp_path):
    store = tmp_path / "store"
    with pytest.raises(actsim.InputError, match="no row"):
        run(JOB, store, precision=0.01, figures="quantiles.tvar,level=0.5")
    assert about_the_target(run(store, store))


def test_a_damaged_target_is_found_and_told_of(stopped, client):
    (target,) = stopped.glob("records/*/target")
    target.write_bytes(target.read_bytes()[:-1])
    assert about_the_target(actsim.open(stopped))
    assert len(actsim.verify(stopped, client=client).table("problems")) == 1
    assert about_the_target(actsim.verify(stopped, repair=True, client=client))
    assert actsim.verify(stopped, client=client).table("problems").empty


def test_a_plan_counts_the_chunks_that_a_run_reuses(run):
    store = run(JOB, paths=10_000).store
    for paths, overwrite, done in [(10_000, False, 3), (20_000, False, 2), (20_000, True, 0)]:
        assert actsim.plan(store, paths=paths, overwrite=overwrite).table("plan")["chunks_done"][0] == done
    assert run(store, store, paths=20_000).work["reused"] == 2


def test_a_kill_before_the_root_leaves_a_free_name(stopped, run, tmp_path):
    (target,) = stopped.glob("records/*/target")
    (folder := tmp_path / "new" / target.parent.relative_to(stopped)).mkdir(parents=True)
    shutil.copy(target, folder)
    assert not about_the_target(run(JOB, tmp_path / "new", paths=1000))
    assert not folder.exists()


@pytest.mark.parametrize(("stop", "task"), [(signal.SIGINT, 0), (signal.SIGKILL, 1)], ids=["ctrl-c", "kill"])
def test_the_command_goes_on_to_the_target(spawn, gate, tmp_path, whole, stop, task):
    gate.close(task)
    options = ("--precision", ASKED["precision"], "--figure", *ASKED["figures"], "--workers", 1)
    process = spawn(*ACTSIM, "run", write_job(tmp_path, JOB), *options, cwd=tmp_path, stderr=subprocess.PIPE)
    wait_until(gate.reached)
    process.send_signal(stop)
    process.wait()
    gate.open()
    said = command("verify", "job.zarr", code=1, cwd=tmp_path).stdout
    assert ("actsim run" in said, "±0.9%" in said, "--repair" in said) == (True, True, False)
    planned = actsim.plan(tmp_path / "job.zarr").table("plan").iloc[0]
    assert planned["paths"] == JOB["paths"]
    assert task <= planned["chunks_done"] < NEEDED / 4096
    assert "±0.9%" in command("run", "job.zarr", cwd=tmp_path).stdout
    assert_same_tables(actsim.open(tmp_path / "job.zarr"), whole)
