"""What event and year loss tables share: their headings, and the rows that must not be mixed."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Integers
from actsim.core.rounding import listing
from actsim.errors import InputError, suggest
from actsim.files.cells.names import label_of, words_of
from actsim.files.claims.columns import rough_values
from actsim.files.tables.account import Account
from actsim.files.tables.filters import Filter, conditions_of
from actsim.files.tables.frames import LARGEST_EXACT
from actsim.files.tables.table import Table
from actsim.files.unused.meanings import BASIS, CURRENCY, SHARE, VALUATION, Meaning, Unused
from actsim.files.unused.rule import Concern
from actsim.files.unused.twins import groups_by

NONE = "none"  # in place of a column's name: there is no such column
OASIS_DECIMALS = 6  # of the rates and weights that it prints
EVENT = ("event_id", "event", "event_no", "event_number", "event_num", "event_name")
LOSS = (
    "loss", "losses", "mean_loss", "mean", "expected_loss", "average_loss", "event_loss",
    "persp_value", "amount", "loss_amount", "total_loss", "ground_up_loss", "ground_up", "gu_loss",
    "gross_loss", "gross", "insured_loss", "retained_loss", "net_loss", "net", "pre_layer_loss",
    "net_of_pre_cat_loss", "post_cat_net_loss",
)  # fmt: skip
YEAR = (
    "period_no", "period", "period_id", "year_id", "year", "year_no", "sim_year",
    "simulation_year", "sim", "simulation", "trial", "trial_id", "iteration",
)  # fmt: skip
MODEL = ("model_code", "model_id", "model")
_PERSPECTIVE_WORDS = frozenset((
    "gu", "gul", "ground", "groundup", "economic", "gr", "gross", "il", "ins", "insured", "net",
    "rl", "retained", "ri", "ceded", "total", "all", "analytical", "sampled", "mean",
))  # fmt: skip
OF_LOSSES = (  # the unused columns that would change any catalogue's losses
    Concern(SHARE, "make sure that the losses are for the share that you want"),
    Concern(CURRENCY, "convert the losses, or choose one currency with `where`"),
    *(Concern(each, "choose one of its values with `where`") for each in (VALUATION, BASIS)),
)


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
    _Choice(MODEL, "models", can_add_up=True),
)


class Member(NamedTuple):
    """A class's part in a catalogue."""

    key: str  # the place of its section in the job
    source: object  # equal for classes that read one sheet of one file
    account: Account
    correlated: bool | None  # as its section says


class Columns(NamedTuple):
    """Finds the columns of a table, and records in its account what each is read as."""

    table: Table
    named: Mapping[str, str]  # the headings that the job gives, by role
    key: str  # the place of the section in the job

    def use(self, role: str, heading: str | None) -> str | None:
        if heading:
            self.table.account.roles[role] = [heading]
        return heading

    def given(self, role: str) -> str:
        heading = self.table.heading(self.named[role], f"{self.key}.{role}")
        self.use(role, heading)
        return heading

    def optional(self, role: str, usual: Sequence[str]) -> str | None:
        """The column that the job names, or else the first with a usual name."""
        if role not in self.named:
            return self.use(role, self.table.find(usual))
        return None if self.named[role] == NONE else self.given(role)

    def only(self, role: str, usual: Sequence[str]) -> str:
        """The column that the job names, or else the only one with a usual name."""
        if role in self.named:
            return self.given(role)
        table = self.table
        found = list(dict.fromkeys(filter(None, (table.find([name]) for name in usual))))
        if not found:
            raise InputError(
                f"{self.key}.{role}: {table.name} has no column {role}, so name it; "
                f"{suggest(role, table.headings)}"
            )
        if len(found) > 1:
            raise InputError(
                f"{self.key}.{role}: {table.name} has {listing([repr(each) for each in found])}; "
                f'choose one, as {role} = "{found[0]}"'
            )
        self.use(role, found[0])
        return found[0]

    def loss(self, class_name: str) -> str:
        """As `only`, but a column of figures with the class's name comes before the usual ones."""
        own = self.table.find([class_name]) if class_name and "loss" not in self.named else None
        taken = [heading for each in self.table.account.roles.values() for heading in each]
        if own and own not in taken and self.table.column(own).is_numeric:
            self.use("loss", own)
            return own
        return self.only("loss", LOSS)


def of_one_kind(table: Table, key: str) -> Table:
    """The rows of one perspective, summary, model and so on. Raises if that takes a guess."""
    for choice in _CHOICES:
        if heading := table.find(choice.names):
            table = _chosen(table, heading, choice, key)
    if heading := _ktools_type(table):
        table = _chosen(table, heading, _SAMPLE_TYPE, key)
    return table


