"""The kinds of job. Each registers its spec, model, exact answers and presentation in one place."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

from actsim.core.arrays import Array
from actsim.core.results import Results
from actsim.core.schemas import Presentation, declare
from actsim.errors import InputError, suggest
from actsim.model.base import Model
from actsim.model.job import Job
from actsim.version import PACKAGE

AJob = TypeVar("AJob", bound=Job)
LawTables = dict[str, Array]


def _as_they_are(results: Results, sources: Sequence[Mapping[str, str]]) -> None:
    """For a kind whose stored results have never changed."""


@dataclass(frozen=True)
class Kind(Generic[AJob]):
    """All that the engine, the studies and the reports know of a kind of job."""

    job: type[AJob]  # the keys of its job file
    model: Callable[[AJob, LawTables], Model]
    calculate: Callable[[AJob, str], Results]  # its tables with no simulation, by a method
    presentation: Presentation  # whose `kind` is the name that jobs give
    upgrade: Callable[[Results, Sequence[Mapping[str, str]]], None] = _as_they_are  # see upgrade.py


_KINDS: dict[str, Kind[Any]] = {}


def register(kind: Kind[Any]) -> None:
    """Workers in other processes must register a kind too, as those of `actsim.kinds` do."""
    _KINDS[kind.presentation.kind] = kind
    declare(kind.presentation)


def _built_in() -> dict[str, str]:
    """The module that registers each of actsim's own kinds. It is loaded when a job names it."""
    packages = pkgutil.iter_modules([str(PACKAGE / "kinds")])
    return {each.name.replace("_", "-"): f"actsim.kinds.{each.name}.kind" for each in packages}


def kind_named(name: object) -> Kind[Any]:
    if isinstance(name, str) and name in _KINDS:
        return _KINDS[name]
    modules = _built_in()
    if isinstance(name, str) and name in modules:
        import_module(modules[name])
        return _KINDS[name]
    problem = "is missing" if name is None else f"unknown kind {name!r}"
    raise InputError(f"kind: {problem}; {suggest(name or '', sorted({*modules, *_KINDS}))}")


def parse_job(document: Mapping[str, Any]) -> Job:
    """Validate a job that names no file."""
    job: Job = kind_named(document.get("kind")).job.parse(document)
    return job


def model_of(job: Job, laws: LawTables | None = None) -> Model:
    """`laws` are those that a store keeps. By default they are built from the job."""
    return kind_named(job.kind).model(job, job.law_tables() if laws is None else laws)


def calculate(job: Job, method: str = "fft") -> Results:
    return kind_named(job.kind).calculate(job, method)
