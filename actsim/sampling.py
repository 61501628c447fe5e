"""The textbook sampling methods, vectorised, on any of actsim's streams.

>>> stream = Stream("minstd", seed=1234567)
>>> stream.uniform(2).round(6).tolist()
[0.662177, 0.212495]

Each function takes exactly the draws that the one-at-a-time loop would, so calls can be mixed freely.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError
from scipy import special

from actsim.core.arrays import Floats, Integers
from actsim.core.spec import explain
from actsim.errors import InputError, suggest
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.rows import guide_to
from actsim.laws.law import Law
from actsim.laws.severity.base import Severity
from actsim.streams.generators import WORD, Classic, StreamSpec

__all__ = [
    "Estimate",
    "Stream",
    "discrete",
    "erlang",
    "integrate",
    "inverse",
    "normal",
    "rejection",
]

Curve = Callable[[Floats], Floats]
_MOST_MISSES = 10**7  # trials in a row without an acceptance


class Stream:
    """Uniforms in [0, 1). The arguments are the keys of a job's `[stream]` section."""

    def __init__(
        self, generator: str = "pcg64dxsm", seed: int | None = None, **constants: int
    ) -> None:
        keys = {"generator": generator, **constants} | ({} if seed is None else {"seed": seed})
        self._source, self._drawn = StreamSpec.parse(keys).source, 0

    def jump(self, draws: int) -> None:
        """Pass over so many draws, in a time that grows with their logarithm."""
        if not isinstance(draws, int | np.integer) or draws < 0:
            raise InputError(f"the number of draws must be a whole number from 0 on, not {draws!r}")
        if isinstance(self._source, Classic) and self._drawn + draws > self._source.period:
            raise InputError(
                f"that would outrun the generator's period of {self._source.period:,} draws"
            )
        self._drawn += int(draws)

    def _at(self, position: int, size: int) -> Floats:
        from actsim.streams import classic_kernel, pcg_kernel

        source, out = self._source, np.empty(size)
        state = source.step.repeated(position)(source.state)
        if isinstance(source, Classic):
            classic_kernel.fill(source.table, np.array([state], np.uint64), out)
        else:
            pcg_kernel.fill(source.table, np.array(divmod(state, WORD), np.uint64), out)
        return out

    def uniform(self, size: int) -> Floats:
        self.jump(size)
        return self._at(self._drawn - size, size)

    def _accepted_pairs(
        self, size: int, accept: Callable[[Floats, Floats], Any]
    ) -> tuple[Floats, Floats]:
        """The first `size` pairs of uniforms that pass a test."""
        found, misses = [np.empty((0, 2))], 0
        while size > 0:
            pairs = self._at(self._drawn, 2 * min(2 * size + misses + 64, 2**20)).reshape(-1, 2)
            passed = np.flatnonzero(accept(pairs[:, 0], pairs[:, 1]))[:size]
            self.jump(2 * (int(passed[-1]) + 1 if len(passed) == size else len(pairs)))
            found.append(pairs[passed])
            size, misses = size - len(passed), 0 if len(passed) else misses + len(pairs)
            if misses > _MOST_MISSES:
                raise InputError(f"acceptance: none of {misses:,} proposals in a row was accepted")
        pairs = np.concatenate(found)
        return pairs[:, 0], pairs[:, 1]


def _law(family: type[Law], section: Mapping[str, Any]) -> Any:
    try:
        return family.choose(section)
    except ValueError as error:
        raise InputError(
            explain(error) if isinstance(error, ValidationError) else f"law: {error}"
        ) from None


def discrete(stream: Stream, size: int, law: Mapping[str, Any] | Sequence[float]) -> Integers:
    """Discrete inversion. `law` is a job's frequency section, or the weights of 0, 1, 2, ..."""
    from actsim.laws.frequency.kernel import counts_at

    rows = _law(
        Frequency, law if isinstance(law, Mapping) else {"law": "table", "weights": list(law)}
    ).rows
    uniforms, out = stream.uniform(size), np.empty(size, np.uint32)
    counts_at(rows, guide_to(rows), uniforms, out)
    return out.astype(np.int64)


