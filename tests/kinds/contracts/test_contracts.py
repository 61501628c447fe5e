import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim import InputError
from actsim.kinds.contracts.tables import image_stop_loss_table
from actsim.model.loading import load_job
from tests.support import (
    DATA,
    DELAPORTE,
    JOBS,
    codes,
    contracts,
    count_uniforms,
    numpy_stream,
    reduce,
    simulate,
    textbook_stream,
)


def plain_contracts(weights, count_draws, claim_draws, paths):
    """What the kernel must equal: a count by inversion, then that many exponential claims."""
    for _ in range(paths):
        u, claims = next(count_draws), 0
        while u >= sum(weights[: claims + 1]) / sum(weights):
            claims += 1
        yield claims, sum(-math.log(1 - next(claim_draws)) for _ in range(claims))


def assert_equal_paths(found, plain):
    claims, loss = zip(*plain, strict=True)
    assert found["claims"].tolist() == list(claims)
    assert found["loss"] == pytest.approx(loss, rel=1e-14, abs=0)


@pytest.mark.parametrize("weights", [DELAPORTE, [1] * 30], ids=["few claims", "many claims"])
def test_kernel_equals_the_plain_loop(weights):
    plain = []
    for block in range(3):
        draws = iter(count_uniforms(7, block, 1024)), iter(numpy_stream(7, block, 2).random, None)
        plain += plain_contracts(weights, *draws, 1024)
    job = contracts(2900, frequency={"law": "table", "weights": weights}, stream={"seed": 7})
    assert_equal_paths(simulate(job), plain[:2900])
    assert_equal_paths(simulate(job, 1500), plain[1500:2900])


def test_counts_use_all_53_bits_of_their_uniforms():
    """With thousands of likely counts, the first 16 bits often leave two open."""
    found = simulate(contracts(1024, frequency={"law": "geometric", "mean": 20_000}), 24)["claims"]
    assert found.tolist() == stats.nbinom(1, 1 / 20_001).ppf(count_uniforms(1, 0, 1024))[24:].tolist()


@pytest.mark.parametrize(
    ("stream", "constants"),
    [
        ({"generator": "astin1965"}, (7**9, 0, 10**10, 7**9)),
        ({"generator": "minstd", "seed": 1234567}, (16807, 0, 2**31 - 1, 1234567)),
        ({"generator": "lcg", "a": 69069, "c": 1, "m": 2**32, "seed": 5}, (69069, 1, 2**32, 5)),
    ],
)
def test_classic_generators_equal_the_one_thread_loop(run, stream, constants):
    draws = textbook_stream(*constants)
    paths = run(contracts(5001, stream=stream, store={"chunk": 700})).paths.compute()
    assert_equal_paths(
        {name: paths[name].values for name in paths}, list(plain_contracts(DELAPORTE, draws, draws, 5001))
    )


@pytest.mark.parametrize(
    ("method", "generator"),
    [("box_muller", "minstd"), ("box_muller", "pcg64dxsm"), ("polar", "pcg64dxsm"), ("rejection", "pcg64dxsm")],
)
def test_normal_methods_split_anywhere(method, generator):
    severity = {"law": "lognormal", "mu": 0, "sigma": 1, "normal_method": method}
    job = contracts(3000, severity=severity, stream={"generator": generator})
    assert simulate(job, 1300)["loss"].tolist() == simulate(job)["loss"][1300:].tolist()


def test_the_papers_run_on_two_workers(tmp_path):
    found = actsim.run(JOBS / "astin-1965.toml", tmp_path / "paper", paths=54_000, workers=2)
    assert found.work["simulated"] == 6
    assert found.paths["loss"][:5].values == pytest.approx([0, 0, 2.088195, 0, 1.266251], rel=1e-6)
    annex = pd.read_csv(DATA / "annex1_histogram.csv")
    pd.testing.assert_frame_equal(found.table("histogram")[annex.columns], annex, check_exact=True)
    printed = pd.read_csv(DATA / "convergence.csv")
    pd.testing.assert_frame_equal(found.table("convergence")[printed.columns], printed, rtol=3e-5, atol=0)


