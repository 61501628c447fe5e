"""The yearly loss of any number of contracts, by several methods side by side.

This follows sections 3.1 to 3.5 of D'Hooghe, Franckx and Gennart (1965), "the paper".
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from actsim.analytic.aggregate import Aggregate, LossLaw
from actsim.analytic.approximations import Normal
from actsim.core.arrays import Floats
from actsim.core.diagnostics import note, warning
from actsim.core.results import Results
from actsim.core.rounding import Z95, estimate, percent
from actsim.core.spec import Amount, Count, Level, Positive, Spec
from actsim.errors import InputError
from actsim.kinds.contracts.curves import (
    IMAGE_RANKS,
    ImagesBySize,
    henry_lines,
    normality,
    transformation_lines,
)
from actsim.kinds.contracts.spec import ContractsJob
from actsim.laws.moments import Cumulants
from actsim.measures.errors import judged, noise_of
from actsim.measures.estimates import Estimate
from actsim.measures.known import Known
from actsim.measures.sample import Sample, scanned
from actsim.measures.series import Series
from actsim.model.base import Scan
from actsim.model.values import GroupSums
from actsim.studies.derived_images import by_lagrange, by_lines, by_scaling, interpolation_nodes
from actsim.studies.schemas import BUDGET

PERCENTILES = np.arange(1, 100)  # The paper reads rank j of an image as the j-th percentile.
LEVELS: list[float] = (PERCENTILES / 100).tolist()
METHODS = ("lagrange", "lines", "scaling", "normal")
Answers = dict[str, float]  # by method


class Questions(Spec):
    size: Count  # the number of contracts
    amounts: list[Amount] = []  # for each, the chance of passing it and the stop loss above it
    chances: list[Level] = []  # for each, the amount that is passed so often
    reference: Count | None = None  # the size whose image is transformed and scaled
    reference_mean: Positive | None = None  # its mean loss, if better known than by its image
    tolerance: Positive = 0.05  # for the gap from the normal law, as a share of the mean
    confidence: Level = 0.9  # for full credibility: how often the loss must be near its mean
    precision: Positive = 0.05  # and how near, as a share of the mean


class Direct(NamedTuple):
    """A store's contracts, summed as many at a time as were asked for."""

    quantiles: dict[float, Answers]  # by level
    chances: dict[float, Answers]  # by amount
    stop_losses: dict[float, Answers]


def simulate_directly(asked: Questions, job: ContractsJob, scan: Scan) -> Direct:
    """The percentiles and excesses of the size asked for, by the measures of any run."""
    values = GroupSums("loss", asked.size, [asked.size])
    known = Known(tail_index=job.severity.distribution.tail_index)

    def measured(sample: Sample) -> Direct:
        loss = Series(sample, values, lambda: known, is_ranked=True)

        def beside_error(figure: Estimate, *, by_interval: bool = False) -> Answers:
            found = judged(figure, noise_of(figure, sample, None), None)
            error = (found.upper - found.lower) / (2 * Z95) if by_interval else found.error
            return {"simulated": figure.value, "simulated_se": error}

        levels = [*LEVELS, *(1 - chance for chance in asked.chances)]
        return Direct(
            {level: beside_error(loss.quantile(level), by_interval=True) for level in levels},
            {amount: beside_error(loss.chance(amount)) for amount in asked.amounts},
            {amount: beside_error(loss.stop_loss(amount)) for amount in asked.amounts},
        )

    sample = scanned(measured, scan)
    sample.is_final = True
    return measured(sample)


@dataclass(frozen=True)
class Methods:
    """The methods that can give the loss of this many contracts. Each makes a column."""

    images: dict[str, Floats]  # derived from other sizes; as in the paper, each rank weighs 1%
    laws: dict[str, LossLaw]
    direct: Direct | None

    def percentiles(self) -> pd.DataFrame:
        table = pd.DataFrame({"rank": PERCENTILES})
        for name, image in self.images.items():
            table[name] = image[:-1]
        for name, law in self.laws.items():
            table[name] = [law.quantile(level) for level in LEVELS]
        if self.direct:
            rows = [self.direct.quantiles[level] for level in LEVELS]
            table = table.join(pd.DataFrame(rows))
        return table

    def chance_above(self, amount: float) -> Answers:
        """P(S > amount)."""
        found = {name: float(np.mean(image > amount)) for name, image in self.images.items()}
        found |= {name: law.sf(amount) for name, law in self.laws.items()}
        return found | (self.direct.chances[amount] if self.direct else {})

    def stop_loss(self, amount: float) -> Answers:
        """E(S - amount)+."""
        found = {name: np.maximum(image - amount, 0).mean() for name, image in self.images.items()}
        found |= {name: law.stop_loss(amount) for name, law in self.laws.items()}
        return found | (self.direct.stop_losses[amount] if self.direct else {})

    def amount_for(self, chance: float) -> Answers:
        """The amount passed with this chance. An image's top rank is reached 1% of the time."""
        rank = 101 - 100 * chance
        found = {
            name: float(np.interp(rank, IMAGE_RANKS, image, right=math.nan))
            for name, image in self.images.items()
        }
        found |= {name: law.quantile(1 - chance) for name, law in self.laws.items()}
        return found | (self.direct.quantiles[1 - chance] if self.direct else {})

    def answers(self, asked: Questions) -> pd.DataFrame:
        """The table `answers`: by each method, the chances, stop losses and amounts asked for."""
        rows = []
        for amount in asked.amounts:
            rows.append({"question": "chance", "given": amount, **self.chance_above(amount)})
            rows.append({"question": "stop loss", "given": amount, **self.stop_loss(amount)})
        for chance in asked.chances:
            rows.append({"question": "amount", "given": chance, **self.amount_for(chance)})
        return pd.DataFrame(rows, columns=None if rows else ["question", "given"])


