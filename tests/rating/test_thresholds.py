"""The help in choosing a threshold, against scipy and plain sums."""

import numpy as np
import pytest
from scipy import optimize, stats

import actsim
from actsim.rating.fitting.thresholds import pareto_shape


@pytest.mark.parametrize(("shape", "limit"), [(0.5, np.inf), (0.0, np.inf), (-0.3, np.inf), (1.2, 40)])
def test_the_shape_and_its_interval_are_those_of_the_profile_likelihood(shape, limit):
    excess = np.minimum(stats.genpareto.rvs(shape, scale=3, size=200, random_state=1), limit)
    ended = excess < limit
    found = pareto_shape(excess, np.ones(200), ended * 1.0)

    def profile(xi):
        def cost(scale):
            logs = stats.genpareto.logpdf(excess[ended], xi, scale=scale)
            return -logs.sum() - stats.genpareto.logsf(excess[~ended], xi, scale=scale).sum()

        return optimize.minimize_scalar(cost, bounds=(max(-xi * excess.max(), 0.5), 20)).fun

    top = profile(found.shape)
    assert top < min(profile(found.shape - 0.002), profile(found.shape + 0.002))
    assert [profile(found.lower) - top, profile(found.upper) - top] == pytest.approx([1.92, 1.92], abs=0.02)


def test_tables_and_pictures():
    claims = 10 + stats.genpareto.rvs(0.4, scale=5, size=400, random_state=2)
    found = actsim.fit(claims, threshold=13.5, laws=["generalised_pareto"])
    rows = found.table("thresholds").set_index("threshold")
    for threshold, row in rows.iterrows():
        excess = claims[claims > threshold] - threshold
        expected = [len(excess), excess.mean(), stats.sem(excess)]
        assert row[["claims", "mean_excess", "mean_excess_se"]].tolist() == pytest.approx(expected)
    tail = found.law["severity"]["tail"]
    assert rows.loc[13.5, ["shape", "scale"]].tolist() == pytest.approx([tail["shape"], tail["scale"]], rel=1e-4)

    largest = found.table("quantiles").iloc[-1]
    chance = 1 / (np.sum(claims > 13.5) + 1)
    quantile = stats.genpareto.isf(chance, tail["shape"], 13.5, tail["scale"])
    assert largest.tolist() == pytest.approx([chance, claims.max(), quantile])
    assert {"mean_excess", "shape", "quantiles"} <= set(actsim.figures(found))


def test_censored_claims_have_no_mean_excess():
    claims = stats.lomax.rvs(2, size=300, random_state=3)
    rows = actsim.fit(claims, limit=6, laws=["lomax"]).table("thresholds")
    assert rows["mean_excess"].isna().all()
    assert rows["lower"][0] < 0.5 < rows["upper"][0]
