"""The root of a store. Writing it is the one step that changes what readers see."""

import json
import platform
import re
import uuid
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib import metadata
from typing import Any

from actsim.engine.store.bundle import digest
from actsim.engine.store.plan import Plan
from actsim.engine.store.storage import Storage
from actsim.errors import InputError, RunError
from actsim.streams.layout import STREAM_VERSION
from actsim.version import VERSION

FORMAT_VERSION = 1
ROOT = "zarr.json"
SPARE = "records/manifest"  # a copy, from which a lost root is made again
WORK = "records/work"  # the manifest that the lease's holder is working towards
TARGET = "target"  # among a job's own records

Members = dict[str, object]  # the Zarr metadata of each group and array, by its path


class RootLost(RunError):
    """The folder was an actsim store, but no longer says which job it holds."""


def _new_store_id() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class Manifest:
    """What a store holds. All fields are sealed, so a new one makes old stores read as altered.

    Attributes:
        job: The job, resolved: with its input data, chunk size and compression.
        laws: The digest of the law tables.
        store_id: Names the folder of this job's records. It is new when a store is overwritten.
        finished_paths: The most paths that the store ever held whole.
        results: The digest of the tables, once the job is finished.
        files: The digests of the Zarr files, the paths' chunks apart.
        versions: Those of the libraries that finished the job.
    """

    job: dict[str, Any]
    laws: str
    store_id: str = field(default_factory=_new_store_id)
    finished_paths: int = 0
    results: str | None = None
    files: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION
    stream_version: int = STREAM_VERSION

    @property
    def plan(self) -> Plan:
        return Plan(self.job["paths"], self.job["store"]["chunk"])

    def key(self, *parts: object) -> str:
        """The key of a file among actsim's own records of this store."""
        return "/".join(["records", self.store_id, *map(str, parts)])

    def encode(self, members: Members | None = None) -> bytes:
        """The root as a Zarr group. Its `members` are only what is whole: xarray sees no more."""
        sealed = dict(vars(self))
        attributes = sealed | {"actsim": _seal(sealed), "complete": self.results is not None}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members or {}}
        group = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attributes,
            "consolidated_metadata": consolidated,
        }
        return json.dumps(group).encode()


def _seal(attributes: dict[str, Any]) -> str:
    return digest(json.dumps(attributes, sort_keys=True))


@cache
def library_versions() -> dict[str, str]:
    versions = {"actsim": VERSION, "python": platform.python_version()}
    for library in ("numpy", "scipy", "numba", "zarr", "distributed"):
        versions[library] = metadata.version(library)
    return versions


def store_ids(storage: Storage) -> list[str]:
    """The jobs that have records in a store: more than one only while it is being overwritten."""
    return [name for name in storage.names("records") if re.fullmatch("[0-9a-f]{12}", name)]


def _decode(storage: Storage, data: bytes | None) -> Manifest | None:
    """The manifest in a file, or None if it holds none. One too new or edited is an error."""
    try:
        attributes = json.loads(data or b"")["attributes"]
        seal = attributes["actsim"]
        format_version = attributes["format_version"]
        stream_version = attributes["stream_version"]
        newer = format_version > FORMAT_VERSION or stream_version > STREAM_VERSION
    except (ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"store: {storage} has format {format_version} and stream {stream_version}, and "
            f"actsim {VERSION} reads up to {FORMAT_VERSION} and {STREAM_VERSION}; upgrade actsim"
        )
    known = {entry.name: attributes.get(entry.name) for entry in fields(Manifest)}
    if _seal(known) != seal:
        raise RunError(
            f"the job recorded in {storage}/{ROOT} has been altered; run the job into a new store"
        )
    return Manifest(**known)


def read_copy(storage: Storage, key: str) -> Manifest | None:
    """The manifest in one file, or None if that is missing or unreadable."""
    return _decode(storage, storage.read(key))


def _spare_manifest(storage: Storage) -> Manifest | None:
    """The root's copy, or else the manifest of a run whose records are the only ones there."""
    if spare := read_copy(storage, SPARE):
        return spare
    work = read_copy(storage, WORK)
    if work and store_ids(storage) == [work.store_id]:
        return work
    return None


def _was_a_store(storage: Storage) -> bool:
    """Whether a folder has actsim's records, or what a power cut leaves of a new store."""
    names = set(storage.names())
    if "records" in names:
        for store_id in store_ids(storage):
            if "laws" in storage.names(f"records/{store_id}"):
                return True
    if names not in ({ROOT}, {ROOT, "records"}):
        return False
    root = storage.read(ROOT) or b""
    if root.strip(b"\0"):  # A power cut leaves it empty, or full of zeros.
        return False
    own = {"manifest", "work", "lease", "heartbeat", "probes", *store_ids(storage)}
    return set(storage.names("records")) <= own


def _is_vacant(storage: Storage) -> bool:
    """Whether a folder holds nothing, or only the target of a run stopped as it began."""
    names = storage.names()
    if names != ["records"]:
        return not names
    ids = store_ids(storage)
    if storage.names("records") != ids:
        return False
    return all(storage.names(f"records/{each}") in ([], [TARGET]) for each in ids)


def find_manifest(storage: Storage) -> Manifest | None:
    """A store's manifest, or None if nothing is there. What is no actsim store is refused.

    A store whose root is lost reads from a copy, as unfinished. With no copy it raises `RootLost`.
    """
    data = storage.read(ROOT)
    if data is None and _is_vacant(storage):
        return None
    if not data:
        data = storage.read(ROOT)  # Another run may have just made it.
    if manifest := _decode(storage, data):
        return manifest
    if spare := _spare_manifest(storage):
        return replace(spare, results=None, files={})
    if _was_a_store(storage):
        raise RootLost(
            f"{storage} has lost {ROOT} and its copy, which said what job it holds; run that "
            "job's file into it again, or replace it by another job with --overwrite"
        )
    if storage.url.endswith(".toml"):
        raise InputError(
            f"store: {storage} is a job; name the store that `actsim run` made from it"
        )
    if storage.url.endswith(".sweep"):
        raise InputError(
            f"store: {storage} holds the stores of a sweep; name one of those, "
            "or run `actsim sweep` again with --report, which reuses them"
        )
    raise InputError(
        f"store: {storage} is not an actsim store, and will not be touched; name another"
    )


def read_manifest(storage: Storage) -> Manifest:
    """The manifest of a store that must exist."""
    if manifest := find_manifest(storage):
        return manifest
    raise InputError(
        f"store: there is no store at {storage}; check the name, or make it with `actsim run`"
    )


def read_finished(storage: Storage) -> Manifest:
    """The manifest of a store that must have its tables."""
    manifest = read_manifest(storage)
    if manifest.results is None:
        raise RunError(
            f"{storage} is unfinished, so it has no tables; go on with {storage.command('run')}"
        )
    return manifest
