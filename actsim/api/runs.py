"""Running jobs, calculating them, and opening, analysing and verifying their stores."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Unpack

import pandas as pd

from actsim.api.arguments import (
    ANY_PATHS,
    SIMULATION_KEYS,
    ClusterOptions,
    Settings,
    StoreLike,
    changes_in,
    cluster_of,
    is_store,
    load,
    locate,
)
from actsim.api.targets import LOST, in_words, pending_target, target_damage, with_its_target
from actsim.core.diagnostics import warning
from actsim.core.results import Results, label_with
from actsim.core.rounding import counted
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.reader import Run, open_run
from actsim.engine.store.activity import Damage, Unfinished
from actsim.engine.store.locations import storage_at
from actsim.engine.store.manifest import read_finished, read_manifest
from actsim.engine.store.storage import Storage
from actsim.engine.store.target import SavedTarget
from actsim.errors import InputError
from actsim.files.tables.account import attach
from actsim.model.job import Job, differing_keys
from actsim.model.loading import JobSource, load_job
from actsim.model.registry import calculate, kind_named
from actsim.reporting.progress import shown
from actsim.studies.precision import Target, first_look


def carry_out(
    job: Job,
    storage: Storage,
    cluster: Cluster,
    *,
    progress: bool,
    overwrite: bool = False,
    new_tables: bool = False,
    target: SavedTarget | None = None,
) -> Run:
    from actsim.engine.run import runner

    with shown(progress) as display:
        activity = runner.run(
            job,
            storage,
            cluster,
            display,
            overwrite=overwrite,
            new_tables=new_tables,
            target=target,
        )
    finished = open_run(storage, job.sources)
    damaged = len(activity.damage)
    finished.work = {
        "simulated": activity.simulated,
        "reused": activity.reused,
        "repaired": damaged,
    }
    if damaged:
        key, fault = min(activity.damage)
        finished.warnings.append(
            warning(
                "repaired",
                f"Made {counted(damaged, 'damaged file')} again from the seed; {key} was {fault}.",
            )
        )
    if activity.untidy:
        finished.warnings.append(
            warning(
                "untidy",
                f"The store is sound, but holds files that it no longer needs: {activity.untidy}.",
            )
        )
    return with_its_target(finished)


class _Request(NamedTuple):
    """A job, and the target that it takes over from a store that was stopped on its way."""

    job: Job
    home: Storage | None
    inherited: SavedTarget | None
    says_paths: bool  # whether the caller, or the job's own file, gave the number of paths


def _request(
    source: JobSource | Run, paths: float | None, settings: Settings, storage_options: Settings
) -> _Request:
    says_paths = not is_store(source) or paths is not None or "paths" in changes_in(settings)
    inherited = None
    if not says_paths and not isinstance(source, Mapping):
        inherited = pending_target(locate(source, storage_options))
    job, home = load(source, settings, storage_options, inherited.paths if inherited else paths)
    return _Request(job, home, inherited, says_paths)


def run(
    job: JobSource | Run,
    store: StoreLike | None = None,
    *,
    paths: float | None = None,
    set: Settings = None,
    overwrite: bool = False,
    precision: float | None = None,
    figures: Sequence[str] = (),
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Run:
    """Simulate a job into a store, and reduce its paths to tables.

    Whatever the store already holds is reused, so the same call resumes a run that was stopped,
    and a call with more `paths` extends it. A seed gives the same paths on any cluster.

    Parameters
    ----------
    job
        A TOML file, a dict of the same keys, or a store whose job is to go on. Every job has a
        `kind` ("contracts", "portfolio" or "bonus-malus") and `paths`. `init` copies an example
        of each, and the manual's page on jobs lists their keys.
    store
        A folder, or a URL such as "s3://bucket/study.zarr". By default it is the job file's name
        with ".zarr", in the current folder. A dict has no name, and so needs one.
    paths
        The number of contracts, years or policyholders, in place of the job's own.
    set
        Changes to the job by dotted keys, as in `{"frequency.mean": 0.2}`.
    overwrite
        Start the store afresh, whatever job it holds.
    precision
        Go on only until the 95% interval of each headline figure is within this share of its
        value, as 0.005. `paths` is then the most that may be used. The store keeps this target:
        given as `job`, with no `paths`, a store that was stopped goes on to it.
    figures
        Those that `precision` is for, in place of the headline's. Each is a table, a column and
        any keys of its rows, as in "quantiles.tvar,view=net,level=0.995".
    storage_options
        Passed to fsspec for a URL, as in `{"endpoint_url": ...}`.
    progress
        Show progress on standard error.
    **cluster
        Where to work; by default, on this machine's cores. Give one of `workers`, a number of
        local processes; `scheduler`, an address or a scheduler file, perhaps with `tls_ca`,
        `tls_cert` and `tls_key`; or `client`, a Dask client, which is left open. `timeout` is the
        most seconds to wait for a scheduler or a worker.

    Returns
    -------
    Run
        Its `tables` hold each figure with its error and, where known, the exact value. Its `paths`
        are a lazy xarray Dataset. Read its `warnings`, which are not printed.

    Raises
    ------
    InputError
        If the job or an argument cannot be used, or the store holds another job.
    RunError
        If the work cannot be finished. What was done is kept.

    Examples
    --------
    >>> job = {
    ...     "kind": "contracts",
    ...     "paths": 100_000,
    ...     "frequency": {"law": "poisson", "mean": 0.1},
    ...     "severity": {"law": "gamma", "mean": 2500, "sd": 4000},
    ... }
    >>> found = actsim.run(job, "motor.zarr", set={"tables.sizes": [1, 100]})
    >>> found.table("moments")[["k", "exact_mean"]].round().to_numpy().tolist()
    [[1.0, 250.0], [100.0, 25000.0]]
    """
    where = cluster_of(cluster)
    asked = _request(job, paths, set, storage_options)
    storage = asked.home if store is None else locate(store, storage_options)
    if storage is None:
        raise InputError(
            "store: a job given as a dict has no name of its own; pass store='name.zarr'"
        )
    if precision is None and figures:
        raise InputError("figures: name what --precision is for, so give that too")
    if precision is None and asked.inherited:
        precision = asked.inherited.precision
        figures = asked.inherited.figures
    if precision is not None:
        target = Target.of(precision, figures, kind_named(asked.job.kind).presentation)
        with where:
            return _run_to(
                target, asked.job, storage, where, progress=progress, overwrite=overwrite
            )

    given_up = pending_target(storage) if asked.says_paths and not overwrite else None
    plain = SavedTarget(asked.job.paths) if asked.says_paths else None
    finished = carry_out(
        asked.job, storage, where, progress=progress, overwrite=overwrite, target=plain
    )
    if given_up:
        finished.warnings.append(
            warning(
                "target_given_up",
                f"The store was on its way to {in_words(given_up)}. This run asked for "
                f"{asked.job.paths:,} paths and no precision, so that target is given up.",
            )
        )
    return finished


def _run_to(
    target: Target, job: Job, storage: Storage, cluster: Cluster, *, progress: bool, overwrite: bool
) -> Run:
    """Extend a store from look to look, until it meets the target or has all its paths."""
    from actsim.engine.run.admission import admit

    admission = admit(job, storage, overwrite=overwrite, is_dry=True)  # It refuses before any work.
    cluster.expect(admission.draws)
    saved = SavedTarget(job.paths, target.share, tuple(each.text for each in target.named))
    paths = first_look(job)
    if admission.found and not overwrite:
        found = admission.found
        paths = max(paths, found.finished_paths, min(found.plan.paths, job.paths))
    works = []
    while True:
        shorter = job.model_copy(update={"paths": paths})
        finished = carry_out(
            shorter, storage, cluster, progress=progress, overwrite=overwrite, target=saved
        )
        overwrite = False
        works.append(finished.work)
        following = target.next_look(finished, paths, most=job.paths)
        if following is None:
            finished.work = {name: sum(work[name] for work in works) for name in finished.work}
            finished.work["reused"] = works[0]["reused"]
            return finished
        paths = following


def plan(
    job: JobSource | Run,
    store: StoreLike | None = None,
    *,
    paths: float | None = None,
    set: Settings = None,
    overwrite: bool = False,
    storage_options: Settings = None,
) -> Results:
    """The tasks, disk and memory that `run` would take. Nothing is written, and no cluster starts.

    Parameters
    ----------
    job, store, paths, set, overwrite, storage_options
        As for `run`.

    Returns
    -------
    Results
        With one table, `plan`, and the same in words in its `headline`. `chunks_done` counts the
        chunks that the store holds already.

    Examples
    --------
    >>> job, *inputs = actsim.init("motor")
    >>> int(actsim.plan(job, paths=1e9).table("plan")["paths"][0])
    1000000000
    """
    from actsim.engine.run.admission import admit, projection

    asked = _request(job, paths, set, storage_options)
    storage = asked.home if store is None else locate(store, storage_options)
    storage = storage or storage_at("job.zarr")
    results = projection(admit(asked.job, storage, overwrite=overwrite, is_dry=True), storage)
    if asked.inherited:
        results.headline["Target"] = f"{in_words(asked.inherited)}; the plan is for that most"
    results.warnings += asked.job.diagnostics()
    attach(results, asked.job.sources)
    return results


def open(store: StoreLike, *, storage_options: Settings = None) -> Run:
    """Read a finished store. It needs no cluster.

    Parameters
    ----------
    store
        A folder, a URL or a `Run`.
    storage_options
        Passed to fsspec for a URL.

    Returns
    -------
    Run
        As `run` returned it.

    Raises
    ------
    RunError
        If the store is unfinished, or its tables are damaged.

    Examples
    --------
    >>> made = actsim.run(actsim.init("motor")[0], paths=10_000)
    >>> actsim.open("motor.zarr").paths["loss"].shape
    (10000,)
    """
    return with_its_target(open_run(locate(store, storage_options)))


def analyse(
    store: StoreLike,
    *,
    set: Settings = None,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Run:
    """Make a store's tables again, from the same paths.

    Parameters
    ----------
    store
        A finished store: a folder, a URL or a `Run`.
    set
        Changes to keys under `tables`, as in `{"tables.sizes": [765]}`; or to premiums, expenses,
        prices and commissions.
    storage_options, progress, **cluster
        As for `run`.

    Returns
    -------
    Run
        With the new tables, which replace the store's.

    Examples
    --------
    >>> made = actsim.run(actsim.init("motor")[0], paths=10_000)
    >>> actsim.analyse(made, set={"tables.sizes": [25]}).table("moments")["k"].tolist()
    [25]
    """
    storage = locate(store, storage_options)
    recorded = read_finished(storage).job
    stored = load_job(recorded)
    job = load_job(recorded, changes_in(set))
    before = stored.identity() | {"paths": stored.paths, "store": stored.store.plain()}
    after = job.identity() | {"paths": job.paths, "store": job.store.plain()}
    if difference := next(differing_keys(before, after), None):
        raise InputError(
            f"{difference.key}: analyse changes only keys under tables, and money; "
            "for any other, use `actsim run`"
        )
    return carry_out(job, storage, cluster_of(cluster), progress=progress, new_tables=True)


def verify(
    store: StoreLike,
    *,
    repair: bool = False,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Results:
    """Check every file of a store against its checksum.

    Parameters
    ----------
    store
        A folder, a URL or a `Run`.
    repair
        Make damaged files again from the seed. Without it, nothing is written.
    storage_options, progress, **cluster
        As for `run`.

    Returns
    -------
    Results
        Its table `problems` lists each `file` with its `problem`, and is empty for a sound store.
        An unfinished store has a row that says so.

    Examples
    --------
    >>> made = actsim.run(actsim.init("motor")[0], paths=10_000)
    >>> actsim.verify(made).table("problems").empty
    True
    """
    from actsim.engine.run import runner, verification

    storage = locate(store, storage_options)
    where = cluster_of(cluster)
    manifest = read_manifest(storage)
    lost_target = target_damage(storage, manifest)
    with shown(progress) as display:
        if repair:
            job = load_job(manifest.job)
            plain = SavedTarget(job.paths) if lost_target else None
            activity = runner.run(job, storage, where, display, target=plain)
        else:
            activity = verification.inspect(storage, where, display)
    damage = sorted(activity.damage + lost_target)
    problems = pd.DataFrame(damage, columns=["file", "problem"], dtype=str)
    headline = {"Chunks": f"{activity.reused + activity.simulated:,}"}
    headline |= _verdict(storage, damage, repaired=repair, was_finished=bool(manifest.results))
    if target := pending_target(storage):
        headline["Target"] = (
            f"{in_words(target)}, is not reached yet; {storage.command('run')} goes on to it"
        )
    return Results(
        kind="verify",
        title=f"Verification of {storage}",
        tables={"problems": problems.assign(repaired=repair)},
        headline=headline,
        warnings=[LOST] if lost_target else [],
    )


def _verdict(
    storage: Storage, damage: list[Damage], *, repaired: bool, was_finished: bool
) -> dict[str, str]:
    """The headline of `verify`. A store that is merely unfinished is not called damaged."""
    faults = sum(not isinstance(each, Unfinished) for each in damage)
    if repaired:
        lines = {"Problems": f"{faults:,}, all repaired" if faults else "none"}
        return lines if was_finished else lines | {"State": "was unfinished, and is now finished"}
    if was_finished:
        mend = storage.command("verify", "--repair")
        return {"Problems": f"{faults:,}, to mend with {mend}" if faults else "none"}
    return {
        "State": f"unfinished; unless a run is at work on it, go on with {storage.command('run')}",
        "Damage": f"{counted(faults, 'file')}, which that run mends" if faults else "none",
    }


def exact(
    job: JobSource | Run,
    *,
    set: Settings = None,
    method: str = "fft",
    storage_options: Settings = None,
) -> Results:
    """A job's tables by calculation alone: no simulation, no cluster and no store.

    Parameters
    ----------
    job
        A TOML file, a dict of the same keys, or a store. It need not give `paths`.
    set
        Changes to the job by dotted keys, as in `{"frequency.mean": 0.2}`.
    method
        For contracts: "fft" or "panjer"; or the approximation "normal", "normal-power" or
        "translated-gamma". The other kinds of job have one method each.
    storage_options
        Passed to fsspec for a URL.

    Returns
    -------
    Results
        The tables of a run, without errors. A figure that cannot be calculated is NaN, and one of
        the `notes` says why.

    Examples
    --------
    >>> job = {
    ...     "kind": "contracts",
    ...     "frequency": {"law": "table", "weights": [0, 1]},
    ...     "severity": {"law": "exponential", "mean": 1000},
    ...     "tables": {"sizes": [1], "levels": [0.995]},
    ... }
    >>> round(actsim.exact(job).table("quantiles")["value"][0])  # 1000 log(200)
    5298
    """
    if not is_store(job):
        set = {**ANY_PATHS, **changes_in(set)}
    return exact_results(load(job, set, storage_options).job, method)


def exact_results(loaded: Job, method: str = "fft") -> Results:
    """A job's calculated tables, with its warnings, its sources and its keys."""
    results = calculate(loaded, method)
    if method != "fft":
        results.context.options = {"method": method}
    results.warnings += loaded.diagnostics()
    attach(results, loaded.sources)
    keys = loaded.plain()
    results.inputs = {key: keys[key] for key in keys if key not in SIMULATION_KEYS}
    label_with(results, results.inputs)
    return results
