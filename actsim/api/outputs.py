"""Pictures, reports and exports of any result."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from actsim.api import runs
from actsim.core.results import Results
from actsim.files.writing import check_new, save
from actsim.reporting import exporting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

File = str | os.PathLike[str]


def _results(source: Results | File) -> Results:
    return source if isinstance(source, Results) else runs.open(source)


def figures(source: Results | File) -> dict[str, "Figure"]:
    """The report's pictures of a result or a store, by name."""
    from actsim.reporting.canvas import pictures_of

    return {picture.name: picture.figure for picture in pictures_of(_results(source))}


def check_report(path: File, *, overwrite: bool) -> None:
    """An earlier report can always be made again, so it may be replaced unasked. No other file may."""
    path = check_new(path, overwrite=True)
    if path.exists():
        with path.open("rb") as file:
            check_new(
                path,
                overwrite=overwrite or b'<meta name="generator" content="actsim' in file.read(200),
            )


def report(source: Results | File, path: File, *, overwrite: bool = False) -> Path:
    """Write one self-contained HTML file on a result or a store."""
    from actsim.reporting.html import render

    check_report(path, overwrite=overwrite)
    return save(path, render(_results(source)).encode(), overwrite=True)


def export(
    source: Results | File,
    path: File,
    *,
    table: str | None = None,
    overwrite: bool = False,
    semicolons: bool = False,
) -> list[Path]:
    """Write all tables, or one, as .xlsx, .json or .csv. CSV takes a file for each, as `name-moments.csv`.

    With `semicolons`, CSV has those between its cells, and decimal commas.
    """
    return exporting.export(
        _results(source), path, table, overwrite=overwrite, semicolons=semicolons
    )
