"""Buffers that a thread keeps between chunks: a fresh one costs a page fault for every 512 values."""

import threading

import numpy as np
from numpy.typing import DTypeLike

from actsim.core.arrays import Array

PAGE = 4096
_held = threading.local()


def scratch(name: str, size: int, dtype: DTypeLike = np.float64) -> Array:
    """An array of leftovers, valid until this thread next asks for `name`."""
    buffers: dict[str, Array] = _held.__dict__
    length = size * np.dtype(dtype).itemsize
    if name not in buffers or len(buffers[name]) < length:
        memory = np.empty(length + length // 16 + PAGE, np.uint8)
        buffers[name] = memory[
            -memory.ctypes.data % PAGE :
        ]  # Aligned, as direct disk access needs.
    return buffers[name][:length].view(dtype)
