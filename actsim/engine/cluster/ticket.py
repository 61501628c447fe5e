"""How a task finds its store, and makes sure that it sees what the client saw."""

import json
import threading
import uuid
from dataclasses import dataclass

from actsim.engine.cluster.faults import another_build, worker_name
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import WORK, find_manifest, read_copy
from actsim.engine.store.storage import Storage
from actsim.errors import RunError
from actsim.version import build

PROBES = "records/probes"  # a file from each worker, to show that it may write
MOST_OPEN_STORES = 10  # in one process

_opened: dict[tuple[str, str, bytes | None], Chunks] = {}  # by URL, stamp and token; oldest first
_opening = threading.Lock()


@dataclass(frozen=True)
class Ticket:
    """What a task needs to find its store. It is small, whatever data the job holds."""

    storage: Storage
    stamp: str  # of the store and the job, as the client saw them
    token: bytes | None  # the lease, for tasks that write
    build: str  # the client's actsim

    @classmethod
    def to(cls, chunks: Chunks) -> "Ticket":
        return cls(chunks.storage, _stamp(chunks), chunks.token, build())

    def open(self) -> Chunks:
        """The ticket's store, checked on each worker's first use: one may join at any time."""
        key = (self.storage.url, self.stamp, self.token)
        with _opening:
            if key not in _opened:
                if len(_opened) >= MOST_OPEN_STORES:
                    oldest = next(iter(_opened))
                    del _opened[oldest]
                _opened[key] = self._first_open()
            return _opened[key]

    def probe(self) -> None:
        """Raise unless this worker can do the tasks."""
        self.open()
        if self.token:
            self.storage.write(f"{PROBES}/{uuid.uuid4().hex}", b"")

    def _first_open(self) -> Chunks:
        if build() != self.build:
            raise another_build(worker_name(), theirs=build(), ours=self.build)
        manifest = read_copy(self.storage, WORK) if self.token else find_manifest(self.storage)
        if manifest:
            chunks = Chunks(self.storage, manifest, self.token)
            if _stamp(chunks) == self.stamp:
                chunks.check_lease()
                return chunks
            if not self.token:
                raise RunError(
                    f"{self.storage} has been extended or overwritten since it was opened; "
                    "open it again"
                )
        raise RunError(
            f"{worker_name()} does not see the store {self.storage} as this machine does; put the "
            "store on a file system that all workers mount at the same path, or use an s3:// URL"
        )


def _stamp(chunks: Chunks) -> str:
    """A digest of all of the manifest that a task relies on.

    It must be all, since workers keep what they have opened under this name. A reader of paths is
    not put out by a new analysis, so for it the job counts only by its length.
    """
    manifest = chunks.manifest
    job = manifest.job if chunks.token else chunks.plan.paths
    unfinished = manifest.results is None
    return digest(json.dumps([manifest.store_id, job, manifest.finished_paths, unfinished]))
