"""A first pass that sieves spares the later ones, and changes no figure."""

import numpy as np
import pandas as pd
import pytest

from actsim.engine.store.chunks import Chunks
from tests.support import ENGINE_JOBS, STORMS, assert_same_tables, contracts, layer, portfolio, reduce

JOBS = {
    "contracts": contracts(170_000, store={"chunk": 4096, "keep_paths": False}),
    "portfolio": portfolio(100_000, [layer("x", 2, 3, reinstatements=[1])], store={"chunk": 2048, "keep_paths": False}),
}
LONG = {"paths": 100_000}
STORM = {"class": [{"name": "storm", "events": STORMS}]}
OTHERS = {"money": ENGINE_JOBS["money"] | LONG, "occurrences": ENGINE_JOBS["catalogue"] | LONG | STORM}


@pytest.fixture
def made(monkeypatch):
    """The chunks that the shared cluster, whose threads are in this process, has simulated."""
    chunks, make = [], Chunks._make
    monkeypatch.setattr(
        Chunks, "_make", lambda self, chunk, *a, **k: chunks.append(chunk) or make(self, chunk, *a, **k)
    )
    return chunks


@pytest.mark.slow
@pytest.mark.parametrize("kind", JOBS)
def test_each_chunk_is_simulated_once(run, made, kind):
    found = run(JOBS[kind])
    assert sorted(made) == list(range(found.work["simulated"]))
    whole = reduce(JOBS[kind])
    assert found.table("quantiles")["value"].tolist() == whole.table("quantiles")["value"].tolist()
    assert_same_tables(whole, found, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", JOBS)
def test_a_sieve_that_misses_costs_only_a_second_look(run, made, monkeypatch, kind):
    monkeypatch.setattr("actsim.stats.sieve.MARGIN", 0.5)
    found = run(JOBS[kind])
    assert np.bincount(made).max() > 1
    assert_same_tables(reduce(JOBS[kind]), found, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", JOBS)
def test_an_extension_gives_the_same_bits(run, kind):
    assert_same_tables(run(JOBS[kind], run(JOBS[kind], paths=30_000).store), run(JOBS[kind]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", OTHERS)
def test_a_stored_year_is_simulated_once_whatever_is_measured(run, made, kind):
    found = run(OTHERS[kind] | {"store": {"chunk": 2048}})
    assert sorted(made) == list(range(found.work["simulated"]))
    for name, table in reduce(OTHERS[kind]).tables.items():
        pd.testing.assert_frame_equal(found.table(name), table, rtol=1e-9, atol=1e-15)


@pytest.mark.slow
def test_a_long_run_takes_the_errors_of_its_derived_figures_from_early_paths(run, made, monkeypatch):
    """Here 2^14 paths are early, and errors may be 10% out. They do not depend on the chunks."""
    job = OTHERS["money"] | {"store": {"chunk": 2048, "keep_paths": False}}
    whole = run(job)
    last_chunk = max(made)
    times = made.count(last_chunk)
    made.clear()
    monkeypatch.setattr("actsim.measures.sample.EARLY_PATHS", 2**14)
    monkeypatch.setattr("actsim.measures.sample.SD_WITHIN", 0.1)
    early = run(job)
    assert made.count(last_chunk) == times - 1
    assert_same_tables(reduce(job), early, rtol=1e-9)
    for name, column, error in [
        ("capital", "capital", "se"),
        ("ruin", "probability", "se"),
        ("prices", "cost", "cost_se"),
    ]:
        assert early.table(name)[column].equals(whole.table(name)[column])
        assert early.table(name)[error].tolist() == pytest.approx(whole.table(name)[error].tolist(), rel=3 * 0.1)
    assert not early.table("ruin")["se"].equals(whole.table("ruin")["se"])
