"""The tables that set premiums beside risk: relativities, and who is over- or undercharged."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.verdicts import trusted, verdicts_on
from actsim.kinds.bonus_malus.calculation.book import Book
from actsim.kinds.bonus_malus.calculation.measures import mean_score, share_error
from actsim.kinds.bonus_malus.spec import BonusMalusJob


class Books(NamedTuple):
    """The found and the exact books. Errors use `last_year`: a sample may miss a rare risk."""

    policyholders: float  # infinite in a calculation
    found: Book  # the simulated last year; or in a calculation, the long run
    last_year: Book  # exact
    long_run: Book  # exact

    def pooled(self) -> "Books":
        return Books(
            self.policyholders, self.found.pooled(), self.last_year.pooled(), self.long_run.pooled()
        )

    def error_of_mean(self, variances: Floats, shares: Floats) -> Floats:
        """sqrt(variance / n), for the n policyholders who make up each of the `shares`."""
        with np.errstate(invalid="ignore", divide="ignore"):
            n = self.policyholders * shares
            return trusted(np.sqrt(variances / n), verdicts_on(skewness=0, beyond=n))


def risk_tables(job: BonusMalusJob, books: Books) -> dict[str, pd.DataFrame]:
    tables = {"relativities": _relativities(job, books.pooled())}
    if job.segment:
        names = [segment.name for segment in job.segment]
        tables["segments"] = _segments(job, names, books)
        tables["segment_relativities"] = _segment_relativities(job, names, books)
    return tables


def _relativity_columns(books: Books) -> dict[str, Floats]:
    errors = books.error_of_mean(books.last_year.level_variances, books.found.shares)
    return {
        "relativity": books.found.relativities.ravel(),
        "se": errors.ravel(),
        "exact": books.long_run.relativities.ravel(),
        "exact_at_horizon": books.last_year.relativities.ravel(),
    }


def _relativities(job: BonusMalusJob, books: Books) -> pd.DataFrame:
    premiums = job.scale.states.premiums
    linear_errors = books.error_of_mean(books.last_year.linear_variances, np.ones(1))
    return pd.DataFrame(
        {
            "class": np.arange(len(premiums)),
            "premium": premiums,
            **_relativity_columns(books),
            "charged": premiums / mean_score(books.long_run.class_shares, premiums),
            "linear": books.found.linear,
            "linear_se": np.where(np.isnan(books.found.linear), math.nan, linear_errors),
            "linear_exact": books.long_run.linear,
            "linear_at_horizon": books.last_year.linear,
            "share": books.found.class_shares,
        }
    )


def _segment_relativities(job: BonusMalusJob, names: list[str], books: Books) -> pd.DataFrame:
    premiums = job.scale.states.premiums
    in_segment = books.found.shares.sum(axis=1, keepdims=True)
    shares = books.found.class_shares_by_segment
    with np.errstate(invalid="ignore"):
        share_errors = share_error(shares, books.policyholders * in_segment)
    last_shares = books.last_year.class_shares_by_segment
    by_chance = (share_errors == 0) & ~np.isclose(shares, last_shares, rtol=1e-12, atol=0)
    return pd.DataFrame(
        {
            "segment": np.repeat(names, len(premiums)),
            "class": np.tile(np.arange(len(premiums)), len(names)),
            "premium": np.tile(premiums, len(names)),
            **_relativity_columns(books),
            "share": shares.ravel(),
            "share_se": trusted(
                share_errors, verdicts_on(skewness=0, is_unreached=by_chance)
            ).ravel(),
            "share_exact": books.long_run.class_shares_by_segment.ravel(),
            "share_at_horizon": last_shares.ravel(),
        }
    )


def claim_weights(job: BonusMalusJob) -> Floats:
    """Each segment's part of the book's claims, w_k m_k / sum w m; or of its policies, if none."""
    claims = job.segment_shares * [law.cumulants.mean for law in job.frequencies]
    return claims / claims.sum() if claims.any() else job.segment_shares


def balancing_premium(mean_premiums: Floats, weights: Floats) -> float:
    """B = sum v_k P_k, for segments with mean premiums P_k and `claim_weights` v_k.

    A policyholder pays the segment's own rate times premium / B, and the book as a whole then pays
    for its claims. Segment k pays P_k / B times its due, so its overcharge is P_k / B - 1.
    """
    return float(np.sum(weights * mean_premiums, where=weights > 0))


def _segments(job: BonusMalusJob, names: list[str], books: Books) -> pd.DataFrame:
    """The table `segments`: each one's mean premium P_k and overcharge r_k - 1.

    The means are independent, with errors e_k. By the delta method, the error of r_k = P_k / B is
    sqrt((1 - 2 r_k v_k) e_k^2 + r_k^2 sum v^2 e^2) / B.
    """
    premiums = job.scale.states.premiums
    weights = claim_weights(job)

    def mean_premiums(book: Book) -> Floats:
        return mean_score(book.class_shares_by_segment, premiums)

    def overcharges(book: Book) -> Floats:
        return mean_premiums(book) / balancing_premium(mean_premiums(book), weights) - 1

    true_means = mean_premiums(books.last_year)
    squared_gaps = (premiums - true_means[:, None]) ** 2
    variances = mean_score(books.last_year.class_shares_by_segment, squared_gaps)
    errors = books.error_of_mean(variances, books.found.shares.sum(axis=1))
    balance = balancing_premium(true_means, weights)
    ratios = true_means / balance
    balance_variance = np.sum((weights * errors) ** 2, where=weights > 0)
    ratio_variances = (1 - 2 * ratios * weights) * errors**2 + ratios**2 * balance_variance
    return pd.DataFrame(
        {
            "segment": names,
            "share": job.segment_shares,
            "frequency": [law.cumulants.mean for law in job.frequencies],
            "mean_premium": mean_premiums(books.found),
            "mean_premium_se": errors,
            "mean_premium_exact": mean_premiums(books.long_run),
            "mean_premium_at_horizon": true_means,
            "overcharge": overcharges(books.found),
            "overcharge_se": np.sqrt(np.maximum(ratio_variances, 0)) / balance,
            "overcharge_exact": overcharges(books.long_run),
            "overcharge_at_horizon": overcharges(books.last_year),
        }
    )
