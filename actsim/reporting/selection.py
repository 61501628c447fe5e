"""Which tables, and which rows and columns of them, are worth showing by default."""

from collections.abc import Callable
from itertools import groupby

import numpy as np
import pandas as pd

from actsim.core.arrays import Integers
from actsim.core.results import Results, presentation_of
from actsim.core.rounding import with_and
from actsim.core.schemas import Column, TableSchema

MOST_NAMED = 26  # values of a key that are listed as those shown
MOST_RUNS = 8  # of row numbers


def first_tables(results: Results) -> list[str]:
    """The names of the overview's tables that have any rows."""
    names = [schema.name for schema in presentation_of(results).tables if schema.overview]
    return [name for name in names if name in results.tables and len(results.tables[name]) > 0]


def _repeats(table: pd.DataFrame, estimate: Column) -> list[str]:
    """The columns beside an estimate that only say its exact value again."""
    if estimate.exact is None or estimate.exact not in table or estimate.column not in table:
        return []
    exact = table[estimate.exact]
    repeats = [
        name
        for name in (estimate.at_horizon, *estimate.alike)
        if name and name in table and np.allclose(exact, table[name], rtol=1e-6, equal_nan=True)
    ]
    is_simulated = estimate.error in table or estimate.has_interval(table)
    if not is_simulated and exact.equals(table[estimate.column]):
        repeats.append(estimate.exact)
    return repeats


def without_repeats(table: pd.DataFrame, schema: TableSchema) -> pd.DataFrame:
    """The table less each column that only repeats its estimate or its exact value."""
    repeats = [name for estimate in schema.estimates for name in _repeats(table, estimate)]
    return table.drop(columns=repeats)


def main_columns(table: pd.DataFrame, schema: TableSchema) -> pd.DataFrame:
    return without_repeats(table, schema).drop(columns=list(schema.spare), errors="ignore")


def useful_rows(table: pd.DataFrame, schema: TableSchema, most: int) -> pd.DataFrame:
    """At most `most` rows: those that the schema picks, or an even spread with both ends."""
    if schema.useful_rows and len(table) > 0:
        table = schema.useful_rows(table, most)
    if len(table) <= most:
        return table
    return table.iloc[_even_spread(len(table), most)]


def _even_spread(rows: int, most: int) -> Integers:
    return np.unique(np.linspace(0, rows - 1, most).round().astype(int))


def which_rows(
    whole: pd.DataFrame,
    shown: pd.DataFrame,
    schema: TableSchema,
    words_for: Callable[[str], str] = str,
) -> str:
    """Which rows of a table are shown, as `year 0, 1 and 10` or `rows 1 to 49 and 120`."""
    for key in schema.keys:
        if key in shown and whole[key].isin(shown[key]).sum() == len(shown):
            values = shown[key].unique().tolist()
            is_whole = all(isinstance(value, int) for value in values)
            named = _runs(values) if is_whole else list(map(str, values))
            if len(named) <= MOST_NAMED:
                return f"{words_for(key)} {with_and(named)}"
    positions = (whole.index.get_indexer(shown.index) + 1).tolist()
    if len(runs := _runs(positions)) <= MOST_RUNS:
        return f"rows {with_and(runs)}"
    if positions == (_even_spread(len(whole), len(shown)) + 1).tolist():
        return f"{len(shown):,} rows at even steps, from the first to the last"
    return f"{len(shown):,} rows, {schema.picked_rows}"


def _runs(numbers: list[int]) -> list[str]:
    runs = []
    for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        first, *others = (str(number) for _, number in run)
        runs += [f"{first} to {others[-1]}"] if len(others) > 1 else [first, *others]
    return runs
