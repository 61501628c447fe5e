"""Whole numbers that sort as floats do.

The key of a float is the 64 bits of its absolute value, read as an integer, with the float's sign.
So x < y exactly when key(x) < key(y), and both 0.0 and -0.0 have key 0. The floats whose keys share
their leading bits form an interval.
"""

import math

import numpy as np

from actsim.core.arrays import Floats, Integers

# A bucket is a key less its last 39 bits. That leaves 8,192 buckets from a power of 2 to the next.
BUCKET_SHIFT = 39
KEY_OF_INFINITY = int(np.float64(math.inf).view(np.int64))
_ALL_BUT_THE_SIGN = 2**63 - 1


def keys_of(values: Floats) -> Integers:
    bits = values.view(np.int64)
    negative = bits < 0
    if not negative.any():
        return bits
    return np.where(negative, -(bits & _ALL_BUT_THE_SIGN), bits)


def values_of(keys: Integers) -> Floats:
    return np.copysign(np.abs(keys).view(np.float64), keys)
