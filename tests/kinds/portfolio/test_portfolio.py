import math

import numpy as np
import pytest

import actsim
from tests.support import EXPONENTIAL, codes, layer, poisson, portfolio, reduce, simulate

QUOTA = {"name": "quota", "type": "quota_share", "share": 0.3}
STOP = {"name": "stop", "type": "stop_loss", "retention": 12, "limit": 9}


def one_class(frequency, severity, treaties=(), paths=1000, **keys):
    return portfolio(
        paths, treaties, **{"class": [{"name": "all", "frequency": frequency, "severity": severity}]}, **keys
    )


@pytest.mark.parametrize(
    "treaties",
    [[], [STOP | {"limit": None}], [layer("x", 1, 4, reinstatements=[1]), QUOTA]],
    ids=["none", "atom", "layer"],
)
@pytest.mark.parametrize("level", [0.05, 0.9, 0.9973])
def test_class_shares_add_up_to_the_tvar(treaties, level):
    job = portfolio(5000, treaties, tables={"levels": [level], "allocation_level": level, "rho": [0]})
    found, paths = reduce(job), simulate(job)
    shares, tvar = (found.table("allocation").groupby("view"), found.table("quantiles").set_index("view")["tvar"])
    assert shares["value"].sum().tolist() == pytest.approx(tvar[["gross", "net"]].tolist(), rel=1e-9)
    if level == 0.9:
        worst = np.argsort(paths["gross"])[4500:]
        assert shares.get_group("gross")["value"].tolist() == pytest.approx(paths["class_gross"][:, worst].mean(axis=1))


@pytest.mark.parametrize(
    ("treaties", "views"),
    [
        ([], "gross ceded net"),
        (
            [QUOTA, STOP, STOP | {"name": "top", "retention": 21, "share": 0.5}, QUOTA | {"name": "again"}],
            "gross ceded net",
        ),
        (
            [QUOTA | {"classes": ["fire"]}, layer("a", 1, 2), layer("b", 3, None, share=0.5), QUOTA | {"name": "q"}],
            "gross ceded net",
        ),
        ([layer("a", 2, 3), layer("b", 1, 4, net_of_previous=True), STOP], "gross net"),
        (
            [layer("a", 2, 3, reinstatements=[1], classes=["fire"]), STOP | {"classes": ["motor"], "retention": 7}],
            "gross",
        ),
    ],
)
@pytest.mark.parametrize("shock", [None, {"shape": 4}])
def test_simulation_agrees_with_calculation(treaties, views, shock):
    found = reduce(portfolio(200_000, treaties, shock=shock, tables={"levels": [0.5, 0.99], "rho": [0.2]}))
    quantiles, table, moments = found.table("quantiles"), found.table("treaties"), found.table("moments")
    assert quantiles.dropna(subset="exact")["view"].unique().tolist() == views.split()
    assert "disagreement" not in codes(found.warnings)
    assert ((moments["mean"] - moments["exact_mean"]).abs() <= 4.5 * moments["mean_se"]).all()
    for name in ("mean", "attach"):
        assert ((table[name] - table[f"{name}_exact"]).abs() <= 4.5 * table[f"{name}_se"] + 1e-5).all()
    ends = table.dropna(subset="exhaust_se")
    assert ((ends["exhaust"] - ends["exhaust_exact"]).abs() <= 4.5 * ends["exhaust_se"]).all()


def test_the_largest_claim_has_a_closed_form():
    found = actsim.exact(one_class(poisson(3), EXPONENTIAL, tables={"levels": [0.01, 0.99]})).table("largest")
    assert found["exact"].tolist() == pytest.approx([0, -math.log(-math.log(0.99) / 3)])


@pytest.mark.slow
def test_standard_errors_match_the_spread_over_seeds():
    treaties, tables = (
        [layer("x", 2, 4, reinstatements=[1, 1])],
        {"levels": [0.9], "allocation_level": 0.9, "rho": [0.2]},
    )
    runs = [reduce(portfolio(4000, treaties, stream={"seed": seed}, tables=tables)) for seed in range(100)]
    for name, value, error in (
        ("treaties", "premium", "premium_se"),
        ("allocation", "value", "se"),
        ("stop_loss", "rate", "rate_se"),
    ):
        values, errors = (np.array([run.table(name)[column] for run in runs]) for column in (value, error))
        assert values.std(axis=0, ddof=1) / errors.mean(axis=0) == pytest.approx(1, abs=4 / math.sqrt(200))
