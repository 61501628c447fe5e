"""The differences between two runs of one kind, with errors that allow for shared random numbers.

All that is known of the kind comes from the declarations of its tables.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.core.diagnostics import Diagnostic, note
from actsim.core.results import (
    Context,
    Results,
    Tables,
    general_warnings,
    presentation_of,
    schema_of,
    tell,
)
from actsim.core.rounding import counted, estimate, figure
from actsim.core.schemas import Column, Figure, Sampling, TableSchema
from actsim.core.verdicts import Verdict, diagnostics_on, row_notes, verdicts_in, verdicts_on_change
from actsim.model.job import Contrast
from actsim.stats.intervals import is_asymmetric
from actsim.studies.pairing import Errors
from actsim.studies.schemas import compared_tables, comparison_of

HEADLINES = 6
VERDICT = "verdict"  # a column that lasts until the diagnostics are made
ROUNDING = 1e-13  # of a figure: a smaller difference is none
NEGLIGIBLE = 1e-9  # a paired error below this share of the unpaired one is only rounding


def differences(
    a: Results,
    b: Results,
    paired: dict[Figure, Errors] | None,
    contrast: Contrast,
    labels: tuple[str, str] = ("a", "b"),
) -> Results:
    """Run b less run a: a row for each compared figure in each row that both have.

    `paired` is None for runs on different streams. Their errors are independent, so that of a
    difference is sqrt(se_a^2 + se_b^2).
    """
    if is_calculated(a) != is_calculated(b):
        a = _in_the_long_run(a)
        b = _in_the_long_run(b)
    schemas = _shared_schemas(a, b, contrast)
    tables = {}
    diagnostics = list(contrast.diagnostics)
    for schema in schemas:
        rows_a = _by_keys(a, schema)
        rows_b = _by_keys(b, schema)
        shared = rows_a.index[rows_a.index.isin(rows_b.index)]
        alone = len(rows_a) + len(rows_b) - 2 * len(shared)
        if alone:
            text = f"In {schema.name}, what only one run has is left out: {counted(alone, 'row')}."
            diagnostics.append(note("unshared_rows", text, schema.name))
        if is_calculated(a) != is_calculated(b):
            _give_no_error(rows_a if is_calculated(a) else rows_b, schema)
        tables[schema.name] = _table(schema, rows_a.loc[shared], rows_b.loc[shared], paired)

    if is_calculated(a) and is_calculated(b):
        sampling = ["se", "unpaired_se", "exact", VERDICT]
        tables = {
            name: table.drop(columns=sampling, errors="ignore") for name, table in tables.items()
        }
    elif is_calculated(a) or is_calculated(b):
        text = "One side is calculated, so se is the error of the simulated one."
        diagnostics.append(note("one_side_exact", text))
    elif paired is None:
        text = "The runs do not share their random numbers, so the errors are unpaired. "
        diagnostics.append(note("unpaired", text + "One seed for both would shrink them."))
    else:
        text = "The runs share their random numbers, so each difference has a paired error."
        diagnostics.append(note("paired", text))
        diagnostics += _unpaired_tables(tables)
    if any("exact_at_horizon" in table for table in tables.values()):
        text = (
            "A simulated difference is that of the last year. Where the column exact stands "
            "beside one, it is that of the long run, unless the table is by year."
        )
        diagnostics.append(note("last_year", text))
    shown_as = comparison_of(presentation_of(a))
    results = Results(kind="compare", tables=tables, context=Context(presentation=shown_as))
    tell(results, diagnostics)
    if schemas and paired is not None:
        _mark_unseen_changes(tables, schemas[0], a, b)
    for label, run in zip(labels, (a, b), strict=True):
        tell(results, [each.reworded(f"In {label}: {each}") for each in general_warnings(run)])
    for name, table in tables.items():
        if VERDICT in table:
            verdicts = {"difference": table.pop(VERDICT).to_numpy()}
            table["note"] = pd.Series(row_notes(verdicts, len(table)), dtype=str)
            tell(results, diagnostics_on(name, table, verdicts))
    if schemas:
        results.headline = _headline(tables[schemas[0].name], schemas[0])
    return results


def _unpaired_tables(tables: Tables) -> Iterator[Diagnostic]:
    for name, table in tables.items():
        if (table["se"].isna() & table["unpaired_se"].notna()).any():
            text = (
                f"In {name}, the runs cannot be paired, since each takes its paths in groups of "
                "another size. Go by unpaired_se, which overstates the error."
            )
            yield note("not_paired", text, name)


def is_calculated(results: Results) -> bool:
    return "kind" in results.inputs and "paths" not in results.inputs


def _in_the_long_run(results: Results) -> Results:
    """The results with exact long-run figures in place of those of the last year."""
    tables = {name: table.copy() for name, table in results.tables.items()}
    for name, table in tables.items():
        for each in schema_of(results, name).estimates:
            if each.at_horizon and each.error in table:
                table[each.column] = table[each.exact]
                table = table.drop(columns=[each.error, each.at_horizon], errors="ignore")
        tables[name] = table
    return replace(results, tables=tables)


def _give_no_error(rows: pd.DataFrame, schema: TableSchema) -> None:
    for each in schema.estimates:
        if each.error:
            rows[each.error] = 0.0
        for bound in each.interval or ():
            rows[bound] = rows[each.column]


def side_by_side(comparisons: dict[str, Results], title: str) -> Results:
    """Several comparisons with one first run, as one result. The column `run` names b."""
    first = next(iter(comparisons.values()))
    shown = presentation_of(first)
    schemas = {
        schema.name: schema
        for each in comparisons.values()
        for schema in presentation_of(each).tables
    }
    tables = {}
    for name in schemas:
        parts = {run: each.tables[name] for run, each in comparisons.items() if name in each.tables}
        if parts:
            tables[name] = (
                pd.concat(parts, names=["run"]).reset_index(level=0).reset_index(drop=True)
            )
    by_run = tuple(replace(schema, keys=("run", *schema.keys)) for schema in schemas.values())
    results = Results(kind=first.kind, title=title, tables=tables)
    results.context.presentation = replace(shown, declared=by_run)
    earlier_rows = dict.fromkeys(tables, 0)
    for run, each in comparisons.items():
        results.headline |= {f"{label}: {run}": text for label, text in each.headline.items()}
        tell(results, [_of_run(run, one, earlier_rows) for one in each.diagnostics])
        for name, table in each.tables.items():
            earlier_rows[name] += len(table)
    return results


def _of_run(run: str, diagnostic: Diagnostic, earlier_rows: dict[str, int]) -> Diagnostic:
    """A diagnostic of one comparison, with its rows moved past those of the earlier ones."""
    if not diagnostic.cells:
        return diagnostic
    moved = diagnostic.reworded(f"With {run}: {diagnostic}")
    shift = earlier_rows[str(diagnostic.table)]
    moved.cells = {name: [row + shift for row in rows] for name, rows in moved.cells.items()}
    return moved


def wanted_of(a: Results, b: Results, contrast: Contrast) -> Callable[[Figure], bool]:
    """A test of whether a figure is among those that `differences` gives."""
    schemas = _shared_schemas(a, b, contrast)
    columns = {(schema.name, each.column) for schema in schemas for each in schema.estimates}
    return lambda figure: (figure[0], figure[-1]) in columns


def _shared_schemas(a: Results, b: Results, contrast: Contrast) -> list[TableSchema]:
    """The compared tables, cut down to the estimates that mean the same in both runs."""
    unshared = set(contrast.unshared)
    schemas = []
    for schema in compared_tables(presentation_of(a)):
        if schema.name in a.tables and schema.name in b.tables and unshared.isdisjoint(schema.keys):
            columns = (set(a.tables[schema.name]) & set(b.tables[schema.name])) - unshared
            estimates = tuple(each for each in schema.compared if each.column in columns)
            if estimates:
                schemas.append(replace(schema, estimates=estimates))
    return schemas


def _by_keys(run: Results, schema: TableSchema) -> pd.DataFrame:
    """A table with its verdicts, indexed by its keys; or by position, if it declares none."""
    table = run.tables[schema.name].copy()
    for each in schema.estimates:
        table[f"{VERDICT} {each.column}"] = verdicts_in(run, schema.name, each.column)
    return table.set_index(list(schema.keys)) if schema.keys else table.reset_index(drop=True)


def _table(
    schema: TableSchema,
    rows_a: pd.DataFrame,
    rows_b: pd.DataFrame,
    paired: dict[Figure, Errors] | None,
) -> pd.DataFrame:
    parts = [_changes(schema, each, rows_a, rows_b, paired) for each in schema.compared]
    places = np.tile(np.arange(len(rows_a)), len(parts))
    row_by_row = pd.concat(parts).iloc[np.argsort(places, kind="stable")]
    return row_by_row.reset_index(drop=not schema.keys)


def _changes(
    schema: TableSchema,
    compared: Column,
    rows_a: pd.DataFrame,
    rows_b: pd.DataFrame,
    paired: dict[Figure, Errors] | None,
) -> pd.DataFrame:
    """The change in one column, for rows that are matched already."""
    column = compared.column
    unpaired = np.hypot(compared.errors(rows_a), compared.errors(rows_b))
    rough = _is_lopsided(rows_a, compared) | _is_lopsided(rows_b, compared)
    table = pd.DataFrame({"figure": column, "a": rows_a[column], "b": rows_b[column]})
    table["difference"] = table["b"] - table["a"]
    table["se"] = unpaired
    table["unpaired_se"] = unpaired
    if paired is not None:
        found = []
        for keys, error in zip(_row_keys(rows_a, schema), unpaired, strict=True):
            not_paired = Errors(paired=math.nan, unpaired=error, rough=False)
            found.append(paired.get((schema.name, keys, column), not_paired))
        has_error = unpaired.notna().to_numpy()  # What has none in a run has none here.
        if not compared.has_error:  # It has one if a figure that rests on it has.
            errors = [each.errors(rows_a) + each.errors(rows_b) for each in schema.estimates]
            has_error = errors[-1].notna().to_numpy()
        table["se"] = np.where(has_error, [each.paired for each in found], math.nan)
        table["unpaired_se"] = np.where(has_error, [each.unpaired for each in found], math.nan)
        table.loc[unpaired == 0, ["se", "unpaired_se"]] = 0.0  # and not the influences' rounding
        rough = rough | np.array([each.rough for each in found], bool)
    for name, own_name in (("exact", compared.exact), ("exact_at_horizon", compared.at_horizon)):
        if own_name in rows_a and own_name in rows_b:
            table[name] = rows_b[own_name] - rows_a[own_name]
    is_rounding = table["difference"].abs() <= ROUNDING * table["a"].abs()
    table.loc[is_rounding, "difference"] = 0.0
    table.loc[is_rounding & (table["se"] <= NEGLIGIBLE * table["unpaired_se"]), "se"] = 0.0
    error = table["se"].mask(table["se"] <= NEGLIGIBLE * table["unpaired_se"], 0.0)
    of_a, of_b = (rows[f"{VERDICT} {column}"].to_numpy() for rows in (rows_a, rows_b))
    table[VERDICT] = verdicts_on_change(of_a, of_b, rough, error)
    return table


def _row_keys(rows: pd.DataFrame, schema: TableSchema) -> list[tuple[object, ...]]:
    """Each row's keys, as the tuple that a `Figure` holds."""
    if not schema.keys:
        return [()] * len(rows)
    if len(schema.keys) == 1:
        return [(key,) for key in rows.index]
    return list(rows.index)


