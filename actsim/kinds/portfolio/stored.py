"""A long table of a class, as a job holds it.

The rows are too many for the job's own text, which every reader of a store parses. So the job has
their digest, and the rows themselves are among the store's law tables.
"""

from typing import Any

import numpy as np
import xxhash
from pydantic import Field

from actsim.core.arrays import Array
from actsim.core.spec import Amount, Spec
from actsim.errors import InputError


class StoredTable(Spec):
    occurrences_a_year: Amount
    mean: Amount  # the class's loss in a year
    digest: str
    arrays: dict[str, Any] = Field(default_factory=dict, exclude=True, repr=False)

    def array(self, name: str) -> Array:
        if not self.arrays:
            raise InputError(
                "the job has only the digest of a class's table; "
                "name its store in place of the job, or give the table's file"
            )
        return self.arrays[name]


def described(arrays: dict[str, Array], occurrences: float, mean: float) -> dict[str, object]:
    """The keys of a `StoredTable`. The sums are rounded, to be the same on every CPU."""
    digest = xxhash.xxh3_128()
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return {
        "occurrences_a_year": float(f"{occurrences:.13g}"),
        "mean": float(f"{mean:.13g}"),
        "digest": digest.hexdigest(),
        "arrays": arrays,
    }
