"""A finished store, as Python programs use it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from actsim.core.results import Results
from actsim.engine.store.manifest import Manifest, read_finished
from actsim.engine.store.saved import read_results
from actsim.engine.store.storage import Storage
from actsim.errors import RunError
from actsim.files.catalogues.old_accounts import misreadings
from actsim.files.tables.account import Entry, attach
from actsim.model.registry import kind_named
from actsim.model.upgrade import is_outdated, upgrade

if TYPE_CHECKING:
    import xarray


class Home(NamedTuple):
    """A store, and what it held when it was opened."""

    storage: Storage
    manifest: Manifest


@dataclass(kw_only=True, repr=False, eq=False)
class Run(Results):
    """The tables of a finished store, and its paths.

    `actsim.run`, `actsim.open` and `actsim.analyse` return one. It stands for its store wherever a
    function asks for a store, and holds no file or cluster open.

    Attributes:
        tables: The result tables by name, as pandas DataFrames. `table(name)` gives a copy of one.
        headline: The few figures that matter, as text by label.
        warnings: What may make a figure misleading. Read these before using the tables.
        notes: What was assumed or left out.
        kind: The kind of job.
        title: A line that describes the run.
        inputs: The job as a dict, with its defaults filled in. `actsim.run` accepts it.
        store: The store's folder or URL.
        paths: The simulated paths, as a lazy `xarray.Dataset`.
        work: What the call that returned this run did: the chunks of paths that it "simulated" and
            "reused", and the files that it "repaired". It is empty after `actsim.open`.
        home: For actsim's own use. It is no part of the public interface.

    Example:
        >>> run = actsim.run("motor.toml")
        >>> list(run.tables)                          # the names for run.table(name)
        >>> run.paths.isel(path=slice(1000)).load()   # the first 1,000 paths
        >>> longer = actsim.run(run, paths=2 * run.inputs["paths"])
        >>> longer.work["reused"]                     # chunks that were not simulated again
    """

    home: Home
    work: dict[str, int] = field(default_factory=dict)

    @property
    def store(self) -> str:
        """The store's absolute folder, or its URL without any password or signature."""
        return repr(self.home.storage)

    @cached_property
    def paths(self) -> "xarray.Dataset":
        """The simulated paths: a variable for each thing stored, along the dimension `path`.

        A variable with several values for each path has a second, labelled dimension.

        Nothing is read until values are asked for, so select before you load. Each chunk is
        checked as it is read, or made again from the seed if the store kept no paths. Reading
        raises `RunError` if a chunk is damaged; `actsim.verify(run, repair=True)` mends it. Open
        the store again after it has been extended or overwritten.
        """
        from actsim.engine.run.lazy_paths import lazy_paths  # It loads Dask and xarray.

        return lazy_paths(*self.home)

    def _contents(self) -> list[tuple[str, str]]:
        return [*super()._contents(), ("Store", self.store)]


def open_run(storage: Storage, sources: list[Entry] | None = None) -> Run:
    """The run in a finished store.

    `sources` is the account of files that were just read, to show in place of the store's own.
    """
    manifest = read_finished(storage)
    try:
        results = read_results(storage, manifest)
    except RunError:  # An analysis may have replaced the tables between the two reads.
        manifest = read_finished(storage)
        results = read_results(storage, manifest)
    kind_named(results.kind)  # Its tables are declared when it is loaded.
    if is_outdated(manifest.versions["actsim"]):
        upgrade(results, repr(storage))
    sources = sources or manifest.job.get("sources", [])
    results.warnings += misreadings(manifest.job, sources)
    attach(results, sources)
    return Run(**vars(results), home=Home(storage, manifest))