@pytest.mark.parametrize(("k", "probability_gap", "rate_gap"), [(100, 0, 1e-6), (900, 0, 1e-6), (400, 0.01, 4e-5)])
def test_annex_2_gives_annexes_3_and_4(k, probability_gap, rate_gap):
    """The column for k = 400 has a scan error."""
    image = pd.read_csv(DATA / "annex2_images.csv")[f"k{k}"].to_numpy()
    for name, column, gap in (("3_probabilities", "probability", probability_gap), ("4_stop_loss", "rate", rate_gap)):
        annex = pd.read_csv(DATA / f"annex{name}.csv").query(f"k == {k}")
        found = image_stop_loss_table({k: image}, annex["rho"].tolist())
        assert found[column].tolist() == pytest.approx(annex[column].tolist(), rel=0, abs=gap + 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("severity", [{"law": "exponential", "mean": 1}, {"law": "discrete", "values": [0.1, 0.3]}])
def test_tables_are_numpys_on_the_stored_paths(run, severity):
    tables = {"sizes": [1, 4, 765], "images": {4: 36}, "checkpoints": [1, 4999], "histogram_step": 0.1}
    found = run(contracts(240_007, severity=severity, tables=tables, store={"chunk": 5000}))
    loss = found.paths["loss"].values
    for k in (1, 4, 765):
        sums = loss[: len(loss) // k * k].reshape(-1, k).sum(axis=1)
        rows = {name: table[table["k"] == k] for name, table in found.tables.items() if "k" in table}
        quantiles, stop_loss = rows["quantiles"], rows["stop_loss"]
        assert quantiles["value"].tolist() == np.quantile(sums, quantiles["level"], method="inverted_cdf").tolist()
        tails = [q + np.maximum(sums - q, 0).mean() / (1 - p) for p, q in quantiles[["level", "value"]].values]
        assert quantiles["tvar"].tolist() == pytest.approx(tails, rel=1e-12)
        assert rows["moments"][["n", "mean", "sd"]].values[0] == pytest.approx([len(sums), sums.mean(), sums.std()])
        excess = np.maximum(sums - stop_loss[["retention"]].values, 0)
        assert stop_loss["retention"].values == pytest.approx(sums.mean() * (1 + stop_loss["rho"].values))
        assert stop_loss["probability"].tolist() == (excess > 0).mean(axis=1).tolist()
        assert stop_loss["rate"].values == pytest.approx(excess.mean(axis=1) / sums.mean(), rel=1e-12)
        images = np.sort(sums[: len(sums) // 100 * 100].reshape(-1, 100), axis=1)[: 36 if k == 4 else None]
        assert rows["images"]["value"].values == pytest.approx(images.mean(axis=0), rel=1e-12)
    histogram, convergence = found.table("histogram"), found.table("convergence")
    assert histogram["count"].cumsum().tolist() == [np.sum(loss <= upper) for upper in histogram["upper"]]
    assert convergence["n"].tolist() == [1, 4999, 240_007]
    assert convergence["mean"].values == pytest.approx([loss[:n].mean() for n in convergence["n"]])


def test_simulation_agrees_with_calculation():
    found = reduce(contracts(4_000_000, tables={"sizes": [1, 9, 100]}))
    quantiles, stop_loss = found.table("quantiles"), found.table("stop_loss").dropna()
    assert ((quantiles["value"] - quantiles["exact"]).abs() <= quantiles["upper"] - quantiles["lower"]).all()
    assert ((quantiles["tvar"] - quantiles["tvar_exact"]).abs() < 4 * quantiles["tvar_se"]).all()
    assert ((stop_loss["premium"] - stop_loss["exact"]).abs() < 4 * stop_loss["premium_se"]).all()
    assert "disagreement" not in codes(found.warnings)


def test_a_poor_generator_is_caught_by_the_exact_answer():
    found = reduce(contracts(200_000, stream={"generator": "lcg", "a": 3, "m": 2**31 - 1}))
    assert found.warnings[0].code == "disagreement"


def test_too_few_values_beyond_a_level():
    found = reduce(contracts(1000, tables={"sizes": [1, 5000], "levels": [0.9, 0.9999]}))
    near, far = found.table("quantiles").to_dict("records")
    assert near["upper"] > near["value"]
    assert (far["note"], math.isnan(far["upper"]), math.isnan(far["tvar_se"])) == ("too few values beyond", True, True)
    assert found.notes[0].code == "too_few_paths" and "5000" in found.notes[0]


@pytest.mark.parametrize(("shape", "note"), [(0.9, "infinite mean"), (2, "infinite variance")])
def test_infinite_moments_get_no_standard_error(shape, note):
    found = reduce(contracts(severity={"law": "lomax", "shape": shape, "scale": 1}))
    errors = {"moments": "mean_se", "quantiles": "tvar_se", "stop_loss": "premium_se", "convergence": "mean_se"}
    assert all(found.table(name)[column].isna().all() for name, column in errors.items())
    assert set(found.table("moments")["note"]) == {note}
    assert found.table("quantiles")["upper"].notna().all()
    assert note in found.warnings[0]


def test_a_job_with_no_claims():
    found = reduce(contracts(frequency={"law": "poisson", "mean": 0}))
    assert (found.table("quantiles")[["value", "exact", "tvar"]] == 0).all(axis=None)
    assert found.table("histogram")["count"].tolist() == [20_000]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"path": 5}, "path: unknown key; did you mean 'paths'"),
        ({"kind": "contract"}, "did you mean 'contracts'"),
        ({"paths": 0}, "paths: must be greater than or equal to 1"),
        ({"paths": 1.5}, "paths: must be a whole number"),
        ({"paths": True}, "paths: must be a number"),
        ({"severity.mean": -1}, "severity.mean: must be greater than 0, not -1"),
        ({"severity.mean": math.nan}, "severity.mean: must be a finite"),
        ({"severity.maen": 1}, "severity.maen: unknown key; did you mean 'mean'"),
        ({"frequency": 3}, "frequency: must be a section"),
        ({"frequency.weights": [0, 0]}, "frequency.weights: must hold at least one"),
        ({"frequency": {"law": "poisson", "mean": 1e8}}, "frequency.mean: is above the limit"),
        ({"tables.levels": [0.5, 99.5]}, r"tables.levels\[1\]: .* write 0.995"),
        ({"tables.sizes": [10**8]}, r"tables.sizes\[0\]: must be less than or equal to 10000000"),
        ({"tables.sizes": [30_000]}, "tables.sizes: none fits"),
        ({"stream.generator": "astin1965", "paths": 4e7}, r"paths: .* period .* 30,4\d\d,\d\d\d paths fit"),
        (
            {
                "stream.generator": "minstd",
                "severity": {"law": "lognormal", "mu": 0, "sigma": 1, "normal_method": "polar"},
            },
            "severity.normal_method: takes a random number of draws",
        ),
    ],
)
def test_bad_jobs_name_the_key(settings, message):
    with pytest.raises(InputError, match=message):
        load_job(contracts(), settings)


def nested(depth):
    law = '{ law = "exponential", mean = 1 }'
    for _ in range(depth):
        law = f'{{ law = "mixture", weights = [1], components = [{law}] }}'
    return f'kind = "contracts"\npaths = 100\nfrequency = {{ law = "poisson", mean = 1 }}\nseverity = {law}'


def test_laws_nest_up_to_a_stated_limit(tmp_path, run):
    job = tmp_path / "job.toml"
    job.write_text(nested(120))
    found = run(job, set={"tables.sizes": [1]})
    assert found.table("moments")["exact_mean"][0] == pytest.approx(1)
    actsim.report(found, tmp_path / "job.html")
    (tmp_path / "loop.toml").write_text(
        'severity = { law = "mixture", weights = [1], components = [{ from = "loop.toml" }] }'
    )
    for text in (
        nested(121),
        nested(200),
        nested(5000),
        nested(0).replace('law = "exponential"', 'from = "loop.toml"'),
    ):
        job.write_text(text)
        with pytest.raises(InputError, match="nested more than 120 deep"):
            actsim.exact(job)
