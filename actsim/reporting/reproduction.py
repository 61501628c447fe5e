"""How to make a result again: the command, and the job file that it reads."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import tomli_w

from actsim.core.results import Results
from actsim.core.text import escaped
from actsim.files.tables.filters import Condition, conditions_of
from actsim.files.toml import as_setting
from actsim.reporting.shell import command_line

LONGEST_JOB = 200_000  # in characters, that is printed whole
JOB_EXCERPT = 3000

# How the arguments of the Python functions are written as a command.
_POSITIONAL = ("data", "source", "a", "b", "others", "job_file")
_SINGULAR_FLAGS = {"laws": "law", "amounts": "amount", "chances": "chance"}
_COMMA_SEPARATED = ("base",)

_EQUALS_BEFORE_A_SIGN = re.compile(r"(?<=\w)=(?=!=|[<>]=?\s*[-\d.]+$)")  # as in year=>=2020
_BREAK_BEFORE_A_NUMBER = re.compile(r"(?<=[\d\[,])\n    (?=[-\d])")
_DIGEST = re.compile(r"^digest = ", re.MULTILINE)  # It stands for a table that the store holds.
_END_OF_NUMBERS = re.compile(r"(?<=\d),\n\]")


class Reproduction(NamedTuple):
    command: str
    job: str = ""
    job_caption: str = ""  # which leads from the command to the job


def reproduction(results: Results) -> Reproduction:
    """The command that makes a result again, with its job file if it has one."""
    is_job = "kind" in results.inputs
    if not is_job:
        return Reproduction(_command(results.kind, results.inputs))
    verb = "run" if "paths" in results.inputs else "exact"
    command = _command(verb, {"source": "job.toml", **results.context.options})
    job = _job_text(results.inputs)
    if 0 < len(job) <= LONGEST_JOB and not _DIGEST.search(job):
        return Reproduction(command, job, "where job.toml is:")
    caption = (
        "The job's data are too long to print. Name its store in place of job.toml. It begins:"
    )
    return Reproduction(command, job[:JOB_EXCERPT] or "...", caption)


def _command(verb: str, arguments: Mapping[str, object]) -> str:
    words = ["actsim", verb]
    for name, argument in arguments.items():
        flag = _SINGULAR_FLAGS.get(name, name).replace("_", "-")
        for value in _values(name, argument):
            if name in _POSITIONAL:
                words.append(str(value))
            elif isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words += [f"--{flag}", str(value)]
    return command_line(*words)


def _values(name: str, argument: Any) -> list[object]:
    """An argument's values, one for each time that its flag is given."""
    if name == "where":
        return [_condition_text(condition) for condition in conditions_of(argument)]
    if name == "vary":
        return [f"{key}={','.join(map(as_setting, values))}" for key, values in argument.items()]
    if name == "set":
        return [f"{key}={as_setting(value)}" for key, value in argument.items()]
    if isinstance(argument, dict):
        return [f"{column}={label}" for column, label in argument.items()]
    values = argument if isinstance(argument, list) else [argument]
    if name in _COMMA_SEPARATED:
        return [",".join(map(str, values))]
    return values


def _condition_text(condition: Condition) -> str:
    if condition.may_hold_sign:
        return _EQUALS_BEFORE_A_SIGN.sub("", str(condition))
    return str(condition)


def _job_text(job: dict[str, Any]) -> str:
    """A job as TOML, with each list of numbers on one line; empty if it nests too deep."""
    try:
        text = escaped(tomli_w.dumps(job))
    except RecursionError:
        return ""
    text = _BREAK_BEFORE_A_NUMBER.sub(" ", text)
    return _END_OF_NUMBERS.sub(" ]", text)
