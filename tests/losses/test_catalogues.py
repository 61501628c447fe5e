"""Event and year loss tables, from a file to a figure."""

import tomllib
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats

import actsim
from actsim import InputError
from actsim.core.rounding import figure
from actsim.files.catalogues import year_index
from actsim.losses.sources.catalogues.beta_kernel import correlated_losses
from actsim.model.loading import load_job
from tests.support import DATA, assert_same_tables, codes, layer, poisson, public, reduce, simulate

CASES = DATA / "catalogues"
THREE_EVENTS = pd.DataFrame(
    {"event": [1, 2, 3], "rate": 1.6 / 3, "mean": [100, 200, 1100], "sd": [100, 150, 600], "exposure": 2500}
)


def book(paths, *classes, periods=(10, 100, 200), **keys):
    listed = [{"name": "wind"} | each for each in classes]
    return {"kind": "portfolio", "paths": paths, "class": listed, "tables": {"return_periods": list(periods)}, **keys}


def curve(found, basis, view="gross"):
    return found.table("exceedance").set_index(["view", "basis"]).sort_index().loc[view, basis]


def year_table(count=500, seed=1):
    """Occurrences that hit two classes, in the order in which they happen."""
    rng = np.random.default_rng(seed)
    years = np.repeat(np.arange(1, count + 1), rng.poisson(1.5, count))
    losses = {name: rng.gamma(1.5, 40, len(years)).round() + 1 for name in ("home", "shop")}
    return pd.DataFrame({"year": years, "event": np.arange(len(years)) + 1000, **losses})


def sharing(table, count=500):
    return [
        {"name": name, "years": {"file": table, "count": count, "catalogue": "storms"}} for name in ("home", "shop")
    ]


def test_three_events_with_beta_laws():
    """From the guide to the package aggregate."""
    found = reduce(book(200_000, {"events": {"file": THREE_EVENTS}}, treaty=[layer("x", 1000, 1000, basis="event")]))
    treaty = found.table("treaties").iloc[0]
    assert treaty["mean_exact"] == pytest.approx(154.21435, abs=1e-4)
    assert abs(treaty["mean"] - 154.21435) < 4 * treaty["mean_se"]
    printed = {"oep": [1683.55, 2282.78, 2351.98], "aep": [2102.68, 3918.93, 4389.56]}
    for basis, values in printed.items():
        rows = curve(found, basis)
        assert rows["exact"].tolist() == pytest.approx(values, abs=0.02)
        assert np.all(abs(rows["value"] - values) < rows["upper"] - rows["lower"])
    assert curve(found, "aep")["tvar_exact"].tolist() == pytest.approx([2870.17, 4600.88, 5073.11], abs=0.02)
    assert curve(found, "oep", "net")["value"].tolist() == pytest.approx(
        np.maximum(curve(found, "oep")["value"] - 1000, 1000)
    )
    assert found.warnings == []


@pytest.mark.parametrize(("a", "b"), [(0.08, 0.08), (0.3, 40), (1, 1), (900, 3000)])
def test_an_event_has_its_beta_law(a, b):
    law = stats.beta(a, b, scale=100)
    table = pd.DataFrame({"rate": [1.0], "mean": law.mean(), "sd": law.std(), "exposure": 100})
    paths = simulate(book(200_000, {"events": {"file": table}}))
    losses = paths["gross"][paths["class_claims"][0] == 1]
    for level in (0.001, 0.1, 0.5, 0.9):
        assert abs(np.mean(losses <= law.ppf(level)) - level) < 4 * (level * (1 - level) / len(losses)) ** 0.5


@pytest.mark.parametrize("a", [1e-4, 0.08, 1, 2.5, 40, 9e4, 1e8])
@pytest.mark.parametrize("b", [0.005, 0.5, 1.01, 11.9, 900, 1e5, 1e12])
def test_beta_quantiles_agree_with_scipy(a, b):
    tails = np.geomspace(1e-12, 0.5, 40)
    levels = np.concatenate([tails, 1 - tails])
    found = np.full(len(levels), 0.5)
    correlated_losses(np.array([[1, a, b, 1.0]]), np.zeros(len(levels), np.int64), levels, found)
    wanted = np.where(levels < 0.5, stats.beta.ppf(levels, a, b), stats.beta.isf(1 - levels, a, b))
    assert found == pytest.approx(wanted, rel=1e-6, abs=1e-290)


