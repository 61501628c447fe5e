"""One job under several choices of some keys, and the table of those options."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.results import Results, general_warnings, presentation_of, schema_of, tell
from actsim.core.rounding import counted, listing
from actsim.core.schemas import Figure
from actsim.core.verdicts import Verdict, diagnostics_on, row_name, row_notes, verdicts_on_change
from actsim.engine.store.bundle import digest
from actsim.errors import InputError
from actsim.files.toml import as_setting
from actsim.model.loading import plain_copy
from actsim.model.readings import Reading, figures_of, read
from actsim.reporting.headings import capitalised, words_for
from actsim.studies.pairing import Errors
from actsim.studies.precision import Named
from actsim.studies.schemas import sweep_of

MOST_OPTIONS = 1000
MOST_ALIKE = 3  # warnings with one code
LONGEST_NAME = 80  # of a store
ROUNDING = 1e-9  # relative: options that differ by less are equal


class Option(NamedTuple):
    settings: dict[str, Any]

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={_as_text(value)}" for key, value in self.settings.items())

    @property
    def store_name(self) -> str:
        """The name of the option's store: from its settings alone, so later sweeps reuse it."""
        label = self.label.replace(", ", ",")
        name = re.sub(r"[^a-z0-9_.,=+-]+", "_", label)
        if name != label or len(name) > LONGEST_NAME:
            name = f"{name[:LONGEST_NAME]}-{digest(label)[:8]}"
        return f"{name}.zarr"


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value if isinstance(value, str) else as_setting(value)


def options_of(vary: object) -> list[Option]:
    """An option for every mix of the varied values. The last key changes fastest."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: must give values by key, as in {"frequency.mean": [0.1, 0.2]}')
    choices = plain_copy(vary)
    for key, values in choices.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"vary: {key} needs a list of values")
        if len({_as_text(value) for value in values}) < len(values):
            raise InputError(f"vary: {key} has a value twice; remove one")
    count = math.prod(map(len, choices.values()))
    if count > MOST_OPTIONS:
        raise InputError(f"vary: makes {count:,} options, and the limit is {MOST_OPTIONS:,}")
    return [Option(dict(zip(choices, mix, strict=True))) for mix in product(*choices.values())]


def figures_to_show(results: Results, named: Sequence[Named]) -> dict[str, Figure]:
    """The figures by which options of this kind are judged, then those that the user named."""
    figures = figures_of(results, presentation_of(results).option_figures)
    return figures | {label: each for one in named for label, each in one.figures(results).items()}


class Outcome(NamedTuple):
    option: Option
    results: Results
    paired: dict[Figure, Errors] | None  # with the first option; None if they share no numbers


def side_by_side(outcomes: list[Outcome], named: Sequence[Named]) -> Results:
    first = outcomes[0]
    shown = figures_to_show(first.results, named)
    keys = tuple(first.option.settings)
    figures = [figures_to_show(outcome.results, named) for outcome in outcomes]
    rows, found = zip(
        *(_row(*pair, first, shown) for pair in zip(outcomes, figures, strict=True)), strict=True
    )
    table = pd.DataFrame(rows)
    verdicts = {column: np.array([each[column] for each in found]) for column in found[0]}
    for key in keys:
        if not pd.api.types.is_numeric_dtype(table[key]) or table[key].isna().any():
            table[key] = [_as_text(outcome.option.settings[key]) for outcome in outcomes]
    has_frontier = {"cost", "capital"} <= set(shown)
    if has_frontier:
        table["efficient"] = _efficient(table["cost"].to_numpy(), table["capital"].to_numpy())
    if verdicts:
        table["note"] = row_notes(verdicts, len(table))

    results = Results(kind="sweep", tables={"options": table})
    results.context.presentation = sweep_of(keys, tuple(shown), _subjects(first.results, shown))
    results.title = f"{len(outcomes):,} options" if len(outcomes) > 1 else "One option"
    labels = [outcome.option.label for outcome in outcomes]
    if has_frontier:
        results.headline = _frontier_lines(table, labels)
    tell(results, [note("sources_of_figures", _sources(first.results, shown))])
    unknown = table[list(shown)].isna().any(axis=1)
    if unknown.any():
        names = listing([label for label, lacks in zip(labels, unknown, strict=True) if lacks], 3)
        text = f"Some figures cannot be calculated for {names}, and are left empty. Simulate them."
        tell(results, [warning("not_calculated", text)])
    if any(own != shown for own in figures):
        text = (
            "The options' figures come from different rows of their tables, such as other sizes "
            "or levels, so their changes are not like for like."
        )
        tell(results, [warning("not_like_for_like", text)])
    tell(results, [*_fixed_prices(outcomes), *_warnings(outcomes)])
    tell(results, diagnostics_on("options", table, verdicts, minor=verdicts))
    return results


def _row(
    outcome: Outcome, own: dict[str, Figure], first: Outcome, shown: dict[str, Figure]
) -> tuple[dict[str, Any], dict[str, Verdict]]:
    """An option's figures, and the verdict on each that is simulated."""
    row = dict(outcome.option.settings)
    verdicts = {}
    for column, in_first in shown.items():
        if column not in own:
            raise InputError(
                f"vary: {outcome.option.label} has no {column}, which the first option has"
            )
        reading = read(outcome.results, own[column])
        base = read(first.results, in_first)
        row[column] = reading.value
        if reading.is_simulated:
            row[f"{column}_se"] = reading.error
            row[f"{column}_exact"] = reading.exact
        row[f"{column}_change"] = reading.value - base.value
        if reading.is_simulated:
            pair = (outcome.paired or {}).get(in_first) if own[column] == in_first else None
            error = 0.0 if outcome is first else _change_error(base, reading, pair)
            row[f"{column}_change_se"] = error
            is_rough = bool(pair and pair.rough) or base.is_lopsided or reading.is_lopsided
            of_change = verdicts_on_change(base.verdict, reading.verdict, is_rough, error)
            verdicts[column] = reading.verdict
            verdicts[f"{column}_change"] = Verdict(int(of_change))
    if verdicts:
        row["store"] = outcome.option.store_name
    return row, verdicts