def _is_lopsided(table: pd.DataFrame, compared: Column) -> Array:
    """For each row, whether the figure is a quantile for which ± would mislead."""
    if not (compared.interval and compared.has_interval(table)):
        return np.zeros(len(table), bool)
    lower, upper = compared.interval
    rows = table[[lower, compared.column, upper]].itertuples(index=False)
    return np.array([is_asymmetric(*row) for row in rows], bool)


def _unseen_changes(table: pd.DataFrame, schema: TableSchema, a: Results, b: Results) -> pd.Index:
    """The series whose exact means differ, though the runs agree on every path.

    It takes a table with one row for each series, which leads with a mean and its exact value.
    """
    mean = schema.compared[0]
    has_exact = all(mean.exact in run.tables[schema.name] for run in (a, b))
    if len(schema.keys) != 1 or mean.sampling is not Sampling.MEAN or not has_exact:
        return pd.Index([])
    rows = table[table["figure"] == mean.column].set_index(list(schema.keys))
    true_change = _by_keys(b, schema)[mean.exact] - _by_keys(a, schema)[mean.exact]
    miss = (rows["difference"] - true_change.reindex(rows.index)).abs()
    is_missed = miss > 1e-5 * (rows["a"].abs() + rows["b"].abs())
    has_error = rows["se"] > NEGLIGIBLE * rows["unpaired_se"]
    return rows.index[is_missed & ~has_error & (rows[VERDICT] == Verdict.SOUND)]


