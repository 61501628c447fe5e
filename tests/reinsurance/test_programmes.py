"""Programmes of treaties, against plain loops and published prices."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import actsim
from actsim import InputError
from actsim.model.loading import load_job
from tests.support import EXPONENTIAL, JOBS, codes, layer, numpy_stream, poisson, portfolio, reduce, simulate

QUOTA = {"name": "quota", "type": "quota_share", "share": 0.3}
STOP = {"name": "stop", "type": "stop_loss", "retention": 12, "limit": 9}


def one_class(frequency, severity, treaties=(), paths=1000, **keys):
    return portfolio(
        paths, treaties, **{"class": [{"name": "all", "frequency": frequency, "severity": severity}]}, **keys
    )


def plain_claims(years):
    """The claims of `portfolio()`, year by year, in the order in which they occur."""
    counts = [stats.poisson(mean).ppf(numpy_stream(1, 0, role).random(years)) for mean, role in ((6, 2), (1.5, 4))]
    amounts, order = [numpy_stream(1, 0, role) for role in (3, 5)], numpy_stream(1, 0, 1)
    for motor, fire in zip(*counts, strict=True):
        left, claims = [motor, fire], []
        while sum(left):
            c = int(int(order.random() * sum(left)) >= left[0])
            left[c] -= 1
            claims.append((("motor", "fire")[c], -(1, 5)[c] * math.log(1 - amounts[c].random())))
        yield claims


def plain_recoveries(claims, towers):
    """Each claim goes through every treaty as it occurs. Yearly terms act on what a treaty has taken so far."""
    totals, paid = ({treaty["name"]: 0.0 for tower in towers for treaty in tower} for _ in range(2))
    for name, net in claims:
        for tower in towers:
            subject = net
            for treaty in (treaty for treaty in tower if name in (treaty.get("classes") or [name])):
                key, limit = treaty["name"], treaty.get("limit") or math.inf
                if treaty["type"] == "excess_of_loss":
                    totals[key] += min(max(subject - treaty["retention"], 0), limit)
                    most = limit * (1 + len(treaty["reinstatements"])) if "reinstatements" in treaty else math.inf
                    due = min(max(totals[key] - treaty.get("aggregate_deductible", 0), 0), most)
                else:
                    totals[key] += subject
                    due = min(max(totals[key] - treaty.get("retention", 0), 0), limit)
                net -= treaty.get("share", 1) * due - paid[key]
                paid[key] = treaty.get("share", 1) * due
    return list(paid.values())


@st.composite
def programmes(draw):
    towers, some = [], st.sampled_from([None, None, ["motor"], ["fire"]])
    yearly = st.fixed_dictionaries(
        {}, optional={"aggregate_deductible": st.floats(0, 3), "reinstatements": st.sampled_from([[], [1]])}
    )
    for i in range(draw(st.integers(0, 3))):
        if draw(st.booleans()):
            towers.append(
                [
                    layer(
                        f"x{i}{j}",
                        3 * j + draw(st.floats(0, 1)),
                        2,
                        classes=draw(some),
                        share=draw(st.floats(0.1, 1)),
                        net_of_previous=j == 0,
                        **draw(yearly),
                    )
                    for j in range(draw(st.integers(1, 2)))
                ]
            )
        else:
            towers.append([QUOTA | {"name": f"q{i}", "classes": draw(some)}])
    # After layers with yearly terms, only the sum of the classes' nets is free of the order of claims.
    by_year = [any("reinstatements" in t or "aggregate_deductible" in t for t in tower) for tower in towers]
    towers = [
        [t | {"classes": None} if t["type"] == "quota_share" and any(by_year[:i]) else t for t in tower]
        for i, tower in enumerate(towers)
    ]
    return towers + [[STOP | {"retention": draw(st.floats(0, 9))}]] * draw(st.booleans())


YEARS = list(plain_claims(150))


@pytest.mark.slow
@given(programmes())
def test_recoveries_equal_a_claim_by_claim_loop(towers):
    job = portfolio(150, [treaty for tower in towers for treaty in tower])
    found = simulate(job, 20)
    assert found["gross"] == pytest.approx([sum(amount for _, amount in claims) for claims in YEARS[20:]])
    assert found["largest"] == pytest.approx([max((a for _, a in claims), default=0) for claims in YEARS[20:]])
    if towers:
        assert (
            pytest.approx(np.array([plain_recoveries(c, towers) for c in YEARS[20:]]), abs=1e-11) == found["recovery"].T
        )
    assert np.array_equal(found["gross"], found["ceded"] + found["net"])
    assert np.array_equal(found["class_gross"], found["class_ceded"] + found["class_net"])
    assert found["class_net"].sum(axis=0) == pytest.approx(found["net"], abs=1e-11)
    assert np.array_equal(found["class_gross"], simulate(portfolio(150), 20)["class_gross"])


@pytest.mark.slow
def test_the_gemact_papers_reinstatement_premium():
    exact = actsim.exact(JOBS / "reinstatements.toml").table("treaties").iloc[0]
    assert (exact["mean"], exact["premium"]) == pytest.approx((4.51306, 4.31935), abs=1e-5)
    found = reduce(load_job(JOBS / "reinstatements.toml").plain() | {"paths": 2_000_000})
    row = found.table("treaties").iloc[0]
    assert abs(row["premium"] - 4.31935) < 4 * row["premium_se"] < 0.1
    assert found.table("moments")["mean_se"].isna().tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("job", "means", "premiums"),
    [
        (
            one_class(
                poisson(4),
                {"law": "lognormal", "mu": math.log(100), "sigma": 1.3},
                [layer("a", 200, 300, reinstatements=[0.5, 1]), layer("b", 500, 1000, reinstatements=[1])],
            ),
            [212.732457, 182.210193],
            [150.116299, 155.734713],
        ),
        (
            one_class(
                {"law": "negative_binomial", "mean": 9, "shape": 3},
                {"law": "gamma", "shape": 0.8, "scale": 50},
                [layer("a", 40, 120, aggregate_deductible=150, aggregate_limit=400)],
            ),
            [41.523905],
            [41.523905],
        ),
    ],
)
def test_programmes_priced_by_gemact(job, means, premiums):
    """The figures are those of gemact 1.3.0, by FFT on 4,000 severity nodes."""
    found = reduce(job | {"paths": 300_000}).table("treaties")
    assert [*found["mean_exact"], *found["exact"]] == pytest.approx(means + premiums, rel=1e-5)
    assert ((found["premium"] - premiums).abs() < 4 * found["premium_se"]).all()


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            portfolio(9, [layer("a", 1, 5), layer("b", 4, 5, share=0.5)]),
            "'a' and 'b' overlap above 4, where they take 150%",
        ),
        (portfolio(9, [layer("a", 1, 5, classes=["fier"])]), "in 'a', there is no class 'fier'; did you mean 'fire'"),
        (
            portfolio(9, [layer("a", 1, 5, reinstatements=[1], aggregate_limit=20)]),
            "in 'a', aggregate_limit: is 20, but",
        ),
        (portfolio(9, [layer("a", 1, None, reinstatements=[1])]), "in 'a', reinstatements: need a limit"),
        (portfolio(9, [STOP, layer("a", 1, 5)]), "in 'a', a per-claim cover cannot follow the stop loss 'stop'"),
        (portfolio(9, [QUOTA, QUOTA]), "in 'quota', another treaty has this name"),
        (portfolio(9, [QUOTA | {"share": 30}]), "in 'quota', share: must be less than or equal to 1"),
        (portfolio(9, [QUOTA | {"limit": 3}]), "in 'quota', limit: has no meaning in a quota_share"),
        (portfolio(9, stream={"generator": "minstd"}), "stream.generator"),
        (one_class({"law": "table", "weights": [1, 1]}, EXPONENTIAL, shock={"shape": 2}), "shock: cannot scale"),
        (
            one_class(
                poisson(1),
                {"law": "lomax", "shape": 1, "scale": 1},
                [{"name": "s", "type": "stop_loss", "retention_multiple": 1}],
            ),
            "in 's', retention_multiple needs a finite expected loss",
        ),
    ],
)
def test_a_programme_that_cannot_be_meant_is_refused(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job)


@pytest.mark.parametrize(
    ("severity", "treaties", "chance"),
    [
        ({"law": "discrete", "values": [0.1]}, [STOP | {"retention": 0.3}], stats.poisson(2).sf(3)),
        (EXPONENTIAL | {"limit": 1}, [QUOTA | {"share": 0.7}, layer("top", 0.3, 1)], 0),
        (EXPONENTIAL, [QUOTA, layer("all", 0.3001, None), layer("top", 0.3001, 1, net_of_previous=True)], 0),
        (EXPONENTIAL, [layer("all", 0, None, share=0.7), QUOTA | {"share": 1}, STOP | {"retention": 0}], 0),
    ],
)
def test_rounding_does_not_attach(severity, treaties, chance):
    found = reduce(one_class(poisson(2), severity, treaties, paths=50_000))
    last = found.table("treaties").iloc[-1]
    assert last["attach_exact"] == pytest.approx(chance)
    assert last["attach"] == pytest.approx(chance, abs=4 * (chance / 50_000) ** 0.5)
    assert "disagreement" not in codes(found.warnings)


def test_a_price_typed_as_a_percentage_is_doubted():
    assert "looks_like_percent" in codes(actsim.exact(portfolio(9, [layer("a", 1, 2, reinstatements=[100])])).warnings)


def split_tower(quota_on="motor", **keys):
    classes = [
        {"name": name, "frequency": poisson(5), "severity": {"law": "discrete", "values": [claim]}}
        for name, claim in (("fire", 1000), ("motor", 10))
    ]
    treaties = [
        layer("fire1", 200, 300, classes=["fire"], **keys),
        QUOTA | {"share": 0.5, "classes": [quota_on]},
        layer("fire2", 500, 500, classes=["fire"], **keys),
    ]
    return portfolio(5000, treaties, **{"class": classes})


def test_a_tower_split_by_an_unrelated_treaty_keeps_the_released_rule_and_is_doubted():
    found = actsim.exact(split_tower())
    assert found.table("treaties").set_index("name")["mean"]["fire2"] == pytest.approx(1000)
    assert codes(found.warnings) == ["split_tower"]
    assert actsim.exact(split_tower(), set={"treaty.fire2.net_of_previous": True}).warnings == []
    assert actsim.exact(split_tower(quota_on="fire")).warnings == []
    assert len(actsim.exact(split_tower(), set={"treaty.fire1.tower": "forgot the other"}).warnings) == 1


def test_a_named_tower_shares_its_subject_loss(run):
    found = run(split_tower(tower="fire"))
    recovery, claims = found.paths["recovery"], found.paths["class_claims"]
    assert (recovery.sel(treaty="fire2") == 500 * claims.sel({"class": "fire"}).astype(int)).all()
    assert (recovery.sel(treaty="quota") == 5 * claims.sel({"class": "motor"}).astype(int)).all()
    assert found.table("treaties").set_index("name")["mean_exact"]["fire2"] == pytest.approx(2500)
    assert found.table("programme").set_index("name")["classes"]["quota"] == "motor"
    assert "split_tower" not in codes(load_job(split_tower(tower="fire")).diagnostics())
    with pytest.raises(InputError, match=r"treaty\[2\]: in 'fire2', 'quota' covers the same classes"):
        load_job(split_tower(quota_on="fire", tower="fire"))


@pytest.mark.parametrize(("retention", "cure"), [(1.2, "1.2"), (120, "1.2"), (9000, None), (0, None)])
def test_a_stop_loss_at_what_looks_like_a_multiple_gets_a_warning(retention, cure):
    job = one_class(poisson(100), {"law": "exponential", "mean": 500}, [STOP | {"retention": retention, "limit": 1e4}])
    found = actsim.plan(job).warnings
    assert codes(found) == (["amount_like_multiple"] if cure else [])
    assert all(f"retention_multiple = {cure}" in each for each in found)