def one_event(name, mean, sd_i, sd_c, **keys):
    row = {"event": [1], "rate": 1.0, "mean": mean, "sd_i": sd_i, "sd_c": sd_c, "exposure": 1000}
    return {"name": name, "events": {"file": pd.DataFrame(row), "catalogue": "storms", **keys}}


def test_correlated_classes_keep_their_laws_and_share_a_part():
    parts = {"a": (100, 0, 150), "b": (400, 60, 180), "c": (30, 10, 10), "d": (200, 90, 0), "e": (50, 0, 40)}
    keys = {"a": {"correlated": True}, "e": {"correlated": False}}
    job = book(150_000, *(one_event(name, *each, **keys.get(name, {})) for name, each in parts.items()))
    paths = simulate(job)
    scores = []
    for losses, (mean, independent, correlated) in zip(paths["class_gross"], parts.values(), strict=True):
        k = mean * (1000 - mean) / (independent + correlated) ** 2 - 1
        levels = stats.beta.cdf(losses[paths["class_claims"][0] == 1] / 1000, k * mean / 1000, k * (1 - mean / 1000))
        assert stats.kstest(levels, "uniform").pvalue > 1e-3
        scores.append(stats.norm.ppf(levels))
    shares = np.array([1, 0.75, 0.5, 0, 0])
    wanted = np.outer(shares, shares) + np.diag(1 - shares**2)
    assert np.corrcoef(scores) == pytest.approx(wanted, abs=4 / len(scores[0]) ** 0.5)
    assert np.array_equal(simulate(job, 1500, 40_000)["class_gross"], paths["class_gross"][:, 1500:40_000])


def quarters(paths, **keys):
    job = tomllib.loads((CASES / "quarters.toml").read_text()) | {"paths": paths}
    for each in job["class"]:
        each["events"] = {"file": CASES / "quarter.csv", **keys}
    return job


@pytest.mark.slow
def test_a_book_in_correlated_quarters_is_the_whole():
    whole = actsim.exact(CASES / "whole.toml")
    assert curve(whole, "oep")["value"] == pytest.approx(6083, abs=0.5)
    found = reduce(quarters(400_000, correlated=True))
    for basis in ("oep", "aep"):
        row = curve(found, basis)
        assert abs(row["value"] - curve(whole, basis)["value"]) < row["upper"] - row["lower"]
    treaty = found.table("treaties").iloc[0]
    assert abs(treaty["mean"] - whole.table("treaties")["mean"][0]) < 4 * treaty["mean_se"]
    assert found.table("moments")["exact_mean"][0] == pytest.approx(whole.table("moments")["mean"][0])
    assert found.warnings == []


def test_a_correlated_sd_that_is_not_shared_gets_a_warning():
    unsaid, declined, shared = (quarters(1, **keys) for keys in ({}, {"correlated": False}, {"correlated": True}))
    assert [len(actsim.exact(job).warnings) for job in (unsaid, declined, shared)] == [1, 0, 0]
    assert load_job(unsaid).identity() == load_job(declined).identity() != load_job(shared).identity()
    apart = book(1, one_event("a", 9, 1, 1, correlated=True), one_event("b", 9, 1, 1, catalogue="floods"))
    assert len(actsim.exact(apart).warnings) == 1
    with pytest.raises(InputError, match="sd_correlated"):
        load_job(book(1, {"events": {"file": THREE_EVENTS, "correlated": True}}))


