import numpy as np
import pandas as pd
import pytest

import actsim
from actsim import InputError
from actsim.core.results import Context, Results
from actsim.core.schemas import Column, Presentation, Sampling, TableSchema
from actsim.model.job import Contrast
from actsim.reporting.canvas import pictures_of
from actsim.studies.comparison import differences
from tests.support import DATA, JOBS, bonus_malus, contracts, layer, portfolio

ANNEX = DATA / "annex2_images.csv"


def test_500_contracts_from_annex_2():
    found = actsim.budget(ANNEX, 500, reference_mean=63.26, job=JOBS / "motor.toml")
    rows = found.table("quantiles").set_index("rank").loc[[10, 90], ["lagrange", "lines", "scaling", "normal", "exact"]]
    printed = [[282.00, 283.14, 283.87, 284.44, 284.90], [360.92, 360.47, 356.60, 357.24, 357.65]]
    assert rows.to_numpy() == pytest.approx(np.array(printed), abs=0.005)
    lines = found.table("transformation").set_index("k")
    assert (lines["a"].round(2).tolist(), lines["b"].round().tolist()) == ([1, 2.10, 3.01], [0, 121, 383])
    summary = found.table("summary").iloc[0]
    assert summary["credible_from"] == np.ceil((1.6448536 / 0.05 * 1.270329 / 0.64167916) ** 2)
    gaps = actsim.exact(
        JOBS / "motor.toml",
        set={"tables.sizes": [summary["normal_from"] - 1, summary["normal_from"]], "tables.levels": [0.01]},
    )
    gaps = gaps.table("approximations").eval("(exact - normal) / (0.64167916 * k)")
    assert gaps[0] > 0.05 >= gaps[1]


def test_the_papers_three_questions():
    """Section 3.3.1, on the image of 100 contracts."""
    answers = actsim.budget(ANNEX, 100, reference=100, amounts=[75, 70.7437], chances=[0.05, 0.01]).table("answers")
    found = answers.set_index(["question", "given"])["scaling"]
    assert found["chance", 75] == pytest.approx(0.2)
    assert found["stop loss", 70.7437] == pytest.approx(2.569, abs=0.001)
    assert found["amount"].astype(int).tolist() == [86, 98]


@pytest.mark.slow
def test_a_budget_simulates_the_size_directly(run, client):
    store = run(contracts(300_000, tables={"sizes": [25, 100, 400]}, store={"chunk": 7000}))
    found = actsim.budget(store, 765, amounts=[500], client=client)
    sums = store.paths["loss"].values[: 392 * 765].reshape(-1, 765).sum(axis=1)
    assert (
        found.table("quantiles")["simulated"].tolist()
        == np.quantile(sums, np.arange(1, 100) / 100, method="inverted_cdf").tolist()
    )
    assert found.table("answers")["simulated"].tolist() == pytest.approx(
        [np.mean(sums > 500), np.maximum(sums - 500, 0).mean()]
    )
    from_table = actsim.budget(store.table("images"), 765).table("quantiles")
    pd.testing.assert_series_equal(from_table["lagrange"], found.table("quantiles")["lagrange"])


@pytest.mark.slow
def test_a_changed_treaty_is_paired(run, client):
    job = portfolio(20_000, [layer("x", 2, 5, reinstatements=[1])])
    a, b = run(job), run(job, set={"treaty.x.retention": 2.2, "store.chunk": 3000})
    found = actsim.compare(a, b, client=client)
    means = found.table("moments").query("figure == 'mean'").set_index("view")
    gap = (b.paths["net"] - a.paths["net"]).values
    assert means.loc["gross", ["difference", "se"]].tolist() == pytest.approx([0, 0], abs=1e-13)
    assert means.loc["net", ["difference", "se"]].tolist() == pytest.approx([gap.mean(), gap.std(ddof=1) / 20_000**0.5])
    treaties = found.table("treaties").set_index("figure").loc[["mean", "premium"]]
    assert (treaties["se"] < treaties["unpaired_se"] / 10).all()
    assert found.table("changes").values[-1].tolist() == ["treaty[0].retention", "2.0", "2.2"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "change", "table", "figure"),
    [
        (contracts(50_001, store={"chunk": 5000}), {"severity.limit": 4}, "quantiles", "tvar"),
        (bonus_malus(9000, heterogeneity={"law": "gamma", "shape": 2}), {"frequency.mean": 0.105}, "measures", "value"),
    ],
    ids=["contracts", "bonus-malus"],
)
def test_other_kinds_are_paired_too(run, client, job, change, table, figure):
    rows = actsim.compare(run(job), run(job, set=change), client=client).table(table).query("figure == @figure")
    assert (rows["se"] < rows["unpaired_se"]).all()
    assert (rows["se"] > 0).all()


@pytest.mark.slow
def test_a_longer_run_shares_only_its_first_paths(run, client):
    short, long = run(contracts(20_000)), run(contracts(80_000))
    row, sd = (
        actsim.compare(short, long, client=client).table("moments").iloc[0],
        short.paths["loss"].values.std(ddof=1),
    )
    assert row["se"] == pytest.approx(sd * (1 / 20_000 - 1 / 80_000) ** 0.5)


def test_other_seeds_are_unpaired_and_other_kinds_refused(run):
    a, b = run(contracts()), run(contracts(stream={"seed": 2}))
    row = actsim.compare(a, b).table("moments").iloc[0]
    assert row["se"] == np.hypot(a.table("moments")["mean_se"][0], b.table("moments")["mean_se"][0])
    with pytest.raises(InputError, match="two of one kind"):
        actsim.compare(a, run(bonus_malus()))


def hailstorms(cost, *tables):
    """Results of a kind with no influences, no notes and no table of moments."""
    mean = Column("cost", "cost_se", "exact", sampling=Sampling.MEAN)
    keys = {"total": (), "by_month": ("month",), "by_crop": ("crop", "month"), "absent": ()}
    schemas = tuple(
        TableSchema(name, keys=keys[name], estimates=(mean, Column("absent")), overview=True) for name in tables
    )
    table = pd.DataFrame({"crop": ["vine"], "month": 7, "cost": cost, "cost_se": 0.5, "exact": cost})
    found = dict.fromkeys(["total", "by_month", "by_crop"], table)
    return Results(kind="hail", tables=found, context=Context(presentation=Presentation("hail", schemas)))


@pytest.mark.parametrize("paired", [None, {}], ids=["two seeds", "one seed"])
@pytest.mark.parametrize(
    ("table", "subject"), [("total", "cost"), ("by_month", "cost, month = 7"), ("by_crop", "cost, vine, month = 7")]
)
def test_any_kind_is_compared_by_its_declarations(paired, table, subject):
    a = hailstorms(1.0, "absent", table)
    b = hailstorms(3.0, "absent", table)
    found = differences(a, b, paired, Contrast())
    (row,) = found.table(table).itertuples()
    assert (row.figure, row.difference, row.unpaired_se) == ("cost", 2, np.hypot(0.5, 0.5))
    assert np.isnan(row.se) == (paired is not None)
    assert list(found.headline) == [f"Change in {subject}"]
    assert [picture.name for picture in pictures_of(found)] == [table]


def test_a_kind_may_have_nothing_to_compare():
    found = differences(hailstorms(1.0), hailstorms(3.0), {}, Contrast())
    assert (found.tables, found.headline, pictures_of(found)) == ({}, {}, [])
