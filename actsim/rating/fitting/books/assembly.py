"""A job from the figures of its classes, and the tables that set it beside its file."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.rounding import figure
from actsim.laws.law import Section
from actsim.laws.severity.base import Severity
from actsim.rating.calibration import Calibration, add_note, add_warning
from actsim.rating.fitting.books.rescaling import rounded
from actsim.rating.fitting.books.segments import Credible

MOST_PATHS = 100_000
FEWEST_PATHS = 1000
DRAWS = 1e8  # of claims in the whole run, which then takes seconds
WIDE_GAP = 0.1  # between the job's loss and the file's


@dataclass(frozen=True, kw_only=True)
class Classes:
    """The classes of a job, with an entry each in every field. Figures are for the job's year."""

    names: list[str]
    exposure: Floats
    claims: Floats
    loss: Floats
    frequency: Credible  # for a unit of exposure
    claim_factors: Floats
    severities: list[Section]


def balanced(means: Floats, expected_claims: Floats, loss: float) -> Floats:
    """The mean claims times one factor, with which the classes' losses add up to `loss`."""
    return means * loss / (expected_claims @ means)


def _paths(claims: float) -> int:
    affordable = float(f"{DRAWS / claims:.0e}")
    return int(min(max(affordable, FEWEST_PATHS), MOST_PATHS))


def _job(classes: Classes, spread: Section, shock: float | None) -> dict[str, Any]:
    sections = []
    for place, name in enumerate(classes.names):
        mean = float(classes.frequency.estimates[place])
        section: Section = {"name": name}
        if classes.exposure[place] != 1:
            section["exposure"] = float(classes.exposure[place])
        section["frequency"] = {"law": spread["law"], "mean": mean} | spread
        section["severity"] = classes.severities[place]
        sections.append(section)
    job = {"kind": "portfolio", "paths": _paths(classes.claims.sum())}
    if shock:
        job["shock"] = {"shape": shock}
    return rounded(job | {"class": sections})


def _class_table(classes: Classes, job: dict[str, Any]) -> pd.DataFrame:
    """Each class in the file and in the job, whose sections are built as a run builds them."""
    sections = job["class"]
    exposure = np.array([section.get("exposure", 1) for section in sections], float)
    frequency = np.array([section["frequency"]["mean"] for section in sections], float)
    laws = (Severity.choose(section["severity"]) for section in sections)
    mean_claim = np.array([law.distribution.moment(1) for law in laws])
    return pd.DataFrame(
        {
            "name": classes.names,
            "exposure": exposure,
            "frequency": frequency,
            "frequency_factor": classes.frequency.factors,
            "mean_claim": mean_claim,
            "claim_factor": classes.claim_factors,
            "file_claims": classes.claims,
            "job_claims": exposure * frequency,
            "file_loss": classes.loss,
            "job_loss": exposure * frequency * mean_claim,
        }
    )


def _totals(by_class: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"figure": ["claims", "mean claim", "loss"]})
    for side in ("file", "job"):
        claims = by_class[f"{side}_claims"].sum()
        loss = by_class[f"{side}_loss"].sum()
        table[side] = [claims, loss / claims, loss]
    return table.assign(ratio=table["job"] / table["file"])


def _add_diagnostics(results: Calibration, classes: Classes, ratio: float) -> None:
    if math.isfinite(ratio) and abs(ratio - 1) > WIDE_GAP:
        add_warning(
            results,
            "job_unlike_file",
            f"The job expects {figure(ratio, digits=3)} times the file's loss. The tables check "
            "and quantiles show where its severity parts from the claims.",
        )
    if Severity.choose(results.job["class"][0]["severity"]).distribution.tail_index <= 3:
        add_note(
            results,
            "heavy_tail",
            "The tail is so heavy that a run will warn of its errors. If a claim cannot pass some "
            "amount, give that as `limit` in each severity of the job.",
        )
    alike = {"frequency": classes.frequency.factors, "mean claim": classes.claim_factors}
    for what, factors in alike.items():
        if len(factors) > 1 and not factors.any():
            add_note(
                results,
                "classes_alike",
                f"The classes differ in {what} no more than chance explains, so all have the same.",
            )


def with_job(
    frequency: Calibration,
    severity: Calibration,
    classes: Classes,
    spread: Section,
    shock: float | None = None,
) -> Calibration:
    """The result of a whole job, from the fits of frequency and severity.

    `spread` is the classes' frequency law but for its mean. `shock` is the shape of a gamma factor
    that all classes share in a year.
    """
    job = _job(classes, spread, shock)
    by_class = _class_table(classes, job)
    totals = _totals(by_class)
    tables = {"job": totals}
    if len(by_class) > 1:
        tables["classes"] = by_class
    tables |= {f"frequency_{name}": frequency.tables[name] for name in ("ranking", "parameters")}
    tables |= {"fitted": frequency.tables["fitted"], **severity.tables}

    loss = totals.iloc[-1]
    law = frequency.law["frequency"]
    description = f"{law['law']}; mean {frequency.headline['Its mean']}"
    if "shape" in law:
        description += f"; shape {frequency.headline['Its shape']}"
    headline = {"Frequency": description, **severity.headline}
    if len(by_class) > 1:
        headline["Classes"] = f"{len(by_class):,}"
    headline["A year's loss"] = (
        f"{figure(loss['job'])} in the job, {figure(loss['file'])} in the file"
    )
    results = Calibration(
        kind=frequency.kind,
        tables=tables,
        headline=headline,
        warnings=frequency.warnings + severity.warnings,
        notes=frequency.notes + severity.notes,
        law=frequency.law | severity.law,
        uncertainty=frequency.uncertainty | severity.uncertainty,
        job=job,
    )
    _add_diagnostics(results, classes, loss["ratio"])
    return results
