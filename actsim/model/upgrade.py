"""How the stored results of an earlier release become today's, as a store is opened.

The store itself is not changed, and nor is any figure that it holds. What it lacks is worked out
from its tables and its job, or else named as missing. Each kind of job says how in its module
`upgrade`, and files/catalogues/old_accounts.py warns of files that were misread. No other code knows
of old stores.
"""

import re

import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import with_and
from actsim.model.loss_tables import remark_on_rows
from actsim.model.precision import precision_line
from actsim.model.registry import kind_named

# Both of the first two releases gave this as their version. Their tables tell them apart.
EARLIER_VERSIONS = ("0.1.0",)
_COUNT_OF_ROWS = re.compile(r"In \d[\d,]* row\(s\)")  # The first release did not name the rows.


def is_outdated(version: str) -> bool:
    """Whether results that this version of actsim stored need an upgrade."""
    return version in EARLIER_VERSIONS


def upgrade(results: Results, store: str) -> None:
    """Turn the results of an earlier release into today's. `store` is its name, for advice."""
    remarks = [*results.warnings, *results.notes]
    if any(map(_COUNT_OF_ROWS.match, remarks)):
        results.warnings = [text for text in results.warnings if not _COUNT_OF_ROWS.match(text)]
        results.notes = [text for text in results.notes if not _COUNT_OF_ROWS.match(text)]
        remark_on_rows(results)
    kind_named(results.kind).upgrade(results, store)
    results.headline |= precision_line(results, results.inputs["paths"])


def remedy(store: str) -> str:
    return f"`actsim analyse` on {store} makes all of today's tables from the same paths."


def name_as_missing(results: Results, missing: list[str], store: str) -> None:
    """Say what a store of the first release lacks, of what only its paths can give."""
    results.notes.append(
        f"The first release of actsim made this store. It lacks {with_and(missing)}. "
        + remedy(store)
    )


def completed(stored: pd.DataFrame | None, todays: pd.DataFrame) -> pd.DataFrame:
    """Today's table, with the stored values in each column that the store has."""
    return todays if stored is None else todays.assign(**stored)
