"""The tables of a `bonus-malus` job, from the share of each class in each year."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.core.results import Results, Tables
from actsim.core.rounding import estimate, percent
from actsim.kinds.bonus_malus.chain import Chain, efficiency
from actsim.kinds.bonus_malus.measures import (
    mean_score,
    mean_score_error,
    measures,
    share_error,
    yearly_scores,
)
from actsim.kinds.bonus_malus.passes import Census
from actsim.kinds.bonus_malus.schemas import OCCUPANCY, TRAJECTORY
from actsim.kinds.bonus_malus.spec import MOST_YEARS, BonusMalusJob
from actsim.model.agreement import Agreement

FEWEST_IN_CLASS = 10  # policyholders, for their mean risk level to have an error
MEASURE_LABELS = {
    "mean_premium": "Stationary mean premium",
    "relative_level": "Relative stationary average level",
    "premium_cv": "Coefficient of variation of premiums",
}


class Sample(NamedTuple):
    policyholders: float
    occupancy: Floats  # (years + 1, classes): the share of each class in each year
    stationary: Floats  # (classes,): the shares that stand for the long run


def simulated(job: BonusMalusJob, census: Census) -> Results:
    """Each figure beside its exact value. The last year stands for the long run."""
    chain = Chain.of(job)
    exact, last_laws = chain.history()
    counts = census.counts.values
    shares = counts / job.paths

    sample = Sample(policyholders=job.paths, occupancy=shares, stationary=shares[-1])
    tables = class_tables(chain, exact, sample)
    tables["occupancy"]["cumulative"] = counts.cumsum(axis=1).ravel() / job.paths
    tables["stationary"]["exact_at_horizon"] = exact[-1]
    _withdraw_empty_errors(tables, shares, exact)
    tables["relativities"] = _simulated_relativities(chain, census, last_laws)

    title = f"{job.paths:,} simulated policyholders over {job.years:,} years"
    results = results_of(chain, title, tables, is_simulated=True)
    results.warnings += _disagreements(chain, tables, exact, counts[-1])
    results.warnings += _horizon_warnings(chain, exact[-1])
    return results


def class_tables(chain: Chain, exact: Floats, sample: Sample) -> dict[str, pd.DataFrame]:
    """All but the relativities. `exact` is the true share of each class in each year."""
    return {
        "occupancy": _occupancy(exact, sample),
        "trajectory": _trajectory(chain, exact, sample),
        "stationary": _stationary(chain, sample),
        "measures": _measures(chain, sample),
        "efficiency": efficiency(chain.job),
        "settling": chain.settling(),
    }


def _occupancy(exact: Floats, sample: Sample) -> pd.DataFrame:
    shares = sample.occupancy
    years, classes = shares.shape
    return pd.DataFrame(
        {
            "year": np.repeat(np.arange(years), classes),
            "class": np.tile(np.arange(classes), years),
            "share": shares.ravel(),
            "cumulative": np.minimum(shares.cumsum(axis=1), 1).ravel(),
            "se": share_error(shares, sample.policyholders).ravel(),
            "exact": exact.ravel(),
        }
    )


def _trajectory(chain: Chain, exact: Floats, sample: Sample) -> pd.DataFrame:
    columns = {"year": np.arange(len(exact))}
    for name, scores in yearly_scores(np.array(chain.job.scale.premiums)).items():
        columns[name] = mean_score(sample.occupancy, scores)
        columns[f"{name}_se"] = mean_score_error(sample.occupancy, scores, sample.policyholders)
        columns[f"{name}_exact"] = mean_score(exact, scores)
    columns["total_variation"] = chain.distance(exact)
    return pd.DataFrame(columns)


def _stationary(chain: Chain, sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "class": np.arange(chain.job.scale.classes),
            "share": sample.stationary,
            "se": share_error(sample.stationary, sample.policyholders),
            "exact": chain.stationary,
        }
    )


def _measures(chain: Chain, sample: Sample) -> pd.DataFrame:
    premiums = np.array(chain.job.scale.premiums)
    exact = measures(chain.stationary, premiums)
    rows = []
    for name, measure in measures(sample.stationary, premiums).items():
        error = float(mean_score_error(sample.stationary, measure.scores, sample.policyholders))
        rows.append({"name": name, "value": measure.value, "se": error, "exact": exact[name].value})
    return pd.DataFrame(rows)


def relativity_table(chain: Chain, relativities: Floats, errors: Floats) -> pd.DataFrame:
    """Beside the exact ones, and each class's premium over the long-run mean premium."""
    premiums = np.array(chain.job.scale.premiums)
    return pd.DataFrame(
        {
            "class": np.arange(len(relativities)),
            "relativity": relativities,
            "se": errors,
            "exact": chain.relativities(chain.long_run.laws),
            "charged": premiums / mean_score(chain.stationary, premiums),
        }
    )


