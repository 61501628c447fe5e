"""A simulated figure with its exact value and its influence, and arithmetic on such figures.

To first order, and up to a constant, an estimate is the mean of one value for each path: its
influence (Hampel, 1974). Its error is then that of a mean, and the paired error of two runs is that
of the mean difference of their influences.

Arithmetic on estimates follows the delta method, and does the same to their exact values. So

    capital = loss.quantile(0.995) - loss.mean()

is the whole definition of a capital, with its error, its verdict and its exact twin.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Union

from actsim.model.values import Combination, Values

ROUNDING = 1e-12  # relative: what is left of a sum that cancels
Operand = Union["Estimate", float]


@dataclass(frozen=True)
class Term:
    """The mean of some influence values, with what the sample and the law show of its noise.

    Terms with the same values are one term, so that they can cancel.
    """

    values: Values
    error: float = field(compare=False)  # the standard error of that mean
    skewness: float = field(default=0.0, compare=False)  # of that mean, with what the sample missed
    beyond: float = field(default=math.inf, compare=False)  # the number of values that decide it
    tail_index: float = field(default=math.inf, compare=False)  # of the influence values
    is_certain: bool = field(default=False, compare=False)  # whether an error of 0 is the truth
    miss: float = field(default=math.nan, compare=False)  # its distance from its exact value
    # Of a quantile: how far its 95% interval reaches below it and above it.
    arms: tuple[float, float] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Estimate:
    """A figure, with its exact value and its influence. Arithmetic keeps only those three.

    While the planner is still asking, the value may be NaN, and the exact value always is. A
    measure must go on through such a run, and ask the same questions whatever the exact values.
    """

    value: float
    exact: float  # NaN if it cannot be calculated
    slopes: dict[Term, float] = field(default_factory=dict)  # its influence is sum slope x term
    # What gives its error in place of the slopes, where that is known in a closed form.
    shortcut: Term | None = None
    is_clustered: bool = True  # False if it is taken from paths that repeat no table's years
    least: float = -math.inf  # that the true figure can be

    @classmethod
    def of(cls, figure: Operand) -> "Estimate":
        """A number as an estimate that has no error."""
        return figure if isinstance(figure, Estimate) else cls(float(figure), float(figure))

    @property
    def influence(self) -> Values | None:
        """None for a figure that no path moves."""
        slopes = {term.values: slope for term, slope in self.slopes.items()}
        return Combination(slopes) if slopes else None

    @property
    def noise(self) -> "Estimate":
        """The estimate less its true value: a figure of 0 that has its influence."""
        return Estimate(0.0, 0.0, self.slopes)

    @property
    def largest_error(self) -> float:
        """The standard error that it would have if all its terms moved together."""
        return sum(abs(slope) * term.error for term, slope in self.slopes.items())

    def moved_by(self, other: "Estimate", slope: float) -> "Estimate":
        """The same figure, where it also moves by `slope` for each unit of error in `other`."""
        return replace(self, slopes=_combined(self, 1.0, other, slope))

    def positive_part(self) -> "Estimate":
        """max(figure, 0)."""
        slopes = {} if self.value <= 0 else self.slopes
        return Estimate(max(self.value, 0.0), max(self.exact, 0.0), slopes)

    def __add__(self, other: Operand) -> "Estimate":
        other = Estimate.of(other)
        slopes = _combined(self, 1.0, other, 1.0)
        return Estimate(_sum(self.value, other.value), _sum(self.exact, other.exact), slopes)

    def __mul__(self, other: Operand) -> "Estimate":
        other = Estimate.of(other)
        slopes = _combined(self, other.value, other, self.value)
        return Estimate(self.value * other.value, self.exact * other.exact, slopes)

    def __truediv__(self, other: Operand) -> "Estimate":
        """NaN for a division by 0."""
        other = Estimate.of(other)
        divisor = other.value or math.nan
        ratio = self.value / divisor
        slopes = _combined(self, 1 / divisor, other, -ratio / divisor)
        return Estimate(ratio, self.exact / (other.exact or math.nan), slopes)

    def __neg__(self) -> "Estimate":
        return self * -1.0

    def __sub__(self, other: Operand) -> "Estimate":
        return self + -other

    def __rsub__(self, other: float) -> "Estimate":
        return -self + other

    def __rtruediv__(self, other: float) -> "Estimate":
        return Estimate.of(other) / self

    __radd__ = __add__
    __rmul__ = __mul__


ZERO = Estimate.of(0.0)


def _sum(a: float, b: float) -> float:
    return 0.0 if abs(a + b) < ROUNDING * abs(a) else a + b


def _combined(a: Estimate, times_a: float, b: Estimate, times_b: float) -> dict[Term, float]:
    """The slopes of times_a x a + times_b x b. A term that cancels is gone."""
    slopes = {term: times_a * slope for term, slope in a.slopes.items()}
    for term, slope in b.slopes.items():
        before = slopes.get(term, 0.0)
        slopes[term] = _sum(before, times_b * slope)
        if before and not slopes[term]:
            del slopes[term]
    return slopes