def inverse(stream: Stream, size: int, law: Mapping[str, Any] | Curve) -> Floats:
    """Continuous inversion. `law` is a job's severity section, or a vectorised quantile function."""
    from actsim.laws.severity.kernel import claims_at

    if not isinstance(law, Mapping):
        return np.asarray(law(stream.uniform(size)))
    if law.get("normal_method", "inversion") != "inversion":
        raise InputError("normal_method: `inverse` always inverts; for another method use `normal`")
    recipe, values = _law(Severity, law).recipe, stream.uniform(size)
    claims_at(recipe, values)
    return values


def _exponential(u: Floats) -> Floats:
    return -np.log1p(-u)


def erlang(stream: Stream, size: int, shape: int, scale: float = 1.0) -> Floats:
    """Each value is the sum of `shape` consecutive exponentials."""
    if not (shape >= 1 and shape == int(shape) and scale > 0):
        raise InputError(
            f"an Erlang law has a whole shape from 1 on and a scale above 0, not {shape} and {scale}"
        )
    return scale * _exponential(stream.uniform(size * int(shape))).reshape(size, int(shape)).sum(
        axis=1
    )


def rejection(stream: Stream, size: int, proposal: Curve, acceptance: Curve) -> Floats:
    """Acceptance-rejection. `proposal` is a quantile function, and `acceptance(y)` is f(y) / (c g(y))."""

    def accept(first: Floats, second: Floats) -> Any:
        chances = np.asarray(acceptance(proposal(first)))
        if not np.all((chances >= 0) & (chances <= 1 + 1e-12)):
            raise InputError(
                "acceptance: gave a chance outside [0, 1], which would bend the law; raise c"
            )
        return second < chances

    return proposal(stream._accepted_pairs(size, accept)[0])


def normal(stream: Stream, size: int, method: str = "inversion") -> Floats:
    """Standard normals by `inversion`, `box_muller`, `polar`, or `rejection` from an exponential.

    Box-Muller and the polar method give values in pairs. Rejection draws all the sizes, then all the signs.
    """
    pairs = (size + 1) // 2
    if method == "inversion":
        return special.ndtri(np.maximum(stream.uniform(size), 2.0**-54))
    if method == "rejection":
        sizes = rejection(stream, size, _exponential, lambda y: np.exp(-((y - 1) ** 2) / 2))
        return np.where(stream.uniform(size) <= 0.5, sizes, -sizes)
    if method == "box_muller":
        first, second = stream.uniform(2 * pairs).reshape(-1, 2).T
        radius, x, y = (
            np.sqrt(2 * _exponential(first)),
            np.cos(math.tau * second),
            np.sin(math.tau * second),
        )
    elif method == "polar":
        first, second = stream._accepted_pairs(
            pairs, lambda u, v: np.abs(np.hypot(2 * u - 1, 2 * v - 1) - 0.5) < 0.5
        )
        x, y = 2 * first - 1, 2 * second - 1
        radius = np.sqrt(-2 * np.log(x * x + y * y) / (x * x + y * y))
    else:
        raise InputError(
            f"method: {suggest(method, ['inversion', 'box_muller', 'polar', 'rejection'])}"
        )
    return np.column_stack([radius * x, radius * y]).ravel()[:size]


class Estimate(NamedTuple):
    value: float
    se: float


def integrate(
    stream: Stream, size: int, function: Curve, lower: float = 0.0, upper: float = 1.0
) -> Estimate:
    """Monte Carlo integration of a vectorised function.

    >>> found = integrate(Stream(), 100_000, np.sin)
    >>> abs(found.value - 0.459698) < 2 * found.se
    True
    """
    if size < 2 or not math.isfinite(upper - lower):
        raise InputError("integration needs at least 2 points, and finite bounds")
    heights = np.broadcast_to(function(lower + (upper - lower) * stream.uniform(size)), size) * (
        upper - lower
    )
    return Estimate(float(heights.mean()), float(heights.std(ddof=1)) / math.sqrt(size))
