"""The law of a class's yearly number of claims."""

from dataclasses import dataclass
from functools import cached_property

from actsim.analytic.compound import Contracts
from actsim.core.arrays import Floats
from actsim.core.spec import BadKey
from actsim.laws.frequency.base import Frequency, TabulatedFrequency
from actsim.laws.frequency.panjer import LARGEST_MEAN, NegativeBinomial, Panjer
from actsim.laws.frequency.rows import NO_CLAIMS
from actsim.laws.severity.distribution import Distribution

ONE_CLAIM = TabulatedFrequency.parse({"weights": [0, 1]})


@dataclass(frozen=True)
class ClaimCount:
    """N, the sum of the counts of `exposure` independent contracts.

    Each year, a gamma factor of mean 1 and coefficient of variation `cv` multiplies their mean.
    """

    frequency: Frequency  # of one contract
    exposure: float
    cv: float

    @property
    def mean(self) -> float:
        return self.exposure * self.frequency.cumulants.mean

    @property
    def can_be_scaled(self) -> bool:
        """Whether N is Poisson or negative binomial, and so has a law for any mean."""
        law = self.frequency
        return isinstance(law, Panjer) and law.at_zero is None and law.parent.dispersion >= 0

    @property
    def factor_shape(self) -> float | None:
        """The shape 1 / cv^2 of the gamma factor, or None if no factor has to be drawn.

        A Poisson count needs none, since with its factor it is negative binomial.
        """
        law = self.frequency
        is_drawn = self.cv and isinstance(law, Panjer) and law.parent.dispersion > 0
        return self.cv**-2 if is_drawn else None

    def _law_and_copies(self) -> tuple[Frequency, float]:
        """A law, and how many independent copies of it add up to N, before any drawn factor."""
        if self.cv and self.mean and not self.factor_shape:
            return NegativeBinomial.parse({"mean": self.mean, "shape": self.cv**-2}), 1.0
        return self.frequency.for_class(self.exposure)

    @cached_property
    def rows(self) -> Floats:
        """The table from which N is drawn when its mean is the same in every year."""
        if self.mean > LARGEST_MEAN:
            raise BadKey(
                "exposure",
                f"gives {self.mean:.3g} claims a year, and the limit is {LARGEST_MEAN:,.0f}",
            )
        try:
            law, copies = self._law_and_copies()
            return law.rows_for(copies) if copies else NO_CLAIMS
        except ValueError as error:
            raise BadKey("exposure", str(error)) from None

    @property
    def mean_and_dispersion(self) -> tuple[float, float]:
        """The m and d for which E N = m and Var N = m + d m^2. A shock multiplies m.

        A sum of k independent counts has 1 / k of the dispersion of each.
        """
        law, copies = self._law_and_copies()
        dispersion = law.parent.dispersion if isinstance(law, Panjer) else 0.0
        return self.mean, dispersion / (copies or 1)

    def compounded(self, claim: Distribution) -> Contracts:
        """The sum of N claims of this law, in the form that FFT and Panjer's recursion take."""
        law, copies = self._law_and_copies()
        return Contracts(law, claim, copies)
