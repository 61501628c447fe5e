"""Errors cover the truth or say that they may not. The first tests are a short form of benchmarks/error_bars.py."""

import numpy as np
import pytest
from scipy import stats

import actsim
from actsim.cli.output import Output
from actsim.measures.tables import SimulatedTable
from actsim.model.loading import load_job
from benchmarks.error_bars import CHANGES, LIGHT, coverage, net_coverage, paired_coverage
from tests.support import DATA, EXPONENTIAL, bonus_malus, codes, contracts, layer, poisson, portfolio, reduce

CASES = DATA / "cases"
SEEDS = 400
MARGIN = 3.3 * (0.95 * 0.05 / SEEDS) ** 0.5


@pytest.mark.slow
def test_intervals_cover_on_a_light_tail():
    found = coverage(LIGHT, 100_000, SEEDS)
    assert found["covered"].tolist() == pytest.approx([0.95] * 4, abs=MARGIN)
    assert found["warned"].max() < 0.05


@pytest.mark.slow
def test_where_a_heavy_tail_falls_short_it_is_said():
    found = coverage({"law": "lognormal", "mu": 0, "sigma": 2.5}, 20_000, SEEDS)
    assert found["covered"]["quantile"] > 0.95 - MARGIN
    short = found[found["covered"] < 0.95 - MARGIN]
    assert len(short)
    assert short["warned"].min() > 0.95


def assert_covered_or_marked(found, seeds):
    assert len(found)
    assert found["misled"].max() < 0.05 + 3.3 * (0.05 * 0.95 / seeds) ** 0.5, found


@pytest.mark.slow
def test_a_net_that_missed_its_large_losses_is_marked():
    found = net_coverage(CASES / "net-not-rough.toml", 40, reference_years=2 * 10**6)
    assert found["covered"]["tvar"] < 0.8
    assert found["warned"]["tvar"] == 1
    assert_covered_or_marked(found, 40)


@pytest.mark.slow
def test_paired_errors_cover_and_are_not_too_wide():
    found = paired_coverage(CHANGES, 60, paths=20_480)
    assert_covered_or_marked(found, 60)
    assert found["covered"].mean() < 0.985


@pytest.mark.slow
def test_a_change_of_exposure_takes_its_error_between_blocks(run, client):
    """With 0.4 more claims a year, the mean moves by a compound Poisson sum, whose error is known."""
    job, years, claim = CASES / "paired-exposure.toml", 204_800, stats.lognorm(np.log(5) ** 0.5, scale=150 / 5**0.5)
    a = run(job, paths=years, set={"store.chunk": 30_001})
    b = run(job, paths=years, set={"class.fire.exposure": 420})
    row = actsim.compare(a, b, client=client).table("moments").iloc[0]
    true = (0.4 * claim.expect(lambda x: min(x, 3000) ** 2) / years) ** 0.5
    assert row["se"] == pytest.approx(true, rel=4 / (2 * 200) ** 0.5)


@pytest.mark.slow
def test_sums_of_contracts_do_too(run, client):
    job = contracts(400_000, frequency=poisson(2), tables={"sizes": [1, 7]}, store={"chunk": 50_001})
    found = actsim.compare(run(job), run(job, set={"frequency.mean": 2.1}), client=client)
    errors = found.table("moments").query("figure == 'mean'")["se"].tolist()
    assert errors == pytest.approx([k * (0.1 * 2 / 400_000) ** 0.5 for k in (1, 7)], rel=4 / (2 * 190) ** 0.5)


def test_a_headline_quantile_in_a_gap_shows_its_interval():
    found = reduce(load_job(CASES / "lumpy-quantile.toml").plain())
    assert found.headline["99.5% quantile, gross"] == "85,000, 95% interval 81,200 to 86,400 (exact 80,300)"
    assert "±" in found.headline["99.5% quantile, net"]


