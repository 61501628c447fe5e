"""MBBEFD curves, risk profiles and surplus treaties."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import actsim
from actsim import InputError
from actsim.laws.severity.base import Severity
from actsim.laws.severity.mbbefd import Curve
from actsim.model.loading import load_job
from tests.support import EXPONENTIAL, assert_same_tables, codes, layer, poisson, public, reduce, simulate

SCHEDULE = pd.DataFrame(
    {
        "Sum insured": [80, 500, 1500, 4000],
        "Premium": [60, 50, 40, 90],
        "Loss ratio": [0.5, 0.6, 0.6, 0.7],
        "Curve": [1.5, 2, 3, 4.0735],
        "Deductible": [0, 10, np.nan, 100],
        "Limit": [np.nan, 600, 1000, 2000],
    }
)


def book(risks, *treaties, paths=100_000, **keys):
    return {
        "kind": "portfolio",
        "paths": paths,
        "class": [{"name": "fire", "risks": risks}],
        "treaty": treaties,
        **keys,
    }


def surplus(name="surplus", retention=100, lines=5, **keys):
    return {"name": name, "type": "surplus", "retention": retention, "lines": lines, **keys}


def test_the_swiss_re_curves():
    curves = Curve.swiss_re([1.5, 2, 3, 4, 5])
    assert curves.mean == pytest.approx([0.3485477, 0.2260909, 0.0871796, 0.0318520, 0.0121457], abs=5e-8)
    assert curves.exposure(0.1) == pytest.approx([0.209297, 0.266660, 0.405560, 0.553689, 0.684937], abs=5e-7)
    assert Curve(np.log([1, 0.1]), np.log(10)).exposure(0.3) == pytest.approx([0.56820172, 0.55423641], abs=5e-9)


@pytest.mark.parametrize("centre", [1, 0.1, 1e-9, 1e6])
@pytest.mark.parametrize("gap", [0, 1e-15, -1e-12, 1e-9, -1e-6, 1e-3])
def test_the_curve_keeps_its_digits_where_its_formulas_fail(centre, gap):
    law = Severity.choose({"law": "mbbefd", "b": centre * (1 + gap), "g": 10})
    with mpmath.workdps(120):
        b, g = mpmath.mpf(law.b) + mpmath.mpf(10) ** -50, 10
        mean = (1 - b) * mpmath.log(g * b) / ((1 - g * b) * mpmath.log(b))
        for x in (1e-6, 0.3, 0.999):
            exposure = mpmath.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / mpmath.log(g * b)
            assert law.curve.exposure(x) == pytest.approx(float(exposure), rel=1e-12)
            assert law.sf(x) == pytest.approx(
                float((1 - b) / ((g - 1) * b ** (1 - mpmath.mpf(x)) + 1 - g * b)), rel=1e-12
            )
    assert law.distribution.moment(1) == pytest.approx(float(mean), rel=1e-10)


@pytest.mark.parametrize("keys", [{"c": 3}, {"b": 1, "g": 10}, {"b": 0.1, "g": 10}, {"b": 5, "g": 1}], ids=str)
def test_mbbefd_as_a_severity(keys):
    severity = {"law": "mbbefd", "scale": 200, **keys}
    one = {"law": "table", "weights": [0, 1]}
    losses = simulate({"kind": "contracts", "paths": 200_000, "frequency": one, "severity": severity})["loss"]
    law = Severity.choose(severity)
    total = np.exp(-law.curve.log_g)
    assert law.distribution.atoms.masses == pytest.approx([total])
    for seen, chance in ((losses == 200, total), (losses > 1, law.sf(1.0)), (losses > 60, law.sf(60.0))):
        assert abs(seen.mean() - chance) <= 4 * (chance * (1 - chance) / len(seen)) ** 0.5


def test_the_swiss_re_profile():
    """From Guggisberg (2004)."""
    index = 457 / 550
    job = book({"file": public("swissre_risk_profile.csv"), "loss_ratio": 0.55}, layer("x", 1500 * index, 3500 * index))
    job["paths"] = 10_000
    found = reduce(job)
    assert load_job(job).classes[0].expected_claims == pytest.approx(945.3023, abs=1e-4)
    for row, exact, printed in (
        (found.table("moments").iloc[0], "exact_mean", 50_284.85),
        (found.table("treaties").iloc[0], "mean_exact", 3039.256),
    ):
        assert row[exact] == pytest.approx(printed, abs=1e-3)
        assert abs(row["mean"] - printed) < 4 * row["mean_se"]
    assert found.table("quantiles")["exact"].notna().all() and "disagreement" not in codes(found.warnings)


def test_a_public_schedule_with_deductibles_and_limits():
    assert load_job(book(public("pal_property_exposures.csv"))).classes[0].expected_loss == pytest.approx(1_422_100)


@pytest.mark.parametrize(
    ("insured", "claim", "shares"),
    [(500, 500, (400, 50, 50)), (1500, 300, (100, 150, 50)), (1500, 1500, (500, 400, 600))],
)
def test_a_surplus_before_a_layer(insured, claim, shares):
    total_losses = pd.DataFrame({"sum_insured": [insured], "limit": claim, "premium": 300, "curve": 0})
    job = book({"file": total_losses, "loss_ratio": 1}, surplus(), layer("x", 50, 400), paths=100)
    paths = simulate(job)
    assert np.vstack([paths["recovery"], paths["net"]]) == pytest.approx(np.outer(shares, paths["class_claims"][0]))
    assert load_job(job).prices[0].premium == pytest.approx(300 * shares[0] / claim)


def by_integration(paid):
    """The yearly mean of paid(claim, sum insured), from the textbook's survival function."""
    total = 0
    for insured, premium, ratio, c, deductible, limit in SCHEDULE.fillna({"Deductible": 0, "Limit": 1e9}).to_numpy():
        b, g = np.exp(3.1 - 0.15 * c * (1 + c)), np.exp(c * (0.78 + 0.12 * c))
        x = np.append(0, np.geomspace(1e-9, 1, 400_000))
        sf = (1 - b) / ((g - 1) * b ** (1 - x) + 1 - g * b)
        claims = np.clip(insured * x - deductible, 0, limit)
        total += premium * ratio * integrate.trapezoid(sf, paid(claims, insured)) / integrate.trapezoid(sf, claims)
    return total


