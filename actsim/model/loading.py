"""From a job file, with the files that it names and any settings, to a validated job."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from actsim.errors import InputError
from actsim.files.tables.account import Entry, texts_of
from actsim.files.toml import assign, check_depth, read_toml, too_deep
from actsim.model.inputs import resolve_files
from actsim.model.job import Job
from actsim.model.registry import kind_named, parse_job

JobSource = str | os.PathLike[str] | Mapping[str, Any]
_ENTRY = {"key", "file", "item", "text"}


def _copy(value: Any) -> Any:
    """A copy in plain lists and dicts, which settings can change."""
    if isinstance(value, Mapping):
        return {key: _copy(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_copy(entry) for entry in value]
    return value


def load_job(
    source: JobSource, settings: Mapping[str, Any] | None = None, notes: list[str] | None = None
) -> Job:
    """`notes` gains whatever was left out or assumed in reading the job's tables."""
    try:
        document = _document(source, dict(settings or {}))
    except RecursionError:
        raise too_deep("job") from None
    check_depth(document, "job")
    job = parse_job(document)
    if notes is not None:
        notes += [*texts_of(job.sources, "note"), *texts_of(job.sources, "summary")]
    return job


def _still_true(sources: Any, settings: Mapping[str, Any]) -> list[Entry]:
    """Of the account that a store keeps, the part on sections that no setting changes."""
    if not isinstance(sources, list) or not all(
        isinstance(e, dict) and e.keys() == _ENTRY for e in sources
    ):
        raise InputError(
            "sources: is what a store records of the files that were read; delete it from the job"
        )
    changed = {re.split(r"[.\[]", key)[0].removesuffix("es") for key in settings}
    return [entry for entry in sources if re.split(r"[.\[]", str(entry["key"]))[0] not in changed]


def _document(source: JobSource, settings: dict[str, Any]) -> dict[str, Any]:
    if isinstance(source, Mapping):
        document, folder = _copy(source), Path()
    else:
        document, folder = read_toml(source), Path(source).expanduser().parent
    sources = _still_true(document.pop("sources", []), settings)
    # A setting may name another file to read, or reach into what was read from one.
    for key in [key for key in settings if key.partition(".")[0] in ("kind", "classes")]:
        assign(document, key, _copy(settings.pop(key)))
    kind_named(document.get("kind")).job.expand(document, folder, sources)
    for key, value in settings.items():
        assign(document, key, _copy(value))
    return resolve_files(document, folder, sources) | {"sources": sources}
