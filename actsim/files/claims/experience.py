"""Reading a portfolio's experience from a table.

A long table has a row for each class and period. A wide one has a row for each class, and columns
like `loss 2023`. Throughout, `by` names the columns of classes, outermost first; `period` that of
periods, if the table is long; and `names` those of the weight, the loss or ratio, and any premium.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.cells.names import row_list
from actsim.files.claims.amount_columns import amount_column
from actsim.files.claims.amounts import single_claims
from actsim.files.claims.matrices import Experience, SingleClaims
from actsim.files.claims.periods import (
    coded,
    in_time,
    loss_role,
    period_labels,
    wide_columns,
    wide_roles,
)
from actsim.files.claims.rules import OF_AMOUNTS, warn_of_lookalikes, with_exposure
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units
from actsim.files.unused.rule import Twins, check_unused

MOST_CELLS = 50_000_000  # classes times periods


class _Long(NamedTuple):
    """A row for each class and period. Each row of a wide table stands once for each period."""

    table: Table
    periods: Array  # each row's label
    figures: dict[str, Floats]  # by role; NaN where a cell is empty


class _Classes(NamedTuple):
    keys: pd.DataFrame  # these two as in `Experience`
    nodes: list[Integers]
    of_row: Integers


def experience_layout(by: Sequence[str], period: str | None, names: dict[str, str]) -> Layout:
    def roles(table: Table) -> Roles:
        found = {"class": [table.heading(name, "by") for name in by]}
        if period:
            for role, name in {"period": period, **names}.items():
                found[role] = [table.heading(name, role)]
        else:
            for role, headings in wide_roles(table, names).items():
                found[role] = list(dict.fromkeys(headings.values()))
        return found

    # Each row of a wide table is its own class, so its innermost label is never that of the last.
    grouping = [*by, period] if period else by[:-1]
    return Layout([*by, period, *names.values()], grouping, roles, labels=by)


def read_experience(
    table: Table, by: Sequence[str], period: str | None, names: dict[str, str]
) -> Experience:
    """Of a table that was read with `experience_layout`."""
    keys = [*table.account.roles["class"], table.role("period")]
    cure = "for a further level, give --by '{heading}'"
    check_unused(table, Twins(keys, "repeat a class and period", cure, asks=True), *OF_AMOUNTS)
    table, labels, figures = _as_long(table, period, names)
    weight, loss = _weight_and_loss(table, figures, period, names)
    classes = _classes(table, by)
    periods = in_time(labels, period or "period")

    height = len(classes.keys)
    width = len(periods.labels)
    if height * width > MOST_CELLS:
        raise InputError(
            f"{height:,} classes over {width:,} periods pass the limit of {MOST_CELLS:,} cells"
        )
    cell = classes.of_row * width + periods.of_row
    problem = "repeats a class and period; add those rows up, or name a further level with --by"
    table.refuse(np.bincount(cell)[cell] > 1, period or by[-1], problem)

    def matrix(values: Floats) -> Floats:
        return np.bincount(cell, np.nan_to_num(values), height * width).reshape(height, width)

    premium = None
    if "premium" in figures:
        has_weight = weight > 0
        lacking = has_weight & ~(figures["premium"] > 0)
        table.refuse(lacking, names["premium"], "must be above 0 where there is a weight")
        premium = matrix(np.where(has_weight, figures["premium"], 0))
    return Experience(
        keys=classes.keys,
        nodes=classes.nodes,
        periods=periods.labels,
        times=periods.times,
        weight=matrix(weight),
        loss=matrix(loss),
        premium=premium,
    )


def _as_long(table: Table, period: str | None, names: dict[str, str]) -> _Long:
    roles = table.account.roles
    compared = [heading for role in names if role != "ratio" for heading in roles[role]]
    note_unlike_units(compared, table.account)
    if period:
        labels = period_labels(table, roles["period"][0])
        figures = {role: _figures(table, roles[role][0], role) for role in names}
        return _Long(table, labels, figures)

    wide = wide_roles(table, names)
    figures = {
        role: np.concatenate([_figures(table, heading, role) for heading in headings.values()])
        for role, headings in wide.items()
    }
    periods = np.array(list(wide["weight"]), object)
    rows = np.tile(np.arange(len(table)), len(periods))
    return _Long(table.take(rows), np.repeat(periods, len(table)), figures)


def _figures(table: Table, heading: str, role: str) -> Floats:
    """Only a loss or a ratio can be negative, when a year's recoveries pass its losses."""
    if role not in ("loss", "ratio"):
        return table.amounts(heading, blank=True)
    values = table.numbers(heading, blank=True)
    negative = values < 0
    if table.rules.get("recoveries") != "drop":
        problem = "is negative; to count a net recovery as no loss, give --recoveries drop"
        table.refuse(negative, heading, problem)
    elif negative.any():
        rows = row_list(table.rows[negative].tolist())
        table.account.note("recoveries", f"in {rows}, took a negative {heading!r} as 0.")
    return np.maximum(values, 0)


