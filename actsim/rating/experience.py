"""A portfolio's weights and losses by class and period, from a long or a wide table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from actsim.arrays import Floats, Integers
from actsim.errors import InputError, suggest
from actsim.files.layout import key_of, label_of
from actsim.files.table import Table
from actsim.rating.observations import amount_column
from actsim.rating.periods import coded, in_time, stacked, wide_columns

MOST_CELLS = 50_000_000  # classes times periods


@dataclass(frozen=True)
class Claims:
    classes: Integers
    periods: Integers | None
    amounts: Floats


@dataclass(frozen=True)
class Experience:
    """Matrices have a row for each innermost class, in sorted order, and a column for each period."""

    keys: pd.DataFrame  # a column of labels for each level, outermost first
    nodes: list[Integers]  # for each level, the number of the node that each class is under
    periods: list[str]
    times: Floats
    weight: Floats
    loss: Floats
    premium: Floats | None = None
    claims: Claims | None = None

    def window(self, first: int, last: int) -> "Experience":
        during, claims = slice(first, last), None
        if self.claims and self.claims.periods is not None:
            kept = (self.claims.periods >= first) & (self.claims.periods < last)
            claims = Claims(self.claims.classes[kept], self.claims.periods[kept] - first, self.claims.amounts[kept])
        premium = None if self.premium is None else self.premium[:, during]
        cut = self.periods[during], self.times[during], self.weight[:, during], self.loss[:, during]
        return Experience(self.keys, self.nodes, *cut, premium, claims)

    def starts(self, level: int) -> Integers:
        """The first class under each node of a level."""
        return np.flatnonzero(np.diff(self.nodes[level], prepend=-1))

    def totals(self, values: Floats, level: int) -> Floats:
        return np.add.reduceat(values, self.starts(level))

    def parents(self, level: int) -> Integers:
        return self.nodes[level - 1][self.starts(level)] if level else np.zeros(self.nodes[0][-1] + 1, int)

    def labels(self, level: int) -> pd.DataFrame:
        """The keys of a level's nodes, with the inner ones blank. Level -1 is the whole portfolio."""
        table = self.keys.iloc[self.starts(level) if level >= 0 else [0]].reset_index(drop=True)
        return table.assign(**dict.fromkeys(table.columns[level + 1 :], ""))


def _classes(table: Table, by: Sequence[str]) -> tuple[pd.DataFrame, list[Integers], Integers]:
    """The same code under two families is two classes, since a node is numbered within its parent."""
    columns, paths, path = {}, [], np.zeros(len(table), np.int64)
    for name in by:
        columns[name] = table.labels(table.heading(name, "by"))
        names, codes = coded(columns[name])
        spellings: dict[str, str] = {}
        for label in names:
            if (other := spellings.setdefault(label.casefold(), label)) != label:
                table.notes.append(f"{table.name}: {other!r} and {label!r} differ only in case, but are two classes.")
        _, first, path = np.unique(path * len(names) + codes, return_index=True, return_inverse=True)
        paths.append(path)
    return (pd.DataFrame({name: labels[first] for name, labels in columns.items()}), [p[first] for p in paths], path)


