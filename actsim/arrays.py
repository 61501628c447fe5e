"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# These two tell the reader, not the checker: NumPy's own hints call a weighted `bincount` integer.
Floats = NDArray[Any]
Integers = NDArray[Any]
Words = NDArray[np.uint64]
