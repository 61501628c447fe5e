import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, stats

from actsim import InputError
from actsim.laws.severity.base import Severity
from actsim.laws.severity.kernel import claims_at
from actsim.model.loading import load_job
from actsim.sampling import Stream, inverse
from tests.support import contracts, simulate

CLOSED = [
    ({"law": "exponential", "mean": 3}, stats.expon(scale=3)),
    ({"law": "lognormal", "mu": 1, "sigma": 2}, stats.lognorm(2, scale=np.e)),
    ({"law": "weibull", "shape": 0.4, "scale": 7}, stats.weibull_min(0.4, scale=7)),
    ({"law": "lomax", "shape": 1.2, "scale": 100}, stats.lomax(1.2, scale=100)),
    ({"law": "pareto", "shape": 3.05, "minimum": 5}, stats.pareto(3.05, scale=5)),
    ({"law": "generalised_pareto", "shape": 0.5, "scale": 7, "location": 10}, stats.genpareto(0.5, 10, 7)),
    ({"law": "generalised_pareto", "shape": -0.3, "scale": 7}, stats.genpareto(-0.3, 0, 7)),
    ({"law": "generalised_pareto", "shape": 0, "scale": 7}, stats.expon(scale=7)),
    ({"law": "log_logistic", "shape": 2.5, "scale": 4}, stats.burr12(2.5, 1, scale=4)),
    ({"law": "burr", "shape1": 3, "shape2": 1.5, "scale": 4}, stats.burr12(1.5, 3, scale=4)),
]
TABULATED = [
    ({"law": "gamma", "shape": 0.1, "scale": 9}, stats.gamma(0.1, scale=9)),
    ({"law": "gamma", "shape": 400, "scale": 1}, stats.gamma(400)),
    ({"law": "erlang", "shape": 3, "scale": 2}, stats.erlang(3, scale=2)),
    ({"law": "inverse_gaussian", "mean": 4, "shape": 2}, stats.invgauss(2, scale=2)),
    ({"law": "beta", "a": 0.5, "b": 3, "scale": 50}, stats.beta(0.5, 3, scale=50)),
    ({"law": "scipy", "name": "invgamma", "parameters": {"a": 2.5}}, stats.invgamma(2.5)),
    ({"law": "scipy", "name": "halfnorm", "parameters": {"scale": 3}}, stats.halfnorm(scale=3)),
]
GRID = 2.0**-53
TAILS = np.round(2.0 ** np.linspace(-53, -1, 400) / GRID) * GRID


def drawn(keys, uniforms):
    x = np.array(uniforms, float)
    claims_at(Severity.choose(keys).sampler_table, x)
    return x


@pytest.mark.parametrize(("keys", "truth"), CLOSED + TABULATED)
def test_every_uniform_gives_scipys_quantile_to_the_far_tail(keys, truth):
    bound = 1e-13 if (keys, truth) in CLOSED else 1e-10
    assert drawn(keys, 1 - TAILS) == pytest.approx(truth.isf(TAILS), rel=bound, abs=0)
    low = TAILS[TAILS > 1e-6]
    assert drawn(keys, low) == pytest.approx(truth.ppf(low), rel=1e-9, abs=0)
    assert 0 <= drawn(keys, [0.0])[0] <= drawn(keys, [GRID])[0] * (1 + bound)


@pytest.mark.parametrize(("keys", "truth"), CLOSED + TABULATED)
def test_moments_and_limited_means(keys, truth):
    law = Severity.choose(keys).distribution
    for order in (1, 2, 3, 4):
        finite = order < law.tail_index
        assert law.moment(order) == (pytest.approx(truth.moment(order), rel=1e-7) if finite else np.inf)
    slope = np.log(truth.isf(1e-15) / truth.isf(1e-14)) / np.log(10)
    assert law.tail_index == np.inf or law.tail_index == pytest.approx(1 / slope, rel=1e-3)
    limits = truth.ppf([0.3, 0.9, 0.999])
    true = [integrate.quad(truth.ppf, 0, truth.cdf(x), epsabs=0)[0] + x * truth.sf(x) for x in limits]
    assert law.limited_mean(limits) == pytest.approx(true, rel=1e-8)


