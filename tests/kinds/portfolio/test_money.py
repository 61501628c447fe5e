"""Prices, results, capital and ruin, against exact series and plain loops over the years."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import actsim
from actsim import InputError
from actsim.analytic.aggregate import PROMISED
from actsim.core.results import schema_of
from actsim.model.loading import load_job
from tests.support import assert_same_tables, codes, layer, poisson, portfolio, reduce, simulate

SLIDE = [[0.6, 0.35], [0.8, 0.25]]
QUOTA = {"name": "quota", "type": "quota_share", "share": 0.4, "commission": SLIDE}
WHOLE = {"name": "all", "type": "stop_loss", "retention": 0}


def book(*treaties, claims=100, mean=7, paths=100_000, money=(("premium", 1000), ("expenses", 250)), **keys):
    risk = {"name": "a", "frequency": poisson(claims), "severity": {"law": "exponential", "mean": mean}, **dict(money)}
    return {"kind": "portfolio", "paths": paths, "class": [risk], "treaty": list(treaties), **keys}


def ruin_book(**ruin):
    return book(claims=10, mean=1, money={"premium": 11}, tables={"ruin": {"capital": 10, "years": 10} | ruin})


def priced(*treaties, paths=40_000, **keys):
    job = portfolio(paths, treaties, **keys)
    job["class"][0] |= {"premium": 9, "expenses": 2}
    job["class"][1] |= {"premium": 14, "expenses": 3}
    return job


def sf(x, claims=100, mean=7):
    counts = np.arange(1, 400)
    return stats.poisson.pmf(counts, claims) @ special.gammaincc(counts, x / mean)


def close(row, column, truth, error=None):
    return abs(row[column] - truth) < 4 * row[error or f"{column}_se"]


def test_results_under_a_sliding_commission():
    job = book(QUOTA)
    exact, found = actsim.exact(job), reduce(job)
    printed = {"gross": (50, 0.297660, -224.4124), "net": (50.33900, 0.257045, -134.6474)}
    for view, (mean, chance, value) in printed.items():
        true, row = (each.table("result").set_index(["view", "level"]).loc[view, 0.995] for each in (exact, found))
        assert [true["mean"], true["loss_chance"]] == pytest.approx([mean, chance], abs=5e-6)
        assert [true["value"], true["capital"]] == pytest.approx([value, mean - value], abs=1e-4)
        assert close(row, "mean", mean) and close(row, "loss_chance", chance) and close(row, "sd", true["sd"])
        assert close(row, "capital", mean - value) and abs(row["value"] - value) < row["upper"] - row["lower"]
    assert exact.table("prices")["commission_rate"][0] == pytest.approx(0.3008475, abs=5e-8)
    assert close(found.table("prices").iloc[0], "commission", 400 * 0.3008475)
    # A premium of 400 does not pay for a recovery of 280 and that commission.
    assert codes(found.warnings) == ["reinsurer_loses"]


@pytest.mark.parametrize(("profit", "slopes"), [(None, [0.35, 0.35, 0.65, 0.25]), (0.2, [0.48, 0.48, 0.65, 0.25])])
def test_the_slope_of_a_commission_in_the_premium_is_exact(profit, slopes):
    """On the slide the amount is 0.65 P - 0.5 R. Below it, a profit commission adds 0.2 (0.65 P - R)."""
    terms = {"profit_commission": {"share": profit, "margin": 0}} if profit else {}
    commission = load_job(book(QUOTA | terms)).prices[0].commission
    assert commission.slope(np.array([0, 100, 300, 900.0]), 400) == pytest.approx(slopes, rel=1e-13)


@pytest.mark.parametrize(
    ("loading", "price"),
    [
        ({"wang": 0.25}, 724.9367),
        ({"hazard_power": 0.8}, 721.3278),
        ({"mean": 0.25}, 875),
        ({"sd": 0.1}, 700 + 0.1 * 9800**0.5),
        ({"cost_of_capital": 0.1}, 700 + 27.44124),
    ],
    ids=str,
)
def test_loaded_prices(loading, price):
    job = book(WHOLE | {"loading": loading}, paths=20_000, money={})
    assert actsim.exact(job).table("prices")["premium"][0] == pytest.approx(price, abs=5e-5)
    assert close(reduce(job).table("prices").iloc[0], "premium", price)


@pytest.mark.parametrize(("retention", "limit"), [(900, None), (650, 100), (1100, 50)])
def test_the_spread_and_the_distortion_of_a_stop_loss(retention, limit):
    cover = WHOLE | {"retention": retention, "limit": limit, "share": 0.5, "loading": {"wang": 0.5}}
    row = actsim.exact(book(cover)).table("prices").iloc[0]

    def integral(f):
        return integrate.quad(f, 0, limit or 1000, epsabs=1e-13)[0]

    mean = integral(lambda y: sf(retention + y))
    square = integral(lambda y: 2 * y * sf(retention + y))
    wang = integral(lambda y: stats.norm.cdf(stats.norm.ppf(sf(retention + y)) + 0.5))
    assert [row["sd"], row["premium"]] == pytest.approx([0.5 * (square - mean**2) ** 0.5, 0.5 * wang], rel=2e-5)


def test_the_hazard_price_of_one_heavy_claim():
    """The power of a Lomax survival function is another's."""
    job = book(WHOLE | {"loading": {"hazard_power": 0.8}}, money={})
    job["class"][0] |= {"frequency": {"law": "table", "weights": [0, 1]}}
    job["class"][0] |= {"severity": {"law": "lomax", "shape": 2.5, "scale": 3}}
    assert actsim.exact(job).table("prices")["premium"][0] == pytest.approx(3 / (2 - 1), rel=1e-4)
    found = actsim.exact(job, set={"class.a.severity.shape": 1.2})
    assert found.table("prices")["premium"][0] == np.inf
    assert "infinite_premium" in codes(found.warnings)


