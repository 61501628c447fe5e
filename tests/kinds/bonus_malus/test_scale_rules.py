"""Scales with memory, against plain loops written from the rule books."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import actsim
from actsim import InputError
from actsim.model.loading import load_job
from tests.support import JOBS, bonus_malus, count_uniforms, numpy_stream, poisson, reduce, simulate, textbook_stream

FRANCE = JOBS / "france.toml"
BELGIUM = JOBS / "belgium.toml"
COEFFICIENT = {"bonus": 0.95, "malus": 1.25, "lowest": 0.5, "highest": 3.5}


def job_of(file, **settings):
    return load_job(file, settings).plain()


def french_driver(claims_by_year, lapses=(), unit=100):
    """The coefficient in hundredths, by the annex to article A121-1."""
    path, clean_years, years_at_best = [unit], 0, 0
    for year, claims in enumerate(claims_by_year):
        coefficient = path[-1]
        if claims == 0:
            years_at_best = years_at_best + 1 if coefficient == unit // 2 else 0
            clean_years += 1
            coefficient = max(coefficient * 95 // 100, unit // 2)
            if clean_years >= 2:
                coefficient = min(coefficient, unit)
        else:
            for _ in range(int(claims) - (years_at_best >= 3)):
                coefficient = min(coefficient * 125 // 100, 7 * unit // 2)
            clean_years = years_at_best = 0
        if year in lapses:
            coefficient, clean_years, years_at_best = unit, 0, 0
        path.append(coefficient)
    return path


def coefficients_of(job, classes, unit=100):
    return np.rint(unit * load_job(job).scale.states.premiums[classes]).astype(int).T.tolist()


PRINTED = [
    (FRANCE, 0, [0.5252802, 0.8179238, 0.7420529]),
    (FRANCE, 0.06, [0.7435565, 0.2391933, 0.8129234]),
    (BELGIUM, 0, [58.4283317, 0.5556859, 69.0648110]),
    (BELGIUM, 0.06, [69.9008785, 0.2167417, 73.3132942]),
]


@pytest.mark.parametrize(("file", "lapse", "printed"), PRINTED, ids=lambda each: getattr(each, "stem", None))
def test_france_and_belgium(file, lapse, printed):
    """The figures come from a plain enumeration of the states."""
    exact = actsim.exact(file, set={"lapse": lapse})
    assert len(exact.table("stationary")) == (248 if file == FRANCE else 23)
    found = reduce(job_of(file, lapse=lapse, paths=100_000, years=200))
    rows = [("measures", 0, "value", "se"), ("stationary", 0, "share", "se")]
    rows.append(("trajectory", 10, "mean_premium", "mean_premium_se"))
    for (name, row, value, error), figure in zip(rows, printed, strict=True):
        assert exact.table(name).loc[row, value] == pytest.approx(figure, abs=5e-8)
        assert abs(found.table(name).loc[row, value] - figure) < 4 * found.table(name).loc[row, error]
    assert found.warnings == []


def test_a_careful_french_driver():
    job = job_of(FRANCE, frequency=poisson(0), years=14, paths=1)
    (path,) = coefficients_of(job, simulate(job)["state"])
    assert path == [100, 95, 90, 85, 80, 76, 72, 68, 64, 60, 57, 54, 51, 50, 50]


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "lapse", "decimals"), [(0.12, 0, 2), (0.9, 0, 2), (0.2, 0.03, 2), (0.3, 0, 3)])
def test_french_paths_equal_a_plain_loop(mean, lapse, decimals):
    job = job_of(FRANCE, frequency=poisson(mean), years=200, lapse=lapse, **{"scale.coefficient.decimals": decimals})
    claims = stats.poisson(mean).ppf(count_uniforms(1, 1, 200 * 1024)).reshape(200, 1024)
    leaves = count_uniforms(1, 1, 200 * 1024, role=5).reshape(200, 1024) < lapse
    unit = 10**decimals
    expected = [french_driver(claims[:, i], set(np.flatnonzero(leaves[:, i])), unit) for i in range(76, 976)]
    assert coefficients_of(job, simulate(job, 1100, 2000)["state"], unit) == expected


def test_a_classic_generator_draws_the_claims_and_then_the_lapse():
    job = job_of(FRANCE, frequency=poisson(0.3), lapse=0.05, stream={"generator": "minstd", "seed": 7}, paths=300)
    stream = textbook_stream(16807, 0, 2**31 - 1, 7)
    draws = np.array([next(stream) for _ in range(300 * 60)]).reshape(300, 30, 2)
    claims = stats.poisson(0.3).ppf(draws[..., 0])
    expected = [french_driver(claims[i], set(np.flatnonzero(draws[i, :, 1] < 0.05))) for i in range(300)]
    assert coefficients_of(job, simulate(job)["state"]) == expected


@given(
    classes=st.integers(2, 9),
    down=st.integers(0, 2),
    up=st.integers(1, 4),
    reset_years=st.integers(1, 4),
    reset_class=st.integers(0, 8),
    protected_after=st.integers(1, 3),
    best_is_last=st.booleans(),
)
def test_memory_on_any_ladder(classes, down, up, reset_years, reset_class, protected_after, best_is_last):
    reset_class %= classes
    premiums = list(range(1, classes + 1))
    scale = {"premiums": premiums[::-1] if best_is_last else premiums, "start": [1] * classes, "down": down, "up": up}
    scale["reset"] = {"claim_free_years": reset_years, "premium": premiums[reset_class]}
    scale["protection"] = {"years": protected_after}
    paths = simulate(bonus_malus(60, years=25, scale=scale, frequency=poisson(0.5)))["state"].astype(int)
    all_claims = stats.poisson(0.5).ppf(count_uniforms(1, 0, 25 * 1024).reshape(25, 1024)[:, :60])
    for path, claims_by_year in zip((classes - 1 - paths if best_is_last else paths).T, all_claims.T, strict=True):
        rung, clean, at_best = path[0], 0, 0
        for found, claims in zip(path[1:], claims_by_year, strict=True):
            if claims:
                rung = min(rung + up * (claims - (at_best >= protected_after)), classes - 1)
                clean = at_best = 0
            else:
                clean, at_best = clean + 1, at_best + 1 if rung == 0 else 0
                rung = min(max(rung - down, 0), reset_class if clean >= reset_years else classes)
            assert found == rung


def test_belgium_merges_into_the_35_states_of_the_textbook():
    assert len(load_job(BELGIUM).scale.states.moves) == 35


@pytest.mark.slow
def test_thousands_of_states_agree_with_their_chain():
    job = job_of(FRANCE, paths=20_000, years=300, frequency=poisson(0.3), **{"scale.coefficient.decimals": 3})
    assert len(load_job(job).scale.states.moves) > 4000
    found = reduce(job)
    stationary, measures = found.table("stationary"), found.table("measures")
    assert stationary["exact"].values == pytest.approx(stationary["exact_at_horizon"].values, abs=1e-7)
    assert ((measures["value"] - measures["exact"]).abs() < 4 * measures["se"]).all()
    assert found.warnings == []


@pytest.mark.parametrize("entry", [None, 4])
def test_entrants_follow_the_entry_class_or_else_the_start(entry):
    scale = {"premiums": [1, 2, 3, 4, 5], "start": [1, 0, 2, 1, 0], "entry": entry, "down": 0, "up": 0}
    job = bonus_malus(1024, years=300, scale=scale, lapse=0.4)
    classes = [np.array([0, 2, 2, 3])[(4 * numpy_stream(1, 0, 3).random(1024)).astype(int)]]
    for v in count_uniforms(1, 0, 300 * 1024, role=5).reshape(300, 1024):
        entrants = entry or np.select([v < 0.1, v < 0.4 * 0.75], [0, 2], 3)
        classes.append(np.where(v < 0.4, entrants, classes[-1]))
    assert simulate(job)["state"].tolist() == np.array(classes).tolist()
    exact = actsim.exact(job)
    assert exact.table("stationary")["exact"].tolist() == pytest.approx(
        [0, 0, 0, 0, 1] if entry else [0.25, 0, 0.5, 0.25, 0]
    )
    assert bool(exact.notes) == (entry is None)


def test_when_all_lapse_all_are_entrants():
    job = bonus_malus(70_000, years=3, lapse=1)
    assert (simulate(job)["state"] == 2).all()
    assert actsim.exact(job).table("stationary")["exact"].tolist() == [0, 0, 1, 0, 0, 0]


def test_a_headline_sets_a_simulated_year_beside_that_year():
    headline = reduce(job_of(FRANCE, paths=10_000, years=10)).headline
    assert headline["Mean premium in year 10"].endswith("(exact 0.7421)")
    assert headline["Stationary mean premium"] == "0.52528 (exact)"


@pytest.mark.parametrize(
    ("file", "settings", "message"),
    [
        (BELGIUM, {"scale.reset.premium": 101}, "scale.reset.premium: no class has .* nearest are 100 and 105"),
        (FRANCE, {"scale.reset.premium": 1.005}, "scale.reset.premium: no class has .* 2 decimals; round it"),
        (FRANCE, {"scale.reset.premium": 100}, "scale.reset.premium: no class has .* from 0.5 to 3.5"),
        (FRANCE, {"scale.reset.claim_free_years": 0}, "claim_free_years: must be greater than or equal to 1"),
        (FRANCE, {"lapse": 6}, "lapse: is a share, .* for 6% write 0.06"),
        (FRANCE, {"lapse": -0.1}, "lapse: is a share, from 0 to 1"),
        (FRANCE, {"scale.coefficient.malus": 0.25}, "malus: .* for 25% more write 1.25"),
        (FRANCE, {"scale.coefficient.bonus": 95}, "bonus: .* for 5% off write 0.95"),
        (FRANCE, {"scale.coefficient.lowest": 4}, "lowest: must be below highest"),
        (FRANCE, {"scale.coefficient": COEFFICIENT | {"lowest": 50, "highest": 350}}, "entry: .* from 50 to 350"),
        (FRANCE, {"scale.coefficient": COEFFICIENT | {"bonus": 1, "malus": 1}}, "coefficient: never changes"),
        (FRANCE, {"scale.coefficient.decimals": 5}, "decimals: .* take fewer decimals"),
        (BELGIUM, {"scale.premiums": [100] + [200] * 7999, "scale.up": 999}, "scale: .* limit of 8,000 states"),
        (FRANCE, {"scale.lapse": 0.1}, "scale.lapse: is a key of the job"),
        (FRANCE, {"scale.up": 1}, "scale.up: cannot go with coefficient"),
        (FRANCE, {"scale.entry": 1}, "scale.entry: .* coefficient.entry"),
        (BELGIUM, {"scale.start": [1] * 23}, "scale.entry: give either .* both go only with a lapse"),
        (
            FRANCE,
            {"scale": {"premiums": [1, 2], "entry": 0, "transitions": [[1], [0]], "protection": {"years": 1}}},
            "scale.protection: could never be earned",
        ),
    ],
    ids=lambda each: getattr(each, "stem", None),
)
def test_a_rule_that_cannot_hold_is_named_with_its_cure(file, settings, message):
    with pytest.raises(InputError, match=message):
        load_job(file, settings)


@pytest.mark.parametrize(("settings", "cure"), [({"scale.coefficient.bonus": 0.05}, "0.95"), ({"lapse": 0.94}, "0.06")])
def test_a_share_given_the_wrong_way_round_gets_a_warning_with_the_right_one(settings, cure):
    (found,) = load_job(FRANCE, settings).diagnostics()
    assert cure in found