ONE_CLAIM = {"law": "table", "weights": [0, 1]}
SPLICED = {"law": "spliced", "body": CLOSED[1][0], "tail": CLOSED[3][0], "threshold": 30, "tail_probability": 0.05}
MIXED = {"law": "mixture", "weights": [9, 1], "components": [TABULATED[2][0], CLOSED[3][0]]}


def spliced_sf(x):
    body, tail = CLOSED[1][1], CLOSED[3][1]
    return np.where(x < 30, 1 - 0.95 * body.cdf(x) / body.cdf(30), 0.05 * tail.sf(x) / tail.sf(30))


@pytest.mark.parametrize(
    ("keys", "sf"),
    [
        *((keys, truth.sf) for keys, truth in CLOSED + TABULATED),
        *((CLOSED[1][0] | {"normal_method": m}, CLOSED[1][1].sf) for m in ("box_muller", "polar", "rejection")),
        ({"law": "scipy", "name": "triang", "parameters": {"c": 0.3}}, stats.triang(0.3).sf),
        (MIXED, lambda x: 0.9 * TABULATED[2][1].sf(x) + 0.1 * CLOSED[3][1].sf(x)),
        (SPLICED, spliced_sf),
    ],
    ids=lambda keys: str(keys)[:60] if isinstance(keys, dict) else "",
)
@pytest.mark.slow
def test_a_million_claims_follow_the_law_into_both_tails(keys, sf):
    claims = simulate(contracts(10**6, frequency=ONE_CLAIM, severity=keys))["loss"]
    edges = np.array([0, 1e-5, 1e-4, 1e-3, 0.01, *np.arange(1, 10) / 10, 0.99, 0.999, 0.9999, 0.99999, 1])
    counts, _ = np.histogram(sf(claims), edges)
    assert stats.chisquare(counts, len(claims) * np.diff(edges)).pvalue > 1e-4
    assert Severity.choose(keys).distribution.sf(claims[:99]) == pytest.approx(sf(claims[:99]))


@pytest.mark.parametrize("keys", [SPLICED, MIXED], ids=["spliced", "mixture"])
def test_a_composed_law_reaches_the_far_tail(keys):
    law, chances = Severity.choose(keys).distribution, 2.0 ** -np.arange(25, 45)
    assert law.sf(drawn(keys, 1 - chances)) == pytest.approx(chances, rel=1e-6, abs=4 * GRID)
    assert law.tail_index == 1.2


@pytest.mark.parametrize("name", ["gamma", "lognormal", "weibull", "lomax", "pareto", "inverse_gaussian"])
def test_mean_and_sd(name):
    cumulants = Severity.choose({"law": name, "mean": 40, "sd": 70}).distribution.cumulants
    assert (cumulants.mean, cumulants.sd) == pytest.approx((40, 70), rel=1e-8)


def test_discrete_and_observed_amounts():
    uniforms = (np.arange(1000) + 0.5) / 1000
    table = {"law": "discrete", "values": [5, 1, 0, 9, 7], "weights": [2, 5, 1, 2, 0]}
    assert drawn(table, uniforms).tolist() == [0] * 100 + [1] * 500 + [5] * 200 + [9] * 200
    assert drawn({"law": "observed", "values": [3, 8, 3, 1]}, uniforms).mean() == 3.75
    assert Severity.choose(table).distribution.moment(2) == pytest.approx(0.5 + 5 + 16.2)


