"""Named arrays in one sealed file. Nothing in it is executed, and damage to it always shows.

The file is a seal and a body. The seal is the 8 bytes of the body's XXH3 hash. The body, in zstd,
is a line of JSON with a header and an index, and then the arrays' bytes one after another.
"""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xxhash
from numcodecs import Zstd

from actsim.core.arrays import Array

ZSTD = Zstd(level=1)
SEAL_BYTES = 8
WORTH_NARROWING = 1000  # An array of counts with more values is saved in the smallest type.


class Bundle(NamedTuple):
    arrays: dict[str, Array]
    header: Any  # whatever JSON can hold


def checksum(data: Array) -> int:
    """The XXH3 hash of a chunk's bytes."""
    return xxhash.xxh3_64_intdigest(data.data)


def digest(data: bytes | str) -> str:
    """The XXH3 hash as text, which can name a file."""
    if isinstance(data, str):
        data = data.encode()
    return xxhash.xxh3_64_hexdigest(data)


def _narrowed(array: Array) -> Array:
    if array.dtype == np.int64 and array.size > WORTH_NARROWING and array.min() >= 0:
        return array.astype(np.min_scalar_type(array.max()))
    return array


def pack(arrays: Mapping[str, Array], header: object = None) -> bytes:
    """Arrays and a header as one sealed file. The same input gives the same bytes."""
    index = []
    contents = []
    for name, array in arrays.items():
        saved = _narrowed(array)
        index.append((name, array.dtype.str, saved.dtype.str, saved.shape))
        contents.append(saved.tobytes())
    line = json.dumps({"header": header, "arrays": index}).encode()
    body = ZSTD.encode(b"".join([line, b"\n", *contents]))
    return xxhash.xxh3_64_digest(body) + bytes(body)


def is_sound(data: bytes | None) -> bool:
    """Whether a file is there, and its seal fits its body."""
    if data is None:
        return False
    return data[:SEAL_BYTES] == xxhash.xxh3_64_digest(memoryview(data)[SEAL_BYTES:])


def unpack(data: bytes | None) -> Bundle | None:
    """The arrays and header of a sealed file; None if it is missing or damaged."""
    if data is None or not is_sound(data):
        return None
    body = bytes(ZSTD.decode(memoryview(data)[SEAL_BYTES:]))
    offset = body.index(b"\n") + 1
    line = json.loads(body[:offset])
    arrays = {}
    for name, dtype, saved_dtype, shape in line["arrays"]:
        saved = np.frombuffer(body, saved_dtype, count=math.prod(shape), offset=offset)
        arrays[name] = saved.astype(dtype).reshape(shape)
        offset += saved.nbytes
    return Bundle(arrays, line["header"])
