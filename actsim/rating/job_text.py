"""A job as TOML that a person can read, and can append sections to."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

WIDTH = 100


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def _lines(section: Mapping[str, Any], path: str) -> Iterator[str]:
    """What fits one line stays on it. Other sections come last, under their own headings."""
    later = {}
    for key, value in section.items():
        line = f"{key} = {_inline(value)}"
        fits = len(line) <= WIDTH and bool(path)
        if _are_sections(value) or (isinstance(value, Mapping) and not fits):
            later[key] = value
        elif isinstance(value, list) and not fits:
            numbers = _inline(value)[1:-1]
            yield f"{key} = ["
            yield from textwrap.wrap(numbers, WIDTH, initial_indent="  ", subsequent_indent="  ")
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


def job_text(job: Mapping[str, Any], remarks: Sequence[str]) -> str:
    """The `remarks` stand above it as comments."""
    comments = []
    for remark in remarks:
        printable = "".join(letter if letter.isprintable() else " " for letter in remark)
        comments += textwrap.wrap(printable, WIDTH, initial_indent="# ", subsequent_indent="#   ")
    return "\n".join([*comments, *_lines(job, ""), ""])
