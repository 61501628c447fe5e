"""Which tables, and which rows and columns of them, are worth showing by default."""

import numpy as np
import pandas as pd

from actsim.core.remarks import ROUGH, TOO_FEW, UNREACHED
from actsim.core.results import Results
from actsim.core.schemas import Estimate, TableSchema


def first_tables(results: Results) -> list[str]:
    """Those of the overview that have any rows."""
    names = [schema.name for schema in results._presentation().tables if schema.overview]
    return [name for name in names if name in results.tables and len(results.tables[name]) > 0]


def headline_tables(results: Results) -> list[str]:
    """The tables from which the headline shows a figure with a note."""
    notes = (ROUGH, TOO_FEW, UNREACHED)
    noted = [label for label, text in results.headline.items() if text.endswith(notes)]
    return [
        schema.name
        for schema in results._presentation().tables
        if schema.in_headline and any(schema.in_headline in label for label in noted)
    ]


def _repeats(table: pd.DataFrame, estimate: Estimate) -> list[str]:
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
    """Less each column that only repeats its estimate, as an exact one does with no simulation."""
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
    positions = np.linspace(0, len(table) - 1, most).round().astype(int)
    return table.iloc[np.unique(positions)]
