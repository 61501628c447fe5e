import doctest

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim import InputError
from actsim.laws.severity.base import Severity
from actsim.sampling import Stream, discrete, inverse
from tests.support import public


def parameters(found, law):
    return found.table("parameters").set_index(["law", "name"]).loc[law]


def assert_recovers(found, law, name=None):
    estimates = parameters(found, name or law["law"]).dropna()
    assert len(estimates)
    assert ((estimates["value"] - [law[key] for key in estimates.index]).abs() < 4 * estimates["se"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        {"law": "exponential", "mean": 3e6},
        {"law": "gamma", "shape": 0.6, "scale": 2e-3},
        {"law": "lognormal", "mu": 8, "sigma": 1.5},
        {"law": "weibull", "shape": 0.7, "scale": 900},
        {"law": "lomax", "shape": 2.2, "scale": 50},
        {"law": "log_logistic", "shape": 3, "scale": 7},
        {"law": "burr", "shape1": 0.6, "shape2": 3, "scale": 7},
        {"law": "inverse_gaussian", "mean": 5, "shape": 2},
    ],
    ids=lambda law: law["law"],
)
@pytest.mark.parametrize("form", ["single", "truncated and censored", "grouped"])
def test_severities_are_recovered(law, form):
    amounts, options = inverse(Stream(), 4000, law), {}
    table = pd.DataFrame({"amount": amounts})
    if form == "grouped":
        edges = np.array([0, *np.quantile(amounts, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99]), np.inf])
        table = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "count": np.histogram(amounts, edges)[0]})
    elif form != "single":
        floors, limit = np.quantile(amounts, [0.05, 0.3]).repeat(2000), np.quantile(amounts, 0.97)
        table = table.assign(amount=np.minimum(amounts, limit), floor=floors)[amounts > floors]
        options = {"truncation": "floor", "limit": limit}
    found = actsim.fit(table, laws=[law["law"]], **options)
    assert_recovers(found, law)
    assert not found.warnings


def test_closed_forms_and_ranking():
    amounts = inverse(Stream(), 2000, {"law": "lognormal", "mu": 1, "sigma": 0.8})
    found = actsim.fit(pd.DataFrame({"loss": amounts}))
    logs, best = np.log(amounts), found.table("ranking").iloc[0]
    assert parameters(found, "lognormal").values.ravel() == pytest.approx(
        [logs.mean(), logs.std() / 2000**0.5, logs.std(), logs.std() / 4000**0.5], rel=1e-4
    )
    law = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    assert (best["law"], best["aic"]) == ("lognormal", pytest.approx(4 - 2 * law.logpdf(amounts).sum()))
    assert best["ks_distance"] == pytest.approx(stats.kstest(amounts, law.cdf).statistic, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("poisson", {"law": "poisson", "mean": 300}),
        ("negative_binomial", {"law": "negative_binomial", "mean": 0.8, "shape": 0.5}),
        ("binomial", {"law": "binomial", "trials": 4, "p": 0.6}),
        ("zero_modified_poisson", {"law": "poisson", "mean": 2, "zero_probability": 0.6}),
        ("zero_truncated_poisson", {"law": "poisson", "mean": 1, "zero_truncated": True}),
    ],
)
def test_frequencies_are_recovered(name, law):
    found = actsim.fit(pd.DataFrame({"claims": discrete(Stream(), 20_000, law)}))
    row = found.table("ranking").set_index("law").loc[name]
    assert_recovers(found, law, name)
    assert row["delta_aic"] < 4
    assert row["p_value"] > 1e-3
    assert found.table("fitted")[name].sum() == pytest.approx(20_000)


def test_an_open_count_is_censored():
    table = pd.DataFrame({"claims": ["0", "1+"], "policies": [700, 300]})
    assert actsim.fit(table, laws=["poisson"]).law["frequency"]["mean"] == pytest.approx(-np.log(0.7), rel=1e-6)


def test_which_columns_count_rows():
    policies = pd.DataFrame({"number": [1001, 1002, 1003], "claims": [0, 2, 0], "exposure": [1, 0.5, 1]})
    assert actsim.fit(policies, laws=["poisson"]).table("summary")["policies"][0] == 3
    for heading in ("Anzahl", "number of claims", "Nombre de cas"):
        amounts = pd.DataFrame({"Betrag": [100, 200, 500], heading: [50, 20, 5]})
        assert actsim.fit(amounts, amount="betrag", laws=["exponential"]).table("summary")["claims"][0] == 75


def test_exposure_in_months_and_columns_passed_over():
    found = actsim.fit(pd.DataFrame({"Sinistres": [0, 1, 0, 0], "Durée (mois)": 6, "Prime": 300}), laws=["poisson"])
    assert found.law["frequency"]["mean"] == pytest.approx(0.5)
    assert "and not 'Prime'" in found.notes[-1]


