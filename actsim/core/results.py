"""What every analysis returns: named tables, and what the reader should know about them."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from actsim.core.schemas import Presentation, TableSchema, declared
from actsim.errors import InputError, suggest

Tables = Mapping[str, pd.DataFrame]


@dataclass(kw_only=True, repr=False, eq=False)
class Results:
    kind: str
    tables: Tables
    title: str = ""
    headline: dict[str, str] = field(
        default_factory=dict
    )  # the few figures that matter, ready to read
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, Any] = field(default_factory=dict)  # the job, or the options, that made it
    _options: dict[str, str] = field(
        default_factory=dict
    )  # those given beside a job, where they change its figures
    _shown_as: Presentation | None = None  # if not as the others of its kind

    def _presentation(self) -> Presentation:
        return self._shown_as or declared(self.kind, self.tables)

    def _schema(self, table: str) -> TableSchema:
        return self._presentation().schema(table)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise InputError(f"table: there is no table {name!r}; {suggest(name, self.tables)}")
        return self.tables[name].copy()

    def _lines(self) -> list[tuple[str, str]]:
        warnings = [("Warning", warning) for warning in self.warnings]
        return [*self.headline.items(), *warnings, ("Tables", ", ".join(self.tables))]

    def __repr__(self) -> str:
        return "\n".join([self.title, *(f"  {label}: {text}" for label, text in self._lines())])

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        rows = ("".join(cell.format(html.escape(text)) for text in line) for line in self._lines())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f'<div class="tex2jax_ignore"><strong>{html.escape(self.title)}</strong><table>{body}</table></div>'
