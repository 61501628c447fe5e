"""The error of a mean over paths that come in clusters, such as those of one year of a table."""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Floats, Integers
from actsim.stats.moments import Moments

GROUPS = 1024


def _groups_of(clusters: Integers) -> Integers:
    """Each cluster's group, chosen as if at random by the finaliser of SplitMix64."""
    word = clusters.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        word = (word ^ (word >> np.uint64(shift))) * np.uint64(factor)
    return (word >> np.uint64(40)).astype(np.uint16) % GROUPS


class Grouped:
    """The groups of some paths, and how many of the paths each has."""

    def __init__(self, clusters: Integers) -> None:
        self.groups = _groups_of(clusters)  # (ways of clustering, paths)
        self.sizes = np.array([np.bincount(own, minlength=GROUPS) for own in self.groups], float)


@dataclass
class GroupSums:
    """The sum and the number of the values in each group: (ways of clustering, GROUPS)."""

    sums: Floats
    counts: Floats

    def add(self, paths: Grouped, values: Floats) -> None:
        from actsim.stats.kernel import add_by_group

        sums = np.zeros_like(self.sums)
        for own_groups, own_sums in zip(paths.groups, sums, strict=True):
            add_by_group(own_groups, values, own_sums)
        self.merge(GroupSums(sums, paths.sizes))

    def merge(self, later: "GroupSums") -> None:
        self.sums = self.sums + later.sums
        self.counts = self.counts + later.counts


@dataclass
class Clustered:
    """Values of paths that come in clusters."""

    moments: Moments
    groups: GroupSums

    @classmethod
    def empty(cls, ways: int) -> "Clustered":
        return cls(Moments(), GroupSums(np.zeros((ways, GROUPS)), np.zeros((ways, GROUPS))))

    def add(self, paths: Grouped, values: Floats) -> None:
        values = np.ascontiguousarray(values, np.float64)
        self.moments.add(values)
        self.groups.add(paths, values)

    @property
    def variance_of_mean(self) -> float:
        """The variance for independent paths, and what each way of clustering adds to it.

        The groups are independent. With sums s and shares w of the n paths, they give the variance
        sum (s - w S)^2 / (1 - sum w^2) / n^2 (Cameron and Miller, 2015).
        """
        moments = self.moments
        sums = self.groups.sums
        independent = moments.mean_se**2
        shares = self.groups.counts / moments.n
        residuals = sums - shares * sums.sum(axis=1, keepdims=True)
        spread = np.maximum(1 - np.sum(shares**2, axis=1), 1 / GROUPS)
        clustered = np.sum(residuals**2, axis=1) / spread / moments.n**2
        return independent + float(np.maximum(clustered - independent, 0).sum())
