"""Past claims through a programme, against a plain loop and published burning costs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim import InputError
from actsim.api.arguments import load
from actsim.core.results import schema_of
from actsim.reporting.selection import main_columns
from actsim.studies.burn import OTHER_SIZE
from tests.support import DATA, codes, layer, portfolio, public

CLAIMS = pd.DataFrame(
    [
        ("2020-12-30", "fire", "storm", 9, 100),
        ("2020-03-01", "fire", "", 14, 40),
        ("2021-01-02", "motor", "storm", 4, 10),
        ("2020-02-01", "motor", "", 8, 10),
        ("2023-11-05", "fire", "", 30, 500),
    ],
    columns=["date", "class", "event", "amount", "sum insured"],
)


def test_the_danish_fires():
    treaties = [layer("free", 10, 20, share=0.5), layer("limited", 10, 20, share=0.5, reinstatements=[1, 1])]
    found = actsim.burn(public("danish_fire.csv"), portfolio(treaties=treaties), date="date")
    table = found.table("treaties")
    assert (2 * table["mean"]).tolist() == pytest.approx([81.0332, 53.0989], abs=1e-4)
    assert table["mean_se"][0] == pytest.approx(stats.sem(found.table("years")["free"]))
    assert table["model"][0] == pytest.approx(0.5 * (7.5 * (np.exp(-2) - np.exp(-6)) + 6 * np.exp(-10)), rel=1e-5)


def test_classes_events_and_years_with_no_claim():
    treaties = [layer("risk", 10, 5, classes=["fire"]), layer("cat", 7, 100, basis="event")]
    found = actsim.burn(CLAIMS, portfolio(treaties=treaties), first_day=2020, last_day=2023)
    years = found.table("years")
    assert years["risk"].tolist() == [4, 0, 0, 5]
    assert years["cat"].tolist() == [(9 + 4 - 7) + (10 - 7) + (8 - 7), 0, 0, 25 - 7]
    assert found.table("treaties")["mean"].tolist() == [9 / 4, 28 / 4]
    assert list(actsim.figures(found)) == ["burning_cost", "years"]


def test_inflation_exposure_and_a_part_year():
    exposure = {2020: 50, 2021: 60, 2022: 80, 2023: 100}
    found = actsim.burn(
        CLAIMS,
        portfolio(treaties=[layer("x", 10, 15)]),
        first_day="2020-01-01",
        last_day="2023-11-30",
        inflation=0.1,
        exposure=exposure,
    )
    paid = sum(np.clip(np.array([9, 14, 8]) * 1.1**3 - 10, 0, 15)) + 15
    assert found.table("treaties")["mean"][0] == pytest.approx(paid / (0.5 + 0.6 + 0.8 + 334 / 365))


def test_a_surplus_takes_the_listed_sums_insured():
    risks = {"file": pd.DataFrame({"tiv": [100], "premium": 30}), "loss_ratio": 0.6, "curve": 2}
    surplus = {"name": "surplus", "type": "surplus", "retention": 20, "lines": 4}
    job = {"kind": "portfolio", "class": [{"name": "fire", "risks": risks}], "treaty": [surplus]}
    ceded = actsim.burn(CLAIMS, job, first_day=2020, last_day=2023).table("years")["ceded"]
    assert ceded.tolist() == pytest.approx([9 * 0.8 + 14 * 0.5, 0, 0, 30 * 80 / 500])
    with pytest.raises(InputError, match="a surplus needs that of each claim's risk"):
        actsim.burn(CLAIMS.drop(columns="sum insured"), job)


@pytest.mark.slow
def test_a_price_with_no_exact_value_is_simulated():
    treaties = [layer("first", 2, 3, reinstatements=[1]), layer("second", 2, 9, net_of_previous=True)]
    table = actsim.burn(CLAIMS, portfolio(treaties=treaties), first_day=2020, last_day=2023).table("treaties")
    assert table["mean"][1] == (8 - 3 - 2 + 9 + 9 - 2 + 4 - 2 - 2 + 9) / 4
    assert table["model_se"][0] == 0 < table["model_se"][1] < 0.01 * table["model"][1]


@pytest.mark.parametrize(
    ("claims", "treaties", "message"),
    [
        (CLAIMS, [], "has no programme"),
        (CLAIMS.drop(columns="class"), [layer("x", 1, 1, classes=["fire"])], "name the column .* each claim's class"),
        (CLAIMS.replace("motor", "marine"), [layer("x", 1, 1, classes=["fire"])], "none of the job's classes"),
        (CLAIMS.assign(event="storm"), [layer("x", 1, 1, basis="event")], "names claims of different years"),
    ],
)
def test_what_a_burn_lacks_is_named(claims, treaties, message):
    with pytest.raises(InputError, match=message):
        actsim.burn(claims, portfolio(treaties=treaties))


def test_classes_of_two_columns():
    claims = CLAIMS.assign(zone=[1, 2, 1, 1, 1])
    job = portfolio(treaties=[layer("x", 5, 100, classes=["class fire, zone 1"])])
    names = ["class fire, zone 1", "class fire, zone 2", "class motor, zone 1"]
    job["class"] = [job["class"][0] | {"name": name} for name in names]
    assert actsim.burn(claims, job, by=["class", "zone"]).table("years")["x"].tolist() == [4, 0, 0, 25]
    with pytest.raises(InputError, match="'fire, 3' is none of the job's classes, 'class fire, zone 1', "):
        actsim.burn(claims.assign(zone=3), job, by=["class", "zone"])


def test_claims_that_pass_their_sums_insured_are_warned_of():
    risks = {"file": pd.DataFrame({"tiv": [100], "premium": 30}), "loss_ratio": 0.6, "curve": 2}
    surplus = {"name": "surplus", "type": "surplus", "retention": 20, "lines": 4}
    job = {"kind": "portfolio", "class": [{"name": "fire", "risks": risks}], "treaty": [surplus]}
    assert "above_sum_insured" not in codes(actsim.burn(CLAIMS, job).warnings)
    mixed = CLAIMS.assign(amount=1000 * CLAIMS["amount"])
    assert any(each.code == "above_sum_insured" and "5 of 5" in each for each in actsim.burn(mixed, job).warnings)


def test_yearly_terms_on_years_of_another_size_are_named_as_the_cause():
    """The listing was drawn from the job's own model, at half its size."""
    cases = DATA / "cases"
    quota = {"name": "after", "type": "quota_share", "share": 0.5}
    treaties = [layer("low", 0, 100), layer("x", 100, 200, aggregate_deductible=1200), quota]
    found = actsim.burn(
        cases / "burn.csv", cases / "burn.toml", exposure=cases / "exposure.csv", set={"treaty": treaties}
    )
    table = found.table("treaties").set_index("name")
    assert table.loc["x", ["mean", "model"]].round().tolist() == [46, 436]
    assert table["note"].tolist() == ["", OTHER_SIZE, OTHER_SIZE]
    assert [each.code for each in found.warnings] == ["years_of_another_size"]


