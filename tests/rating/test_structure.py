import doctest
import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim import InputError
from tests.support import DATA, DELAPORTE, codes, public


@pytest.mark.parametrize(
    ("name", "z", "free_z", "classes"),
    [
        (
            "delaporte",
            0.999775,
            0.999798,
            {
                0.01: 0.1438,
                0.05: 0.08428,
                0.06: 0.6784,
                0.24: 0.02630,
                0.25: 0.06382,
                0.7: 0.001450,
                0.71: 0.0004828,
                0.93: 0.0009319,
                0.94: 0.0003206,
            },
        ),
        (
            "coppini",
            0.999679,
            0.999684,
            {0.02: 0.3561, 0.03: 0.3749, 0.15: 0.08732, 0.16: 0.1592, 0.43: 0.02191, 0.87: 0.00002794, 0.88: 0.0002229},
        ),
    ],
)
def test_the_papers_counts(name, z, free_z, classes):
    found = actsim.structure(DATA / f"{name}_counts.csv", family="binomial", step=0.01)
    assert {p: float(f"{w:.4g}") for p, w in found.table("classes")[["parameter", "weight"]].values} == classes
    assert found.table("summary").loc[0, ["z", "adequate"]].tolist() == [pytest.approx(z, abs=5e-7), False]
    assert found.table("steps")["z"].diff().min() > -1e-12
    assert "weights_rescaled" in codes(found.notes)
    free = actsim.structure(DATA / f"{name}_counts.csv", family="binomial")
    assert free.table("summary")["z"][0] >= free_z
    assert (free.table("fitted").eval("programme / observed") < 1 + 1e-8).all()


@pytest.mark.parametrize("item", [actsim.structure, actsim.Calibration, actsim.Calibration.save_law])
def test_the_examples_in_the_help_run(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(item), {"actsim": actsim}, item.__name__, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_dropkins_amounts():
    found = actsim.structure(DATA / "dropkin_amounts.csv", family="erlang")
    assert found.table("summary").loc[0, ["z", "adequate"]].tolist() == [pytest.approx(1, abs=1e-8), True]
    groups, classes = pd.read_csv(DATA / "dropkin_amounts.csv"), found.table("classes")
    below = stats.gamma.cdf(groups[["upper"]].values[:-1], classes["parameter"]) @ classes["weight"]
    assert below == pytest.approx(groups["count"].cumsum()[:-1] / 20_554, abs=1e-8)
    job = {"kind": "contracts", "frequency": {"law": "table", "weights": [0, 1]}, "tables": {"sizes": [1]}}
    saved = found.table("likelihood_classes")
    assert actsim.exact(job | found.law).table("moments")["mean"][0] == pytest.approx(saved["mean"] @ saved["weight"])
    assert found.warnings == []


def two_poissons():
    shares = 0.8 * stats.poisson.pmf(range(7), 0.2) + 0.2 * stats.poisson.pmf(range(7), 1.5)
    return pd.DataFrame({"claims": [*map(str, range(7)), "7+"], "policies": 1e6 * np.append(shares, 1 - shares.sum())})


def test_a_given_base():
    good, poor = (actsim.structure(two_poissons(), base=base) for base in ([0.2, 1.5], [0.2, 0.5]))
    assert good.table("classes")["weight"].tolist() == pytest.approx([0.8, 0.2])
    assert (good.table("summary")["adequate"][0], poor.table("summary")["adequate"][0]) == (True, False)
    joint = [0.8, 0.2] * stats.poisson.pmf(2, [0.6, 4.5])
    posterior = good.table("posterior").set_index(["years", "claims"]).loc[3, 2]
    assert posterior.tolist() == pytest.approx([joint @ [0.2, 1.5] / joint.sum()] * 2, rel=1e-3)


def test_the_likeliest_mixture_with_exposures():
    rng = np.random.default_rng(3)
    years = rng.uniform(0.1, 3, 20_000).round(2)
    claims = rng.poisson(years * rng.choice([0.1, 2], 20_000, p=[0.7, 0.3]))
    found = actsim.structure(pd.DataFrame({"claims": claims, "exposure": years}))
    classes = found.table("likelihood_classes")
    chances = stats.poisson.pmf(claims[:, None], years[:, None] * classes["parameter"].values) @ classes["weight"]
    assert found.table("summary")["log_likelihood"][0] == pytest.approx(np.log(chances).sum())
    # Lindsay's condition: no class at all would raise the likelihood.
    assert max(np.mean(stats.poisson.pmf(claims, years * rate) / chances) for rate in np.linspace(0, 6, 61)) < 1 + 1e-5


def test_empty_cells_are_pooled_and_said_to_be():
    found = actsim.structure(pd.DataFrame({"claims": [0, 1, 2, 4], "policies": [900, 90, 9, 1]}))
    assert found.table("fitted")["cell"].tolist() == ["0", "1", "2", "3+"]
    assert found.table("summary")["z"][0] > 0.99
    assert found.notes[0].code == "cells_pooled" and "3+" in found.table("fitted")["cell"].tolist()


@pytest.mark.slow
def test_eight_classic_tables():
    for name, rows in pd.read_csv(public("claim_counts.csv")).groupby("dataset"):
        found, fitted = (
            verb(public("claim_counts.csv"), where={"dataset": name}) for verb in (actsim.structure, actsim.fit)
        )
        summary, ranking = found.table("summary").iloc[0], fitted.table("ranking").set_index("law")
        assert summary["observations"] == rows["policies"].sum()
        assert 0.99 < summary["z"] <= 1 + 1e-9
        assert summary["log_likelihood"] >= ranking.loc["negative_binomial", "log_likelihood"]


def test_hasselblads_deaths():
    assert actsim.structure(public("hasselblad_deaths.csv")).table("summary")["log_likelihood"][0] >= -1989.946


def test_from_a_count_table_to_two_runs(run, tmp_path):
    for example in ("tariff-class", "tariff-scale"):
        actsim.init(example, tmp_path)
    classes = actsim.structure(tmp_path / "delaporte.csv")
    classes.save_law(tmp_path / "classes.toml")
    mean = np.average(range(10), weights=DELAPORTE)
    claims = run(tmp_path / "tariff-class.toml", paths=200_000).paths["claims"].values
    assert abs(claims.mean() - mean) < 4 * claims.std() / 200_000**0.5
    scale = run(tmp_path / "tariff-scale.toml", paths=20_000)
    assert scale.inputs["frequency"] == {"law": "poisson", "mean": pytest.approx(mean)}
    assert scale.table("relativities").dropna().eval("abs(relativity - exact_at_horizon) < 4 * se").all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "gamma"}, "unknown family"),
        ({"family": "binomial", "trials": 3}, "trials: must be at least the largest count, 9"),
        ({"step": 0}, "step: must be"),
        ({"family": "binomial", "base": [0.1, 3]}, "base: needs parameters from 0 to 1"),
        ({"claims": "claim"}, "no column 'claim'; did you mean 'claims'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        actsim.structure(DATA / "delaporte_counts.csv", **options)
