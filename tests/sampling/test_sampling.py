import doctest
import inspect
import math
import re

import numpy as np
import pytest
from scipy import stats

from actsim import InputError, sampling
from actsim.sampling import Stream
from tests.support import numpy_stream, textbook_stream

N = 400_000
EDGES = np.array([0, 1e-4, 1e-3, 0.01, *np.arange(1, 10) / 10, 0.99, 0.999, 0.9999, 1])
SAMPLERS = {
    "inverse by law": (
        lambda s: sampling.inverse(s, N, {"law": "gamma", "shape": 2, "scale": 3}),
        stats.gamma(2, scale=3),
    ),
    "inverse by function": (lambda s: sampling.inverse(s, N, np.sqrt), stats.beta(2, 1)),
    "erlang": (lambda s: sampling.erlang(s, N, 3, 2.0), stats.erlang(3, scale=2)),
    "rejection": (lambda s: sampling.rejection(s, N, lambda u: u, lambda y: 4 * y * (1 - y)), stats.beta(2, 2)),
    **{
        f"normal by {m}": (lambda s, m=m: sampling.normal(s, N, m), stats.norm)
        for m in ("inversion", "box_muller", "polar", "rejection")
    },
}


@pytest.mark.parametrize("generator", ["pcg64dxsm", "minstd"])
@pytest.mark.parametrize("name", SAMPLERS)
def test_samplers_follow_their_laws(name, generator):
    sampler, law = SAMPLERS[name]
    counts, _ = np.histogram(law.cdf(sampler(Stream(generator, 1234567))), EDGES)
    assert stats.chisquare(counts, N * np.diff(EDGES)).pvalue > 1e-4


def test_discrete_inversion():
    uniforms = numpy_stream(1, 0, 0).random(9999)
    assert (
        sampling.discrete(Stream(), 9999, {"law": "poisson", "mean": 900}).tolist()
        == stats.poisson(900).ppf(uniforms).tolist()
    )
    assert sampling.discrete(Stream(), 9999, [1, 0, 3]).tolist() == (2 * (uniforms >= 0.25)).tolist()


def test_the_polar_method_takes_the_loops_draws():
    draws, values = textbook_stream(16807, 0, 2**31 - 1, 5), []
    while len(values) < 500:
        v, w = 2 * next(draws) - 1, 2 * next(draws) - 1
        if (square := v * v + w * w) < 1:
            values += [x * math.sqrt(-2 * math.log(square) / square) for x in (v, w)]
    stream = Stream("minstd", 5)
    assert sampling.normal(stream, 500, "polar") == pytest.approx(values)
    assert stream.uniform(1)[0] == next(draws)


def test_integration_and_its_error():
    found = sampling.integrate(Stream(), N, np.sin, 0, math.pi)
    assert found.se == pytest.approx(math.sqrt((math.pi**2 / 2 - 4) / N), rel=0.01)
    assert abs(found.value - 2) < 4 * found.se


def test_misuse_is_refused():
    with pytest.raises(InputError, match="outside"):
        sampling.rejection(Stream(), 9, lambda u: u, lambda y: 2 * y)
    with pytest.raises(InputError, match="outrun"):
        Stream("astin1965").jump(50_000_001)
    with pytest.raises(InputError, match="mean: must be"):
        sampling.discrete(Stream(), 9, {"law": "poisson", "mean": -1})


PUBLIC = [*(getattr(sampling, name) for name in sampling.__all__), Stream.jump, Stream.uniform]


def examples_hold(item, names):
    example = doctest.DocTestParser().get_doctest(item.__doc__, names, item.__name__, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    return tried > 0 and not failed


def test_the_modules_example_holds():
    assert examples_hold(sampling, {"Stream": Stream})


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_help_is_enough_and_its_example_runs_alone(item):
    parameters, _, rest = inspect.getdoc(item).partition("Returns\n-------\n")
    documented = re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\S.*) : ", parameters)))
    assert documented == [name for name in inspect.signature(item).parameters if name != "self"]
    assert "Examples\n--------\n" in rest
    assert examples_hold(item, {})
