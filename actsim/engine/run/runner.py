"""Bring a store to the end of its job, from wherever it stands.

Running, resuming, extending, analysing and repairing are all the same steps:

1. Admit the job, make its slow law tables, connect to the cluster, and take the store's lease.
2. Withdraw the tables that are about to be out of date.
3. Pass over the paths, making those that are missing, until the model has enough for its tables.
4. Commit the new tables.
"""

import logging
from contextlib import ExitStack
from functools import partial
from typing import Any

from actsim.compiled.support import check_environment
from actsim.core.progress import Progress
from actsim.core.rounding import counted
from actsim.engine.cluster.connection import Cluster
from actsim.engine.cluster.ticket import PROBES, Ticket
from actsim.engine.cluster.workers import Workers
from actsim.engine.run import tasks
from actsim.engine.run.admission import Admission, admit, disk_problem, intention, readable_manifest
from actsim.engine.run.passes import Passes
from actsim.engine.run.preparing import lacking, prepare_laws
from actsim.engine.run.transitions import commit, prepare, tidying
from actsim.engine.run.verification import damaged_records
from actsim.engine.run.warming import warming
from actsim.engine.store.activity import Activity
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.lease import hold_lease
from actsim.engine.store.manifest import ROOT, WORK
from actsim.engine.store.storage import Storage
from actsim.engine.store.target import SavedTarget, save_target
from actsim.errors import InputError, RunError
from actsim.model.base import CHUNK_DRAWS, Reduction
from actsim.model.job import Job

logger = logging.getLogger(__name__)


def run(
    job: Job,
    storage: Storage,
    cluster: Cluster,
    progress: Progress,
    *,
    overwrite: bool = False,
    new_tables: bool = False,
    target: SavedTarget | None = None,
) -> Activity:
    """Finish a job in a store, reusing whatever is there and sound.

    Args:
        job: What to simulate, and which tables to make.
        storage: The store. It is empty, or holds the same job with no more paths.
        cluster: Where the tasks run.
        progress: Is told of each pass.
        overwrite: Replace whatever job the store holds.
        new_tables: Make the tables again, even if the store has this job's.
        target: What this job is a step towards. With none, the store keeps the one that it has.

    Returns:
        The chunks that were simulated and reused, and the files that were repaired.
    """
    admitted = partial(admit, job, storage, overwrite=overwrite, new_tables=new_tables)
    admission = admitted(is_dry=bool(lacking([job])))
    if problem := disk_problem(admission, storage):
        raise InputError(problem)
    if admission.is_dry:
        prepare_laws([job], cluster, progress)
        admission = admitted()

    is_small = admission.plan.tasks == 1 and storage.local and admission.draws <= CHUNK_DRAWS
    is_needed = cluster.is_local and not admission.manifest.results
    if is_needed:
        check_environment()
    with (
        warming(admission.model, progress, wanted=is_needed) as wait_for_kernels,
        cluster.workers_for(admission.draws, is_small=is_small) as pool,
        ExitStack() as lease,
    ):
        wait_for_kernels()
        created = False
        if admission.empty:
            if target:  # First, so that a kill can leave no store without it.
                save_target(storage, admission.manifest, target)
            created = storage.create(ROOT, admission.manifest.encode())
        token = lease.enter_context(hold_lease(storage))
        expected = admission.manifest if created else admission.found
        if readable_manifest(storage) != expected:
            logger.info("Another run got into %s first; looking at it again", storage)
            admission = admitted()
            created = False
        _log_plan(admission, storage)

        chunks = Chunks(storage, admission.manifest, token)
        storage.write(WORK, admission.manifest.encode())
        try:
            pool.check_store(Ticket.to(chunks))
        except RunError:
            if created:  # A refused run leaves nothing behind.
                lease.close()
                storage.remove("records")
                storage.remove(ROOT)
                storage.clear_drafts()
            raise

        if target:
            save_target(storage, admission.manifest, target)
        activity = _complete(admission, chunks, pool, progress)
        with tidying(activity):
            storage.remove(WORK)
            storage.remove(PROBES)
        storage.clear_drafts()
    _log_work(activity)
    return activity


def _complete(admission: Admission, chunks: Chunks, pool: Workers, progress: Progress) -> Activity:
    manifest = admission.manifest
    model = admission.model
    sieves = model.sieve(None) is not None
    passes = Passes(chunks, pool, progress, sieves=sieves)
    activity = Activity()
    if manifest.results:
        activity.damage = damaged_records(chunks.storage, manifest)
    prepare(admission, chunks)
    if manifest.results and not activity.damage:
        return passes.check()
    if activity.damage:
        logger.info("The records of %s are damaged; making its tables again", chunks.storage)

    if chunks.plan.tasks == 1:
        label = "Simulating" if manifest.finished_paths < chunks.plan.paths else "Reducing"
        logger.info("%s: 1 task", label)
        done, results_digest = passes.all_in_one(label)
        activity.merge(done)
        commit(chunks, pool, results_digest, activity)
        return activity

    reductions: list[Reduction[Any]] = []
    reduction = model.first_pass()
    while True:
        pass_number = len(reductions)
        if pass_number == 0 and manifest.finished_paths < chunks.plan.paths:
            label = "Simulating"
        else:
            label = f"Reducing, pass {pass_number + 1}"
        logger.info("%s: %s", label, counted(chunks.plan.tasks, "task"))
        done = passes.reduce(label, pass_number, reduction)
        if pass_number == 0:
            activity.merge(done)
        else:  # The first pass has counted every chunk.
            activity.damage += done.damage
        reductions.append(reduction)

        progress.busy("Working out the tables and their exact figures")
        conclusion = pool.call(tasks.conclude, passes.ticket, reductions)
        if isinstance(conclusion, str):
            commit(chunks, pool, results_digest=conclusion, activity=activity)
            return activity
        reduction = conclusion


def _log_plan(admission: Admission, storage: Storage) -> None:
    plan = admission.plan
    logger.info(intention(admission, storage))
    logger.info(
        f"Plan: {plan.paths:,} paths in {counted(plan.chunks, 'chunk')} of {plan.chunk_size:,}, "
        f"as {counted(plan.tasks, 'task')}"
    )


def _log_work(activity: Activity) -> None:
    for damage in sorted(activity.damage):
        logger.info("Repaired %s, which was %s", damage.file, damage.problem)
    logger.info(f"Reused {counted(activity.reused, 'chunk')} and simulated {activity.simulated:,}")
