import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import actsim
from actsim import InputError
from actsim.model.loading import load_job
from actsim.streams.layout import BLOCK
from actsim.streams.roles import MOST_CLASSES, PORTFOLIO
from tests.support import EXPONENTIAL, JOBS, layer, numpy_stream, poisson, portfolio, reduce, simulate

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
    assert not any("disagree" in warning for warning in found.warnings)
    assert ((moments["mean"] - moments["exact_mean"]).abs() <= 4.5 * moments["mean_se"]).all()
    for name in ("mean", "attach"):
        assert ((table[name] - table[f"{name}_exact"]).abs() <= 4.5 * table[f"{name}_se"] + 1e-5).all()
    ends = table.dropna(subset="exhaust_se")
    assert ((ends["exhaust"] - ends["exhaust_exact"]).abs() <= 4.5 * ends["exhaust_se"]).all()


def test_the_largest_claim_has_a_closed_form():
    found = actsim.exact(one_class(poisson(3), EXPONENTIAL, tables={"levels": [0.01, 0.99]})).table("largest")
    assert found["exact"].tolist() == pytest.approx([0, -math.log(-math.log(0.99) / 3)])


@pytest.mark.parametrize(("mean", "shape"), [(0.01, None), (5, None), (3000, None), (5, 2), (3000, 900)])
def test_counts_under_a_shock_are_scipys_quantiles(mean, shape):
    frequency = {"law": "negative_binomial", "mean": mean, "shape": shape} if shape else poisson(mean)
    means = mean * stats.gamma.ppf(numpy_stream(1, 0, 0).random(1000), 3) / 3
    law = stats.nbinom(shape, shape / (shape + means)) if shape else stats.poisson(means)
    found = simulate(one_class(frequency, EXPONENTIAL, shock={"shape": 3}))["class_claims"][0]
    assert found.tolist() == law.ppf(numpy_stream(1, 0, 2).random(1000)).tolist()


def test_the_last_class_draws_from_its_roles_in_the_table():
    classes = [{"name": f"c{c}", "frequency": poisson(5), "severity": EXPONENTIAL} for c in range(MOST_CLASSES)]
    found = simulate(portfolio(BLOCK + 1, **{"class": classes}), BLOCK)
    count = int(stats.poisson(5).ppf(numpy_stream(1, 1, PORTFOLIO.counts.roles[-1]).random()))
    claims = stats.expon.ppf(numpy_stream(1, 1, PORTFOLIO.claims.roles[-1]).random(count))
    assert found["class_claims"][-1, 0] == count > 0
    assert found["class_gross"][-1, 0] == pytest.approx(claims.sum())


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


def test_classes_from_a_table(tmp_path):
    rows = [
        "Name;Exposure;Frequency;Frequency mean;Severity;Severity mean;Limit;Remark",
        "motor;20;poisson;0,3;exponential;1;;x",
        "fire;1;Poisson;1,5;exponential;5 €;9;",
        "Total;21;;;;;;",
    ]
    (tmp_path / "classes.csv").write_text("\n".join(rows), "utf-16")
    (tmp_path / "job.toml").write_text('kind = "portfolio"\npaths = 3000\nclasses = "classes.csv"')
    notes = []
    assert (
        load_job(tmp_path / "job.toml", None, notes).plain()
        == load_job(portfolio(), {"class.fire.severity.limit": 9}).plain()
    )
    assert "row 4 (totals)" in notes[0]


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
    assert not any("disagree" in warning for warning in found.warnings)


def test_a_price_typed_as_a_percentage_is_doubted():
    assert "for 100% write 1" in actsim.exact(portfolio(9, [layer("a", 1, 2, reinstatements=[100])])).warnings[0]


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
    assert found.warnings[0].startswith("'fire2' applies to what 'fire1' leaves")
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
    assert not any("tower" in warning for warning in found.warnings)
    with pytest.raises(InputError, match=r"treaty\[2\]: in 'fire2', 'quota' covers the same classes"):
        load_job(split_tower(quota_on="fire", tower="fire"))


@pytest.mark.parametrize(("retention", "cure"), [(1.2, "1.2"), (120, "1.2"), (9000, None), (0, None)])
def test_a_stop_loss_at_what_looks_like_a_multiple_is_doubted(retention, cure):
    job = one_class(poisson(100), {"law": "exponential", "mean": 500}, [STOP | {"retention": retention, "limit": 1e4}])
    doubts = actsim.plan(job).warnings
    assert [doubt.rpartition("write ")[2] for doubt in doubts] == ([f"retention_multiple = {cure}."] if cure else [])


@pytest.mark.parametrize("shock", [None, {"shape": 50}])
def test_a_shared_factor_does_not_average_out(shock):
    law = {"law": "negative_binomial", "mean": 0.1, "shape": 25, "shared": True}
    job = one_class(law, {"law": "discrete", "values": [1]}, shock=shock, paths=20_000)
    job["class"][0]["exposure"] = 2500.5
    row = reduce(job).table("moments").iloc[0]
    factor = (1 + 1 / 25) * (1 + 1 / 50 if shock else 1) - 1  # the variance of the product of the factors
    assert row["exact_sd"] == pytest.approx(math.sqrt(250.05 + 250.05**2 * factor))
    assert abs(row["sd"] - row["exact_sd"]) < 4 * row["sd_se"]
    with pytest.raises(InputError, match="frequency.shared: is true"):
        load_job({"kind": "contracts", "paths": 9, "frequency": law, "severity": EXPONENTIAL})