def _weight_and_loss(
    table: Table, figures: dict[str, Floats], period: str | None, names: dict[str, str]
) -> tuple[Floats, Floats]:
    """For each row. A missing period has the weight 0, and a ratio gives loss = ratio * weight."""
    role = loss_role(names)
    weight = figures["weight"]
    value = figures[role]
    unweighted = np.isnan(weight) & (value > 0)
    table.refuse(unweighted, names["weight"], f"is empty where there is a {role}")
    has_loss = (value > 0) & (role == "loss")
    problem = "is 0 where there is a loss"
    weight, dropped = with_exposure(table, names["weight"], weight, has_loss, problem)
    value = np.where(dropped, 0, value)

    # If one weight serves all periods, an empty loss is the only way to mark one as missing.
    blank = np.isnan(value) & (weight > 0)
    if period or wide_columns(table, names["weight"]):
        problem = "is empty where there is a weight; write 0 if there was no loss"
        table.refuse(blank, names[role], problem)
    weight = np.where(blank, 0, np.nan_to_num(weight))
    if missing := np.count_nonzero(weight == 0):
        table.account.note(
            "missing_periods",
            f"took as missing {counted(missing, 'period')} of a class "
            "with no weight or no figures.",
        )
    if not weight.any():
        raise InputError(f"{table.name}: no row has a weight above 0")

    table.account.totals = {"weight": float(weight.sum())}
    if role == "ratio":
        return weight, value * weight
    table.account.totals["loss"] = float(np.nansum(value))
    return weight, value


def _classes(table: Table, by: Sequence[str]) -> _Classes:
    """One label under two parents is two classes, since a node is numbered within its parent."""
    labels = {}
    nodes_of_rows = []
    node = np.zeros(len(table), np.int64)
    for name in by:
        labels[name] = table.labels(table.heading(name, "by"))
        distinct, codes = coded(labels[name])
        warn_of_lookalikes(table, name, distinct)
        within_parent = node * len(distinct) + codes
        _, first_rows, node = np.unique(within_parent, return_index=True, return_inverse=True)
        nodes_of_rows.append(node)
    keys = pd.DataFrame({name: column[first_rows] for name, column in labels.items()})
    return _Classes(keys, [level[first_rows] for level in nodes_of_rows], of_row=node)


def claims_layout(by: Sequence[str], period: str | None, amount: str | None) -> Layout:
    """Single claims, with the same columns of classes and, if they can, of periods."""

    def roles(table: Table) -> Roles:
        classes = [table.heading(name, "claims") for name in by]
        when = table.find([period] if period else ["period", "year"])
        found = {"class": classes, "amount": [amount_column(table, amount, [*classes, when])]}
        if when:
            found["period"] = [when]
        return found

    return Layout([*by, period, amount], [*by, period], roles)


def with_claims(experience: Experience, table: Table) -> Experience:
    """Attach single claims, from a table that was read with `claims_layout`."""
    table, amounts, _ = single_claims(table)
    by = list(experience.keys.columns)
    labels = pd.MultiIndex.from_arrays([table.labels(table.heading(name, "claims")) for name in by])
    classes = pd.MultiIndex.from_frame(experience.keys).get_indexer(labels)
    table.refuse(classes < 0, by[-1], "names a class that the main table does not have")
    order = np.lexsort([amounts, classes])

    periods = None
    if heading := table.role("period"):
        periods = pd.Index(experience.periods).get_indexer(table.labels(heading))
        uninsured = (periods < 0) | (experience.weight[classes, periods] == 0)
        table.refuse(uninsured, heading, "is a period in which the class has no weight")
        periods = periods[order]

    losses = experience.loss.sum(axis=1)
    claimed = np.bincount(classes, amounts, len(losses))
    if unlike := np.count_nonzero(np.abs(claimed - losses) > 0.01 * losses):
        table.account.note(
            "claims_unlike_losses",
            f"in {counted(unlike, 'class', 'classes')} the claims do not add up to the losses, "
            "within 1%. "
            "The loadings see these claims alone.",
        )
    return replace(experience, claims=SingleClaims(classes[order], periods, amounts[order]))