def test_exposure_rating_follows_any_order_of_treaties():
    def recoveries(claim, insured):
        early = np.clip(claim - 900, 0, 500)
        quota = 0.2 * (claim - early)
        subject = claim - early - quota
        first = subject * np.clip(insured - 100, 0, 500) / insured
        second = 0.5 * subject * np.clip(insured - 600, 0, 1200) / insured
        return early, quota, first, second, np.clip(subject - first - second - 30, 0, 200)

    quota = {"name": "quota", "type": "quota_share", "share": 0.2}
    treaties = [
        layer("early", 900, 500),
        quota,
        surplus(),
        surplus("second", 600, 2, share=0.5),
        layer("late", 30, 200),
    ]
    found = reduce(book({"file": SCHEDULE}, *treaties, tables={"levels": [0.99], "rho": [0]}))
    table = found.table("treaties")
    truth = [by_integration(lambda *risk, t=t: recoveries(*risk)[t]) for t in range(5)]
    assert table["mean_exact"].tolist() == pytest.approx(truth, rel=1e-6)
    assert np.all(abs(table["mean"] - truth) < 4 * table["mean_se"])
    first = 0.8 * (50 * 400 / 500 + 40 * 500 / 1500 + 90 * 500 / 4000)
    second = 0.8 * 0.5 * (40 * 900 / 1500 + 90 * 1200 / 4000)
    assert found.table("prices")["premium"][1:4].tolist() == pytest.approx([0.2 * 240, first, second])
    assert found.table("quantiles")["exact"].notna().all() and "disagreement" not in codes(found.warnings)


def test_a_long_schedule_still_has_exact_layers():
    rng = np.random.default_rng(1)
    risks = pd.DataFrame({"tiv": rng.lognormal(6, 1, 20_000), "premium": 0.02, "c": rng.uniform(1, 5, 20_000)})
    job = book({"file": risks, "loss_ratio": 0.6}, surplus(retention=300), layer("x", 100, 500), paths=50_000)
    exact = actsim.exact(job).table("treaties")["mean"]
    recovery = simulate(job)["recovery"]
    assert exact[0] == pytest.approx(0.012 * np.sum(np.clip(risks["tiv"] - 300, 0, 1500) / risks["tiv"]))
    assert np.all(abs(recovery.mean(axis=1) - exact) < 4 * stats.sem(recovery, axis=1))


@pytest.mark.slow
def test_a_store_holds_its_risks(run, tmp_path):
    SCHEDULE.to_csv(file := tmp_path / "risks.csv", index=False)
    stop_loss = {"name": "stop", "type": "stop_loss", "retention_loss_ratio": 1.5, "premium": 9}
    job = book({"file": file}, surplus(commission=0.3), stop_loss, paths=3000, tables={"levels": [0.9], "rho": [0]})
    whole = run(job, paths=5000, set={"store.chunk": 1500})
    store = run(job).store
    file.unlink()
    assert_same_tables(run(store, store, paths=5000), whole, rtol=1e-9)
    ceded = actsim.exact(store).table("prices")["premium"][0]
    assert whole.table("programme")["retention"][1] == pytest.approx(1.5 * (240 - ceded)) and ceded > 0


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"From": [0, 100], "To": [100, 500]}, {}),
        ({"To": [100, 500], "Total sum insured": [500, 1200], "Number of risks": [10, 4]}, {}),
        ({"Sum insured": [500, 1200], "Risks": [10, 4]}, {"total_sum_insured": "Sum insured"}),
        ({"Sum insured": [500, 1200], "Risks": [10, 4], "Average SI": [50, 300]}, {}),
    ],
)
def test_a_band_stands_at_its_mean_risk(columns, keys):
    table = pd.DataFrame(columns | {"Premium": [7, 5], "Curve": ["Y1", "Lloyd's"], "ELR": ["55%", "60%"]})
    claims = 7 * 0.55 / 50 / 0.3485477 + 5 * 0.6 / 300 / 0.0121457
    assert load_job(book({"file": table, **keys})).classes[0].expected_claims == pytest.approx(claims, rel=1e-5)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (book({"file": SCHEDULE.assign(Risks=5)}), "are bands, so say what 'Sum insured' is"),
        (book({"file": SCHEDULE, "loss_ratio": 55}), "for 55% write 0.55"),
        (book({"file": SCHEDULE.drop(columns="Curve")}), "has no column curve; give one number"),
        (book({"file": SCHEDULE.assign(Deductible="2%")}), "looks like a share"),
        (book({"file": SCHEDULE, "deductible": 80}), "reaches the sum insured"),
        (book({"file": SCHEDULE.assign(Premium=[1, 2, 3, 6])}), "is the sum of the others"),
        (book({"file": SCHEDULE, "lossratio": 0.5}), "did you mean 'loss_ratio'"),
        (book({"file": SCHEDULE}, surplus(lines=None)), "lines: is missing"),
        (
            book(None, surplus()) | {"class": [{"name": "a", "frequency": poisson(1), "severity": EXPONENTIAL}]},
            "'a' has no sums insured",
        ),
    ],
)
def test_what_is_wrong_with_a_profile_is_named(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job)