@pytest.mark.parametrize(
    "keys",
    [
        {"shock": {"shape": 3}},
        {"dependence": {"copula": "gaussian", "kendall": 0.5, "classes": ["a", "motor"]}},
        {"dependence": {"copula": "gaussian", "kendall": 0.5, "classes": ["b", "motor"], "on": "counts"}},
    ],
)
def test_correlated_classes_stay_in_step_whatever_else_ties_them(keys):
    motor = {"name": "motor", "frequency": poisson(5), "severity": {"law": "exponential", "mean": 10}}
    doubt = {"uncertainty": {"frequency_cv": 0.3}}
    twins = [one_event(name, 100, 0, 150, correlated=True) | doubt for name in "ab"]
    gross = simulate(book(20_000, motor, *twins, **keys))["class_gross"]
    assert np.array_equal(gross[1], gross[2])
    assert abs(gross[1].mean() - 100) < 4 * stats.sem(gross[1])


def test_the_table_of_the_package_eltr():
    events = {"file": public("eltr_example_elt.csv")}
    with pytest.raises(InputError, match="no_beta"):
        actsim.exact(book(1, {"events": events}))
    found = actsim.exact(book(1, {"events": events | {"no_beta": "drop"}}, treaty=[layer("x", 2000, 3000)]))
    assert found.table("moments").loc[0, ["mean", "sd"]].tolist() == pytest.approx([460, 806.784], abs=1e-3)
    assert found.table("treaties")["mean"][0] == pytest.approx(27.7549, abs=1e-4)
    assert [curve(found, basis)["value"].iloc[1] for basis in ("oep", "aep")] == pytest.approx(
        [2974.40, 3628.46], abs=0.02
    )


def test_piwind_gives_its_own_tables():
    found = reduce(book(10_000, {"years": {"file": public("piwind/gul_S1_splt.csv"), "count": 10_000}}, periods=[50]))
    assert found.table("moments")["mean"][0] == pytest.approx(232_122.91, abs=0.01)
    oasis = pd.read_csv(public("piwind/gul_S1_ept.csv")).query("EPCalc == 2 and ReturnPeriod == 50")
    tvars = oasis.set_index("EPType")["Loss"]
    rows = found.table("exceedance").query("view == 'gross'")
    assert rows["value"].tolist() == pytest.approx([2_540_328.25, 2_662_302.00], abs=0.01)
    assert rows["tvar"].tolist() == pytest.approx([tvars[2], tvars[4]], rel=1e-6)
    assert rows["exact"].tolist() == rows["value"].tolist()


def test_public_event_tables_have_their_means():
    occurrences = {"file": public("piwind/occurrence_lt.csv"), "periods": 1000}
    for events, mean in (
        ({"file": public("piwind/gul_S1_melt.csv"), "occurrences": occurrences, "no_beta": "cap"}, 232_122.91),
        ({"file": public("ushurricane_elt.csv")}, 6_309_377.06),
    ):
        job = book(50_000, {"events": events})
        gross = simulate(job)["gross"]
        assert abs(gross.mean() - mean) < 4 * stats.sem(gross)


def test_each_round_of_paths_takes_every_year_once():
    table = year_table()
    paths = simulate(book(1500, *sharing(table)))
    rounds = paths["table_year"][0].reshape(3, 500)
    assert np.all(np.sort(rounds) == np.arange(500)) and rounds[0].tolist() != rounds[1].tolist()
    by_year = table.groupby("year")["shop"].sum().reindex(range(1, 501), fill_value=0).to_numpy()
    assert paths["class_gross"][1] == pytest.approx(by_year[paths["table_year"][0]])


def test_a_year_table_with_a_spread():
    laws = [stats.beta(m * k, (1 - m) * k, scale=10_000) for m, k in ((0.3, 4.25), (0.4, 2.84))]
    ceded = sum(law.expect(lambda x: x - 5000, lb=5000) for law in laws) / 10
    assert ceded == pytest.approx(88.164, abs=1e-3)
    found = actsim.exact(CASES / "mplt-spread.toml", set={"class.storm.years.sd": "SDLoss"})
    assert found.table("moments")["mean"].tolist() == pytest.approx([700, ceded, 700 - ceded])
    assert found.table("moments")["sd"].isna().all()
    assert codes(found.warnings) == ["reinsurer_loses"]  # Its premium is 1.

    years = {"file": CASES / "mplt-spread.csv", "sd": "SDLoss"}
    job = book(100_000, {"years": years}, treaty=[layer("x", 5000, 5000)])
    paths = simulate(job)
    assert abs(paths["ceded"].mean() - ceded) < 4 * stats.sem(paths["ceded"])
    for year, law in zip((1, 6), laws, strict=True):
        assert stats.kstest(paths["gross"][paths["table_year"][0] == year], law.cdf).pvalue > 1e-3
    assert np.count_nonzero(paths["gross"]) == 20_000


