"""What identifies this copy of actsim."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

VERSION = "0.3.0"
PACKAGE = Path(__file__).parent


def digest(files: Iterable[Path]) -> str:
    """A short hash of source files that does not depend on their line ends."""
    sources = (
        file.read_bytes().replace(b"\r\n", b"\n") for file in sorted(files, key=Path.as_posix)
    )
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:12]


@cache
def build() -> str:
    """The version with a hash of the source.

    Two git installs may share a version number and differ.
    """
    return f"{VERSION}+{digest(PACKAGE.rglob('*.py'))}"
