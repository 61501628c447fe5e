"""The headline of a `bonus-malus` job, and what its reader should know of the chain."""

import math

import numpy as np
import pandas as pd

from actsim.core.diagnostics import note, warning
from actsim.core.results import Results, Tables
from actsim.core.rounding import figure, percent
from actsim.core.schemas import Figure
from actsim.kinds.bonus_malus.calculation.chain import Chain
from actsim.kinds.bonus_malus.spec import MOST_YEARS
from actsim.model.readings import headline_of

STATIONARY_LABELS = {
    "mean_premium": "Stationary mean premium",
    "relative_level": "Relative stationary average level",
    "premium_cv": "Coefficient of variation of premiums",
}


def results_of(chain: Chain, title: str, tables: Tables) -> Results:
    job = chain.job
    results = Results(kind=job.kind, title=title, tables=tables)
    results.headline = headline_of(results, headline_figures(tables)) | _calculated_lines(tables)
    long_run = chain.long_run
    if long_run.period > 1:
        results.warnings.append(
            warning(
                "periodic",
                f"The scale is periodic, with period {long_run.period}: its law need never settle. "
                "The exact stationary figures are averages over a cycle, "
                "for which no single year can stand.",
            )
        )
    if long_run.closed_sets > 1:
        results.warnings.append(
            warning(
                "reducible",
                f"The scale has {long_run.closed_sets} sets of classes that are never left once "
                "entered, so it has no one stationary law. "
                "The figures are those reached from the given start.",
            )
        )
    if np.isnan(chain.stationary).any():
        results.notes.append(
            note(
                "no_stationary_law",
                "The exact stationary figures are left empty: "
                "some moves are too unlikely to compute with.",
            )
        )
    if chain.error > 1e-6:
        results.warnings.append(
            warning(
                "inaccurate_shares",
                f"The exact stationary shares are good to about {chain.error:.0e} only.",
            )
        )
    if job.lapse and job.scale.entry_class is None:
        results.notes.append(
            note(
                "entrants_as_start",
                "Entrants are spread over the classes as scale.start is. "
                "If they all join one class, give it as scale.entry beside start.",
            )
        )
    if tables["fairness"].empty:
        results.notes.append(
            note(
                "no_fairness",
                "In fairness, there are no rows: a risk level cannot scale this law of claims. "
                "Use poisson or negative_binomial, with no change to the mass at zero.",
                table="fairness",
            )
        )
    mean_level = chain.mean_level
    if abs(mean_level - 1) > 1e-6:
        results.notes.append(
            note(
                "mean_level",
                f"The risk levels average {mean_level:.6g}, not 1, and so do the relativities.",
            )
        )
    return results


def headline_figures(tables: Tables) -> dict[str, Figure]:
    year = len(tables["trajectory"]) - 1
    return {f"Mean premium in year {year:,}": ("trajectory", (year,), "mean_premium")}


def option_figures(tables: Tables) -> dict[str, Figure]:
    return {name: ("measures", (name,), "value") for name in STATIONARY_LABELS}


def _calculated_lines(tables: Tables) -> dict[str, str]:
    """The headline's lines on the long run, which are calculated."""
    lines = {}
    calculated = " (exact)" if "se" in tables["measures"] else ""
    for row in tables["measures"].dropna(subset="exact").itertuples():
        lines[STATIONARY_LABELS[row.name]] = figure(row.exact) + calculated
    if "segments" in tables:
        for label, text in _extreme_segments(tables["segments"]).items():
            lines[label] = text + calculated
    settling = tables["settling"]
    tolerance, years = settling.iloc[len(settling) // 2]
    wait = f"over {MOST_YEARS:,}" if math.isnan(years) else f"{years:,.0f}"
    lines[f"Years to settle within {percent(tolerance)}"] = wait
    return lines


def _extreme_segments(segments: pd.DataFrame) -> dict[str, str]:
    overcharges = segments.set_index("segment")["overcharge_exact"].dropna()
    if len(overcharges) < 2:
        return {}
    return {
        "Most overcharged in the long run": f"{overcharges.idxmax()}, {overcharges.max():+.1%}",
        "Most undercharged in the long run": f"{overcharges.idxmin()}, {overcharges.min():+.1%}",
    }
