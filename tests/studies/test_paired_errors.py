"""Paired errors between runs whose years depend on each other. `benchmarks/paired_errors.py` has more."""

import numpy as np
import pytest

import actsim
from actsim.studies.batch_means import BatchSums, Rounds
from benchmarks.paired_errors import coverage
from tests.support import DATA

CASE = DATA / "cases" / "paired-copula.toml"


@pytest.mark.parametrize("paths", [30, 100, 130, 2030])
def test_rounds_give_the_variance_of_a_mean_whose_noise_is_shared(paths):
    """Each value is its own noise plus that of its round of 100, both of variance 1."""
    rounds = Rounds(paths, length=100, count=4000)
    generator = np.random.default_rng(1)
    values = (generator.standard_normal((4000, 100)) + generator.standard_normal((4000, 1))).ravel()
    sums = BatchSums.empty(rounds.edges)
    for start in range(0, len(values), 777):
        sums.add(values[start : start + 777], start, 1, rounds.edges)
    whole, head = divmod(paths, 100)
    truth = (paths + whole * 100**2 + head**2) / paths**2
    assert rounds.variance_of_mean(sums, paths) == pytest.approx(truth, rel=4 * (2 / 4000) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("store", [{}, {"keep_paths": False, "chunk": 50_000}], ids=str)
def test_a_change_of_frequency_under_a_copula(client, tmp_path, store):
    """Over many seeds the mean's change has an sd of 0.068, and the TVaR's 1.36. 32 rounds know an sd to 13%."""
    vary = {"class.a.frequency.mean": [3, 3.3]}
    settings = {"stream.seed": 16, "store": store}
    options = actsim.sweep(CASE, vary, tmp_path, paths=262_144, set=settings, client=client).table("options")
    assert options["mean_loss_change_se"][1] == pytest.approx(0.068, rel=0.4)
    changes = actsim.compare(*(tmp_path / name for name in options["store"]), client=client)
    assert changes.table("moments")["se"][0] == pytest.approx(options["mean_loss_change_se"][1])
    assert changes.table("quantiles").query("figure == 'tvar'")["se"].iloc[0] == pytest.approx(1.36, rel=0.4)


@pytest.mark.slow
def test_paired_errors_under_a_copula_are_as_wide_as_the_spread_between_seeds():
    seeds = 30
    found = coverage("gaussian", seeds, sizes=[131_072], changes=["frequency"])
    assert len(found) == 6
    assert np.abs(np.log(found["width"])).max() < 3.3 / (2 * seeds) ** 0.5
