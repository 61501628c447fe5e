"""The order in which the claims of different classes occur within a year.

It must equal this loop, in which the role starts afresh with each block:

    left = the year's number of occurrences of each source
    for time in range(sum(left)):
        source = that of occurrence number int(next(order_role) * sum(left)) of those left
        left[source] -= 1

A source is a class, or the classes of one catalogue together.
"""

import numpy as np

from actsim.compiled.jit import kernel
from actsim.core.arrays import Integers
from actsim.losses.layout import Stream
from actsim.streams.layout import BLOCK, NEXT_BLOCK
from actsim.streams.pcg_kernel import draw, move, skip


@kernel
def times_of(
    counts: Integers, stream: Stream, years: Integers, sources: Integers, numbers: Integers
) -> Integers:
    """The time of each claim, for claims that are sorted by year, source and number.

    `counts` is (sources, years) from the start of a block, where `stream` has the order's role.
    """
    times = np.empty(len(years), np.int64)
    left = np.empty(len(counts), np.int64)
    waiting = np.empty(len(counts), np.int64)  # for each source, its next claim with no time yet
    role_start = stream.block_start.copy()
    cursor = role_start.copy()
    passed = 0  # draws that were not needed
    end = 0
    for column in range(counts.shape[1]):
        if column % BLOCK == 0:
            cursor[:] = role_start
            move(stream.generator, NEXT_BLOCK, role_start)
            passed = 0
        remaining = 0
        for source in range(len(left)):
            left[source] = counts[source, column]
            remaining += left[source]
            waiting[source] = -1
        first = end
        while end < len(years) and years[end] == column - stream.offset:
            if waiting[sources[end]] < 0:
                waiting[sources[end]] = end
            times[end] = numbers[end]
            end += 1
        if first == end or sources[first] == sources[end - 1]:  # One source keeps its own order.
            passed += remaining
            continue

        skip(stream.generator, cursor, passed)
        passed = 0
        for time in range(remaining):
            number = int(draw(stream.generator, cursor) * (remaining - time))
            source = 0
            while number >= left[source]:
                number -= left[source]
                source += 1
            own_number = counts[source, column] - left[source]
            left[source] -= 1
            i = waiting[source]
            while 0 <= i < end and sources[i] == source and numbers[i] == own_number:
                times[i] = time
                i += 1
            waiting[source] = i
    return times
