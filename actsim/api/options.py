"""Setting options side by side."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import pandas as pd

from actsim.api import runs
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
    name_of,
)
from actsim.core.diagnostics import warning
from actsim.core.progress import Progress
from actsim.core.results import Results, label_with
from actsim.core.rounding import with_and
from actsim.core.threads import in_threads
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.reader import Run, open_run
from actsim.engine.store.locations import storage_at
from actsim.engine.store.storage import Storage
from actsim.errors import InputError, with_flags
from actsim.files.tables.account import attach
from actsim.model.job import Job, differing_keys
from actsim.model.loading import JobSource, plain_copy
from actsim.model.registry import kind_named, parse_job
from actsim.reporting.brief import contrasted, data_of
from actsim.reporting.progress import shown
from actsim.studies import comparison
from actsim.studies.precision import Named
from actsim.studies.running import paired_errors, run_options
from actsim.studies.sweep import Option, Outcome, options_of, side_by_side

Comparable = StoreLike | Results | Mapping[str, Any]


class Side(NamedTuple):
    """One of the runs or calculations that are compared."""

    results: Results
    source: str  # as the command names it
    name: str  # in short

    @classmethod
    def of(cls, given: Comparable, storage_options: Settings) -> "Side":
        is_job_file = isinstance(given, str | os.PathLike) and Path(given).suffix == ".toml"
        if is_job_file and not is_store(given):
            assert isinstance(given, str | os.PathLike)
            return cls(runs.exact(given), os.fspath(given), Path(given).name)
        if isinstance(given, Mapping):
            given = runs.exact(given)
        if isinstance(given, Results) and not isinstance(given, Run):
            if "kind" not in given.inputs:
                raise InputError(
                    f"the results of {given.kind} cannot be compared; give runs or exact results"
                )
            return cls(given, source="job.toml", name="exact")
        run = open_run(locate(given, storage_options))
        return cls(run, run.store, Path(run.store).name)

    @property
    def job(self) -> Job:
        """The job behind these results. A calculation has no paths, so it is given one."""
        return parse_job({"paths": 1} | self.results.inputs)


def _compare_two(a: Side, b: Side, cluster: Cluster, display: Progress, label: str) -> Results:
    job_a = a.job
    job_b = b.job
    contrast = job_a.contrast(job_b)
    wanted = comparison.wanted_of(a.results, b.results, contrast)
    paired = paired_errors(a.results, b.results, wanted, cluster, display)
    results = comparison.differences(a.results, b.results, paired, contrast, ("a", label))
    results.title = f"{b.name} (B) less {a.name} (A)"
    keys_a = job_a.plain()
    keys_b = job_b.plain()
    if not (isinstance(a.results, Run) and isinstance(b.results, Run)):
        no_simulation = dict.fromkeys(SIMULATION_KEYS)
        keys_a |= no_simulation
        keys_b |= no_simulation
    changes = pd.DataFrame(differing_keys(keys_a, keys_b), columns=["key", "a", "b"], dtype=str)
    results.tables = {"changes": changes, **results.tables}
    return results


def compare(
    a: Comparable,
    b: Comparable,
    *others: Comparable,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Results:
    """The figures of one run less those of another.

    Runs with one seed share their random numbers. Their differences then get paired errors, from a
    pass over both stores, which are often far smaller than either run's own.

    Parameters
    ----------
    a, b
        Of one kind of job: finished stores, as folders, URLs or `Run`s; or the results of `exact`.
        A job, as a TOML file or a dict, stands for its exact results.
    *others
        More of them. Each is set against `a` as `b` is, and a column `run` tells them apart.
    storage_options, progress, **cluster
        As for `run`.

    Returns
    -------
    Results
        Its table `changes` lists where the jobs differ. Each other table has a row for each
        `figure`, with `a`, `b`, their `difference` b - a, its error `se`, and `unpaired_se`.

    Examples
    --------
    >>> job, *inputs = actsim.init("motor")
    >>> a = actsim.run(job, "a.zarr", paths=10_000)
    >>> b = actsim.run(job, "b.zarr", paths=10_000, set={"severity.mean": 1.1})
    >>> actsim.compare(a, b).table("changes")["key"].tolist()
    ['severity.mean']
    """
    where = cluster_of(cluster)
    first, *rest = (Side.of(each, storage_options) for each in (a, b, *others))
    for side in rest:
        if side.results.kind != first.results.kind:
            raise InputError(
                f"the stores hold a {first.results.kind} job and a {side.results.kind} job; "
                "compare two of one kind"
            )
    names = [side.name for side in rest]
    if len({*names}) < len(names):
        names = [f"{name} ({place})" for place, name in enumerate(names, start=2)]
    with where, shown(progress) as display:
        found = [
            _compare_two(first, side, where, display, name if others else "b")
            for side, name in zip(rest, names, strict=True)
        ]
    results = found[0]
    if others:
        title = f"{len(rest):,} runs (B), each less {first.name} (A)"
        results = comparison.side_by_side(dict(zip(names, found, strict=True)), title)
    results.inputs = {"a": first.source, "b": rest[0].source}
    if others:
        results.inputs["others"] = [side.source for side in rest[1:]]
    names = ["A", *(names if others else ["B"])]
    _describe(results, dict(zip(names, (first, *rest), strict=True)))
    return results


def _describe(results: Results, sides: dict[str, Side]) -> None:
    """Give a comparison the first job's title, their one currency, and all their assumptions."""
    jobs = {name: side.results.inputs for name, side in sides.items()}
    labels = {"title": next(iter(jobs.values())).get("title")}
    currencies = list(dict.fromkeys(job["currency"] for job in jobs.values() if "currency" in job))
    if len(currencies) > 1:
        text = (
            f"The jobs' amounts are in {with_and(currencies)}, and were subtracted as they stand. "
            "Bring the jobs to one currency."
        )
        results.warnings.append(warning("currencies_differ", text))
    elif currencies:
        labels["currency"] = currencies[0]
    label_with(results, labels)
    data = dict.fromkeys(text for side in sides.values() for text in data_of(side.results))
    results.context.assumptions = contrasted(jobs) + [("Data", text) for text in data]


