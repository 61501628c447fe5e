"""Whether simulation and calculation differ by more than chance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from actsim.analytic.aggregate import NOISE, PROMISED
from actsim.core.arrays import Floats
from actsim.core.remarks import row_name, row_names
from actsim.stats.intervals import quantile_rank

FALSE_ALARM = 1e-5  # for a whole run, shared among all the figures compared
Survival = Callable[
    [pd.Series, float], float
]  # the exact chance that a row's series passes an amount


class Gaps(NamedTuple):
    name: str
    table: pd.DataFrame
    column: str
    sizes: Floats  # in standard errors; NaN where there is nothing to compare
    rough: bool  # whether the errors are known to be too small at times


class Agreement:
    def __init__(self, accuracy: float = PROMISED) -> None:
        """`accuracy` is the relative error that the exact figures may have."""
        self._accuracy = accuracy
        self._gaps: list[Gaps] = []

    def means(
        self, name: str, table: pd.DataFrame, value: str, error: str | pd.Series, exact: str
    ) -> None:
        """Compare estimates that are close to normal, and apart from them those whose rows have a note."""
        errors = table[error] if isinstance(error, str) else error
        slack = self._accuracy * table[exact].abs() + 1e-9 * table[value].abs().max()
        beyond = ((table[value] - table[exact]).abs() - slack).clip(lower=0)
        sizes = (beyond / errors).where(errors > 0).to_numpy(float)
        noted = (table["note"] != "").to_numpy() if "note" in table else np.zeros(len(table), bool)
        self._gaps += [
            Gaps(name, table[rows], value, sizes[rows], rough)
            for rows, rough in ((~noted, False), (noted, True))
        ]

    def quantiles(
        self, name: str, table: pd.DataFrame, sizes: pd.Series | int, survival: Survival
    ) -> None:
        """Compare order statistics by the chance below them, which for rank r of n is Beta(r, n + 1 - r).

        Only those whose intervals miss the exact value need be looked at. At an atom, any chance across it will do.
        """
        gaps = np.where(table["exact"].notna(), 0.0, np.nan)
        missed = table["exact"].notna() & ~table["exact"].between(table["lower"], table["upper"])
        for place in np.flatnonzero(missed):
            row, n = table.iloc[place], int(np.broadcast_to(sizes, len(table))[place])
            rank = quantile_rank(row["level"], n)
            least = (
                survival(row, row["value"] * (1 + self._accuracy)) * (1 - self._accuracy) - NOISE
            )
            most = (
                survival(row, row["value"] * (1 - self._accuracy)) * (1 + self._accuracy) + NOISE
                if row["value"]
                else 1
            )
            too_high = special.betainc(n + 1 - rank, rank, np.minimum(most, 1))
            too_low = special.betaincc(n + 1 - rank, rank, np.maximum(least, 0))
            gaps[place] = -special.ndtri(np.clip(np.minimum(too_high, too_low), 1e-300, 0.5))
        self._gaps.append(Gaps(name, table, "value", gaps, rough=False))

    def shares(
        self,
        name: str,
        table: pd.DataFrame,
        value: str,
        exact: str,
        n: int | pd.Series,
        noise: float = NOISE,
    ) -> None:
        """Compare shares by their likelihood ratio, which holds for rare outcomes too, and for those never seen."""
        seen, true = table[value].to_numpy(float), table[exact].to_numpy(float)
        lowest, highest = true * (1 - self._accuracy) - noise, true * (1 + self._accuracy) + noise
        true = np.clip(np.clip(seen, lowest, highest), 1e-300, 1 - 1e-15)
        divergence = special.rel_entr(seen, true) + special.rel_entr(1 - seen, 1 - true)
        self._gaps.append(
            Gaps(
                name,
                table,
                value,
                np.sqrt(2 * np.asarray(n) * np.maximum(divergence, 0)),
                rough=False,
            )
        )

    def warnings(self) -> list[str]:
        compared = sum(np.count_nonzero(~np.isnan(gaps.sizes)) for gaps in self._gaps)
        # One more error's worth allows for estimates that are not quite normal.
        allowed = 1 - special.ndtri(FALSE_ALARM / 2 / max(compared, 1))
        wide = [gaps for gaps in self._gaps if np.any(gaps.sizes > allowed)]
        found = []
        if firm := [gaps for gaps in wide if not gaps.rough]:
            worst = max(firm, key=lambda gaps: np.nanmax(gaps.sizes))
            row = row_name(worst.table.iloc[int(np.nanargmax(worst.sizes))])
            found.append(
                f"Simulation and calculation disagree by more than chance: {worst.column} in {worst.name} ({row}) is "
                f"{np.nanmax(worst.sizes):.1f} standard errors from its exact value. Suspect a poor generator, or too "
                "few paths for so heavy a tail."
            )
        for gaps in (gaps for gaps in wide if gaps.rough):
            found.append(
                f"In {gaps.name}, {gaps.column} is up to {np.nanmax(gaps.sizes):.0f} of its errors from the exact "
                f"value for {row_names(gaps.table[gaps.sizes > allowed])}: the sample has missed large losses."
            )
        return found
