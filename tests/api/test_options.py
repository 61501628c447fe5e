"""Sweeps, comparisons of several runs and of exact results, and runs to a precision."""

import io

import numpy as np
import pandas as pd
import pytest

import actsim
from actsim import InputError
from actsim.core.rounding import Z95
from actsim.files.toml import parse_choices
from actsim.model.precision import reached
from tests.support import (
    JOBS,
    assert_same_tables,
    bonus_malus,
    command,
    contracts,
    layer,
    poisson,
    portfolio,
    reduce,
    simulate,
    write_job,
)

PROGRAMME = JOBS / "programme.toml"
LAYERED = portfolio(5000, [layer("x", 4, None, loading={"mean": 0.3})])
LIGHT = contracts(10**7, frequency=poisson(100), severity={"law": "exponential", "mean": 7}, tables={"sizes": [1]})


@pytest.mark.slow
def test_a_sweep_pairs_its_options_marks_the_frontier_and_resumes(client, tmp_path):
    vary = {"treaty.x.retention": [4, 8], "treaty.x.loading.mean": [0.3, 0.6]}
    found = actsim.sweep(LAYERED, vary, tmp_path / "all", client=client)
    options = found.table("options")
    assert options[list(vary)].values.tolist() == [[4, 0.3], [4, 0.6], [8, 0.3], [8, 0.6]]
    assert options["efficient"].tolist() == [True, False, True, False]
    ceded = [simulate(LAYERED | {"treaty": [layer("x", retention, None)]})["ceded"] for retention in (4, 8)]
    change = 0.3 * (ceded[1] - ceded[0])
    assert options["cost_change"][2] == pytest.approx(change.mean())
    assert options["cost_change_se"][2] == pytest.approx(change.std(ddof=1) / 5000**0.5)
    exact = actsim.sweep(LAYERED, vary, exact=True).table("options")
    for column in ("cost", "capital"):
        assert exact[column].values == pytest.approx(options[f"{column}_exact"].values)
        gaps = options[f"{column}_change"] - exact[f"{column}_change"]
        assert (gaps.abs() <= 4 * options[f"{column}_change_se"] + 1e-9).all()

    third = tmp_path / "all" / options["store"][2]
    assert actsim.open(third).table("capital")["capital"][1] == options["capital"][2]
    written = (third / "zarr.json").stat().st_mtime_ns
    more = actsim.sweep(LAYERED, vary | {"treaty.x.retention": [4, 6, 8]}, tmp_path / "all", client=client)
    assert (third / "zarr.json").stat().st_mtime_ns == written
    assert more.table("options")["capital"][4] == options["capital"][2]
    assert "frontier" in actsim.figures(found)


@pytest.mark.parametrize(
    ("job", "key", "column"), [(contracts(), "severity.mean", "mean"), (bonus_malus(), "scale.up", "mean_premium")]
)
def test_any_kind_of_job_can_be_swept(job, key, column, client, tmp_path):
    found = actsim.sweep(job, {key: np.arange(1, 3)}, tmp_path, client=client)
    row = found.table("options").iloc[1]
    first = found.table("options").iloc[0]
    assert (
        abs(row[f"{column}_change"] - (row[f"{column}_exact"] - first[f"{column}_exact"]))
        < 4 * row[f"{column}_change_se"]
    )
    assert row[f"{column}_change_se"] < np.hypot(row[f"{column}_se"], first[f"{column}_se"])


def test_a_bad_option_stops_a_sweep_before_any_work(tmp_path):
    with pytest.raises(InputError, match=r"with treaty.x.retention=-1: treaty\[0\]"):
        actsim.sweep(LAYERED, {"treaty.x.retention": [1, -1]}, tmp_path / "all")
    assert not (tmp_path / "all").exists()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,1e3", [1, 2.5, 1000]),
        ("[1],[1,2],[]", [[1], [1, 2], []]),
        ("top,2", ["top", 2]),
        ("{a=1},{b=2}", [{"a": 1}, {"b": 2}]),
    ],
)
def test_the_values_of_vary(text, values):
    assert parse_choices(f"key={text}") == ("key", values)


