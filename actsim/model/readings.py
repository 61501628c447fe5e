"""Single figures, read from a result's tables with all that goes with them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.answers import Shown
from actsim.core.results import Results, presentation_of, schema_of
from actsim.core.rounding import Z95, estimate, figure, percent
from actsim.core.schemas import Figure, FigurePicker
from actsim.core.verdicts import Verdict, verdicts_in
from actsim.stats.intervals import is_asymmetric

HEADLINE_LEVEL = 0.995


class Reading(NamedTuple):
    """One figure of a table with its error, interval, exact value and verdict."""

    value: float
    error: float
    interval: tuple[float, float] | None  # of a simulated quantile
    exact: float
    verdict: Verdict
    is_simulated: bool

    @property
    def half_width(self) -> float:
        """The distance from the value to the further end of its 95% interval."""
        if self.interval is None or math.isnan(self.error):
            return Z95 * self.error
        lower, upper = self.interval
        return max(upper - self.value, self.value - lower)

    @property
    def is_lopsided(self) -> bool:
        """Whether it is a quantile for which ± would mislead."""
        return bool(self.interval and is_asymmetric(self.interval[0], self.value, self.interval[1]))

    @property
    def text(self) -> str:
        if self.interval is None:
            is_stated = self.error == 0 and self.value == self.exact
            text = estimate(self.value, self.error, math.nan if is_stated else self.exact)
        else:
            text = self._quantile_text(*self.interval)
        return f"{text}, {self.note}" if self.note else text

    @property
    def note(self) -> str:
        """The figure's verdict in a few words; empty for an infinite moment, which is warned of."""
        if self.verdict.is_rough:
            return Verdict.ROUGH.words
        return "" if self.verdict.is_infinite else self.verdict.words

    def _quantile_text(self, lower: float, upper: float) -> str:
        """A quantile as text: with its interval in place of ±, if that is lopsided."""
        text = estimate(self.value, self.error, self.exact)
        if self.is_lopsided:
            value, low, high, exact = (
                figure(each, self.error) for each in (self.value, lower, upper, self.exact)
            )
            text = f"{value}, 95% interval {low} to {high}"
            text += f" (exact {exact})" if exact else ""
        return text


def read(results: Results, wanted: Figure) -> Reading:
    name, keys, column = wanted
    schema = schema_of(results, name)
    table = results.tables[name]
    is_wanted = np.ones(len(table), bool)
    for key, value in zip(schema.keys, keys, strict=True):
        is_wanted &= table[key].to_numpy() == value
    place = np.flatnonzero(is_wanted)[0]
    row = table.iloc[place].to_dict()
    declared = schema.estimate_of(column)
    assert declared is not None
    interval = None
    error = row.get(declared.error, math.nan)
    if declared.interval and declared.has_interval(table):
        lower, upper = (float(row[bound]) for bound in declared.interval)
        interval = (lower, upper)
        error = (upper - lower) / (2 * Z95)
    is_simulated = interval is not None or declared.error in row
    exact = row.get(declared.at_horizon or declared.exact, math.nan) if is_simulated else math.nan
    verdict = Verdict(verdicts_in(results, name, column)[place])
    return Reading(float(row[column]), error, interval, exact, verdict, is_simulated)


def figures_of(results: Results, picker: FigurePicker | None) -> dict[str, Figure]:
    """The figures that `picker` names; by default, the first row of the first table."""
    if picker:
        return picker(results.tables)
    for schema in presentation_of(results).tables:
        table = results.tables.get(schema.name, pd.DataFrame())
        if schema.estimates and len(table):
            keys = tuple(table[key].iloc[0] for key in schema.keys)
            columns = [each.column for each in schema.estimates if each.column in table]
            return {column: (schema.name, keys, column) for column in columns}
    return {}


def headline_of(results: Results, figures: Mapping[str, Figure]) -> dict[str, str]:
    """The text of each figure that has a value."""
    texts = {label: read(results, each).text for label, each in figures.items()}
    return {label: text for label, text in texts.items() if text}


def tables_with_verdicts(results: Results) -> list[str]:
    """The tables from which the headline shows a figure with a verdict."""
    picker = presentation_of(results).headline_figures
    figures = picker(results.tables).values() if picker else ()
    return [each[0] for each in figures if read(results, each).note]


def best_known(table: pd.DataFrame, column: str) -> pd.Series:
    """A column's exact values where they are known, and its simulated ones elsewhere."""
    return table.get(f"{column}_exact", table[column]).fillna(table[column])


def nearest_level(quantiles: pd.DataFrame) -> float:
    """99.5%, or the nearest that the table has."""
    return float(quantiles["level"].iloc[(quantiles["level"] - HEADLINE_LEVEL).abs().argmin()])


def tail_figures(quantiles: pd.DataFrame, series: object, subject: str) -> dict[str, Figure]:
    """The quantile and the TVaR of one series, by their labels."""
    level = nearest_level(quantiles)
    return {
        f"{percent(level)} quantile, {subject}": ("quantiles", (series, level), "value"),
        f"{percent(level)} TVaR, {subject}": ("quantiles", (series, level), "tvar"),
    }


def shown(
    results: Results, table: str, keys: tuple[object, ...], column: str, *, is_share: bool = False
) -> Shown:
    """One figure of a result, for a report's first page; NaN if the result lacks it."""
    if column not in results.tables.get(table, ()):
        return Shown(math.nan)
    try:
        found = read(results, (table, keys, column))
    except IndexError:
        return Shown(math.nan)
    return Shown(found.value, found.error, found.exact, found.interval, found.note, is_share)
