"""A bonus-malus scale as the engine sees it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array, Floats
from actsim.core.results import Results
from actsim.kinds.bonus_malus.spec import BonusMalusJob, DiscreteLevels, GammaLevels
from actsim.kinds.bonus_malus.tables import influences, simulated
from actsim.model.base import AMOUNT, Batch, Influences, Model, Reduction, Variable
from actsim.stats.summary import Sums
from actsim.streams.generators import Classic
from actsim.streams.layout import BLOCK

CLAIMS, RISK_LEVEL, FIRST_CLASS = 0, 2, 3  # roles in the default stream; claims take two


@dataclass(frozen=True)
class Census:
    """Who is where in each year, and the risk levels in each class in the last."""

    years: int
    classes: int
    needs: tuple[str, ...]

    def empty(self) -> dict[Any, Any]:
        return {
            "counts": Sums(np.zeros((self.years + 1, self.classes), np.int64)),
            "levels": Sums(np.zeros(self.classes)),
        }

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        from actsim.kinds.bonus_malus.kernel import count_classes

        count_classes(batch["state"], summary["counts"].values)
        if "risk_level" in batch:
            summary["levels"].values += np.bincount(
                batch["state"][-1], batch["risk_level"] - 1, self.classes
            )


class BonusMalusModel(Model):
    job: BonusMalusJob
    smallest_chunk = BLOCK

    def __init__(self, job: BonusMalusJob, laws: dict[str, Array]) -> None:
        self.job, self.laws, self.source = job, laws, job.stream.source
        self.variables = {"state": Variable(np.dtype("uint8"), "year", range(job.years + 1))}
        if job.heterogeneity:
            self.variables["risk_level"] = AMOUNT
        self.draws_per_path = job.draws
        # The kernel always compares three edges. Further counts then move as the last one does.
        more = max(3 - laws["edges"].shape[1], 0)
        self.edges = np.pad(laws["edges"], [(0, 0), (0, more)], constant_values=2.0)
        moves = np.pad(job.scale.moves.T, [(0, more), (0, 256 - job.scale.classes)], mode="edge")
        self.moves = moves.astype(np.uint8).ravel()

    def simulate(self, start: int, out: Batch, state: int) -> None:
        from actsim.kinds.bonus_malus import kernel
        from actsim.laws.severity.kernel import claims_at
        from actsim.streams import classic_kernel, pcg_kernel

        job, source, classes = self.job, self.source, out["state"]
        (block, offset), paths = divmod(start, BLOCK), classes.shape[1]
        states, origin = np.zeros(0, np.uint64), np.zeros(2, np.uint64)
        if isinstance(source, Classic):
            states = np.full(paths, source.after(start * job.draws), np.uint64)
            classic_kernel.spaced(source.table, job.draws, states)
        else:
            origin = source.cursor(block, CLAIMS)

        def uniforms(role: int, into: Floats) -> Floats:
            if isinstance(source, Classic):
                classic_kernel.abreast(source.table, states, into)
            else:
                pcg_kernel.one_for_each_path(source.table, source.cursor(block, role), offset, into)
            return into

        law_of, levels, parent = np.zeros(0, np.intp), np.zeros(0), (0.0, 0.0)
        if isinstance(job.heterogeneity, GammaLevels):
            levels, parent = uniforms(RISK_LEVEL, out["risk_level"]), job.scalable.parent
            claims_at(self.laws["levels"], levels)
        elif isinstance(job.heterogeneity, DiscreteLevels):
            law_of = np.searchsorted(
                self.laws["levels"], uniforms(RISK_LEVEL, out["risk_level"]), "right"
            )
            np.take(job.heterogeneity.values, law_of, out=out["risk_level"])
        if job.scale.entry is None:
            classes[0] = np.searchsorted(
                self.laws["start"], uniforms(FIRST_CLASS, scratch("start", paths)), "right"
            )
        else:
            classes[0] = job.scale.entry
        kernel.simulate(
            self.moves,
            self.edges,
            law_of,
            *parent,
            levels,
            source.table,
            origin,
            states,
            offset,
            classes,
        )

    def first_pass(self) -> Reduction[Any]:
        return Census(self.job.years, self.job.scale.classes, tuple(self.variables))

    def results(self, summaries: list[Any]) -> Results:
        return simulated(self.job, summaries[0]["counts"].values, summaries[0]["levels"].values)

    def influences(self, results: Results) -> Influences:
        shares, relativities = results.tables["stationary"]["share"], results.tables["relativities"]
        known = relativities["relativity"].where(relativities["se"] > 0)
        return partial(
            influences, np.array(self.job.scale.premiums), shares.to_numpy(), known.to_numpy()
        )
