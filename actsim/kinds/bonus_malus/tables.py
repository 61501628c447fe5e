"""The tables of a `bonus-malus` job, from the share of each class in each year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.core.diagnostics import Diagnostic, warning
from actsim.core.results import Results, Tables, schema_of, tell
from actsim.core.verdicts import diagnostics_on, trusted, verdicts_on
from actsim.kinds.bonus_malus.calculation.book import Book
from actsim.kinds.bonus_malus.calculation.chain import Chain
from actsim.kinds.bonus_malus.calculation.fairness import efficiency, fairness
from actsim.kinds.bonus_malus.calculation.measures import (
    mean_score,
    mean_score_error,
    mean_score_skewness,
    measures,
    share_error,
    share_skewness,
    yearly_scores,
)
from actsim.kinds.bonus_malus.risk_tables import Books, risk_tables
from actsim.kinds.bonus_malus.schemas import (
    OCCUPANCY,
    RELATIVITIES,
    SEGMENT_RELATIVITIES,
    SEGMENTS,
    TRAJECTORY,
)
from actsim.kinds.bonus_malus.simulation.passes import Census
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.kinds.bonus_malus.summary import headline_figures, results_of
from actsim.measures.agreement import Agreement
from actsim.model.readings import headline_of


class Sample(NamedTuple):
    policyholders: float
    occupancy: Floats  # (years + 1, classes): the share of each class in each year
    stationary: Floats  # (classes,): the shares that stand for the long run


def simulated(job: BonusMalusJob, census: Census) -> Results:
    """A run's results, each figure beside its exact value. The last year is the long run."""
    chain = Chain.of(job)
    exact, last_year = chain.history()
    counts = census.counts.values
    shares = counts / job.paths

    sample = Sample(policyholders=job.paths, occupancy=shares, stationary=shares[-1])
    tables = class_tables(chain, exact, sample)
    tables["occupancy"]["cumulative"] = counts.cumsum(axis=1).ravel() / job.paths
    tables["stationary"]["exact_at_horizon"] = exact[-1]
    at_horizon = measures(exact[-1], job.scale.states.premiums).values()
    tables["measures"]["exact_at_horizon"] = [measure.value for measure in at_horizon]
    verdicts = _verdicts(job, shares, exact)
    found = Book(census.last_counts / job.paths, census.last_levels / job.paths, last_year.squares)
    tables |= risk_tables(job, Books(job.paths, found, last_year, chain.stationary_book))

    title = f"{job.paths:,} simulated policyholders over {job.years:,} years"
    results = results_of(chain, title, tables)
    for name, of_table in verdicts.items():
        for each in schema_of(results, name).estimates:
            tables[name][each.error] = trusted(tables[name][each.error], of_table[each.column])
        tell(results, diagnostics_on(name, tables[name], of_table, minor=of_table))
    results.headline |= headline_of(results, headline_figures(tables))
    results.warnings += _disagreements(chain, tables, exact, census.last_counts)
    results.warnings += _horizon_warnings(chain, exact[-1])
    return results


def class_tables(chain: Chain, exact: Floats, sample: Sample) -> dict[str, pd.DataFrame]:
    """The tables that need no sample of risk levels. `exact` is the true occupancy."""
    return {
        "occupancy": _occupancy(exact, sample),
        "trajectory": _trajectory(chain, exact, sample),
        "stationary": _stationary(chain, sample),
        "measures": _measures(chain, sample),
        "efficiency": efficiency(chain.job),
        "fairness": fairness(chain),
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
    for name, scores in yearly_scores(chain.job.scale.states.premiums).items():
        columns[name] = mean_score(sample.occupancy, scores)
        columns[f"{name}_se"] = mean_score_error(sample.occupancy, scores, sample.policyholders)
        columns[f"{name}_exact"] = mean_score(exact, scores)
    columns["total_variation"] = chain.distance(exact)
    return pd.DataFrame(columns)


def _stationary(chain: Chain, sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "class": np.arange(chain.job.scale.classes),
            "premium": chain.job.scale.states.premiums,
            "share": sample.stationary,
            "se": share_error(sample.stationary, sample.policyholders),
            "exact": chain.stationary,
        }
    )


