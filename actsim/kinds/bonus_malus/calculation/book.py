"""The policyholders of one year by segment and class, and what their risk levels T say of a scale.

The same formulas serve a simulated book and an exact one.
"""

from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats


def standardised_classes(shares: Floats) -> Floats:
    """(l - E L) / sd L for each class l; NaN if everybody is in one class."""
    if np.count_nonzero(shares) < 2:
        return np.full(len(shares), np.nan)
    classes = np.arange(len(shares))
    gaps = classes - np.sum(shares * classes)
    return gaps / np.sqrt(np.sum(shares * gaps**2))


class Book(NamedTuple):
    """One year's policyholders and their risk levels T. Each array is (segments, classes)."""

    shares: Floats  # P(segment and class)
    levels: Floats  # E[T; segment and class]
    squares: Floats  # E[T^2; segment and class]; only errors need it, and they take the exact one

    def pooled(self) -> "Book":
        """The book with all its segments taken as one."""
        return Book(*(sums.sum(axis=0, keepdims=True) for sums in self))

    @property
    def class_shares(self) -> Floats:
        return self.shares.sum(axis=0)

    @property
    @np.errstate(invalid="ignore")
    def relativities(self) -> Floats:
        """E[T | segment, class]; NaN where nobody is.

        Of a pooled book, this is the premium scale with the least squared error (Norberg, 1976):
        sum w_k E[T p_l(m_k T)] / sum w_k E[p_l(m_k T)], over segments of shares w_k and means m_k
        (Taylor, 1997; Pitrebois, Denuit and Walhin, 2003).
        """
        return self.levels / self.shares

    @property
    @np.errstate(invalid="ignore")
    def level_variances(self) -> Floats:
        """Var[T

        segment, class], with 0 for what is only rounding.
        """
        mean_squares = self.squares / self.shares
        variances = mean_squares - self.relativities**2
        return np.where(variances < 1e-14 * mean_squares, 0, variances)

    @property
    @np.errstate(invalid="ignore")
    def class_shares_by_segment(self) -> Floats:
        """P(class | segment)."""
        return self.shares / self.shares.sum(axis=1, keepdims=True)

    @property
    def linear(self) -> Floats:
        """The best linear scale (Gilde and Sundt, 1989): E T + Cov(T, L) / Var L x (l - E L)."""
        levels = self.levels.sum(axis=0)
        mean_level = levels.sum()
        z = standardised_classes(self.class_shares)
        covariance = np.sum((levels - mean_level * self.class_shares) * z)
        return mean_level + covariance * z

    @property
    def linear_variances(self) -> Floats:
        """n times the variance of `linear` from n policyholders.

        With z the standardised class, the line at class l moves as the mean of
        (T - line(L)) (1 + z(l) z(L)): White's (1980) variance of a regression.
        """
        whole = self.pooled()
        misfit = whole.level_variances[0] + (whole.relativities[0] - self.linear) ** 2
        misfit = np.where(misfit > 1e-24, misfit * self.class_shares, 0)  # also where it is NaN
        z = standardised_classes(self.class_shares)
        return np.sum(misfit) + 2 * z * np.sum(misfit * z) + z**2 * np.sum(misfit * z**2)
