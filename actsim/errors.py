"""The errors that actsim raises on purpose. Each message names a cause and a cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class ActsimError(Exception):
    """Base of every deliberate error."""


class InputError(ActsimError, ValueError):
    """A job, file or option cannot be used as given. The command exits with 2."""


class RunError(ActsimError):
    """The work could not be finished, or a store is unfinished or damaged. The command exits with 1."""


def suggest(word: object, choices: Iterable[object]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    names = [str(choice) for choice in choices]
    folded = {name.casefold(): name for name in names}
    if near := get_close_matches(str(word).casefold(), folded, n=1, cutoff=0.7):
        return f"did you mean '{folded[near[0]]}'?"
    return "choose from " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
