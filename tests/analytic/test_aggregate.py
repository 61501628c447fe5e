import functools
import itertools
import re

import numpy as np
import pytest
from scipy import integrate, optimize, signal, special, stats

import actsim
from actsim.analytic.aggregate import Aggregate, tvar
from actsim.analytic.approximations import APPROXIMATIONS
from actsim.laws.moments import Cumulants
from actsim.model.loading import load_job
from tests.support import EXPONENTIAL, codes, contracts, layer, poisson

# k: the 10%, 90% and 99.5% quantiles; P at rho 0.1; the rates at rho 0.1 and 0.3. From a mixture of Erlang laws.
PAPER = {
    1: (0, 2.17064629, 7.05260738, 0.262148173, 0.631826802, 0.581568998),
    9: (1.50235812, 10.9029600, 19.2556391, 0.372909242, 0.217798673, 0.153266228),
    100: (48.3801530, 80.8279075, 100.670115, 0.292915354, 0.040557822, 0.00761802937),
    500: (284.897770, 357.653680, 397.813309, 0.130503365, 0.00622305358, 2.12179894e-5),
    900: (529.126301, 626.768472, 679.487059, 0.0675921215, 0.00209246877, 1.82420459e-7),
}


def aggregate(frequency, severity=EXPONENTIAL, method="fft"):
    return Aggregate(load_job(contracts(frequency=frequency, severity=severity)).compound(1), method)


