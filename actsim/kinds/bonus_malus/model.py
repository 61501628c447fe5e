"""A bonus-malus scale as the engine sees it."""

from functools import partial
from typing import Any

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array, Floats, Words
from actsim.core.results import Results
from actsim.kinds.bonus_malus.layout import flat_moves, padded_edges
from actsim.kinds.bonus_malus.measures import influences
from actsim.kinds.bonus_malus.passes import CensusPass
from actsim.kinds.bonus_malus.spec import BonusMalusJob, DiscreteLevels, GammaLevels
from actsim.kinds.bonus_malus.tables import simulated
from actsim.model.base import AMOUNT, Batch, Influences, Model, Variable
from actsim.streams.generators import Classic
from actsim.streams.layout import BLOCK
from actsim.streams.roles import BONUS_MALUS as ROLES


class BonusMalusModel(Model):
    """Stores each policyholder's class in each year, as `state`, and any `risk_level`."""

    job: BonusMalusJob
    smallest_chunk = BLOCK

    def __init__(self, job: BonusMalusJob, laws: dict[str, Array]) -> None:
        self.job = job
        self.laws = laws
        self.source = job.stream.source
        self.variables = {"state": Variable(np.dtype("uint8"), "year", range(job.years + 1))}
        if job.heterogeneity:
            self.variables["risk_level"] = AMOUNT
        self.draws_per_path = job.draws
        self.edges = padded_edges(laws["edges"])
        self.moves = flat_moves(job.scale.moves)

    def simulate(self, start: int, out: Batch, state: int) -> None:
        """Each policyholder draws a risk level, then a first class, then each year's claims."""
        from actsim.kinds.bonus_malus import kernel
        from actsim.laws.severity.kernel import claims_at

        job = self.job
        classes = out["state"]
        paths = classes.shape[1]
        states = self._classic_states(start, paths)

        laws = kernel.ClaimLaws(
            self.edges, law_of=np.zeros(0, np.intp), levels=np.zeros(0), mean=0.0, dispersion=0.0
        )
        if isinstance(job.heterogeneity, GammaLevels):
            levels = self._uniforms(ROLES.risk_level.first, start, states, out["risk_level"])
            claims_at(self.laws["levels"], levels)  # inverts the gamma law in place
            mean, dispersion = job.scalable.parent
            laws = laws._replace(levels=levels, mean=mean, dispersion=dispersion)
        elif isinstance(job.heterogeneity, DiscreteLevels):
            uniforms = self._uniforms(ROLES.risk_level.first, start, states, out["risk_level"])
            law_of = np.searchsorted(self.laws["levels"], uniforms, "right")
            np.take(job.heterogeneity.values, law_of, out=out["risk_level"])
            laws = laws._replace(law_of=law_of)

        if job.scale.entry is None:
            uniforms = self._uniforms(
                ROLES.first_class.first, start, states, scratch("start", paths)
            )
            classes[0] = np.searchsorted(self.laws["start"], uniforms, "right")
        else:
            classes[0] = job.scale.entry

        block, offset = divmod(start, BLOCK)
        if isinstance(self.source, Classic):
            origin = np.zeros(2, np.uint64)  # not read
        else:
            origin = self.source.cursor(block, ROLES.counts.first)
        draws = kernel.Draws(self.source.table, states=states, origin=origin, offset=offset)
        kernel.simulate(self.moves, laws, draws, classes)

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
        return CensusPass(self.job.years, self.job.scale.classes, needs=tuple(self.variables))

    def results(self, summaries: list[Any]) -> Results:
        (census,) = summaries
        return simulated(self.job, census)

    def influences(self, results: Results) -> Influences:
        premiums = np.array(self.job.scale.premiums)
        shares = results.tables["stationary"]["share"].to_numpy()
        table = results.tables["relativities"]
        relativities = table["relativity"].where(table["se"] > 0).to_numpy()
        return partial(influences, premiums, shares, relativities)
