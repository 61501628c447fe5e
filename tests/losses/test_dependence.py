"""Copulas, uncertain parameters and yearly amounts, against closed forms and exact series."""

import numpy as np
import pytest
from scipy import stats

import actsim
from actsim import InputError
from actsim.losses.layout import JOINED_YEARS
from actsim.model.loading import load_job
from tests.support import EXPONENTIAL, assert_same_tables, layer, numpy_stream, poisson, reduce, simulate

A = {"name": "A", "frequency": poisson(20), "severity": {"law": "exponential", "mean": 5}}
B = {"name": "B", "frequency": poisson(3), "severity": {"law": "gamma", "shape": 2, "scale": 15}}
UNIFORM = {"law": "beta", "a": 1, "b": 1}
GAUSSIAN = {"copula": "gaussian", "kendall": 0.5}


def book(classes=(A, B), dependence=GAUSSIAN, paths=JOINED_YEARS, **keys):
    return {"kind": "portfolio", "paths": paths, "class": list(classes), "dependence": dependence, **keys}


def amounts(count, law=UNIFORM):
    return [{"name": f"c{c}", "total": law} for c in range(count)]


def is_share(seen, chance):
    return abs(seen.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / len(seen))


def archimedean(name, theta):
    return {
        "clayton": lambda u, v: (u**-theta + v**-theta - 1) ** (-1 / theta),
        "gumbel": lambda u, v: np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta))),
        "frank": lambda u, v: -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta,
    }[name]


def elliptical(rho, degrees=None):
    shape = [[1, rho], [rho, 1]]
    if degrees is None:
        return lambda u, v: stats.multivariate_normal(cov=shape).cdf(stats.norm.ppf([u, v]))
    law = stats.multivariate_t(shape=shape, df=degrees, seed=1)
    return lambda u, v: law.cdf(stats.t.ppf([u, v], degrees), maxpts=10**5)


@pytest.mark.parametrize("survival", [False, True])
@pytest.mark.parametrize(
    ("keys", "copula"),
    [
        ({"copula": "gaussian", "correlation": -0.4}, elliptical(-0.4)),
        ({"copula": "t", "degrees": 2.5, "kendall": 0.5}, elliptical(0.5**0.5, 2.5)),
        ({"copula": "clayton", "kendall": 0.5}, archimedean("clayton", 2)),
        ({"copula": "clayton", "parameter": 30}, archimedean("clayton", 30)),
        ({"copula": "gumbel", "kendall": 0.6}, archimedean("gumbel", 2.5)),
        ({"copula": "frank", "kendall": 0.5}, archimedean("frank", 5.736283)),
        ({"copula": "frank", "parameter": -12}, archimedean("frank", -12)),
        ({"copula": "gumbel", "kendall": 0}, lambda u, v: u * v),
    ],
    ids=lambda each: str(each) if isinstance(each, dict) else "",
)
def test_each_copula_has_its_own_distribution_function(keys, copula, survival):
    first, second = simulate(book(amounts(2), keys | {"survival": survival}, 400_000))["class_gross"]
    if survival:
        first, second = 1 - first, 1 - second
    for u, v in [(0.3, 0.5), (0.5, 0.5), (0.9, 0.8), (0.99, 0.995), (0.4, 0.9999)]:
        assert is_share((first <= u) & (second <= v), copula(u, v))
    assert is_share(second <= 0.001, 0.001)


@pytest.mark.parametrize(
    ("copula", "printed"),
    [("gaussian", (477.810, 525.286, 0.022110, 0.00273480)), ("clayton", (442.782, 480.718, 0.014103, 0.00029412))],
)
def test_two_compound_classes_under_a_copula(copula, printed):
    job = book(dependence={"copula": copula, "kendall": 0.5}, paths=8 * JOINED_YEARS)
    found, paths = reduce(job), simulate(job)
    row = found.table("quantiles").set_index(["view", "level"]).loc["gross", 0.995]
    assert abs(row["value"] - printed[0]) < row["upper"] - row["lower"]
    assert abs(row["tvar"] - printed[1]) < 4 * row["tvar_se"]
    assert is_share(paths["gross"] > 400, printed[2])
    alone = [actsim.exact(book([each], None)).table("quantiles").query("view == 'gross'") for each in (A, B)]
    past = [loss > own["value"].iloc[3] for loss, own in zip(paths["class_gross"], alone, strict=True)]
    assert is_share(past[0] & past[1], printed[3]) and is_share(past[0], 0.01) and is_share(past[1], 0.01)

    assert np.isnan(row["exact"]) and found.table("largest")["exact"].isna().all()
    assert found.table("moments")["exact_mean"][0] == pytest.approx(190)
    pair = found.table("correlation").iloc[0]
    assert abs(pair["kendall"] - stats.kendalltau(*paths["class_gross"]).statistic) < 4 * pair["kendall_se"]
    assert pair["correlation"] == pytest.approx(np.corrcoef(paths["class_gross"])[0, 1])
    tvar = found.table("diversification").set_index("measure").loc["tvar"]
    standalone = sum(own["tvar"].iloc[4] for own in alone)
    assert abs(tvar["standalone"] - standalone) < 4 * tvar["standalone_se"]
    assert abs(tvar["benefit"] - (standalone - printed[1])) < 4 * tvar["se"]
    assert found.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(("kendall", "severity_cv"), [(0.8, 0.3), (-0.8, 0)])
