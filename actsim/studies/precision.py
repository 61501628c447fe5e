"""Running until the figures are as precise as was asked.

A run is looked at only at fixed numbers of paths, and the next look follows from the tables alone.
So where it stops does not depend on the workers. Stopping as soon as an error looks small would
favour the runs that missed the large losses; so a figure that is rough, or that few paths have
reached, never ends a run.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import pandas as pd

from actsim.core.diagnostics import warning
from actsim.core.results import Results, presentation_of, schema_of
from actsim.core.schemas import Figure, Presentation
from actsim.errors import InputError, suggest
from actsim.model.job import Job
from actsim.model.precision import Reached, limit_of, reached, rounded_paths, within
from actsim.model.readings import figures_of

FIRST_LOOK = 1000
STEPS = (10, 15, 20, 30, 50, 70)  # the looks in each power of ten
FAR = 8  # A need so many times the paths in hand is itself uncertain, and is approached in steps.


def _looks() -> Iterator[int]:
    return (step * FIRST_LOOK // STEPS[0] * 10**power for power in count() for step in STEPS)


def first_look(job: Job) -> int:
    """The paths of the first look whose tables have every row."""
    return min(next(look for look in _looks() if look >= job.fewest_paths), job.paths)


class Named(NamedTuple):
    """One column of a table, in the rows that have these keys."""

    text: str
    table: str
    column: str
    keys: dict[str, str]

    @classmethod
    def parse(cls, text: str, presentation: Presentation) -> "Named":
        place, *conditions = (part.strip() for part in str(text).split(","))
        name, dot, column = place.partition(".")
        if not dot or not all("=" in condition for condition in conditions):
            raise InputError(
                "figure: write TABLE.COLUMN and any keys, as quantiles.tvar,level=0.995, "
                f"not {text!r}"
            )
        with_errors = {
            schema.name: [each.column for each in schema.estimates if each.has_error]
            for schema in presentation.tables
        }
        names = [name for name, columns in with_errors.items() if columns]
        if name not in names:
            raise InputError(
                f"figure: there is no table {name!r} of estimates; {suggest(name, names)}"
            )
        if column not in with_errors[name]:
            cure = suggest(column, with_errors[name])
            raise InputError(f"figure: {name} has no estimate {column!r}; {cure}")
        pairs = (condition.partition("=") for condition in conditions)
        keys = {key.strip(): value.strip() for key, _, value in pairs}
        known = presentation.schema(name).keys
        for key in keys:
            if key not in known:
                raise InputError(f"figure: {name} has no key {key!r}; {suggest(key, known)}")
        return cls(text, name, column, keys)

    @classmethod
    def all_of(cls, texts: Sequence[str], presentation: Presentation) -> list["Named"]:
        return [
            cls.parse(text, presentation) for text in ([texts] if isinstance(texts, str) else texts)
        ]

    def figures(self, results: Results) -> dict[str, Figure]:
        keys = schema_of(results, self.table).keys
        rows = results.tables.get(self.table, pd.DataFrame())
        for key, wanted in self.keys.items():
            if key not in rows:
                break
            is_number = pd.api.types.is_numeric_dtype(rows[key])
            is_wanted = rows[key] == (pd.to_numeric(wanted, "coerce") if is_number else wanted)
            if not is_wanted.any():
                choices = suggest(wanted, rows[key].unique())
                raise InputError(
                    f"figure: {self.table} has no row with {key} = {wanted}; {choices}"
                )
            rows = rows[is_wanted]
        if self.column not in rows or rows.empty:
            raise InputError(f"figure: this job has no {self.table}.{self.column}")
        figures = {}
        for row in rows[list(keys)].itertuples(index=False):
            conditions = (f"{key}={value}" for key, value in zip(keys, row, strict=True))
            label = ",".join([f"{self.table}.{self.column}", *conditions])
            figures[label] = (self.table, tuple(row), self.column)
        return figures


@dataclass(frozen=True)
class Target:
    share: float  # of each figure's value, within which its 95% interval must lie
    named: list[Named]  # with none, the headline's figures

    @classmethod
    def of(cls, share: object, figures: Sequence[str], presentation: Presentation) -> "Target":
        if isinstance(share, bool) or not isinstance(share, int | float) or not 0 < share < 1:
            raise InputError(
                f"precision: is a share between 0 and 1, and not {share!r}; for 1% write 0.01"
            )
        return cls(share, Named.all_of(figures, presentation))

    def _short(self, results: Results) -> list[Reached]:
        """The figures of a result that have not met the target."""
        figures = {
            label: each for one in self.named for label, each in one.figures(results).items()
        }
        shown = presentation_of(results)
        figures = figures or figures_of(results, shown.precise_figures or shown.headline_figures)
        return [
            each for each in reached(results, figures) if each.caveat or each.share > self.share
        ]

    def next_look(self, results: Results, paths: int, most: int) -> int | None:
        """The paths at which to look next; None if the target is met, or no more may be used."""
        short = self._short(results)
        if not short or paths >= most:
            return None
        wanted = max(self._step_for(each, paths) for each in short)
        if wanted >= most:
            return most
        return min(next(look for look in _looks() if look >= wanted and look > paths), most)

    def _step_for(self, figure: Reached, paths: int) -> float:
        if figure.is_hopeless:
            return math.inf
        if math.isnan(figure.share):
            return 2 * paths
        needed = figure.paths_for(self.share, paths)
        if figure.caveat:
            return min(max(needed / FAR, 2 * paths), FAR**2 * paths)
        if needed > FAR * paths:
            return min(needed / 4, FAR**2 * paths)
        return needed

    def report_on(self, results: Results, paths: int) -> None:
        """Say in the results of the last look whether the target was met."""
        short = self._short(results)
        target = within(self.share)
        if not short:
            results.headline["Precision"] = f"{target} was reached at {paths:,} paths"
            return
        results.headline["Precision"] = f"{target} was not reached in {paths:,} paths"
        worst_first = sorted(short, key=lambda each: (not each.caveat, -each.share))
        text = f"The precision of {target} was not reached in {paths:,} paths, the most allowed. "
        text += "; ".join(each.text for each in worst_first[:4])
        text += f"; and {len(short) - 4:,} more. " if len(short) > 4 else ". "
        needs = [each.paths_for(self.share, paths) for each in short if each.share > self.share]
        if any(each.is_hopeless for each in short):
            text += (
                "No number of paths will do: limit the claims, or name only quantiles as figures."
            )
        elif limit := limit_of(results, max(needs, default=0)):
            text += f"{limit.capitalize()}."
        elif needs:
            amount = "at least" if any(each.caveat for each in short) else "about"
            text += f"It would take {amount} {rounded_paths(max(needs))} paths; raise paths."
        elif all(each.is_on_atom for each in short):
            text += (
                "Every other figure is precise enough, and more paths are unlikely to move these; "
                "name the figures that matter with --figure."
            )
        else:
            text += "More paths are needed before those errors can be trusted; raise paths."
        results.warnings.append(warning("precision_not_reached", text))