def _ktools_type(table: Table) -> str | None:
    """Oasis's older tables call the sample type `type`: 1 is analytical, and 2 is sampled."""
    heading = table.find(["type"])
    has_its_moments = table.find(["mean"]) and table.find(["period_no", "exposure_value"])
    if heading is None or not (has_its_moments or table.find(["summary_id"])):
        return None
    return heading if np.isin(rough_values(table, heading), (1, 2)).all() else None


def _labels_in(table: Table, heading: str) -> list[str]:
    codes, labels = table.column(heading).coded
    return labels[pd.unique(table.own(codes))].tolist()


def _chosen(table: Table, heading: str, choice: _Choice, key: str) -> Table:
    codes, labels = table.column(heading).coded
    codes = table.own(codes)
    present = _labels_in(table, heading)
    is_filtered = heading in table.account.filter.values()
    if len(present) == 1:
        if choice is _CATALOGUE_TYPE and present != [choice.usual] and not is_filtered:
            raise InputError(
                f"{key}: {table.name} has only {heading} {present[0]}, and {choice.usual_is} is "
                f'{choice.usual}; to use it anyway, give where = {{ {heading} = "{present[0]}" }}'
            )
        return table
    can_add_up = are_parts(present) if choice is _LOSS_TYPE else choice.can_add_up
    if is_filtered and can_add_up:
        return table
    usual = [label for label in present if re.fullmatch(rf"{choice.usual}([.,]0+)?", label)]
    if choice.usual and usual and not is_filtered:
        table.account.note(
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
        f"{key}: {table.name} mixes {len(present):,} {choice.holds} "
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


def listed_parts(table: Table, where: Filter | None) -> list[str]:
    """The columns in which the filter asks for parts that add up, as in SummaryId = [1, 2]."""
    known = [table.find(choice.names) for choice in _CHOICES if choice.can_add_up]
    found = []
    for condition in conditions_of(where):
        heading = table.heading(condition.column, "where")
        is_listed = condition.sign == "=" and not re.match("[<>!]", str(condition.value))
        if (is_listed or heading in known) and are_parts(_labels_in(table, heading)):
            found.append(heading)
    return found


def without_recoveries(table: Table, loss: str) -> Table:
    if table.rules.get("recoveries") != "drop":
        return table
    return table.without(table.numbers(loss) < 0, "negative")


def whole_numbers(table: Table, heading: str) -> Integers:
    values = table.numbers(heading, counts=True)
    is_whole = (values == np.floor(values)) & (np.abs(values) < LARGEST_EXACT)
    table.refuse(~is_whole, heading, "is not a whole number")
    return values.astype(np.int64)


def unequal_years(year: str) -> Concern:
    """An unused column of weights: it has one value in each year, and not the same in all."""

    def weighs_years(column: Unused) -> bool:
        if not (column.column.is_numeric and column.varies):
            return False
        by_year = groups_by(column.table, [year]).max()
        return bool(groups_by(column.table, [year, column.heading]).max() == by_year)

    words = r"weights?|weighting|wt|prob|probability|likelihood"
    meaning = Meaning("a weight of each year", words, could_matter=weighs_years)
    return Concern(meaning, "resample the years until all are equally likely")


def first_year(least: int, periods: int) -> int:
    """Of so many years, given the least in a table. They start at 1 or 0, or are calendar years."""
    is_calendar = least > periods and 1000 < least < 3000
    return least if least == 0 or is_calendar else 1


def identifiers(table: Table, heading: str) -> Array:
    """Whole numbers where all are, since a million labels are slow; or else text."""
    if table.column(heading).is_numeric:
        values = rough_values(table, heading)
        if np.all((values == np.floor(values)) & (np.abs(values) < LARGEST_EXACT)):
            return values.astype(np.int64)
    return table.labels(heading)


def models_of(table: Table) -> Array | None:
    """Each model numbers its own events, so the model is part of an event's name."""
    heading = table.find(MODEL)
    return identifiers(table, heading) if heading else None


def end_to_end(parts: Sequence[Array]) -> Array:
    """Identifiers from several tables, in which 7 and "7" are the same."""
    if len(parts) == 1:
        return parts[0]
    if any(part.dtype == object for part in parts):
        parts = [np.array([label_of(each) for each in part.tolist()], object) for part in parts]
    return np.concatenate(parts)


def groups_of(keys: Sequence[Array]) -> tuple[Integers, Integers]:
    """Rows that agree in every key are a group: each row's group, and each group's first row.

    Groups are numbered as they first appear.
    """
    groups, _ = pd.factorize(keys[0])
    for key in keys[1:]:
        codes, distinct = pd.factorize(key)
        groups, _ = pd.factorize(groups * len(distinct) + codes)
    is_first = np.diff(np.maximum.accumulate(groups), prepend=-1) > 0
    return groups, np.flatnonzero(is_first)
