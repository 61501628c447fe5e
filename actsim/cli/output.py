"""How a command prints its result, and the files that it writes of it.

What needs pandas is imported late, so that `--help` does not wait for it.
"""

import shutil
import sys
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import actsim
from actsim.cli.options import Overwrite, Report, Semicolons
from actsim.core.text import printable

if TYPE_CHECKING:
    from actsim.core.results import Results


@dataclass
class Files:
    """The report and the export of a command: checked before the work, and written after."""

    report: Report = None
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the tables as .xlsx, .csv or .json.")
    ] = None
    overwrite: Overwrite = False
    semicolons: Semicolons = False

    def __post_init__(self) -> None:
        from actsim.api.outputs import check_report
        from actsim.files.writing import check_new
        from actsim.reporting.exporting import check_suffix

        if self.report:
            check_report(self.report, overwrite=self.overwrite)
        if self.export:
            check_suffix(self.export)
            check_new(self.export, overwrite=self.overwrite)

    def write(self, results: "Results", table: str | None = None) -> None:
        written = []
        if self.report:
            written.append(actsim.report(results, self.report, overwrite=self.overwrite))
        if self.export:
            options = {"overwrite": self.overwrite, "semicolons": self.semicolons}
            written += actsim.export(results, self.export, table=table, **options)
        for path in written:
            print(f"Wrote {printable(path)}", file=sys.stderr)


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"


@dataclass
class Output:
    table: Annotated[str | None, Option(metavar="NAME", help="Print this table alone.")] = None
    format: Annotated[Format, Option(help="csv and json have full precision.")] = Format.text
    everything: Annotated[bool, Option("--all", help="Print every row and column.")] = False
    semicolons: Semicolons = False

    def print(self, results: "Results", *, brief: bool = False) -> None:
        """Print a result's tables to standard output, and its diagnostics to standard error."""
        from actsim.reporting import terminal

        is_seen = sys.stdout.isatty() or sys.stderr.isatty()
        width = shutil.get_terminal_size().columns if is_seen else 80
        if self.table:
            results.table(self.table)  # An unknown name is refused before anything is printed.
        if self.format == Format.json:
            shown = self._as_json(results)
        elif self.format == Format.csv:
            shown = self._as_csv(results)
        else:
            shown = self._as_text(results, width, brief=brief)
        sys.stdout.flush()
        for line in terminal.diagnostics(results, width, shown):
            print(line, file=sys.stderr)

    def _as_json(self, results: "Results") -> list[str]:
        """Print JSON. Each `_as_` method returns the names of the tables that it showed."""
        from actsim.files.writing import as_json, records
        from actsim.reporting.exporting import document

        if self.table:
            print(as_json(records(results.tables[self.table])), end="")
            return [self.table]
        print(as_json(document(results)), end="")
        return list(results.tables)

    def _as_csv(self, results: "Results") -> list[str]:
        from actsim.files.writing import as_csv
        from actsim.reporting.selection import first_tables

        name = self.table or next(iter(first_tables(results) or results.tables))
        print(as_csv(results.tables[name], semicolons=self.semicolons), end="")
        if not self.table and len(results.tables) > 1:
            print(f"That was the table {name}; choose another with --table.", file=sys.stderr)
        return [name]

    def _as_text(self, results: "Results", width: int, *, brief: bool) -> list[str]:
        from actsim.core.results import schema_of
        from actsim.model.readings import tables_with_verdicts
        from actsim.reporting import terminal
        from actsim.reporting.selection import first_tables

        def text_of(name: str) -> str:
            return terminal.table_text(
                schema_of(results, name),
                results.tables[name],
                width,
                all_rows=self.everything,
                all_columns=self.everything or bool(self.table),
            )

        if self.table:
            print(text_of(self.table))
            return [self.table]
        print(terminal.headline(results, width))
        if brief and not self.everything:
            return tables_with_verdicts(results)
        names = list(results.tables) if self.everything else first_tables(results)
        for name in names:
            print("\n" + text_of(name))
        others = [name for name in results.tables if name not in names]
        if names and others:
            print("\n" + terminal.wrapped(f"More with --table: {', '.join(others)}", width))
        return names
