"""Slow law tables are made once, by the cluster where they are many, and never for a dry run."""

import numpy as np
import pytest

import actsim
from actsim import InputError
from actsim.engine.run import preparing
from actsim.losses.simulation import tables
from actsim.model.job import SLOW_TABLES
from actsim.model.loading import load_job
from tests.support import assert_same_tables, layer, poisson, portfolio


@pytest.fixture
def made(monkeypatch):
    """The classes whose bands have been worked out, in a process that knew none."""
    names, law_alone = [], tables.law_alone
    monkeypatch.setattr(tables, "law_alone", lambda risk: names.append(risk.name) or law_alone(risk))
    monkeypatch.setattr(SLOW_TABLES, "_known", {})
    monkeypatch.setattr(SLOW_TABLES, "_bytes", 0)
    return names


def book(*means, **keys):
    severity = {"law": "exponential", "mean": 2}
    classes = [{"name": f"c{c}", "frequency": poisson(mean), "severity": severity} for c, mean in enumerate(means)]
    copula = {"copula": "gaussian", "kendall": 0.3}
    return portfolio(2000, [layer("x", 2, 3)], dependence=copula, **{"class": classes}, **keys)


def test_a_dry_run_makes_no_bands(made):
    assert actsim.plan(book(1, 2)).table("plan")["chunks"].item() == 1
    assert made == []


def test_a_run_that_is_refused_makes_no_bands(made, tmp_path):
    with pytest.raises(InputError, match="room"):
        actsim.run(book(1, 2), tmp_path / "store", paths=1e14)
    assert made == []


def test_like_classes_share_their_bands_and_unlike_ones_do_not(made):
    laws = load_job(book(1, 2, 1)).law_tables()
    assert made == ["c0", "c1"]
    assert np.array_equal(laws["bands 0"], laws["bands 2"]) and not np.array_equal(laws["bands 0"], laws["bands 1"])


@pytest.mark.slow
def test_a_sweep_makes_each_class_s_bands_once_and_says_so(made, client, tmp_path, capsys):
    vary = {"treaty.x.retention": [1, 2], "class.c1.frequency.mean": [2, 3]}
    actsim.sweep(book(1, 2), vary, store=tmp_path / "sweep", client=client, progress=True)
    assert sorted(made) == ["c0", "c1", "c1"]
    assert "3 of 3 classes" in capsys.readouterr().err


@pytest.mark.slow
def test_bands_from_worker_processes_give_the_same_run(made, monkeypatch, tmp_path):
    job = book(1, 2, 3, 4, 5)
    here = actsim.run(job, tmp_path / "here")
    SLOW_TABLES._known.clear()
    made.clear()
    monkeypatch.setattr(preparing, "MANY", 5)
    monkeypatch.setattr(preparing, "IN_A_TRIP", 2)
    there = actsim.run(job, tmp_path / "there", workers=2)
    assert made == []
    assert there.home.manifest.laws == here.home.manifest.laws
    assert_same_tables(here, there)