def test_errors_hold_under_strong_dependence(kendall, severity_cv):
    """Plain reordering would give the mean the variance of independent classes: 0.5 or 7 times this."""
    twins = [B | {"name": name, "uncertainty": {"severity_cv": severity_cv}} for name in "BC"]
    gross = simulate(book(twins, GAUSSIAN | {"kendall": kendall}, 150 * JOINED_YEARS))["gross"]
    between_runs = gross.reshape(150, -1).mean(axis=1).var(ddof=1)
    assert between_runs == pytest.approx(gross.var() / JOINED_YEARS, rel=4 * (2 / 149) ** 0.5)
    assert abs(gross.mean() - 180) < 4 * stats.sem(gross)


def test_two_heavy_yearly_amounts():
    """From Arbenz, Embrechts and Puccetti (2011)."""
    classes = [{"name": str(shape), "total": {"law": "lomax", "shape": shape, "scale": 1}} for shape in (0.9, 1.8)]
    gross = simulate(book(classes, {"copula": "clayton", "parameter": 1.2}, 2_000_000))["gross"]
    for amount, chance in ((1, 0.3158350), (100, 0.9836904), (1e4, 0.9997487)):
        assert is_share(gross <= amount, chance)


def test_a_copula_on_counts():
    classes = [{"name": str(mean), "frequency": poisson(mean), "severity": EXPONENTIAL} for mean in (3, 5)]
    found = reduce(book(classes, {"copula": "gaussian", "correlation": 0.5, "on": "counts"}, 300_000))
    pair = found.table("correlation").iloc[0]
    assert abs(pair["count_correlation"] - 0.484274) < 4 * pair["count_correlation_se"]
    assert abs(pair["correlation"] - 0.242137) < 4 * pair["correlation_se"]
    assert pair["asked_kendall"] == pytest.approx(1 / 3)


@pytest.mark.parametrize("kept", [2**22, 0], ids=["ledger kept", "ledger made again"])
def test_joined_years_keep_their_single_claims(kept, monkeypatch):
    monkeypatch.setattr("actsim.losses.simulation.joining.MOST_KEPT", kept)
    treaties = [layer("all of A", 0, None, classes=["A"]), layer("top of B", 60, None, classes=["B"])]
    job = book(treaty=treaties)
    paths = simulate(job)
    assert paths["recovery"][0].tolist() == paths["class_gross"][0].tolist()
    single = paths["class_claims"][1] == 1
    assert paths["recovery"][1][single] == pytest.approx(np.maximum(paths["class_gross"][1][single] - 60, 0))
    true = 3 * stats.gamma(2, scale=15).expect(lambda x: x - 60, lb=60)
    assert actsim.exact(job).table("treaties")["mean"][1] == pytest.approx(true)
    assert abs(paths["recovery"][1].mean() - true) < 4 * stats.sem(paths["recovery"][1])


@pytest.mark.parametrize("on", ["totals", "counts"])
def test_paths_depend_on_neither_the_chunk_nor_their_number(on):
    uncertain = B | {"uncertainty": {"frequency_cv": 0.3, "severity_cv": 0.2}}
    treaties = [layer("x", 20, 30, reinstatements=[1]), layer("y", 10, 30, net_of_previous=True)]
    job = book(
        [A, uncertain, *amounts(1)], {"copula": "t", "degrees": 4, "kendall": 0.3, "on": on}, 70_000, treaty=treaties
    )
    whole, part = simulate(job), simulate(job | {"paths": 66_500}, 64_001, 66_500)
    for name, values in part.items():
        assert np.array_equal(values, whole[name][..., 64_001:66_500]), name


