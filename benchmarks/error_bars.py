"""How often the 95% intervals cover the exact value.

`python -m benchmarks.error_bars [SEEDS [PART...]]`.

Each seed's paths go through the product's own reducers and table rows, with no cluster between.
"""

import json
import math
import sys
import tempfile
from functools import cache, cached_property
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import actsim
from actsim.analytic.aggregate import Aggregate
from actsim.core.results import Results, schema_of, tell
from actsim.core.rounding import Z95
from actsim.core.verdicts import verdicts_in
from actsim.kinds.portfolio.exact import Calculation
from actsim.measures.gathering import ExtentOf, MomentsOf, Pass
from actsim.measures.known import Known
from actsim.measures.sample import Sample
from actsim.measures.series import Series
from actsim.measures.tables import SimulatedTable
from actsim.model.base import OTHER
from actsim.model.job import Contrast
from actsim.model.loading import load_job
from actsim.model.registry import kind_named, model_of
from actsim.model.values import Paths, Stored
from actsim.studies.comparison import differences, wanted_of
from actsim.studies.pairing import Pairing
from actsim.studies.precision import FIRST_LOOK, Target

LIGHT = {"law": "exponential", "mean": 1}
CASES = [
    ("exponential", LIGHT, 100_000),
    ("lognormal, sigma 1", {"law": "lognormal", "mu": 0, "sigma": 1}, 100_000),
    ("lognormal, sigma 2", {"law": "lognormal", "mu": 0, "sigma": 2}, 100_000),
    ("Lomax, shape 3.5", {"law": "lomax", "shape": 3.5, "scale": 1}, 100_000),
    ("Lomax, shape 2.2", {"law": "lomax", "shape": 2.2, "scale": 1}, 100_000),
]


FIRE = {
    "kind": "portfolio",
    "paths": 10_240,
    "class": [
        {
            "name": "fire",
            "exposure": 400,
            "frequency": {"law": "poisson", "mean": 0.02},
            "severity": {"law": "lognormal", "mean": 150, "sd": 300, "limit": 3000},
        }
    ],
    "treaty": [
        {
            "name": "x",
            "type": "excess_of_loss",
            "retention": 300,
            "limit": 700,
            "reinstatements": [1],
        }
    ],
    "tables": {"levels": [0.9], "rho": [0.2]},
}
CHANGES = {
    "retention": {"treaty.x.retention": 350},
    "frequency": {"class.fire.exposure": 420},
    "severity": {"class.fire.severity.mean": 160},
}
JOBS = Path(__file__).parent.parent / "tests" / "data" / "cases"
_CLAIMS = {"name": "a", "frequency": {"law": "poisson", "mean": 3}, "severity": LIGHT}
_LAYER = {"name": "x", "type": "excess_of_loss"}
_BOOK = {"kind": "portfolio", "paths": 5000, "tables": {"levels": [0.9, 0.99], "rho": [0, 0.5]}}
_REMOTE = _LAYER | {"retention": math.log(1000), "limit": 1, "reinstatements": [1]}
_UNCERTAIN = _CLAIMS | {"uncertainty": {"severity_cv": 1}}
HARD_BOOKS = {
    "two verdicts": load_job(JOBS / "two-verdicts.toml").plain(),
    "two verdicts, 5,000 years": load_job(JOBS / "two-verdicts.toml", {"paths": 5000}).plain(),
    "a layer hit 15 times": _BOOK | {"class": [_CLAIMS], "treaty": [_REMOTE]},
    "severity_cv = 1": _BOOK
    | {"class": [_UNCERTAIN], "treaty": [_LAYER | {"retention": 5, "limit": 20}]},
}
REFERENCE_YEARS = 10**8
_CALCULATIONS = {}


def paths_of(model, start, stop):
    batch = model.empty_batch(stop - start, model.first_pass().needs)
    model.simulate(start, batch, 0)
    return batch


def summaries_of(model, batch):
    """Those of a model's passes over its paths, which are in one piece."""
    summaries = []
    while reduction := model.next_pass(summaries) if summaries else model.first_pass():
        summaries.append(reduction.empty())
        reduction.add(summaries[-1], Paths(batch, 0, model.job.paths))
    return summaries


