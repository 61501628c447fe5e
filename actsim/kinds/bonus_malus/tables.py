"""The tables of a `bonus-malus` job, simulated or calculated."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats, Integers
from actsim.core.results import Results
from actsim.core.rounding import estimate, percent
from actsim.errors import InputError
from actsim.kinds.bonus_malus.exact import Chain, efficiency
from actsim.kinds.bonus_malus.spec import MOST_YEARS, BonusMalusJob
from actsim.model.agreement import Agreement
from actsim.model.base import Batch, Figure

FEW = 10  # policyholders in a class, below which their risk levels give no error
MEASURES = {
    "mean_premium": "Stationary mean premium",
    "relative_level": "Relative stationary average level",
    "premium_cv": "Coefficient of variation of premiums",
}


def _mean_and_se(shares: Floats, scores: Floats, n: float) -> tuple[Floats, Floats]:
    """Of a score that depends on the class alone, over n policyholders."""
    mean = np.sum(shares * scores, axis=-1)
    variance = np.sum(shares * (scores - mean[..., None]) ** 2, axis=-1)
    return mean, np.sqrt(variance / (n - 1 if n > 1 else math.nan))


def _measures(shares: Floats, premiums: Floats) -> dict[str, tuple[float, Floats]]:
    """Each measure of a law over the classes, with the score whose mean moves as it does."""
    mean = float(np.sum(shares * premiums))
    sd, span = (
        math.sqrt(np.sum(shares * (premiums - mean) ** 2)),
        float(np.ptp(premiums)) or math.nan,
    )
    spread = (
        (premiums - mean) ** 2 / (2 * sd * mean) - sd * premiums / mean**2 if sd else 0 * premiums
    )
    return {
        "mean_premium": (mean, premiums),
        "relative_level": ((mean - float(premiums.min())) / span, premiums / span),
        "premium_cv": (sd / mean, spread),
    }


def _tables(
    chain: Chain, exact: Floats, shares: Floats, last: Floats, n: float
) -> dict[str, pd.DataFrame]:
    """`shares` by year and `last` are what n paths gave; with n infinite they are the exact ones."""
    premiums = np.array(chain.job.scale.premiums)
    years, classes = np.arange(len(shares)), np.arange(len(premiums))
    occupancy = {
        "year": np.repeat(years, len(classes)),
        "class": np.tile(classes, len(years)),
        "share": shares.ravel(),
        "cumulative": np.minimum(shares.cumsum(axis=1), 1).ravel(),
        "se": np.sqrt(np.abs(shares * (1 - shares)) / n).ravel(),
        "exact": exact.ravel(),
    }
    trajectory = {"year": years}
    for name, scores in (("mean_class", classes.astype(float)), ("mean_premium", premiums)):
        trajectory[name], trajectory[f"{name}_se"] = _mean_and_se(shares, scores, n)
        trajectory[f"{name}_exact"] = np.sum(exact * scores, axis=1)
    stationary = {
        "class": classes,
        "share": last,
        "se": np.sqrt(np.abs(last * (1 - last)) / n),
        "exact": chain.stationary,
    }
    true = _measures(chain.stationary, premiums)
    measures = [
        {
            "name": name,
            "value": value,
            "se": float(_mean_and_se(last, scores, n)[1]),
            "exact": true[name][0],
        }
        for name, (value, scores) in _measures(last, premiums).items()
    ]
    return {
        "occupancy": pd.DataFrame(occupancy),
        "trajectory": pd.DataFrame(trajectory | {"total_variation": chain.distance(exact)}),
        "stationary": pd.DataFrame(stationary),
        "measures": pd.DataFrame(measures),
        "efficiency": efficiency(chain.job),
        "settling": chain.settling(),
    }


def _relativities(chain: Chain, values: Floats, errors: Floats) -> pd.DataFrame:
    premiums = np.array(chain.job.scale.premiums)
    columns = {"class": np.arange(len(values)), "relativity": values, "se": errors}
    return pd.DataFrame(columns).assign(
        exact=chain.relativities(chain.long_run.laws),
        charged=premiums / np.sum(chain.stationary * premiums),
    )


def _results(
    chain: Chain, title: str, tables: dict[str, pd.DataFrame], *, simulated: bool
) -> Results:
    headline = {
        MEASURES[row.name]: estimate(row.value, row.se, row.exact if simulated else math.nan)
        for row in tables["measures"].itertuples()
    }
    tolerance, years = tables["settling"].iloc[len(tables["settling"]) // 2]
    headline[f"Years to settle within {percent(tolerance)}"] = (
        f"over {MOST_YEARS:,}" if math.isnan(years) else f"{years:,.0f}"
    )
    results = Results(kind=chain.job.kind, title=title, tables=tables, headline=headline)
    if chain.long_run.period > 1:
        results.warnings.append(
            f"The scale is periodic, with period {chain.long_run.period}: its law need never settle. The exact "
            "stationary figures are averages over a cycle, for which no single year can stand."
        )
    if chain.long_run.closed_sets > 1:
        results.warnings.append(
            f"The scale has {chain.long_run.closed_sets} sets of classes that are never left once entered, so it "
            "has no one stationary law. The figures are those reached from the given start."
        )
    if np.isnan(chain.stationary).any():
        results.notes.append(
            "The exact stationary figures are left empty: some moves are too unlikely to compute with."
        )
    if chain.error > 1e-6:
        results.warnings.append(
            f"The exact stationary shares are good to about {chain.error:.0e} only."
        )
    if abs((mean := float(np.sum(chain.weights * chain.levels))) - 1) > 1e-6:
        results.notes.append(
            f"The risk levels average {mean:.6g}, not 1, and so do the relativities."
        )
    return results


def calculated(job: BonusMalusJob, method: str) -> Results:
    if method != "fft":
        raise InputError(
            "method: a bonus-malus job is always solved as a Markov chain; leave the method out"
        )
    chain = Chain.of(job)
    exact, _ = chain.history()
    tables = _tables(chain, exact, exact, chain.stationary, math.inf)
    relativities = chain.relativities(chain.long_run.laws)
    tables["relativities"] = _relativities(chain, relativities, 0 * relativities)
    results = _results(
        chain, f"A scale of {job.scale.classes} classes, by Markov chain", tables, simulated=False
    )
    results.tables = {
        name: t.drop(columns=[c for c in t if c == "se" or c.endswith("_se")])
        for name, t in tables.items()
    }
    return results


def _withdraw_empty_errors(tables: dict[str, pd.DataFrame], shares: Floats, exact: Floats) -> None:
    """A class that nobody has reached, or that nobody has left, has no error to show unless that is certain."""
    unreached = ((shares == 0) & (exact > 0)) | ((shares == 1) & (exact < 1 - 1e-12))
    tables["occupancy"].loc[unreached.ravel(), "se"] = math.nan
    tables["stationary"].loc[unreached[-1], "se"] = math.nan
    all_in_one = (unreached & (shares == 1)).any(axis=1)
    tables["trajectory"].loc[all_in_one, ["mean_class_se", "mean_premium_se"]] = math.nan
    if all_in_one[-1]:
        tables["measures"]["se"] = math.nan


def simulated(job: BonusMalusJob, counts: Integers, level_sums: Floats) -> Results:
    """`level_sums` holds, for each class in the last year, the sum of (risk level - 1)."""
    chain, shares = Chain.of(job), counts / job.paths
    exact, last_laws = chain.history()
    tables = _tables(chain, exact, shares, shares[-1], job.paths)
    tables["occupancy"]["cumulative"] = counts.cumsum(axis=1).ravel() / job.paths
    tables["stationary"]["exact_at_horizon"] = exact[-1]
    _withdraw_empty_errors(tables, shares, exact)
    with np.errstate(invalid="ignore", divide="ignore"):
        means, variances = level_sums / counts[-1], chain.level_variances(last_laws)
        # The true variance, since a class may hold a rare kind of risk that the sample has missed.
        errors = np.where(counts[-1] >= FEW, np.sqrt(variances / counts[-1]), np.nan)
    tables["relativities"] = _relativities(chain, 1 + means, errors).assign(
        exact_at_horizon=chain.relativities(last_laws)
    )

    agreement = Agreement()
    agreement.shares("occupancy", tables["occupancy"], "share", "exact", job.paths, noise=0)
    for name, scores in (
        ("mean_class", np.arange(job.scale.classes)),
        ("mean_premium", np.array(job.scale.premiums)),
    ):
        _, error = _mean_and_se(exact, scores, job.paths)
        near_normal = (
            error > 10 * np.ptp(scores) / job.paths
        )  # No one policyholder can move it much.
        agreement.means(
            "trajectory",
            tables["trajectory"],
            name,
            pd.Series(error).where(near_normal),
            f"{name}_exact",
        )
    # A mean is near enough to normal where no one policyholder can move it much.
    trusted = tables["relativities"][errors > 10 * np.ptp(chain.levels) / np.maximum(counts[-1], 1)]
    agreement.means("relativities", trusted, "relativity", "se", "exact_at_horizon")
    results = _results(
        chain,
        f"{job.paths:,} simulated policyholders over {job.years:,} years",
        tables,
        simulated=True,
    )
    results.warnings += agreement.warnings()

    distance = float(chain.distance(exact[-1]))
    visible = (
        np.abs(exact[-1] - chain.stationary) > np.sqrt(np.abs(chain.stationary) / job.paths) + 1e-6
    )
    if distance > 0.01 or visible.any():
        results.warnings.append(
            f"{job.years:,} years are too few for the last to stand for the stationary law: they are "
            f"{distance:.2g} apart in total variation. The simulated stationary figures describe year "
            f"{job.years:,}; compare them with exact_at_horizon, or raise years."
        )
    return results


def influences(
    premiums: Floats, shares: Floats, relativities: Floats, batch: Batch, start: int, stop: int
) -> Iterator[tuple[Figure, Floats]]:
    last = batch["state"][-1]
    for year, classes in enumerate(batch["state"]):
        yield ("trajectory", (year,), "mean_class"), classes.astype(float)
        yield ("trajectory", (year,), "mean_premium"), premiums[classes]
    for name, (_, scores) in _measures(shares, premiums).items():
        yield ("measures", (name,), "value"), scores[last]
    for number, relativity in enumerate(relativities):
        inside = (last == number).astype(float)
        yield ("stationary", (number,), "share"), inside
        if not math.isnan(relativity):
            yield (
                ("relativities", (number,), "relativity"),
                inside * (batch["risk_level"] - relativity) / shares[number],
            )
