"""The root of a store. Writing it is the one step that changes what readers see."""

import json
import platform
import re
import uuid
from dataclasses import asdict, dataclass, field, fields, replace
from importlib import metadata
from typing import Any

from actsim.engine.store.bundle import digest
from actsim.engine.store.storage import Storage
from actsim.errors import InputError, RunError
from actsim.streams.layout import STREAM_VERSION
from actsim.version import VERSION

FORMAT_VERSION = 1
ROOT = "zarr.json"
SPARE = "records/manifest"  # a copy, from which a lost root is made again
WORK = "records/work"  # the manifest that the lease's holder is working towards


@dataclass(frozen=True)
class Manifest:
    job: dict[str, Any]  # resolved: with its input data, chunk size and compression
    laws: str  # the digest of the law tables
    store_id: str = field(
        default_factory=lambda: uuid.uuid4().hex[:12]
    )  # new when a store is overwritten
    finished_paths: int = 0  # the most paths that the store ever held whole
    results: str | None = None  # the digest of the tables, once the job is finished
    files: dict[str, str] = field(
        default_factory=dict
    )  # digests of the Zarr files, the paths' chunks apart
    versions: dict[str, str] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION
    stream_version: int = STREAM_VERSION

    def key(self, *parts: object) -> str:
        """A file among actsim's own records of this store."""
        return "/".join(map(str, ("records", self.store_id, *parts)))

    def encode(self, members: dict[str, Any] | None = None) -> bytes:
        """A Zarr group. Its consolidated metadata lists only what is whole, so xarray sees nothing else."""
        attributes = asdict(self)
        attributes |= {"actsim": _seal(attributes), "complete": self.results is not None}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members or {}}
        root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        return json.dumps(root | {"consolidated_metadata": consolidated}).encode()


def _seal(attributes: dict[str, Any]) -> str:
    return digest(json.dumps(attributes, sort_keys=True))


def library_versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "numba", "zarr", "distributed")
    return {"actsim": VERSION, "python": platform.python_version()} | {
        n: metadata.version(n) for n in libraries
    }


def store_ids(storage: Storage) -> list[str]:
    """The jobs that have records in a store: more than one only while it is being overwritten."""
    return [name for name in storage.names("records") if re.fullmatch("[0-9a-f]{12}", name)]


class RootLost(RunError):
    """The folder was an actsim store, but no longer says which job it holds."""


def _decode(storage: Storage, data: bytes | None) -> Manifest | None:
    try:
        attributes = json.loads(data or b"")["attributes"]
        seal, versions = (
            attributes["actsim"],
            (attributes["format_version"], attributes["stream_version"]),
        )
        newer = versions[0] > FORMAT_VERSION or versions[1] > STREAM_VERSION
    except (ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"store: {storage} has format {versions[0]} and stream {versions[1]}, and actsim {VERSION} reads up "
            f"to {FORMAT_VERSION} and {STREAM_VERSION}; upgrade actsim"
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


def _was_a_store(storage: Storage) -> bool:
    """Whether it has actsim's records, or only what a power cut leaves of a store that was just begun."""
    names = set(storage.names())
    if "records" in names and any(
        "laws" in storage.names(f"records/{name}") for name in store_ids(storage)
    ):
        return True
    if ROOT not in names or names - {ROOT, "records"} or (storage.read(ROOT) or b"").strip(b"\0"):
        return False
    own = {"manifest", "work", "lease", "heartbeat", "probes", *store_ids(storage)}
    return set(storage.names("records")) <= own


def find_manifest(storage: Storage) -> Manifest | None:
    """None where there is nothing at all. Anything that is not an actsim store is refused."""
    data = storage.read(ROOT)
    if data is None and not storage.names():
        return None
    if manifest := _decode(
        storage, data or storage.read(ROOT)
    ):  # Another run may have just made it.
        return manifest
    spare = read_copy(storage, SPARE)
    if (
        spare is None
        and (work := read_copy(storage, WORK))
        and store_ids(storage) == [work.store_id]
    ):
        spare = work
    if spare:
        return replace(spare, results=None, files={})
    if _was_a_store(storage):
        raise RootLost(
            f"{storage} has lost {ROOT} and its copy, which said what job it holds; run that job's file into it "
            "again, or replace it by another job with --overwrite"
        )
    if storage.url.endswith(".toml"):
        raise InputError(
            f"store: {storage} is a job; name the store that `actsim run` made from it"
        )
    raise InputError(
        f"store: {storage} is not an actsim store, and will not be touched; name another"
    )


def read_manifest(storage: Storage) -> Manifest:
    if manifest := find_manifest(storage):
        return manifest
    raise InputError(
        f"store: there is no store at {storage}; check the name, or make it with `actsim run`"
    )


def read_finished(storage: Storage) -> Manifest:
    manifest = read_manifest(storage)
    if manifest.results is None:
        raise RunError(
            f"{storage} is unfinished, so it has no tables; go on with `actsim run {storage}`"
        )
    return manifest
