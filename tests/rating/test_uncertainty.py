"""The estimation error that `fit` saves, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import actsim
from actsim.errors import InputError
from actsim.model.inputs import resolve_files
from tests.support import codes

CLAIMS = np.random.default_rng(1).lognormal(3, 1, 400)
BOOK = pd.DataFrame({"claims": [0, 1, 2, 3, 4], "policies": [9000, 860, 118, 19, 3]})


def cv_of(data, law, **options):
    (cv,) = actsim.fit(data, laws=[law], **options).uncertainty.values()
    return cv


def test_counts():
    assert cv_of(BOOK, "poisson") == pytest.approx(1165**-0.5, rel=1e-4)
    found = actsim.fit(BOOK, laws=["negative_binomial"])
    law = found.law
    variance = 0.1165 + 0.1165**2 / law["frequency"]["shape"]
    assert found.uncertainty == {"frequency_cv": pytest.approx(np.sqrt(variance / 1e4) / 0.1165, rel=1e-4)}


def test_amounts():
    assert cv_of(CLAIMS, "exponential") == pytest.approx(1 / 20, rel=1e-4)
    v = np.log(CLAIMS).var()
    assert cv_of(CLAIMS, "lognormal") == pytest.approx(np.sqrt((v + v * v / 2) / 400), rel=1e-4)
    seen = CLAIMS[CLAIMS > 10]
    expected = (seen.mean() - 10) / np.sqrt(len(seen)) / seen.mean()
    assert cv_of(seen, "exponential", truncation=10) == pytest.approx(expected, rel=1e-4)


def test_a_spliced_law_has_the_errors_of_its_body_its_share_and_its_tail():
    tail = CLAIMS[CLAIMS > 50]
    levelled = np.where(CLAIMS > 50, tail.mean(), CLAIMS)
    variance = levelled.var() / 400 + (len(tail) / 400) ** 2 * (tail.mean() - 50) ** 2 / len(tail)
    assert cv_of(CLAIMS, "exponential", threshold=50) == pytest.approx(variance**0.5 / CLAIMS.mean(), rel=1e-4)
    edges = np.array([0, 5, 10, 15, 20, 30, 40, 50, 70, 100, 150, 1000])
    groups = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "count": np.histogram(CLAIMS, edges)[0]})
    assert cv_of(groups, "exponential", threshold=50) == pytest.approx(variance**0.5 / CLAIMS.mean(), rel=0.1)


def test_an_infinite_mean_has_none():
    found = actsim.fit(CLAIMS, laws=["pareto"])
    assert found.uncertainty == {}
    assert "no_uncertainty" in codes(found.notes)


def test_a_class_takes_it_from_one_file_or_two(tmp_path):
    counts = actsim.fit(BOOK, laws=["poisson"])
    amounts = actsim.fit(CLAIMS, laws=["exponential"])
    counts.save_law(tmp_path / "n.toml")
    amounts.save_law(tmp_path / "x.toml")
    (tmp_path / "old.toml").write_text('severity = { law = "exponential", mean = 2 }')

    def resolved(names, **more):
        document = {"class": [{"uncertainty": {"from": names, **more}}]}
        return resolve_files(document, tmp_path, [])["class"][0]["uncertainty"]

    assert resolved("n.toml", severity_cv=0.3) == counts.uncertainty | {"severity_cv": 0.3}
    assert resolved(["n.toml", "x.toml"]) == counts.uncertainty | amounts.uncertainty
    for names, problem in [("old.toml", "has no"), (["n.toml", "n.toml"], "two of"), ([], "name of a file")]:
        with pytest.raises(InputError, match=problem):
            resolved(names)
