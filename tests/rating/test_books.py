"""From a policy file or a listing to a job, against data whose truth is known."""

import subprocess
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import actsim
from actsim.laws.severity.base import Severity
from actsim.rating.fitting.books.rescaling import resized, shortened
from actsim.rating.fitting.books.segments import Segments, frequencies, mean_claims
from tests.support import ACTSIM, JOBS, codes, public

TREATY = '\n[[treaty]]\nname = "layer"\ntype = "excess_of_loss"\nretention = 10\nlimit = 20\n'


def policies(rates, means, size=3000, shape=1e9):
    """Claims are gamma of shape 2, so that their totals are gamma too."""
    rng = np.random.default_rng(1)
    zone = rng.integers(len(rates), size=size)
    exposure = rng.choice([0.25, 0.5, 1], size)
    claims = rng.poisson(np.array(rates)[zone] * exposure * rng.gamma(shape, 1 / shape, size))
    amounts = rng.gamma(2 * claims, np.array(means)[zone] / 2)
    return pd.DataFrame({"zone": zone, "exposure": exposure, "claims": claims, "amount": amounts})


def listing(counts, first=2010):
    """Exponential claims of mean 100, on any day of their year."""
    rng = np.random.default_rng(1)
    years = np.repeat(first + np.arange(len(counts)), counts)
    dates = pd.to_datetime(years.astype(str)) + pd.to_timedelta(rng.integers(365, size=len(years)), "D")
    return pd.DataFrame({"date": dates, "loss": rng.exponential(100, len(years))})


def figures(found, side):
    return found.table("job")[side].tolist()


def law_of(section):
    return Severity.choose(section).distribution


def test_a_total_is_not_taken_for_one_claim():
    data = policies([2], [100])
    found = actsim.fit(data, job=True, laws=["gamma"])
    (only,) = found.job["class"]
    assert only["severity"]["shape"] == pytest.approx(2, rel=0.15)
    assert only["severity"]["shape"] * only["severity"]["scale"] == pytest.approx(100, rel=0.03)
    assert only["exposure"] * only["frequency"]["mean"] == pytest.approx(data["claims"].sum())
    assert figures(found, "job")[2] == pytest.approx(data["amount"].sum())
    assert found.uncertainty["severity_cv"] == pytest.approx((2 * data["claims"].sum()) ** -0.5, rel=0.1)


def test_fleets_have_a_gamma_law_by_moments():
    found = actsim.fit(policies([80], [100], size=500), job=True)
    assert found.job["class"][0]["severity"]["shape"] == pytest.approx(2, rel=0.15)
    assert found.warnings[-1].code == "severity_by_moments"


def test_fixed_benefits_stay_as_observed_and_lookalike_labels_are_noted():
    benefits = np.tile([100, 250, 500, 1000, 5000], 40)
    data = pd.DataFrame({"zone": ["town", "Town"] * 100, "exposure": 1, "claims": 1, "amount": benefits})
    found = actsim.fit(data, by="zone")
    assert found.job["class"][1]["severity"]["values"] == [100, 250, 500, 1000, 5000]
    assert found.warnings[-1].code == "severity_as_observed"
    assert found.warnings[0].code == "similar_labels"


def test_the_spread_of_counts_is_that_within_classes():
    data = policies([0.5, 3], [100, 100], size=8000, shape=2)
    found = actsim.fit(data, by="zone", laws=["gamma"])
    true = 2 * data["exposure"].sum() / (data["exposure"] ** 2).sum()
    assert found.job["class"][0]["frequency"]["shape"] == pytest.approx(true, rel=0.15)


def test_unlike_classes_keep_their_own_figures_and_nil_claims_count():
    data = policies([0.3, 0.6], [1, 100])
    data.loc[::5, "amount"] = 0
    found = actsim.fit(data, by="zone", laws=["lognormal"])
    classes = found.table("classes")
    assert classes["name"].tolist() == ["zone 0", "zone 1"]
    assert classes["job_loss"].tolist() == pytest.approx(data.groupby("zone")["amount"].sum().tolist(), rel=0.03)
    assert figures(found, "ratio") == pytest.approx([1, 1, 1], rel=1e-5)
    assert law_of(found.job["class"][0]["severity"]).sf(np.zeros(1)) == pytest.approx(0.8, abs=0.04)


def test_credibility_is_close_to_bayes_and_beats_both_extremes():
    rng = np.random.default_rng(1)
    exposure = rng.uniform(5, 200, 900)
    rates = rng.gamma(8, 0.1 / 8, 900)
    claims = rng.poisson(rates * exposure)
    found = frequencies(exposure, claims * 1.0)
    assert found.estimates == pytest.approx((8 + claims) / (80 + exposure), rel=0.1)
    assert found.estimates @ exposure == pytest.approx(claims.sum())

    means = rng.gamma(10, 10, 900)
    owner = np.repeat(np.arange(900), claims)
    amounts = rng.exponential(means[owner])
    credible = mean_claims(Segments([""] * 900, owner), np.ones(len(owner)), amounts).estimates
    own = np.bincount(owner, amounts, 900)[claims > 0] / claims[claims > 0]
    error = np.mean((credible - means) ** 2)
    assert error < 0.7 * min(np.mean((own - means[claims > 0]) ** 2), np.var(means))


