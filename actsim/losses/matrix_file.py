"""A matrix of dependence from a table with the classes' names along the top and down the side."""

import math
from pathlib import Path

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.rounding import listing
from actsim.errors import InputError, suggest
from actsim.files.cells.names import key_of, label_of
from actsim.files.columns.fields import Field
from actsim.files.tables.account import Entry
from actsim.files.tables.options import Layout, ReadOptions
from actsim.files.tables.table import Table
from actsim.model.inputs import Section, entries_under, refuse_unknown_keys, table_of

SAME = 1e-9  # Mirror cells that differ by less come from a spreadsheet's arithmetic.
_CELLS = Field("matrix", type=Table.numbers, blank=math.nan, dash=math.nan)


def read_matrix(document: Section, folder: Path, sources: list[Entry]) -> None:
    """Put a full matrix in place of a `kendall` or `correlation` that has a `file`.

    Its order is that of `dependence.classes`, which by default are the job's classes that the file
    names. `sources` gains the account of the table. What is malformed is left for validation.
    """
    dependence = document.get("dependence")
    classes = document.get("class")
    if not isinstance(dependence, dict) or not isinstance(classes, list):
        return
    given = [each.get("name") for each in classes if isinstance(each, dict)]
    names = [name for name in given if isinstance(name, str)]
    for measure in ("kendall", "correlation"):
        section = dependence.get(measure)
        if hasattr(section, "columns"):
            section = {"file": section}
        if not isinstance(section, dict) or "file" not in section:
            continue
        key = f"dependence.{measure}"
        table = _read(section, folder, key, names)
        in_file, matrix = _matrix_in(table, names, key)
        if "classes" not in dependence:
            dependence["classes"] = [name for name in names if name in in_file]
            if others := [name for name in names if name not in in_file]:
                table.account.note(
                    "independent_classes",
                    f"the classes it does not name are independent: {listing(others)}.",
                )
        wanted = dependence["classes"]
        if not isinstance(wanted, list):
            raise InputError("dependence.classes: must be a list of the names of classes")
        for name in wanted:
            if name not in in_file:
                raise InputError(
                    f"dependence.classes: {table.name} has no {name!r}; {suggest(name, in_file)}"
                )
        places = [in_file.index(name) for name in wanted]
        dependence[measure] = matrix[np.ix_(places, places)].tolist()
        sources += entries_under(key, table)


def _read(section: Section, folder: Path, key: str, names: list[str]) -> Table:
    refuse_unknown_keys(section, key, ("file", *ReadOptions.__annotations__))
    return table_of({"totals": "none"} | section, folder, key, Layout(names))


def _classes_named(labels: list[str], names: list[str], where: str) -> list[str]:
    """The class of each label: by its very name, or else whatever its case and punctuation."""
    found: list[str] = []
    for label in labels:
        alike = [name for name in names if label_of(name) == label]
        alike = alike or [name for name in names if key_of(name) == key_of(label)]
        if len(alike) != 1:
            raise InputError(f"{where}: the job has no class {label!r}; {suggest(label, names)}")
        if alike[0] in found:
            raise InputError(f"{where}: {label!r} is there twice")
        found.append(alike[0])
    return found


def _side_and_top(table: Table, names: list[str]) -> tuple[str, list[str]]:
    """The column of names, wherever it stands, and the columns of figures, but not of text."""
    keys = {key_of(name) for name in names}
    of_text = [
        heading
        for heading, column in zip(table.headings, table.columns, strict=True)
        if key_of(heading) not in keys and not column.is_numeric
    ]
    naming = (each for each in of_text if keys >= set(map(key_of, table.labels(each, blank=True))))
    side = next(naming, table.headings[0])
    return side, [heading for heading in table.headings if heading not in (side, *of_text)]


def _matrix_in(table: Table, names: list[str], key: str) -> tuple[list[str], Floats]:
    """The classes of a table, and its full matrix in their order."""
    place = f"{key}: {table.name}"
    side, top = _side_and_top(table, names)
    labels = table.labels(side).tolist()
    if not top or (table.column(side).is_numeric and set(labels).isdisjoint(names)):
        raise InputError(f"{place} must have the classes' names along the top and down the side")
    across = _classes_named(top, names, f"{place}, along the top")
    down = _classes_named(labels, names, f"{place}, down the side")
    if lone := sorted(set(across) ^ set(down)):
        missing = "row" if lone[0] in across else "column"
        raise InputError(f"{place} has no {missing} for {lone[0]!r}; each class needs one of each")

    cells = np.column_stack([_CELLS.read(table, each) for each in top])
    cells = cells[[down.index(name) for name in across]]
    matrix = np.where(np.isnan(cells), cells.T, cells)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1.0))
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise InputError(
            f"{place} has no figure for {across[row]!r} with {across[column]!r}; "
            "write 0 if they are independent"
        )
    differs = np.abs(matrix - matrix.T) > SAME
    if differs.any():
        row, column = np.argwhere(differs)[0]
        raise InputError(
            f"{place} is not symmetric: {across[row]!r} with {across[column]!r} is "
            f"{matrix[row, column]:.10g}, but {matrix[column, row]:.10g} the other way round; "
            "make them equal, or leave one triangle empty"
        )
    table.account.roles = {"class": [side], "matrix": top}
    return across, (matrix + matrix.T) / 2