def budget(
    images: ImagesBySize, asked: Questions, job: ContractsJob | None, direct: Direct | None
) -> Results:
    """The budget by each method, judged against the `job`'s exact law or a simulation."""
    size = asked.size
    nodes = interpolation_nodes(list(images), size)
    reference = asked.reference or nodes[0]
    if reference not in images:
        choices = ", ".join(map(str, images))
        raise InputError(f"reference: there is no image for {reference}; choose from {choices}")
    contract = _one_contract(job, images[reference], reference)
    laws: dict[str, LossLaw] = {"normal": Normal(contract.times(size))}
    if job:
        laws["exact"] = Aggregate(job.compound(size))
    derived = _derived_images(images, asked, nodes, reference)
    methods = Methods(derived, laws, direct)

    quantiles = methods.percentiles()
    if direct is None and size in images:
        quantiles["simulated"] = images[size][:-1]
    truth = _truth_in(quantiles)
    gaps, normal_from = normality(images, job, asked.tolerance)
    credible_from = _full_credibility(contract, asked)
    summary = {
        "size": size,
        "reference": reference,
        "normal_from": normal_from,
        "credible_from": np.ceil(credible_from),
        "credible_claims": credible_from * job.frequency.cumulants.mean if job else math.nan,
    }

    tables = {"quantiles": quantiles, "answers": methods.answers(asked)}
    if truth:
        tables["accuracy"] = _accuracy(quantiles, truth)
    tables["henry"] = henry_lines(images)
    tables["transformation"] = transformation_lines(images, reference)
    tables["normality"] = gaps
    tables["summary"] = pd.DataFrame([summary])

    best = truth or next(iter(derived))
    standard = f"within {percent(asked.precision)}, {percent(asked.confidence)} of the time"
    headline = {
        "Mean": estimate(contract.mean * size, math.nan),
        f"99% quantile ({best})": estimate(quantiles[best].iloc[-1], math.nan),
        f"Normal to {percent(asked.tolerance)} of the mean from": _contracts(normal_from),
        "Full credibility from": f"{_contracts(credible_from)} ({standard})",
    }
    title = f"The yearly loss of {size:,} contracts"
    results = Results(kind=BUDGET.kind, title=title, tables=tables, headline=headline)
    text = f"Interpolated through {', '.join(map(str, nodes))}; the reference size is {reference}."
    results.notes.append(note("interpolated", text))
    if len(nodes) > 1 and not nodes[0] <= size <= nodes[-1]:
        text = f"{size:,} lies outside those sizes, so the methods may be far out; "
        results.warnings.append(warning("extrapolated", text + "go by exact or simulated."))
    if not truth:
        text = (
            "With no model and no paths the methods' errors are unknown; give the job with --job."
        )
        results.notes.append(note("no_model", text))
    return results


def _one_contract(job: ContractsJob | None, image: Floats, size: int) -> Cumulants:
    """One contract's cumulants: from the job, or else from the image of `size` contracts."""
    if job:
        return job.compound(1).cumulants
    return Cumulants(image.mean(), image.var(), math.nan, math.nan).times(1 / size)


def _derived_images(
    images: ImagesBySize, asked: Questions, nodes: list[int], reference: int
) -> dict[str, Floats]:
    """The image of the size asked for, by each method that has enough nodes."""
    derived = {}
    if len(nodes) > 1 or asked.size == reference:
        derived["lagrange"] = by_lagrange(images, nodes, asked.size)
        derived["lines"] = by_lines(images, nodes, asked.size, reference)
    mean = asked.reference_mean or images[reference].mean()
    derived["scaling"] = by_scaling(images[reference], mean, asked.size / reference)
    return derived


def _truth_in(quantiles: pd.DataFrame) -> str | None:
    """The most trustworthy column that is complete."""
    for name in ("exact", "simulated"):
        if name in quantiles and quantiles[name].notna().all():
            return name
    return None


def _accuracy(quantiles: pd.DataFrame, truth: str) -> pd.DataFrame:
    names = [name for name in (*METHODS, "simulated") if name in quantiles and name != truth]
    errors = quantiles[names].sub(quantiles[truth], axis=0)
    columns = {
        "mean_error": errors.abs().mean(),
        "largest_error": errors.abs().max(),
        "error_at_99": errors.iloc[-1],
    }
    return pd.DataFrame(columns).rename_axis("method").reset_index().assign(against=truth)


def _full_credibility(contract: Cumulants, asked: Questions) -> float:
    """The number of contracts for limited fluctuation (Mowbray, 1914).

    It is (z / precision)^2 variance / mean^2, with z the normal quantile at (1 + confidence) / 2.
    """
    z = special.ndtri((1 + asked.confidence) / 2)
    return (z / asked.precision) ** 2 * contract.variance / (contract.mean**2 or math.nan)


def _contracts(number: float) -> str:
    if math.isfinite(number):
        return f"{math.ceil(number):,} contracts"
    return "no size that was tried"
