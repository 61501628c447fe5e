"""The rows that must not be mixed: perspectives, summaries and models that share one export."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.catalogues import fields
from actsim.files.cells.names import words_of
from actsim.files.tables.filters import conditions_of
from actsim.files.tables.table import Table

_PERSPECTIVE_WORDS = frozenset((
    "gu", "gul", "ground", "groundup", "economic", "gr", "gross", "il", "ins", "insured", "net",
    "rl", "retained", "ri", "ceded", "total", "all", "analytical", "sampled", "mean",
))  # fmt: skip


class _Choice(NamedTuple):
    """A column whose values mark different tables that were exported as one."""

    names: Sequence[str]
    holds: str
    can_add_up: bool = False  # if the filter asks for several
    usual: str = ""  # the value that is taken if the filter names none
    usual_is: str = ""


_CATALOGUE_TYPE = _Choice(
    ("catalog_type_code", "catalog_type", "catalogue_type"),
    "kinds of catalogue",
    usual="STC",
    usual_is="the stochastic catalogue",
)
_SAMPLE_TYPE = _Choice(
    ("sample_type",), "estimates", usual="2", usual_is="the moments of Oasis's samples"
)
_LOSS_TYPE = _Choice(("loss_type",), "types of loss", can_add_up=True)  # or else perspectives
_CHOICES = (
    _CATALOGUE_TYPE,
    _SAMPLE_TYPE,
    _Choice(("persp_code", "perspective", "perspective_code"), "perspectives"),
    _Choice(("financial_perspective",), "perspectives"),
    _LOSS_TYPE,
    _Choice(("quantile",), "quantiles"),
    _Choice(("currency", "currency_code"), "currencies"),
    _Choice(("summary_id",), "summaries", can_add_up=True),
    _Choice(("anls_id", "analysis_id"), "analyses", can_add_up=True),
    _Choice(fields.MODEL.headings, "models", can_add_up=True),
)


def of_one_kind(table: Table) -> Table:
    """The rows of one perspective, summary, model and so on. Raises if that takes a guess."""
    for choice in _CHOICES:
        if heading := table.find(choice.names):
            table = _chosen(table, heading, choice)
    if heading := _ktools_type(table):
        table = _chosen(table, heading, _SAMPLE_TYPE)
    return table


def _ktools_type(table: Table) -> str | None:
    """The column `type` of Oasis's older tables, in which 1 is analytical and 2 is sampled."""
    heading = table.find(["type"])
    has_its_moments = table.find(["mean"]) and table.find(["period_no", "exposure_value"])
    if heading is None or not (has_its_moments or table.find(["summary_id"])):
        return None
    return heading if np.isin(table.rough(heading), (1, 2)).all() else None


def _labels_in(table: Table, heading: str) -> list[str]:
    codes, labels = table.coded(heading)
    return labels[pd.unique(codes)].tolist()


def _chosen(table: Table, heading: str, choice: _Choice) -> Table:
    codes, labels = table.coded(heading)
    present = _labels_in(table, heading)
    is_filtered = heading in table.account.filter.values()
    if len(present) == 1:
        if choice is _CATALOGUE_TYPE and present != [choice.usual] and not is_filtered:
            raise InputError(
                f"{table.key}: {table.name} has only {heading} {present[0]}, "
                f"and {choice.usual_is} is {choice.usual}; "
                f'to use it anyway, give where = {{ {heading} = "{present[0]}" }}'
            )
        return table
    can_add_up = are_parts(present) if choice is _LOSS_TYPE else choice.can_add_up
    if is_filtered and can_add_up:
        return table
    usual = [label for label in present if re.fullmatch(rf"{choice.usual}([.,]0+)?", label)]
    if choice.usual and usual and not is_filtered:
        table.note(
            "rows_chosen",
            f"took the rows with {heading} {choice.usual}, {choice.usual_is}; "
            "`where` can choose others.",
        )
        table.account.filter[f"{heading}={choice.usual}"] = heading
        return table.without(~np.isin(labels, usual)[codes], f"another {heading}", noted=False)
    column = heading if heading.isidentifier() else f'"{heading}"'
    cure = f'choose one with where = {{ {column} = "{present[0]}" }}'
    if choice.can_add_up:
        cure += ", or list there those that add up to the class's loss"
        cure += "" if can_add_up else "; these overlap, and would count a loss twice"
    raise InputError(
        f"{table.key}: {table.name} mixes {len(present):,} {choice.holds} "
        f"({heading} {listing(present)}); {cure}"
    )


def are_parts(labels: Sequence[str]) -> bool:
    """Whether the losses under these labels can be added up, as far as the labels show.

    Gross and net cannot, nor can `building` and `building+contents`.
    """
    perspectives = {_PERSPECTIVE_WORDS.intersection(words_of(label)) for label in labels}
    if not all(perspectives):  # Beside NY, IL is a state.
        perspectives = {frozenset(word for word in each if len(word) > 2) for each in perspectives}
    terms = [term.strip() for label in labels for term in label.split("+")]
    return len(perspectives) == 1 and len(set(terms)) == len(terms)


def listed_parts(table: Table) -> list[str]:
    """The columns in which the filter asks for parts that add up, as in SummaryId = [1, 2]."""
    known = [table.find(choice.names) for choice in _CHOICES if choice.can_add_up]
    found = []
    for condition in conditions_of(table.rules.get("where")):
        heading = table.heading(condition.column, "where")
        is_listed = condition.sign == "=" and not re.match("[<>!]", str(condition.value))
        if (is_listed or heading in known) and are_parts(_labels_in(table, heading)):
            found.append(heading)
    return found


def after_rules(table: Table) -> Table:
    """The table less negative losses and exposures of 0, if the reader was told to drop them."""
    if table.rules.get("recoveries") == "drop":
        table = table.without(table.numbers(fields.LOSS.require(table)) < 0, "negative")
    if table.rules.get("zero_exposure") == "drop" and (heading := table.role("exposure")):
        table = table.without(table.numbers(heading, blank=True) == 0, "no exposure")
    return table
