"""The one rule for unused columns: one that could change the answer gets a question or a warning.

A reader calls `check_unused` once, when its columns have their roles and its rows are chosen. It
declares only what its answer is sensitive to:

    check_unused(
        table,
        Twins([year, event], "are added up"),
        Concern(SPREAD, 'sd = "{heading}"', settled="sd" in named, denial='sd = "none"'),
        Concern(SHARE),
    )

`meanings` says how each kind of column is recognised. A user answers with the option that the
message names, or with `ignore`, which takes the column out of the table.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.cells.names import row_list
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import Evidence, Meaning, Unused
from actsim.files.unused.twins import split_of


@dataclass(frozen=True)
class Concern:
    """An unused column with this meaning would change a reader's answer."""

    meaning: Meaning
    cure: str = ""  # the option that takes the column in, with {heading}; or other advice
    asks_on: Evidence | None = None  # With this evidence the table is refused, and not warned of.
    settled: bool = False  # whether the user, or another column, has already given the role
    only_if: Callable[[Unused], bool] = lambda _: True
    denial: str = ""  # the reader's own option that leaves it out, if that is plainer than `ignore`


@dataclass(frozen=True)
class Twins:
    """Rows that agree in the `keys` stand for one thing, such as one claim or one occurrence."""

    keys: Sequence[str | None]  # headings; None for a column that the table lacks
    fate: str  # of such rows, as "are added up"
    cure: str = ""  # beside a filter, with {heading}
    asks: bool = False  # for a reader that cannot take such rows at all
    least_share: float = 0.0  # of the rows that must be twins, if keys can agree by chance
    one_set: bool = False  # whether one set of twins is enough, as where no key should repeat
    only_if: Callable[[Unused], bool] = lambda _: True


def check_unused(table: Table, *concerns: Concern | Twins, known: Collection[object] = ()) -> None:
    """Raise, or leave a warning in the account, for each unused column that meets a concern.

    A column is unused if it has no role, is in no filter, and is not among the `known` headings.
    It draws one warning at most, which lapses if the column is given a role later.
    """
    if table.rules.get("valuation") and not table.role("valuation"):
        raise InputError(
            f"valuation: is for a table with a row for each claim, which {table.name} is not; "
            "choose the rows of one valuation with --where"
        )
    headings = [each for each in table.account.passed_over(table.headings) if each not in known]
    unused = [Unused(table, heading) for heading in dict.fromkeys(headings)] if len(table) else []
    for concern in concerns:
        if isinstance(concern, Twins):
            _check_twins(table, concern, unused)
        elif not concern.settled:
            for column in unused:
                _check_meaning(table, concern, column)


def _check_meaning(table: Table, concern: Concern, column: Unused) -> None:
    evidence = concern.meaning.evidence_in(column)
    if not evidence or not concern.only_if(column):
        return
    heading = column.heading
    doubt = f"{heading!r} may be {concern.meaning.name}"
    if evidence is Evidence.VALUES:
        doubt += ", to judge by its values"
    cure = concern.cure.replace("{heading}", heading) or "allow for it in the figures"
    if re.match(r"--|\w+ = ", cure):
        cure = f"give {cure}"
    denial = f"give {concern.denial}" if concern.denial else _ignoring(table, heading)
    text = f"{doubt}, and is not used. If it is one, {cure}; or {denial} to leave it out"
    is_clear = concern.asks_on is Evidence.BOTH or concern.meaning.is_named_by(heading)
    asks = concern.asks_on is not None and concern.asks_on in evidence and is_clear
    _tell(table, heading, "unused_column", text, asks=asks)


def _check_twins(table: Table, twins: Twins, unused: list[Unused]) -> None:
    keys = [key for key in twins.keys if key]
    candidates = [each for each in unused if each.heading not in keys and twins.only_if(each)]
    split = split_of(table, keys, candidates, twins.least_share, one_set=twins.one_set)
    if split is None:
        return
    headings = [column.heading for column in split.columns]
    heading = headings[0]
    label = table.labels(heading, blank=True)[table.rows == split.rows[-1]][0]
    if table.account.job_key:
        cure = f'where = {{ "{heading}" = "{label}" }}'
    else:
        cure = f"--where {f'{heading}={label}'!r}"
    cures = [f"To keep one kind, give {cure}", twins.cure.replace("{heading}", heading)]
    if not twins.asks:
        cures.append(f"if all of them count, {_ignoring(table, heading)}")
    text = (
        f"{' and '.join(map(repr, headings))} tells apart rows with the same "
        f"{listing(list(map(repr, keys)))}, such as {row_list(split.rows)}, which {twins.fate}. "
        + "; ".join(filter(None, cures))
    )
    _tell(table, heading, "split_rows", text, asks=twins.asks)


def _ignoring(table: Table, heading: str) -> str:
    return f'give ignore = "{heading}"' if table.account.job_key else f"give --ignore {heading!r}"


def _tell(table: Table, heading: str, code: str, text: str, *, asks: bool) -> None:
    account = table.account
    if asks:
        raise InputError(": ".join(filter(None, [account.job_key, table.name, text])))
    account.warn_while_unused(heading, code, f"{text}.")