def test_groups_that_start_above_zero_are_truncated():
    edges = np.array([1000, 2000, 3000, 5000, np.inf])
    table = pd.DataFrame(
        {"from": edges[:-1], "to": edges[1:] - 1, "count": 1e4 * np.diff(stats.expon.cdf(edges / 2000))}
    )
    found = actsim.fit(table, laws=["exponential"])
    assert found.law["severity"]["mean"] == pytest.approx(2000, rel=1e-5)
    assert found.table("ranking")["chi_square"][0] < 1e-4


def test_thyrions_gamma_shape():
    found = actsim.fit(
        public("claim_counts.csv"), where={"dataset": "thyrion_belgium_1958"}, laws=["negative_binomial"]
    )
    assert found.law["heterogeneity"] == {"law": "gamma", "shape": pytest.approx(0.70, abs=0.005)}


def test_motor_policies():
    counts, amounts = (
        actsim.fit(public("datacar.csv")),
        actsim.fit(public("datacar.csv"), amount="claimcst0", laws=["gamma"]),
    )
    assert counts.table("summary").values[0] == pytest.approx([67_856, 31_800.8186, 4937], abs=1e-4)
    assert parameters(counts, "poisson")["value"]["mean"] == pytest.approx(4937 / 31_800.8186)
    assert amounts.table("summary")["amount"][0] == pytest.approx(9_314_604.44, abs=0.01)
    assert amounts.notes[0].code == "left_out" and amounts.table("summary")["claims"][0] == 67_856 - 63_232


def test_danish_fires():
    whole, tail = (
        actsim.fit(public("danish_fire.csv"), laws=["lognormal"]),
        actsim.fit(public("danish_fire.csv"), threshold=10),
    )
    assert whole.table("ranking")["aic"][0] == pytest.approx(8119.79, abs=0.005)
    assert tail.table("summary")["claims"][0] == 109
    assert parameters(tail, "generalised_pareto")["value"].round(2).tolist() == [0.50, 6.98, 10]


def test_a_tail_is_spliced_to_the_observed_body():
    amounts = inverse(Stream(), 3000, {"law": "lomax", "shape": 2, "scale": 10})
    found = actsim.fit(pd.DataFrame({"amount": amounts}), threshold=15, laws=["generalised_pareto"])
    shape, _, scale = stats.genpareto.fit(amounts[amounts > 15], floc=15)
    beyond = np.mean(amounts > 15) * stats.genpareto.sf(80, shape, 15, scale)
    law = Severity.choose(found.law["severity"]).distribution
    assert law.sf(np.array([4.0, 80.0])) == pytest.approx([np.mean(amounts > 4), beyond], rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"amount": [1, -2, 3]}, {}, "row 2, column 'amount': is negative"),
        ({"amount": [1, 2, 3]}, {"truncation": 2}, "row 1, .* is below the truncation"),
        ({"amount": [4, 7, 9], "cap": [8, 0, 20]}, {"limit": "cap"}, "row 2, column 'cap': is 0"),
        ({"amount": [4, 7, 9], "cap": [8, 9, 2]}, {"limit": "cap", "truncation": 3}, "row 3, .* at or above the limit"),
        ({"amount": [4, 7, 9], "d": [1, 6, 1]}, {"limit": 5, "truncation": "d"}, "row 2, .* at or above the limit"),
        ({"amount": [4, 7, 9]}, {"limit": 0}, "limit: is 0"),
        ({"claims": [4, 7, 9]}, {"rows": "books"}, "rows: must be policies or years"),
        ({"amount": [5, 5, 5]}, {}, "at least 3 different amounts"),
        ({"amount": [1, 2, 3, 4, 5, 15]}, {}, "row 6, .* is the sum of the rows above"),
        ({"claims": [0, 1.5]}, {}, "row 2, .* not a whole number"),
        ({"claims": [0, 0]}, {}, "no policy has a claim"),
        ({"claims": [1, 0], "exposure": [0, 1]}, {}, "row 1, .* is 0 for a policy with claims"),
        ({"claims": [0, 1, 0], "policies": [5, 1, 5]}, {}, "rows 1, 3, .* repeats a count"),
        ({"claims": [0, 1, 2, 4], "insureds": [900, 90, 9, 1]}, {}, "looks like a table of counts"),
        ({"id": ["a", "b", None], "amount": [1, 2, 3]}, {}, "row 3, .* is the sum of the rows above"),
        ({"claims": [0, 1, 2] * 2, "risks": [900, 90, 9] * 2}, {}, "looks like a table of counts"),
        ({"lower": [0, 4], "upper": [5, 9], "count": [1, 1]}, {}, "row 2, .* overlaps"),
        ({"x": [1.5, 2], "y": [3, 4]}, {}, "name the column of amounts with amount="),
    ],
)
def test_bad_data(columns, options, message):
    with pytest.raises(InputError, match=message):
        actsim.fit(pd.DataFrame(columns), **options)


def test_the_examples_in_the_help_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (examples,) = doctest.DocTestFinder().find(actsim.fit)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed
