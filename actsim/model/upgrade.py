"""How the stored results of an earlier release become today's, as a store is opened.

The store itself is not changed, and nor is any figure that it holds. What it lacks is worked out
from its tables and its job, or else named as missing. Each kind of job says how in its module
`upgrade`, and files/catalogues/old_accounts.py warns of files that were misread. No other code
knows of old stores.
"""

import re

import numpy as np
import pandas as pd

from actsim.core.diagnostics import Diagnostic, note
from actsim.core.results import Results, schema_of, tell
from actsim.core.rounding import with_and
from actsim.core.verdicts import Verdict, diagnostics_on
from actsim.model.precision import precision_line
from actsim.model.registry import kind_named

# Both of the first two releases gave this as their version. Their tables tell them apart.
EARLIER_VERSIONS = ("0.1.0",)
# Sentences that are now made from the verdicts. The first release did not name the rows.
_ON_VERDICTS = re.compile(r"In (\d[\d,]* row\(s\)|[a-z_]+, '[a-z ]+' for )")
_ON_A_TABLE = re.compile(r"In ([a-z_]{2,}), ")
_NOTES = {verdict.words: verdict for verdict in Verdict}
_NOTES["infinite third moment"] = Verdict.HEAVY_TAIL


def is_outdated(version: str) -> bool:
    """Whether results that this version of actsim stored need an upgrade."""
    return version in EARLIER_VERSIONS


def upgrade(results: Results, store: str) -> None:
    """Turn the results of an earlier release into today's. `store` is its name, for advice."""
    told = [each for each in results.diagnostics if not _ON_VERDICTS.match(each)]
    results.warnings = []
    results.notes = []
    for each in told:
        table = _ON_A_TABLE.match(each)
        tell(results, [Diagnostic(each, severity=each.severity, table=table and table[1])])
    for name in results.tables:
        add_verdicts(results, name)
    kind_named(results.kind).upgrade(results, store)
    results.headline |= precision_line(results, results.inputs["paths"])


def add_verdicts(results: Results, name: str) -> None:
    """Turn the one note on each row of an old table into a verdict on each of its figures."""
    table = results.tables[name]
    if "note" not in table:
        return
    of_rows = np.array([_NOTES.get(text, Verdict.SOUND) for text in table["note"]], int)
    verdicts = {
        each.column: of_rows * (of_rows == Verdict.TOO_FEW) if each.interval else of_rows
        for each in schema_of(results, name).estimates
        if each.has_error and not each.is_minor and each.column in table
    }
    tell(results, diagnostics_on(name, table, verdicts))


def remedy(store: str) -> str:
    return f"`actsim analyse` on {store} makes all of today's tables from the same paths."


def name_as_missing(results: Results, missing: list[str], store: str) -> None:
    """Say what a store of the first release lacks, of what only its paths can give."""
    text = f"The first release of actsim made this store. It lacks {with_and(missing)}. "
    tell(results, [note("old_store_lacks", text + remedy(store))])


def completed(stored: pd.DataFrame | None, todays: pd.DataFrame) -> pd.DataFrame:
    """Today's table, with the stored values in each column that the store has."""
    return todays if stored is None else todays.assign(**stored)
