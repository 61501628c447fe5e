"""What a law of the number of claims provides, and the laws that are built from tables or from other laws."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny
from scipy import special

from actsim.core.arrays import Array, Floats, product
from actsim.core.spec import Amount, BadKey
from actsim.laws.frequency import rows as counts
from actsim.laws.law import Law, shares
from actsim.laws.moments import Cumulants
from actsim.laws.severity.layout import FIRST, MASS


class Frequency(Law):
    family: ClassVar[dict[str, type[Any]]] = {}

    @cached_property
    def rows(self) -> Floats:
        """The table that counts are drawn from."""
        raise NotImplementedError

    @cached_property
    def cumulants(self) -> Cumulants:
        return self._tabulated_cumulants()

    def _tabulated_cumulants(self) -> Cumulants:
        count, mass = self.rows[:, FIRST], self.rows[:, MASS]
        mean = math.fsum(count * mass)
        return Cumulants.from_raw(
            [math.fsum((count - mean) ** r * mass) for r in (1, 2, 3, 4)], mean
        )

    def log_pgf(self, w: Array) -> Array:
        """log E[(1 + w)^N]. Taking z - 1 keeps the digits that a large mean multiplies."""
        raise NotImplementedError

    @property
    def pgf_terms(self) -> int:
        """Roughly what `log_pgf` costs, in passes over its argument."""
        return 1

    def masses(self, size: int) -> Floats:
        """P(N = 0), ..., P(N = size - 1)."""
        raise NotImplementedError

    def outcomes(self, size: int) -> Floats:
        """P(N = 0), P(N = 1), ... and last P(N >= size - 1), which is 0 only if it cannot happen."""
        masses = self.masses(size + 200)
        far = 1 - masses.sum()
        return np.append(masses[: size - 1], masses[size - 1 :].sum() + (far if far > 1e-11 else 0))

    def scaled(self, level: float) -> "Frequency":
        """The law of a risk whose mean is `level` times this one's."""
        raise ValueError(
            f"a risk level cannot scale a {self.law} law; use poisson or negative_binomial"
        )

    def for_class(self, exposure: float) -> "tuple[Frequency, float]":
        """A law, and how many independent copies of it give the claims of a class of `exposure` contracts."""
        return self, exposure

    def rows_for(self, exposure: float) -> Floats:
        """The table for the claims of `exposure` independent contracts together."""
        if not float(exposure).is_integer():
            raise ValueError(
                f"must be a whole number of contracts for this {self.law} law, not {exposure}"
            )
        return counts.summed_rows(self.rows, int(exposure))


AnyFrequency = Annotated[SerializeAsAny[Frequency], BeforeValidator(Frequency.choose)]


def at_least(x: Any, floor: float) -> Array:
    """Rounding must not push a real argument out of a logarithm's domain."""
    return x if np.iscomplexobj(x) else np.maximum(x, floor)


def log_of_sum(logs: Sequence[Array | float], weights: Sequence[float]) -> Array:
    terms = [(np.asarray(log), weight) for log, weight in zip(logs, weights, strict=True) if weight]
    top = np.max(np.broadcast_arrays(*(np.maximum(log.real, -1e300) for log, _ in terms)), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return top + np.log(at_least(sum(weight * np.exp(log - top) for log, weight in terms), 0))


class Table(Frequency):
    """Weights of 0, 1, 2, ... claims, such as numbers of policies."""

    law: str = "table"
    weights: Annotated[list[Amount], Field(min_length=1, max_length=counts.MOST_ROWS)]

    def check(self) -> None:
        shares(self.weights)

    @cached_property
    def rows(self) -> Floats:
        return counts.rows_of(np.arange(len(self.weights)), np.array(self.weights))

    def log_pgf(self, w: Array) -> Array:
        beyond = np.cumsum(
            shares(self.weights)[:0:-1]
        )  # P(N > n), last first: (pgf - 1) / w has these terms
        change = np.multiply(w, np.polyval(beyond, 1 + w))  # in a fixed order, as in `by_fft`
        return special.log1p(at_least(change, -1))

    @property
    def pgf_terms(self) -> int:
        return 1 + len(self.weights) // 20

    def masses(self, size: int) -> Floats:
        return np.pad(shares(self.weights), (0, size))[:size]


class FrequencyMixture(Frequency):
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
        return counts.mixed_rows([law.rows for law in self.components], self.shares)

    @cached_property
    def cumulants(self) -> Cumulants:
        return Cumulants.mixed([law.cumulants for law in self.components], self.shares)

    def log_pgf(self, w: Array) -> Array:
        return log_of_sum([law.log_pgf(w) for law in self.components], self.shares)

    @property
    def pgf_terms(self) -> int:
        return sum(law.pgf_terms for law in self.components)

    def masses(self, size: int) -> Floats:
        return product(
            np.array(self.shares), np.array([law.masses(size) for law in self.components])
        )