def test_empty_years_take_no_memory():
    table = pd.DataFrame({"year": [1, 2, 3], "event": [1, 2, 3], "loss": [10, 20, 5]})
    job = book(1000, {"years": {"file": table, "count": 10**8}})
    tracemalloc.start()
    laws = load_job(job).law_tables()
    mean = actsim.exact(job).table("moments")["mean"][0]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert mean == pytest.approx(35e-8)
    assert peak < 50e6 and sum(each.nbytes for each in laws.values()) < 1000


def test_listing_only_the_years_with_losses_changes_nothing(monkeypatch):
    table = year_table().assign(year=lambda rows: 9 * rows["year"])
    job = book(12_000, *sharing(table, 5000), treaty=[layer("cat", 90, 60, basis="event")])
    listed, paths, figures = load_job(job), simulate(job), actsim.exact(job)
    monkeypatch.setattr(year_index, "MOST_LISTED_YEARS", 0)
    monkeypatch.setattr("actsim.losses.sources.stored.YEARS_AT_A_TIME", 700)
    assert load_job(job).law_tables()["starts 0"].shape == (2, table["year"].nunique() + 1)
    assert load_job(job).identity() == listed.identity()
    assert all(np.array_equal(values, paths[name]) for name, values in simulate(job).items())
    assert_same_tables(actsim.exact(job), figures)


def test_an_event_layer_takes_its_place_among_the_treaties():
    table = year_table()
    treaties = [
        layer("risk", 80, 50, classes=["shop"]),
        {"name": "quota", "type": "quota_share", "share": 0.25, "classes": ["home"]},
        layer("cat", 90, 60, basis="event", reinstatements=[1]),
    ]
    job = book(500, *sharing(table), treaty=treaties, periods=[10])
    recoveries, largest_net = np.zeros((3, 500)), np.zeros(500)
    for row in table.itertuples():
        own = recoveries[:, row.year - 1]
        risk, quota = min(max(row.shop - 80, 0), 50), 0.25 * row.home
        subject = row.home + row.shop - risk - quota
        cat = min(max(subject - 90, 0), 60, 120 - own[2])
        own += (risk, quota, cat)
        largest_net[row.year - 1] = max(largest_net[row.year - 1], subject - cat)
    paths = simulate(job)
    assert paths["recovery"] == pytest.approx(recoveries[:, paths["table_year"][0]])
    found = reduce(job).table("exceedance").set_index(["view", "basis"])
    assert found.loc[("net", "oep"), "value"] == pytest.approx(np.sort(largest_net)[449])


def test_more_paths_do_not_make_a_table_more_precise():
    once, often = (reduce(book(paths, *sharing(year_table(2000), 2000), periods=[20])) for paths in (2000, 60_000))
    assert often.table("moments")["mean"][0] == pytest.approx(once.table("moments")["mean"][0])
    # The error of many rounds is itself an estimate, from at least 256 groups of years.
    closeness = 4 / (2 * 256) ** 0.5
    assert often.table("moments")["mean_se"][0] == pytest.approx(once.table("moments")["mean_se"][0], rel=closeness)
    widths = [found.table("exceedance").eval("upper - lower")[:2].tolist() for found in (once, often)]
    assert widths[1] == pytest.approx(widths[0], rel=closeness)
    assert often.headline["Mean loss, gross"].split()[2] == figure(*[often.table("moments")["mean_se"][0]] * 2)
    assert often.table("stop_loss")["note"].tolist() == once.table("stop_loss")["note"].tolist()
    assert any(note.code == "table_repeated" and "30" in note for note in often.notes)


