"""Stores at URLs that are not object stores."""

import os

import fsspec
import pytest
from fsspec.implementations.local import LocalFileSystem

import actsim
from actsim.engine.store.locations import storage_at
from tests.support import assert_same_tables, contracts


class InPlace(LocalFileSystem):
    """A disk behind a URL. Like SFTP and FTP it writes in place; like some servers it renames to a free name only."""

    protocol = "inplace"

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(str(path).removeprefix("inplace://"))

    def pipe_file(self, path, value, **options):
        super().pipe_file(path, value.partition(b"CUT OFF")[0], **options)
        if b"CUT OFF" in value:
            raise ConnectionResetError

    def mv(self, old, new):
        os.link(old, new)
        os.unlink(old)


fsspec.register_implementation("inplace", InPlace, clobber=True)


def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path):
    storage = storage_at(f"inplace://{tmp_path}")
    storage.write("file", b"old")
    with pytest.raises(actsim.RunError):
        storage.write("file", b"half CUT OFF")
    assert (storage.read("file"), storage.names()) == (b"old", ["file"])
    storage.clear_drafts()
    assert os.listdir(tmp_path) == ["file"]


@pytest.mark.slow
def test_a_store_there_runs_extends_and_verifies(run, client, tmp_path):
    job, store = contracts(3000, store={"chunk": 1000}), f"inplace://{tmp_path}/store"
    run(job, store, paths=1500)
    assert_same_tables(run(job, store), run(job))
    assert actsim.verify(store, client=client).table("problems").empty


@pytest.mark.parametrize(
    ("store", "options"),
    [
        ("simplecache::memory://store", {}),
        ("filecache::memory://store", {}),
        ("zip://inner::memory://store.zip", {}),
        ("simplecache://store", {"target_protocol": "memory"}),
    ],
)
def test_a_chain_or_a_cache_is_refused(store, options):
    with pytest.raises(actsim.InputError, match="store:"):
        actsim.run(contracts(), store, storage_options=options)