BANDS = ["0 - 100,000", "100,001 - 500,000", "500,001 - 1,000,000"]
TOTALS = [1e8, 1.5e8, 7.5e7]


def risks_of(columns, **keys):
    table = pd.DataFrame(columns | {"Premium": [20, 25, 10]})
    job = load_job(book({"file": table, "loss_ratio": 0.5, "curve": 3, **keys}))
    return job.classes[0].risks.part(slice(None))


@pytest.mark.parametrize("count", ["No. of Policies", "Number of policies", "# Risks", "Policy count", "Nb risks"])
def test_a_total_is_shared_among_its_risks(count):
    found = risks_of({"Band": BANDS, count: [2000, 500, 100], "Total Sum Insured": TOTALS})
    assert found.sums_insured.tolist() == [50_000, 300_000, 750_000]


@pytest.mark.parametrize(
    "columns",
    [
        {"Band": BANDS},
        {"Sum insured": ["Up to 100k", "100k to 500k", "0.5m – 1m"]},
        {"SI range (EUR)": ["< €100.000", "€100.000 - €500.000", "€500.000 - €1.000.000"]},
        {"Min": [0, 1e5, 5e5], "Max": [1e5, 5e5, 1e6]},
        {"Lower limit": [0, 1e5, 5e5], "Upper limit": [1e5, 5e5, 1e6]},
        {"TSI": [5e4, 3e5, 7.5e5], "Risks": 1},
        {"TIV": [5e4, 3e5, 7.5e5], "Age band": ["0-9", "10-19", "20-49"], "Term": "2023-2024", "Line": "fire"},
    ],
)
def test_bands_give_their_middles_and_other_ranges_do_not(columns):
    assert risks_of(columns).sums_insured == pytest.approx([50_000, 300_000, 750_000], rel=1e-5)


def test_terms_under_longer_headings_and_a_share():
    columns = {"TIV": [100, 600, 1500], "Deductible amount": [2, 4, 10], "Limit of liability": [50, 250, 2000]}
    for cells, keys, part in (
        ({"Share": 0.5}, "none", 1),
        ({"Share": 0.5}, "Share", 0.5),
        ({"Line %": 25}, "Line %", 0.25),
    ):
        found = risks_of(columns | cells, share=keys)
        assert found.sums_insured / part == pytest.approx([100, 600, 1500])
        assert found.deductibles / part == pytest.approx([2, 4, 10])
        assert found.largest_claims / part == pytest.approx([50, 250, 1490])
        assert found.expected.tolist() == [10, 12.5, 5]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Group": list("ABC"), "Total SI": TOTALS}, "give count = 1"),
        ({"Group": BANDS, "Sum insured": TOTALS}, "by 'Group', .* are bands"),
        ({"Band": list("ABC"), "Sum insured": TOTALS}, "are bands"),
        ({"No. of locations": [9, 5, 2], "Sum insured": TOTALS}, "are bands"),
        ({"Band": [*BANDS[:2], "Over 500,000"]}, "has no middle"),
        ({"Band (millions)": ["0 - 1", "1 - 5", "5 - 9"]}, "has no column sum_insured"),
        ({"Band": ["0 - 1m", "1 - 5m", "5 - 9m"]}, "has no column sum_insured"),
        ({"TIV": TOTALS, "Share": 0.5}, 'share = "Share" if sums insured'),
        ({"TIV": TOTALS, "Signed line": "25%"}, 'share = "none"'),
        ({"TIV": TOTALS, "PD Deductible": "10k"}, 'deductible = "PD Deductible"'),
        ({"TIV": TOTALS, "Limit": 500, "Flood sublimit": 90}, 'limit = "Limit" to leave it out'),
        ({"TIV": TOTALS, "Deductible %": 2}, "looks like a share"),
    ],
)
def test_what_could_change_the_loss_is_not_guessed(columns, message):
    with pytest.raises(InputError, match=message):
        risks_of(columns)
