"""From data through a fit and a saved law to a job's exact figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim import InputError
from actsim.files.claims.observations import Amounts, Counts
from actsim.rating.check import checked
from tests.support import DATA, codes, public

pytestmark = pytest.mark.slow

CASES = DATA / "cases"
ONE_CLAIM, UNIT = {"law": "table", "weights": [0, 1]}, {"law": "discrete", "values": [1]}
TRUTH = stats.lognorm(1.5, scale=np.exp(8))


@pytest.fixture
def through_a_job(tmp_path):
    """The gross moments and quantiles of a class that takes a saved law."""

    def figures(found, exposure=1, frequency=ONE_CLAIM, levels=(0.995,), **keys):
        saved = {"from": str(found.save_law(tmp_path / "law.toml", overwrite=True)), **keys}
        laws = {"frequency": frequency, "severity": saved}
        if "frequency" in found.law:
            laws = {"frequency": saved, "severity": UNIT}
        job = {"kind": "portfolio", "class": [{"name": "a", "exposure": exposure, **laws}]}
        exact = actsim.exact(job | {"tables": {"levels": list(levels), "rho": [0]}})
        moments, quantiles = exact.table("moments").iloc[0], exact.table("quantiles")["value"][: len(levels)]
        return {"mean": moments["mean"], "sd": moments["sd"], **dict(zip(levels, quantiles, strict=True))}

    return figures


def errors(found):
    return found.table("parameters").set_index(["law", "name"]).loc[found.table("ranking")["law"][0], "se"]


@pytest.mark.parametrize("seed", range(3))
def test_counts_by_policy(through_a_job, seed):
    rng = np.random.default_rng(seed)
    exposure = rng.uniform(0.1, 1, 30_000)
    claims = rng.poisson(0.4 * exposure * rng.gamma(1.2, 1 / 1.2, 30_000))
    found = actsim.fit(pd.DataFrame({"claims": claims, "exposure": exposure}), laws=["negative_binomial"])
    job, se = through_a_job(found, exposure=1000), errors(found)
    assert (found.warnings, found.headline["Rows"][:15]) == ([], "single policies")
    assert abs(job["mean"] - 400) < 4 * 1000 * se["mean"]
    variance_se = 1000 * ((1 + 2 * 0.4 / 1.2) * se["mean"] + (0.4 / 1.2) ** 2 * se["shape"])
    assert abs(job["sd"] ** 2 - 1000 * (0.4 + 0.4**2 / 1.2)) < 4 * variance_se


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("volume", ["exposure", "policies"])
def test_counts_by_year(through_a_job, seed, volume):
    rng = np.random.default_rng(seed)
    exposure = np.linspace(5000, 15_000, 120).round()
    claims = rng.poisson(0.1 * exposure * rng.gamma(30, 1 / 30, 120))
    found = actsim.fit(pd.DataFrame({"year": np.arange(1900, 2020), volume: exposure, "claims": claims}))
    job, se = through_a_job(found, exposure=20_000), errors(found)
    assert (found.warnings, found.headline["Rows"][:5]) == ([], "years")
    assert abs(job["mean"] - 2000) < 4 * 20_000 * se["mean"]
    shape = job["mean"] ** 2 / (job["sd"] ** 2 - job["mean"])
    assert abs(shape - 30) < 4 * se["shape"]


def amounts_in(form, seed):
    """A table, the options of its fit, and the amount above which the saved law should hold."""
    rng = np.random.default_rng(seed)
    losses = TRUTH.rvs(4000, random_state=rng)
    floors = rng.choice([0, 2000, 10_000], 4000)
    edges = np.array([0, 500, 2000, 5000, 10_000, 25_000, 50_000, 100_000, np.inf])
    groups = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "count": np.histogram(losses, edges)[0]})
    claims = pd.DataFrame({"amount": losses, "deductible": floors})
    return {
        "plain": (claims, {}, 0),
        "truncated": (claims[losses > 2000], {"truncation": 2000}, 2000),
        "deductibles": (claims[losses > floors], {"truncation": "deductible"}, 0),
        "censored": (claims.clip(upper=30_000), {"limit": 30_000}, 0),
        "grouped": (groups, {}, 0),
        "grouped from 2000": (groups[2:], {}, 2000),
        "threshold": (claims, {"threshold": 10_000}, 0),
        "large losses only": (claims.loc[losses > 10_000, ["amount"]], {"threshold": 10_000}, 10_000),
        "threshold, deductibles": (claims[losses > floors], {"threshold": 15_000, "truncation": "deductible"}, 0),
        "threshold, limits": (claims.assign(cap=np.where(floors, np.nan, 5000)), {"threshold": 1e4, "limit": "cap"}, 0),
        "threshold, grouped": (groups, {"threshold": 10_000}, 0),
    }[form]


@pytest.mark.parametrize(
    "form",
    [
        *("plain", "truncated", "deductibles", "censored", "grouped", "grouped from 2000", "threshold"),
        *("large losses only", "threshold, deductibles", "threshold, limits", "threshold, grouped"),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_amounts(through_a_job, form, seed):
    """A right law estimates a limited mean and a share at least as well as the claims' own average does.

    Deductibles and limits hide some of each kind of claim, but leave at least a third of the 4,000.
    """
    table, options, start = amounts_in(form, seed)
    found = actsim.fit(table, amount="amount" if "amount" in table else None, laws=["lognormal"], **options)
    job = through_a_job(found, levels=(0.3, 0.9), limit=30_000)
    seen = 4000 * TRUTH.sf(start) / (3 if "deductibles" in form or "limits" in form else 1)
    mean, square = (TRUTH.expect(lambda x, r=r: min(x, 30_000) ** r, lb=start, conditional=True) for r in (1, 2))
    assert abs(job["mean"] - mean) < 4 * np.sqrt((square - mean**2) / seen)
    for level in (level for level in (0.3, 0.9) if job[level] < 30_000):
        assert abs(1 - TRUTH.sf(job[level]) / TRUTH.sf(start) - level) < 4 * np.sqrt(level * (1 - level) / seen)
    assert found.warnings == []


@pytest.mark.parametrize(("name", "programme"), [("fleet_counts", 0.728), ("structure-counts", 1.7254)])
def test_a_structure_function_keeps_the_datas_mean(through_a_job, name, programme):
    table = pd.read_csv(CASES / f"{name}.csv")
    mean = np.average(table["claims"], weights=table["policies"])
    for options in ({}, {"step": 0.25}, {"base": [0.1, 1, 9]}, {"base": [0.2]}, {"family": "binomial"}):
        assert through_a_job(actsim.structure(table, **options))["mean"] == pytest.approx(mean, rel=1e-9)
    papers = actsim.structure(table, law_from="programme")
    assert through_a_job(papers)["mean"] == pytest.approx(programme, abs=5e-4)
    assert papers.warnings[-1].code == "programme_mean"


def test_a_structure_function_with_exposures_keeps_it_too(through_a_job):
    rng = np.random.default_rng(1)
    exposure = rng.uniform(0.02, 1, 3000).round(2)
    claims = rng.poisson(exposure * rng.gamma(0.5, 1, 3000))
    found = actsim.structure(pd.DataFrame({"claims": claims, "exposure": exposure}))
    assert through_a_job(found)["mean"] == pytest.approx(claims.sum() / exposure.sum(), rel=1e-9)


def test_years_of_a_book_give_a_job_their_spread(through_a_job):
    job = through_a_job(actsim.fit(CASES / "yearly-counts.csv"), exposure=10_000)
    assert (round(job["sd"]), job[0.995]) == (196, 1602)
    as_policies = actsim.fit(CASES / "yearly-counts.csv", rows="policies")
    assert round(through_a_job(as_policies, exposure=10_000)["sd"]) == 32
    assert as_policies.warnings[0].code == "large_rows"
    with pytest.raises(InputError, match="years of a whole book"):
        actsim.structure(CASES / "yearly-counts.csv")


@pytest.mark.parametrize("form", ["as it is", "named", "no year", "by region"])
def test_a_column_of_policies_beside_yearly_totals_is_their_exposure(form):
    table, options = pd.read_csv(CASES / "yearly_totals.csv"), {"exposure": "policies"} if form == "named" else {}
    if form == "no year":
        table = table.drop(columns="year")
    elif form == "by region":
        north = table.assign(policies=table["policies"] // 3, claims=table["claims"] // 2)
        table = pd.concat([north, (table - north).assign(year=table["year"])])
    found = actsim.fit(table, **options)
    assert found.law == {"frequency": {"law": "poisson", "mean": pytest.approx(611 / 6070)}}
    assert errors(found)["mean"] == pytest.approx(611**0.5 / 6070, rel=1e-4)


def test_years_that_spread_too_much_reject_a_poisson_law():
    found = actsim.fit(CASES / "yearly-counts.csv", laws=["poisson"])
    assert found.table("ranking")["p_value"][0] < 1e-100
    assert codes(found.warnings) == ["poor_fit", "law_unlike_data"]
    assert found.table("check").loc[1, ["observed", "modelled"]].tolist() == pytest.approx([192.1, 31.95], rel=1e-3)


@pytest.mark.parametrize("rows", ["years", "policies"])
def test_p_values_are_uniform_under_exposures(rows):
    rng = np.random.default_rng(2)
    exposure = rng.choice([0.2, 2, 10, 40], 1500) if rows == "policies" else np.geomspace(30, 3000, 12)
    tables = (pd.DataFrame({"claims": rng.poisson(0.1 * exposure), "exposure": exposure}) for _ in range(150))
    p_values = [actsim.fit(table, laws=["poisson"], rows=rows).table("ranking")["p_value"][0] for table in tables]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_no_law_of_zeros_is_ranked_where_no_zero_could_be_expected():
    table = pd.DataFrame({"claims": np.random.default_rng(1).poisson(9, 40)})
    assert not actsim.fit(table).table("ranking")["law"].str.startswith("zero").any()
    asked = actsim.fit(table, laws=["zero_truncated_poisson", "poisson"]).table("ranking")
    assert asked[["law", "note"]].values[-1].tolist() == ["zero_truncated_poisson", "no zero could be expected anyway"]


@pytest.mark.parametrize(
    ("name", "options", "mean", "tail_probability"),
    [
        ("large-losses", {"threshold": 20_000, "laws": ["lognormal"]}, 53_579, None),
        ("deductibles", {"threshold": 20_000, "truncation": "deductible"}, 9182, 0.102),
        ("grouped", {"threshold": 25_000}, 9182, TRUTH.sf(25_000)),
    ],
)
def test_threshold_fits(through_a_job, name, options, mean, tail_probability):
    found = actsim.fit(CASES / f"{name}.csv", **options)
    claims = {"large-losses": 284, "deductibles": 2342, "grouped": 100_000}[name]
    sd = 61_057 if name == "large-losses" else TRUTH.std()
    assert abs(through_a_job(found)["mean"] - mean) < 2 * sd / claims**0.5
    if tail_probability:
        assert (
            abs(found.law["severity"]["tail_probability"] - tail_probability) < 2 * (tail_probability / claims) ** 0.5
        )


def test_a_truncated_law_goes_with_the_observed_frequency(through_a_job):
    found = actsim.fit(public("danish_fire.csv"), truncation=1, laws=["lognormal"])
    assert found.table("ranking")["chance_above"][0] == pytest.approx(0.017, abs=5e-4)
    assert round(through_a_job(found, frequency={"law": "poisson", "mean": 197})["mean"]) == 646
    assert through_a_job(found, truncation=0)["mean"] == pytest.approx(found.table("ranking")["mean"][0])


def test_claims_under_differing_deductibles_are_counted_up_to_the_losses():
    table, options, _ = amounts_in("deductibles", 1)
    losses = actsim.fit(table, laws=["lognormal"], **options).table("summary")["losses"][0]
    assert losses == pytest.approx(4000, abs=4 * np.sqrt(np.sum(1 / TRUTH.sf(table["deductible"]) ** 2)))


def test_a_few_claims_under_a_low_deductible_do_not_spoil_the_test_of_fit():
    found = actsim.fit(CASES / "two_deductibles.csv", truncation="deductible")
    assert found.table("ranking")["ks_distance"][0] == pytest.approx(0.04, abs=0.005)
    assert found.warnings == []
    assert actsim.fit(CASES / "two_deductibles.csv", truncation="deductible", threshold=10_000).warnings == []


def test_a_tail_with_an_end_gets_no_errors_and_says_why():
    found = actsim.fit(CASES / "bounded_tail.csv", threshold=100)
    assert errors(found).isna().all()
    assert found.notes[0].code == "no_standard_errors"


def single(amounts):
    return Amounts(amounts, amounts, np.ones(len(amounts)), np.zeros(len(amounts)), grouped=False)


@pytest.mark.parametrize("size", [30, 1000])
def test_the_check_seldom_doubts_the_true_law(size):
    """Each of its four p-values is to be below 0.01 at most once in 100 times."""
    rng, trials = np.random.default_rng(3), 100
    severity = {"severity": {"law": "lomax", "shape": 1.8, "scale": 1}}
    frequency = {"frequency": {"law": "negative_binomial", "mean": 2, "shape": 0.5}}
    doubts = 0
    for _ in range(trials):
        claims, policies = np.unique(rng.negative_binomial(0.5, 0.2, size), return_counts=True)
        counts = Counts(claims, policies.astype(float), np.ones(len(claims)), np.zeros(len(claims), bool))
        for table, _ in (checked(severity, single(rng.pareto(1.8, size))), checked(frequency, counts)):
            doubts += (table["p_value"] < 0.01).any()
    assert doubts <= stats.binom.isf(0.001, 2 * trials, 0.04)


@pytest.mark.parametrize(
    ("law", "figure"),
    [({"mu": 7.7, "sigma": 1.5}, "mean"), ({"mu": 8.6, "sigma": 1.0}, "sd"), ({"mu": 8, "sigma": 1.1}, "share from")],
)
def test_the_check_doubts_a_wrong_law(law, figure):
    table, warnings = checked({"severity": {"law": "lognormal", **law}}, single(TRUTH.rvs(5000, random_state=1)))
    assert codes(warnings) == ["law_unlike_data"]
    assert table["p_value"][table["figure"].str.startswith(figure)].item() < 2.5e-4


def test_policies_with_a_year_stay_policies():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"year": rng.integers(2019, 2022, 400), "claims": rng.poisson(rng.gamma(2, 4, 400))})
    for data in (frame, frame[:40].assign(policy=[f"P{i}" for i in range(40)])):
        assert actsim.fit(data, laws=["poisson"]).law["frequency"]["mean"] == pytest.approx(data["claims"].mean())


@pytest.mark.parametrize(
    ("columns", "rows", "mean"),
    [
        ({"year": [1, 1, 2, 2], "policies": [1000, 40, 1100, 60], "claims": [98, 3, 131, 3]}, None, 235 / 2200),
        ({"policy year": [1, 2, 3], "policies": [1000, 1100, 1200], "claims": [4, 9, 7]}, None, 20 / 3300),
        ({"year": [1, 1, 1, 2, 2], "policies": [900, 90, 10, 880, 120], "claims": [0, 1, 2, 0, 1]}, "years", 0.115),
    ],
)
def test_small_yearly_totals_are_no_tally(columns, rows, mean):
    assert actsim.fit(pd.DataFrame(columns), laws=["poisson"], rows=rows).law["frequency"]["mean"] == pytest.approx(
        mean
    )


def test_a_books_years_keep_their_spread_as_it_grows(through_a_job):
    found = actsim.fit(pd.DataFrame({"year": range(8), "claims": [90, 160, 120, 70, 210, 130, 100, 180]}))
    law = found.law["frequency"]
    variance = 4 * law["mean"] + (4 * law["mean"]) ** 2 / law["shape"]
    assert through_a_job(found, exposure=4)["sd"] ** 2 == pytest.approx(variance)


def test_an_empty_group_below_the_threshold_stays_empty(through_a_job):
    edges = [0, 1000, 5000, 10_000, 20_000, 50_000, 100_000, np.nan]
    frame = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "count": [500, 300, 0, 50, 30, 15, 5]})
    job = through_a_job(actsim.fit(frame, threshold=10_000), levels=(0.888, 0.89), limit=1e6)
    assert job[0.888] <= 5000 and job[0.89] >= 10_000


def test_an_open_last_cell_leaves_the_mean_open():
    found = actsim.structure(pd.DataFrame({"claims": ["0", "1", "2", "3+"], "policies": [4000, 2000, 1000, 1000]}))
    assert found.warnings[-1].code == "open_count"


def test_erlang_classes_pass_their_check_where_groups_start_above_zero():
    edges = np.array([1, 2, 4, 8, np.inf])
    counts = -np.diff(stats.gamma(3).sf([0, *edges[1:]])) * 10_000
    frame = pd.DataFrame({"lower": edges[:-1], "upper": [2, 4, 8, None], "count": counts.round()})
    assert actsim.structure(frame, family="erlang").warnings == []
