"""A portfolio's experience, as matrices of weight and loss by class and period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.errors import InputError, suggest
from actsim.files.cells.names import key_of, label_of


@dataclass(frozen=True)
class SingleClaims:
    """Single claims, sorted by class and then by amount."""

    classes: Integers  # each claim's row in the matrices
    periods: Integers | None  # and its column, if that is known
    amounts: Floats


@dataclass(frozen=True)
class Experience:
    """Matrices have a row for each innermost class, in sorted order, and a column for each period.

    Classes may be nested, as districts in regions. Level 0 is the outermost. A *node* is one group
    at one level, and the classes under it are neighbours.
    """

    keys: pd.DataFrame  # a row for each class, and a column of labels for each level
    nodes: list[Integers]  # for each level, the number of the node that each class is under
    periods: list[str]
    times: Floats  # of the periods
    weight: Floats  # 0 where a class has no figures
    loss: Floats
    premium: Floats | None = None
    claims: SingleClaims | None = None

    def window(self, first: int, last: int) -> "Experience":
        """The periods from `first` up to, but not including, `last`."""
        during = slice(first, last)
        claims = None
        if self.claims and self.claims.periods is not None:
            kept = (self.claims.periods >= first) & (self.claims.periods < last)
            claims = SingleClaims(
                classes=self.claims.classes[kept],
                periods=self.claims.periods[kept] - first,
                amounts=self.claims.amounts[kept],
            )
        return Experience(
            keys=self.keys,
            nodes=self.nodes,
            periods=self.periods[during],
            times=self.times[during],
            weight=self.weight[:, during],
            loss=self.loss[:, during],
            premium=None if self.premium is None else self.premium[:, during],
            claims=claims,
        )

    def starts(self, level: int) -> Integers:
        """The first class under each node of a level."""
        return np.flatnonzero(np.diff(self.nodes[level], prepend=-1))

    def totals(self, values: Floats, level: int) -> Floats:
        """Values by class, added up for each node of a level. Level -1 is the portfolio."""
        if level < 0:
            return values.sum(axis=0, keepdims=True)
        return np.add.reduceat(values, self.starts(level))

    def parents(self, level: int) -> Integers:
        """The node above each node of a level. Above level 0 is the portfolio, as node 0."""
        if level == 0:
            return np.zeros(self.nodes[0][-1] + 1, int)
        return self.nodes[level - 1][self.starts(level)]

    def labels(self, level: int) -> pd.DataFrame:
        """The keys of a level's nodes, with the inner ones blank. Level -1 is the portfolio."""
        rows = self.starts(level) if level >= 0 else [0]
        keys = self.keys.iloc[rows].reset_index(drop=True)
        return keys.assign(**dict.fromkeys(keys.columns[level + 1 :], ""))


def locate(
    experience: Experience, labels: dict[str, object], period: str | None
) -> tuple[int, int]:
    """The row of the one class with these labels, and the column of the period among them.

    `period` is the name of that label. If it is not given, the class's last period is meant.
    """
    period = period or "period"
    wanted = {key_of(name): label_of(str(label)) for name, label in labels.items()}
    when = wanted.pop(key_of(period), None)
    chosen = np.ones(len(experience.keys), bool)
    for name, column in experience.keys.items():
        label = wanted.pop(key_of(name), None)
        if label is None:
            continue
        if not (column[chosen] == label).any():
            hint = suggest(label, column[chosen].unique())
            raise InputError(f"shock_at: no class has {name} = {label}; {hint}")
        chosen &= (column == label).to_numpy()
    if wanted or np.count_nonzero(chosen) != 1:
        levels = ", ".join(experience.keys.columns)
        raise InputError(f"shock_at: must pick one class by {levels}, and perhaps its {period}")

    row = int(chosen.argmax())
    insured = [experience.periods[at] for at in np.flatnonzero(experience.weight[row])]
    if not insured or when not in (None, *insured):
        raise InputError(
            f"shock_at: the class has no weight in period {when}; {suggest(when, insured)}"
        )
    return row, experience.periods.index(when or insured[-1])
