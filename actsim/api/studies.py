"""Studies that start from finished stores."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd

from actsim.api.runs import ClusterOptions, Settings, StoreLike, is_store, locate
from actsim.core.results import Results
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.reader import open_run
from actsim.errors import InputError
from actsim.files.tables.account import attach
from actsim.files.tables.reading import ReadOptions, read_table
from actsim.kinds.contracts.curves import IMAGES, images_in, read_images
from actsim.kinds.contracts.spec import LARGEST_SIZE, ContractsJob
from actsim.model.job import differing_keys
from actsim.model.loading import JobSource, load_job
from actsim.reporting.progress import shown
from actsim.studies import budget as budgeting
from actsim.studies.comparison import differences
from actsim.studies.pairing import Pairing


class BudgetOptions(ClusterOptions, ReadOptions, total=False):
    pass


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
    """The yearly loss of `size` contracts by the paper's four methods, from a store or a table of images.

    For each of `amounts` it gives the chance of exceeding it and the stop-loss premium; for each of `chances`,
    the amount. A store's paths are summed `size` at a time unless `direct` is false. For a table, `job` supplies
    the model.
    """
    keys = {
        "size": size,
        "amounts": list(amounts),
        "chances": list(chances),
        "reference": reference,
    }
    keys |= {
        "reference_mean": reference_mean,
        "tolerance": tolerance,
        "confidence": confidence,
        "precision": precision,
    }
    asked, notes, search = budgeting.Questions.parse(keys), [], None
    reading = {key: options.pop(key) for key in ReadOptions.__annotations__ if key in options}  # type: ignore[misc]
    cluster = Cluster(**options)  # type: ignore[misc]
    if is_store(source):
        if job is not None:
            raise InputError(
                "job: a store records its own job; give one only with a table of images"
            )
        run = open_run(locate(source, storage_options))
        name, model = run.store, load_job(run.inputs)
        if not isinstance(model, ContractsJob) or not (images := images_in(run.tables["images"])):
            raise InputError(
                f"{name} has no percentile images: they come from 100 or more paths of a contracts job"
            )
        if direct and size <= min(model.paths // 100, LARGEST_SIZE):
            from actsim.engine.run.scanning import scanner

            with (
                shown(progress) as display,
                scanner([run], asked.size - 1, cluster, display) as scan,
            ):
                search = budgeting.simulate_directly(asked, scan)
        elif direct:
            notes.append(
                f"The store has too few paths for 100 direct simulations of {asked.size:,} contracts."
            )
        results, sources = budgeting.budget(images, asked, model, search), run._sources
    else:
        table = read_table(source, IMAGES, **reading)
        described = None if job is None else load_job(job, {"paths": 10**9, "stream": {}})
        if not (described is None or isinstance(described, ContractsJob)):
            raise InputError("job: must be of the kind contracts")
        results = budgeting.budget(read_images(table), asked, described, None)
        name, sources = (
            table.name,
            table.account.entries() + (described.sources if described else []),
        )
    results.notes += notes
    attach(results, sources)
    results.inputs = {
        "source": name,
        **asked.plain(),
        **{key: value for key, value in reading.items() if value},
    }
    results.inputs |= {} if direct else {"direct": False}
    results.inputs |= {"job": str(job)} if isinstance(job, str | Path) else {}
    return results


def compare(
    a: StoreLike,
    b: StoreLike,
    *,
    storage_options: Settings = None,
    progress: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Results:
    """The tables of `b` less those of `a`. Runs with one seed get paired errors, from a pass over both."""
    from actsim.engine.run.scanning import scanner
    from actsim.engine.store.chunks import Chunks

    where, runs = Cluster(**cluster), [open_run(locate(store, storage_options)) for store in (a, b)]
    if runs[0].kind != runs[1].kind:
        raise InputError(
            f"the stores hold a {runs[0].kind} job and a {runs[1].kind} job; compare two of one kind"
        )
    models, paired = [Chunks(run._storage, run._manifest).model for run in runs], None
    first, second = (model.job for model in models)
    if first.stream.source == second.stream.source:
        pairing = Pairing.of(models, [*runs])
        with (
            shown(progress) as display,
            scanner(runs, min(m.look_ahead for m in models), where, display) as scan,
        ):
            paired = pairing.errors(scan(pairing), [first.paths, second.paths])
    results = differences(runs[0], runs[1], paired)
    results.title = f"{Path(runs[1].store).name} (b) less {Path(runs[0].store).name} (a)"
    changes = pd.DataFrame(
        list(differing_keys(first.plain(), second.plain())), columns=["key", "a", "b"], dtype=str
    )
    results.tables = {"changes": changes, **results.tables}
    results.inputs = {"a": runs[0].store, "b": runs[1].store}
    return results
