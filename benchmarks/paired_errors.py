"""How often paired 95% intervals cover, for each sort of change under each sort of joining.

`python -m benchmarks.paired_errors [SEEDS [JOINING...]]`.

Most of these differences have no exact value. Their truth is taken to be their mean over the
seeds, whose own error is then a small part of an interval.
"""

import sys

import numpy as np
import pandas as pd

from actsim.core.rounding import Z95
from actsim.model.loading import load_job
from actsim.model.registry import model_of
from actsim.streams.generators import StreamSpec
from actsim.studies.batch_means import USUAL_ROUNDS
from benchmarks.error_bars import Book, paths_of

CLAIMS = {
    "name": "a",
    "frequency": {"law": "poisson", "mean": 3},
    "severity": {"law": "gamma", "mean": 60, "sd": 80},
}
OTHER_CLAIMS = {
    "name": "b",
    "frequency": {"law": "poisson", "mean": 5},
    "severity": {"law": "lognormal", "mean": 40, "sd": 30},
}
AMOUNT = {"name": "b", "total": {"law": "gamma", "mean": 200, "sd": 80}}
TABLE_YEARS = 300_000
_table = {
    "year": np.arange(TABLE_YEARS),
    "loss": np.random.default_rng(1).gamma(4, 50, TABLE_YEARS),
}
YEARS = {"name": "b", "years": {"file": pd.DataFrame(_table), "count": TABLE_YEARS}}
_storms = {"rate": [2, 0.5, 0.05], "loss": [40, 150, 600], "sd": [20, 60, 200], "exposure": 2000}
EVENTS = [
    {"name": name, "events": {"file": pd.DataFrame(_storms), "catalogue": "storms"}}
    for name in "bc"
]
GAUSSIAN = {"copula": "gaussian", "kendall": 0.3}
STUDENT = {"copula": "t", "degrees": 4, "kendall": 0.3}
TAU = {"dependence.kendall": 0.4}
# The other classes, what joins them to the first, and a change in that.
JOININGS = {
    "gaussian": ([AMOUNT], {"dependence": GAUSSIAN}, TAU),
    "t": ([OTHER_CLAIMS], {"dependence": STUDENT}, TAU),
    "clayton": ([OTHER_CLAIMS], {"dependence": {"copula": "clayton", "kendall": 0.3}}, TAU),
    "on counts": ([OTHER_CLAIMS], {"dependence": STUDENT | {"on": "counts"}}, TAU),
    "shock": ([OTHER_CLAIMS], {"shock": {"shape": 9}}, {"shock.shape": 6}),
    "year table": ([YEARS], {"dependence": GAUSSIAN}, TAU),
    "shared events": (EVENTS, {"dependence": GAUSSIAN | {"classes": ["a", "b"]}}, TAU),
    "none": ([OTHER_CLAIMS], {}, {"dependence": GAUSSIAN}),
}
CHANGES = {
    "frequency": {"class.a.frequency.mean": 3.3},
    "severity": {"class.a.severity.mean": 66},
    "terms": {"treaty.layer.retention": 180},
}
LAYER = {"name": "layer", "type": "excess_of_loss", "classes": ["a"], "retention": 150}
FIGURES = {
    **{("moments", (view,), "mean"): (view, "mean") for view in ("gross", "net")},
    **{("quantiles", (view, 0.99), "value"): (view, "quantile") for view in ("gross", "net")},
    **{("quantiles", (view, 0.99), "tvar"): (view, "tvar") for view in ("gross", "net")},
}
SIZES = (20_000, 262_144)


def job_of(joining, change):
    others, keys, change_of_joining = JOININGS[joining]
    job = {"kind": "portfolio", "paths": 1, "class": [CLAIMS, *others], "treaty": [LAYER], **keys}
    job["tables"] = {"levels": [0.99], "rho": [0]}
    return load_job(job, {"none": {}, **CHANGES, "dependence": change_of_joining}[change])


def value_of(book, figure):
    table, (view, *_), column = figure
    return book.results.tables[table].set_index("view").at[view, column]


def differences(joining, seeds, sizes, changes):
    """A row for each seed, size, change and figure."""
    jobs = {change: job_of(joining, change) for change in ("none", *changes)}
    laws = {change: job.law_tables() for change, job in jobs.items()}
    round_paths = max(model_of(job, laws[change]).round_paths for change, job in jobs.items())
    longest = max(*sizes, USUAL_ROUNDS * round_paths)

    def books(change, seed):
        """One for each size, from one simulation."""
        stream = StreamSpec.parse({"seed": seed})
        sized = [jobs[change].model_copy(update={"stream": stream, "paths": n}) for n in sizes]
        models = [model_of(job, laws[change]) for job in sized]
        simulated = paths_of(models[0], 0, longest)
        return [Book(model, simulated) for model in models]

    for seed in range(1, seeds + 1):
        unchanged = books("none", seed)
        for change in changes:
            for size, a, b in zip(sizes, unchanged, books(change, seed), strict=True):
                for figure, errors in b.paired_errors(a, FIGURES.__contains__).items():
                    difference = value_of(b, figure) - value_of(a, figure)
                    yield size, change, *FIGURES[figure], difference, errors.paired, errors.rough


def coverage(joining, seeds, sizes=SIZES, changes=(*CHANGES, "dependence")):
    """For each difference that varies: the share covered, and the mean error over the true one."""
    keys = ["paths", "change", "view", "figure"]
    rows = differences(joining, seeds, sizes, changes)
    found = pd.DataFrame(rows, columns=[*keys, "difference", "se", "rough"]).query("se > 0")
    miss = found["difference"] - found.groupby(keys)["difference"].transform("mean")
    found["covered"] = miss.abs() <= Z95 * found["se"]
    groups = found.groupby(keys)
    width = groups["se"].mean() / groups["difference"].std()
    return groups[["covered", "rough"]].mean().assign(width=width)


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for joining in sys.argv[2:] or JOININGS:
        print(joining)
        print(coverage(joining, seeds).unstack().round(3).to_string(), flush=True)