def _change_error(first: Reading, other: Reading, pair: Errors | None) -> float:
    unpaired = math.hypot(first.error, other.error)
    if pair is None or not unpaired > 0:
        return unpaired
    return pair.paired if pair.paired > ROUNDING * pair.unpaired else 0.0


def _efficient(costs: np.ndarray, capitals: np.ndarray) -> list[bool | None]:
    """Whether each option is efficient: none is lower in cost or capital, and higher in neither.

    An option that lacks either figure has no verdict.
    """
    points = np.column_stack([costs, capitals])
    known = ~np.isnan(points).any(axis=1)
    margin = ROUNDING * np.abs(points[np.isfinite(points)]).max(initial=0)
    efficient: list[bool | None] = []
    for point, is_known in zip(points, known, strict=True):
        beats = (points <= point + margin).all(axis=1) & (points < point - margin).any(axis=1)
        efficient.append(bool(np.isfinite(point).all() and not beats.any()) if is_known else None)
    return efficient


def _frontier_lines(table: pd.DataFrame, labels: list[str]) -> dict[str, str]:
    efficient = table[table["efficient"].eq(True)]
    if efficient.empty:
        return {}
    return {
        "Not beaten on both cost and capital": f"{len(efficient):,} of {len(table):,}",
        "Least cost": labels[efficient["cost"].idxmin()],
        "Least capital": labels[efficient["capital"].idxmin()],
    }


def _subjects(results: Results, shown: dict[str, Figure]) -> str:
    """Which row each figure is from, as `Quantile: 900 contracts at 99.5%.`"""
    sentences = []
    for column, (table, keys, _) in shown.items():
        row = pd.Series(dict(zip(schema_of(results, table).keys, keys, strict=True)), dtype=object)
        if subject := row_name(row.drop("level") if column == "result" else row):
            sentences.append(f"{capitalised(words_for(column))}: {subject}.")
    return " ".join(sentences)


def _sources(results: Results, shown: dict[str, Figure]) -> str:
    places = []
    for column, (table, keys, own_column) in shown.items():
        named = zip(schema_of(results, table).keys, keys, strict=True)
        row = ", ".join(f"{key} {value}" for key, value in named)
        places.append(f"{column} from {table}.{own_column} ({row})")
    return f"Each option's tables give {'; '.join(places)}. A change is from the first option."


def _fixed_prices(outcomes: list[Outcome]) -> Iterator[Diagnostic]:
    """Warnings of treaties whose terms change between options while their premium does not."""
    tables = [outcome.results.tables.get("prices") for outcome in outcomes]
    if any(table is None for table in tables):
        return
    varied = {key.split(".")[1] for key in outcomes[0].option.settings if key.startswith("treaty.")}
    for name, rows in pd.concat(tables).groupby("name"):
        if name in varied and rows["premium"].nunique() == 1 < rows["pure_premium"].nunique():
            yield warning(
                "fixed_price",
                f"{name!r} has the same premium in every option, though it pays more in some. "
                "For a price that follows the cover, give it a loading.",
            )


def _warnings(outcomes: list[Outcome]) -> Iterator[Diagnostic]:
    """The options' warnings that concern no table, each once, and a few for each code."""
    labels: dict[Diagnostic, list[str]] = {}
    for outcome in outcomes:
        for each in general_warnings(outcome.results):
            labels.setdefault(each, []).append(outcome.option.label)
    by_code: dict[str, list[Diagnostic]] = {}
    for each, own in labels.items():
        if len(own) == len(outcomes):
            yield each
        else:
            by_code.setdefault(each.code, []).append(each)
    for alike in by_code.values():
        for each in alike[:MOST_ALIKE]:
            yield each.reworded(f"With {listing(labels[each], 3)}: {each}")
        if others := {label for each in alike[MOST_ALIKE:] for label in labels[each]}:
            yield alike[-1].reworded(
                f"Such warnings also hold for {counted(len(others), 'option')}."
            )
