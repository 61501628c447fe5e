"""Named arrays in one sealed file. Nothing in it is executed, and damage to it always shows."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xxhash
from numcodecs import Zstd

from actsim.core.arrays import Array

ZSTD = Zstd(level=1)


def checksum(data: Any) -> int:
    return xxhash.xxh3_64_intdigest(data)


def digest(data: bytes | str) -> str:
    return xxhash.xxh3_64_hexdigest(data.encode() if isinstance(data, str) else data)


def _narrowed(array: Array) -> Array:
    if array.dtype == np.int64 and array.size > 1000 and array.min() >= 0:
        return array.astype(np.min_scalar_type(array.max()))
    return array


def pack(arrays: Mapping[str, Array], header: Any = None) -> bytes:
    """8 bytes of XXH3, then in zstd: a line of JSON, and the arrays' bytes one after another."""
    saved = {name: _narrowed(array) for name, array in arrays.items()}
    index = [
        (name, arrays[name].dtype.str, array.dtype.str, array.shape)
        for name, array in saved.items()
    ]
    line = json.dumps({"header": header, "arrays": index}).encode()
    body = ZSTD.encode(b"".join([line, b"\n", *(array.tobytes() for array in saved.values())]))
    return xxhash.xxh3_64_digest(body) + bytes(body)


def is_sound(data: bytes | None) -> bool:
    return data is not None and data[:8] == xxhash.xxh3_64_digest(memoryview(data)[8:])


def unpack(data: bytes | None) -> tuple[dict[str, Array], Any] | None:
    """The arrays and the header; None for a missing or damaged file."""
    if data is None or not is_sound(data):
        return None
    body = bytes(ZSTD.decode(memoryview(data)[8:]))
    at = body.index(b"\n") + 1
    contents, arrays = json.loads(body[:at]), {}
    for name, dtype, saved_type, shape in contents["arrays"]:
        saved = np.frombuffer(body, saved_type, int(np.prod(shape)), at)
        arrays[name] = saved.astype(dtype).reshape(shape)
        at += saved.nbytes
    return arrays, contents["header"]
