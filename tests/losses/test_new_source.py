"""A source of loss that is defined wholly in this file works with treaties, copulas and every verb."""

from functools import cached_property

import numpy as np
import pytest
from scipy import stats

import actsim
from actsim.core.spec import Positive, Spec
from actsim.laws.frequency.panjer import Poisson
from actsim.laws.severity.base import Severity
from actsim.losses.classes import RiskClass
from actsim.model.loading import load_job
from tests.support import EXPONENTIAL, assert_same_tables, layer, numpy_stream, poisson, portfolio, simulate


@pytest.fixture(scope="module", autouse=True)
def source():
    """It joins the family for these tests alone."""

    class Storms(Spec):
        rate: Positive
        most: Positive

    class Hail(RiskClass):
        """A Poisson number of storms, each with a loss that is uniform up to `most`."""

        key = "hail"
        hail: Storms

        @classmethod
        def words(cls, section):
            return f"Hail falls {section['hail']['rate']:g} times a year."

        @property
        def contract_frequency(self):
            return Poisson.parse({"mean": self.hail.rate})

        @cached_property
        def claim(self):
            return Severity.choose(
                {"law": "scipy", "name": "uniform", "parameters": {"scale": self.hail.most}}
            ).distribution

        def loss_tables(self):
            return {"most": np.array([self.hail.most])}

        def incur(self, own):
            draws = own.claim_draws()
            for piece in own.pieces():
                own.add_claims(piece, own.tables["most"] * draws.take(piece.size))

    yield
    del RiskClass.family["hail"]


def book(paths=16_384, most=10, own=None, **keys):
    hail = {"name": "hail", "hail": {"rate": 3, "most": most}, **(own or {})}
    fire = {"name": "fire", "frequency": poisson(2), "severity": EXPONENTIAL}
    treaties = [layer("layer", 6, 3, classes=["hail"])]
    return portfolio(paths, treaties, store={"chunk": 4096}, **{"class": [hail, fire]}, **keys)


RECOVERY = 3 * (3**2 / 2 + 3 * 1) / 10  # the rate, times the mean of 3 xs 6 of a uniform up to 10


def test_its_years_equal_a_plain_loop():
    counts = stats.poisson(3).ppf(numpy_stream(1, 0, 2).random(500)).astype(int)
    amounts = numpy_stream(1, 0, 3)
    years = [10 * amounts.random(count) for count in counts][100:]
    found = simulate(book(500), start=100)
    assert found["class_gross"][0] == pytest.approx([claims.sum() for claims in years])
    assert found["recovery"][0] == pytest.approx([np.clip(claims - 6, 0, 3).sum() for claims in years])


def test_it_has_exact_figures():
    found = actsim.exact(book())
    gross = found.table("moments").iloc[0]
    assert [gross["mean"], gross["sd"] ** 2] == pytest.approx([3 * 5 + 2, 3 * 100 / 3 + 2 * 2])
    assert found.table("treaties")["mean"][0] == pytest.approx(RECOVERY, rel=1e-6)


@pytest.mark.slow
def test_it_runs_resumes_pairs_and_reports(run, client, tmp_path):
    found = actsim.run(run(book(8192)), paths=16_384, client=client)
    assert (found.work["reused"], found.work["simulated"]) == (2, 2)
    assert_same_tables(found, run(book()))
    row = found.table("treaties").iloc[0]
    assert abs(row["mean"] - RECOVERY) < 4 * row["mean_se"]

    moments = actsim.compare(found, run(book(most=11)), client=client).table("moments")
    change = moments.set_index(["view", "figure"]).loc["gross", "mean"]
    more = 0.1 * found.paths["class_gross"].values[:, 0]
    assert [change["difference"], change["se"]] == pytest.approx([more.mean(), stats.sem(more)], rel=1e-3)
    assert "Hail falls 3 times a year." in actsim.report(found, tmp_path / "hail.html").read_text()


@pytest.mark.parametrize(
    "joins",
    [
        {"shock": {"shape": 2}},
        {"dependence": {"copula": "gaussian", "kendall": 0.5}},
        {"dependence": {"copula": "gaussian", "kendall": 0.5, "on": "counts"}},
    ],
)
def test_it_can_be_joined_to_other_classes(joins):
    found = simulate(book(**joins))
    assert np.corrcoef(found["class_gross"])[0, 1] > 0.3
    assert abs(found["recovery"].mean() - RECOVERY) < 4 * stats.sem(found["recovery"][0])


@pytest.mark.parametrize(
    ("own", "key"),
    [
        ({"uncertainty": {"severity_cv": 0.1}}, "uncertainty.severity_cv"),
        ({"exposure": 2}, "exposure"),
        ({"frequency": poisson(1)}, "frequency"),
        ({"detail_above": "auto"}, "detail_above"),
        ({"hail": {"rate": -1, "most": 1}}, "hail.rate"),
        ({"total": EXPONENTIAL}, "has both hail and total"),
    ],
)
def test_keys_that_it_does_not_take_are_refused_by_name(own, key):
    with pytest.raises(actsim.InputError, match=rf"class\[0\]: in 'hail', {key}"):
        load_job(book(own=own))