@pytest.mark.slow
def test_a_joined_run_extends(run):
    job = book(paths=3000, treaty=[layer("x", 20, 30)], tables={"return_periods": [10]})
    longer = run(job, run(job).store, paths=70_000)
    assert_same_tables(longer, run(job, paths=70_000, set={"store.keep_paths": False}))


def test_a_singular_matrix_works():
    first, second, third = simulate(book([A, B, *amounts(1)], {"copula": "gaussian", "correlation": 1}))["class_gross"]
    for totals in (first, second):  # Uniforms that agree to 28 bits count as tied, so neighbours may change places.
        assert np.abs(stats.rankdata(totals) - stats.rankdata(third))[totals > 0].max() <= 1


def test_the_nearest_matrix_is_named_and_works():
    asked = {"copula": "gaussian", "correlation": [[1, 1, 0], [1, 1, 1], [0, 1, 1]]}
    with pytest.raises(
        InputError, match=r"nearest .* \[\[1.000000, 0.760690, 0.157298\], \[0.760690, 1.000000, 0.760690\]"
    ):
        load_job(book(amounts(3), asked))
    nearest = np.array([[1, 0.760690, 0.157298], [0.760690, 1, 0.760690], [0.157298, 0.760690, 1]])
    normals = stats.norm.ppf(simulate(book(amounts(3), asked | {"correlation": nearest}))["class_gross"])
    assert np.corrcoef(normals) == pytest.approx(nearest, abs=4 / JOINED_YEARS**0.5)


S = {"name": "S", "frequency": poisson(100), "severity": {"law": "exponential", "mean": 7}}


@pytest.mark.parametrize(
    ("uncertainty", "sd", "quantile"),
    [
        ({"frequency_cv": 0.2}, 171.4643, 1208.7586),
        ({"frequency_cv": 0.2, "severity_cv": 0.02**0.5}, 199.4693, 1344.8786),
    ],
)
def test_uncertain_parameters(uncertainty, sd, quantile):
    found = reduce(book([S | {"uncertainty": uncertainty}], None, 200_000))
    moments, tail = found.table("moments").iloc[0], found.table("quantiles").iloc[4]
    assert abs(moments["sd"] - sd) < 4 * moments["sd_se"]
    assert abs(tail["value"] - quantile) < tail["upper"] - tail["lower"]
    assert moments["exact_mean"] == pytest.approx(700)
    exact = [moments["exact_sd"], tail["exact"]]
    assert np.isnan(exact).all() if "severity_cv" in uncertainty else exact == pytest.approx([sd, quantile], rel=2e-6)


def test_an_uncertain_severity_comes_before_the_terms():
    """An exponential claim over a gamma variable is Lomax."""
    severity = {"law": "exponential", "mean": 7, "deductible": 10, "limit": 30}
    job = book(
        [S | {"severity": severity, "uncertainty": {"severity_cv": 0.5}}], None, 20_000, treaty=[layer("x", 5, 10)]
    )
    lomax = stats.lomax(6, scale=35)
    found = reduce(job)
    for row, exact, bounds in (
        (found.table("moments").iloc[0], "exact_mean", (10, 40)),
        (found.table("treaties").iloc[0], "mean_exact", (15, 25)),
    ):
        true = 100 * 7 * np.subtract(*(1 + np.array(bounds) / 35) ** -5)
        assert true == pytest.approx(
            100 * lomax.expect(lambda x, bounds=bounds: np.clip(x, *bounds) - bounds[0]), rel=1e-6
        )
        assert row[exact] == pytest.approx(true, rel=1e-8)
        assert abs(row["mean"] - true) < 4 * row["mean_se"]


@pytest.mark.parametrize("shock", [None, {"shape": 10}], ids=str)
def test_an_uncertain_negative_binomial_frequency(shock):
    risk = B | {"frequency": {"law": "negative_binomial", "mean": 3, "shape": 2}, "uncertainty": {"frequency_cv": 0.5}}
    job = book([risk], None, 200_000, shock=shock)
    counts = simulate(job)["class_claims"][0].astype(float)
    gaps = (counts - 3) ** 2
    assert abs(gaps.mean() - (3 + 9 * (1.5 * 1.25 * (1.1 if shock else 1) - 1))) < 4 * stats.sem(gaps)
    assert reduce(job).warnings == []