SPLICE = {
    "law": "spliced",
    "threshold": 9,
    "tail_probability": 0.2,
    "body": {"law": "discrete", "values": np.linspace(2, 9, 500).tolist(), "weights": [1] * 500},
    "tail": {"law": "pareto", "shape": 2.5, "minimum": 9},
}


@pytest.mark.parametrize(
    ("law", "floor"),
    [
        ({"law": "lognormal", "mu": 1, "sigma": 1, "truncation": 2}, 0),
        ({"law": "inverse_gaussian", "mean": 5, "shape": 3}, 0),
        ({"law": "burr", "shape1": 2, "shape2": 2, "scale": 5}, 0),
        ({"law": "lomax", "shape": 3, "scale": 5, "truncation": 2}, 2),
        ({"law": "exponential", "mean": 5, "truncation": 2}, 2),
        ({"law": "generalised_pareto", "shape": 0.3, "scale": 5, "location": 1, "truncation": 2}, 2),
        (SPLICE, 0),
        (SPLICE, 2),
    ],
)
def test_resizing_moves_every_quantile(law, floor):
    amounts = np.array([2.5, 7.1, 30])
    assert law_of(resized(law, 1.7, floor)).sf(floor + 1.7 * (amounts - floor)) == pytest.approx(
        law_of(law).sf(amounts)
    )


def test_bands_keep_the_mean():
    short = shortened(SPLICE)
    assert len(short["body"]["values"]) == 64
    assert law_of(short).moment(1) == pytest.approx(0.8 * 5.5 + 0.2 * 15)
    assert law_of(short).moment(2) == pytest.approx(law_of(SPLICE).moment(2), rel=1e-4)


def test_part_years_empty_years_and_exposure():
    counts = np.array([9, 0, 31, 12, 55, 20])
    sizes = dict(zip(range(2010, 2017), [1, 1, 2, 2, 3, 3, 4], strict=True))
    data = listing(counts).assign(date=lambda rows: rows["date"].dt.year)
    found = actsim.fit(data, exposure=sizes, to_year=2016, last_day="2015-06-30", laws=["exponential"])
    volumes = np.array([1, 1, 2, 2, 3, 3 * 181 / 365]) / 4

    def cost(x):
        return -stats.nbinom.logpmf(counts, x[1], x[1] / (x[1] + x[0] * volumes)).sum()

    _, shape = optimize.minimize(cost, [50, 2], method="Nelder-Mead").x
    frequency = found.job["class"][0]["frequency"]
    assert (frequency["mean"], frequency["shared"]) == (pytest.approx(counts.sum() / volumes.sum()), True)
    assert frequency["shape"] == pytest.approx(shape, rel=1e-3)
    assert found.table("years")["claims"].tolist() == counts.tolist()


def test_a_reporting_threshold_inflates():
    data = listing([1500] * 8)
    data["loss"] /= 1.1 ** (2017 - data["date"].dt.year)
    data = data[data["loss"] > 50]
    found = actsim.fit(data, date="date", inflation=0.1, truncation=50, laws=["exponential"])
    floor = 50 * 1.1**7
    assert figures(found, "job")[:2] == pytest.approx([1500 * np.exp(-floor / 100), floor + 100], rel=0.03)
    assert not found.warnings
    unaware = codes(actsim.fit(data, inflation=0.1, laws=["gamma"]).warnings)
    assert "apparent_threshold" in unaware and "trend" in unaware


def test_a_limit_goes_into_the_job():
    found = actsim.fit(listing([900]), job=True, limit=150, laws=["exponential"])
    assert figures(found, "job")[1] == pytest.approx(100 * (1 - np.exp(-1.5)), rel=0.05)
    assert found.warnings[0].code == "few_years"


def test_classes_of_a_listing_share_their_years_and_their_floor(tmp_path):
    data = listing([40, 90, 30, 110, 60, 50])
    data["line"] = np.where(data.index % 3, 'a "b"', "é\\")
    data["loss"] = 20 + data["loss"] * np.where(data.index % 3, 1, 3)
    found = actsim.fit(data, by="line", truncation=20, laws=["lomax"])
    assert found.job["shock"]["shape"] == pytest.approx(found.law["frequency"]["shape"])
    assert [each["severity"]["location"] for each in found.job["class"]] == [20, 20]
    means = found.table("classes")["mean_claim"]
    assert (means[1] - 20) / (means[0] - 20) == pytest.approx(3, rel=0.25)
    assert tomllib.loads(found.save_job(tmp_path / "job.toml").read_text("utf-8")) == found.job


