"""A run deletes what is its own, all of it, and nothing else."""

import uuid

import fsspec
import pytest

import actsim
from actsim import InputError
from tests.support import assert_same_tables, bonus_malus, snapshot

JOB = bonus_malus(2000, years=2, store={"chunk": 1024}, tables={"frequencies": [0.1]})
OTHER = {"frequency.mean": 0.3}


def contents(files, folder):
    return {name: files.cat_file(name) for name in files.find(folder)}


@pytest.mark.parametrize(
    ("protocol", "name"),
    [
        ("s3", "study[1]"),
        ("s3", "study?"),
        *(("memory", name) for name in ("study[1]", "stud*", "study1?", "a@study1")),
    ],
)
def test_a_name_is_never_a_pattern(request, run, client, protocol, name):
    files = request.getfixturevalue("s3") if protocol == "s3" else fsspec.filesystem("memory")
    options = {"storage_options": {"endpoint_url": files.endpoint_url} if protocol == "s3" else {}}
    folder = f"{protocol}://bucket/{uuid.uuid4().hex}"
    run(JOB, f"{folder}/study1", **options)
    before = contents(files, f"{folder}/study1")
    run(JOB, f"{folder}/{name}", **options)
    replaced = run(JOB, f"{folder}/{name}", paths=1000, set=OTHER, overwrite=True, **options)
    assert replaced.store == f"{folder}/{name}"
    assert contents(files, f"{folder}/study1") == before
    assert not files.exists(f"{folder}/{name}/paths/state/c/1/0")
    assert len(files.ls(f"{folder}/{name}/records")) == 2  # one job's, and the spare root
    assert actsim.verify(replaced, client=client).table("problems").empty


@pytest.mark.parametrize("protocol", ["", "file://", "local://"])
def test_nor_is_the_name_of_a_folder(run, tmp_path, protocol):
    before = snapshot(run(JOB, tmp_path / "study1").store)
    for _ in range(2):
        run(JOB, f"{protocol}{tmp_path}/study[1]", overwrite=True)
    assert snapshot(tmp_path / "study1") == before


@pytest.mark.parametrize("name", ["a::b", "a?versionId=1"])
def test_a_name_that_fsspec_would_cut_short_is_refused(run, name):
    with pytest.raises(InputError, match="as it is written"):
        run(JOB, f"memory://bucket/{name}")


def test_an_empty_s3_folder_is_no_foreign_store(s3, run):
    s3.call_s3("put_object", Bucket="bucket", Key="study/", Body=b"")
    assert_same_tables(run(JOB, "s3://bucket/study", storage_options={"endpoint_url": s3.endpoint_url}), run(JOB))
