"""Copulas and catalogues at scale: `python -m benchmarks.dependence [PART ...]`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy import integrate, stats

import actsim
from actsim.core.rounding import Z95
from actsim.model.loading import load_job
from actsim.model.registry import model_of
from benchmarks.error_bars import book_results, simulate
from benchmarks.scale import BARE, measure

PAIR = [
    {
        "name": "A",
        "frequency": {"law": "poisson", "mean": 20},
        "severity": {"law": "exponential", "mean": 5},
    },
    {
        "name": "B",
        "frequency": {"law": "poisson", "mean": 3},
        "severity": {"law": "gamma", "shape": 2, "scale": 15},
    },
]
T_COPULA = {"copula": "t", "degrees": 4, "kendall": 0.5}


def both_beyond(level, rho, degrees):
    """Of a t copula: given X = x, Y is a t variable of one more degree, shifted and scaled."""
    point = stats.t.ppf(level, degrees)

    def beyond(chance):
        x = stats.t.isf(chance, degrees)
        scale = np.sqrt((degrees + x * x) * (1 - rho**2) / (degrees + 1))
        return stats.t.sf((point - rho * x) / scale, degrees + 1)

    return integrate.quad(beyond, 0, 1 - level, epsabs=0)[0]


def joint_tail(years=10**8, chunk=2**20):
    tables = {"levels": [0.999]}
    points = [
        actsim.exact({"kind": "portfolio", "class": [each], "tables": tables}).table("quantiles")
        for each in PAIR
    ]
    points = np.array([table["value"][:1] for table in points])
    job = {"kind": "portfolio", "paths": years, "class": PAIR, "dependence": T_COPULA}
    model = model_of(load_job(job))
    out = {name: np.empty(each.shape(chunk), each.dtype) for name, each in model.variables.items()}
    both = 0
    for start in range(0, years, chunk):
        model.simulate(start, out, 0)
        both += np.all(out["class_gross"][:, : years - start] > points, axis=0).sum()
    share = both / years / both_beyond(0.999, 0.5**0.5, 4)
    print(f"Both past 99.9% in {both:,} years: {share:.4f} ± {both**-0.5:.4f} of the exact chance")


def coverage(seeds=1000, years=20_000):
    """A Gaussian copula, against figures from numerical integration."""
    dependence = {"copula": "gaussian", "kendall": 0.5}
    job = {"kind": "portfolio", "paths": years, "class": PAIR, "dependence": dependence}
    job["tables"] = {"levels": [0.995], "rho": [0]}
    laws = load_job(job).law_tables()
    found = []
    for seed in range(seeds):
        model, _, summaries = simulate(job, {"stream.seed": seed}, laws)
        tables = book_results(model, summaries).tables
        whole, tail = tables["moments"].iloc[0], tables["quantiles"].iloc[0]
        found += [
            ("mean", whole["mean"], *(whole["mean"] + np.array([-Z95, Z95]) * whole["mean_se"])),
            ("quantile", tail["value"], tail["lower"], tail["upper"]),
            ("tvar", tail["tvar"], *(tail["tvar"] + np.array([-Z95, Z95]) * tail["tvar_se"])),
        ]
    figures = pd.DataFrame(found, columns=["figure", "value", "lower", "upper"]).groupby("figure")
    for name, truth in (("mean", 190), ("quantile", 477.810), ("tvar", 525.286)):
        rows = figures.get_group(name)
        covered = np.mean((rows["lower"] <= truth) & (truth <= rows["upper"]))
        width = np.mean(rows["upper"] - rows["lower"]) / (2 * Z95 * rows["value"].std())
        print(f"{name}: covered {covered:.1%}, with {width:.2f} times the width that is needed")


def _measure(title, job, paths, folder):
    file = Path(folder, "job.toml")
    file.write_text(tomli_w.dumps({"kind": "portfolio", "paths": paths, **job}))
    store = Path(folder, f"{time.time_ns()}.zarr")
    seconds, client, worker = measure(file, paths, BARE, store)
    print(f"{title}: {seconds:.0f} s, client {client / 1e6:.0f} MB, worker {worker / 1e6:.0f} MB")


def memory():
    amounts = [
        {"name": f"amount {c}", "total": {"law": "lognormal", "mean": 50, "sd": 10}}
        for c in range(18)
    ]
    job = {"class": PAIR + amounts, "dependence": T_COPULA}
    with tempfile.TemporaryDirectory() as folder:
        for paths in (10**7, 10**8):
            _measure(f"20 joined classes, {paths:.0e} years", job, paths, folder)


def catalogues():
    rng = np.random.default_rng(1)
    means = rng.lognormal(3, 1.5, 10**6).round(2) + 1
    events = {"rate": 2e-6, "mean": means, "sd": means / 2, "exposure": 20 * means}
    years = {"year": np.sort(rng.integers(1, 10**6 + 1, 10**7)), "event": np.arange(10**7)}
    years["loss"] = rng.lognormal(3, 1.5, 10**7).round(2)
    with tempfile.TemporaryDirectory() as folder:
        for key, table, keys in (("events", events, {}), ("years", years, {"count": 10**6})):
            frame = pd.DataFrame(table)
            frame.to_csv(Path(folder, "table.csv"), index=False)
            job = {"class": [{"name": "wind", key: {"file": "table.csv", **keys}}]}
            _measure(f"{len(frame):,} rows of {key}, 10^6 years", job, 10**6, folder)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (joint_tail, coverage, memory, catalogues)}
    for name in sys.argv[1:] or parts:
        parts[name]()
