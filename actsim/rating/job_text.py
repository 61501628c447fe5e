"""A job as TOML that a person can read, and can append sections to."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from actsim.core.text import printable
from actsim.files.toml import as_key, as_setting

WIDTH = 100


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{as_key(key)} = {_inline(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return as_setting(value)


def _rows(values: list[Any]) -> list[str]:
    """Numbers fill their lines. Text has a line for each entry, since a break would change it."""
    entries = _inline(values)[1:-1]
    if '"' in entries:
        return [f"  {_inline(value)}," for value in values]
    return textwrap.wrap(entries, WIDTH, initial_indent="  ", subsequent_indent="  ")


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def _lines(section: Mapping[str, Any], path: str) -> Iterator[str]:
    """What fits one line stays on it. Other sections come last, under their own headings."""
    later = {}
    for name, value in section.items():
        key = as_key(name)
        line = f"{key} = {_inline(value)}"
        fits = len(line) <= WIDTH and bool(path)
        if _are_sections(value) or (isinstance(value, Mapping) and not fits):
            later[key] = value
        elif isinstance(value, list) and not fits:
            yield f"{key} = ["
            yield from _rows(value)
            yield "]"
        else:
            yield line
    for key, value in later.items():
        name = f"{path}{key}"
        for entry in value if _are_sections(value) else [value]:
            if not path:
                yield ""
            yield f"[[{name}]]" if _are_sections(value) else f"[{name}]"
            yield from _lines(entry, f"{name}.")


def job_text(job: Mapping[str, Any], comments: Sequence[str]) -> str:
    """A job as TOML, under these comments."""
    lines = []
    for text in map(printable, comments):
        lines += textwrap.wrap(text, WIDTH, initial_indent="# ", subsequent_indent="#   ")
    return "\n".join([*lines, *_lines(job, ""), ""])