@pytest.mark.parametrize(
    ("terms", "mean", "codes"),
    [
        ({}, 160, ["model_far_from_burn"]),
        ({"aggregate_limit": 1e9}, 160, ["model_far_from_burn"]),
        ({"reinstatements": [1] * 19}, 160, ["model_far_from_burn"]),
        ({"aggregate_limit": 1e9}, 100, []),
        ({"aggregate_deductible": 200}, 160, ["years_of_another_size", "model_far_from_burn"]),
        ({"aggregate_deductible": 200}, 100, ["years_of_another_size"]),
    ],
)
def test_the_size_of_past_years_excuses_no_more_than_it_explains(terms, mean, codes):
    """The book grew by 2% a year, and its claims have a mean of 100."""
    rng = np.random.default_rng(3)
    years = np.arange(2005, 2025)
    exposure = pd.DataFrame({"year": years, "exposure": 100 * 1.02 ** (years - 2024)})
    dates = np.repeat(years, rng.poisson(exposure["exposure"] / 2))
    claims = pd.DataFrame({"date": dates, "amount": rng.exponential(100, len(dates))})
    risk = {"name": "a", "frequency": {"law": "poisson", "mean": 50}, "severity": {"law": "exponential", "mean": mean}}
    job = {"kind": "portfolio", "class": [risk], "treaty": [layer("x", 300, 300, **terms)]}
    assert [each.code for each in actsim.burn(claims, job, exposure=exposure).warnings] == codes


def test_the_model_stands_beside_all_the_premiums():
    """At cost, they are equal. The initial premium alone leaves out those for reinstatements."""
    found = actsim.burn(CLAIMS, portfolio(treaties=[layer("x", 2, 3, reinstatements=[1, 1])]))
    row = found.table("treaties").iloc[0]
    assert row["price"] < 0.7 * row["model"] and row["expected_premium"] == pytest.approx(row["model"])
    assert {"model", "expected_premium", "price"} & set(
        main_columns(found.table("treaties"), schema_of(found, "treaties"))
    ) == {"model", "expected_premium"}


def test_a_report_names_the_jobs_store_without_its_password(monkeypatch):
    job = portfolio(treaties=[layer("x", 10, 20)])
    monkeypatch.setattr("actsim.api.burning.load", lambda _, *others: load(job, *others))
    found = actsim.burn(CLAIMS, "ftp://me:secret@example.invalid/book.zarr")
    assert found.inputs["job"] == "ftp://example.invalid/book.zarr"
