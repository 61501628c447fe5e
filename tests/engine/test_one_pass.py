"""A first pass that sieves spares the later ones, and changes no figure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from actsim.engine.run import set_aside, tasks
from actsim.engine.store.chunks import Chunks
from tests.support import ENGINE_JOBS, STORMS, assert_same_tables, contracts, layer, portfolio, reduce

JOBS = {
    "contracts": contracts(170_000, store={"chunk": 4096, "keep_paths": False}),
    "portfolio": portfolio(100_000, [layer("x", 2, 3, reinstatements=[1])], store={"chunk": 2048, "keep_paths": False}),
}
LONG = {"paths": 100_000}
STORM = {"class": [{"name": "storm", "events": STORMS}]}
OTHERS = {
    "money": ENGINE_JOBS["money"] | LONG,
    "occurrences": ENGINE_JOBS["catalogue"] | LONG | STORM,
    "year table": ENGINE_JOBS["catalogue"] | LONG,
    "copula": ENGINE_JOBS["copula"] | LONG,
    "distortion": ENGINE_JOBS["money"] | LONG | {"treaty": [layer("x", 4, 6, loading={"wang": 0.3})]},
}
NOT_STORED = {"store": {"chunk": 2048, "keep_paths": False}}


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
@pytest.mark.parametrize("keep_paths", [True, False])
@pytest.mark.parametrize("kind", OTHERS)
def test_a_year_is_simulated_once_whatever_is_measured(run, made, kind, keep_paths):
    found = run(OTHERS[kind] | {"store": {"chunk": 2048, "keep_paths": keep_paths}})
    assert sorted(made) == list(range(found.work["simulated"]))
    assert not list(Path(found.store).rglob("*aside*"))
    for name, table in reduce(OTHERS[kind]).tables.items():
        pd.testing.assert_frame_equal(found.table(name), table, rtol=1e-9, atol=1e-15)


@pytest.mark.slow
def test_a_long_run_takes_the_errors_of_its_derived_figures_from_early_paths(run, made, monkeypatch):
    """Here 2^14 paths are early, and errors may be 10% out. They do not depend on the chunks."""
    monkeypatch.setattr(set_aside, "MOST_BYTES", 0)
    job = OTHERS["money"] | NOT_STORED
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


@pytest.mark.slow
def test_a_copula_s_late_years_are_sieved_and_need_not_be_set_aside(run, made, monkeypatch):
    monkeypatch.setattr(set_aside, "MOST_BYTES", 0)
    monkeypatch.setattr("actsim.measures.sample.EARLY_PATHS", 2**15)
    monkeypatch.setattr("actsim.measures.sample.SD_WITHIN", 0.2)
    monkeypatch.setattr("actsim.measures.dependence.MOST_PAIRED_YEARS", 2**15)
    run(OTHERS["copula"] | NOT_STORED)
    assert set(np.bincount(made)[2**15 // 2048 :]) == {1}


@pytest.mark.slow
def test_what_is_set_aside_stays_within_its_limit_and_changes_no_figure(run, made, monkeypatch):
    job = OTHERS["money"] | NOT_STORED
    whole = run(job)
    made.clear()
    monkeypatch.setattr(set_aside, "MOST_BYTES", 10**6)
    assert_same_tables(run(job), whole)
    spared = np.count_nonzero(np.bincount(made) == 1)
    assert spared == 10**6 // (2048 * 8 * 10)  # gross, net, two recoveries, and three views of two classes


@pytest.mark.slow
def test_what_was_set_aside_and_is_damaged_is_simulated_again(run, made, monkeypatch, tmp_path):
    job = OTHERS["money"] | NOT_STORED
    whole = run(job)
    made.clear()
    write = tasks.set_aside

    def write_and_damage(chunks, start, *arguments):
        write(chunks, start, *arguments)
        if start == 3 * 2048:
            (file,) = (tmp_path / "damaged").rglob(f"*aside-{start}-net")
            file.write_bytes(bytes(file.stat().st_size))

    monkeypatch.setattr(tasks, "set_aside", write_and_damage)
    assert_same_tables(run(job, tmp_path / "damaged"), whole)
    assert np.flatnonzero(np.bincount(made) > 1).tolist() == [3]
