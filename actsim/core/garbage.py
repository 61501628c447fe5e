"""The garbage collector, in processes that are actsim's own."""

import gc

NEW_OBJECTS = 200_000  # between two collections; Python's default is 700


def collect_seldom() -> None:
    """The libraries make a million objects that live for ever, and collecting looks at them all."""
    gc.set_threshold(NEW_OBJECTS)
