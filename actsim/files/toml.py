"""Job files, and the `key=value` settings that change them."""

import json
import os
import re
import tomllib
from typing import Any

from actsim.core.text import escaped
from actsim.errors import InputError, suggest
from actsim.files.cells.numbers import THOUSANDS_OR_UNITS, could_be_misread
from actsim.files.formats.text import decode, read_bytes

DEEPEST = 120  # sections within sections
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_AMOUNTS = (  # how the keys end for which 50.000 may well mean fifty thousand
    "limit|deductible|franchise|retention|threshold|exposure|paths|mean|sd|scale|minimum"
    "|truncation|location|premium|expenses|(?<!of_)capital"
)
_HINTS = {  # for a line that is not valid TOML, by the first pattern that it shows
    "[“”‘’„«»]": "use straight quotes",
    "[\u00a0\u202f\u200b]": "it holds a no-break or zero-width space, so type its spaces again",
    r"=\s*-?\d+[,' ]\d": "write numbers as 0.5 or 1_000_000",
    r"\\": "write paths with / or in single quotes",
    r"=\s*[A-Za-z]": "put text in quotes",
}


def too_deep(name: str) -> InputError:
    return InputError(
        f"{name}: sections are nested more than {DEEPEST} deep, which is the limit. "
        "One mixture can list up to 200 components; and a saved law must not name itself"
    )


def check_depth(document: Any, name: str) -> None:
    """Level by level, since a recursive walk would itself overflow."""
    level = [document]
    for _ in range(DEEPEST + 2):
        inner = [value for section in level for value in section.values()]
        inner += [entry for value in inner if isinstance(value, list) for entry in value[:1000]]
        level = [value for value in inner if isinstance(value, dict)]
    if level:
        raise too_deep(name)


def _text_of(path: str | os.PathLike[str]) -> str:
    text, _ = decode(read_bytes(path), str(path), has_option=False)
    return text


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = _text_of(path)
    _refuse_thousands(text, str(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep(str(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {_explained(error, text)}") from None


def first_comment(path: str | os.PathLike[str]) -> str:
    """The file's first line, if that is a comment."""
    text = _text_of(path)
    return text.partition("\n")[0].strip("# \r") if text.startswith("#") else ""


def _explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The error, with the line that it names and the likely cure."""
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    if not line:
        return str(error)
    for pattern, hint in _HINTS.items():
        if re.search(pattern, line):
            return f"{error}: {line[:100]}; {hint}"
    return f"{error}: {line[:100]}"


def _refuse_thousands(text: str, name: str) -> None:
    form = rf"(?m)^[^#\n]*?(?P<key>\w*(?:{_AMOUNTS}))\s*=\s*(?P<number>{THOUSANDS_OR_UNITS})"
    if found := re.search(form, text):
        raise InputError(f"{name}: {found['key']} = {could_be_misread(found['number'])}")


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `tables.sizes=[765]`. A bare word needs no quotes, and `null` unsets the key."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {setting}: write key=value, as in frequency.mean=0.2")
    if text == "null":  # TOML has no way to say that a key is not there.
        return key, None
    _refuse_thousands(setting, "--set")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except RecursionError:
        raise too_deep(f"--set {key}") from None
    except tomllib.TOMLDecodeError:
        if text[0] in "[{\"'":
            raise InputError(f"--set {key}: {text} is not a valid TOML value") from None
        return key, text


def parse_choices(setting: str) -> tuple[str, list[Any]]:
    """Split `retention=100,200`. A value may be a list or a section, or a bare word."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals and text):
        raise InputError(f"--vary {setting}: write key=A,B,C, as in frequency.mean=0.1,0.2")
    if re.search(r"(^|,)0\d", text):
        raise InputError(
            f"--vary {setting}: commas part the values, so write 1000 or 1_000 for a thousand"
        )
    if text[0] in "[{\"'":
        return key, parse_setting(f"{key}=[{text}]")[1]
    words = [word.strip() for word in text.split(",")]
    if not all(words):
        raise InputError(f"--vary {setting}: a value is missing beside a comma")
    return key, [parse_setting(f"{key}={word}")[1] for word in words]


def as_key(name: object) -> str:
    """A key of TOML, in quotes if it needs them."""
    return str(name) if _BARE_KEY.fullmatch(str(name)) else as_setting(str(name))


def as_setting(value: object) -> str:
    """A value as TOML on one line."""
    if isinstance(value, dict):
        pairs = (f"{as_key(key)}={as_setting(inner)}" for key, inner in value.items())
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_setting, value)) + "]"
    return escaped(json.dumps(value, ensure_ascii=False, default=str))


def assign(document: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. An entry of a list is picked by its name or its position from 0.

    A whole section at the position after the last entry is added to the list.
    """
    node: Any = document
    section = ""
    rest = key
    while True:
        if isinstance(node, list):
            label, rest = _first_label(rest, _names(node))
            if not rest:
                _set_entry(node, section, label, key, value)
                return
            node = node[_position(node, section, label, key)]
        else:
            label, rest = _first_label(rest, [])
            if not rest:
                node[label] = value
                return
            if node.get(label) is None:
                starts_a_list = rest in ("0", "[0]") and isinstance(value, dict)
                node[label] = [] if starts_a_list else {}
            node = node[label]
        if not isinstance(node, dict | list):
            raise InputError(f"{key}: {label} is a value, not a section")
        section = label


def _names(entries: list[Any]) -> list[Any]:
    return [entry.get("name") if isinstance(entry, dict) else None for entry in entries]


def _first_label(key: str, names: list[Any]) -> tuple[str, str]:
    """`a` and `b.c`, of `a.b.c` or `[a].b.c`. One of the `names` is taken whole, dots and all."""
    longest_first = sorted((name for name in names if isinstance(name, str)), key=len, reverse=True)
    for name in longest_first:
        for written in (name, f"[{name}]"):
            if key == written or key.startswith((f"{written}.", f"{written}[")):
                return name, key.removeprefix(written).removeprefix(".")
    found = re.match(r"\[([^]]*)\]|(\[?[^.\[]*)", key)
    assert found
    return found[found.lastindex or 0], key[found.end() :].removeprefix(".")


def _set_entry(entries: list[Any], section: str, label: str, key: str, value: Any) -> None:
    is_next = label == str(len(entries)) and label not in _names(entries)
    if is_next and isinstance(value, dict):
        entries.append(value)
        return
    position = _position(entries, section, label, key)
    if value is None:
        raise InputError(
            f"{key}: null takes away a key, and not an entry of a list; "
            f"delete the entry from the job, or set {section} as a whole"
        )
    entries[position] = value


def _position(entries: list[Any], section: str, label: str, key: str) -> int:
    names = _names(entries)
    if label in names:
        return names.index(label)
    count = len(entries)
    if label.isdecimal() and int(label) < count:
        return int(label)
    sentences = [f"{key}: {section} has no entry {label!r}"]
    if any(names):
        sentences[0] += f"; {suggest(label, filter(None, names))}"
    if count:
        last = "its only position is 0" if count == 1 else f"positions run from 0 to {count - 1}"
        sentences.append(last.capitalize())
    if all(isinstance(entry, dict) for entry in entries):
        sentences.append(f"To add an entry, give the whole of it as {section}.{count}")
    else:
        sentences.append(f"To add a value, set {section} as a whole")
    raise InputError(". ".join(sentences).replace("?. ", "? "))