def test_a_yearly_amount_has_no_claims():
    attritional = {"name": "small", "total": {"law": "gamma", "mean": 600, "sd": 60}}
    job = book([attritional, B], None, 50_000, treaty=[layer("x", 60, 100)], tables={"rho": [0]})
    paths, found = simulate(job), reduce(job)
    assert not paths["class_ceded"][0].any() and not paths["class_claims"][0].any()
    assert paths["largest"].max() < 400
    assert found.table("moments")["exact_sd"][0] == pytest.approx((3600 + 4050) ** 0.5)
    assert found.table("quantiles")["exact"].notna().all() and found.warnings == []


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            book(amounts(3), GAUSSIAN | {"kendall": [[1, 0.5, 0.5], [0.5, 1, -0.1], [0.5, -0.1, 1]]}),
            r"sin\(pi tau / 2\).* nearest",
        ),
        (book(amounts(3), {"copula": "gaussian", "correlation": -0.7}), "the least that 3 classes can have is -0.5"),
        (book(dependence=GAUSSIAN | {"kendall": 50}), "dependence.kendall: .* for 50% write 0.5"),
        (book(dependence=GAUSSIAN | {"kendall": [[1, 0.2], [0.3, 1]]}), "make them equal"),
        (book(dependence=GAUSSIAN | {"kendall": [[1]]}), "needs 2 rows of 2"),
        (book(dependence=GAUSSIAN | {"correlation": 0.5}), "takes one of kendall and correlation"),
        (book(dependence=GAUSSIAN | {"copula": "t"}), "dependence.degrees: is missing"),
        (book(dependence={"copula": "clayton", "kendall": -0.2}), "is negative; take gaussian"),
        (book(dependence={"copula": "gumbel", "kendall": 1}), "take gaussian with correlation = 1"),
        (book(dependence=GAUSSIAN | {"classes": ["A", "b"]}), "did you mean 'B'"),
        (book([A]), "needs two classes"),
        (book(shock={"shape": 4}), "shock: cannot go with a copula on totals"),
        (book([A | {"total": UNIFORM}], None), "has both severity and total"),
        (book([{"name": "a", "total": UNIFORM, "exposure": 3}], None), "exposure: cannot go with total"),
        (book(amounts(1), None, treaty=[layer("x", 1, 1)]), "is a yearly amount, with no claims"),
        (book([A | {"uncertainty": {"severity_cv": 10}}], None), "for 10% write 0.1"),
        (book([amounts(1)[0] | {"uncertainty": {"frequency_cv": 0.1}}], None), "needs a poisson"),
    ],
)
def test_what_cannot_be_joined_is_named(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job)


def test_each_year_s_factor_scales_its_claims_before_their_terms():
    """A year of 700 claims is cut by the kernel's pieces, and the paths start within a block."""
    terms = {"inflation": 0.1, "deductible": 0.5, "franchise": 1, "limit": 4}
    risk = {"name": "a", "frequency": poisson(700), "severity": {"law": "exponential", "mean": 2} | terms}
    found = simulate(book([risk | {"uncertainty": {"severity_cv": 0.5}}], None, 30), start=4)
    counts = stats.poisson(700).ppf(numpy_stream(1, 0, 2).random(30)).astype(int)
    factors = 1 / stats.gamma(6, scale=1 / 5).ppf(numpy_stream(1, 0, 5000).random(30))
    stream = numpy_stream(1, 0, 3)
    totals = []
    for count, factor in zip(counts, factors, strict=True):
        losses = 1.1 * factor * -2 * np.log1p(-stream.random(count))
        totals.append(np.sum(np.where(losses > 1, np.minimum(losses - 0.5, 4), 0)))
    assert found["gross"] == pytest.approx(totals[4:], rel=1e-9)


def test_the_standalone_figures_are_each_class_s_own():
    job = book([A, B], {"copula": "gaussian", "kendall": 0.3}, 70_000)
    found = reduce(job).table("diversification").set_index("measure")
    worst = np.sort(simulate(job)["class_gross"], axis=1)[:, -351:]
    assert found.loc["quantile", "standalone"] == pytest.approx(worst[:, 0].sum(), rel=1 / 16_000)
    assert found.loc["tvar", "standalone"] == pytest.approx(worst[:, 1:].mean(axis=1).sum(), rel=1 / 16_000)