def _mark_unseen_changes(tables: Tables, leading: TableSchema, a: Results, b: Results) -> None:
    """Withhold a paired error of 0, in every table, where no path has met a true change."""
    unseen = _unseen_changes(tables[leading.name], leading, a, b)
    if unseen.empty:
        return
    (key,) = leading.keys
    for table in tables.values():
        if key in table:
            has_zero_error = table["se"] <= NEGLIGIBLE * table["unpaired_se"]
            is_unchanged = table["se"].isna() & (table["difference"] == 0)
            marked = table[key].isin(unseen) & (has_zero_error | is_unchanged)
            table.loc[marked, "se"] = math.nan
            table.loc[marked, VERDICT] = Verdict.UNREACHED


def _headline(table: pd.DataFrame, schema: TableSchema) -> dict[str, str]:
    """The changes in a table's first figure, with a last year told from the long run."""
    leading = schema.compared[0]
    column = leading.column
    lines = {}
    in_the_long_run = {}
    for row in table[table["figure"] == column].head(HEADLINES).to_dict("records"):
        names = [_key_in_words(key, row[key]) for key in schema.keys]
        if column == "value" and names:
            subject = ", ".join(names).replace("_", " ")
        else:
            subject = ", ".join([column, *names])
        text = estimate(row["difference"], row.get("se", math.nan))
        if (
            leading.at_horizon
            and "exact_at_horizon" not in row
            and math.isnan(row.get("se", math.nan))
        ):
            subject = f"stationary {subject}"
        elif leading.at_horizon:
            in_the_long_run[f"Change in stationary {subject}"] = f"{figure(row['exact'])} (exact)"
            subject += " in the last year"
        lines[f"Change in {subject}"] = f"{text}, {row['note']}" if row.get("note") else text
    return lines | in_the_long_run


def _key_in_words(key: str, value: str | float) -> str:
    return value if isinstance(value, str) else f"{key} = {value:,}"
