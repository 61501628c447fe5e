"""The kinds of job. Each registers its spec, model, exact answers and presentation in one place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from actsim.core import on_demand
from actsim.core.arrays import Array
from actsim.core.results import Results
from actsim.core.schemas import Presentation, declare
from actsim.errors import InputError, suggest
from actsim.model.base import Model
from actsim.model.job import Job

AJob = TypeVar("AJob", bound=Job)
LawTables = dict[str, Array]


def _as_they_are(results: Results, store: str) -> None:
    """The upgrade of a kind whose stored results have never changed."""


@dataclass(frozen=True)
class Kind(Generic[AJob]):
    """All that the engine, the studies and the reports know of a kind of job."""

    job: type[AJob]  # the keys of its job file
    model: Callable[[AJob, LawTables], Model]
    calculate: Callable[[AJob, str], Results]  # its tables with no simulation, by a method
    presentation: Presentation  # whose `kind` is the name that jobs give
    upgrade: Callable[[Results, str], None] = _as_they_are  # see upgrade.py


_KINDS: dict[str, Kind[Any]] = {}


def register(kind: Kind[Any]) -> None:
    """Add a kind of job. Workers in other processes must register it too."""
    _KINDS[kind.presentation.kind] = kind
    declare(kind.presentation)


def kind_named(name: object) -> Kind[Any]:
    names = {*_KINDS, *on_demand.KINDS}
    if not isinstance(name, str) or name not in names:
        problem = "is missing" if name is None else f"unknown kind {name!r}"
        raise InputError(f"kind: {problem}; {suggest(name or '', sorted(names))}")
    if name not in _KINDS:
        register(on_demand.KINDS[name]())
    return _KINDS[name]


def parse_job(document: Mapping[str, Any]) -> Job:
    """Validate a job that names no file."""
    job: Job = kind_named(document.get("kind")).job.parse(document)
    return job


def model_of(job: Job, laws: LawTables | None = None) -> Model:
    """A job's model, with the law tables `laws` of a store, or else with new ones."""
    return kind_named(job.kind).model(job, job.law_tables() if laws is None else laws)


def calculate(job: Job, method: str = "fft") -> Results:
    return kind_named(job.kind).calculate(job, method)