def test_what_no_path_has_reached_has_no_error():
    treaties = [layer("far", 70, 10, reinstatements=[1]), layer("further", 80, 10, reinstatements=[1])]
    job = portfolio(2000, treaties)
    job["class"].append({"name": "rare", "frequency": poisson(1e-7), "severity": EXPONENTIAL})
    results = [reduce(job), reduce(contracts(500, frequency=poisson(1e-6))), reduce(bonus_malus(20, years=2))]
    ceded = results[0].table("moments").iloc[1]
    assert (ceded["mean"], ceded["exact_mean"] > 0, ceded["note"]) == (0, True, "no path reached it")
    for found in results:
        for name, table in found.tables.items():
            for column in (column for column in table if column == "se" or column.endswith("_se")):
                certain = table["exact"].isin([0, 1]) if name in ("occupancy", "stationary") else False
                certain |= table["year"] == 0 if "year" in table else False
                if name not in ("relativities", "stationary") and column not in ("commission_se", "cost_se"):
                    assert not ((table[column] == 0) & ~np.asarray(certain, bool)).any(), (name, column)


def test_what_cannot_vary_keeps_its_error_of_zero():
    found = reduce(
        portfolio(2000, [layer("x", 1, 2, reinstatements=[1]), {"name": "s", "type": "stop_loss", "retention": 9}])
    )
    assert found.table("quantiles").iloc[-2][["view", "tvar", "tvar_se", "note"]].tolist() == [
        "net",
        pytest.approx(9),
        0,
        "",
    ]
    assert reduce(portfolio(2000)).table("moments").iloc[1][["mean_se", "note"]].tolist() == [0, ""]


@pytest.mark.parametrize(
    ("table", "column"),
    [
        *(
            ("moments", "exact_mean"),
            ("moments", "exact_sd"),
            ("stop_loss", "probability_exact"),
            ("classes", "gross_exact"),
        ),
        *(("treaties", f"{name}_exact") for name in ("mean", "attach", "exhaust")),
    ],
)
def test_every_figure_is_checked_against_its_exact_value(monkeypatch, table, column):
    """The exact value is made wrong, in the last row, just before the check."""
    check = SimulatedTable.check

    def spoiled(self, agreement):
        if self.schema.name == table:
            self.table.loc[self.table[column].where(self.table[column] > 0.01).last_valid_index(), column] *= 0.5
        check(self, agreement)

    job = portfolio(20_000, [layer("x", 2, 4, reinstatements=[1])])
    assert "disagreement" not in codes(reduce(job).diagnostics)
    monkeypatch.setattr(SimulatedTable, "check", spoiled)
    assert "disagreement" in codes(reduce(job).diagnostics)


def test_a_warning_names_its_rows_and_is_shown_beside_them_alone(capsys):
    found = reduce(load_job(CASES / "net-not-rough.toml").plain())
    (rough,) = (each for each in found.diagnostics if (each.code, each.table) == ("rough", "quantiles"))
    assert (rough.severity, rough.cells) == ("warning", {"tvar": [0, 1, 2]})
    assert found.headline["99% TVaR, net"].endswith("error is rough")
    for table in ("quantiles", "largest"):
        Output(table=table).print(found)
        assert capsys.readouterr().err.count("Warning") == (table == "quantiles")


def test_a_change_that_no_path_reached_has_no_error_of_zero(run, client):
    rare = {"name": "rare", "exposure": 1, "frequency": poisson(5e-7), "severity": {"law": "discrete", "values": [1e8]}}
    usual = {"name": "usual", "exposure": 1, "frequency": poisson(2), "severity": EXPONENTIAL}
    cover = {"name": "cat", "type": "excess_of_loss", "retention": 1e6}
    job = {"kind": "portfolio", "paths": 4096, "class": [usual, rare], "tables": {"levels": [0.9], "rho": [0]}}
    a, b = (run(job | {"treaty": [cover | {"limit": limit}]}) for limit in (1e7, 9e7))
    moments = actsim.compare(a, b, client=client).table("moments").set_index(["view", "figure"])
    assert moments.loc[("gross", "mean"), "se"] == 0
    assert np.isnan(moments.loc[("net", "mean"), "se"])
    assert moments.loc[("net", "mean"), "note"] == "no path reached it"


def test_noise_in_the_skewness_of_a_nearly_normal_sum_does_not_make_an_error_rough():
    """Its skewness is 0.07, which 4,000 paths measure to within 0.04. The 400 beyond the level are plenty."""
    job = contracts(4000, frequency=poisson(900), tables={"sizes": [1], "levels": [0.9], "rho": [0.0]})
    notes = [reduce(job | {"stream": {"seed": seed}}).table("quantiles")["note"][0] for seed in range(1, 13)]
    assert notes == [""] * 12
