"""Sums of consecutive values, equal bit for bit to NumPy's `reshape(-1, size).sum(axis=1)`."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats, Integers, groups_before

LONGEST_RUN = 128  # values that NumPy adds without halving them


class Grouping(NamedTuple):
    """The groups of one size among some values."""

    size: int
    first_value: int  # where the first group starts among the values
    groups: int
    first_sum: int  # where its sum goes in the output
    first_run: int  # its runs, as a slice of those of all the sizes
    end_of_runs: int


@cache
def _runs(size: int) -> Integers:
    """NumPy's pairwise sum: halve a row, at a multiple of 8, until its parts are short runs.

    A row for each run: its length, and how many earlier partial sums then join its own.
    """
    if size <= LONGEST_RUN:
        return np.array([[size, 0]])
    half = size // 16 * 8
    runs = np.concatenate([_runs(half), _runs(size - half)])
    joins = runs[:, 1]
    joins[-1] += 1
    return runs


def sums_of(
    sizes: Iterable[int], values: Floats, start: int, stop: int, buffer: str = "sums"
) -> dict[int, Floats]:
    """For each size, the sums of the complete groups that start from `start` up to `stop`.

    Groups start at the multiples of their size, in the whole series. `values` is that series from
    `start` on, and may pass `stop`. The sums lie in the `buffer` of that name.
    """
    from actsim.stats.groups.sum_kernel import group_sums

    found = dict.fromkeys(sizes, values[: stop - start])  # A group of one is its own sum.
    groupings = []
    sums_so_far = runs_so_far = 0
    for size in found:
        if size == 1:
            continue
        first_group = groups_before(start, size)
        complete = (start + len(values)) // size
        end_of_groups = min(groups_before(stop, size), complete)
        grouping = Grouping(
            size=size,
            first_value=first_group * size - start,
            groups=max(end_of_groups - first_group, 0),
            first_sum=sums_so_far,
            first_run=runs_so_far,
            end_of_runs=runs_so_far + len(_runs(size)),
        )
        groupings.append(grouping)
        sums_so_far += grouping.groups
        runs_so_far = grouping.end_of_runs
    if not groupings:
        return found

    out = scratch(buffer, sums_so_far)
    runs = np.concatenate([_runs(grouping.size) for grouping in groupings])
    group_sums(values, np.array(groupings), runs, out)
    for grouping in groupings:
        found[grouping.size] = out[grouping.first_sum : grouping.first_sum + grouping.groups]
    return found
