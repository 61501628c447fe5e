"""Whether simulation and calculation differ by more than chance."""

import numpy as np
import pandas as pd
from scipy import special

from actsim.arrays import Floats
from actsim.stats.intervals import Z95

FALSE_ALARM = 1e-5  # for a whole run, shared among all the figures compared
CALCULATION_ERROR = 1e-5  # relative


class Agreement:
    def __init__(self) -> None:
        self._compared = 0
        self._worst = (0.0, "")

    def _note(self, name: str, table: pd.DataFrame, column: str, gaps: Floats) -> None:
        """`gaps` are in standard errors, and NaN where there is nothing to compare."""
        self._compared += int(np.count_nonzero(~np.isnan(gaps)))
        if np.any(gaps > self._worst[0]):
            worst = int(np.nanargmax(gaps))
            row = ", ".join(f"{key} {table[key].iloc[worst]}" for key in table.columns[:2])
            self._worst = float(gaps[worst]), f"{column} in {name} ({row})"

    @staticmethod
    def _gap(value: pd.Series, exact: pd.Series, error: pd.Series | Floats) -> Floats:
        beyond = (value - exact).abs() - CALCULATION_ERROR * exact.abs() - 1e-10 * value.abs().max()
        return (beyond.clip(lower=0) / error).where(error > 0).to_numpy(float)

    def means(self, name: str, table: pd.DataFrame, value: str, error: str, exact: str) -> None:
        """Compare estimates that are close to normal: those whose rows have no note."""
        table = table[table["note"] == ""] if "note" in table else table
        self._note(name, table, value, self._gap(table[value], table[exact], table[error]))

    def intervals(self, name: str, table: pd.DataFrame) -> None:
        error = np.maximum(table["upper"] - table["value"], table["value"] - table["lower"]) / Z95
        self._note(name, table, "value", self._gap(table["value"], table["exact"], error))

    def shares(self, name: str, table: pd.DataFrame, value: str, exact: str, n: int) -> None:
        """Compare shares by their likelihood ratio, which holds for rare outcomes too."""
        seen, true = table[value].to_numpy(float), np.clip(table[exact].to_numpy(float), 1e-300, 1 - 1e-15)
        true = np.clip(seen, true * (1 - CALCULATION_ERROR), np.minimum(true * (1 + CALCULATION_ERROR), 1))
        divergence = special.rel_entr(seen, true) + special.rel_entr(1 - seen, 1 - true)
        self._note(name, table, value, np.sqrt(2 * n * np.maximum(divergence, 0)))

    def warnings(self) -> list[str]:
        gap, where = self._worst
        # One more error's worth allows for estimates that are not quite normal.
        if gap <= 1 - special.ndtri(FALSE_ALARM / 2 / max(self._compared, 1)):
            return []
        return [
            f"Simulation and calculation disagree by more than chance: {where} is {gap:.1f} standard errors "
            "from its exact value. Suspect a poor generator, or too few paths for so heavy a tail."
        ]
