"""What every analysis returns: named tables, and what the reader should know about them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from actsim.core import on_demand
from actsim.core.answers import Assumption
from actsim.core.arrays import Array
from actsim.core.diagnostics import Diagnostic, Severity
from actsim.core.schemas import Presentation, TableSchema, declared
from actsim.core.text import printable
from actsim.errors import InputError, suggest

Tables = Mapping[str, pd.DataFrame]


@dataclass
class Context:
    """What reports and studies need to know of a result, beyond what its reader sees."""

    options: dict[str, str] = field(default_factory=dict)  # given beside a job, such as a method
    arrays: dict[str, Array] = field(default_factory=dict)  # for pictures and pairing; stored
    marks: list[Diagnostic] = field(default_factory=list)  # stored too
    studied: Mapping[str, Any] = field(default_factory=dict)  # a study's job, or its first
    assumptions: list[Assumption] = field(default_factory=list)  # if not those of that job
    presentation: Presentation | None = None  # if not that of its kind


@dataclass(kw_only=True, repr=False, eq=False)
class Results:
    """Named tables, and what their reader should know about them.

    Attributes
    ----------
    kind
        The kind of job, or the name of the study.
    tables
        DataFrames by name. `table` gives a copy of one.
    title, headline
        The few figures that matter, ready to read. Their wording may change.
    warnings
        What may be wrong with the figures. They are not printed, so read them.
    notes
        What was assumed or left out.
    diagnostics
        The warnings and the notes, and the verdicts on single figures. Each has a `code`.
    inputs
        The job, or the options, that made it.
    context
        For actsim's own reports and studies. It is no part of the public interface.
    """

    kind: str
    tables: Tables
    title: str = ""
    headline: dict[str, str] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)
    inputs: dict[str, Any] = field(default_factory=dict)
    context: Context = field(default_factory=Context)

    def table(self, name: str) -> pd.DataFrame:
        """A copy of one of the result's tables.

        Parameters
        ----------
        name
            One of the keys of `tables`.

        Returns
        -------
        DataFrame
            A copy, which is the caller's to change.

        Examples
        --------
        >>> job, *inputs = actsim.init("motor")
        >>> actsim.exact(job).table("moments")["k"].tolist()[:3]
        [1, 4, 9]
        """
        if name not in self.tables:
            raise InputError(f"table: there is no table {name!r}; {suggest(name, self.tables)}")
        return self.tables[name].copy()

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Every warning, note and mark, each with its `code`, `severity`, `table` and `cells`."""
        warnings = [Diagnostic.of(text, Severity.WARNING) for text in self.warnings]
        notes = [Diagnostic.of(text, Severity.NOTE) for text in self.notes]
        return [*warnings, *notes, *self.context.marks]

    def __repr__(self) -> str:
        warnings = [("Warning", warning) for warning in self.warnings]
        lines = [*self.headline.items(), *warnings, *self._contents()]
        labelled = [f"  {label}: {text}" for label, text in lines]
        return "\n".join(map(printable, [self.title, *labelled]))

    def _contents(self) -> list[tuple[str, str]]:
        return [("Tables", ", ".join(self.tables))]

    def _repr_html_(self) -> str:
        return on_demand.LOADERS["notebook view"]()(self, self._contents())


def tell(results: Results, diagnostics: Iterable[Diagnostic]) -> None:
    """Add each diagnostic where its severity belongs, unless the result has it already."""
    lists = {
        Severity.WARNING: results.warnings,
        Severity.NOTE: results.notes,
        Severity.MARK: results.context.marks,
    }
    for each in diagnostics:
        if each not in lists[each.severity]:
            lists[each.severity].append(each)


def general_warnings(results: Results) -> list[Diagnostic]:
    """The warnings that concern a whole result, and no one table."""
    warnings = (Diagnostic.of(text, Severity.WARNING) for text in results.warnings)
    return [each for each in warnings if not each.table]


def presentation_of(results: Results) -> Presentation:
    return results.context.presentation or declared(results.kind, results.tables)


def schema_of(results: Results, table: str) -> TableSchema:
    return presentation_of(results).schema(table)


def job_of(results: Results) -> Mapping[str, Any]:
    """The job that a result is of, or that it studies; empty if there is none."""
    return results.inputs if "kind" in results.inputs else results.context.studied


def label_with(results: Results, job: Mapping[str, Any]) -> None:
    """Give a result a job's title and currency."""
    if "kind" not in results.inputs:
        results.context.studied = job
    if title := job.get("title"):
        results.title = f"{title}: {results.title}"
    if currency := job.get("currency"):
        results.headline = {"Amounts": f"in {currency}", **results.headline}
