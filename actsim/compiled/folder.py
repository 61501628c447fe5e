"""Where compiled kernels are kept."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """The folder of compiled kernels. It raises a RuntimeError if there is no home folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(chosen or Path.home() / ".cache", "actsim")
