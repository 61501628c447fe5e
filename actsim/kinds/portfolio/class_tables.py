"""The tables with a row for each class: `classes` and `allocation`."""

import math

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.remarks import FEW_BEYOND, ROUGH, SKEWNESS_LIMIT, TOO_FEW, UNREACHED
from actsim.kinds.portfolio.passes import VIEWS, WorstYears
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.laws.moments import Cumulants
from actsim.model.series import Row, Series, missing_moment
from actsim.stats.moments import Moments


def classes_table(
    job: PortfolioJob, samples: dict[str, list[Moments]], tail_indices: dict[str, Floats]
) -> pd.DataFrame:
    """Each class's mean yearly loss. `samples` and `tail_indices` are by view and class."""
    rows = []
    for c, risk in enumerate(job.classes):
        law = risk.cumulants
        is_covered = any(cover.classes[c] for cover in job.programme)
        row: Row = {"class": risk.name}
        for view in VIEWS:
            sample = samples[view][c]
            # A sample with no spread has an error of 0 only if its law has no spread either.
            shows_spread = sample.sum_of_squares != 0 or _is_constant(view, law, is_covered)
            has_error = tail_indices[view][c] > 2 and shows_spread
            row[view] = sample.mean
            row[f"{view}_se"] = sample.mean_se if has_error else math.nan
            if view == "gross":
                row["gross_exact"] = float(risk.expected_loss)
        row["note"] = _class_note(samples["gross"][c], law, tail_indices["gross"][c])
        rows.append(row)
    return pd.DataFrame(rows)


def _is_constant(view: str, gross: Cumulants, is_covered: bool) -> bool:
    """Whether this view of a class is known to be the same in every year."""
    if gross.mean == 0:
        return True
    if is_covered:
        return False
    return view == "ceded" or gross.variance == 0


def _class_note(sample: Moments, law: Cumulants, tail_index: float) -> str:
    """Why the error of the gross mean is missing or rough, if it is."""
    if tail_index <= 2:
        return missing_moment(tail_index)
    if sample.sum_of_squares == 0:
        return UNREACHED if law.variance else ""
    skewness = np.fmax(sample.skewness, law.skewness)
    return ROUGH if skewness > SKEWNESS_LIMIT * math.sqrt(sample.n) else ""


def allocation_table(
    job: PortfolioJob, view: Series, worst: WorstYears, tail_indices: Floats
) -> pd.DataFrame:
    """Each class's part of one view's TVaR.

    The parts are as trustworthy as the TVaR that they add up to, and carry its note.
    """
    level = job.tables.allocation_level
    (tvar_row,) = view.quantile_rows([level])
    tail_years = job.paths * (1 - level)
    parts = worst.contributions(tail_years)

    errors = _contribution_errors(worst, tail_years, job.paths)
    has_variance = tail_indices > 2
    errors[~has_variance | (tail_years < FEW_BEYOND)] = np.nan
    # An error of 0 is believed of a class that cannot lose, or of a part of a TVaR that has none.
    can_lose = np.array([risk.expected_loss > 0 for risk in job.classes])
    is_certain = (parts != 0) & (tvar_row["tvar_se"] == 0)
    is_unreached = (errors == 0) & can_lose & ~is_certain
    errors[is_unreached] = np.nan
    if tvar_row["note"] == TOO_FEW:
        errors[:] = np.nan

    table = pd.DataFrame(
        {**view.key, "class": job.class_names, "level": level, "value": parts, "se": errors}
    )
    tvar = parts.sum()
    table["share"] = parts / tvar if tvar else math.nan
    table["note"] = tvar_row["note"] or np.where(is_unreached, UNREACHED, "")
    return table


def _contribution_errors(worst: WorstYears, tail_years: float, n: int) -> Floats:
    """The standard errors of the contributions, by the delta method.

    As the quantile moves, years like those near it come in or go out. So with e the mean of X in
    those, each year counts as D = X - e if it is beyond the quantile, and otherwise as 0:

        m^2 variance = sum D^2 - (sum D)^2 / n + w^2 * sum over tied years of (X - their mean)^2

    where w = (m - b) / (the number of tied years) is the weight of each.
    """
    beyond = worst.beyond
    tied = worst.tied
    edge = worst.near.total / worst.near.years
    gaps = beyond.total - beyond.years * edge
    squared_gaps = beyond.squares - 2 * edge * beyond.total + beyond.years * edge * edge
    from_beyond = np.maximum(squared_gaps - gaps * gaps / n, 0)

    tied_weight = (tail_years - beyond.years) / tied.years
    tied_spread = np.maximum(tied.squares - tied.total**2 / tied.years, 0)
    from_tied = tied_spread * np.square(tied_weight)
    return np.sqrt(from_beyond + from_tied) / tail_years
