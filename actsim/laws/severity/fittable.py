"""What a law of claim amounts must add to be fitted by maximum likelihood."""

from abc import abstractmethod

import numpy as np

from actsim.core.arrays import Floats
from actsim.laws.severity.base import Invertible

LOG_ROOT_2_PI = np.log(2 * np.pi) / 2


class Fittable(Invertible):
    """A law with a density f and a survival function S, given as logarithms.

    A search for the best parameters passes through laws under which f and S underflow. Outside a
    law's range the logarithms are -inf, and it is for the caller to silence NumPy's warnings.
    """

    @abstractmethod
    def log_density(self, x: Floats) -> Floats:
        """log f(x)."""

    @abstractmethod
    def log_survival(self, x: Floats) -> Floats:
        """log P(loss > x), for x from 0 to infinity."""
