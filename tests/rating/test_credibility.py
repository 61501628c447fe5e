import subprocess
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import actsim
from actsim import InputError
from benchmarks.synthetic import portfolio
from tests.support import JOBS, codes, public, require

COLUMNS = {"period": "year", "weight": "w", "loss": "loss"}
FIRE = {"by": ["family", "category"], "period": "year", "weight": "insured", "loss": "loss"}


def frame(*rows):
    return pd.DataFrame(rows, columns=["class", "year", "w", "loss"])


def random_book(seed, spread=0.5):
    """Three levels with reused codes, missing years, zero weights and classes with no loss."""
    rng = np.random.default_rng(seed)
    keys = pd.MultiIndex.from_product([range(3), range(3), range(4), range(5)], names=["a", "b", "c", "year"])
    table = keys.to_frame(index=False).assign(w=rng.integers(0, 9, 180) * 10.0)
    risk = np.prod([rng.lognormal(0, spread, 180 // size).repeat(size) for size in (60, 20, 5)], axis=0)
    table["loss"] = rng.poisson(table["w"] * risk * rng.choice([0.002, 0.05])) * rng.exponential(size=180)
    return table[rng.random(180) < 0.8]


def test_hachemeister():
    options = {"period": "quarter", "weight": "weight", "ratio": "ratio"}
    flat = actsim.credibility(public("hachemeister.csv"), by="state", **options)
    rates, variances = flat.table("rates"), flat.table("variances").iloc[0]
    assert rates["rate"].tolist() == pytest.approx(
        [2055.165350, 1523.706278, 1793.443604, 1442.966549, 1603.285404], rel=1e-8
    )
    assert [rates["collective"][0], variances["within"], variances["between"]] == pytest.approx(
        [1683.713437, 139120025.93, 89638.72623], rel=1e-8
    )
    nested = actsim.credibility(public("hachemeister.csv"), by=["cohort", "state"], method="hierarchical", **options)
    rates = nested.table("rates").sort_values("state")["rate"].tolist()
    assert rates == pytest.approx([2049.732556, 1522.031650, 1864.280056, 1488.504347, 1587.096721], rel=1e-8)
    assert nested.table("levels")["collective"][0] == pytest.approx(1742.220123, rel=1e-8)


def test_the_documented_formulas_for_one_level():
    weight = np.array([[1.0, 2, 3], [4, 4, 2], [9, 1, 5]])
    rate = np.array([[1.0, 2, 1], [5, 3, 4], [7, 9, 8]])
    class_weight = weight.sum(axis=1)
    total = class_weight.sum()
    experience = np.average(rate, axis=1, weights=weight)
    within = np.sum(weight * (rate - experience[:, None]) ** 2) / 6
    squares = class_weight @ (experience - np.average(rate, weights=weight)) ** 2
    between = (squares - 2 * within) / (total - class_weight @ class_weight / total)
    z = class_weight * between / (class_weight * between + within)
    collective = np.average(experience, weights=z)

    cells = np.ndindex(weight.shape)
    table = frame(*((j, i, weight[j, i], weight[j, i] * rate[j, i]) for j, i in cells))
    for method in ("allocation", "hierarchical"):
        rates = actsim.credibility(table, by="class", method=method, **COLUMNS).table("rates")
        assert rates["factor"].tolist() == pytest.approx(z)
        assert rates["rate"].tolist() == pytest.approx(collective + z * (experience - collective))
        assert rates["mse"].tolist() == pytest.approx(between * (1 - z) + (1 - z) ** 2 * between / z.sum())


def by_actuar(table, by, method, folder):
    require("Rscript", "-e", "library(actuar)")
    table = table.assign(w=table["w"].where(table["w"] > 0), ratio=table["loss"] / table["w"])
    for outer, inner in pairwise(by):  # actuar takes a code to be one class wherever it occurs.
        table[inner] += 10 * table[outer]
    wide = table.pivot(index=by, columns="year", values=["ratio", "w"])
    years = wide.shape[1] // 2
    wide.set_axis([f"x{i}" for i in range(2 * years)], axis=1).to_csv(folder / "wide.csv")
    formula = " + ".join(":".join(by[: i + 1]) for i in range(len(by)))
    script = f"""suppressMessages(library(actuar)); d <- read.csv('wide.csv')
        p <- predict(cm(~{formula}, d, ratios = x0:x{years - 1}, weights = x{years}:x{2 * years - 1},
            method = '{method}', tol = 1e-11, maxit = 9999))
        cat(format(if (is.list(p)) p[[length(p)]] else p, digits = 15))"""
    return [float(word) for word in subprocess.check_output(["Rscript", "-e", script], cwd=folder, text=True).split()]


def test_workers_compensation_agrees_with_actuar(tmp_path):
    table = pd.read_csv(public("workers_comp.csv")).rename(columns={"payroll": "w", "class": "a"})
    found = actsim.credibility(public("workers_comp.csv"), by="class", period="year", weight="payroll", loss="loss")
    assert found.table("rates")["rate"].tolist() == pytest.approx(
        by_actuar(table, ["a"], "Buhlmann-Gisler", tmp_path), rel=1e-10
    )


@pytest.mark.parametrize("estimator", ["Buhlmann-Gisler", "Ohlsson", "iterative"])
def test_three_levels_agree_with_actuar(tmp_path, estimator):
    table = random_book(4, spread=0.8).eval("loss = loss * 0.1 + w * (1 + a + 0.7 * b + 0.3 * c)")
    found = actsim.credibility(table, by=["a", "b", "c"], method="hierarchical", estimator=estimator.lower(), **COLUMNS)
    assert found.table("rates")["rate"].tolist() == pytest.approx(
        by_actuar(table, ["a", "b", "c"], estimator, tmp_path), rel=1e-8
    )


@given(st.integers(0, 10**6), st.sampled_from(["allocation", "hierarchical"]))
@pytest.mark.slow
def test_balance_order_and_unit(seed, method):
    table, options = random_book(seed), {"by": ["a", "b", "c"], "method": method, **COLUMNS}
    levels = actsim.credibility(table, **options).table("levels").eval("premium = weight * rate")
    totals = levels.groupby("scope")["premium"].sum()
    assert totals["c"] == pytest.approx(table["loss"].sum())
    if method == "allocation":
        assert totals["a"] == pytest.approx(totals["c"])
        for parent, child, keys in (("a", "b", ["a"]), ("b", "c", ["a", "b"])):
            handed_down = levels[levels["scope"] == child].groupby(keys)["premium"].sum()
            assert handed_down.tolist() == pytest.approx(levels[levels["scope"] == parent]["premium"].tolist())
    shuffled = actsim.credibility(table.sample(frac=1, random_state=1), **options).table("levels")
    pd.testing.assert_frame_equal(shuffled, levels.drop(columns="premium"), check_exact=True)
    cents = actsim.credibility(table.eval("w = w * 100").eval("loss = loss * 100"), **options).table("levels")
    assert cents["rate"].tolist() == pytest.approx(levels["rate"].tolist(), rel=1e-8)


@pytest.mark.parametrize("method", ["allocation", "hierarchical"])
def test_mean_squared_errors_are_those_of_the_model(method):
    rng = np.random.default_rng(5)
    true, weights = rng.normal(10, 1, 4000), rng.uniform(1, 9, (4000, 4))
    rows = {"class": np.arange(4000).repeat(4), "year": np.tile(range(4), 4000), "w": weights.ravel()}
    table = pd.DataFrame(rows).assign(x=(true[:, None] + rng.normal(0, 2, (4000, 4)) / weights**0.5).ravel())
    rates = actsim.credibility(table, by="class", period="year", weight="w", ratio="x", method=method).table("rates")
    assert np.mean((rates["rate"] - true) ** 2 / rates["mse"]) == pytest.approx(1, abs=4 * (2 / 4000) ** 0.5)


def test_wide_tables_and_ratios():
    table = random_book(1)
    wide = table.assign(ratio=table["loss"] / table["w"]).pivot(
        index=["a", "b", "c"], columns="year", values=["w", "ratio"]
    )
    wide = wide.set_axis([f"{name.upper()} {2020 + year}" for name, year in wide.columns], axis=1)
    found = actsim.credibility(wide, by=["a", "b", "c"], weight="w", ratio="ratio").table("rates")
    pd.testing.assert_frame_equal(found, actsim.credibility(table, by=["a", "b", "c"], **COLUMNS).table("rates"))


def test_a_negative_variance_is_flagged_and_gives_the_mean():
    found = actsim.credibility(
        frame(("x", 1, 1, 0), ("x", 2, 1, 9), ("y", 1, 1, 8), ("y", 2, 1, 2), ("new", 1, 0, 0)), by="class", **COLUMNS
    )
    assert found.table("rates")[["factor", "rate"]].values.tolist() == [[0, 4.75]] * 3
    assert found.table("variances")["note"][0] == "negative estimate"
    assert found.warnings[0].code == "negative_variance"


def test_loading_from_single_claims():
    table, claims = (frame(("x", 1, 100, 7), ("x", 2, 300, 5)), pd.DataFrame({"class": "x", "amount": [3, 4, 5]}))
    found = actsim.credibility(table, by="class", claims=claims, level=0.9, growth=2, **COLUMNS)
    y, a2, a3 = stats.norm.ppf(0.9), 50 / 400, 216 / 400
    assert found.table("loadings")["loading"].tolist() == pytest.approx(
        [y * (a2 / 600) ** 0.5 + a3 / a2 * (y * y - 1) / 3600] * 2
    )
    assert found.warnings[0].code == "one_class"


def test_yearly_rates_give_unbiased_moments():
    rng, weights = np.random.default_rng(6), np.tile(np.arange(1, 21), 5000) / 10
    table = pd.DataFrame({"class": np.arange(5000).repeat(20), "year": np.tile(range(20), 5000), "w": weights})
    counts = rng.poisson(0.5 * weights)  # Claims of 2 at the rate 0.5 have a2 = 2 and a3 = 4.
    rows = actsim.credibility(table.assign(loss=2 * counts), by="class", **COLUMNS).table("loadings")[1:]
    for name, true in (("a2", 2), ("a3", 4)):
        assert abs(rows[name].mean() - true) < 4 * rows[name].sem()


@pytest.mark.parametrize("single", [True, False])
def test_the_loading_is_checked_on_the_engine(single):
    table = frame(*((name, year, 100, loss) for name in "xy" for year, loss in enumerate((90, 110, 100))))
    claims = pd.DataFrame({"class": ["x", "y"] * 300, "amount": 1.0}) if single else None
    check = actsim.credibility(table, by="class", claims=claims, check_loading=50_000, **COLUMNS).table("loading_check")
    true = stats.poisson.sf(check["loaded_premium"], [200, 100, 100])  # Either way, the claims are all but 1.
    assert ((check["exceeded"] - true).abs() < 4 * check["exceeded_se"]).all()


def test_capping_stability_and_shock_by_hand():
    table = frame(*(("x", t, 10, x) for t, x in enumerate((1, 2, 3))), *(("y", t, 10, 4) for t in range(3))).assign(p=5)
    options = {"window": 2, "shock": 10, "shock_at": {"class": "x", "year": 1}, "premium": "p"}
    found = actsim.credibility(table, by="class", **options, **COLUMNS)
    shock, stability = found.table("shock"), found.table("stability")
    # The year's 12 is capped at 5, and y takes the other 7. A middle year moves the line's level, not its slope.
    assert shock[["capping_before", "capping_after"]].values == pytest.approx(
        np.array([[0.4, 0.5], [0.4, 0.4 + 0.7 / 3]])
    )
    assert shock["pays"].sum() == found.table("shock_summary")["credibility"].sum() == pytest.approx(1)
    assert stability[["raw", "capping"]].values == pytest.approx(np.array([[0.25, 1 / 7], [0, 0]]))
    assert found.table("stability_bands")["raw"].tolist() == [0.5, 0, 0, 0, 0.5, 0]


def test_credibility_beats_raw_rates_on_known_risks():
    for seed in range(5):
        table, _, truth = portfolio(seed)
        rates = actsim.credibility(table, **FIRE).table("rates")
        assert np.mean((rates["rate"] - truth["true"]) ** 2) < np.mean((rates["observed"] - truth["true"]) ** 2)


def test_the_example_has_the_papers_shape():
    found = actsim.credibility(JOBS / "synthetic-fire.csv", claims=JOBS / "synthetic-fire-claims.csv", **FIRE)
    assert found.headline["Data"] == "24 by family, 399 by category, 14 periods"
    assert "claims_unlike_losses" not in codes(found.notes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("x", 1, 1, 1), ("x", 2, -1, 1)], "row 2, column 'w': is negative"),
        ([("x", 1, 1, 1), ("x", 2, 0, 1)], "row 2, column 'w': is 0 where there is a loss"),
        ([("x", 1, 1, 1), ("x", 2, None, 1)], "row 2, column 'w': is empty where there is a loss"),
        ([("x", 1, 1, 1), ("x", 2, 1, None)], "row 2, column 'loss': is empty where there is a weight"),
        ([("x", 1, 1, 1), (None, 2, 1, 1)], "row 2, column 'class': is empty"),
        ([("x", 1, 1, 1), ("y", 1, 1, 1), ("x", 1, 2, 1)], "rows 1, 3, column 'year': repeats a class and period"),
        ([("x", 1, 1, 1), ("y", 1, 1, 1)], "no class has weight in two periods"),
    ],
)
def test_bad_data_names_the_rows(rows, message):
    with pytest.raises(InputError, match=message):
        actsim.credibility(frame(*rows), by="class", **COLUMNS)


