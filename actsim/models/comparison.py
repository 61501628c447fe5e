"""The differences between two runs of one kind, with errors that allow for shared random numbers."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from actsim.arrays import Floats
from actsim.models.model import Batch, Figure, Influences, Model
from actsim.results import Results
from actsim.rounding import estimate
from actsim.stats.intervals import Z95
from actsim.stats.moments import Moments
from actsim.stats.summary import Summary

OTHER = "other "  # what the second run's variables start with in a batch
HEADLINES = 6


@dataclass(frozen=True)
class Pairing:
    """One pass that gathers the variance of each figure's influence in either run, and of their difference."""

    first: Influences
    second: Influences
    figures: dict[Figure, int]
    needs: tuple[str, ...]

    @classmethod
    def of(cls, models: list[Model], runs: list[Results]) -> "Pairing":
        first, second = (model.influences(run) for model, run in zip(models, runs, strict=True))
        nothing = [{name: np.empty(v.shape(0), v.dtype) for name, v in model.variables.items()} for model in models]
        theirs = dict(second(nothing[1], 0, 0))
        shared = [figure for figure, _ in first(nothing[0], 0, 0) if figure in theirs]
        needs = (*nothing[0], *(OTHER + name for name in nothing[1]))
        return cls(first, second, {figure: i for i, figure in enumerate(shared)}, needs)

    def empty(self) -> Summary:
        return {f"{side} {i}": Moments() for i in self.figures.values() for side in ("a", "b", "gap")}

    def add(self, summary: Summary, batch: Batch, start: int, stop: int) -> None:
        other = {name.removeprefix(OTHER): values for name, values in batch.items() if name.startswith(OTHER)}
        theirs = (pair for pair in self.second(other, start, stop) if pair[0] in self.figures)
        early: dict[Figure, Floats] = {}  # Both come in nearly the same order, so few are held at a time.
        for figure, a in self.first(batch, start, stop):
            if figure in self.figures:
                while figure not in early:
                    early.update([next(theirs)])
                b, i = early.pop(figure), self.figures[figure]
                a, b = a[: len(b)], b[: len(a)]
                for side, values in (("a", a), ("b", b), ("gap", b - a)):
                    summary[f"{side} {i}"].add(values)

    def errors(self, summary: Summary, paths: list[int]) -> dict[Figure, tuple[float, float]]:
        """The paired and the unpaired error. Paths that only the longer run has add to its side alone."""
        errors, (u, v) = {}, (min(paths) / each for each in paths)
        for figure, i in self.figures.items():
            a, b, gap = (summary[f"{side} {i}"].mean_se ** 2 for side in ("a", "b", "gap"))
            errors[figure] = (math.sqrt(a * u * (1 - v) + b * v * (1 - u) + gap * u * v), math.sqrt(a * u + b * v))
        return errors


def _own_errors(table: pd.DataFrame, column: str) -> pd.Series:
    if f"{column}_se" in table:
        return table[f"{column}_se"]
    if "upper" in table:
        return (table["upper"] - table["lower"]) / (2 * Z95)
    return table["se"] if "se" in table else table[column] * math.nan


def differences(model: Model, a: Results, b: Results, paired: dict[Figure, tuple[float, float]] | None) -> Results:
    """`paired` is None for runs on different streams, whose errors are independent."""
    tables, notes = {}, []
    for name, (key_names, figures) in model.comparable.items():
        keys, parts = key_names.split(), []
        first, second = (run.tables[name].set_index(keys) for run in (a, b))
        shared = first.index[first.index.isin(second.index)]
        if alone := len(first) + len(second) - 2 * len(shared):
            notes.append(f"In {name}, {alone:,} row(s) belong to one run only, and are left out.")
        first, second = first.loc[shared], second.loc[shared]
        for column in figures.split():
            apart = np.hypot(_own_errors(first, column), _own_errors(second, column))
            part = pd.DataFrame({"figure": column, "a": first[column], "b": second[column]})
            part = part.assign(difference=part["b"] - part["a"], se=apart, unpaired_se=apart, row=np.arange(len(part)))
            if paired is not None:
                rows = (key if isinstance(key, tuple) else (key,) for key in shared)
                found = [paired.get((name, row, column), (math.nan, own)) for row, own in zip(rows, apart, strict=True)]
                part[["se", "unpaired_se"]] = np.array(found, float).reshape(-1, 2)
            parts.append(part)
        tables[name] = pd.concat(parts).sort_values("row", kind="stable").drop(columns="row").reset_index()

    if paired is None:
        notes.append(
            "The runs do not share their random numbers, so the errors are unpaired. "
            "One seed for both would shrink them."
        )
    else:
        notes.append(
            "The runs share their random numbers, so se is a paired error. Where it is empty, go by unpaired_se."
        )
    results = Results(kind="compare", tables=tables, notes=notes)
    name, leading = next(iter(tables.items()))
    for row in leading[leading["figure"] == model.comparable[name][1].split()[0]].head(HEADLINES).itertuples():
        key = row[1] if isinstance(row[1], str) else f"{leading.columns[0]} = {row[1]:,}"
        subject = key.replace("_", " ") if row.figure == "value" else f"{row.figure}, {key}"
        results.headline[f"Change in {subject}"] = estimate(row.difference, row.se)
    results.warnings = [f"In {label}: {warning}" for label, run in (("a", a), ("b", b)) for warning in run.warnings]
    return results
