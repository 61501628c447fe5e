"""Segments, fairness, and the comparison of two scales."""

import numpy as np
import pytest
from scipy import stats

import actsim
from actsim import InputError
from actsim.core.results import schema_of
from actsim.model.loading import load_job
from actsim.model.values import Paths
from tests.support import (
    JOBS,
    assert_same_tables,
    bonus_malus,
    codes,
    count_uniforms,
    model_of,
    numpy_stream,
    poisson,
    reduce,
    simulate,
)

GAMMA = {"law": "gamma", "shape": 1.5}
TWO_KINDS = {"law": "discrete", "values": [0.5, 2], "weights": [2, 1]}


def segmented(paths=3000, town=None, shares=(0.6, 0.4), **keys):
    segments = [
        {"name": "country", "share": shares[0], "frequency": poisson(0.07)},
        {"name": "town", "share": shares[1], "frequency": town or poisson(0.2)},
    ]
    return bonus_malus(paths, **({"frequency": None, "segment": segments} | keys))


def test_the_figures_of_taylors_formula():
    found = actsim.exact(segmented(heterogeneity=GAMMA))
    table = found.table("relativities")
    shares = [0.750369, 0.068466, 0.081187, 0.034811, 0.035212, 0.029955]
    assert found.table("stationary")["share"].tolist() == pytest.approx(shares, abs=5e-7)
    relativities = [0.808588, 1.275978, 1.341772, 1.736158, 1.914923, 2.306801]
    assert table["relativity"].tolist() == pytest.approx(relativities, abs=5e-7)
    assert [table["linear"][0], *table["linear"].diff()[1:]] == pytest.approx([0.816945] + [0.292471] * 5, abs=5e-7)


@pytest.mark.parametrize(
    "town", [poisson(3), poisson(0), {"law": "negative_binomial", "mean": 0.2, "shape": 2}], ids=str
)
@pytest.mark.parametrize("levels", [None, GAMMA, TWO_KINDS, {"law": "gamma", "shape": 5000}], ids=str)
def test_each_segment_is_a_book_of_its_own(levels, town):
    found = actsim.exact(segmented(town=town, heterogeneity=levels, lapse=0.1))
    alone = [actsim.exact(bonus_malus(frequency=law, heterogeneity=levels, lapse=0.1)) for law in (poisson(0.07), town)]
    by_segment = found.table("segment_relativities")
    for column, name in (("relativity", "relativities"), ("share", "stationary")):
        expected = np.concatenate([each.table(name)[column] for each in alone])
        assert by_segment[column].values == pytest.approx(expected, rel=1e-6, abs=1e-8, nan_ok=True)
    premiums = np.array([each.table("measures")["value"][0] for each in alone])
    claims = np.array([0.6 * 0.07, 0.4 * town["mean"]])
    paid = claims * premiums * claims.sum() / (claims @ premiums)  # so that the book pays for its claims
    overcharge = found.table("segments")["overcharge"].values
    assert claims * (1 + overcharge) == pytest.approx(paid, rel=1e-6)


@pytest.mark.parametrize("levels", [None, GAMMA, TWO_KINDS], ids=str)
def test_segments_equal_a_plain_loop(levels):
    job = segmented(town={"law": "negative_binomial", "mean": 0.9, "shape": 2}, years=50, heterogeneity=levels)
    found = simulate(job, 0, 1024)
    in_town = numpy_stream(1, 0, 4).random(1024) >= 0.6
    level = found.get("risk_level", 1)
    classes = [np.full(1024, 2)]
    for u in count_uniforms(1, 0, 50 * 1024).reshape(50, 1024):
        claims = np.where(in_town, stats.nbinom.ppf(u, 2, 2 / (2 + 0.9 * level)), stats.poisson.ppf(u, 0.07 * level))
        classes.append(np.clip(classes[-1] + np.where(claims, 2 * claims, -1), 0, 5))
    assert found["segment"].tolist() == in_town.tolist()
    assert found["state"].tolist() == np.array(classes).tolist()


def test_errors_are_those_of_each_policyholders_influence():
    """The line is NumPy's least squares; and two separate derivations of each error agree."""
    job = segmented(200_000, heterogeneity=GAMMA, lapse=0.05)
    found, paths = reduce(job), simulate(job)
    line = np.polyfit(paths["state"][-1].astype(float), paths["risk_level"], 1)
    assert found.table("relativities")["linear"].values == pytest.approx(np.polyval(line, range(6)), rel=1e-9)
    checked = 0
    for (name, keys, column), influence in model_of(job).influences(found, None).items():
        if column in ("linear", "overcharge") or name == "segments":
            (key,), values = keys, Paths(paths, 0, 200_000)[influence]
            row = found.table(name).set_index(schema_of(found, name).keys[0]).loc[key]
            # A sample's sd has the relative error sqrt((kurtosis - 1) / 4n).
            tolerance = 4 * np.sqrt((stats.kurtosis(values) + 2) / 4 / 200_000)
            assert row[f"{column}_se"] == pytest.approx(stats.sem(values), rel=tolerance)
            assert abs(row[column] - row[f"{column}_at_horizon"]) < 4 * row[f"{column}_se"]
            checked += 1
    assert checked == 10
    assert codes(found.warnings) == ["short_horizon"]


