"""What a law of the number of claims provides, and the laws built from tables or other laws."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny
from scipy import special

from actsim.core.arrays import Array, Floats, product
from actsim.core.spec import Amount, BadKey
from actsim.laws.frequency.rows import MOST_ROWS, mixed_rows, rows_of, summed_rows
from actsim.laws.law import Law, shares
from actsim.laws.moments import Cumulants
from actsim.laws.severity.layout import FIRST, MASS


class Frequency(Law):
    """The law of the number of claims N. A new one gives `rows`, `log_pgf` and `masses`."""

    family: ClassVar[dict[str, type[Any]]] = {}

    @property
    @abstractmethod
    def rows(self) -> Floats:
        """The table that counts are drawn from, laid out as `rows.py` describes."""

    @abstractmethod
    def log_pgf(self, w: Array) -> Array:
        """log E[z^N] at z = 1 + w. Taking z - 1 keeps the digits that a large mean multiplies."""

    @abstractmethod
    def masses(self, size: int) -> Floats:
        """P(N = 0), ..., P(N = size - 1)."""

    @cached_property
    def cumulants(self) -> Cumulants:
        return self._tabulated_cumulants()

    def _tabulated_cumulants(self) -> Cumulants:
        """The cumulants from a table that has a row for each count."""
        counts = self.rows[:, FIRST]
        masses = self.rows[:, MASS]
        mean = math.fsum(counts * masses)
        central = [math.fsum((counts - mean) ** order * masses) for order in (1, 2, 3, 4)]
        return Cumulants.from_raw(central, mean)

    @property
    def pgf_terms(self) -> int:
        """Roughly what `log_pgf` costs, in passes over its argument."""
        return 1

    def outcomes(self, size: int) -> Floats:
        """P(N = 0), P(N = 1), ... and last P(N >= size - 1), which is 0 only if it cannot happen.

        The last is a sum of masses, since 1 less the others would lose a small chance to rounding.
        """
        masses = self.masses(size + 200)
        last = masses[size - 1 :].sum()
        further = 1 - masses.sum()
        if further > 1e-11:
            last += further
        return np.append(masses[: size - 1], last)

    def scaled(self, level: float) -> "Frequency":
        """The law of a risk whose mean is `level` times this one's."""
        raise ValueError(
            f"a risk level cannot scale a {self.law} law; use poisson or negative_binomial"
        )

    def for_class(self, exposure: float) -> "tuple[Frequency, float]":
        """A law, and how many independent copies of it make a class of `exposure` contracts."""
        return self, exposure

    def rows_for(self, exposure: float) -> Floats:
        """The table for the claims of `exposure` independent contracts together."""
        if not float(exposure).is_integer():
            raise ValueError(
                f"must be a whole number of contracts for this {self.law} law, not {exposure}"
            )
        return summed_rows(self.rows, int(exposure))


AnyFrequency = Annotated[SerializeAsAny[Frequency], BeforeValidator(Frequency.choose)]


def floored_if_real(x: Any, floor: float) -> Array:
    """A real x raised to the floor, so rounding keeps it in a log's domain; complex, as is."""
    return x if np.iscomplexobj(x) else np.maximum(x, floor)


def log_of_sum(logs: Sequence[Array | float], weights: Sequence[float]) -> Array:
    """log of the sum of weight exp(log), with the largest term taken out against overflow.

    It adds in the order given, which scipy's `logsumexp` does not promise.
    """
    terms = [(np.asarray(log), weight) for log, weight in zip(logs, weights, strict=True) if weight]
    sizes = [np.maximum(log.real, -1e300) for log, _ in terms]
    largest = np.max(np.broadcast_arrays(*sizes), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = sum(weight * np.exp(log - largest) for log, weight in terms)
        return largest + np.log(floored_if_real(total, 0))


class TabulatedFrequency(Frequency):
    """Weights of 0, 1, 2, ... claims, such as numbers of policies."""

    law: str = "table"
    weights: Annotated[list[Amount], Field(min_length=1, max_length=MOST_ROWS)]

    def check(self) -> None:
        shares(self.weights)

    @cached_property
    def rows(self) -> Floats:
        return rows_of(np.arange(len(self.weights)), np.array(self.weights))

    def log_pgf(self, w: Array) -> Array:
        """E[z^N] = 1 + (z - 1) times the sum over n of P(N > n) z^n."""
        chances_above = np.cumsum(shares(self.weights)[:0:-1])  # the largest n first
        # Not `w * ...`: NumPy may swap the factors, which rounds a complex product otherwise.
        pgf_less_one = np.multiply(w, np.polyval(chances_above, 1 + w))
        return special.log1p(floored_if_real(pgf_less_one, -1))

    @property
    def pgf_terms(self) -> int:
        return 1 + len(self.weights) // 20

    def masses(self, size: int) -> Floats:
        return np.pad(shares(self.weights), (0, size))[:size]


class FrequencyMixture(Frequency):
    """A mixture of frequencies: P(N = n) is the weighted mean of the components' own."""

    law: str = "mixture"
    weights: list[Amount]
    components: Annotated[list[AnyFrequency], Field(min_length=1, max_length=200)]

    @property
    def shares(self) -> list[float]:
        return shares(self.weights, len(self.components))

    def check(self) -> None:
        shares(self.weights, len(self.components))
        if any(getattr(law, "shared", None) for law in self.components):
            raise BadKey("components", "a part of a mixture cannot be shared")

    @cached_property
    def rows(self) -> Floats:
        return mixed_rows([law.rows for law in self.components], self.shares)

    @cached_property
    def cumulants(self) -> Cumulants:
        return Cumulants.mixed([law.cumulants for law in self.components], self.shares)

    def log_pgf(self, w: Array) -> Array:
        return log_of_sum([law.log_pgf(w) for law in self.components], self.shares)

    @property
    def pgf_terms(self) -> int:
        return sum(law.pgf_terms for law in self.components)

    def masses(self, size: int) -> Floats:
        by_component = np.array([law.masses(size) for law in self.components])
        return product(np.array(self.shares), by_component)
