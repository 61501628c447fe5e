"""The stored results of a `bonus-malus` job, from earlier releases."""

import numpy as np

from actsim.core.results import Results, Tables
from actsim.kinds.bonus_malus.simulation.layout import LIMB
from actsim.kinds.bonus_malus.simulation.passes import Census
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.kinds.bonus_malus.tables import simulated
from actsim.model.upgrade import completed
from actsim.stats.summary import Sums


def upgrade(results: Results, store: str) -> None:
    """Remake the first release's results from its tables. The second's are as today's."""
    if "fairness" in results.tables:
        return
    job = BonusMalusJob.parse(results.inputs)
    todays = simulated(job, _census(job, results.tables))
    results.tables = {
        name: completed(results.tables.get(name), table) for name, table in todays.tables.items()
    }
    results.headline = todays.headline
    results.warnings = [*todays.warnings, *job.diagnostics()]
    results.notes = todays.notes


def _census(job: BonusMalusJob, tables: Tables) -> Census:
    """The census behind old tables: counts are share x paths, and levels count x relativity."""
    shares = tables["occupancy"]["share"].to_numpy().reshape(job.years + 1, -1)
    counts = np.rint(shares * job.paths).astype(np.int64)
    levels = counts[-1:] * tables["relativities"]["relativity"].fillna(0).to_numpy()
    return Census(
        counts=Sums(counts),
        by_segment=None,
        coarse_levels=Sums(levels * LIMB),
        fine_levels=Sums(np.zeros(levels.shape)),
    )
