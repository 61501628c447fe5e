import numpy as np
import pytest
from scipy import integrate, stats

import actsim
from actsim import InputError
from actsim.model.loading import load_job
from tests.support import JOBS, bonus_malus, count_uniforms, numpy_stream, reduce, simulate, textbook_stream

SWISS = JOBS / "swiss-1990.toml"
GAMMA = {"law": "gamma", "shape": 0.889}
TWO_KINDS = {"law": "discrete", "values": [0, 0.5, 3], "weights": [1, 6, 2]}


def by_table(transitions, **keys):
    scale = {"premiums": list(range(1, len(transitions) + 1)), "entry": 0, "transitions": transitions}
    return bonus_malus(scale=scale, **keys)


def test_exact_swiss_figures():
    found = actsim.exact(SWISS)
    occupancy, trajectory = found.table("occupancy").set_index(["year", "class"]), found.table("trajectory")
    printed = {
        9: (0.4066, 0.4066, 0.7725, 4.4403, 0.7315),
        20: (0.5089, 0.8031, 0.8349, 2.8705, 0.6288),
        50: (0.5551, 0.8312, 0.8898, 2.1550, 0.5767),
    }
    for year, row in printed.items():
        means = trajectory.loc[year, ["mean_class_exact", "mean_premium_exact"]]
        assert [*occupancy.loc[year, "cumulative"][[0, 4, 6]], *means] == pytest.approx(row, abs=5e-5)
    shares = found.table("stationary")["exact"]
    figures = [*shares.cumsum()[[0, 4, 6]], shares @ np.arange(22), found.table("measures")["exact"][0]]
    assert figures == pytest.approx([0.5590, 0.8339, 0.8949, 2.0967, 0.5724], abs=5e-5)


def test_exact_figures_of_denuit_and_others():
    shares = actsim.exact(bonus_malus()).table("stationary")["exact"].tolist()
    assert shares == pytest.approx([0.782901, 0.082338, 0.090998, 0.022278, 0.016387, 0.005097], abs=5e-7)
    relativities = actsim.exact(JOBS / "six-classes.toml").table("relativities")["exact"].tolist()
    assert relativities == pytest.approx([0.6235, 1.3022, 1.4287, 2.0772, 2.4143, 3.0913], abs=5e-5)


@pytest.mark.parametrize("shape", [0.05, 1.5, 300])
def test_two_classes_have_closed_forms(shape):
    """A policyholder is in class 0 when last year had no claim."""
    found = actsim.exact(by_table([[0, 1], [0, 1]], heterogeneity={"law": "gamma", "shape": shape}))
    none = (1 + 0.1 / shape) ** -shape
    assert found.table("stationary")["exact"][0] == pytest.approx(none, rel=1e-9)
    assert found.table("relativities")["exact"][0] == pytest.approx(shape / (shape + 0.1), rel=1e-9)
    assert found.table("measures")["exact"].tolist() == pytest.approx(
        [2 - none, 1 - none, (none * (1 - none)) ** 0.5 / (2 - none)]
    )
    frequency, premium, efficiency = found.table("efficiency").values.T
    assert premium == pytest.approx(2 - np.exp(-frequency))
    assert efficiency == pytest.approx(frequency * np.exp(-frequency) / premium, rel=1e-7)
    assert found.table("settling")["years"][0] == 1


def test_quadrature_over_the_swiss_scale():
    moves = load_job(SWISS).scale.moves

    def stationary(level):
        chances = stats.poisson(0.1 * level).pmf(range(moves.shape[1]))
        chances[-1] += 1 - chances.sum()
        matrix = sum(chance * np.eye(22)[moves[:, n]] for n, chance in enumerate(chances))
        return np.linalg.solve((np.eye(22) - matrix + 1).T, np.ones(22)) * stats.gamma.pdf(level, 2, scale=0.5)

    found = actsim.exact(SWISS, set={"years": 1, "heterogeneity": {"law": "gamma", "shape": 2}})
    assert found.table("stationary")["exact"].values == pytest.approx(
        integrate.quad_vec(stationary, 0, 25)[0], abs=1e-8
    )


def test_classic_generator_equals_the_slides_double_loop(run):
    draws, rows = textbook_stream(16807, 0, 2**31 - 1, 1234567), []
    for _ in range(700):
        rows.append([9])
        for _ in range(40):
            u, claims, mass = next(draws), 0, np.exp(-0.1)
            total = mass
            while u >= total:
                claims += 1
                mass *= 0.1 / claims
                total += mass
            rows[-1].append(min(max(rows[-1][-1] + (4 * claims if claims else -1), 0), 21))
    settings = {"years": 40, "stream": {"generator": "minstd", "seed": 1234567}, "store.chunk": 300}
    assert run(SWISS, paths=700, set=settings).paths["state"].values.tolist() == rows