@pytest.mark.parametrize(
    "terms",
    [
        {"deductible": 2},
        {"limit": 4},
        {"franchise": 3, "limit": 2},
        {"inflation": 0.1, "deductible": 1, "franchise": 2.5, "limit": 6},
    ],
    ids=str,
)
def test_terms(terms):
    n, base = 200_000, CLOSED[0][0]
    uniforms = (np.arange(n) + 0.5) / n
    loss = drawn(base, uniforms) * (1 + terms.get("inflation", 0))
    paid = np.clip(loss - terms.get("deductible", 0), 0, terms.get("limit")) * (loss > terms.get("franchise", 0))
    assert drawn(base | terms, uniforms).tolist() == paid.tolist()
    law, amounts = Severity.choose(base | terms).distribution, np.array([0, 0.5, 1.7, 2, 4, 6, 7])
    assert law.sf(amounts) == pytest.approx([np.mean(paid > x) for x in amounts], abs=1 / n)
    assert law.moment(1) == pytest.approx(paid.mean(), abs=10 / n)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"law": "lognormal", "mu": 1, "sd": 2}, r"takes \(mu, sigma\) or \(mean, sd\), and was given \(mu, sd\)"),
        ({"law": "gamma", "shape": 1, "scale": 2, "mean": 2}, "gamma takes"),
        ({"law": "lognorml"}, "did you mean 'lognormal'"),
        ({"law": "lomax", "mean": 3, "sd": 2}, "severity.sd: must be above the mean"),
        ({"law": "pareto", "shape": 0.01, "minimum": 1}, "set a limit"),
        ({"law": "scipy", "name": "norm"}, "amounts below 0"),
        ({"law": "scipy", "name": "poisson"}, "no continuous law"),
        ({"law": "scipy", "name": "gamma", "parameters": {"shape": 2}}, "gamma takes a, and optionally"),
        ({"law": "discrete", "values": [1, 2], "weights": [1]}, "severity.weights: has 1 entries"),
        (MIXED | {"components": [CLOSED[0][0] | {"limit": 1}] * 2}, r"components\[0\].limit: cannot be set"),
        (SPLICED | {"tail": CLOSED[0][0], "threshold": 90}, "severity.tail: has almost no probability"),
    ],
)
def test_bad_laws_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_job(contracts(severity=keys))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("pareto", {"b": 2.015}),
        ("truncpareto", {"b": 1.5, "c": 1e12}),
        ("fisk", {"c": 2.5}),
        ("mielke", {"k": 2, "s": 2.5}),
    ],
)
def test_heavy_scipy_laws_have_scipys_variance(name, parameters):
    found = Severity.choose({"law": "scipy", "name": name, "parameters": parameters}).distribution.cumulants
    assert found.sd == pytest.approx(getattr(stats, name)(**parameters).std(), rel=1e-4)


def test_a_narrow_law_keeps_its_higher_moments():
    narrow = Severity.choose({"law": "lognormal", "mean": 1000, "sd": 0.1}).distribution.cumulants
    assert (narrow.skewness, narrow.kurtosis) == pytest.approx((3e-4, 3), abs=1e-5)
    assert Severity.choose({"law": "discrete", "values": [0.7]}).distribution.cumulants == (0.7, 0, 0, 0)


def test_an_inflated_loss_equal_to_the_franchise_is_not_paid():
    keys = {"law": "discrete", "values": [100, 200], "inflation": 0.1, "franchise": 110}
    assert [drawn(keys, [0.1, 0.9]).mean(), Severity.choose(keys).distribution.moment(1)] == pytest.approx([110, 110])


@pytest.mark.parametrize(
    ("law", "reference", "floor"),
    [
        ({"law": "lognormal", "mu": -4.6, "sigma": 2.2}, stats.lognorm(2.2, scale=np.exp(-4.6)), 1),
        ({"law": "lognormal", "mu": 0, "sigma": 1}, stats.lognorm(1), 1e4),
        ({"law": "gamma", "shape": 0.3, "scale": 5}, stats.gamma(0.3, scale=5), 1e-3),
        ({"law": "lomax", "shape": 2.5, "scale": 1e-3}, stats.lomax(2.5, scale=1e-3), 100),
        ({"law": "weibull", "shape": 0.4, "scale": 2}, stats.weibull_min(0.4, scale=2), 900),
    ],
)
def test_a_truncated_law_is_the_law_given_that_it_passes(law, reference, floor):
    section, chance = law | {"truncation": floor}, reference.sf(floor)
    expected = reference.isf(chance * (1 - Stream().uniform(1000)))
    assert inverse(Stream(), 1000, section) == pytest.approx(expected, rel=1e-8)
    above = integrate.quad(lambda t: np.exp(t) * reference.sf(np.exp(t)) / chance, np.log(floor), np.log(floor) + 30)[0]
    assert Severity.choose(section).distribution.moment(1) == pytest.approx(floor + above, rel=1e-7)


def test_threads_that_silence_scipy_leave_the_warning_filters_as_they_were():
    law = Severity.choose({"law": "inverse_gaussian", "mean": 3, "sd": 5})
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(law.isf, [np.geomspace(1e-12, 0.5, 300)] * 40))
    assert warnings.filters == before
    assert all(np.array_equal(each, found[0]) for each in found)
