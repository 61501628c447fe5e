"""A run deletes what is its own, all of it, and nothing else."""

import json
import shutil
import uuid
from pathlib import Path

import fsspec
import pytest

import actsim
from actsim import InputError, RunError
from tests.support import assert_same_tables, bonus_malus, snapshot

pytestmark = pytest.mark.slow

JOB = bonus_malus(2000, years=2, store={"chunk": 1024}, tables={"frequencies": [0.1]})
OTHER = {"frequency.mean": 0.3}


def contents(files, folder):
    return {name: files.cat_file(name) for name in files.find(folder)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "name"),
    [
        ("s3", "study[1]"),
        ("s3", "study?"),
        *(("memory", name) for name in ("study[1]", "stud*", "study1?a=1", "a@study1")),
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


def deny_deletes(s3, keys):
    rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject", "Resource": f"arn:aws:s3:::bucket/{keys}"}
    s3.call_s3("put_bucket_policy", Bucket="bucket", Policy=json.dumps({"Version": "2012-10-17", "Statement": [rule]}))


def test_where_deletes_are_denied_a_run_works_and_an_overwrite_is_refused(s3, run, client, monkeypatch):
    monkeypatch.setattr("actsim.engine.store.lease.SILENCE_SECONDS", 0)  # The lease cannot be deleted either.
    store, options = "s3://bucket/study", {"storage_options": {"endpoint_url": s3.endpoint_url}}
    deny_deletes(s3, "*")
    first = run(JOB, store, **options)
    assert first.warnings[-1].code == "untidy" and "cannot delete" in first.warnings[-1]
    with pytest.raises(RunError, match="cannot delete .* left as it was; allow deletes"):
        run(JOB, store, set=OTHER, overwrite=True, **options)
    assert_same_tables(actsim.open(store, **options), first)
    assert actsim.verify(first, client=client).table("problems").empty


def test_an_overwrite_that_cannot_delete_the_paths_fails_and_can_go_on_later(s3, run):
    store, options = "s3://bucket/study", {"storage_options": {"endpoint_url": s3.endpoint_url}}
    run(JOB, store, **options)
    deny_deletes(s3, "study/paths/state/c/*")
    with pytest.raises(RunError, match="cannot delete paths"):
        run(JOB, store, set=OTHER, overwrite=True, **options)
    s3.call_s3("delete_bucket_policy", Bucket="bucket")
    assert run(JOB, store, set=OTHER, **options).paths.equals(run(JOB, set=OTHER).paths)


def test_records_left_by_an_overwritten_job_do_not_cost_the_current_paths(run, client):
    old, store = run(JOB).store, run(JOB, set=OTHER).store
    (records,) = Path(old).glob("records/*/")
    shutil.copytree(records, Path(store, "records", records.name))
    before = snapshot(f"{store}/paths")
    assert run(store, store).work == {"simulated": 0, "reused": 2, "repaired": 0}
    assert snapshot(f"{store}/paths") == before
    assert not Path(store, "records", records.name).exists()


@pytest.mark.parametrize("url", ["me:1234/secret@host/x", "me@firm.com:p@ss/secret@host/x", "host/x?secret"])
def test_a_password_is_not_taken_for_part_of_a_name(run, url):
    with pytest.raises(InputError, match="cannot use nonsense://host/x: ") as caught:
        run(JOB, f"nonsense://{url}")
    assert "secret" not in str(caught.value)