def test_other_classes_still_gain_from_more_paths():
    noisy = {"name": "motor", "total": {"law": "gamma", "mean": 5000, "sd": 500}}
    table = year_table(2000)
    row = reduce(book(40_000, *sharing(table, 2000), noisy)).table("moments").iloc[0]
    of_table = (table["home"] + table["shop"]).groupby(table["year"]).sum().reindex(range(1, 2001), fill_value=0).var()
    assert row["mean_se"] == pytest.approx((of_table / 2000 + 500**2 / 40_000) ** 0.5, rel=4 / (2 * 256) ** 0.5)


def test_a_catalogue_keeps_its_years_under_a_copula():
    motor = {"name": "motor", "frequency": poisson(5), "severity": {"law": "exponential", "mean": 10}}
    dependence = {"copula": "gaussian", "kendall": 0.5, "classes": ["home", "motor"]}
    alone = simulate(book(20_000, *sharing(year_table()), motor))["class_gross"]
    joined = simulate(book(20_000, *sharing(year_table()), motor, dependence=dependence))["class_gross"]
    assert np.array_equal(alone[:2], joined[:2])
    has_loss = joined[0] > 0
    assert stats.kendalltau(joined[0][has_loss], joined[2][has_loss]).statistic > 0.35
    assert abs(joined[2].mean() - 50) < 4 * stats.sem(joined[2])


@pytest.mark.slow
def test_errors_hold_when_a_shared_catalogue_is_joined():
    table = pd.DataFrame({"event": [1, 2, 3], "rate": [2, 1, 0.5], "home": [11, 23, 47], "shop": [0, 0, 1]})
    classes = [{"name": name, "events": {"file": table}} for name in ("home", "shop")]
    other = {"name": "other", "total": {"law": "gamma", "mean": 70, "sd": 40}}
    dependence = {"copula": "gaussian", "kendall": -0.7, "classes": ["home", "other"]}
    gross = simulate(book(100 * 2**16, *classes, other, dependence=dependence))["gross"]
    between_runs = gross.reshape(100, -1).mean(axis=1).var(ddof=1)
    assert between_runs == pytest.approx(gross.var() / 2**16, rel=4 * (2 / 99) ** 0.5)
    assert abs(gross.mean() - 139) < 4 * stats.sem(gross)


@pytest.mark.slow
def test_a_store_holds_its_catalogues(run, tmp_path):
    THREE_EVENTS.to_csv(elt := tmp_path / "elt.csv", index=False)
    year_table().to_csv(ylt := tmp_path / "ylt.csv", index=False)
    job = book(3000, {"events": {"file": elt}}, *sharing(ylt), treaty=[layer("cat", 100, 900, basis="event")])
    whole = run(job, paths=9000, set={"store.chunk": 1024})
    other = run(job, paths=9000, set={"treaty.cat.retention": 150})
    store = run(job).store
    elt.unlink()
    ylt.unlink()
    assert_same_tables(run(store, store, paths=9000), whole, rtol=1e-9)
    assert actsim.exact(store).table("moments")["mean"][0] == whole.table("moments")["exact_mean"][0]
    assert_same_tables(run(store, paths=9000, set={"treaty.cat.retention": 150}), other, rtol=1e-9)
    change = actsim.compare(whole.store, other.store).table("treaties").set_index("figure").loc["mean"]
    assert 0 < change["se"] < change["unpaired_se"]


@pytest.mark.slow
def test_a_store_keeps_its_spreads_correlated(run):
    years = {"file": CASES / "mplt-spread.csv", "sd_correlated": "SDLoss", "sd_independent": "none", "correlated": True}
    job = quarters(3000, correlated=True)
    job["class"] += [{"name": name, "years": years} for name in ("home", "shop")]
    store = run(job).store
    gross = simulate(job | {"paths": 9000})["class_gross"]
    assert np.array_equal(xarray.open_zarr(run(store, store, paths=9000).store, group="paths")["class_gross"].T, gross)
    assert np.array_equal(gross[4], gross[5]) and not np.array_equal(gross[3], gross[4])
    with pytest.raises(InputError, match="own file"):
        actsim.exact(store, set={"class.p0.events.correlated": False})