@pytest.mark.parametrize("heterogeneity", [None, GAMMA, TWO_KINDS], ids=str)
@pytest.mark.parametrize("shape", [None, 0.7], ids=["poisson", "negative binomial"])
def test_kernel_equals_a_plain_loop(heterogeneity, shape):
    frequency = {"law": "negative_binomial", "mean": 0.8, "shape": shape} if shape else {"law": "poisson", "mean": 0.8}
    scale = {"premiums": list(range(1, 13)), "start": [1] * 12, "down": 2, "up": 1, "up_first": 3}
    job = bonus_malus(2048, years=200, scale=scale, frequency=frequency, heterogeneity=heterogeneity)
    found, u = simulate(job, 1100, 2000), numpy_stream(1, 1, 2).random(1024)
    levels = np.ones(1024)
    if heterogeneity:
        two_kinds = np.select([u < 1 / 9, u < 7 / 9], [0, 0.5], 3)
        levels = stats.gamma.ppf(u, 0.889) / 0.889 if heterogeneity is GAMMA else two_kinds
        assert found["risk_level"] == pytest.approx(levels[76:976], rel=1e-10)
    law = stats.nbinom(shape, shape / (shape + 0.8 * levels)) if shape else stats.poisson(0.8 * levels)
    classes = [np.floor(12 * numpy_stream(1, 1, 3).random(1024))]
    for claims in law.ppf(count_uniforms(1, 1, 200 * 1024).reshape(200, 1024)):
        classes.append(np.clip(classes[-1] + np.where(claims == 0, -2, 2 + claims), 0, 11))
    assert found["state"].tolist() == np.array(classes)[:, 76:976].tolist()


def test_the_slides_run(run):
    found = run(SWISS)
    state, occupancy = found.paths["state"].values, found.table("occupancy")
    recounted = np.array([np.bincount(year, minlength=22) for year in state.T]) / 100_000
    assert occupancy["share"].tolist() == recounted.ravel().tolist()
    stationary, trajectory = found.table("stationary"), found.table("trajectory").loc[[9, 20, 50, 1000]]
    assert ((stationary["share"] - stationary["exact"]).abs() < 4 * stationary["se"]).all()
    assert (
        (trajectory["mean_premium"] - trajectory["mean_premium_exact"]).abs() < 4 * trajectory["mean_premium_se"]
    ).all()
    assert found.warnings == []


@pytest.mark.parametrize("heterogeneity", [GAMMA, TWO_KINDS], ids=["gamma", "discrete"])
@pytest.mark.parametrize("generator", ["pcg64dxsm", "minstd"])
def test_simulated_relativities(heterogeneity, generator):
    found = reduce(bonus_malus(200_000, years=60, heterogeneity=heterogeneity, stream={"generator": generator}))
    table = found.table("relativities")
    assert ((table["relativity"] - table["exact"]).abs() < 4 * table["se"]).all()
    assert found.warnings == []


def test_any_frequency_and_many_classes():
    scale = {"premiums": list(range(1, 201)), "entry": 100, "down": 1, "up": 3}
    found = reduce(bonus_malus(50_000, scale=scale, frequency={"law": "table", "weights": [5, 2, 0, 0, 1]}))
    last = found.table("trajectory").iloc[-1]
    assert last["mean_class_exact"] == pytest.approx(100 + 12 * (-5 + 6 + 12) / 8, abs=1e-3)
    assert abs(last["mean_class"] - last["mean_class_exact"]) < 4 * last["mean_class_se"]
    assert found.warnings[0].code == "short_horizon"


@pytest.mark.parametrize(
    ("scale", "moves"),
    [
        ({"premiums": [1, 2, 3], "down": 1, "up": "top"}, [[0, 2], [0, 2], [1, 2]]),
        ({"premiums": [3, 2, 1], "down": 1, "up": 1}, [[1, 0, 0], [2, 0, 0], [2, 1, 0]]),
        ({"premiums": [1, 2, 3], "down": 2, "up": "top", "up_first": 0}, [[0, 0, 2], [0, 1, 2], [0, 2, 2]]),
    ],
)
def test_rules(scale, moves):
    assert load_job(bonus_malus(scale=scale | {"entry": 0})).scale.moves.tolist() == moves


def test_periodic_chain():
    found = actsim.exact(by_table([[1], [2], [0]]))
    assert found.table("stationary")["exact"].tolist() == pytest.approx([1 / 3] * 3)
    assert found.warnings[0].code == "periodic" and "3" in found.warnings[0]
    assert found.table("settling")["years"].isna().all()


def test_reducible_chain():
    found = actsim.exact(by_table([[1, 0, 2], [1, 1, 1], [2, 2, 2]]))
    none, one = stats.poisson(0.1).pmf([0, 1])
    assert found.table("stationary")["exact"].tolist() == pytest.approx([0, none / (1 - one), 1 - none / (1 - one)])
    assert found.warnings[0].code == "reducible"


def test_a_move_that_cannot_happen_is_not_taken():
    found = actsim.exact(by_table([[0, 0, 1], [1, 1, 1]], frequency={"law": "binomial", "trials": 1, "p": 0.3}))
    assert found.table("stationary")["exact"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (by_table([[0, 1], [0, 2]]), r"scale.transitions\[1\]\[1\]: there is no class 2"),
        (by_table([[0, 1], [0]]), r"scale.transitions\[1\]: has 1 entries"),
        (bonus_malus(scale={"premiums": [1, 2], "entry": -1, "down": 1, "up": 1}), "scale.entry: there is no class -1"),
        (bonus_malus(scale={"premiums": [1, 2], "entry": 0, "down": 1, "up": "max"}), "scale.up: must be"),
        (bonus_malus(scale={"premiums": [1] * 9000}), "scale.premiums: has 9000 entries, and the limit is 8,000"),
        (bonus_malus(years=10**6), "years: must be less than or equal to 10000"),
        (bonus_malus(frequency={"law": "table", "weights": [1, 1]}, heterogeneity=GAMMA), "cannot scale a table"),
        (bonus_malus(10**5, years=1000, stream={"generator": "astin1965"}), "50,000 paths fit"),
    ],
)
def test_bad_scales_are_named(job, message):
    with pytest.raises(InputError, match=message):
        load_job(job)
