import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import actsim
from actsim.analytic.aggregate import Aggregate, tvar
from actsim.analytic.approximations import APPROXIMATIONS
from actsim.laws.moments import Cumulants
from actsim.models.loading import load_job
from tests.support import EXPONENTIAL, contracts, poisson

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
    assert "no grid" in found.notes[0]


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