PROGRAMME = [
    layer("low", 4, 6, share=0.8, reinstatements=[1, 0.5], loading={"mean": 0.25}),
    layer("high", 10, 20, classes=["fire"], reinstatements=[1], rate_on_line=0.07, commission=0.1),
    QUOTA | {"profit_commission": {"share": 0.2, "margin": 0.05}},
    {"name": "stop", "type": "stop_loss", "retention_loss_ratio": 1, "limit_loss_ratio": 0.25, "rate": 0.01},
]


def net_results(paths, low_premium):
    results = []
    for net, (low, high, quota, _) in zip(paths["net"], paths["recovery"].T, strict=True):
        result = 23 - 5 - net
        used = low / (0.8 * 6)
        result -= low_premium * (1 + min(used, 1) + 0.5 * min(max(used - 1, 0), 1))
        result -= 1.4 * (1 + min(high / 20, 1) - 0.1)
        ceded = 0.4 * 23
        commission = ceded * min(max(0.35 - 0.5 * (quota / ceded - 0.6), 0.25), 0.35)
        result += commission - ceded + 0.2 * max(0.95 * ceded - commission - quota, 0)
        results.append(result - 0.01 * 23)
    return np.array(results)


@pytest.mark.slow
def test_a_plain_loop_gives_the_net_result_and_the_ruin(run):
    ruin = {"capital": 12, "years": 7, "interest": 0.04, "chance": [0.01, 0.1]}
    job = priced(*PROGRAMME, paths=20_003, tables={"ruin": ruin}, store={"chunk": 3001})
    found = run(job)
    assert found.table("programme")["retention"].iloc[-1] == pytest.approx(0.6 * 23)
    prices = found.table("prices")
    paths = simulate(job)
    used = paths["recovery"][0] / 4.8
    assert prices["premium"][0] == pytest.approx(
        1.25 * paths["recovery"][0].mean() / (1 + np.mean(np.minimum(used, 1) + 0.5 * np.clip(used - 1, 0, 1)))
    )
    results = net_results(paths, prices["premium"][0])
    rows = found.table("result").query("view == 'net'")
    assert rows["value"].values == pytest.approx(-np.quantile(-results, rows["level"], method="inverted_cdf"))
    assert rows.iloc[0][["mean", "sd", "loss_chance"]].tolist() == pytest.approx(
        [results.mean(), results.std(), np.mean(results < 0)]
    )
    gross, net = found.table("capital")["capital"]
    assert prices["cost"].sum() == pytest.approx(18 - paths["gross"].mean() - results.mean())
    assert prices["capital_saved"].sum() == pytest.approx(gross - net)
    assert found.table("capital_shares").groupby("view")["capital"].sum().tolist() == pytest.approx([gross, net])

    at_start = 18 - prices["premium"][0] - 1.4 * 0.9 - 9.2 * 0.75 - 0.23
    by_path = results[: 20_003 // 7 * 7].reshape(-1, 7)

    def ruined_by_year(capital):
        surplus, ruined, shares = capital, False, []
        for year in by_path.T:
            surplus = (surplus + at_start) * 1.04 + year - at_start
            ruined |= surplus < 0
            shares.append(ruined.mean())
        return shares

    assert found.table("ruin")["probability"].tolist() == ruined_by_year(12)
    for chance, capital in found.table("ruin_capital")[["chance", "capital"]].values:
        assert ruined_by_year(capital + 1e-9)[-1] <= chance < ruined_by_year(capital - 1e-9)[-1]
    assert_same_tables(found, run(job, set={"store": {"keep_paths": False, "chunk": 3001}}))


def test_ruin_absorbs():
    printed = {1: 0.017798, 5: 0.123687, 10: 0.191648}
    exact, found = actsim.exact(ruin_book()), reduce(ruin_book())
    for year, chance in printed.items():
        assert exact.table("ruin")["probability"][year - 1] == pytest.approx(chance, abs=5e-7)
        assert close(found.table("ruin").iloc[year - 1], "probability", chance, "se")
    needed = actsim.exact(ruin_book(capital=0, chance=0.191648)).table("ruin_capital")["capital"][0]
    assert needed == pytest.approx(10, abs=1e-4)


def test_ruin_with_interest_in_two_years():
    def density(x):
        counts = np.arange(1, 100)
        return stats.poisson.pmf(counts, 10) @ stats.gamma.pdf(x, counts)

    wealth = 21 * 1.05
    second = integrate.quad(lambda x: density(x) * sf((wealth - x + 11) * 1.05, 10, 1), 0, wealth)[0]
    second += np.exp(-10) * sf((wealth + 11) * 1.05, 10, 1)
    found = actsim.exact(ruin_book(years=2, interest=0.05)).table("ruin")["probability"]
    assert found.tolist() == pytest.approx([sf(wealth, 10, 1), sf(wealth, 10, 1) + second], rel=PROMISED)


def test_ruin_on_a_tie():
    """Whole claims and a whole premium put the surplus exactly on zero, which is not ruin."""
    job = ruin_book(capital=3, years=2)
    job["class"][0]["severity"] = {"law": "discrete", "values": [1]}
    law = stats.poisson(10)
    truth = law.sf(14) + sum(law.pmf(n) * law.sf(25 - n) for n in range(15))
    row = reduce(job).table("ruin").iloc[1]
    assert close(row, "probability", truth, "se")
    assert row["exact"] == pytest.approx(truth, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("loading", [{"sd": 0.5}, {"wang": 0.7}], ids=str)
def test_errors_allow_for_a_premium_that_is_itself_estimated(loading):
    """Over 100 seeds, an sd is known to 1 / sqrt(198) of itself."""
    treaty = layer("x", 3, 8, reinstatements=[1, 1], loading=loading, commission=SLIDE)
    tables = {"levels": [0.9], "capital_level": 0.9, "rho": [0]}
    runs = [reduce(priced(treaty, paths=4000, stream={"seed": seed}, tables=tables)) for seed in range(100)]
    for name in ("prices", "result", "capital_shares"):
        for estimate in schema_of(runs[0], name).estimates:
            values = np.array([each.tables[name][estimate.column].iloc[-1] for each in runs])
            errors = np.array([estimate.errors(each.tables[name]).iloc[-1] for each in runs])
            assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(ddof=1), rel=4 / 198**0.5), estimate.column


@pytest.mark.slow
def test_a_new_price_reuses_the_store(run, client):
    first = run(priced(*PROGRAMME[:3], paths=3000))
    changes = {"treaty.low.loading.mean": 0.5, "treaty.low.reinstatements": [0, 2], "class.fire.premium": 20}
    again = run(first, first.store, set=changes)
    assert again.work["simulated"] == 0
    assert_same_tables(again, run(priced(*PROGRAMME[:3], paths=3000), set=changes))
    assert actsim.analyse(again, set={"class.fire.expenses": 4}, client=client).table("result")["mean"][
        0
    ] == pytest.approx(again.table("result")["mean"][0] - 1)
    with pytest.raises(InputError, match="number of reinstatements is 2 there and 1 here"):
        run(first, first.store, set={"treaty.low.reinstatements": [1]})


def test_a_premium_that_moves_a_stop_loss_changes_the_paths():
    jobs = [load_job(priced(PROGRAMME[3]), {"class.fire.premium": premium}) for premium in (14, 15)]
    assert [job.identity()["treaty"][0]["retention"] for job in jobs] == [23, 24]


def test_prices_of_a_job_with_no_money():
    found = reduce(portfolio(50_000, [layer("x", 3, 8, reinstatements=[1, 1])]))
    row = found.table("prices").iloc[0]
    assert row["premium"] == found.table("treaties")["premium"][0]
    assert all(close(row, name, row[f"{name}_exact"]) for name in ("pure_premium", "sd", "reinstatement_premium"))
    assert "result" not in found.tables
    assert "Pure premium, x" in found.headline


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (priced(layer("x", 1, 2, premium=1, rate=0.1)), "in 'x', the price is given twice, by premium and by rate"),
        (priced(layer("x", 1, 2, loading={"mean": 1, "sd": 1})), "price twice, by mean and by sd"),
        (priced(layer("x", 1, 2, loading=0.25)), "loading: must name its principle, as { mean = 0.25 }"),
        (priced(layer("x", 1, 2, loading={"hazard_power": 1.25})), "for an index of 1.25 write 0.8"),
        (priced(layer("x", 1, None, rate_on_line=0.1)), "rate_on_line: needs a limit"),
        (priced(QUOTA | {"commission": 30}), "commission: is a share, .* for 30% write 0.3"),
        (priced(QUOTA | {"commission": [[60, 0.3], [80, 0.2]]}), "loss ratios are fractions"),
        (priced(QUOTA | {"commission": [[0.25, 0.6], [0.35, 0.8]]}), "a sliding commission falls"),
        (priced(QUOTA | {"commission": [0.6, 0.3]}), "must be a share, as 0.3, or points"),
        (priced(PROGRAMME[3] | {"retention": 3}), "retention: cannot go with retention_loss_ratio"),
        (portfolio(10, [layer("x", 1, 2, rate=0.1)]), "in 'x', rate has no premium to apply to"),
        (portfolio(10, [QUOTA]), "commission has no premium to apply to"),
        (portfolio(10, [PROGRAMME[3] | {"rate": None}]), "retention_loss_ratio has no premium to apply to"),
        (portfolio(10, tables={"ruin": {"capital": 1, "years": 2}}), "tables.ruin: needs a yearly income"),
        (book(money={"expenses": 3}), "expenses make no result alone"),
        (portfolio(10) | {"class": [priced()["class"][0], portfolio()["class"][1]]}, "a premium, but not 'fire'"),
    ],
)
def test_bad_money_is_named(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job)


