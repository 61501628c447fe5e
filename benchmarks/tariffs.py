"""Credibility on synthetic portfolios: its error and stability. `python -m benchmarks.tariffs`"""

import numpy as np
import pandas as pd

import actsim
from benchmarks.synthetic import portfolio

COLUMNS = {"by": ["family", "category"], "period": "year", "weight": "insured", "loss": "loss"}


def scores(seed):
    table, claims, truth = portfolio(seed)
    study = {"window": 10, "shock": 1, "shock_at": {"category": "001"}, "claims": claims}
    flat = actsim.credibility(table, **study, **COLUMNS)
    nested = actsim.credibility(table, method="hierarchical", window=10, **COLUMNS)
    methods = {
        "raw": (flat.table("rates")["observed"], flat.table("stability")["raw"]),
        "capping": (flat.table("shock")["capping_before"], flat.table("stability")["capping"]),
        "allocation": (flat.table("rates")["rate"], flat.table("stability")["credibility"]),
        "hierarchical": (nested.table("rates")["rate"], nested.table("stability")["credibility"]),
    }
    for name, (rates, variation) in methods.items():
        squares = (rates - truth["true"]) ** 2
        yield (
            seed,
            name,
            squares.mean(),
            np.average(squares, weights=flat.table("rates")["weight"]),
            variation.median(),
        )


if __name__ == "__main__":
    table = pd.DataFrame(
        [row for seed in range(100) for row in scores(seed)],
        columns=["seed", "method", "error", "weighted", "variation"],
    )
    means = table.groupby("method", sort=False).mean()
    errors = table.pivot(index="seed", columns="method", values="error")
    relative = means[["error", "weighted"]] / means.loc["raw", ["error", "weighted"]]
    print(
        relative.assign(
            beats_raw=errors.lt(errors["raw"], axis=0).mean(), variation=means["variation"]
        ).round(3)
    )
