"""From a job file, with the files that it names and any settings, to a validated job."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from actsim.errors import InputError
from actsim.files.tables.account import Entry
from actsim.files.toml import assign, check_depth, read_toml, too_deep
from actsim.model.inputs import Section, resolve_files
from actsim.model.job import Job
from actsim.model.registry import kind_named, parse_job

JobSource = str | os.PathLike[str] | Mapping[str, Any]
_OF_A_CATALOGUE = re.compile(r"class\[\d+\]\.(events|years)")
# All classes, one whole class, or a class's catalogue.
_CHANGES_A_CATALOGUE = re.compile(r"classes|class([.\[][^.]*)?$|class.*\.(events|years)\b")
_ENTRY_KEYS = {"key", "file", "item", "text"}
_DECIDE_WHAT_IS_READ = ("kind", "classes")


def load_job(source: JobSource, settings: Mapping[str, Any] | None = None) -> Job:
    """Read and validate a job.

    Args:
        source: A TOML file, or a mapping with the same keys. The files that it names are sought
            beside the job file, or in the working folder for a mapping.
        settings: Values that replace the job's own, by keys such as "frequency.mean".

    Returns:
        The job, which holds the contents of its files and no longer needs them.
    """
    try:
        document = _document(source, dict(settings or {}))
    except RecursionError:
        raise too_deep("job") from None
    check_depth(document, "job")
    return parse_job(document)


def _document(source: JobSource, settings: Mapping[str, Any]) -> Section:
    if isinstance(source, Mapping):
        document = plain_copy(source)
        folder = Path()
    else:
        document = read_toml(source)
        folder = Path(source).expanduser().parent
    sources = _still_true(document.pop("sources", []), settings)
    # A setting may name another file to read, or reach into what was read from one.
    before_reading = [key for key in settings if key.partition(".")[0] in _DECIDE_WHAT_IS_READ]
    after_reading = [key for key in settings if key not in before_reading]
    for key in before_reading:
        assign(document, key, plain_copy(settings[key]))
    spec = kind_named(document.get("kind")).job
    spec.expand(document, folder, sources)
    for key in after_reading:
        assign(document, key, plain_copy(settings[key]))
    spec.read_tables(document, folder, sources)
    return resolve_files(document, folder, sources) | {"sources": sources}


def plain_copy(value: Any) -> Any:
    """A copy of a job or a value in plain lists and dicts, which settings can change."""
    if isinstance(value, Mapping):
        return {key: plain_copy(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain_copy(entry) for entry in value]
    if isinstance(value, np.generic):
        return value.item()
    return value


def _still_true(sources: object, settings: Mapping[str, Any]) -> list[Entry]:
    """The entries of a store's account of its files whose sections no setting changes."""
    if not isinstance(sources, list) or not all(_is_entry(entry) for entry in sources):
        raise InputError(
            "sources: is what a store records of the files that were read; delete it from the job"
        )
    # The file under `classes` fills the sections named `class`.
    changed = {_top_section(key).removesuffix("es") for key in settings}
    # A catalogue's account outlives a change to another key of a class, such as its premium.
    has_same_catalogues = not any(map(_CHANGES_A_CATALOGUE.match, settings))
    return [
        entry
        for entry in sources
        if _top_section(str(entry["key"])) not in changed
        or (has_same_catalogues and _OF_A_CATALOGUE.match(str(entry["key"])))
    ]


def _is_entry(entry: object) -> bool:
    return isinstance(entry, dict) and entry.keys() - {"code"} == _ENTRY_KEYS


def _top_section(key: str) -> str:
    """The first part of a dotted key: `class`, of `class[0].severity`."""
    return re.split(r"[.\[]", key)[0]
