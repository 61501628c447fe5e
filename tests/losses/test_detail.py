"""`detail_above`, against exact laws and against every claim drawn singly."""

import numpy as np
import pytest
from scipy import stats

from actsim import InputError
from actsim.analytic.doubling import TooWide, sums_of_claims
from actsim.laws.severity.base import Severity
from actsim.model.loading import load_job
from tests.support import codes, layer, poisson, reduce, simulate

LOGNORMAL = {"law": "lognormal", "mean": 4, "sd": 12}
MIXED = {
    "law": "mixture",
    "weights": [1, 9],
    "components": [{"law": "lomax", "shape": 4, "scale": 90}, {"law": "gamma", "mean": 4, "sd": 3}],
    "deductible": 2,
    "inflation": 0.1,
    "limit": 900,
}
TWO_SIZES = {
    "law": "mixture",
    "components": [{"law": "gamma", "mean": 1000, "sd": 500}, {"law": "lognormal", "mean": 5e6, "sd": 2e6}],
}


def book(paths, claims=20_000, severity=LOGNORMAL, amount="auto", **keys):
    frequency = claims if isinstance(claims, dict) else poisson(claims)
    risk = {"name": "motor", "frequency": frequency, "severity": severity, "detail_above": amount}
    tables = {"levels": [0.01, 0.5, 0.99, 0.9999], "rho": [0]}
    return {"kind": "portfolio", "paths": paths, "class": [risk], "tables": tables, **keys}


@pytest.mark.parametrize("j", [0, 3, 14, 24])
def test_a_sum_of_exponential_claims_is_gamma(j):
    grid = sums_of_claims(Severity.choose({"law": "exponential", "mean": 1}).distribution, 1e6, None)[j]
    amounts = (grid.first + np.arange(len(grid.masses))) * grid.step
    assert amounts @ grid.masses == pytest.approx(2**j, rel=1e-9)
    assert grid.variance == pytest.approx(2**j, rel=5e-4)
    for level in (0.5, 0.9999, 1 - 1e-8):
        place = np.searchsorted(np.cumsum(grid.masses), level)
        true = stats.gamma.sf(amounts[place] + grid.step / 2, 2**j)
        assert grid.masses[place + 1 :].sum() == pytest.approx(true, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        book(2_000_000, treaty=[layer("x", 300, 700)]),
        book(300_000, {"law": "negative_binomial", "mean": 900, "shape": 3}, MIXED, 200, treaty=[layer("x", 250, 500)]),
        book(300_000, 300, {"law": "discrete", "values": [1, 2, 50], "weights": [90, 9, 1]}, 10, shock={"shape": 9}),
        book(300_000, {"law": "binomial", "trials": 900, "p": 0.5}, {"law": "gamma", "mean": 1, "sd": 1}, 1000),
        book(300_000, 500, {"law": "gamma", "mean": 1, "sd": 1, "limit": 2.34567}),
        book(300_000, 200, {"law": "lognormal", "mean": 10, "sd": 60, "limit": 9000}, 5000),
        book(300_000, 100, {"law": "lomax", "shape": 1.5, "scale": 1, "limit": 5000}, 2000),
        book(300_000, 100, TWO_SIZES | {"weights": [999, 1]}, 1e7),
        book(300_000, 300, TWO_SIZES | {"weights": [99, 1]}),
    ],
    ids=[
        "auto",
        "mixed",
        "whole claims under a shock",
        "an amount that no claim reaches",
        "many claims at a limit",
        "a high amount",
        "a high amount and a heavy tail",
        "rare claims far above the rest",
        "three such a year",
    ],
)
def test_figures_agree_with_the_exact_ones(job):
    found = reduce(job)
    assert "disagreement" not in codes(found.warnings)
    assert "small_claims_as_total" in codes(found.notes)
    for name in ("quantiles", "largest"):
        rows = found.table(name)
        assert np.all(
            abs(rows["value"] - rows["exact"]) <= 1.2 * (rows["upper"] - rows["lower"]) + 1e-5 * rows["exact"]
        )
    gross = found.table("moments").iloc[0]
    assert abs(gross["mean"] - gross["exact_mean"]) < 4 * gross["mean_se"]
    assert abs(gross["sd"] - gross["exact_sd"]) < 4 * gross["sd_se"]


@pytest.mark.slow
def test_it_agrees_with_single_claims_where_nothing_is_exact():
    treaties = [layer("first", 60, 100, reinstatements=[1]), layer("second", 80, 300, net_of_previous=True)]
    job = book(2**16, 200, treaty=treaties, dependence={"copula": "gumbel", "kendall": 0.4})
    job["class"].append({"name": "fire", "frequency": poisson(2), "severity": {"law": "exponential", "mean": 70}})
    job["tables"]["return_periods"] = [10]
    totals = simulate(job)
    part = simulate(job | {"paths": 50_000}, 41_111, 50_000)
    assert all(np.array_equal(values, totals[name][..., 41_111:50_000]) for name, values in part.items())
    found = reduce(job).table("exceedance")
    job["class"][0]["detail_above"] = None
    job["stream"] = {"seed": 2}
    singles = simulate(job)
    for name in ("gross", "net", "ceded", "largest"):
        assert stats.ks_2samp(totals[name], singles[name]).pvalue > 1e-4, name
    other = reduce(job).table("exceedance")
    assert np.all(abs(found["value"] - other["value"]) <= 1.5 * (other["upper"] - other["lower"]) + 1e-9)


def test_a_grid_that_would_add_variance_is_refused():
    with pytest.raises(TooWide):
        sums_of_claims(Severity.choose({"law": "lomax", "shape": 2.1, "scale": 1}).distribution, 1e9, None)


def test_a_small_class_keeps_its_single_claims():
    assert np.array_equal(simulate(book(100, 30))["gross"], simulate(book(100, 30, amount=None))["gross"])


def test_it_is_suggested_where_it_would_pay():

    for retention, is_suggested in ((300, True), (1, False)):
        job = load_job(book(10**6, amount=None, treaty=[layer("x", retention, 700)]))
        assert bool(list(job.detail_notes())) == is_suggested


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (book(1, amount=500, treaty=[layer("x", 300, 700)]), "'x' must see every claim above 300"),
        (book(1, severity={"law": "pareto", "shape": 3, "minimum": 900, "limit": 334.53}), "spread too widely or"),
        (book(1, amount="large"), 'must be an amount, or "auto"'),
        (book(1, severity=LOGNORMAL | {"normal_method": "polar"}), "goes only with normal_method inversion"),
    ],
)
def test_what_it_cannot_keep_right_is_refused(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job).law_tables()