def test_fairness_of_two_classes():
    scale = {"premiums": [1, 2], "entry": 0, "down": 1, "up": 1}
    table = actsim.exact(bonus_malus(scale=scale, heterogeneity=GAMMA)).table("fairness")
    premium = 2 - np.exp(-0.1 * table["risk_level"].values)
    mean = 2 - (1 + 0.1 / 1.5) ** -1.5
    assert table["mean_premium"].values == pytest.approx(premium)
    assert table["overcharge"].values == pytest.approx(premium / mean / table["risk_level"].values - 1)


@pytest.mark.slow
def test_results_depend_on_neither_chunks_nor_kept_paths(run):
    scale = load_job(JOBS / "france.toml").plain()["scale"]
    job = segmented(9000, scale=scale, heterogeneity=GAMMA, lapse=0.06)
    whole = run(job)
    cut = run(job, set={"store": {"chunk": 777, "keep_paths": False}})
    assert_same_tables(whole, cut)
    assert whole.paths.load().equals(cut.paths.load())


@pytest.mark.slow
def test_two_scales_are_compared_on_what_they_share(run, client):
    france, belgium = (run(JOBS / f"{name}.toml", paths=20_000) for name in ("france", "belgium"))
    found = actsim.compare(france, belgium, client=client)
    assert [name for name, table in found.tables.items() if "class" in table] == []
    assert set(found.table("trajectory")["figure"]) == {"mean_premium"}
    for name, column in (("fairness", "overcharge"), ("efficiency", "efficiency"), ("measures", "value")):
        assert found.table(name)["difference"].equals(belgium.table(name)[column] - france.table(name)[column])
    measures = found.table("measures")
    assert measures["exact"][0] == pytest.approx(58.4283317 - 0.5252802, abs=1e-7)
    assert ((measures["difference"] - measures["exact_at_horizon"]).abs() < 4 * measures["se"]).all()
    assert found.headline["Change in stationary mean premium"] == "57.9031 (exact)"
    assert "other_units" in codes(found.warnings)


def test_classes_match_only_on_one_ladder():
    def unshared(**scale):
        job = bonus_malus()
        return load_job(job).contrast(load_job(job | {"scale": job["scale"] | scale})).unshared

    assert unshared(up=1) == unshared(premiums=[1, 2, 3, 4, 5, 6]) == []
    assert "class" in unshared(premiums=[6, 5, 4, 3, 2, 1])
    assert "class" in unshared(premiums=[1, 2, 3, 4, 5, 6], up=1)


def test_one_ladder_in_other_units_is_warned_of():
    job = bonus_malus()
    in_percent = job | {"scale": job["scale"] | {"premiums": [70, 90, 100, 130, 160, 200]}}
    assert codes(load_job(job).contrast(load_job(in_percent)).diagnostics) == ["other_units"]


def test_a_saved_law_of_a_segment_counts_its_spread_once(tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("claims,policies\n0,774\n1,375\n2,120\n3,40\n4,15\n5,5\n")
    saved = tmp_path / "town.toml"
    actsim.fit(counts, laws=["negative_binomial"]).save_law(saved)
    job = load_job(segmented(town={"from": str(saved)}, heterogeneity={"from": str(saved)}))
    assert job.frequencies[1].plain() == pytest.approx(poisson(820 / 1329))


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (segmented(shares=(0.6, 0.3)), "segment: the shares add up to 0.9, .* divide each by 0.9"),
        (segmented(shares=(60, 40)), r"segment\[0\]: in 'country', share: .* for 60% write 0.6"),
        (segmented(frequency=poisson(1)), "frequency: cannot go with segments"),
        (segmented(segment=None), r"frequency: is missing; add it, or a \[\[segment\]\]"),
        (segmented(segment=[{"name": "a", "share": 0.5, "frequency": poisson(1)}] * 2), "2 segments are named 'a'"),
        (
            segmented(town={"law": "table", "weights": [1, 1]}, heterogeneity=GAMMA),
            "in segment 'town', .* cannot scale a table",
        ),
    ],
)
def test_bad_segments_are_named(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job)
