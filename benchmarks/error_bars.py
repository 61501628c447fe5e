"""How often the 95% intervals cover the exact value: `python -m benchmarks.error_bars [SEEDS]`.

Each seed's paths go through the product's own reducers and table rows, with no cluster between.
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import Aggregate
from actsim.models.contracts.reductions import searches_after
from actsim.models.loading import load_job
from actsim.models.loss_tables import Series

LIGHT = {"law": "exponential", "mean": 1}
CASES = [
    ("exponential", LIGHT, 100_000),
    ("lognormal, sigma 1", {"law": "lognormal", "mu": 0, "sigma": 1}, 100_000),
    ("lognormal, sigma 2", {"law": "lognormal", "mu": 0, "sigma": 2}, 100_000),
    ("Lomax, shape 3.5", {"law": "lomax", "shape": 3.5, "scale": 1}, 100_000),
    ("Lomax, shape 2.2", {"law": "lomax", "shape": 2.2, "scale": 1}, 100_000),
]


def coverage(severity, paths, seeds):
    """For the sum of 4 contracts: the share of seeds that cover each figure, and that carry a warning."""
    job = {
        "kind": "contracts",
        "paths": paths,
        "frequency": {"law": "table", "weights": [774, 375, 120, 40, 15, 5, 2, 1, 1, 1]},
        "severity": severity,
        "tables": {"sizes": [4], "levels": [0.99], "rho": [0.3], "checkpoints": [], "histogram_step": 1},
    }
    first, rows = load_job(job), []
    laws, law, tail_index = first.law_tables(), Aggregate(first.compound(4)), first.severity.distribution.tail_index
    law.stop_loss = cache(law.stop_loss)
    for seed in range(seeds):
        model = load_job(job, {"stream.seed": seed}).model(laws)
        batch, summaries = {name: np.empty(paths, v.dtype) for name, v in model.variables.items()}, []
        model.simulate(0, batch, 0)
        while reduction := model.next_pass(summaries) if summaries else model.first_pass():
            summaries.append(reduction.empty())
            reduction.add(summaries[-1], batch, 0, paths)
        series = Series({}, summaries[0]["4 moments"], searches_after(model.job, summaries)[4], law, tail_index)
        whole, (tail,), (layer,) = series.moments_row(), series.quantile_rows([0.99]), series.stop_loss_rows([0.3])
        rows += [
            ("mean", abs(whole["mean"] - whole["exact_mean"]) <= 1.96 * whole["mean_se"], "rough" in whole["note"]),
            ("quantile", tail["lower"] <= tail["exact"] <= tail["upper"], False),
            ("tvar", abs(tail["tvar"] - tail["tvar_exact"]) <= 1.96 * tail["tvar_se"], "rough" in tail["note"]),
            (
                "stop loss",
                abs(layer["premium"] - layer["exact"]) <= 1.96 * layer["premium_se"],
                "rough" in layer["note"],
            ),
        ]
    return pd.DataFrame(rows, columns=["figure", "covered", "warned"]).groupby("figure", sort=False).mean()


if __name__ == "__main__":
    for name, severity, paths in CASES:
        found = coverage(severity, paths, int([*sys.argv[1:], 2000][0]))
        print(
            name, *(f"{row.Index} {row.covered:.1%} (warned {row.warned:.0%})" for row in found.itertuples()), sep=" | "
        )