def simulate(job, settings, laws=None):
    """The model, its paths in one piece, and the summaries of its passes."""
    model = model_of(load_job(job, settings), laws)
    batch = paths_of(model, 0, model.job.paths)
    return model, batch, summaries_of(model, batch)


def book_results(model, summaries):
    """A portfolio's tables. Its exact laws are the same for every seed, and are worked out once."""
    keys = json.dumps(model.job.plain() | {"stream": {}})
    if keys not in _CALCULATIONS:
        _CALCULATIONS[keys] = Calculation(model.job)
    with mock.patch("actsim.kinds.portfolio.series.Calculation", return_value=_CALCULATIONS[keys]):
        return model.results(summaries)


class Book:
    """A portfolio's run, in memory. `simulated` are its paths, and any that follow them."""

    def __init__(self, model, simulated):
        self.model = model
        self.simulated = simulated
        self.results = book_results(model, summaries_of(model, self.between(0, model.job.paths)))

    @classmethod
    def of(cls, job, settings):
        model = model_of(load_job(job, settings))
        return cls(model, paths_of(model, 0, model.job.paths))

    @cached_property
    def influences(self):
        return self.model.influences(self.results, scan=None)

    def between(self, start, stop):
        return {name: values[..., start:stop] for name, values in self.simulated.items()}

    def paired_errors(self, a, wanted):
        """Those of this run less run a."""
        pairing = Pairing.of([a.model, self.model], [a.influences, self.influences], wanted)
        summary = pairing.empty()
        for paths in (range(pairing.paths), *pairing.further_paths):
            ends = paths.start, paths.stop
            own = {OTHER + name: values for name, values in self.between(*ends).items()}
            pairing.add(summary, Paths(a.between(*ends) | own, *ends))
        return pairing.errors(summary)


def verdict(name, value, truth, error, note):
    return name, abs(value - truth) <= Z95 * error, note != ""


def note_on_mean(row):
    return "" if "of sd" in row["note"] else row["note"]


def tally(rows):
    """For each figure, the share of seeds that cover it; that mark it; and that do neither."""
    table = pd.DataFrame(rows, columns=["figure", "covered", "warned"])
    return (
        table.assign(misled=~table["covered"] & ~table["warned"])
        .groupby("figure", sort=False)
        .mean()
    )


def coverage(severity, paths, seeds):
    """For the sum of 4 contracts."""
    job = {
        "kind": "contracts",
        "paths": paths,
        "frequency": {"law": "table", "weights": [774, 375, 120, 40, 15, 5, 2, 1, 1, 1]},
        "severity": severity,
        "tables": {
            "sizes": [4],
            "levels": [0.99],
            "rho": [0.3],
            "checkpoints": [],
            "histogram_step": 1,
        },
    }
    first, rows = load_job(job), []
    laws, law = first.law_tables(), Aggregate(first.compound(4))
    law.stop_loss = cache(law.stop_loss)
    known = Known(law, first.severity.distribution.tail_index)
    for seed in range(seeds):
        model, _, summaries = simulate(job, {"stream.seed": seed}, laws)
        with mock.patch("actsim.kinds.contracts.gathering.Known", return_value=known):
            tables = model.results(summaries).tables
        whole, tail, layer = (tables[key].iloc[0] for key in ("moments", "quantiles", "stop_loss"))
        rows += [
            verdict(
                "mean", whole["mean"], whole["exact_mean"], whole["mean_se"], note_on_mean(whole)
            ),
            ("quantile", tail["lower"] <= tail["exact"] <= tail["upper"], False),
            verdict("tvar", tail["tvar"], tail["tvar_exact"], tail["tvar_se"], tail["note"]),
            verdict(
                "stop loss", layer["premium"], layer["exact"], layer["premium_se"], layer["note"]
            ),
        ]
    return tally(rows)


