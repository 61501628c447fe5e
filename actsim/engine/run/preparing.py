"""Making the slow law tables of some jobs: each once, side by side, and with progress shown."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from actsim.core.arrays import Array
from actsim.core.progress import Progress
from actsim.core.threads import in_threads
from actsim.engine.cluster.connection import Cluster
from actsim.model.job import SLOW_TABLES, Job

MANY = 100  # tables, which are worth a cluster's processes: threads wait for each other
IN_A_TRIP = 16  # tables that go to a worker together
DRAWS_FOR_A_TABLE = 2**22  # which take about as long
Maker = Callable[[], Array]


def lacking(jobs: Iterable[Job]) -> dict[Hashable, Maker]:
    """How to make those slow tables of these jobs that this process does not have."""
    makers = (item for job in jobs for item in job.slow_tables().items())
    return {key: make for key, make in makers if key not in SLOW_TABLES}


def prepare_laws(jobs: Iterable[Job], cluster: Cluster, progress: Progress) -> None:
    """Make the slow tables that these jobs lack, for their `law_tables` to find."""
    makers = lacking(jobs)
    if not makers:
        return
    keys = list(makers)
    progress.begin("Preparing the laws", len(keys), "classes")
    for first, tables in _made(list(makers.values()), cluster):
        for key, table in zip(keys[first:], tables, strict=False):
            SLOW_TABLES.put(key, table)
        progress.advance(len(tables))


def _make(trip: tuple[int, Sequence[Maker]]) -> tuple[int, list[Array]]:
    first, makers = trip
    return first, [make() for make in makers]


def _made(makers: list[Maker], cluster: Cluster) -> Iterator[tuple[int, list[Array]]]:
    """Some tables at a time, each time with the place of the first."""
    size = IN_A_TRIP if len(makers) >= MANY else 1
    trips = [(first, makers[first : first + size]) for first in range(0, len(makers), size)]
    if len(makers) >= MANY:
        with cluster.connect(DRAWS_FOR_A_TABLE * len(makers), runs=len(makers)) as pool:
            yield from (made for _, made in pool.map(_make, (), trips))
    else:
        yield from in_threads(_make, trips)
