"""Whether simulation and calculation differ by more than chance.

Each estimate's distance from its exact value is put on one scale: the standard normal deviate that
is as unlikely. The largest is then judged by Bonferroni's bound over all the figures compared.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from actsim.analytic.aggregate import NOISE, PROMISED
from actsim.core.arrays import Array, Floats
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.schemas import Column, Sampling, TableSchema
from actsim.core.verdicts import row_name, row_names
from actsim.stats.intervals import quantile_rank

FALSE_ALARM = 1e-5  # for a whole run, shared among all the figures compared
LEAST_CHANCE = 1e-300

Survival = Callable[[int, float], float]  # the exact chance that the series of a row passes x


class Gaps(NamedTuple):
    """How far the estimates in one column are from their exact values."""

    name: str  # of the table
    table: pd.DataFrame
    column: str
    deviates: Floats  # for each row, in standard errors; NaN where there is nothing to compare
    rough: bool = False  # whether the errors are known to be too small at times

    @property
    def widest(self) -> float:
        return float(np.nanmax(self.deviates))


class Agreement:
    """Gathers the comparisons of one run. `warnings` then judges them together."""

    def __init__(self, accuracy: float = PROMISED, noise: float = NOISE) -> None:
        """An exact figure may be out by the share `accuracy`, and a chance by `noise` besides."""
        self._accuracy = accuracy
        self._noise = noise
        self._gaps: list[Gaps] = []

    def check(
        self,
        schema: TableSchema,
        table: pd.DataFrame,
        *,
        sizes: pd.Series | int | None = None,
        survival: Survival | None = None,
        errors: Mapping[str, pd.Series] | None = None,
        rough: Mapping[str, Array] | None = None,
    ) -> None:
        """Compare each estimate that declares its sampling with its exact value.

        Args:
            schema: The declaration of the table.
            table: Its rows, or some of them.
            sizes: The sample size, or one for each row. Shares and quantiles need it.
            survival: Quantiles need it, and a column `level`.
            errors: By the column of a mean, standard errors that replace its declared ones.
            rough: By the column of a mean, whether each row's error is rough.
        """
        for estimate in schema.estimates:
            column = estimate.column
            exact = estimate.exact
            if exact is None or not {column, exact} <= set(table):
                continue
            if estimate.sampling in (Sampling.MEAN, Sampling.SPREAD):
                own = (errors or {}).get(column, estimate.errors(table))
                if estimate.sampling is Sampling.SPREAD:
                    own = _sd_errors(table)
                self.means(schema.name, table, column, own, exact, (rough or {}).get(column, False))
            elif sizes is None:
                continue
            elif estimate.sampling is Sampling.SHARE:
                self.shares(schema.name, table, column, exact, sizes)
            elif estimate.sampling is Sampling.QUANTILE and survival and "level" in table:
                self.quantiles(schema.name, table, sizes, survival, estimate)

    def means(
        self,
        name: str,
        table: pd.DataFrame,
        value: str,
        error: pd.Series,
        exact: str,
        rough: Array | bool = False,
    ) -> None:
        """Compare estimates that are close to normal, by |estimate - exact| / error.

        Rows whose errors are `rough` are kept apart.
        """
        errors = error.to_numpy(float)
        estimates = table[value].to_numpy(float)
        exact_values = table[exact].to_numpy(float)
        rounding = 1e-9 * np.fmax.reduce(np.abs(estimates), initial=0)
        with np.errstate(all="ignore"):
            slack = self._accuracy * np.abs(exact_values) + rounding
            distance = np.maximum(np.abs(estimates - exact_values) - slack, 0)
            deviates = np.where(errors > 0, distance / errors, np.nan)
        self._gaps.append(Gaps(name, table, value, np.where(rough, np.nan, deviates)))
        self._gaps.append(Gaps(name, table, value, np.where(rough, deviates, np.nan), rough=True))

    def shares(
        self,
        name: str,
        table: pd.DataFrame,
        value: str,
        exact: str,
        n: int | pd.Series,
        noise: float | None = None,
    ) -> None:
        """Compare shares by the root of their likelihood-ratio statistic (Wilks, 1938).

        For a share s of n whose exact value is p, the statistic is

            2 n (s log(s / p) + (1 - s) log((1 - s) / (1 - p))).

        Unlike a standard error it holds for rare outcomes too, and for those never seen.
        """
        if noise is None:
            noise = self._noise
        seen = table[value].to_numpy(float)
        calculated = table[exact].to_numpy(float)
        lowest = calculated * (1 - self._accuracy) - noise
        highest = calculated * (1 + self._accuracy) + noise
        nearest = np.clip(seen, lowest, highest)
        p = np.clip(nearest, LEAST_CHANCE, 1 - 1e-15)
        divergence = special.rel_entr(seen, p) + special.rel_entr(1 - seen, 1 - p)
        deviates = np.sqrt(2 * np.asarray(n) * np.maximum(divergence, 0))
        self._gaps.append(Gaps(name, table, value, deviates))

    def quantiles(
        self,
        name: str,
        table: pd.DataFrame,
        sizes: pd.Series | int,
        survival: Survival,
        estimate: Column,
    ) -> None:
        """Compare order statistics. One whose interval holds the exact value has no gap."""
        exact = table[estimate.exact]
        deviates = np.where(exact.notna(), 0.0, np.nan)
        suspect = exact.notna()
        if estimate.interval is not None and estimate.has_interval(table):
            lower, upper = estimate.interval
            suspect &= ~exact.between(table[lower], table[upper])
        row_sizes = np.broadcast_to(sizes, len(table))
        for place in np.flatnonzero(suspect).tolist():
            row = table.iloc[place]
            n = int(row_sizes[place])
            deviates[place] = self._quantile_deviate(
                row[estimate.column], row["level"], n, partial(survival, place)
            )
        self._gaps.append(Gaps(name, table, estimate.column, deviates))

    def _quantile_deviate(
        self, value: float, level: float, n: int, survival: Callable[[float], float]
    ) -> float:
        """The exact chance of passing the r-th smallest of n values is Beta(n + 1 - r, r).

        At an atom, any chance across it will do. So the chance is read on either side of the value.
        """
        above = 1 + self._accuracy
        below = 1 - self._accuracy
        least = survival(value * above) * below - self._noise
        most = survival(value * below) * above + self._noise if value else 1
        rank = quantile_rank(level, n)
        chance_so_high = special.betainc(n + 1 - rank, rank, np.minimum(most, 1))
        chance_so_low = special.betaincc(n + 1 - rank, rank, np.maximum(least, 0))
        chance = np.minimum(chance_so_high, chance_so_low)
        return float(-special.ndtri(np.clip(chance, LEAST_CHANCE, 0.5)))

    def warnings(self) -> list[Diagnostic]:
        """One for the widest gap that is beyond chance, and one for each rough column with any."""
        compared = sum(np.count_nonzero(~np.isnan(gaps.deviates)) for gaps in self._gaps)
        # One more error's worth allows for estimates that are not quite normal.
        allowed = 1 - special.ndtri(FALSE_ALARM / 2 / max(compared, 1))
        wide = [gaps for gaps in self._gaps if np.any(gaps.deviates > allowed)]
        firm = [gaps for gaps in wide if not gaps.rough]
        warnings = []
        if firm:
            warnings.append(_disagreement(max(firm, key=lambda gaps: gaps.widest)))
        warnings += [_missed_losses(gaps, allowed) for gaps in wide if gaps.rough]
        return warnings


def _sd_errors(moments: pd.DataFrame) -> pd.Series:
    """The larger of the sample's error and the law's, which is sd sqrt((kurtosis - 1) / (4 n)).

    One large loss raises the sample's error with its sd, and the lack of one leaves the law's.
    """
    relative_variance = (moments["exact_kurtosis"] - 1).clip(lower=0) / (4 * moments["n"])
    return np.fmax(moments["sd_se"], moments["exact_sd"] * np.sqrt(relative_variance))


def _disagreement(gaps: Gaps) -> Diagnostic:
    row = row_name(gaps.table.iloc[int(np.nanargmax(gaps.deviates))])
    return warning(
        "disagreement",
        f"Simulation and calculation disagree by more than chance: {gaps.column} in {gaps.name} "
        f"({row}) is {gaps.widest:.1f} standard errors from its exact value. "
        "Suspect a poor generator, or too few paths for so heavy a tail.",
    )


def _missed_losses(gaps: Gaps, allowed: float) -> Diagnostic:
    rows = row_names(gaps.table[gaps.deviates > allowed])
    return warning(
        "missed_losses",
        f"In {gaps.name}, {gaps.column} is up to {gaps.widest:.0f} of its errors from the exact "
        f"value for {rows}: the sample has missed large losses.",
        gaps.name,
    )