def read_experience(table: Table, by: Sequence[str], period: str | None, names: dict[str, str]) -> Experience:
    """`names` has the columns for weight, for loss or ratio, and perhaps for premium."""
    if period:
        labels = table.labels(table.heading(period, "period"))
        values = {role: table.amounts(table.heading(name, role), blank=True) for role, name in names.items()}
    else:
        table, labels, values = stacked(table, names)
    role = "loss" if "loss" in names else "ratio"
    weight, value = values["weight"], values[role]
    table.refuse(np.isnan(weight) & (value > 0), names["weight"], f"is empty where there is a {role}")
    table.refuse(
        (weight == 0) & (value > 0) & (role == "loss"),
        names["weight"],
        "is 0 where there is a loss; give the weight, or delete the row",
    )
    blank = np.isnan(value) & (weight > 0)
    if period or wide_columns(table, names["weight"]):
        table.refuse(blank, names[role], "is empty where there is a weight; write 0 if there was no loss")
    weight = np.where(blank, 0, np.nan_to_num(weight))
    if idle := np.count_nonzero(weight == 0):
        table.notes.append(
            f"{table.name}: {idle:,} period(s) of a class have no weight or no figures, and count as missing."
        )
    if not weight.any():
        raise InputError(f"{table.name}: no row has a weight above 0")

    keys, nodes, class_of = _classes(table, by)
    periods, times, period_of = in_time(labels, period or "period")
    if len(keys) * len(periods) > MOST_CELLS:
        raise InputError(f"{len(keys):,} classes over {len(periods):,} periods pass the limit of {MOST_CELLS:,} cells")
    cell = class_of * len(periods) + period_of
    table.refuse(
        np.bincount(cell)[cell] > 1,
        period or by[-1],
        "repeats a class and period; add those rows up, or name a further level with --by",
    )

    def matrix(column: Floats) -> Floats:
        return np.bincount(cell, np.nan_to_num(column), len(keys) * len(periods)).reshape(len(keys), -1)

    premium = None
    if "premium" in values:
        table.refuse(
            ~(values["premium"] > 0) & (weight > 0), names["premium"], "must be above 0 where there is a weight"
        )
        premium = matrix(values["premium"] * (weight > 0))
    return Experience(
        keys, nodes, periods, times, matrix(weight), matrix(value if role == "loss" else value * weight), premium
    )


def with_claims(experience: Experience, table: Table, period: str | None, amount: str | None) -> Experience:
    """Attach single claims, from a table with the same columns of classes and, if it can, of periods."""
    by = list(experience.keys.columns)
    labels = pd.MultiIndex.from_arrays([table.labels(table.heading(name, "claims")) for name in by])
    classes = pd.MultiIndex.from_frame(experience.keys).get_indexer(labels)
    table.refuse(classes < 0, by[-1], "names a class that the main table does not have")
    periods = None
    if heading := table.find([period] if period else ["period", "year"]):
        periods = pd.Index(experience.periods).get_indexer(table.labels(heading))
        table.refuse(
            (periods < 0) | (experience.weight[classes, periods] == 0),
            heading,
            "is a period in which the class has no weight",
        )
    amounts = table.amounts(amount_column(table, amount))
    losses = experience.loss.sum(axis=1)
    if odd := np.count_nonzero(np.abs(np.bincount(classes, amounts, len(losses)) - losses) > 0.01 * losses):
        table.notes.append(
            f"{table.name}: in {odd:,} class(es) the claims do not add up to the losses, within 1%. "
            "The loadings see these claims alone."
        )
    order = np.lexsort([amounts, classes])
    return replace(
        experience, claims=Claims(classes[order], None if periods is None else periods[order], amounts[order])
    )


def locate(experience: Experience, labels: dict[str, object], period: str | None) -> tuple[int, int]:
    """The one class that has these labels, and the period among them, or else its last."""
    wanted = {key_of(name): label_of(str(label)) for name, label in labels.items()}
    when, chosen = wanted.pop(key_of(period or "period"), None), np.ones(len(experience.keys), bool)
    for name, column in experience.keys.items():
        if (label := wanted.pop(key_of(name), None)) is not None:
            if not (column[chosen] == label).any():
                raise InputError(f"shock_at: no class has {name} = {label}; {suggest(label, column[chosen].unique())}")
            chosen &= (column == label).to_numpy()
    if wanted or np.count_nonzero(chosen) != 1:
        raise InputError(
            f"shock_at: must pick one class by {', '.join(experience.keys.columns)}, "
            f"and perhaps its {period or 'period'}"
        )
    row = int(chosen.argmax())
    insured = [label for label, weight in zip(experience.periods, experience.weight[row], strict=True) if weight]
    if not insured or when not in (None, *insured):
        raise InputError(f"shock_at: the class has no weight in period {when}; {suggest(when, insured)}")
    return row, experience.periods.index(when or insured[-1])
