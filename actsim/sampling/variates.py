"""Turning uniforms into values of a law."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError
from scipy import special

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.spec import explain
from actsim.errors import InputError, suggest
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.rows import guide_to
from actsim.laws.law import Law
from actsim.laws.severity.base import Severity
from actsim.sampling.stream import Curve, Stream, accepted_pairs

Family = TypeVar("Family", bound=Law)


def _law(choose: Callable[[Any], Family], section: Mapping[str, Any]) -> Family:
    try:
        return choose(section)
    except ValidationError as error:
        raise InputError(explain(error)) from None
    except ValueError as error:
        raise InputError(f"law: {error}") from None


def discrete(stream: Stream, size: int, law: Mapping[str, Any] | Sequence[float]) -> Integers:
    """Discrete inversion: the least k with F(k) > U.

    Parameters
    ----------
    stream : Stream
        Gives one uniform U for each value.
    size : int
        The number of values.
    law : dict or sequence of float
        A job's frequency section, or the weights of 0, 1, 2, ...

    Returns
    -------
    numpy.ndarray
        `size` whole numbers.

    Examples
    --------
    >>> from actsim.sampling import Stream, discrete
    >>> discrete(Stream("minstd", 1234567), 2, {"law": "poisson", "mean": 3}).tolist()
    [4, 2]
    >>> discrete(Stream("minstd", 1234567), 2, [1, 0, 3]).tolist()
    [2, 0]
    """
    from actsim.laws.frequency.kernel import counts_at

    if not isinstance(law, Mapping):
        law = {"law": "table", "weights": list(law)}
    rows = _law(Frequency.choose, law).rows
    uniforms = stream.uniform(size)
    counts = np.empty(size, np.uint32)
    counts_at(rows, guide_to(rows), uniforms, counts)
    return counts.astype(np.int64)


def inverse(stream: Stream, size: int, law: Mapping[str, Any] | Curve) -> Floats:
    """Continuous inversion: the x with F(x) = U.

    Parameters
    ----------
    stream : Stream
        Gives one uniform U for each value.
    size : int
        The number of values.
    law : dict or callable
        A job's severity section, or a vectorised quantile function.

    Returns
    -------
    numpy.ndarray
        `size` floats.

    Examples
    --------
    >>> from actsim.sampling import Stream, inverse
    >>> law = {"law": "weibull", "shape": 2, "scale": 1}
    >>> inverse(Stream("minstd", 1234567), 2, law).round(3).tolist()
    [1.042, 0.489]
    """
    from actsim.laws.severity.kernel import claims_at

    if not isinstance(law, Mapping):
        return np.asarray(law(stream.uniform(size)))
    if law.get("normal_method", "inversion") != "inversion":
        raise InputError("normal_method: `inverse` always inverts; for another method use `normal`")
    sampler_table = _law(Severity.choose, law).sampler_table
    values = stream.uniform(size)
    claims_at(sampler_table, values)  # in place
    return values


def _exponential(u: Floats) -> Floats:
    """The quantile function of the exponential law with mean 1."""
    return -np.log1p(-u)


def erlang(stream: Stream, size: int, shape: int, scale: float = 1.0) -> Floats:
    """Erlang values: each is the sum of `shape` exponentials -scale log(1 - U).

    Parameters
    ----------
    stream : Stream
        Gives `shape` consecutive uniforms for each value.
    size : int
        The number of values.
    shape : int
        The number of exponentials, from 1 on.
    scale : float
        The mean of each exponential.

    Returns
    -------
    numpy.ndarray
        `size` floats, from a law with mean shape * scale.

    Examples
    --------
    >>> from actsim.sampling import Stream, erlang
    >>> erlang(Stream("minstd", 1234567), 1, shape=2, scale=10).round(2).tolist()
    [13.24]
    """
    if not (shape >= 1 and shape == int(shape) and scale > 0):
        raise InputError(
            "an Erlang law has a whole shape from 1 on and a scale above 0, "
            f"not {shape} and {scale}"
        )
    terms = int(shape)
    exponentials = _exponential(stream.uniform(size * terms)).reshape(size, terms)
    return scale * exponentials.sum(axis=1)


def rejection(stream: Stream, size: int, proposal: Curve, acceptance: Curve) -> Floats:
    """Acceptance-rejection (von Neumann, 1951), for a density f <= c g.

    Each trial proposes Y from the density g, and accepts it with chance f(Y) / (c g(Y)).

    Parameters
    ----------
    stream : Stream
        Gives two uniforms for each trial: one to propose, and one to decide.
    size : int
        The number of values to accept.
    proposal : callable
        The quantile function of g, vectorised.
    acceptance : callable
        The function f(y) / (c g(y)), vectorised. It must lie in [0, 1].

    Returns
    -------
    numpy.ndarray
        `size` floats with density f.

    Examples
    --------
    The density 6 y (1 - y), from uniform proposals:

    >>> from actsim.sampling import Stream, rejection
    >>> stream = Stream("minstd", 1234567)
    >>> rejection(stream, 1, lambda u: u, lambda y: 4 * y * (1 - y)).round(3).tolist()
    [0.662]
    """

    def accept(proposing: Floats, deciding: Floats) -> Array:
        chances = np.asarray(acceptance(proposal(proposing)))
        if not np.all((chances >= 0) & (chances <= 1 + 1e-12)):
            raise InputError(
                "acceptance: gave a chance outside [0, 1], which would bend the law; raise c"
            )
        return deciding < chances

    proposing, _ = accepted_pairs(stream, size, accept)
    return proposal(proposing)


def _normal_by_inversion(stream: Stream, size: int) -> Floats:
    """Standard normals by inversion. A uniform of exactly 0 counts as 2^-54."""
    return special.ndtri(np.maximum(stream.uniform(size), 2.0**-54))


def _box_muller(stream: Stream, size: int) -> Floats:
    """R cos(2 pi V) and R sin(2 pi V), where R^2 = -2 log(1 - U) (Box and Muller, 1958)."""
    pairs = (size + 1) // 2
    u, v = stream.uniform(2 * pairs).reshape(-1, 2).T
    radius = np.sqrt(2 * _exponential(u))
    angle = math.tau * v
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()[:size]


def _polar(stream: Stream, size: int) -> Floats:
    """X and Y times sqrt(-2 log(S) / S), with S = X^2 + Y^2 (Marsaglia and Bray, 1964).

    The point (X, Y) is uniform in the unit disc, less its centre.
    """

    def is_in_disc(u: Floats, v: Floats) -> Array:
        radius = np.hypot(2 * u - 1, 2 * v - 1)
        return (radius > 0) & (radius < 1)

    pairs = (size + 1) // 2
    u, v = accepted_pairs(stream, pairs, is_in_disc)
    x = 2 * u - 1
    y = 2 * v - 1
    square = x * x + y * y
    factor = np.sqrt(-2 * np.log(square) / square)
    return np.column_stack([factor * x, factor * y]).ravel()[:size]


def _normal_by_rejection(stream: Stream, size: int) -> Floats:
    """Standard normals: |Z| is an exponential Y, accepted with chance exp(-(Y - 1)^2 / 2)."""
    magnitudes = rejection(stream, size, _exponential, lambda y: np.exp(-((y - 1) ** 2) / 2))
    is_positive = stream.uniform(size) <= 0.5
    return np.where(is_positive, magnitudes, -magnitudes)


_NORMAL_METHODS = {
    "inversion": _normal_by_inversion,
    "box_muller": _box_muller,
    "polar": _polar,
    "rejection": _normal_by_rejection,
}


def normal(stream: Stream, size: int, method: str = "inversion") -> Floats:
    """Standard normal values.

    Parameters
    ----------
    stream : Stream
        Gives the uniforms.
    size : int
        The number of values.
    method : {"inversion", "box_muller", "polar", "rejection"}
        Box-Muller and the polar method give values in pairs, and drop the last if `size` is odd.
        Rejection, from an exponential, draws all the absolute values and then all the signs.

    Returns
    -------
    numpy.ndarray
        `size` floats, from a law with mean 0 and standard deviation 1.

    Examples
    --------
    >>> from actsim.sampling import Stream, normal
    >>> normal(Stream("minstd", 1234567), 2).round(3).tolist()
    [0.418, -0.798]
    """
    if method not in _NORMAL_METHODS:
        raise InputError(f"method: {suggest(method, list(_NORMAL_METHODS))}")
    return _NORMAL_METHODS[method](stream, size)
