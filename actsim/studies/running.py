"""The work that comparisons and sweeps give to a cluster."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from actsim.core.progress import Progress
from actsim.core.results import Results
from actsim.core.schemas import Figure
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.reader import Run, open_run
from actsim.engine.store.storage import Storage
from actsim.model.base import Influences, Model, Reduction
from actsim.model.job import Job
from actsim.streams.layout import BLOCK
from actsim.studies.pairing import Errors, Pairing
from actsim.studies.precision import Named
from actsim.studies.sweep import Option, Outcome, figures_to_show

if TYPE_CHECKING:
    from actsim.engine.run.admission import Admission

SMALLEST_CHUNK = 2**16  # so that an option can still be extended at a good pace
OPTIONS_PER_THREAD = 2  # at once, so that one's tasks fill the gaps between another's passes
FEWEST_AT_ONCE = 4
MOST_AT_ONCE = 32

_influences: WeakKeyDictionary[Run, Influences] = WeakKeyDictionary()


def paired_errors(
    a: Results, b: Results, wanted: Callable[[Figure], bool], cluster: Cluster, display: Progress
) -> dict[Figure, Errors] | None:
    """The paired errors of the `wanted` figures; None unless both are runs on one stream."""
    from actsim.engine.run.scanning import scanner
    from actsim.engine.store.chunks import Chunks

    if not (isinstance(a, Run) and isinstance(b, Run)):
        return None
    models = [Chunks(*run.home).model for run in (a, b)]
    jobs = [model.job for model in models]
    if jobs[0].stream.source != jobs[1].stream.source:
        return None

    def influences(run: Run, model: Model) -> Influences:
        def scan(reduction: Reduction[Any]) -> Any:
            with scanner([run], model.look_ahead, cluster, display) as one_pass:
                return one_pass(reduction)

        if run not in _influences:  # The first option of a sweep is paired with every other.
            _influences[run] = model.influences(run, scan)
        return _influences[run]

    pairing = Pairing.of(models, list(map(influences, (a, b), models)), wanted)
    ahead = min(model.look_ahead for model in models)
    with scanner([a, b], ahead, cluster, display, pairing.further_paths) as scan:
        longer = a if pairing.shared.a < 1 else b if pairing.shared.b < 1 else None
        return pairing.errors(scan(pairing), longer)


class _UntilStopped(Progress):
    """Ends an option's run at its next step, once the sweep has failed or been interrupted."""

    def __init__(self) -> None:
        self.stopped = threading.Event()

    def begin(self, label: str, total: int, unit: str = "paths") -> None:
        self.advance(0)

    def advance(self, done: int) -> None:
        if self.stopped.is_set():
            raise CancelledError


def _with_fitting_chunk(job: Job, admission: "Admission") -> Job:
    """The job with a chunk no longer than it needs: a short one is stored at full size."""
    fitting = max(math.ceil(job.paths / BLOCK) * BLOCK, SMALLEST_CHUNK)
    if not admission.empty or job.store.chunk or fitting >= admission.plan.chunk_size:
        return job
    return job.model_copy(update={"store": job.store.model_copy(update={"chunk": fitting})})


def run_options(
    options: list[Option],
    jobs: list[Job],
    stores: list[Storage],
    cluster: Cluster,
    display: Progress,
    *,
    overwrite: bool,
    named: Sequence[Named],
) -> list[Outcome]:
    """Finish each job in its store, and pair it with the first. `cluster` is inside its `with`."""
    from actsim.engine.run import runner
    from actsim.engine.run.admission import admit
    from actsim.engine.run.preparing import prepare_laws

    fitted = []
    new = []
    unfinished = []  # the draws of each
    display.begin("Checking the stores", len(jobs), "options")
    for job, store in zip(jobs, stores, strict=True):
        admission = admit(job, store, overwrite=overwrite, is_dry=True)
        fitted.append(_with_fitting_chunk(job, admission))
        if admission.is_dry:
            new.append(job)
        if admission.manifest.results is None:
            unfinished.append(admission.draws)
        display.advance(1)
    jobs = fitted
    cluster.expect(sum(unfinished), runs=len(unfinished))
    prepare_laws(new, cluster, display)
    with cluster.connect(0) as pool:  # This starts the cluster, and the options then share it.
        at_once = min(max(OPTIONS_PER_THREAD * pool.threads(), FEWEST_AT_ONCE), MOST_AT_ONCE)
    quiet = _UntilStopped()
    outcomes: list[Future[Outcome]] = []

    def outcome(place: int) -> Outcome:
        runner.run(jobs[place], stores[place], cluster, quiet, overwrite=overwrite)
        finished = open_run(stores[place])
        paired = None
        if place:
            first = outcomes[0].result().results
            wanted = set(figures_to_show(first, named).values())
            paired = paired_errors(first, finished, wanted.__contains__, cluster, quiet)
        return Outcome(options[place], finished, paired)

    display.begin("Sweeping", sum(job.paths for job in jobs))
    threads = ThreadPoolExecutor(at_once)
    try:
        for place in range(len(jobs)):
            outcomes.append(threads.submit(outcome, place))
        for job, each in zip(jobs, outcomes, strict=True):
            each.result()
            display.advance(job.paths)
    finally:
        quiet.stopped.set()
        threads.shutdown(cancel_futures=True)
    return [each.result() for each in outcomes]
