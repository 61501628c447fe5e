"""Studies that start from finished stores."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from actsim.api.arguments import (
    ANY_PATHS,
    ClusterOptions,
    Settings,
    StoreLike,
    cluster_of,
    is_store,
    locate,
)
from actsim.core.diagnostics import note
from actsim.core.results import Results, label_with
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.reader import Run, open_run
from actsim.errors import InputError
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.reading import read_table
from actsim.kinds.contracts.curves import IMAGES, images_in, read_images
from actsim.kinds.contracts.spec import LARGEST_SIZE, ContractsJob
from actsim.model.loading import JobSource, load_job
from actsim.reporting.progress import shown
from actsim.studies import budget as budgeting

FEWEST_SUMS = 100  # for a direct simulation of a budget


class BudgetOptions(ClusterOptions, ReadOptions, total=False):
    pass


def _budget_of_store(
    run: Run, asked: budgeting.Questions, cluster: Cluster, *, direct: bool, progress: bool
) -> Results:
    from actsim.engine.run.scanning import scanner

    job = load_job(run.inputs)
    if not isinstance(job, ContractsJob) or not (images := images_in(run.tables["images"])):
        raise InputError(
            f"{run.store} has no percentile images: "
            "they come from 100 or more paths of a contracts job"
        )
    has_enough = asked.size <= min(job.paths // FEWEST_SUMS, LARGEST_SIZE)
    search = None
    if direct and has_enough:
        with shown(progress) as display, scanner([run], asked.size - 1, cluster, display) as scan:
            search = budgeting.simulate_directly(asked, job, scan)
    results = budgeting.budget(images, asked, job, search)
    if direct and not has_enough:
        text = f"The store has too few paths for {FEWEST_SUMS} direct simulations of "
        results.notes.append(note("too_few_paths", f"{text}{asked.size:,} contracts."))
    attach(results, run.home.manifest.job.get("sources", []))
    label_with(results, run.inputs)
    results.inputs = {"source": run.store}
    return results


def _budget_of_table(
    source: object, asked: budgeting.Questions, job: JobSource | None, reading: dict[str, Any]
) -> Results:
    table = read_table(source, IMAGES, **reading)
    described = None
    if job is not None:
        loaded = load_job(job, ANY_PATHS)
        if not isinstance(loaded, ContractsJob):
            raise InputError("job: must be of the kind contracts")
        described = loaded
    results = budgeting.budget(read_images(table), asked, described, None)
    attach(results, table.account.entries() + (described.sources if described else []))
    results.inputs = {"source": table.name}
    return results


def budget(
    source: StoreLike | pd.DataFrame,
    size: int,
    *,
    amounts: Sequence[float] = (),
    chances: Sequence[float] = (),
    reference: int | None = None,
    reference_mean: float | None = None,
    tolerance: float = 0.05,
    confidence: float = 0.9,
    precision: float = 0.05,
    job: JobSource | None = None,
    direct: bool = True,
    storage_options: Settings = None,
    progress: bool = False,
    **options: Unpack[BudgetOptions],
) -> Results:
    """The yearly loss of any number of contracts, by the four methods of the 1965 paper.

    Parameters
    ----------
    source
        The store of a contracts job; or a table of percentile images, as a file or a DataFrame
        with the columns k, rank and value.
    size
        The number of contracts.
    amounts
        For each, the chance of exceeding it and the stop-loss premium above it are given.
    chances
        For each, the amount that is exceeded with that chance is given.
    reference
        The size whose image is transformed.
    reference_mean
        The mean loss of that size, if it is known better than from the image.
    tolerance
        How far the normal law's quantiles may lie from the true ones, as a share of the mean.
    confidence, precision
        For full credibility: the loss is within `precision` of its mean with this `confidence`.
    job
        The job behind a table of images, for exact figures. A store records its own.
    direct
        Also sum a store's paths `size` at a time, which takes a pass over them.
    storage_options, progress
        As for `run`.
    **options
        The cluster, as for `run`; and the reader's options, as for `fit`.

    Returns
    -------
    Results
        Its tables `quantiles` and `answers` have a column for each method.

    Examples
    --------
    >>> made = actsim.run(actsim.init("motor")[0], paths=100_000)
    >>> len(actsim.budget(made, 765, chances=[0.01], direct=False).table("answers"))
    1
    """
    asked = budgeting.Questions.parse(
        {
            "size": size,
            "amounts": list(amounts),
            "chances": list(chances),
            "reference": reference,
            "reference_mean": reference_mean,
            "tolerance": tolerance,
            "confidence": confidence,
            "precision": precision,
        }
    )
    given: dict[str, Any] = dict(options)
    reading = {key: given.pop(key) for key in ReadOptions.__annotations__ if key in given}
    cluster = cluster_of(given)
    if not is_store(source):
        results = _budget_of_table(source, asked, job, reading)
    elif job is None:
        run = open_run(locate(source, storage_options))
        results = _budget_of_store(run, asked, cluster, direct=direct, progress=progress)
    else:
        raise InputError("job: a store records its own job; give one only with a table of images")

    results.inputs |= asked.plain()
    results.inputs |= {key: value for key, value in reading.items() if value}
    if not direct:
        results.inputs["direct"] = False
    if isinstance(job, str | Path):
        results.inputs["job"] = str(job)
    return results
