"""Silencing a library's warnings, from any thread."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_one_at_a_time = threading.RLock()


@contextmanager
def without_warnings() -> Iterator[None]:
    """Silence Python's warnings, for one thread at a time.

    All threads share one list of filters. Two that changed it at once would restore each other's,
    and might leave it silent for good.
    """
    with _one_at_a_time, warnings.catch_warnings(action="ignore"):
        yield
