from pathlib import Path

import pytest

import actsim
from actsim import RunError
from actsim.reporting.shell import command_line
from tests.support import ENGINE_JOBS, KINDS, assert_same_tables, command, contracts, snapshot

pytestmark = pytest.mark.slow


def flip(file, at=None):
    data = bytearray(file.read_bytes())
    data[len(data) // 2 if at is None else at] ^= 1
    file.write_bytes(data)


def truncate(file):
    file.write_bytes(file.read_bytes()[:-5])


def chunk_files(found):
    folders = [Path(found.store, "paths", name, "c") for name in found.paths.data_vars]
    return sorted(file for folder in folders for file in folder.rglob("*") if file.is_file())


@pytest.mark.parametrize(
    ("kind", "compression"), [*((kind, "none") for kind in ENGINE_JOBS), *((kind, "zstd") for kind in KINDS)]
)
def test_verify_finds_and_repairs_chunks(run, client, kind, compression):
    sound = run(ENGINE_JOBS[kind], set={"store": {"chunk": 700, "compression": compression}})
    before = {file: data for file, (_, data) in snapshot(sound.store).items()}
    files = chunk_files(sound)
    files[0].unlink()
    truncate(files[1])
    flip(files[-1])
    problems = actsim.verify(sound, client=client).table("problems")
    assert {Path(sound.store, name) for name in problems["file"]} == {files[0], files[1], files[-1]}
    with pytest.raises(RunError, match="--repair"):
        sound.paths.compute()
    assert len(actsim.verify(sound, repair=True, client=client).table("problems")) == 3
    assert {file: data for file, (_, data) in snapshot(sound.store).items()} == before


@pytest.mark.parametrize("harm", [Path.unlink, truncate, flip])
def test_reducers_never_use_a_bad_chunk(run, client, harm):
    job, sizes = contracts(store={"chunk": 3000}), {"tables.sizes": [7]}
    store = run(job).store
    harm(Path(store, "paths/loss/c/2"))
    analysed = actsim.analyse(store, set=sizes, client=client)
    assert_same_tables(analysed, run(job, set=sizes))
    assert analysed.warnings[-1].code == "repaired" and "paths/loss/c/2" in analysed.warnings[-1]


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize(
    "pattern",
    [
        "records/*/laws",
        "records/*/tasks/1",
        "records/*/results/*",
        "tables/moments/mean/c/0",
        "summaries/zarr.json",
        "records/manifest",
    ],
)
def test_every_other_file_is_checked_too(run, client, keep, pattern):
    sound = run(contracts(store={"chunk": 3000, "keep_paths": keep}))
    (file,) = Path(sound.store).glob(pattern)
    flip(file)
    assert actsim.verify(sound, client=client).table("problems")["file"].tolist() == [
        str(file.relative_to(sound.store))
    ]
    actsim.verify(sound, repair=True, client=client)
    assert actsim.verify(sound, client=client).table("problems").empty
    assert_same_tables(actsim.open(sound.store), sound)


def test_a_damaged_summary_is_not_reused(run):
    job = contracts(store={"chunk": 3000, "keep_paths": False})
    store = run(job).store
    for file in Path(store).glob("records/*/summaries/*/kept/*"):
        flip(file)
    assert_same_tables(run(job, store, paths=30_000), run(job, paths=30_000))


def test_exit_codes_of_verify(run):
    store = run(contracts()).store
    flip(Path(store, "paths/loss/c/0"), -1)  # in the padding after the last path
    assert "paths/loss/c/0" in command("verify", store, code=1).stdout
    command("verify", store, "--repair")
    assert "none" in command("verify", store).stdout


@pytest.mark.parametrize("harm", [Path.unlink, truncate])
def test_a_lost_root_is_made_again_and_the_users_files_stay(run, client, harm):
    sound = run(contracts())
    harm(Path(sound.store, "zarr.json"))
    (mine := Path(sound.store, "tables", "mine.xlsx")).write_text("mine")
    with pytest.raises(RunError, match="unfinished"):
        actsim.open(sound.store)
    actsim.verify(sound, repair=True, client=client)
    assert_same_tables(actsim.open(sound.store), sound)
    assert mine.read_text() == "mine"


def test_an_open_run_outlives_an_analysis_but_not_an_overwrite(run, client):
    first, second = run(contracts()), run(contracts())
    actsim.analyse(first, set={"tables.sizes": [5]}, client=client)
    assert float(first.paths["loss"].mean()) == pytest.approx(first.table("moments")["mean"][0])
    run(contracts(999), second.store, overwrite=True)
    with pytest.raises(RunError, match="open it again"):
        second.paths.compute()


def test_the_advice_on_damaged_tables_can_be_typed(tmp_path):
    store = actsim.run(contracts(), tmp_path / "my study").store
    flip(*Path(store).glob("records/*/results/*"))
    with pytest.raises(RunError) as caught:
        actsim.open(store)
    assert command_line("actsim", "verify", store, "--repair") in str(caught.value)