@pytest.mark.parametrize(
    "periods",
    [["98", "99", "00"], ["Q4 2022", "Q1 2023", "Q2 2023"], ["2022-12", "2023-1", "2023-10"], ["Y8", "Y9", "Y10"]],
)
def test_the_last_period_is_the_latest(periods):
    table = frame(*(("x", period, weight, 1) for period, weight in zip(periods, (10, 20, 40), strict=True)))
    assert actsim.credibility(table, by="class", **COLUMNS).table("loadings")["weight"][0] == 40


@pytest.mark.parametrize(
    "periods", [["Jan-23", "Feb-23"], ["2023 Jan", "2023 Feb"], ["31/12/19", "30/06/20"], ["Q4 22", "Q1 23"]]
)
def test_periods_in_no_clear_order_are_refused(periods):
    with pytest.raises(InputError, match="order in time"):
        actsim.credibility(frame(*(("x", period, 1, 1) for period in periods)), by="class", **COLUMNS)


@pytest.mark.parametrize("odd", ["loss 2020-2021", "loss 2022 YTD"])
def test_a_wide_column_that_is_no_period_is_refused(odd):
    table = pd.DataFrame({"class": ["x"], "w": 1, "loss 2020": 1, "loss 2021": 2, odd: 3})
    with pytest.raises(InputError, match="not one more period"):
        actsim.credibility(table, by="class", weight="w", loss="loss")
