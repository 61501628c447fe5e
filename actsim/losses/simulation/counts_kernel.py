"""Each year's number of claims, by inversion. Year j of a block takes draw j of its class's role.

`counts` always starts at the first year of a block.
"""

import numpy as np

from actsim.compiled.jit import kernel
from actsim.core.arrays import Integers
from actsim.laws.frequency.kernel import counts_of_words
from actsim.losses.layout import CountLaws, Stream
from actsim.streams.layout import BLOCK, LANES, NEXT_BLOCK
from actsim.streams.pcg_kernel import fill_words, move, place_at


@kernel
def draw_counts(laws: CountLaws, classes: Integers, stream: Stream, counts: Integers) -> None:
    """Fill counts[c] for each of these classes, from its table."""
    words = np.empty(BLOCK, np.uint64)
    start = stream.block_start.copy()
    cursor = start.copy()
    for first in range(0, counts.shape[1], BLOCK):
        for c in classes:
            out = counts[c, first : first + BLOCK]
            place_at(start, cursor)
            move(laws.roles, c, cursor)
            for done in range(0, len(out), LANES):
                fill_words(stream.generator, cursor, words[done : done + LANES])
            counts_of_words(laws.rows[laws.cuts[c] : laws.cuts[c + 1]], laws.guides[c], words, out)
        move(stream.generator, NEXT_BLOCK, start)