def _measures(chain: Chain, sample: Sample) -> pd.DataFrame:
    premiums = chain.job.scale.states.premiums
    exact = measures(chain.stationary, premiums)
    rows = []
    for name, measure in measures(sample.stationary, premiums).items():
        error = float(mean_score_error(sample.stationary, measure.scores, sample.policyholders))
        rows.append({"name": name, "value": measure.value, "se": error, "exact": exact[name].value})
    return pd.DataFrame(rows)


def _verdicts(job: BonusMalusJob, shares: Floats, exact: Floats) -> dict[str, dict[str, Integers]]:
    """The verdicts by table and column. A class that is empty or full by chance is unreached."""
    by_chance = ((shares == 0) & (exact > 0)) | ((shares == 1) & (exact < 1 - 1e-12))
    of_shares = verdicts_on(skewness=share_skewness(shares, job.paths), is_unreached=by_chance)
    all_in_one_class = (by_chance & (shares == 1)).any(axis=1)

    def of_mean(scores: Floats) -> Integers:
        skewness = mean_score_skewness(shares, scores, job.paths)
        return verdicts_on(skewness=skewness, is_unreached=all_in_one_class)

    premiums = job.scale.states.premiums
    of_measures = [of_mean(each.scores)[-1] for each in measures(shares[-1], premiums).values()]
    return {
        "occupancy": {"share": of_shares.ravel()},
        "stationary": {"share": of_shares[-1]},
        "trajectory": {name: of_mean(scores) for name, scores in yearly_scores(premiums).items()},
        "measures": {"value": np.array(of_measures)},
    }


def _is_near_normal(errors: Floats, values: Floats, n: int | Integers) -> Floats:
    """Whether no one of n policyholders can move the mean of `values` by a tenth of its error."""
    return errors > 10 * np.ptp(values) / n


def _disagreements(
    chain: Chain, tables: Tables, exact: Floats, last_counts: Integers
) -> list[Diagnostic]:
    """Warnings where simulation and calculation differ by more than chance."""
    job = chain.job
    agreement = Agreement(noise=0)
    agreement.check(OCCUPANCY, tables[OCCUPANCY.name], sizes=job.paths)
    normal = {}
    for name, scores in yearly_scores(job.scale.states.premiums).items():
        errors = mean_score_error(exact, scores, job.paths)
        normal[name] = pd.Series(errors).where(_is_near_normal(errors, scores, job.paths))
    agreement.check(TRAJECTORY, tables[TRAJECTORY.name], errors=normal)

    # These are simulated in the last year, and so are not checked against the long run's.
    levels = chain.risks.levels
    checks = [(RELATIVITIES, last_counts.sum(axis=0), levels)]
    if job.segment:
        checks.append((SEGMENT_RELATIVITIES, last_counts.ravel(), levels))
        checks.append((SEGMENTS, last_counts.sum(axis=1), job.scale.states.premiums))
    for schema, policyholders, values in checks:
        table = tables[schema.name]
        mean = schema.estimates[0]
        errors = mean.errors(table)
        near_normal = _is_near_normal(errors.to_numpy(), values, np.maximum(policyholders, 1))
        at_horizon = str(mean.at_horizon)
        agreement.means(
            schema.name, table[near_normal], mean.column, errors[near_normal], at_horizon
        )
    return agreement.warnings()


def _horizon_warnings(chain: Chain, last_year: Floats) -> list[Diagnostic]:
    """A warning if the last year's exact law is far from stationary, or visibly so in a class."""
    job = chain.job
    distance = float(chain.distance(last_year))
    noise = np.sqrt(np.abs(chain.stationary) / job.paths) + 1e-6
    is_visible = np.abs(last_year - chain.stationary) > noise
    if distance > 0.01 or is_visible.any():
        text = (
            f"{job.years:,} years are too few for the last to stand for the stationary law: "
            f"they are {distance:.2g} apart in total variation. The simulated stationary figures "
            f"describe year {job.years:,}; compare them with exact_at_horizon, or raise years."
        )
        return [warning("short_horizon", text)]
    return []
