"""Buffers that a thread keeps between chunks: a fresh one costs a page fault every 512 values."""

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from actsim.core.arrays import Array

PAGE = 4096
_held = threading.local()
Buffer = Callable[[str, int, DTypeLike], Array]  # `scratch` or `fresh`


def fresh(name: str, size: int, dtype: DTypeLike) -> Array:
    """A new array, for a caller that must keep what would otherwise lie in `scratch`."""
    return np.empty(size, dtype)


def scratch(name: str, size: int, dtype: DTypeLike = np.float64) -> Array:
    """A reused array with any contents, valid until this thread next asks for `name`."""
    buffers: dict[str, Array] = _held.__dict__
    length = size * np.dtype(dtype).itemsize
    if name not in buffers or len(buffers[name]) < length:
        spare = length // 16  # so that a slightly longer chunk needs no new buffer
        memory = np.empty(length + spare + PAGE, np.uint8)
        to_next_page = -memory.ctypes.data % PAGE  # Direct disk access needs whole pages.
        buffers[name] = memory[to_next_page:]
    return buffers[name][:length].view(dtype)