def test_the_papers_model():
    found = actsim.exact(contracts(tables={"sizes": list(PAPER), "levels": [0.1, 0.9, 0.995], "rho": [0.1, 0.3]}))
    quantiles, stop_loss = found.table("quantiles").set_index("k"), found.table("stop_loss").set_index("k")
    for k, row in PAPER.items():
        figures = [*quantiles.loc[k, "value"], stop_loss.loc[k, "probability"].iloc[0], *stop_loss.loc[k, "rate"]]
        assert figures == pytest.approx(row, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("method", ["fft", "panjer"])
def test_shevchenkos_quantile(method):
    law = aggregate(poisson(100), {"law": "lognormal", "mu": 0, "sigma": 2}, method)
    assert law.quantile(0.999) == pytest.approx(5853.06, rel=1e-5)


@pytest.mark.parametrize(
    ("frequency", "counts", "method"),
    [
        (poisson(1e-6), stats.poisson(1e-6), "fft"),
        (poisson(2), stats.poisson(2), "panjer"),
        (poisson(1000), stats.poisson(1000), "panjer"),
        (poisson(1000), stats.poisson(1000), "fft"),
        (poisson(1e6), stats.poisson(1e6), "fft"),
        ({"law": "negative_binomial", "mean": 2000, "shape": 50}, stats.nbinom(50, 50 / 2050), "fft"),
        ({"law": "negative_binomial", "mean": 6, "shape": 2}, stats.nbinom(2, 0.25), "panjer"),
        ({"law": "binomial", "trials": 12, "p": 0.4}, stats.binom(12, 0.4), "panjer"),
    ],
    ids=lambda value: str(value) if isinstance(value, dict | str) else "",
)
@pytest.mark.slow
def test_exponential_claims_give_a_mixture_of_erlang_laws(frequency, counts, method):
    n = np.arange(max(counts.ppf(1e-16), 1), counts.isf(1e-16) + 9)
    weights, law = counts.pmf(n), aggregate(frequency, method=method)

    def sf(x):
        return weights @ special.gammaincc(n, x)

    level = 1 - 0.01 * counts.sf(0)
    value = optimize.brentq(lambda x: sf(x) / (1 - level) - 1, 0, 2 * n[-1], xtol=1e-12)
    premium = weights @ (n * special.gammaincc(n + 1, value)) - value * sf(value)
    assert law.quantile(level) == pytest.approx(value, rel=1e-5)
    assert law.sf(value) == pytest.approx(1 - level, rel=1e-5, abs=0)
    assert law.stop_loss(value) == pytest.approx(premium, rel=1e-5, abs=1e-9 * counts.mean())
    assert tvar(law, level) == pytest.approx(value + premium / (1 - level), rel=1e-5)


@pytest.mark.parametrize("method", ["fft", "panjer"])
@pytest.mark.parametrize("zero", [None, 0.0, 0.4])
def test_equal_claims_give_the_count_law_with_its_steps(method, zero):
    law = aggregate(poisson(3) | {"zero_probability": zero}, {"law": "discrete", "values": [0.7]}, method)
    counts = stats.poisson(3)
    boost = 1 if zero is None else (1 - zero) / counts.sf(0)
    for level in (0.45, 0.9, 0.999):
        assert law.quantile(level) == pytest.approx(0.7 * counts.isf((1 - level) / boost), rel=1e-12)
    assert (law.sf(2.1), law.sf(2.1, inclusive=True)) == pytest.approx(boost * counts.sf([3, 2]))


def test_a_limit_makes_an_atom_among_continuous_claims():
    law = aggregate({"law": "table", "weights": [0, 1]}, EXPONENTIAL | {"limit": 2.3})
    assert (law.quantile(0.5), law.quantile(0.95)) == pytest.approx((np.log(2), 2.3), rel=1e-6)
    assert law.stop_loss(1) == pytest.approx(np.exp(-1) - np.exp(-2.3), rel=1e-6)


def test_an_infinite_mean_leaves_quantiles_and_layers_finite():
    law = aggregate({"law": "table", "weights": [0, 1]}, {"law": "lomax", "shape": 0.5, "scale": 1})
    assert law.quantile(0.999) == pytest.approx(1e6 - 1, rel=1e-5)
    assert law.layer(3, 8) == pytest.approx(2, rel=1e-5)
    assert law.stop_loss(5) == np.inf


def test_what_no_grid_can_give_is_left_empty_with_a_note():
    job = contracts(frequency=poisson(1e7), tables={"sizes": [10**6], "levels": [0.99], "rho": [0]})
    found = actsim.exact(job)
    assert found.table("stop_loss")["exact"].isna().all()
    assert codes(found.notes) == ["unsettled"]


@pytest.mark.parametrize("name", APPROXIMATIONS)
def test_approximations_are_consistent_laws(name):
    law = APPROXIMATIONS[name](Cumulants(100, 400, 4000, 0))
    value = law.quantile(0.99)
    z = stats.norm.ppf(0.99)
    known = {"normal": z, "normal-power": z + 0.5 / 6 * (z * z - 1), "translated-gamma": stats.pearson3.ppf(0.99, 0.5)}
    assert value == pytest.approx(100 + 20 * known[name])
    assert law.sf(value) == pytest.approx(0.01)
    assert law.stop_loss(value) == pytest.approx(integrate.quad(law.sf, value, 600)[0])


def test_panjer_is_refused_where_it_is_unstable():
    with pytest.raises(actsim.InputError, match="unstable"):
        aggregate({"law": "binomial", "trials": 50, "p": 0.8}, method="panjer").quantile(0.5)


def test_small_payments_on_large_losses_keep_their_atoms():
    law = aggregate(
        {"law": "table", "weights": [0, 0, 1]}, {"law": "discrete", "values": [1001, 1002], "deductible": 1000}
    )
    assert (law.sf(3), law.sf(3, inclusive=True)) == pytest.approx((0.25, 0.75))


def book(frequencies, severity, shock=None, treaties=(), exposure=1):
    classes = [
        {"name": str(i), "exposure": exposure, "frequency": law, "severity": severity}
        for i, law in enumerate(frequencies)
    ]
    job = {"kind": "portfolio", "class": classes, "treaty": list(treaties), "shock": shock and {"shape": shock}}
    return actsim.exact(job | {"tables": {"levels": [0.1, 0.995], "rho": [0.1]}})


def negative_binomial(mean, shape):
    return {"law": "negative_binomial", "mean": mean, "shape": shape}


def test_a_gamma_law_with_nearly_all_its_claims_near_zero():
    law = aggregate(poisson(0.12), {"law": "gamma", "mean": 1000, "sd": 10_000})
    n = np.arange(1, 12)
    for level in (0.95, 0.99, 0.995):
        chance = stats.poisson.pmf(n, 0.12) @ special.gammaincc(0.01 * n, law.quantile(level) / 1e5)
        assert chance == pytest.approx(1 - level, rel=1e-5)
    assert law.quantile(0.995) == pytest.approx(801.003, abs=5e-4)
    assert (law.quantile(0.9), tvar(law, 0.9)) == pytest.approx((0, 1200))


@pytest.mark.parametrize("method", ["fft", "panjer"])
def test_amounts_in_cents_land_on_their_atoms(method):
    values, rates = np.array([1234.56, 7890.12, 45678.91]), np.array([21, 6, 3])
    counts = np.array(list(itertools.product(range(70), range(40), range(30))))  # Three independent Poisson counts.
    totals, chances = counts @ values, stats.poisson.pmf(counts, rates).prod(axis=1)
    law = aggregate(poisson(30), {"law": "discrete", "values": values, "weights": rates}, method)
    assert [law.quantile(0.1), law.quantile(0.995)] == pytest.approx([109_820.71, 457_912.64], abs=1e-6)
    assert law.sf(457_912.64) == pytest.approx(chances[totals > 457_912.641].sum(), rel=1e-9)
    assert law.sf(457_912.64, inclusive=True) == pytest.approx(chances[totals > 457_912.639].sum(), rel=1e-9)
    assert law.stop_loss(3e5) == pytest.approx(chances @ np.maximum(totals - 3e5, 0), rel=1e-9)


@pytest.mark.slow
def test_a_layer_on_large_events_gives_its_chance_of_exhaustion():
    events = {"law": "discrete", "values": [1_234_567, 8_765_432, 31_415_926], "weights": [0.6, 0.3, 0.1]}
    found = book([poisson(0.5)], events, treaties=[layer("cat", 5e6, 2e7, reinstatements=[1])])
    assert found.table("treaties")["exhaust"][0] == pytest.approx(0.0012091, abs=5e-8)
    job = {key: value for key, value in found.inputs.items() if key != "tables"}
    ceded = actsim.exact(job).table("quantiles").query("view == 'ceded'").set_index("level")
    assert (ceded["value"][0.99], ceded["value"][0.999], ceded["tvar"].max()) == (2e7, 4e7, 4e7)


@pytest.mark.slow
def test_limits_with_no_common_unit_keep_their_atoms_among_continuous_claims():
    one = {"law": "table", "weights": [0, 1]}
    classes = [
        {"name": str(x), "frequency": one, "severity": EXPONENTIAL | {"limit": x}} for x in (np.pi / 3, np.e / 2)
    ]
    most, at_most = np.pi / 3 + np.e / 2, np.exp(-np.pi / 3 - np.e / 2)
    stop = {"name": "stop", "type": "stop_loss", "retention": 1, "limit": most - 1}
    found = actsim.exact({"kind": "portfolio", "class": classes, "treaty": [stop], "tables": {"levels": [0.95]}})
    assert found.table("quantiles")["value"][0] == pytest.approx(most, rel=1e-12)
    assert found.table("treaties")["exhaust"][0] == pytest.approx(at_most, rel=1e-5)


def test_atoms_too_many_to_list_are_within_the_accuracy_that_is_stated():
    values = np.random.default_rng(1).lognormal(0, 1, 1500)
    job = contracts(frequency={"law": "table", "weights": [0, 0, 1]}, severity={"law": "observed", "values": values})
    found = actsim.exact(job | {"tables": {"sizes": [1], "levels": [0.1, 0.9, 0.999], "rho": [0]}})
    assert codes(found.notes) == ["coarse_grid"]
    stated = float(re.search(r"(\S+)%", found.notes[0])[1]) / 100
    true = np.quantile(np.add.outer(values, values), [0.1, 0.9, 0.999], method="inverted_cdf")
    assert found.table("quantiles")["value"].tolist() == pytest.approx(true, rel=stated)
    assert stated < 1e-3


@pytest.mark.parametrize(("mean", "shape"), [(3e4, 100), (1e5, 20), (1e6, 0.5), (1e6, 5000)])
@pytest.mark.parametrize("how", ["shock", "negative binomial"])
def test_a_million_mixed_claims(mean, shape, how):
    """A negative binomial number of exponential claims is gamma for each count."""
    found = (
        book([poisson(mean)], EXPONENTIAL, shape)
        if how == "shock"
        else book([negative_binomial(mean, shape)], EXPONENTIAL)
    )
    counts = stats.nbinom(shape, shape / (shape + mean))
    for row in found.table("quantiles").query("view == 'gross'").itertuples():
        n = np.arange(int(max(row.value - 12 * row.value**0.5, 1)), int(row.value + 12 * row.value**0.5))
        chance = counts.pmf(n) @ special.gammaincc(n, row.value) + counts.sf(n[-1])
        assert chance == pytest.approx(1 - row.level, abs=1e-5 * row.value * counts.pmf(round(row.value)))
    assert found.notes == []
    assert found.table("stop_loss")["exact"].notna().all()


@pytest.mark.parametrize(
    ("shock", "means", "shapes"), [(0.3, (4, 2), (3, None)), (2, (30,), (2,)), (400, (300, 9), (0.7, 80))]
)
@pytest.mark.slow
def test_negative_binomial_classes_under_a_shock(shock, means, shapes):
    """With claims of 1 the loss is the count, whose law is integrated over the shock by a plain sum."""
    laws = [
        negative_binomial(mean, shape) if shape else poisson(mean) for mean, shape in zip(means, shapes, strict=True)
    ]
    found = book(laws, {"law": "discrete", "values": [1]}, shock)
    n, gamma = np.arange(60 * sum(means)), stats.gamma(shock, scale=1 / shock)
    factors = np.geomspace(*gamma.ppf([1e-12, 1 - 1e-12]), 300)
    masses = np.zeros(len(n))
    for factor, weight in zip(factors, gamma.pdf(factors) * factors * np.log(factors[1] / factors[0]), strict=True):
        each = [
            stats.nbinom(r, r / (r + m * factor)) if r else stats.poisson(m * factor)
            for m, r in zip(means, shapes, strict=True)
        ]
        masses += weight * functools.reduce(signal.fftconvolve, [law.pmf(n) for law in each])[: len(n)]
    gross = {name: found.table(name).query("view == 'gross'") for name in ("moments", "quantiles", "stop_loss")}
    assert gross["quantiles"]["value"].tolist() == np.searchsorted(masses.cumsum(), [0.1, 0.995]).tolist()
    retention = 1.1 * sum(means)
    assert gross["stop_loss"]["premium"][0] == pytest.approx(
        sum(means) - retention + masses @ np.maximum(retention - n, 0)
    )
    own = sum(m + m * m * (1 + 1 / shock) / (r or np.inf) for m, r in zip(means, shapes, strict=True))
    assert gross["moments"]["sd"][0] == pytest.approx(np.sqrt(own + sum(means) ** 2 / shock))


def test_a_million_negative_binomial_claims_under_a_shock():
    """So many claims are their mean times the two gamma factors, but for a spread of a thousandth."""
    found = book([negative_binomial(1, 2e-5)], EXPONENTIAL, 30, exposure=1e6)
    value = found.table("quantiles")["value"][1] / 1e6
    shock, own = stats.gamma(30, scale=1 / 30), stats.gamma(20, scale=1 / 20)
    assert shock.expect(lambda factor: own.sf(value / factor)) == pytest.approx(0.005, rel=2e-4)
