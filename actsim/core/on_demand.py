"""Parts that a lower layer needs and may not import. The package says here how each is loaded."""

from collections.abc import Callable
from typing import Any

LOADERS: dict[str, Callable[[], Any]] = {}
KINDS: dict[str, Callable[[], Any]] = {}  # of job, by name
