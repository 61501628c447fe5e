"""Reading a portfolio's experience from a table.

A long table has a row for each class and period. A wide one has a row for each class, and columns
like `loss 2023`. Throughout, `by` names the columns of classes, outermost first; `period` that of
periods, if the table is long; and `names` those of the weight, the loss or ratio, and any premium.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.cells.names import key_of, without_unit
from actsim.files.claims.amount_columns import amount_column
from actsim.files.claims.amounts import single_claims
from actsim.files.claims.counts import with_exposure
from actsim.files.columns import concerns
from actsim.files.columns.fields import Field, layout_of, roles_of
from actsim.files.columns.periods import coded, in_time, period_labels
from actsim.files.columns.traits import warn_of_lookalikes
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.experience.matrices import Experience, SingleClaims
from actsim.files.tables.options import Layout, Roles
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units

MOST_CELLS = 50_000_000  # classes times periods


_PERIOD = r"[0-9]+(?:_?[qhst][0-9])?"


def _losses(table: Table, heading: str, **empty: Any) -> Floats:
    """A column of losses or ratios, which are negative when recoveries pass a year's losses."""
    values = table.numbers(heading, **empty)
    negative = values < 0
    if table.rules.get("recoveries") != "drop":
        problem = "is negative; to count a net recovery as no loss, give --recoveries drop"
        table.refuse(negative, heading, problem)
    elif negative.any():
        table.note(
            "recoveries", f"in {table.rows_named(negative)}, took a negative {heading!r} as 0."
        )
    return np.maximum(values, 0)


_PERIODS = Field("period", ("period", "year"), period_labels)
_FIGURES = {
    "weight": Field("weight", blank=math.nan),
    "loss": Field("loss", type=_losses, blank=math.nan),
    "ratio": Field("ratio", type=_losses, blank=math.nan),
    "premium": Field("premium", blank=math.nan),
}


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
            for role, headings in _wide_roles(table, names).items():
                found[role] = list(dict.fromkeys(headings.values()))
        return found

    # Each row of a wide table is its own class, so its innermost label is never that of the last.
    grouping = [*by, period] if period else by[:-1]
    return Layout([*by, period, *names.values()], grouping, roles, labels=by)


def read_experience(
    table: Table, by: Sequence[str], period: str | None, names: dict[str, str]
) -> Experience:
    """The experience in a table that was read with `experience_layout`."""
    keys = [*table.account.roles["class"], table.role("period")]
    cure = "for a further level, give --by '{heading}'"
    check_unused(
        table, Twins(keys, "repeat a class and period", cure, asks=True), *concerns.OF_AMOUNTS
    )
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
        labels = _PERIODS.read(table)
        return _Long(table, labels, {role: _FIGURES[role].read(table) for role in names})

    wide = _wide_roles(table, names)
    figures = {
        role: np.concatenate([_FIGURES[role].read(table, each) for each in headings.values()])
        for role, headings in wide.items()
    }
    periods = np.array(list(wide["weight"]), object)
    rows = np.tile(np.arange(len(table)), len(periods))
    return _Long(table.take(rows), np.repeat(periods, len(table)), figures)


def _weight_and_loss(
    table: Table, figures: dict[str, Floats], period: str | None, names: dict[str, str]
) -> tuple[Floats, Floats]:
    """Each row's weight and loss. A missing period weighs 0, and a loss is ratio x weight."""
    role = _loss_role(names)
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
    if period or _wide_columns(table, names["weight"]):
        problem = "is empty where there is a weight; write 0 if there was no loss"
        table.refuse(blank, names[role], problem)
    weight = np.where(blank, 0, np.nan_to_num(weight))
    if missing := np.count_nonzero(weight == 0):
        table.note(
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
    """The classes and their nodes. One label under two parents is two classes."""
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


def single_claims_layout(by: Sequence[str], period: str | None, amount: str | None) -> Layout:
    """The layout of single claims, with the same columns of classes and perhaps of periods."""

    def roles(table: Table) -> Roles:
        classes = [table.heading(name, "claims") for name in by]
        when = table.find([period] if period else _PERIODS.headings)
        amounts = amount_column(table, [*classes, when])
        return {"class": classes} | roles_of(amount=amounts, period=when)

    return layout_of([], {"amount": amount}, *by, period, grouping=[*by, period], roles=roles)


def with_claims(experience: Experience, table: Table) -> Experience:
    """Attach single claims, from a table that was read with `single_claims_layout`."""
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
        table.note(
            "claims_unlike_losses",
            f"in {counted(unlike, 'class', 'classes')} the claims do not add up to the losses, "
            "within 1%. "
            "The loadings see these claims alone.",
        )
    return replace(experience, claims=SingleClaims(classes[order], periods, amounts[order]))


def _wide_columns(table: Table, name: str) -> dict[str, str]:
    """By period, the headings like `loss 2019` or `2019 loss`; or if `name` is "", like `2019`."""
    stem = re.escape(key_of(name))
    form = re.compile(rf"{stem}_?(?P<after>[0-9]\w*)|(?P<before>[0-9]\w*?)_?{stem}")
    headings = {}
    for heading in table.headings:
        found = form.fullmatch(key_of(without_unit(heading))) or form.fullmatch(key_of(heading))
        if found is None:
            continue
        period = found["after"] or found["before"]
        if period in headings or not re.fullmatch(_PERIOD, period):
            raise InputError(
                f"{table.name}: the column {heading!r} is not one more period; rename or delete it"
            )
        headings[period] = heading
    return headings


def _loss_role(names: dict[str, str]) -> str:
    """Losses are given as amounts, or as ratios to the weights."""
    return "loss" if "loss" in names else "ratio"


def _wide_roles(table: Table, names: dict[str, str]) -> dict[str, dict[str, str]]:
    """For each role, the heading of each period.

    Bare periods as headings hold the losses. A weight or premium may have one column for all.
    """
    loss = names[_loss_role(names)]
    losses = _wide_columns(table, loss) or _wide_columns(table, "")
    if not losses:
        raise InputError(
            f"period: name its column; or, for a wide table, head the columns like '{loss} 2024'"
        )
    roles = {}
    for role, name in names.items():
        if role == _loss_role(names):
            headings = losses
        else:
            headings = _wide_columns(table, name) or dict.fromkeys(
                losses, table.heading(name, role)
            )
        if unpaired := losses.keys() ^ headings.keys():
            raise InputError(
                f"{table.name}: period {min(unpaired)} has a column for {name} or for {loss}, "
                "not both"
            )
        roles[role] = {period: headings[period] for period in losses}
    return roles
