"""A stream of uniforms that remembers its place."""

from collections.abc import Callable

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.errors import InputError
from actsim.streams.generators import Classic, StreamSpec, halves

Curve = Callable[[Floats], Floats]  # a vectorised function of one number
_MOST_MISSES = 10**7  # trials in a row without an acceptance
_MOST_TRIALS_AT_ONCE = 2**20


class Stream:
    """Uniforms in [0, 1). The arguments are the keys of a job's `[stream]` section.

    Parameters
    ----------
    generator : {"pcg64dxsm", "astin1965", "minstd", "lcg"}
        NumPy's PCG64DXSM, or a textbook generator x -> a x + c (mod m) with uniforms x / m.
    seed : int, optional
        For a textbook generator, its first state. The default is 1, or 7^9 for "astin1965".
    **constants : int
        For "lcg" alone: the multiplier `a`, the modulus `m` and, if it is mixed, the increment `c`.

    Returns
    -------
    Stream
        Placed before its first draw.

    Examples
    --------
    >>> from actsim.sampling import Stream
    >>> Stream("lcg", seed=1, a=5, c=3, m=16).uniform(3).tolist()
    [0.5, 0.6875, 0.625]
    """

    def __init__(
        self, generator: str = "pcg64dxsm", seed: int | None = None, **constants: int
    ) -> None:
        keys: dict[str, str | int] = {"generator": generator, **constants}
        if seed is not None:
            keys["seed"] = seed
        self._source = StreamSpec.parse(keys).source
        self._drawn = 0

    def jump(self, draws: int) -> None:
        """Pass over so many draws, in a time that grows with their logarithm.

        Parameters
        ----------
        draws : int
            From 0 on. A textbook generator refuses to pass the end of its period.

        Returns
        -------
        None
            The stream itself moves.

        Examples
        --------
        >>> from actsim.sampling import Stream
        >>> stream = Stream("minstd", seed=1234567)
        >>> stream.jump(1)
        >>> stream.uniform(1).round(6).tolist()
        [0.212495]
        """
        if not isinstance(draws, int | np.integer) or draws < 0:
            raise InputError(f"the number of draws must be a whole number from 0 on, not {draws!r}")
        if isinstance(self._source, Classic) and self._drawn + draws > self._source.period:
            raise InputError(
                f"that would outrun the generator's period of {self._source.period:,} draws"
            )
        self._drawn += int(draws)

    def uniform(self, size: int) -> Floats:
        """Draw the next uniforms.

        Parameters
        ----------
        size : int
            How many.

        Returns
        -------
        numpy.ndarray
            `size` floats in [0, 1).

        Examples
        --------
        >>> from actsim.sampling import Stream
        >>> Stream("minstd", seed=1234567).uniform(2).round(6).tolist()
        [0.662177, 0.212495]
        """
        position = self._drawn
        self.jump(size)
        return self._peek(position, size)

    def _peek(self, position: int, size: int) -> Floats:
        """The uniforms from a position on. The stream does not move."""
        from actsim.streams import classic_kernel, pcg_kernel

        source = self._source
        state = source.step.repeated(position)(source.state)
        out = np.empty(size)
        if isinstance(source, Classic):
            classic_kernel.fill(source.table, np.array([state], np.uint64), out)
        else:
            pcg_kernel.next_uniforms(source.table, np.array(halves(state), np.uint64), out)
        return out


def accepted_pairs(
    stream: Stream, size: int, accept: Callable[[Floats, Floats], Array]
) -> tuple[Floats, Floats]:
    """The first `size` pairs of uniforms that pass a test: their first and their second members.

    Pairs are tried many at a time, but the stream moves only past the last one that is taken.
    """
    found = [np.empty((0, 2))]
    wanted = size
    misses = 0
    while wanted > 0:
        trials = min(2 * wanted + misses + 64, _MOST_TRIALS_AT_ONCE)
        pairs = stream._peek(stream._drawn, 2 * trials).reshape(trials, 2)
        taken = np.flatnonzero(accept(pairs[:, 0], pairs[:, 1]))[:wanted]
        found.append(pairs[taken])
        wanted -= len(taken)
        used = trials if wanted else int(taken[-1]) + 1
        stream.jump(2 * used)
        misses = 0 if len(taken) else misses + trials
        if misses > _MOST_MISSES:
            raise InputError(f"acceptance: none of {misses:,} proposals in a row was accepted")
    pairs = np.concatenate(found)
    return pairs[:, 0], pairs[:, 1]