@pytest.mark.parametrize(
    ("text", "message"), [("1,000,2,000", "1_000"), ("1.000,2.000", "could be"), ("1,,2", "missing")]
)
def test_values_that_could_be_misread_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_choices(f"retention={text}")


@pytest.mark.slow
def test_sweep_and_compare_as_commands(tmp_path):
    swept = command(
        "sweep",
        PROGRAMME,
        "--vary",
        "treaty.layer.retention=200,400,800",
        "--paths",
        3000,
        "--format",
        "csv",
        "--report",
        "s.html",
        cwd=tmp_path,
    )
    options = pd.read_csv(io.StringIO(swept.stdout))
    stores = [f"programme.sweep/{name}" for name in options["store"]]
    compared = command("compare", *stores, "--table", "capital", "--format", "csv", "--report", "c.html", cwd=tmp_path)
    rows = pd.read_csv(io.StringIO(compared.stdout)).query("view == 'net' and figure == 'capital'")
    assert rows["run"].tolist() == options["store"][1:].tolist()
    assert rows[["difference", "se"]].values == pytest.approx(
        options[["capital_change", "capital_change_se"]].values[1:]
    )
    assert "--vary treaty.layer.retention=200,400,800" in (tmp_path / "s.html").read_text()


def test_exact_results_are_compared(run, tmp_path):
    doubled = contracts(severity={"law": "exponential", "mean": 2})
    both = actsim.compare(actsim.exact(contracts()), write_job(tmp_path, doubled))
    assert both.table("changes")["key"].tolist() == ["severity.mean"]
    assert both.table("quantiles")["difference"].values == pytest.approx(both.table("quantiles")["a"].values, rel=1e-5)
    assert "se" not in both.table("quantiles")
    assert actsim.figures(both)
    simulated = run(doubled)
    mixed = actsim.compare(contracts(), simulated).table("moments").query("figure == 'mean'")
    assert mixed["se"].tolist() == simulated.table("moments")["mean_se"].tolist()


def test_a_calculated_long_run_never_meets_a_simulated_year(run):
    found = actsim.compare(bonus_malus(years=2), run(bonus_malus(years=2)))
    assert found.table("measures")["difference"].tolist() == [0, 0, 0]
    assert "Change in stationary mean premium" in found.headline


def test_the_paths_that_each_figure_needs():
    """The needs come from the exact series. Each tolerance is four errors of the estimate of one."""
    paths = 400_000
    found = reduce(LIGHT | {"paths": paths, "tables": {"sizes": [1], "levels": [0.995], "rho": [2 / 7]}})
    needs = [
        (("moments", (1,), "mean"), 0.001, 76_829, 4 * (2 / paths) ** 0.5),
        (("quantiles", (1, 0.995), "value"), 0.001, 1_315_907, 8 / (Z95 * 2000**0.5) ** 0.5),
        (("quantiles", (1, 0.995), "tvar"), 0.001, 1_995_136, 4 * (8 / 2000) ** 0.5),
        (("stop_loss", (1, 2 / 7), "premium"), 0.01, 2_585_828, 4 * (8 / 10_000) ** 0.5),
    ]
    for figure, share, needed, tolerance in needs:
        (each,) = reached(found, {"": figure})
        assert each.paths_for(share, paths) == pytest.approx(needed, rel=tolerance)


