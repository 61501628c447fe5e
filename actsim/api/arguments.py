"""The arguments that public functions share: jobs, stores and clusters."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from actsim.engine.cluster.connection import Cluster, File
from actsim.engine.run.reader import Run
from actsim.engine.store.laws import law_file, tables_in
from actsim.engine.store.locations import storage_at
from actsim.engine.store.manifest import read_manifest
from actsim.engine.store.storage import Storage, redact
from actsim.errors import InputError, suggest
from actsim.model.job import Job
from actsim.model.loading import JobSource, load_job
from actsim.model.registry import parse_job

Settings = Mapping[str, Any] | None
StoreLike = File | Run

SIMULATION_KEYS = ("paths", "stream", "store")  # They play no part in a calculation.
ANY_PATHS = {"paths": 10**9, "stream": {}}  # settings with which any job can be calculated


class UnknownArgument(InputError, TypeError):
    """An argument that a public function does not take. To Python that is a TypeError."""


class ClusterOptions(TypedDict, total=False):
    client: Any
    scheduler: File | None
    workers: int | None
    tls_ca: File | None
    tls_cert: File | None
    tls_key: File | None
    timeout: float


def locate(store: StoreLike, storage_options: Settings) -> Storage:
    if isinstance(store, Run):
        return store.home.storage
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"store: must be a folder, a URL or a Run, not a {type(store).__name__}")
    return storage_at(store, storage_options)


def is_store(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return "://" in os.fspath(source) or Path(source).expanduser().is_dir()
    return isinstance(source, Run)


def changes_in(settings: Settings) -> Mapping[str, Any]:
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError('set: must be a dict of dotted keys, as in {"frequency.mean": 0.2}')
    return settings or {}


def cluster_of(options: Mapping[str, Any]) -> Cluster:
    known = ClusterOptions.__annotations__
    if unknown := sorted(options.keys() - known):
        raise UnknownArgument(f"{unknown[0]}: unknown argument; {suggest(unknown[0], known)}")
    return Cluster(**options)


class Loaded(NamedTuple):
    job: Job
    home: Storage | None  # where it runs unless another store is named; a dict has none


def load(
    source: JobSource | Run,
    settings: Settings,
    storage_options: Settings,
    paths: float | None = None,
) -> Loaded:
    """Load a job from a file, a dict or a store, and apply the settings."""
    changes = dict(changes_in(settings))
    if paths is not None:
        changes["paths"] = paths
    if isinstance(source, Mapping):
        return Loaded(load_job(source, changes), None)
    if isinstance(source, Run) or is_store(source):
        home = locate(source, storage_options)
        manifest = read_manifest(home)
        job = load_job(manifest.job, changes)
        if job.lacks_data:
            job.adopt(tables_in(law_file(home, manifest)), maker=parse_job(manifest.job))
        return Loaded(job, home)
    return Loaded(load_job(source, changes), storage_at(Path(source).stem + ".zarr"))


def name_of(job: JobSource | Run) -> str:
    """A job as a command names it, without any password that its URL has."""
    if isinstance(job, Run):
        return job.store
    return "job.toml" if isinstance(job, Mapping) else redact(os.fspath(job))
