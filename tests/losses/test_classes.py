"""Classes of claims: their counts, their streams, and a table of them."""

import math

import pytest
from scipy import stats

from actsim import InputError
from actsim.files.tables.account import texts_of
from actsim.model.loading import load_job
from actsim.streams.layout import BLOCK
from actsim.streams.roles import MOST_CLASSES, PORTFOLIO
from tests.support import EXPONENTIAL, numpy_stream, poisson, portfolio, reduce, simulate


def one_class(frequency, severity, treaties=(), paths=1000, **keys):
    return portfolio(
        paths, treaties, **{"class": [{"name": "all", "frequency": frequency, "severity": severity}]}, **keys
    )


@pytest.mark.parametrize(("mean", "shape"), [(0.01, None), (5, None), (3000, None), (5, 2), (3000, 900)])
def test_counts_under_a_shock_are_scipys_quantiles(mean, shape):
    frequency = {"law": "negative_binomial", "mean": mean, "shape": shape} if shape else poisson(mean)
    means = mean * stats.gamma.ppf(numpy_stream(1, 0, 0).random(1000), 3) / 3
    law = stats.nbinom(shape, shape / (shape + means)) if shape else stats.poisson(means)
    found = simulate(one_class(frequency, EXPONENTIAL, shock={"shape": 3}))["class_claims"][0]
    assert found.tolist() == law.ppf(numpy_stream(1, 0, 2).random(1000)).tolist()


def test_the_last_class_draws_from_its_roles_in_the_table():
    classes = [{"name": f"c{c}", "frequency": poisson(5), "severity": EXPONENTIAL} for c in range(MOST_CLASSES)]
    found = simulate(portfolio(BLOCK + 1, **{"class": classes}), BLOCK)
    count = int(stats.poisson(5).ppf(numpy_stream(1, 1, PORTFOLIO.counts.roles[-1]).random()))
    claims = stats.expon.ppf(numpy_stream(1, 1, PORTFOLIO.claims.roles[-1]).random(count))
    assert found["class_claims"][-1, 0] == count > 0
    assert found["class_gross"][-1, 0] == pytest.approx(claims.sum())


def test_classes_from_a_table(tmp_path):
    rows = [
        "Name;Exposure;Frequency;Frequency mean;Severity;Severity mean;Limit;Remark",
        "motor;20;poisson;0,3;exponential;1;;x",
        "fire;1;Poisson;1,5;exponential;5 €;9;",
        "Total;21;;;;;;",
    ]
    (tmp_path / "classes.csv").write_text("\n".join(rows), "utf-16")
    (tmp_path / "job.toml").write_text('kind = "portfolio"\npaths = 3000\nclasses = "classes.csv"')
    job = load_job(tmp_path / "job.toml")
    assert job.plain() == load_job(portfolio(), {"class.fire.severity.limit": 9}).plain()
    left_out, *_ = texts_of(job.sources, "note")
    assert left_out.code == "left_out" and "row 4" in left_out


@pytest.mark.parametrize("shock", [None, {"shape": 50}])
def test_a_shared_factor_does_not_average_out(shock):
    law = {"law": "negative_binomial", "mean": 0.1, "shape": 25, "shared": True}
    job = one_class(law, {"law": "discrete", "values": [1]}, shock=shock, paths=20_000)
    job["class"][0]["exposure"] = 2500.5
    row = reduce(job).table("moments").iloc[0]
    factor = (1 + 1 / 25) * (1 + 1 / 50 if shock else 1) - 1  # the variance of the product of the factors
    assert row["exact_sd"] == pytest.approx(math.sqrt(250.05 + 250.05**2 * factor))
    assert abs(row["sd"] - row["exact_sd"]) < 4 * row["sd_se"]
    with pytest.raises(InputError, match="frequency.shared: is true"):
        load_job({"kind": "contracts", "paths": 9, "frequency": law, "severity": EXPONENTIAL})