def test_a_run_stops_at_the_first_look_that_is_precise_enough(run):
    asked = {"precision": 0.001, "figures": ["moments.mean"]}
    found = run(LIGHT, **asked)
    assert found.inputs["paths"] == 100_000  # It needs 76,829.
    assert found.headline["Precision"] == "±0.1% was reached at 100,000 paths"
    assert "needs about" in found.headline["Widest 95% interval"]
    assert_same_tables(found, run(LIGHT, paths=100_000))
    assert run(LIGHT, found.store, **asked).work["simulated"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({}, "It would take about 7"),
        ({"severity": {"law": "lognormal", "mu": 0, "sigma": 3}}, "but error is rough"),
        ({"severity": {"law": "lomax", "shape": 1.5, "scale": 1}}, "No number of paths will do"),
        ({"frequency": poisson(1e-9)}, "no path reached it"),
    ],
    ids=["cap", "rough", "infinite variance", "no hits"],
)
def test_at_the_cap_a_run_says_what_it_reached(run, keys, cure):
    found = run(LIGHT | keys, paths=4321, precision=0.9 if keys else 0.001, figures="moments.mean,k=1")
    assert found.inputs["paths"] == 4321
    assert cure in found.warnings[-1]


@pytest.mark.slow
def test_a_quantile_on_a_layers_limit_is_not_blamed_on_too_few_paths(run):
    """The layer is used up once in one year of 50 or so, and twice in far fewer than one of 200."""
    fire = {"name": "fire", "frequency": poisson(0.05), "severity": {"law": "exponential", "mean": 100}}
    treaties = [layer("first", 10, 20, aggregate_limit=60), layer("second", 1000, 5, aggregate_limit=5)]
    job = portfolio(20_000, treaties, **{"class": [fire]})
    found = run(job, precision=0.05, figures=["quantiles.value,view=ceded,level=0.995"])
    assert found.table("quantiles").query("view == 'ceded' and level == 0.995")["value"].item() == 20
    assert "--figure" in found.warnings[-1] and "raise paths" not in found.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize("job", [bonus_malus(10**6), LAYERED | {"paths": 10**6}], ids=["bonus-malus", "portfolio"])
def test_the_headline_reaches_a_precision(run, job):
    found = run(job, precision=0.05)
    assert found.inputs["paths"] < 10**6
    for row in found.tables.get("quantiles", pd.DataFrame()).itertuples():
        if row.level == 0.995 and row.view != "ceded":
            assert max(row.upper - row.value, Z95 * row.tvar_se) <= 0.05 * row.tvar
    assert "was reached" in found.headline["Precision"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"precision": 5}, "precision: is a share between 0 and 1"),
        ({"figures": ["moments.mean"]}, "give that too"),
        ({"precision": 0.1, "figures": ["tvar"]}, "write TABLE.COLUMN"),
        ({"precision": 0.1, "figures": ["quantile.tvar"]}, "did you mean 'quantiles'"),
        ({"precision": 0.1, "figures": ["quantiles.tvar,level=99.5"]}, "no row with level = 99.5"),
    ],
)
def test_a_bad_target_is_named(run, asked, message):
    with pytest.raises(InputError, match=message):
        run(LIGHT, **asked)


@pytest.mark.slow
def test_ruin_is_paired_and_a_fixed_premium_is_warned_of(client, tmp_path):
    settings = {"treaty.layer.loading": None, "treaty.layer.premium": 230}
    vary = {"treaty.layer.retention": [300, 310]}
    found = actsim.sweep(PROGRAMME, vary, tmp_path, paths=20_000, set=settings, client=client)
    row = found.table("options").iloc[1]
    change = row["ruin_exact"] - found.table("options")["ruin_exact"][0]
    assert abs(row["ruin_change"] - change) < 4 * row["ruin_change_se"] < 2 * row["ruin_se"]
    assert found.warnings[0].code == "fixed_price"


def test_an_option_whose_capital_cannot_be_calculated_has_no_verdict(tmp_path):
    """After a layer's yearly limit, the net has no exact law."""
    job = portfolio(treaties=[layer("x", 2, 3, loading={"mean": 0.2})])
    found = actsim.sweep(job, {"treaty.x.aggregate_limit": [None, 6, 9]}, exact=True)
    assert found.table("options")["efficient"].tolist() == [True, None, None]
    assert "frontier" in actsim.figures(found)
    (file,) = actsim.export(found, tmp_path / "options.csv", table="options")
    assert [line.rpartition(",")[2] for line in file.read_text().splitlines()[1:]] == ["True", "", ""]
