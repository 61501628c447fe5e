"""The errors that actsim raises on purpose. Each message names a cause and a cure."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_CHOICES = "dot|comma|keep|drop|none|net|policies|years|programme|likelihood|negative_binomial"
_FLAG = re.compile(
    r"`[^`]*`"  # A whole command stays as it is.
    r"|(?<![\w'\"/-])--(?P<name>[a-z][a-z-]+)"
    rf"(?: (?P<value>(?:{_CHOICES})(?: or (?:{_CHOICES}))*\b|'[^']*'|[0-9][0-9.e]*\b|[\w.]+=\w+))?"
)
_ARGUMENTS = {
    "law": "laws",
    "chance": "chances",
    "figure": "figures",
    "endpoint": "storage_options",
}
_SWITCHES = ("overwrite", "repair")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # A traceback takes a message to a terminal.


def _as_argument(found: re.Match[str]) -> str:
    """`--zero-exposure drop` as `zero_exposure="drop"`."""
    if found["name"] is None:
        return found[0]
    name = _ARGUMENTS.get(found["name"], found["name"].replace("-", "_"))
    value = found["value"]
    if name in _SWITCHES:
        return f"{name}=True" + (f" {value}" if value else "")
    if value is None:
        return f"{name}="
    if name == "set":
        key, _, setting = value.partition("=")
        return f'set={{"{key}": {setting.capitalize()}}}'
    if value[0] in "'0123456789":
        return f"{name}={value}"
    return f"{name}=" + " or ".join(f'"{choice}"' for choice in value.split(" or "))


class ActsimError(Exception):
    """Base of every deliberate error.

    A message is written with the command's flags. In Python it names the arguments instead.
    """

    @property
    def _with_flags(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        message = _FLAG.sub(_as_argument, self._with_flags)
        return _CONTROL.sub(lambda found: repr(found[0])[1:-1], message)


class InputError(ActsimError, ValueError):
    """A job, file or option cannot be used as given. The command exits with 2."""


class RunError(ActsimError):
    """The work could not be finished, or a store is unfinished or damaged.

    The command exits with 1.
    """


def with_flags(error: BaseException) -> str:
    """A message as the command shows it, or as another message should take it in."""
    return error._with_flags if isinstance(error, ActsimError) else str(error)


def suggest(word: object, choices: Iterable[object]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    names = [str(choice) for choice in choices]
    folded = {name.casefold(): name for name in names}
    if near := get_close_matches(str(word).casefold(), folded, n=1, cutoff=0.7):
        return f"did you mean '{folded[near[0]]}'?"
    return "choose from " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
