"""Monte Carlo integration."""

import math
from typing import NamedTuple

import numpy as np

from actsim.errors import InputError
from actsim.sampling.stream import Curve, Stream


class Estimate(NamedTuple):
    """A Monte Carlo estimate, as `integrate` gives it.

    Parameters
    ----------
    value : float
        The estimate.
    se : float
        Its standard error.

    Returns
    -------
    Estimate
        A named tuple, which unpacks as `value, se`.

    Examples
    --------
    >>> from actsim.sampling import Estimate
    >>> value, se = Estimate(value=2.0, se=0.25)
    >>> value - 2 * se, value + 2 * se
    (1.5, 2.5)
    """

    value: float
    se: float


def integrate(
    stream: Stream, size: int, function: Curve, lower: float = 0.0, upper: float = 1.0
) -> Estimate:
    """Monte Carlo integration: the mean of (upper - lower) f(X), with X uniform between the bounds.

    Parameters
    ----------
    stream : Stream
        Gives one uniform for each point.
    size : int
        The number of points, at least 2.
    function : callable
        The integrand f, vectorised.
    lower, upper : float
        The bounds, both finite.

    Returns
    -------
    Estimate
        The integral and its standard error, the terms' standard deviation over sqrt(size).

    Examples
    --------
    >>> import numpy as np
    >>> from actsim.sampling import Stream, integrate
    >>> found = integrate(Stream(), 100_000, np.sin)
    >>> abs(found.value - 0.459698) < 2 * found.se
    True
    """
    if size < 2 or not math.isfinite(upper - lower):
        raise InputError("integration needs at least 2 points, and finite bounds")
    width = upper - lower
    points = lower + width * stream.uniform(size)
    heights = np.broadcast_to(function(points), size)  # A constant may come as one number.
    areas = heights * width
    return Estimate(value=float(areas.mean()), se=float(areas.std(ddof=1)) / math.sqrt(size))
