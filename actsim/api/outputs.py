"""Pictures, reports and exports of any result."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from actsim.api import runs
from actsim.core.results import Results
from actsim.errors import InputError
from actsim.files.writing import check_new, save
from actsim.reporting import exporting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

File = str | os.PathLike[str]
_OTHER_FORMATS = {
    ".pdf": "for a PDF, open that in a browser and print it. It is laid out for A4",
    **dict.fromkeys([*exporting.SUFFIXES, ".xls"], "`export` writes tables"),
    **dict.fromkeys([".png", ".jpg", ".svg"], "`actsim.figures` gives its pictures in Python"),
    **dict.fromkeys([".doc", ".docx", ".pptx"], "a word processor can open that"),
}


def _results(source: Results | File) -> Results:
    return source if isinstance(source, Results) else runs.open(source)


def figures(source: Results | File) -> dict[str, "Figure"]:
    """The pictures that a report on a result has.

    Parameters
    ----------
    source
        Any result, or a store.

    Returns
    -------
    dict
        matplotlib figures by name, to change or to save.

    Examples
    --------
    >>> job, *inputs = actsim.init("motor")
    >>> actsim.figures(actsim.exact(job))["rate"].savefig("rate.png")
    """
    from actsim.reporting.canvas import pictures_of

    return {picture.name: picture.figure for picture in pictures_of(_results(source))}


def check_report(path: File, *, overwrite: bool) -> None:
    """Refuse a report's name if it is of another format, or of a file that is no report."""
    if (suffix := Path(path).suffix.lower()) in _OTHER_FORMATS:
        raise InputError(
            f"{path}: a report is HTML, so name it {Path(path).with_suffix('.html')}; "
            f"{_OTHER_FORMATS[suffix]}"
        )
    path = check_new(path, overwrite=True)
    if path.exists():
        with path.open("rb") as file:
            is_report = b'<meta name="generator" content="actsim' in file.read(200)
        check_new(path, overwrite=overwrite or is_report)


def report(source: Results | File, path: File, *, overwrite: bool = False) -> Path:
    """Write one self-contained HTML file on a result, with its tables, pictures and inputs.

    Parameters
    ----------
    source
        Any result, or a store.
    path
        The file to write.
    overwrite
        Replace a file that is there. An earlier report is replaced without it.

    Returns
    -------
    Path
        The file.

    Examples
    --------
    >>> job, *inputs = actsim.init("motor")
    >>> actsim.report(actsim.exact(job), "motor.html").name
    'motor.html'
    """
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
    """Write a result's tables at full precision.

    Parameters
    ----------
    source
        Any result, or a store.
    path
        A file ending in .xlsx, .json or .csv. CSV takes a file for each table, such as
        "name-moments.csv".
    table
        Write this table alone.
    overwrite
        Replace files that are there.
    semicolons
        Write CSV with semicolons between the cells, and decimal commas.

    Returns
    -------
    list of Path
        The files.

    Examples
    --------
    >>> job, *inputs = actsim.init("motor")
    >>> [file.name for file in actsim.export(actsim.exact(job), "motor.xlsx")]
    ['motor.xlsx']
    """
    return exporting.export(
        _results(source), path, table, overwrite=overwrite, semicolons=semicolons
    )
