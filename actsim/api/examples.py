"""The example jobs and data that ship with actsim."""

import os
from pathlib import Path

from actsim.errors import InputError, suggest
from actsim.version import PACKAGE


def _examples() -> dict[str, list[Path]]:
    """Each example's own file, then the tables that it mentions."""
    folder = next(place for place in (PACKAGE / "jobs", PACKAGE.parent / "jobs") if place.is_dir())
    files = sorted(file for file in folder.iterdir() if file.suffix in (".toml", ".csv"))
    comments = {file: file.read_text("utf-8")[:2000] for file in files}
    inputs = {
        file: [t for t in files if t.suffix == ".csv" and t != file and t.name in comments[file]]
        for file in files
    }
    return {
        file.stem: [file, *inputs[file]]
        for file in files
        if not any(file in each for each in inputs.values())
    }


def descriptions() -> dict[str, str]:
    """The first line of each example."""
    return {
        name: files[0].read_text("utf-8").partition("\n")[0].strip("# ")
        for name, files in _examples().items()
    }


def init(
    example: str, folder: str | os.PathLike[str] = ".", *, overwrite: bool = False
) -> list[Path]:
    """Copy an example job, with its inputs, into a folder. Returns the copies."""
    known = _examples()
    if (name := example.removesuffix(".toml").removesuffix(".csv")) not in known:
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
