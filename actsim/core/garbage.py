"""The garbage collector, in processes that are actsim's own."""

import gc

NEW_OBJECTS = 200_000  # between two collections; Python's default is 700


def collect_seldom() -> None:
    """Collect garbage seldom: each collection looks at a million objects of libraries."""
    gc.set_threshold(NEW_OBJECTS)
