"""A store's law tables. They are built once and saved, so that all workers draw from the same."""

from actsim.engine.store.bundle import digest, pack, unpack
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage
from actsim.errors import RunError
from actsim.model.base import Model
from actsim.model.job import Job
from actsim.model.registry import model_of, parse_job


def law_file(storage: Storage, manifest: Manifest) -> bytes:
    """The packed tables. Lost ones are built again, and used only if they come out the same."""
    saved = storage.read(manifest.key("laws"))
    if saved is not None and digest(saved) == manifest.laws:
        return saved
    rebuilt = pack(parse_job(manifest.job).law_tables())
    if digest(rebuilt) != manifest.laws:
        raise RunError(
            f"the law tables of {storage} are damaged beyond repair; run the job into a new store"
        )
    return rebuilt


def model_with_laws(job: Job, laws: bytes) -> Model:
    """The job's model, on packed tables that are known to be sound."""
    tables = unpack(laws)
    assert tables is not None
    return model_of(job, tables.arrays)
