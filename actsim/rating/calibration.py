"""The result of a calibration: tables, and a law that a job can take."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from actsim.core.diagnostics import note, warning
from actsim.core.results import Results, tell
from actsim.errors import InputError
from actsim.files.writing import save
from actsim.rating.job_text import job_text


@dataclass(kw_only=True, repr=False, eq=False)
class Calibration(Results):
    """What `fit` and `structure` return: `Results`, with a law that a job can take.

    Parameters
    ----------
    law
        Sections of a job, by name: `frequency` for counts, or `severity` for amounts. A law that
        mixes risks also comes as an `average_frequency`, with the `heterogeneity` whose levels
        multiply it. The table `check` sets the law beside its data.
    uncertainty
        The estimation error of the law's mean, as a class's `uncertainty`. It may be empty.
    job
        A whole portfolio job, which `run` and `exact` take as it is. It is empty unless `fit` was
        given `job=True`, `by` or a `date`.
    kind, title, headline, tables, warnings, notes, inputs
        As in `Results`.

    Examples
    --------
    >>> import pandas as pd
    >>> data = pd.DataFrame({"claims": [0, 1, 2, 3], "policies": [830, 145, 20, 5]})
    >>> found = actsim.structure(data)
    >>> list(found.law)
    ['frequency', 'average_frequency', 'heterogeneity']
    >>> job = {
    ...     "kind": "contracts",
    ...     "frequency": found.law["frequency"],
    ...     "severity": {"law": "exponential", "mean": 1000},
    ...     "tables": {"sizes": [1]},
    ... }
    >>> actsim.exact(job).table("moments")["mean"].round().tolist()
    [200.0]
    """

    law: dict[str, dict[str, Any]]
    uncertainty: dict[str, float] = field(default_factory=dict)
    job: dict[str, Any] = field(default_factory=dict)

    def save_law(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the law to a file that a section of a job can name, as in `from = "law.toml"`.

        Parameters
        ----------
        path
            The TOML file to write.
        overwrite
            Whether to replace a file that is there already.

        Returns
        -------
        Path
            The file that was written.

        Examples
        --------
        >>> import pandas as pd
        >>> data = pd.DataFrame({"claims": [0, 1, 2, 3], "policies": [830, 145, 20, 5]})
        >>> actsim.structure(data).save_law("law.toml").name
        'law.toml'
        """
        title_on_one_line = " ".join(self.title.split())
        sections = self.law | ({"uncertainty": self.uncertainty} if self.uncertainty else {})
        text = f"# {title_on_one_line}\n{tomli_w.dumps(sections)}"
        return save(path, text.encode(), overwrite=overwrite)

    def save_job(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the `job` to a file that needs no other, and to which treaties can be appended.

        Parameters
        ----------
        path
            The TOML file to write.
        overwrite
            Whether to replace a file that is there already.

        Returns
        -------
        Path
            The file that was written.

        Examples
        --------
        >>> job, policies = actsim.init("two-areas")
        >>> found = actsim.fit(policies, job=True)
        >>> found.table("job")["ratio"].round(4).tolist()  # of claims, mean claim and loss
        [1.0, 1.0, 1.0]
        >>> found.save_job("motor-book.toml").name
        'motor-book.toml'
        """
        if not self.job:
            raise InputError(
                "there is no job to save, as counts or amounts were fitted alone; "
                "fit both, with actsim.fit(data, job=True)"
            )
        comments = [self.title, *(f"{label}: {text}" for label, text in self.headline.items())]
        comments += [f"Warning: {each}" for each in self.warnings]
        return save(path, job_text(self.job, comments).encode(), overwrite=overwrite)


def add_warning(results: Results, code: str, text: str) -> None:
    tell(results, [warning(code, text)])


def add_note(results: Results, code: str, text: str) -> None:
    tell(results, [note(code, text)])