@pytest.mark.parametrize(
    ("job", "code", "figure"),
    [
        (priced(layer("x", 1, 2, loading={"mean": 25})), "looks_like_percent", "0.25"),
        (priced(layer("x", 1, 2, rate_on_line=12)), "looks_like_percent", "0.12"),
        (book(money={"premium": 1000, "expenses": 0.25}), "expenses_like_share", "250"),
        (book(money={"premium": 10}), "premium_far_from_loss", "10"),
        (ruin_book(interest=3), "looks_like_percent", "0.03"),
    ],
)
def test_money_in_the_wrong_unit_gets_a_warning(job, code, figure):
    (found,) = load_job(job).diagnostics()
    assert found.code == code and figure in found


def test_money_from_a_table_of_classes(tmp_path):
    table = tmp_path / "classes.csv"
    table.write_text(
        "name;Premium;Expenses;frequency;frequency_mean;severity;severity_mean\na;1.000,5;-;poisson;100;exponential;7\n"
    )
    found = actsim.exact({"kind": "portfolio", "classes": str(table)})
    assert found.table("result")["mean"][0] == pytest.approx(300.5)


def test_a_layer_that_no_year_reaches_leaves_its_cost_without_an_error():
    found = reduce(priced(layer("x", 150, 100, premium=1), paths=1000))
    assert np.isnan(found.table("capital")["cost_se"][1])


def test_capital_keeps_its_error_where_the_premium_has_none():
    job = book(layer("x", 50, None, loading={"sd": 0.1}), paths=5000)
    job["class"][0]["severity"] = {"law": "lomax", "shape": 3.5, "scale": 17}
    found = reduce(job)
    assert np.isnan(found.table("prices")["premium_se"][0])
    assert close(found.table("capital").iloc[1], "capital", found.table("capital")["exact"][1], "se")
