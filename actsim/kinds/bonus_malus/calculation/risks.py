"""A job's policyholders as a finite list of risks, each with one law of its claims."""

from dataclasses import dataclass

import numpy as np

from actsim.analytic.quadrature import gamma_nodes
from actsim.core.arrays import Floats
from actsim.kinds.bonus_malus.spec import BonusMalusJob, DiscreteLevels, GammaLevels
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer
from actsim.laws.law import shares


@dataclass(frozen=True)
class Risks:
    """A finite list of laws of claims. One may stand for other levels in other segments."""

    laws: list[Frequency]
    weights: Floats  # (segments, risks): the share of each risk in its segment
    levels: Floats  # (segments, risks): its risk level there

    @classmethod
    def of(cls, job: BonusMalusJob, fineness: int = 0) -> "Risks":
        """A job's risks. `fineness` is that of the quadrature over a gamma level."""
        heterogeneity = job.heterogeneity
        if isinstance(heterogeneity, GammaLevels):
            return cls._over_gamma(job.scalable, heterogeneity.shape, fineness)
        laws = job.frequencies
        levels = weights = np.ones(1)
        if isinstance(heterogeneity, DiscreteLevels):
            weights = np.array(shares(heterogeneity.weights))
            levels = np.array(heterogeneity.values)[weights > 0]
            weights = weights[weights > 0]
            laws = [law.scaled(level) for law in laws for level in levels]
        each_alone = np.eye(len(job.frequencies))
        return cls(laws, np.kron(each_alone, weights), np.kron(each_alone, levels))

    @classmethod
    def _over_gamma(cls, frequencies: list[Panjer], shape: float, fineness: int) -> "Risks":
        """Risks at quadrature nodes, shared by segments whose laws differ only in their means."""
        means, dispersions = np.array([law.parent for law in frequencies]).T
        families = np.where(means > 0, dispersions, -1)  # -1 for those with no claims
        laws: list[Frequency] = []
        weights = []
        levels = []
        for family in np.unique(families):
            members = np.flatnonzero(families == family)
            first = frequencies[members[0]]
            ratios = means[members] / first.parent.mean if family >= 0 else np.ones(len(members))
            nodes, node_weights = gamma_nodes(shape, fineness, ratios)
            laws += [first.scaled(node) for node in nodes]
            weights.append(np.zeros((len(means), len(nodes))))
            weights[-1][members] = node_weights
            levels.append(np.zeros((len(means), len(nodes))))
            levels[-1][members] = nodes / ratios[:, None]
        return cls(laws, np.hstack(weights), np.hstack(levels))
