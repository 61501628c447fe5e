"""A bonus-malus scale as the engine sees it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array, Floats, Integers, Words
from actsim.core.results import Results
from actsim.kinds.bonus_malus.influences import influences
from actsim.kinds.bonus_malus.simulation.layout import (
    USUAL_COUNTS,
    moves_by_claims,
    padded_edges,
    usual_steps,
)
from actsim.kinds.bonus_malus.simulation.passes import CensusPass
from actsim.kinds.bonus_malus.spec import BonusMalusJob, DiscreteLevels, GammaLevels
from actsim.kinds.bonus_malus.tables import simulated
from actsim.model.base import AMOUNT, Batch, Influences, Model, Scan, Variable, count_type
from actsim.streams.generators import Classic
from actsim.streams.layout import BLOCK
from actsim.streams.roles import BONUS_MALUS as ROLES

if TYPE_CHECKING:
    from actsim.kinds.bonus_malus.simulation.kernel import ClaimLaws, Ladder


class BonusMalusModel(Model):
    """A scale's model. It stores `state`, each year's class; any `risk_level` and `segment`."""

    job: BonusMalusJob
    smallest_chunk = BLOCK

    def __init__(self, job: BonusMalusJob, laws: dict[str, Array]) -> None:
        self.job = job
        self.laws = laws
        self.source = job.stream.source
        class_type = count_type(job.scale.classes - 1)
        self.variables = {"state": Variable(class_type, "year", range(job.years + 1))}
        if job.heterogeneity:
            self.variables["risk_level"] = AMOUNT
        if job.segment:
            self.variables["segment"] = Variable(count_type(len(job.segment) - 1))
        self.draws_per_path = job.draws

    @cached_property
    def _ladder(self) -> "Ladder":
        from actsim.kinds.bonus_malus.simulation.kernel import Ladder

        states = self.job.scale.states
        newcomers = states.first_states.astype(np.uint16)
        entry_classes = np.zeros(0, int)
        lapse_edges = np.zeros(0)
        if self.job.lapse:
            entry_classes = np.flatnonzero(self.job.scale.entrants)
            lapse_edges = self.job.lapse * self.laws["entrants"][entry_classes]
        moves = moves_by_claims(states)
        class_of = states.class_of.astype(np.uint16)
        if np.array_equal(class_of, np.arange(len(class_of))):
            class_of = class_of[:0]
        return Ladder(
            moves=moves,
            usual_moves=moves[:USUAL_COUNTS].ravel(),
            usual_steps=usual_steps(moves),
            class_of=class_of,
            newcomers=newcomers,
            entrants=newcomers[entry_classes],
            lapse_edges=lapse_edges,
        )

    def simulate(self, start: int, out: Batch, state: int) -> None:
        """Fill `out`: each path draws a risk level, a first class, a segment, then its years."""
        from actsim.kinds.bonus_malus.simulation import kernel

        job = self.job
        classes = out["state"]
        paths = classes.shape[1]
        states = self._classic_states(start, paths)

        def drawn(law: str, role: int) -> Integers:
            uniforms = self._uniforms(role, start, states, scratch("uniforms", paths))
            return np.searchsorted(self.laws[law], uniforms, "right")

        if job.heterogeneity:
            self._uniforms(ROLES.risk_level.first, start, states, out["risk_level"])
        if job.scale.start is None:
            classes[0] = job.scale.entry_class
        else:
            classes[0] = drawn("start", ROLES.first_class.first)
        if job.segment:
            out["segment"][:] = drawn("segments", ROLES.segment.first)

        block, offset = divmod(start, BLOCK)
        origins = np.zeros((2, 2), np.uint64)  # A classic generator does not read them.
        if not isinstance(self.source, Classic):
            origins[kernel.CLAIMS] = self.source.cursor(block, ROLES.counts.first)
            if job.lapse:
                origins[kernel.LAPSES] = self.source.cursor(block, ROLES.lapses.first)
        draws = kernel.Draws(self.source.table, states=states, origins=origins, offset=offset)
        kernel.simulate(self._ladder, self._claim_laws(out), draws, classes)

    def _claim_laws(self, out: Batch) -> "ClaimLaws":
        """Each policyholder's law of claims. The uniforms in out["risk_level"] become levels."""
        from actsim.kinds.bonus_malus.simulation.kernel import ClaimLaws
        from actsim.laws.severity.kernel import claims_at

        job = self.job
        laws = ClaimLaws(
            padded_edges(self.laws["edges"]),
            law_of=np.zeros(0, np.intp),
            means=np.zeros(0),
            dispersions=np.zeros(0),
        )
        segments = out["segment"].astype(np.intp) if job.segment else np.intp(0)
        if isinstance(job.heterogeneity, GammaLevels):
            levels = out["risk_level"]
            claims_at(self.laws["levels"], levels)  # inverts the gamma law in place
            means, dispersions = np.array([law.parent for law in job.scalable]).T
            own_means = np.multiply(means[segments], levels, out=scratch("means", len(levels)))
            laws = laws._replace(means=own_means)
            if dispersions.any():
                laws = laws._replace(dispersions=np.full(len(levels), dispersions[segments]))
        elif isinstance(job.heterogeneity, DiscreteLevels):
            values = job.heterogeneity.values
            level_of = np.searchsorted(self.laws["levels"], out["risk_level"], "right")
            np.take(values, level_of, out=out["risk_level"])
            laws = laws._replace(law_of=segments * len(values) + level_of)
        elif job.segment:
            laws = laws._replace(law_of=np.asarray(segments))
        return laws

    def _classic_states(self, start: int, paths: int) -> Words:
        """A classic generator's state before each path's draws. The default one needs none."""
        from actsim.streams.classic_kernel import spaced

        if not isinstance(self.source, Classic):
            return np.zeros(0, np.uint64)
        states = np.full(paths, self.source.after(start * self.job.draws), np.uint64)
        spaced(self.source.table, self.job.draws, states)
        return states

    def _uniforms(self, role: int, start: int, states: Words, out: Floats) -> Floats:
        """`out`, filled with one uniform for each path from `start` on. The `states` move on."""
        from actsim.streams import classic_kernel, pcg_kernel

        source = self.source
        if isinstance(source, Classic):
            classic_kernel.abreast(source.table, states, out)
        else:
            block, offset = divmod(start, BLOCK)
            pcg_kernel.one_for_each_path(source.table, source.cursor(block, role), offset, out)
        return out

    def first_pass(self) -> CensusPass:
        job = self.job
        segments = len(job.frequencies)
        return CensusPass(job.years, segments, job.scale.classes, needs=tuple(self.variables))

    def results(self, summaries: list[Any]) -> Results:
        (census,) = summaries
        return simulated(self.job, census)

    def influences(self, results: Results, scan: Scan) -> Influences:
        return dict(influences(self.job, results.tables))
