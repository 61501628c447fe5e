"""A portfolio's weights and losses by class and period, from a long or a wide table."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError, suggest
from actsim.files.cells.names import key_of, label_of, row_list
from actsim.files.claims.observations import single_claims
from actsim.files.claims.periods import coded, in_time, wide_columns, wide_roles
from actsim.files.claims.roles import amount_column
from actsim.files.claims.rules import with_exposure
from actsim.files.tables.reading import Layout, Roles
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units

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
            claims = Claims(
                self.claims.classes[kept],
                self.claims.periods[kept] - first,
                self.claims.amounts[kept],
            )
        premium = None if self.premium is None else self.premium[:, during]
        cut = self.periods[during], self.times[during], self.weight[:, during], self.loss[:, during]
        return Experience(self.keys, self.nodes, *cut, premium, claims)

    def starts(self, level: int) -> Integers:
        """The first class under each node of a level."""
        return np.flatnonzero(np.diff(self.nodes[level], prepend=-1))

    def totals(self, values: Floats, level: int) -> Floats:
        return np.add.reduceat(values, self.starts(level))

    def parents(self, level: int) -> Integers:
        return (
            self.nodes[level - 1][self.starts(level)]
            if level
            else np.zeros(self.nodes[0][-1] + 1, int)
        )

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
            if (
                other := spellings.setdefault(
                    unicodedata.normalize("NFKC", label).casefold().rstrip("."), label
                )
            ) != label:
                table.notes.append(
                    f"{table.name}: {other!r} and {label!r} differ only in case or form, but are two classes."
                )
        _, first, path = np.unique(
            path * len(names) + codes, return_index=True, return_inverse=True
        )
        paths.append(path)
    return (
        pd.DataFrame({name: labels[first] for name, labels in columns.items()}),
        [p[first] for p in paths],
        path,
    )


def experience_layout(by: Sequence[str], period: str | None, names: dict[str, str]) -> Layout:
    """`names` has the columns for weight, for loss or ratio, and perhaps for premium."""

    def roles(table: Table) -> Roles:
        found = {"class": [table.heading(name, "by") for name in by]}
        if period:
            return found | {
                role: [table.heading(name, role)]
                for role, name in {"period": period, **names}.items()
            }
        return found | {
            role: list(dict.fromkeys(own.values()))
            for role, own in wide_roles(table, names).items()
        }

    # In a wide table each row is a class of its own, so its innermost label cannot be that of the row above.
    return Layout(
        [*by, period, *names.values()], [*by, period] if period else by[:-1], roles, labels=by
    )


def _figures(table: Table, heading: str, role: str) -> Floats:
    """A year's recoveries can pass its losses."""
    if role not in ("loss", "ratio"):
        return table.amounts(heading, blank=True)
    values = table.numbers(heading, blank=True)
    if table.rules.get("recoveries") != "drop":
        table.refuse(
            values < 0,
            heading,
            "is negative; to count a net recovery as no loss, give --recoveries drop",
        )
    elif np.any(values < 0):
        table.account.note(
            f"in {row_list(table.rows[values < 0].tolist())}, took a negative {heading!r} as 0."
        )
    return np.maximum(values, 0)


def _by_period(
    table: Table, period: str | None, names: dict[str, str]
) -> tuple[Table, Array, dict[str, Floats]]:
    """A row for each class and period, even of a wide table; with each row's period, and its figures by role."""
    roles = table.account.roles
    note_unlike_units(
        [heading for role in names if role != "ratio" for heading in roles[role]], table.account
    )
    if period:
        return (
            table,
            table.labels(roles["period"][0]),
            {role: _figures(table, roles[role][0], role) for role in names},
        )
    wide = wide_roles(table, names)
    values = {
        role: np.concatenate([_figures(table, h, role) for h in own.values()])
        for role, own in wide.items()
    }
    labels = np.repeat(np.array(list(wide["weight"]), object), len(table))
    return table.take(np.tile(np.arange(len(table)), len(wide["weight"]))), labels, values


