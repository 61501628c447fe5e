"""A figure has one error and one verdict wherever it stands, and every figure with an error pairs."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim.core.results import presentation_of
from actsim.core.verdicts import Verdict, verdicts_in
from actsim.model.loading import load_job
from actsim.model.values import Paths
from tests.support import (
    DATA,
    ENGINE_JOBS,
    EXPONENTIAL,
    JOBS,
    codes,
    contracts,
    layer,
    model_of,
    poisson,
    portfolio,
    reduce,
    simulate,
)


def figures_with_errors(results):
    """Each as its table's name, its row's keys and its column; with its standard error, if it has one."""
    for schema in presentation_of(results).tables:
        table = results.tables.get(schema.name, pd.DataFrame())
        for declared in (each for each in schema.estimates if each.has_error and each.column in table):
            for row in table[table[declared.column].notna()].to_dict("records"):
                figure = (schema.name, tuple(row[key] for key in schema.keys), declared.column)
                yield figure, row.get(declared.error, np.nan)


@pytest.mark.parametrize("paths", [5000, 20_000])
def test_the_mean_recovery_has_one_verdict(paths):
    job = load_job(DATA / "cases" / "two-verdicts.toml", {"paths": paths})
    found = reduce(job)
    places = [("moments", "mean", 1), ("treaties", "mean", 0), ("prices", "pure_premium", 0), ("classes", "ceded", 0)]
    assert {verdicts_in(found, table, column)[row] for table, column, row in places} == {Verdict.ROUGH}
    assert {found.table(table)["note"][row] for table, _, row in places} == {"error is rough"}
    errors = [found.table(table)[f"{column}_se"][row] for table, column, row in places]
    assert errors == pytest.approx([stats.sem(simulate(job)["ceded"])] * 4)


def test_each_error_is_that_of_the_figures_influence():
    """The error of a stop loss is left out: it is that at its retention as if given, like its exact value."""
    job = ENGINE_JOBS["money"]
    found = reduce(job)
    model = model_of(job)
    paths = Paths(simulate(job, needs=model.first_pass().needs), 0, job["paths"])
    influences = model.influences(found, None)
    checked = set()
    for figure, error in figures_with_errors(found):
        if error > 0 and figure[0] != "stop_loss":
            assert error == pytest.approx(stats.sem(paths[influences[figure]]), rel=2e-3), figure
            checked.add(figure[0])
    assert checked >= {"moments", "quantiles", "treaties", "classes", "prices", "result", "ruin"}


@pytest.mark.slow
def test_every_figure_of_the_capital_example_pairs(run, client):
    a = run(JOBS / "capital.toml", paths=30_000)
    b = run(JOBS / "capital.toml", paths=30_000, set={"treaty[0].retention": 1.1 * a.inputs["treaty"][0]["retention"]})
    changes = actsim.compare(a, b, client=client)
    with_errors = {(figure[0], figure[2]) for figure, error in figures_with_errors(a) if error > 0}
    assert len(with_errors) > 25
    for table, column in with_errors:
        assert changes.table(table).query("figure == @column")["se"].notna().any(), (table, column)


@pytest.mark.slow
def test_runs_of_two_lengths_share_the_noise_of_their_year_table(run, client, tmp_path):
    """Both go through the table whole, so it cancels. What is left is the noise of the other class."""
    losses = np.random.default_rng(1).lognormal(5, 1, 1000)
    pd.DataFrame({"year": np.arange(1, 1001), "loss": losses}).to_csv(tmp_path / "years.csv", index=False)
    other = {"name": "other", "frequency": poisson(1), "severity": EXPONENTIAL | {"mean": 100}}
    table = {"name": "table", "years": {"file": str(tmp_path / "years.csv"), "count": 1000}}
    job = portfolio(2000, **{"class": [other, table]})
    change = actsim.compare(run(job), run(job, paths=8000), client=client).table("moments").iloc[0]
    truth = np.sqrt(2 * 100**2 * (1 / 2000 - 1 / 8000))
    assert truth * 0.85 < change["se"] < np.hypot(truth, losses.std() / np.sqrt(8000)) * 1.15


@pytest.mark.slow
def test_a_comparison_says_why_an_error_is_empty(run, client):
    a = run(ENGINE_JOBS["money"], set={"tables.levels": [0.9999]})
    b = run(ENGINE_JOBS["money"], set={"tables.levels": [0.9999], "tables.ruin.years": 4})
    changes = actsim.compare(a, b, client=client)
    assert set(verdicts_in(changes, "quantiles", "difference")) == {Verdict.TOO_FEW}
    assert {each.table for each in changes.notes if each.code == "not_paired"} == {"ruin", "ruin_capital"}
    assert "not_paired" not in codes(actsim.compare(a, a, client=client).notes)


def test_a_far_tvar_is_rough_even_where_the_sample_looks_even():
    """By the law, its skewness is 0.8. In a few seeds, several large claims of one size hide that."""
    job = load_job(DATA / "cases" / "two-verdicts.toml", {"tables": {"levels": [0.995], "rho": [0]}}).plain()
    for seed in (92, 194):
        found = reduce(job | {"stream": {"seed": seed}})
        assert verdicts_in(found, "quantiles", "tvar")[0] == Verdict.ROUGH


RARE = {"name": "rare", "frequency": poisson(1.5e-4), "severity": {"law": "discrete", "values": [2e4]}}
FEW_TABLES = {"levels": [0.9], "rho": [0]}


def test_early_paths_that_lack_a_rare_loss_do_not_give_an_error(monkeypatch):
    monkeypatch.setattr("actsim.measures.sample.EARLY_PATHS", 2**12)
    job = portfolio(100_000, tables=FEW_TABLES | {"capital_level": 0.9})
    job["class"][1] = RARE
    losses = simulate(job)["gross"]
    assert losses[: 2**12].max() < 2e4 <= losses.max()
    assert reduce(job).table("capital")["se"][0] == pytest.approx(stats.sem(losses), rel=0.02)


def test_a_longer_run_keeps_the_noise_that_the_shared_paths_lack(run, client):
    job = portfolio(500, tables=FEW_TABLES)
    longer = run(job | {"treaty": [layer("far", 45, 50)]}, paths=200_000)
    assert longer.paths["ceded"].values[:500].max() == 0
    change = actsim.compare(run(job), longer, client=client).table("classes").query("figure == 'ceded'").iloc[1]
    assert change["se"] == pytest.approx(longer.table("classes")["ceded_se"][1])


@pytest.mark.slow
@pytest.mark.parametrize("paths", [500, 1000])
def test_whole_cycles_of_a_year_table_pair_however_many_each_run_has(run, client, tmp_path, paths):
    """The table's share of the noise is itself estimated, to 7%. So up to 15% of one run's variance may be left."""
    losses = np.random.default_rng(1).lognormal(2, 1, 500)
    pd.DataFrame({"year": np.arange(1, 501), "loss": losses}).to_csv(tmp_path / "years.csv", index=False)
    table = {"name": "table", "years": {"file": str(tmp_path / "years.csv"), "count": 500}}
    a, b = (
        run(portfolio(n, [layer("x", retention, 1e4, basis="event")], tables=FEW_TABLES, **{"class": [table]}))
        for n, retention in ((paths, 15), (5000, 18))
    )
    change = actsim.compare(a, b, client=client).table("moments").set_index(["view", "figure"]).loc["net", "mean"]
    truth = stats.sem(np.clip(losses - 15, 0, 3))
    assert 0.85 * truth < change["se"] < np.hypot(truth, 0.15**0.5 * stats.sem(np.minimum(losses, 15)))


def test_the_headline_and_the_report_give_a_figure_its_own_verdict(run, tmp_path):
    found = run(portfolio(1500, tables={"levels": [0.995], "rho": [0]}))
    assert found.headline["99.5% quantile, gross"].endswith(Verdict.TOO_FEW.words)
    page = re.sub(r"(<[^>]*>|\s)+", " ", actsim.report(found, tmp_path / "few.html").read_text())
    assert re.search(r"Capital at 99.5% [^±]{1,60}too few", page)


def test_a_yearly_amount_has_no_occurrences_to_make_their_tail_heavy():
    job = portfolio(5000, tables=FEW_TABLES | {"return_periods": [20]})
    heavy = job | {"class": [*job["class"], {"name": "t", "total": {"law": "pareto", "shape": 1.5, "minimum": 5}}]}
    assert reduce(heavy).table("exceedance")["tvar_se"][0] == reduce(job).table("exceedance")["tvar_se"][0]


@pytest.mark.slow
def test_precision_waits_for_the_largest_size(run):
    job = contracts(200_000, tables={"sizes": [1, 5000]})
    stopped = run(job, precision=0.3, figures=["moments.mean,k=5000"])
    assert stopped.table("moments")["k"].tolist() == [1, 5000]
