"""A programme is a function of a batch of gross years."""

import copy
import math

import numpy as np
import pytest

from actsim.kinds.portfolio.simulation import OCCURRENCES, record
from actsim.losses.layout import Floors
from actsim.losses.simulation.batches import GrossSimulation
from actsim.losses.simulation.classes import ClassSampler
from actsim.model.loading import load_job
from actsim.reinsurance.ceding import Programme
from tests.reinsurance.test_programmes import QUOTA, STOP, YEARS
from tests.support import QUAKES, STORMS, layer, model_of, poisson, portfolio, simulate

MOTOR, FIRE = portfolio()["class"]
CATALOGUES = [
    {"name": "storm", "events": STORMS},
    {"name": "homes", "years": QUAKES},
    {"name": "shops", "years": QUAKES | {"loss": "shop"}},
]
BOOKS = {
    "plain": {},
    "copula": {"dependence": {"copula": "t", "degrees": 4, "kendall": 0.4}},
    "catalogues": {"class": [MOTOR, *CATALOGUES]},
    "small claims as a total": {"class": [MOTOR | {"exposure": 2000, "detail_above": 1.5}, FIRE]},
}
PROGRAMMES = [
    [layer("first", 2, 3, reinstatements=[1]), layer("second", 2, 9, net_of_previous=True), STOP],
    [QUOTA, layer("event", 5, 20, basis="event", aggregate_deductible=2)],
    [],
]


def batches(job, floors, start=100):
    return GrossSimulation(ClassSampler(job, job.law_tables()), floors).batches(start, job.paths)


def contents(batch):
    return [batch.totals, batch.largest, batch.counts, batch.singles, *batch.large_claims[:-1]]


@pytest.mark.parametrize("book", BOOKS)
def test_several_programmes_on_one_batch_equal_their_own_runs(book):
    jobs = [load_job(portfolio(3000, treaties, **BOOKS[book])) for treaties in PROGRAMMES]
    programmes = [Programme(job.programme, job.leads) for job in jobs]
    (batch,) = batches(jobs[0], Floors(np.min([each.floors.amounts for each in programmes], axis=0)))
    before = copy.deepcopy(contents(batch))
    results = [programme.apply(batch) for programme in programmes]
    np.testing.assert_equal(contents(batch), before)

    shared = []
    for job, after in zip(jobs, results, strict=True):
        shared.append({name: np.empty(each.shape(2900), each.dtype) for name, each in model_of(job).variables.items()})
        record(batch, after, shared[-1], slice(0, 2900))
    np.testing.assert_equal(shared, [simulate(job, 100) for job in jobs])


def test_a_batch_that_lacks_claims_is_refused():
    job = load_job(portfolio(3000, PROGRAMMES[0]))
    (batch,) = batches(job, Floors(np.array([2.0, 3.0])))
    with pytest.raises(ValueError):
        Programme(job.programme, job.leads).apply(batch)


def with_occurrences(job, start):
    stored = simulate(job, start)
    out = {name: np.empty_like(values) for name, values in stored.items()}
    out |= {name: np.empty_like(stored["gross"]) for name in OCCURRENCES}
    model_of(job).simulate(start, out, 0)
    return stored, out


@pytest.mark.parametrize("book", BOOKS)
def test_asking_for_the_largest_occurrences_changes_no_stored_variable(book):
    stored, found = with_occurrences(portfolio(3000, PROGRAMMES[0], **BOOKS[book]), 100)
    np.testing.assert_equal({name: found[name] for name in stored}, stored)
    assert (found["largest_net"] <= found["largest"] * (1 + 1e-12)).all()


def test_the_largest_occurrences_equal_a_plain_loop():
    expected = []
    for claims in YEARS:
        cover, ceded, net = 6, [0], [0]
        for _, amount in claims:
            paid = min(max(0.7 * amount - 2, 0), 3, cover)
            cover -= paid
            ceded.append(math.fsum([0.3 * amount, paid]))
            net.append(0.7 * amount - paid)
        expected.append([max(ceded), max(net)])
    _, found = with_occurrences(portfolio(len(YEARS), [QUOTA, layer("x", 2, 3, reinstatements=[1]), STOP]), 0)
    assert np.column_stack([found[name] for name in OCCURRENCES]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("has_room", [True, False])
@pytest.mark.parametrize("book", ["plain", "copula"])
@pytest.mark.parametrize("claims", [2, 40])
def test_the_largest_occurrences_are_those_of_a_batch_that_lists_every_claim(monkeypatch, claims, book, has_room):
    """Two quota shares in turn, one of them on one class, leave each class its own share of a small claim."""
    if not has_room:
        monkeypatch.setattr("actsim.losses.simulation.joining.MOST_KEPT", 0)
    classes = [MOTOR | {"uncertainty": {"severity_cv": 0.2}}, FIRE | {"frequency": poisson(claims)}]
    second = {"name": "second", "type": "quota_share", "share": 0.5, "classes": ["fire"]}
    job = load_job(portfolio(2000, [QUOTA, layer("x", 9, 5), second], **BOOKS[book], **{"class": classes}))
    (batch,) = batches(job, Floors(np.zeros(2)), start=0)
    _, years, classes, _, amounts, _ = batch.large_claims
    net = (0.7 * amounts - np.clip(0.7 * amounts - 9, 0, 5)) * np.where(classes == 1, 0.5, 1)
    expected = np.zeros((2, 2000))
    np.maximum.at(expected[0], years, amounts - net)
    np.maximum.at(expected[1], years, net)
    _, found = with_occurrences(job, 0)
    assert np.array([found[name] for name in OCCURRENCES]) == pytest.approx(expected, rel=1e-12)