def read_experience(
    table: Table, by: Sequence[str], period: str | None, names: dict[str, str]
) -> Experience:
    """Of a table that was read with `experience_layout`."""
    table, labels, values = _by_period(table, period, names)
    role = "loss" if "loss" in names else "ratio"
    weight, value = values["weight"], values[role]
    table.refuse(
        np.isnan(weight) & (value > 0), names["weight"], f"is empty where there is a {role}"
    )
    has_loss = (value > 0) & (role == "loss")
    weight, lacking = with_exposure(
        table, names["weight"], weight, has_loss, "is 0 where there is a loss"
    )
    value = np.where(lacking, 0, value)
    blank = np.isnan(value) & (weight > 0)
    if period or wide_columns(table, names["weight"]):
        table.refuse(
            blank, names[role], "is empty where there is a weight; write 0 if there was no loss"
        )
    weight = np.where(blank, 0, np.nan_to_num(weight))
    if idle := np.count_nonzero(weight == 0):
        table.notes.append(
            f"{table.name}: {idle:,} period(s) of a class have no weight or no figures, and count as missing."
        )
    if not weight.any():
        raise InputError(f"{table.name}: no row has a weight above 0")

    losses = {"loss": float(np.nansum(value))} if role == "loss" else {}
    table.account.totals = {"weight": float(weight.sum()), **losses}
    keys, nodes, class_of = _classes(table, by)
    periods, times, period_of = in_time(labels, period or "period")
    if len(keys) * len(periods) > MOST_CELLS:
        raise InputError(
            f"{len(keys):,} classes over {len(periods):,} periods pass the limit of {MOST_CELLS:,} cells"
        )
    cell = class_of * len(periods) + period_of
    table.refuse(
        np.bincount(cell)[cell] > 1,
        period or by[-1],
        "repeats a class and period; add those rows up, or name a further level with --by",
    )

    def matrix(column: Floats) -> Floats:
        return np.bincount(cell, np.nan_to_num(column), len(keys) * len(periods)).reshape(
            len(keys), -1
        )

    premium = None
    if "premium" in values:
        table.refuse(
            ~(values["premium"] > 0) & (weight > 0),
            names["premium"],
            "must be above 0 where there is a weight",
        )
        premium = matrix(values["premium"] * (weight > 0))
    return Experience(
        keys,
        nodes,
        periods,
        times,
        matrix(weight),
        matrix(value if role == "loss" else value * weight),
        premium,
    )


def claims_layout(by: Sequence[str], period: str | None, amount: str | None) -> Layout:
    """Single claims, with the same columns of classes and, if they can, of periods."""

    def roles(table: Table) -> Roles:
        classes = [table.heading(name, "claims") for name in by]
        when = table.find([period] if period else ["period", "year"])
        found = {"class": classes, "amount": [amount_column(table, amount, [*classes, when])]}
        return found | ({"period": [when]} if when else {})

    return Layout([*by, period, amount], [*by, period], roles)


def with_claims(experience: Experience, table: Table) -> Experience:
    """Attach single claims, from a table that was read with `claims_layout`."""
    table, amounts, _ = single_claims(table)
    by = list(experience.keys.columns)
    labels = pd.MultiIndex.from_arrays([table.labels(table.heading(name, "claims")) for name in by])
    classes = pd.MultiIndex.from_frame(experience.keys).get_indexer(labels)
    table.refuse(classes < 0, by[-1], "names a class that the main table does not have")
    periods = None
    if heading := table.role("period"):
        periods = pd.Index(experience.periods).get_indexer(table.labels(heading))
        table.refuse(
            (periods < 0) | (experience.weight[classes, periods] == 0),
            heading,
            "is a period in which the class has no weight",
        )
    losses = experience.loss.sum(axis=1)
    if odd := np.count_nonzero(
        np.abs(np.bincount(classes, amounts, len(losses)) - losses) > 0.01 * losses
    ):
        table.notes.append(
            f"{table.name}: in {odd:,} class(es) the claims do not add up to the losses, within 1%. "
            "The loadings see these claims alone."
        )
    order = np.lexsort([amounts, classes])
    return replace(
        experience,
        claims=Claims(classes[order], None if periods is None else periods[order], amounts[order]),
    )


def locate(
    experience: Experience, labels: dict[str, object], period: str | None
) -> tuple[int, int]:
    """The one class that has these labels, and the period among them, or else its last."""
    wanted = {key_of(name): label_of(str(label)) for name, label in labels.items()}
    when, chosen = wanted.pop(key_of(period or "period"), None), np.ones(len(experience.keys), bool)
    for name, column in experience.keys.items():
        if (label := wanted.pop(key_of(name), None)) is not None:
            if not (column[chosen] == label).any():
                raise InputError(
                    f"shock_at: no class has {name} = {label}; {suggest(label, column[chosen].unique())}"
                )
            chosen &= (column == label).to_numpy()
    if wanted or np.count_nonzero(chosen) != 1:
        raise InputError(
            f"shock_at: must pick one class by {', '.join(experience.keys.columns)}, "
            f"and perhaps its {period or 'period'}"
        )
    row = int(chosen.argmax())
    insured = [
        label
        for label, weight in zip(experience.periods, experience.weight[row], strict=True)
        if weight
    ]
    if not insured or when not in (None, *insured):
        raise InputError(
            f"shock_at: the class has no weight in period {when}; {suggest(when, insured)}"
        )
    return row, experience.periods.index(when or insured[-1])
