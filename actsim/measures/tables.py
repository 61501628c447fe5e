"""From rows of estimates to tables, with each figure's error, exact value and verdict."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.diagnostics import Diagnostic
from actsim.core.schemas import Figure, TableSchema
from actsim.core.verdicts import Verdict, diagnostics_on, row_notes
from actsim.measures.agreement import Agreement
from actsim.measures.errors import Repeats, judged, noise_of
from actsim.measures.estimates import Estimate
from actsim.measures.sample import Sample
from actsim.measures.series import Series

Row = dict[str, Any]  # by column: estimates, and plain numbers and text
Measures = Mapping[str, Iterable[Row]]  # by the name of their table
SERIES = "of series"  # A row may name its series under this key, for the check against its law.


def estimates_in(schema: TableSchema, rows: Iterable[Row]) -> Iterator[tuple[Figure, Estimate]]:
    """Those that the schema declares."""
    for row in rows:
        keys = tuple(row[key] for key in schema.keys)
        for declared in schema.estimates:
            if isinstance(estimate := row.get(declared.column), Estimate):
                yield (schema.name, keys, declared.column), estimate


def calculated_table(schema: TableSchema, rows: Iterable[Row]) -> pd.DataFrame:
    """The table of a `NoSample`: the exact values, with no errors."""
    plain = [
        {name: cell.value if isinstance(cell, Estimate) else cell for name, cell in row.items()}
        for row in rows
    ]
    table = pd.DataFrame(plain) if plain else _empty(schema, [e.column for e in schema.estimates])
    if schema.repeated_as_exact:
        table["exact"] = table[schema.repeated_as_exact]
    return table.drop(columns=[SERIES, "note"], errors="ignore")


def _empty(schema: TableSchema, columns: list[str]) -> pd.DataFrame:
    labels, *other_keys = schema.keys
    return pd.DataFrame(
        columns=[labels, *other_keys, *columns, *schema.others], dtype=float
    ).astype({labels: str})


class SimulatedTable:
    """Each declared estimate is followed by its error, its interval and its exact value.

    A row that has one of those columns itself keeps it in its own place.
    """

    def __init__(
        self, schema: TableSchema, rows: Iterable[Row], sample: Sample, repeats: Repeats | None
    ) -> None:
        self.schema = schema
        self._rows = list(rows)
        self._sample = sample
        self._repeats = repeats
        self._declared = {each.column: each for each in schema.estimates}
        self.verdicts: dict[str, Any] = {}
        cells = [self._cells(place, row) for place, row in enumerate(self._rows)]
        columns = [name for each in schema.estimates for name in (each.column, *each.followers)]
        self.table = pd.DataFrame(cells) if cells else _empty(schema, columns)
        notes = row_notes(self.verdicts, len(cells), schema.minor)
        own_notes = (row.get("note", "") for row in self._rows)
        notes = [note or own for note, own in zip(notes, own_notes, strict=True)]
        self.table["note"] = pd.Series(notes, dtype=str)

    def _cells(self, place: int, row: Row) -> Row:
        cells = {}
        for name, cell in row.items():
            if name not in (SERIES, "note"):
                cells[name] = cell.value if isinstance(cell, Estimate) else cell
            declared = self._declared.get(name)
            if declared is None or not isinstance(cell, Estimate) or not declared.has_error:
                continue
            found = judged(cell, noise_of(cell, self._sample, self._repeats), self._repeats)
            self.verdicts.setdefault(name, np.zeros(len(self._rows), int))[place] = found.verdict
            lower, upper = declared.interval or (None, None)
            beside = {declared.error: found.error, lower: found.lower, upper: found.upper}
            beside[declared.exact] = cell.exact
            cells |= {key: value for key, value in beside.items() if key and key not in row}
        return cells

    @property
    def diagnostics(self) -> Iterator[Diagnostic]:
        return diagnostics_on(self.schema.name, self.table, self.verdicts, self.schema.minor)

    def check(self, agreement: Agreement) -> None:
        """Have `agreement` set each estimate beside its exact value."""
        series: list[Series] = [row[SERIES] for row in self._rows if SERIES in row]
        rough = {name: own != Verdict.SOUND for name, own in self.verdicts.items()}
        agreement.check(
            self.schema,
            self.table,
            sizes=pd.Series([each.moments.n for each in series]) if series else None,
            survival=lambda place, amount: series[place].known.sf(amount),
            rough=rough,
        )