def _simulated_relativities(chain: Chain, census: Census, last_laws: Floats) -> pd.DataFrame:
    """The mean risk level of the n in each class, with error sqrt(Var[level | class] / n).

    The variance is the true one: a class may hold a rare kind of risk that the sample has missed.
    """
    in_class = census.counts.values[-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        relativities = 1 + census.level_excess.values / in_class
        errors = np.sqrt(chain.level_variances(last_laws) / in_class)
    errors[in_class < FEWEST_IN_CLASS] = np.nan
    table = relativity_table(chain, relativities, errors)
    table["exact_at_horizon"] = chain.relativities(last_laws)
    return table


def _withdraw_empty_errors(tables: Tables, shares: Floats, exact: Floats) -> None:
    """A class that holds nobody, or everybody, has no error to show unless that is certain."""
    empty_by_chance = (shares == 0) & (exact > 0)
    full_by_chance = (shares == 1) & (exact < 1 - 1e-12)
    by_chance = empty_by_chance | full_by_chance
    tables["occupancy"].loc[by_chance.ravel(), "se"] = math.nan
    tables["stationary"].loc[by_chance[-1], "se"] = math.nan
    all_in_one_class = full_by_chance.any(axis=1)
    tables["trajectory"].loc[all_in_one_class, ["mean_class_se", "mean_premium_se"]] = math.nan
    if all_in_one_class[-1]:
        tables["measures"]["se"] = math.nan


def _is_near_normal(errors: Floats, values: Floats, n: int | Integers) -> Floats:
    """Whether no one of n policyholders can move the mean of `values` by a tenth of its error."""
    return errors > 10 * np.ptp(values) / n


def _disagreements(chain: Chain, tables: Tables, exact: Floats, in_class: Integers) -> list[str]:
    """Warnings where simulation and calculation differ by more than chance."""
    job = chain.job
    agreement = Agreement(noise=0)
    agreement.check(OCCUPANCY, tables[OCCUPANCY.name], sizes=job.paths)
    trusted = {}
    for name, scores in yearly_scores(np.array(job.scale.premiums)).items():
        errors = mean_score_error(exact, scores, job.paths)
        trusted[name] = pd.Series(errors).where(_is_near_normal(errors, scores, job.paths))
    agreement.check(TRAJECTORY, tables[TRAJECTORY.name], errors=trusted)
    # A relativity is simulated in the last year, and so is not checked against the long run's.
    table = tables["relativities"]
    near_normal = _is_near_normal(table["se"].to_numpy(), chain.levels, np.maximum(in_class, 1))
    agreement.means("relativities", table[near_normal], "relativity", "se", "exact_at_horizon")
    return agreement.warnings()


def _horizon_warnings(chain: Chain, last_year: Floats) -> list[str]:
    """A warning if the last year's exact law is far from stationary, or visibly so in a class."""
    job = chain.job
    distance = float(chain.distance(last_year))
    noise = np.sqrt(np.abs(chain.stationary) / job.paths) + 1e-6
    is_visible = np.abs(last_year - chain.stationary) > noise
    if distance > 0.01 or is_visible.any():
        return [
            f"{job.years:,} years are too few for the last to stand for the stationary law: "
            f"they are {distance:.2g} apart in total variation. The simulated stationary figures "
            f"describe year {job.years:,}; compare them with exact_at_horizon, or raise years."
        ]
    return []


def results_of(chain: Chain, title: str, tables: Tables, *, is_simulated: bool) -> Results:
    """The tables with their headline, and with what the reader should know of the chain."""
    headline = _headline(tables, is_simulated=is_simulated)
    results = Results(kind=chain.job.kind, title=title, tables=tables, headline=headline)
    long_run = chain.long_run
    if long_run.period > 1:
        results.warnings.append(
            f"The scale is periodic, with period {long_run.period}: its law need never settle. "
            "The exact stationary figures are averages over a cycle, "
            "for which no single year can stand."
        )
    if long_run.closed_sets > 1:
        results.warnings.append(
            f"The scale has {long_run.closed_sets} sets of classes that are never left once "
            "entered, so it has no one stationary law. "
            "The figures are those reached from the given start."
        )
    if np.isnan(chain.stationary).any():
        results.notes.append(
            "The exact stationary figures are left empty: "
            "some moves are too unlikely to compute with."
        )
    if chain.error > 1e-6:
        results.warnings.append(
            f"The exact stationary shares are good to about {chain.error:.0e} only."
        )
    mean_level = float(np.sum(chain.weights * chain.levels))
    if abs(mean_level - 1) > 1e-6:
        results.notes.append(
            f"The risk levels average {mean_level:.6g}, not 1, and so do the relativities."
        )
    return results


def _headline(tables: Tables, *, is_simulated: bool) -> dict[str, str]:
    lines = {}
    for row in tables["measures"].itertuples():
        exact = row.exact if is_simulated else math.nan
        lines[MEASURE_LABELS[row.name]] = estimate(row.value, row.se, exact)
    settling = tables["settling"]
    tolerance, years = settling.iloc[len(settling) // 2]
    wait = f"over {MOST_YEARS:,}" if math.isnan(years) else f"{years:,.0f}"
    lines[f"Years to settle within {percent(tolerance)}"] = wait
    return lines
