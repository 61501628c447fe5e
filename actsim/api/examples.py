"""The example jobs and data that ship with actsim."""

import os
from pathlib import Path

from actsim.errors import InputError, suggest
from actsim.version import PACKAGE


def _examples() -> dict[str, list[Path]]:
    """The files of each example by its name: its own, then the tables that it mentions."""
    folder = next(place for place in (PACKAGE / "jobs", PACKAGE.parent / "jobs") if place.is_dir())
    files = sorted(file for file in folder.iterdir() if file.suffix in (".toml", ".csv"))
    tables = [file for file in files if file.suffix == ".csv"]
    inputs = {}
    for file in files:
        head = file.read_text("utf-8")[:2000]
        inputs[file] = [table for table in tables if table != file and table.name in head]
    mentioned = {table for own in inputs.values() for table in own}
    return {file.stem: [file, *inputs[file]] for file in files if file not in mentioned}


def descriptions() -> dict[str, str]:
    """The first line of each example."""
    return {
        name: files[0].read_text("utf-8").partition("\n")[0].strip("# ")
        for name, files in _examples().items()
    }


def init(
    example: str, folder: str | os.PathLike[str] = ".", *, overwrite: bool = False
) -> list[Path]:
    """Copy an example job, with its inputs, into a folder.

    Parameters
    ----------
    example
        Its name, such as "motor", "book" or "swiss-1990". The command `actsim init` lists them.
    folder
        Where to put the files. It is made if need be.
    overwrite
        Replace files that differ from the example's.

    Returns
    -------
    list of Path
        The copies: first the example itself, then any tables that it needs.

    Examples
    --------
    >>> [file.name for file in actsim.init("motor")]
    ['motor.toml']
    """
    known = _examples()
    name = example.removesuffix(".toml").removesuffix(".csv")
    if name not in known:
        raise InputError(f"example: there is no example {example!r}; {suggest(name, known)}")
    copies = {Path(folder, file.name): file.read_bytes() for file in known[name]}
    try:
        for copy, data in copies.items():
            if copy.exists() and not overwrite and copy.read_bytes() != data:
                raise InputError(
                    f"{copy} exists and differs from the example; replace it with --overwrite"
                )
        Path(folder).mkdir(parents=True, exist_ok=True)
        for copy, data in copies.items():
            copy.write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    return list(copies)
