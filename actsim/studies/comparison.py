"""The differences between two runs of one kind, with errors that allow for shared random numbers."""

import math

import numpy as np
import pandas as pd

from actsim.core.remarks import ROUGH, UNREACHED, about_rows, table_concerned
from actsim.core.results import Results
from actsim.core.rounding import estimate
from actsim.core.schemas import Estimate, Sampling
from actsim.model.base import Figure
from actsim.stats.intervals import is_lopsided
from actsim.studies.pairing import Errors
from actsim.studies.schemas import comparison_of

HEADLINES = 6


def _is_rough(table: pd.DataFrame, estimate: Estimate) -> pd.Series:
    """By the row's note; or for a quantile, which has its own interval, by that."""
    if estimate.interval and estimate.has_interval(table):
        lower, upper = estimate.interval
        rows = table[[lower, estimate.column, upper]].itertuples(index=False)
        return pd.Series([is_lopsided(*row) for row in rows], table.index, bool)
    if "note" in table and estimate.error and estimate.sampling is not Sampling.SHARE:
        return table["note"] == ROUGH
    return pd.Series(False, table.index)


def _mark_unseen_changes(tables: dict[str, pd.DataFrame], a: Results, b: Results) -> None:
    """Two runs can agree on every path and still differ in their exact means. A paired error of 0 then says nothing."""
    if "exact_mean" not in a.tables.get("moments", ()):
        return
    moments = tables["moments"]
    key = moments.columns[0]
    exact = (
        b.tables["moments"].set_index(key)["exact_mean"]
        - a.tables["moments"].set_index(key)["exact_mean"]
    )
    means = moments[moments["figure"] == "mean"].set_index(key)
    missed = (means["difference"] - exact.reindex(means.index)).abs() > 1e-5 * (
        means["a"].abs() + means["b"].abs()
    )
    unseen = means.index[
        missed & ~(means["se"] > 1e-9 * means["unpaired_se"]) & (means["note"] == "")
    ]
    for table in (table for table in tables.values() if key in table):
        alike = (table["se"] <= 1e-9 * table["unpaired_se"]) | (
            table["se"].isna() & (table["difference"] == 0)
        )
        table.loc[table[key].isin(unseen) & alike, ["se", "note"]] = math.nan, UNREACHED


def differences(a: Results, b: Results, paired: dict[Figure, Errors] | None) -> Results:
    """`paired` is None for runs on different streams, whose errors are independent."""
    tables, notes = {}, []
    shown_as = comparison_of(a._presentation())
    schemas = [a._schema(each.name) for each in shown_as.tables[1:]]
    for schema in schemas:
        name, keys, parts = schema.name, list(schema.keys), []
        first, second = (run.tables[name].set_index(keys) for run in (a, b))
        shared = first.index[first.index.isin(second.index)]
        if alone := len(first) + len(second) - 2 * len(shared):
            notes.append(f"In {name}, {alone:,} row(s) belong to one run only, and are left out.")
        first, second = first.loc[shared], second.loc[shared]
        for compared in schema.compared:
            column = compared.column
            apart = np.hypot(compared.errors(first), compared.errors(second))
            part = pd.DataFrame({"figure": column, "a": first[column], "b": second[column]})
            part = part.assign(
                difference=part["b"] - part["a"],
                se=apart,
                unpaired_se=apart,
                row=np.arange(len(part)),
            )
            rough = (_is_rough(first, compared) | _is_rough(second, compared)).to_numpy()
            if paired is not None:
                rows = (key if isinstance(key, tuple) else (key,) for key in shared)
                unpaired = (Errors(math.nan, own, False) for own in apart)
                found = [
                    paired.get((name, row, column), own)
                    for row, own in zip(rows, unpaired, strict=True)
                ]
                errors = np.array(found, float).reshape(-1, 3)
                errors[np.isnan(apart.to_numpy()), :2] = (
                    math.nan
                )  # What has no error in a run has none here.
                part[["se", "unpaired_se"]] = errors[:, :2]
                rough = (rough | (errors[:, 2] == 1)) & (errors[:, 0] > 1e-9 * errors[:, 1])
            part["note"] = np.where(rough & part["se"].notna(), ROUGH, "")
            parts.append(part)
        tables[name] = (
            pd.concat(parts).sort_values("row", kind="stable").drop(columns="row").reset_index()
        )

    if paired is None:
        notes.append(
            "The runs do not share their random numbers, so the errors are unpaired. "
            "One seed for both would shrink them."
        )
    else:
        _mark_unseen_changes(tables, a, b)
        notes.append(
            "The runs share their random numbers, so se is a paired error. Where it is empty, go by unpaired_se."
        )
    results = Results(kind="compare", tables=tables, notes=notes, _shown_as=shown_as)
    leading = tables[schemas[0].name]
    for row in (
        leading[leading["figure"] == schemas[0].compared[0].column].head(HEADLINES).itertuples()
    ):
        key = row[1] if isinstance(row[1], str) else f"{leading.columns[0]} = {row[1]:,}"
        subject = key.replace("_", " ") if row.figure == "value" else f"{row.figure}, {key}"
        results.headline[f"Change in {subject}"] = estimate(row.difference, row.se) + (
            row.note and f", {row.note}"
        )
    for label, run in (("a", a), ("b", b)):
        results.warnings += [
            f"In {label}: {warning}" for warning in run.warnings if not table_concerned(warning)
        ]
    results.warnings += [*about_rows(tables, ROUGH), *about_rows(tables, UNREACHED)]
    return results