def sweep(
    job: JobSource | Run,
    vary: Mapping[str, Sequence[Any]],
    store: str | os.PathLike[str] | None = None,
    *,
    paths: float | None = None,
    set: Settings = None,
    exact: bool = False,
    figures: Sequence[str] = (),
    overwrite: bool = False,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Results:
    """Run a job for each value of some keys, on one cluster and with the same random numbers.

    Each option is an ordinary store. The same call resumes a sweep that was stopped, and one with
    more values or more paths reuses what is there.

    Parameters
    ----------
    job
        A TOML file, a dict of the same keys, or a store.
    vary
        Values by dotted key, as in `{"treaty.first.retention": [100, 200]}`. Several keys make
        every mix of their values.
    store
        The folder or URL under which the options' stores go. By default it is the job file's name
        with ".sweep", in the current folder.
    exact
        Calculate each option, with no cluster and no stores.
    figures
        Further figures to set side by side. Each is a table, a column and any keys of its rows,
        as in "quantiles.tvar,view=net,level=0.995".
    paths, set, overwrite, storage_options, progress, **cluster
        As for `run`, and for every option.

    Returns
    -------
    Results
        Its table `options` has a column for each varied key. For a portfolio it gives the `cost` of
        reinsurance, the net `result` and the `capital`, each with its `_change` from the first
        option; `efficient` marks those that no other beats on both cost and capital.

    Examples
    --------
    >>> job, *inputs = actsim.init("programme")
    >>> found = actsim.sweep(job, {"treaty.layer.retention": [200, 400]}, exact=True)
    >>> found.table("options")["efficient"].tolist()
    [True, True]
    """
    where = cluster_of(cluster)
    options = options_of(vary)
    common = dict(changes_in(set))
    if paths is not None:
        common["paths"] = paths
    if twice := common.keys() & vary.keys():
        raise InputError(f"vary: {min(twice)} is also given one value for all options; keep one")
    inputs = {"job_file": name_of(job), "vary": plain_copy(vary), "set": plain_copy(common)}
    with shown(progress) as display:
        fixed = (ANY_PATHS if exact else {}) | common
        jobs = _jobs_of(options, job, fixed, storage_options, display)
        named = Named.all_of(figures, kind_named(jobs[0].kind).presentation)
        if named:
            inputs["figures"] = [each.text for each in named]
        if exact:
            results = side_by_side(_calculated(options, jobs, display), named)
            results.title += ", by calculation"
            inputs["exact"] = True
        else:
            folder = _folder_for(job, store, storage_options)
            stores = [
                storage_at(f"{folder.url.rstrip('/')}/{each.store_name}", storage_options)
                for each in options
            ]
            with where:
                outcomes = run_options(
                    options, jobs, stores, where, display, overwrite=overwrite, named=named
                )
            results = side_by_side(outcomes, named)
            results.title += f" of {jobs[0].paths:,} paths" if "paths" not in vary else ""
            results.headline["Stores"] = inputs["store"] = repr(folder)
    attach(results, jobs[0].sources)
    results.inputs = inputs
    label_with(
        results,
        {key: value for key, value in jobs[0].plain().items() if key != "paths" or not exact},
    )
    return results


def _jobs_of(
    options: list[Option],
    job: JobSource | Run,
    common: dict[str, Any],
    storage_options: Settings,
    display: Progress,
) -> list[Job]:
    """Each option's job. All are checked before any is run."""
    jobs = []
    display.begin("Reading the options", len(options), "options")
    for option in options:
        own = common | option.settings
        try:
            loaded = load(job, own, storage_options).job
            if more := loaded.as_an_option():
                loaded = load(job, own | more, storage_options).job
        except InputError as error:
            raise InputError(f"with {option.label}: {with_flags(error)}") from None
        jobs.append(loaded)
        display.advance(1)
    return jobs


def _calculated(options: list[Option], jobs: list[Job], display: Progress) -> list[Outcome]:
    outcomes = []
    display.begin("Calculating", len(options), "options")
    for option, results in zip(options, in_threads(runs.exact_results, jobs), strict=True):
        outcomes.append(Outcome(option, results, paired=None))
        display.advance(1)
    return outcomes


def _folder_for(
    job: JobSource | Run, store: str | os.PathLike[str] | None, storage_options: Settings
) -> Storage:
    if store is None and isinstance(job, Mapping):
        raise InputError(
            "store: a job given as a dict has no name of its own; pass store='name.sweep'"
        )
    folder = locate(f"{Path(name_of(job)).stem}.sweep" if store is None else store, storage_options)
    if folder.read("zarr.json") is not None:
        raise InputError(
            f"store: {folder} is one store, and a sweep needs a folder for several; name another"
        )
    return folder