def intervals_of(results, reference):
    """Each figure that has an interval and a truth: its exact value, or that of a long run."""
    for name, table in results.tables.items():
        schema = schema_of(results, name)
        for each in (each for each in schema.estimates if each.has_error and each.column in table):
            truth = table.get(each.exact, pd.Series(np.nan, table.index))
            if name != "stop_loss":  # Its retentions move from run to run.
                truth = truth.fillna(reference.tables[name][each.column])
            arm = Z95 * each.errors(table) + 1e-5 * truth.abs()
            ends = table[each.column] - arm, table[each.column] + arm
            if each.interval:
                ends = table[each.interval[0]] - 1e-9, table[each.interval[1]] + 1e-9
            marks = verdicts_in(results, name, each.column)
            for row in np.flatnonzero(truth.notna() & arm.notna()):
                keys = " ".join(str(table[key][row]) for key in schema.keys)
                is_covered = ends[0][row] <= truth[row] <= ends[1][row]
                yield f"{name} {keys} {each.column}", is_covered, marks[row] > 0


def unmarked_coverage(job, seeds, reference_years=REFERENCE_YEARS // 5):
    """For every figure of a book: the seeds that leave it unmarked, and how often those cover."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"stream.seed": 10**9, "store.keep_paths": False}
        long = actsim.run(job, Path(folder, "long.zarr"), paths=reference_years, set=settings)
    laws = load_job(job).law_tables()
    rows = []
    for seed in range(seeds):
        model, _, summaries = simulate(job, {"stream.seed": seed}, laws)
        rows += intervals_of(book_results(model, summaries), long)
    table = pd.DataFrame(rows, columns=["figure", "covered", "warned"]).query("not warned")
    return table.groupby("figure", sort=False)["covered"].agg(unmarked="size", covered="mean")


def net_coverage(job, seeds, reference_years=REFERENCE_YEARS):
    """The net has no exact law under reinstatements, so a long run on a seed of its own stands for
    the truth.
    """
    with tempfile.TemporaryDirectory() as folder:
        settings = {"stream.seed": 10**9, "store.keep_paths": False}
        long = actsim.run(job, Path(folder, "long.zarr"), paths=reference_years, set=settings)
    truth, rows = long.table("quantiles").iloc[-1], []
    for seed in range(seeds):
        model, _, summaries = simulate(job, {"stream.seed": seed})
        tables = book_results(model, summaries).tables
        whole, tail = tables["moments"].iloc[-1], tables["quantiles"].iloc[-1]
        rows += [
            verdict(
                "mean", whole["mean"], whole["exact_mean"], whole["mean_se"], note_on_mean(whole)
            ),
            ("quantile", tail["lower"] <= truth["value"] <= tail["upper"], False),
            verdict("tvar", tail["tvar"], truth["tvar"], tail["tvar_se"], tail["note"]),
        ]
    return tally(rows)


def lumpy_coverage(seeds):
    """A 99.5% quantile in the gap between two catastrophes.

    By its interval, and as the headline shows it.
    """
    # The large claims decide it, so a tenth of the small ones will do, at ten times their amounts.
    settings = {"paths": 20_000, "tables.levels": [0.995], "tables.rho": [0]}
    settings |= {
        "class.Motor.exposure": 500,
        "class.Motor.severity.mean": 400,
        "class.Motor.severity.sd": 400,
    }
    rows = []
    for seed in range(seeds):
        model, _, summaries = simulate(
            JOBS / "lumpy-quantile.toml", settings | {"stream.seed": seed}
        )
        results = book_results(model, summaries)
        row = results.tables["quantiles"].iloc[0]
        inside = row["lower"] <= row["exact"] <= row["upper"]
        _, by_error, _ = verdict(
            "", row["value"], row["exact"], (row["upper"] - row["lower"]) / (2 * Z95), ""
        )
        shows_interval = "interval" in results.headline["99.5% quantile, gross"]
        rows += [
            ("interval", inside, False),
            ("headline", inside if shows_interval else by_error, False),
        ]
        rows += [("plus or minus", by_error, False)]
    return tally(rows)


def paired_coverage(changes, seeds, paths=FIRE["paths"]):
    """Differences of a book under a layer, each against that of the exact figures."""
    figures = [
        ("gross mean", "moments", 0, "mean", "exact_mean"),
        ("net mean", "moments", 2, "mean", "exact_mean"),
        ("ceded 90% TVaR", "quantiles", 1, "tvar", "tvar_exact"),
        ("gross 90% quantile", "quantiles", 0, "value", "exact"),
        ("premium", "treaties", 0, "premium", "exact"),
    ]
    rows = []
    for seed in range(seeds):
        settings = {"stream.seed": seed, "paths": paths}
        base = Book.of(FIRE, settings)
        for change in changes:
            other = Book.of(FIRE, settings | CHANGES[change])
            a, b = base.results, other.results
            errors = other.paired_errors(base, wanted_of(a, b, Contrast()))
            found = differences(a, b, errors, Contrast())
            for name, table, place, column, exact in figures:
                row = found.tables[table][found.tables[table]["figure"] == column].iloc[place]
                if truth := b.tables[table][exact][place] - a.tables[table][exact][place]:
                    rows.append(
                        verdict(
                            f"{change}: {name}", row["difference"], truth, row["se"], row["note"]
                        )
                    )
    return tally(rows)


def stopped_coverage(severity, seeds, share=0.02):
    """Runs stopped by `--precision` on the mean of Poisson 1 claims, through its own rule."""
    job = {
        "kind": "contracts",
        "paths": 10**8,
        "frequency": {"law": "poisson", "mean": 1},
        "severity": severity,
        "tables": {"sizes": [1], "levels": [0.5], "rho": [0]},
    }
    first = load_job(job)
    laws = first.law_tables()
    law = Aggregate(first.compound(1))
    known = Known(law)
    loss = Stored("loss")
    gathering = Pass((MomentsOf(loss), ExtentOf(loss)))
    schema = kind_named("contracts").presentation.schema("moments")
    target = Target.of(share, ["moments.mean"], kind_named("contracts").presentation)
    needed = (Z95 * law.cumulants.sd / law.cumulants.mean / share) ** 2
    rows = []
    used = []
    for seed in range(seeds):
        model = model_of(load_job(job, {"stream.seed": seed}), laws)
        summary = gathering.empty()
        done = 0
        look = FIRST_LOOK
        while look:
            for start in range(done, look, 2**18):
                stop = min(start + 2**18, look)
                gathering.add(summary, Paths(paths_of(model, start, stop), start, stop))
            done = look
            sample = Sample([summary])
            sample.is_final = True
            mean = Series(sample, loss, lambda: known).mean()
            found = SimulatedTable(schema, [{"k": 1, "mean": mean}], sample, None)
            results = Results(kind="contracts", tables={"moments": found.table})
            tell(results, found.diagnostics)
            look = target.next_look(results, done, most=job["paths"])
        row = found.table.iloc[0]
        rows.append(verdict("mean", row["mean"], row["exact_mean"], row["mean_se"], row["note"]))
        used.append(done / needed)
    print(
        f"Paths used over the {needed:,.0f} needed: {np.median(used):.2f}, at most {max(used):.2f}"
    )
    return tally(rows)


def show(name, found):
    print(name)
    for row in found.itertuples():
        print(
            f"  {row.Index}: covered {row.covered:.1%}, marked {row.warned:.1%}, neither "
            f"{row.misled:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    seeds = int([*sys.argv[1:], 2000][0])
    parts = sys.argv[2:] or ["contracts", "net", "lumpy", "paired", "stopped", "unmarked"]
    if "contracts" in parts:
        for name, severity, paths in CASES:
            show(name, coverage(severity, paths, seeds))
    if "net" in parts:
        show("net of a working layer", net_coverage(FIRE, seeds))
        show("net of a catastrophe layer", net_coverage(JOBS / "net-not-rough.toml", seeds))
    if "lumpy" in parts:
        show("lumpy quantile", lumpy_coverage(seeds))
    if "paired" in parts:
        show("paired differences", paired_coverage(CHANGES, seeds))
    if "stopped" in parts:
        show("stopped at 2%, exponential", stopped_coverage(LIGHT, seeds))
        show("stopped at 10%, lognormal, sigma 2", stopped_coverage(CASES[2][1], seeds, share=0.1))
    if "unmarked" in parts:
        for name, book in HARD_BOOKS.items():
            found = unmarked_coverage(book, seeds)
            overall = np.average(found["covered"], weights=found["unmarked"])
            print(f"{name}: {len(found)} figures, whose unmarked intervals cover {overall:.1%}")
            print(found.nsmallest(8, "covered").round(3).to_string(), flush=True)