@pytest.mark.parametrize(
    ("change", "options", "problem"),
    [
        ({"claims": 0}, {}, "is above 0, though 'claims' is 0"),
        ({"amount": np.nan}, {"amount": "amount"}, "is empty, though the row has claims"),
        ({"amount": -1.5}, {}, "is negative"),
        ({"policies": 3}, {}, "seems to count policies"),
        ({}, {"limit": 5}, "limit: applies to single claims"),
        ({}, {"rows": "years"}, "seem to be years"),
        ({}, {"by": "zome"}, "did you mean 'zone'"),
        ({}, {"laws": ["geometric"]}, "poisson or negative_binomial"),
        ({}, {"exposure": {2020: 1}}, "must name a column"),
        ({"date": "2020-01-01"}, {"date": "date"}, "may be several claims"),
    ],
)
def test_bad_input_is_refused(change, options, problem):
    with pytest.raises(actsim.InputError, match=problem):
        actsim.fit(policies([2], [100], size=60).assign(**change), job=True, **options)


def test_what_a_job_lacks_is_named():
    with pytest.raises(actsim.InputError, match="name its column with amount="):
        actsim.fit(policies([2], [100], size=60)[["exposure", "claims"]], job=True)
    with pytest.raises(actsim.InputError, match="with date="):
        actsim.fit([1.5, 2.5, 7], job=True)
    with pytest.raises(actsim.InputError, match="job=True"):
        actsim.fit([1.5, 2.5, 7], laws="exponential").save_job("job.toml")


@pytest.mark.slow
def test_the_command_writes_a_job_that_takes_treaties(tmp_path):
    job = tmp_path / "fire.toml"
    options = ["--date", "date", "--inflation", "0.03", "--to-year", "2025", "--truncation", "500"]
    options += ["--threshold", "1000", "--save-job", job, "--report", tmp_path / "fit.html"]
    subprocess.run([*ACTSIM, "fit", JOBS / "synthetic-listing.csv", *options], check=True, capture_output=True)
    assert len(job.read_text().splitlines()) < 40
    assert tomllib.loads(job.read_text() + TREATY)["treaty"][0]["name"] == "layer"
    true_chance = stats.genpareto.sf(500 * 1.03**11, 0.35, 500, 600)
    true_mean = 1.03 * stats.genpareto.expect(args=(0.35,), loc=500, scale=600, lb=500 * 1.03**11, conditional=True)
    mean = actsim.exact(job).table("moments")["mean"][0]
    assert mean == pytest.approx(55 * true_chance * true_mean, rel=0.2)


@pytest.mark.slow
def test_public_motor_policies():
    found = actsim.fit(public("datacar.csv"), by=["area", "agecat"])
    assert len(found.job["class"]) == 36 and not found.warnings
    assert figures(found, "job") == pytest.approx([4937, 9_314_604 / 4937, 9_314_604], rel=1e-5)


def test_danish_fires(tmp_path):
    job = actsim.fit(public("danish_fire.csv"), date="date", threshold=10).save_job(tmp_path / "fire.toml")
    job.write_text(job.read_text("utf-8") + TREATY, "utf-8")
    losses = pd.read_csv(public("danish_fire.csv"))["loss"]
    shape = 1 / np.log(losses[losses > 10] / 10).mean()
    price = 109 / 11 * 10 * (1 - 3 ** (1 - shape)) / (shape - 1)
    assert actsim.exact(job).table("treaties")["exact"][0] == pytest.approx(price, rel=1e-4)


@pytest.mark.parametrize(
    "options", [{"laws": ["lognormal"]}, {"laws": ["gamma"], "truncation": 20}, {"threshold": 200}]
)
def test_classes_keep_their_capped_means(options):
    data = listing([900] * 3)
    data["line"] = np.where(data.index % 2, "fire", "marine")
    data["loss"] = 20 + data["loss"] * np.where(data.index % 2, 5, 1)
    found = actsim.fit(data, date="date", by="line", limit=600, **options)
    capped = data["loss"].clip(upper=600).groupby(data["line"]).mean()
    assert found.table("classes")["mean_claim"].tolist() == pytest.approx(capped.tolist(), rel=0.005)


def test_classes_with_limits_of_their_own_are_warned_of():
    data = listing([200] * 3).assign(line=["a", "b"] * 300, top=[100, 900] * 300)
    found = actsim.fit(data, date="date", by="line", limit="top", amount="loss", laws=["exponential"])
    assert "censored_classes" in codes(found.warnings)


def test_classes_of_a_law_that_starts_below_the_smallest_claim():
    amounts = np.concatenate([np.linspace(500, 900, 20), np.linspace(1000, 3000, 20)])
    data = pd.DataFrame({"year": [2020, 2021] * 20, "amount": amounts, "class": ["a"] * 20 + ["b"] * 20})
    found = actsim.fit(data, by="class", laws=["exponential"])
    assert "classes_rescaled" in codes(found.notes)
    assert found.table("job")["ratio"].tolist() == pytest.approx([1, 1, 1], rel=1e-5)
