"""The result of a calibration: tables, and a law that a job can take."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from actsim.core.results import Results
from actsim.files.writing import save


@dataclass(kw_only=True, repr=False, eq=False)
class Calibration(Results):
    # Sections of a job: `frequency` or `severity`, and where the law mixes risks, `heterogeneity` with the
    # `average_frequency` that its levels multiply.
    law: dict[str, dict[str, Any]]

    def save_law(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a file that a section of a job can name, as in `from = "law.toml"`."""
        heading = f"# {' '.join(self.title.split())}\n"
        return save(path, (heading + tomli_w.dumps(self.law)).encode(), overwrite=overwrite)
