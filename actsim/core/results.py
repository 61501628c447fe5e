"""What every analysis returns: named tables, and what the reader should know about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pandas as pd

from actsim.core.answers import Assumption
from actsim.core.arrays import Array
from actsim.core.schemas import Presentation, TableSchema, declared
from actsim.core.text import printable
from actsim.errors import InputError, suggest

Tables = Mapping[str, pd.DataFrame]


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
    inputs
        The job, or the options, that made it.
    """

    kind: str
    tables: Tables
    title: str = ""
    headline: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, Any] = field(default_factory=dict)
    _options: dict[str, str] = field(default_factory=dict)  # given beside a job, such as a method
    # Arrays that a comparison needs and no table shows. A store keeps them.
    _workings: dict[str, Array] = field(default_factory=dict)
    _studied: Mapping[str, Any] = field(default_factory=dict)  # a study's job, or its first
    _assumed: list[Assumption] = field(default_factory=list)  # if not those of that job
    _shown_as: Presentation | None = None  # if not as the others of its kind

    def _presentation(self) -> Presentation:
        return self._shown_as or declared(self.kind, self.tables)

    def _schema(self, table: str) -> TableSchema:
        return self._presentation().schema(table)

    def _label(self, job: Mapping[str, Any]) -> None:
        """Give it a job's title and currency."""
        if "kind" not in self.inputs:
            self._studied = job
        if title := job.get("title"):
            self.title = f"{title}: {self.title}"
        if currency := job.get("currency"):
            self.headline = {"Amounts": f"in {currency}", **self.headline}

    def table(self, name: str) -> pd.DataFrame:
        """One of the tables.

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
    def _job(self) -> Mapping[str, Any]:
        """The job that it is of, or that it studies; empty if there is none."""
        return self.inputs if "kind" in self.inputs else self._studied

    def _contents(self) -> list[tuple[str, str]]:
        return [("Tables", ", ".join(self.tables))]

    def __repr__(self) -> str:
        warnings = [("Warning", warning) for warning in self.warnings]
        lines = [*self.headline.items(), *warnings, *self._contents()]
        labelled = [f"  {label}: {text}" for label, text in lines]
        return "\n".join(map(printable, [self.title, *labelled]))

    def _repr_html_(self) -> str:
        """By name, since reports are built on this class and load matplotlib."""
        return import_module("actsim.reporting.html").for_a_notebook(self)
