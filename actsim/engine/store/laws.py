"""A store's law tables. They are built once and saved, so that all workers draw from the same."""

from actsim.core.arrays import Array
from actsim.engine.store.bundle import digest, pack, unpack
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage
from actsim.errors import RunError
from actsim.model.base import Model
from actsim.model.job import Job
from actsim.model.registry import model_of, parse_job


def law_file(storage: Storage, manifest: Manifest, job: Job | None = None) -> bytes:
    """A store's packed law tables. Lost ones are built again, and must come out the same."""
    saved = storage.read(manifest.key("laws"))
    if saved is not None and digest(saved) == manifest.laws:
        return saved
    job = job or parse_job(manifest.job)
    if job.lacks_data:
        raise RunError(
            f"the law tables of {storage} are damaged, and they held its catalogues; "
            "run the job's own file into it again"
        )
    rebuilt = pack(job.law_tables())
    if digest(rebuilt) != manifest.laws:
        raise RunError(
            f"the law tables of {storage} are damaged beyond repair; run the job into a new store"
        )
    return rebuilt


def tables_in(laws: bytes) -> dict[str, Array]:
    """The law tables in a packed file that is known to be sound."""
    tables = unpack(laws)
    assert tables is not None
    return tables.arrays


def model_with_laws(job: Job, laws: bytes) -> Model:
    return model_of(job, tables_in(laws))
