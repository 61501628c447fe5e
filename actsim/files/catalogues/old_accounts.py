"""What the second release misread in catalogues, as far as its account of the files can tell.

Such faults lie in the paths, and no analysis mends them. So the warnings follow the account,
wherever it goes. An account that names its reader is a later release's, and has its own warnings.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.rounding import listing
from actsim.files.tables.account import Entry, texts_of

READER = "read by"  # the item of an account that names the version of actsim
_REMEDY = "Run the job's own file into a new store."
# Columns of Oasis, as an account quotes them, in lower case and without underscores.
_DECIDING = {"'type'", "'sdloss'", "'standarddeviation'"}
_PERIODS = {"'period'", "'periodno'"}
_ONLY_IN_OASIS = {"'periodweight'", "'summaryid'", "'sampleid'"}


def misreadings(job: Mapping[str, Any], sources: Sequence[Entry]) -> list[Diagnostic]:
    """Warnings on the catalogues of a job, which is given as a plain dict."""
    accounts = defaultdict(list)
    for entry in sources:
        accounts[entry["key"]].append(entry)
    found: list[Diagnostic] = []
    correlated = defaultdict(list)  # the names of classes, by their catalogue
    for place, risk in enumerate(job.get("class", [])):
        for form in ("events", "years"):
            account = accounts[f"class[{place}].{form}"]
            if form not in risk or texts_of(account, READER):
                continue
            found += _of_one_table(account)
            if texts_of(account, "sd_correlated"):
                correlated[risk[form].get("catalogue")].append(repr(risk["name"]))
    for names in correlated.values():
        if len(names) > 1:
            text = (
                f"An earlier release read a correlated sd for {listing(names)}, whose losses are "
                "drawn independently. If one occurrence hits several, the tail of their sum is too "
                f"light. Give correlated = true. {_REMEDY}"
            )
            found.append(warning("old_independent_spreads", text))
    return list(dict.fromkeys(found))


def _plain(heading: str) -> str:
    return heading.lower().replace("_", "")


def _of_one_table(account: list[Entry]) -> Iterator[Diagnostic]:
    for heading in texts_of(account, "passed over"):
        if _plain(heading) in _DECIDING:
            yield warning(
                "old_unused_column",
                f"An earlier release passed over {heading} in {account[0]['file']}, which can "
                f"change its losses. {_REMEDY}",
            )
    headings = {_plain(entry["text"]) for entry in account}
    is_oasis = headings & _PERIODS and headings & _ONLY_IN_OASIS
    # The words of a past release cannot change.
    if is_oasis and any("added up the rows of one event" in n for n in texts_of(account, "note")):
        yield warning(
            "old_joined_occurrences",
            f"An earlier release added up the rows of one event in {account[0]['file']}. Unless "
            "they were its parts, each was an occurrence, as Oasis writes them, and the "
            f"occurrences here are too few and too large. {_REMEDY}",
        )
