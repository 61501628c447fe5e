"""Which tables, and which rows and columns of them, are worth showing by default."""

import numpy as np
import pandas as pd

from actsim.core.remarks import FEW, ROUGH, UNREACHED
from actsim.core.results import Results
from actsim.core.schemas import TableSchema


def first_tables(results: Results) -> list[str]:
    """Those of the overview that have any rows."""
    names = [schema.name for schema in results._presentation().tables if schema.overview]
    return [name for name in names if len(results.tables.get(name, ()))]


def headline_tables(results: Results) -> list[str]:
    """The tables from which the headline shows a figure with a note."""
    notes = (ROUGH, FEW, UNREACHED)
    noted = [label for label, text in results.headline.items() if text.endswith(notes)]
    return [
        schema.name
        for schema in results._presentation().tables
        if schema.in_headline and any(schema.in_headline in label for label in noted)
    ]


def without_repeats(table: pd.DataFrame, schema: TableSchema) -> pd.DataFrame:
    """Less each column that only repeats its estimate, as an exact one does with no simulation."""
    repeats = []
    for estimate in schema.estimates:
        present = [name for name in estimate.followers if name in table]
        if estimate.column not in table or estimate.exact not in present:
            continue
        exact = table[estimate.exact]
        twins = [name for name in estimate.alike if name in table]
        repeats += [name for name in twins if np.allclose(exact, table[name], 1e-6, equal_nan=True)]
        is_simulated = estimate.error in present or estimate.has_interval(table)
        if not is_simulated and exact.equals(table[estimate.column]):
            repeats.append(str(estimate.exact))
    return table.drop(columns=repeats)


def main_columns(table: pd.DataFrame, schema: TableSchema) -> pd.DataFrame:
    return without_repeats(table, schema).drop(columns=list(schema.spare), errors="ignore")


def useful_rows(table: pd.DataFrame, schema: TableSchema, most: int) -> pd.DataFrame:
    """At most `most` rows: those that the table's schema picks, or an even spread with both ends."""
    if schema.useful_rows and len(table):
        table = schema.useful_rows(table, most)
    if len(table) <= most:
        return table
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, most).round().astype(int))]
