"""A finished store, as Python programs use it."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from actsim.core.arrays import Array
from actsim.core.results import Results
from actsim.engine.store.manifest import Manifest, read_finished
from actsim.engine.store.saved import read_results
from actsim.engine.store.storage import Storage
from actsim.errors import RunError
from actsim.files.tables.account import Entry, attach
from actsim.model.registry import kind_named

if TYPE_CHECKING:
    import xarray

    from actsim.engine.run.tasks import Ticket


def _block(ticket: "Ticket", name: str, block_id: tuple[int, ...]) -> Array:
    chunks = ticket.open()
    return chunks.between(*chunks.plan.span(block_id[0]), (name,))[name].T


@dataclass(kw_only=True, repr=False, eq=False)
class Run(Results):
    """The tables of a finished store, and its paths."""

    _storage: Storage
    _manifest: Manifest
    work: dict[str, int] = field(
        default_factory=dict
    )  # chunks simulated and reused, files repaired, by this call

    @property
    def store(self) -> str:
        return repr(self._storage)

    @property
    def _sources(self) -> list[Entry]:
        return self._manifest.job.get("sources", [])

    @cached_property
    def paths(self) -> "xarray.Dataset":
        """Lazy. Each chunk is checked as it is read, or made again from the seed if the store kept none."""
        import dask.array
        import xarray

        from actsim.engine.run.tasks import Ticket
        from actsim.engine.store.chunks import Chunks

        chunks = Chunks(self._storage, self._manifest)
        plan, ticket = chunks.plan, Ticket.to(chunks)
        sizes = (plan.chunk,) * (plan.chunks - 1) + (len(range(*plan.span(plan.chunks - 1))),)
        arrays: dict[str, Any] = {}
        for name, variable in chunks.model.variables.items():
            across = [(len(variable.labels),)] if variable.axis else []
            lazy = dask.array.map_blocks(
                partial(_block, ticket, name),
                name=f"{name}-{ticket.stamp}",
                chunks=(sizes, *across),
                meta=np.empty((0,) * (1 + len(across)), variable.dtype),
            )
            arrays[name] = (("path", variable.axis) if variable.axis else ("path",), lazy)
        labels = {v.axis: list(v.labels) for v in chunks.model.variables.values() if v.axis}
        return xarray.Dataset(arrays, labels)

    def _lines(self) -> list[tuple[str, str]]:
        return [*super()._lines(), ("Store", self.store)]


def open_run(storage: Storage, sources: list[Entry] | None = None) -> Run:
    """`sources` is the account of files that were just read, to show in place of the one that the store keeps."""
    manifest = read_finished(storage)
    try:
        results = read_results(storage, manifest)
    except RunError:  # An analysis may have replaced the tables between the two reads.
        results = read_results(storage, manifest := read_finished(storage))
    kind_named(results.kind)  # Its tables are declared when it is loaded.
    attach(results, sources or manifest.job.get("sources", []))
    return Run(**vars(results), _storage=storage, _manifest=manifest)
