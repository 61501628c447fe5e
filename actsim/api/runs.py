"""Running jobs, and opening, analysing and verifying their stores."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict, Unpack

import pandas as pd

from actsim.core.results import Results
from actsim.engine.cluster.connection import Cluster, File
from actsim.engine.run.reader import Run, open_run
from actsim.engine.store.locations import storage_at
from actsim.engine.store.manifest import read_finished, read_manifest
from actsim.engine.store.storage import Storage
from actsim.errors import InputError
from actsim.files.tables.account import attach
from actsim.model.job import Job
from actsim.model.loading import JobSource, load_job
from actsim.model.registry import calculate
from actsim.reporting.progress import shown

Settings = Mapping[str, Any] | None
StoreLike = File | Run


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
        return store._storage
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"store: must be a folder, a URL or a Run, not a {type(store).__name__}")
    return storage_at(store, storage_options)


def is_store(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return "://" in os.fspath(source) or Path(source).expanduser().is_dir()
    return isinstance(source, Run)


def _job_and_store(
    source: JobSource | Run,
    store: StoreLike | None,
    paths: float | None,
    settings: Settings,
    options: Settings,
) -> tuple[Job, Storage | None]:
    """A store stands for the job that it records, and is then also where the run goes by default."""
    home = None
    if isinstance(source, Run) or (not isinstance(source, Mapping) and is_store(source)):
        home = locate(source, options)
        source = read_manifest(home).job
    elif not isinstance(source, Mapping):
        home = storage_at(Path(source).stem + ".zarr")
    job = load_job(source, {**(settings or {}), **({} if paths is None else {"paths": paths})})
    return job, home if store is None else locate(store, options)


def _carry_out(
    job: Job, storage: Storage, cluster: Cluster, progress: bool, overwrite: bool = False
) -> Run:
    from actsim.engine.run import runner

    with shown(progress) as display:
        activity = runner.run(job, storage, cluster, display, overwrite=overwrite)
    finished = open_run(storage, job.sources)
    finished.work = {
        "simulated": activity.simulated,
        "reused": activity.reused,
        "repaired": len(activity.damage),
    }
    if activity.damage:
        key, fault = min(activity.damage)
        finished.warnings.append(
            f"{len(activity.damage):,} damaged file(s) were made again from the seed; {key} was {fault}."
        )
    if activity.untidy:
        finished.warnings.append(
            f"The store is sound, but holds files that it no longer needs: {activity.untidy}."
        )
    return finished


def run(
    job: JobSource | Run,
    store: StoreLike | None = None,
    *,
    paths: float | None = None,
    set: Settings = None,
    overwrite: bool = False,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Run:
    """Simulate a job into a store and reduce it to tables. Whatever the store already holds is reused.

    `job` is a TOML file, a dict of the same keys, or a store to go on with. `set` changes keys, as in
    `{"frequency.mean": 0.2}`. The store defaults to the job file's name with `.zarr`, in the current folder.
    """
    where = Cluster(**cluster)
    loaded, storage = _job_and_store(job, store, paths, set, storage_options)
    if storage is None:
        raise InputError(
            "store: a job given as a dict has no name of its own; pass store='name.zarr'"
        )
    return _carry_out(loaded, storage, where, progress, overwrite)


def plan(
    job: JobSource | Run,
    store: StoreLike | None = None,
    *,
    paths: float | None = None,
    set: Settings = None,
    overwrite: bool = False,
    storage_options: Settings = None,
) -> Results:
    """The tasks, disk and memory that `run` would take. Nothing is written and no cluster starts."""
    from actsim.engine.run.admission import admit, projection

    loaded, storage = _job_and_store(job, store, paths, set, storage_options)
    storage = storage or storage_at("job.zarr")
    results = projection(admit(loaded, storage, overwrite=overwrite), storage)
    results.warnings += loaded.doubts()
    attach(results, loaded.sources)
    return results


def open(store: StoreLike, *, storage_options: Settings = None) -> Run:
    """A finished store. An unfinished one raises `RunError`."""
    return open_run(locate(store, storage_options))


def analyse(
    store: StoreLike,
    *,
    set: Settings = None,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Run:
    """Make a store's tables again from the same paths, with settings such as `{"tables.sizes": [765]}`."""
    for key in set or {}:
        if key.split(".")[0] != "tables":
            raise InputError(
                f"{key}: analyse changes only keys under tables; for any other, use `actsim run`"
            )
    storage = locate(store, storage_options)
    return _carry_out(
        load_job(read_finished(storage).job, set), storage, Cluster(**cluster), progress
    )


def verify(
    store: StoreLike,
    *,
    repair: bool = False,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Results:
    """Check every file of a store. The table `problems` lists the faults, and is empty if there are none."""
    from actsim.engine.run import runner, verification

    storage, where = locate(store, storage_options), Cluster(**cluster)
    with shown(progress) as display:
        if repair:
            activity = runner.run(load_job(read_manifest(storage).job), storage, where, display)
        else:
            activity = verification.inspect(storage, where, display)
    problems = pd.DataFrame(sorted(activity.damage), columns=["file", "problem"], dtype=str).assign(
        repaired=repair
    )
    if problems.empty:
        verdict = "none"
    else:
        verdict = f"{len(problems):,}, " + (
            "all repaired" if repair else f"to mend with `actsim verify {storage} --repair`"
        )
    return Results(
        kind="verify",
        title=f"Verification of {storage}",
        tables={"problems": problems},
        headline={"Chunks": f"{activity.reused + activity.simulated:,}", "Problems": verdict},
    )


def exact(
    job: JobSource | Run,
    *,
    set: Settings = None,
    method: str = "fft",
    storage_options: Settings = None,
) -> Results:
    """A job's tables by calculation alone: no simulation, no cluster and no store."""
    if not is_store(job):
        # The stream and the number of paths play no part, so they may be left out or be out of reach.
        set = {"paths": 10**9, "stream": {}, **(set or {})}
    loaded, _ = _job_and_store(job, None, None, set, storage_options)
    results = calculate(loaded, method)
    results._options = {} if method == "fft" else {"method": method}
    results.warnings += loaded.doubts()
    attach(results, loaded.sources)
    results.inputs = {
        key: value
        for key, value in loaded.plain().items()
        if key not in ("paths", "stream", "store")
    }
    return results
