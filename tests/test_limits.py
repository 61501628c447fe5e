"""Sizes at their limits are taken, and those just past them are refused as the job is read."""

import pytest

from actsim import InputError
from actsim.model.loading import load_job
from tests.support import EXPONENTIAL, bonus_malus, codes, contracts, poisson


def ladder(classes, up, **keys):
    scale = {"premiums": list(range(1, classes + 1)), "entry": 0, "down": 1, "up": up}
    return bonus_malus(scale=scale, **keys)


def mixture(laws):
    return {"law": "mixture", "weights": [1] * len(laws), "components": laws}


def risks(levels):
    segments = [{"name": str(i), "share": 0.1, "frequency": poisson(0.1)} for i in range(10)]
    law = {"law": "discrete", "values": [1] * levels, "weights": [1] * levels}
    return ladder(8000, "top", frequency=None, segment=segments, heterogeneity=law)


@pytest.mark.parametrize(
    ("job", "most", "past", "limit"),
    [
        (lambda up: ladder(8000, up), 16, 15, "4,194,304"),
        (lambda classes: ladder(classes, 1), 2048, 2049, "4,194,304"),
        (lambda n: contracts(severity=mixture([EXPONENTIAL] * n)), 200, 201, "200"),
        (lambda n: contracts(frequency=mixture([poisson(1)] * n)), 200, 201, "200"),
    ],
    ids=["rise", "classes", "amounts", "counts"],
)
def test_a_limit_lies_where_it_is_said_to(job, most, past, limit):
    load_job(job(most))
    with pytest.raises(InputError, match=f"limit (is|of) {limit}"):
        load_job(job(past))


def nested(mixtures):
    return contracts(severity=mixture([mixture([EXPONENTIAL] * 200)] * mixtures))


@pytest.mark.parametrize(("job", "most", "code"), [(risks, 209, "slow_scale"), (nested, 10, "slow_mixture")])
def test_a_slow_job_that_a_release_took_is_warned_of_and_not_refused(job, most, code):
    assert not list(load_job(job(most)).diagnostics())
    assert codes(load_job(job(most + 1)).diagnostics()) == [code]
