"""The loss of any number of contracts, from the images of other numbers (sections 3.1 to 3.5 of the paper)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from actsim.analytic.aggregate import Aggregate, LossLaw
from actsim.analytic.approximations import Normal
from actsim.core.arrays import Floats
from actsim.core.remarks import FEW_BEYOND
from actsim.core.results import Results
from actsim.core.rounding import Z95, estimate, percent
from actsim.core.spec import Amount, Count, Level, Positive, Spec
from actsim.errors import InputError
from actsim.kinds.contracts.curves import Images, henry_lines, normality, transformation_lines
from actsim.kinds.contracts.passes import Tails
from actsim.kinds.contracts.spec import ContractsJob
from actsim.laws.moments import Cumulants
from actsim.model.base import Batch, Reduction
from actsim.stats.groups import sums_of
from actsim.stats.moments import Moments
from actsim.stats.order import Buckets
from actsim.stats.tail import TailSearch, above
from actsim.studies.schemas import BUDGET

RANKS = np.arange(1, 100)  # The paper reads rank j as the j-th percentile.
LEVELS: list[float] = (RANKS / 100).tolist()
METHODS = ("lagrange", "lines", "scaling", "normal")


class Questions(Spec):
    size: Count
    amounts: list[Amount] = []
    chances: list[Level] = []
    reference: Count | None = None
    reference_mean: Positive | None = None
    tolerance: Positive = 0.05
    confidence: Level = 0.9
    precision: Positive = 0.05


@dataclass(frozen=True)
class _Sums:
    size: int
    needs = ("loss",)

    def empty(self) -> dict[Any, Any]:
        return {"moments": Moments(), "buckets": Buckets()}

    def add(self, summary: dict[Any, Any], batch: Batch, start: int, stop: int) -> None:
        sums = sums_of([self.size], batch["loss"], start, stop)[self.size]
        summary["moments"].add(sums)
        summary["buckets"].add(above(sums, 0.0))


def simulate_directly(
    asked: Questions, scan: Callable[[Reduction[Any]], dict[Any, Any]]
) -> TailSearch:
    first = scan(_Sums(asked.size))
    levels = [*LEVELS, *(1 - chance for chance in asked.chances)]
    search = TailSearch.begin(first["moments"].n, first["buckets"], levels, asked.amounts)
    while not search.done:
        search = search.through([scan(Tails({asked.size: search}))[asked.size]])
    return search


def _derived_images(
    images: Images, asked: Questions, nodes: Sequence[int], reference: int
) -> dict[str, Floats]:
    size, base = asked.size, images[reference]
    weights = [
        math.prod((size - other) / (node - other) for other in nodes if other != node)
        for node in nodes
    ]
    lines = transformation_lines(images, reference).set_index("k").loc[list(nodes)]
    ratio, mean = math.sqrt(size / reference), asked.reference_mean or base.mean()
    derived = {
        "lagrange": np.array(weights) @ np.array([images[node] for node in nodes]),
        "lines": (lines["a"] @ weights) * base + lines["b"] @ weights,
        "scaling": ratio * base + mean * (ratio * ratio - ratio),
    }
    return derived if len(nodes) > 1 or size == reference else {"scaling": derived["scaling"]}


def _answers(
    asked: Questions,
    images: dict[str, Floats],
    laws: dict[str, LossLaw],
    direct: TailSearch | None,
    finite_variance: bool,
) -> pd.DataFrame:
    """The paper's three questions. As there, each rank of an image weighs 1%."""
    rows = []
    for amount in asked.amounts:
        chance: dict[str, Any] = {name: np.mean(image > amount) for name, image in images.items()}
        premium = {name: np.maximum(image - amount, 0).mean() for name, image in images.items()}
        chance |= {name: law.sf(amount) for name, law in laws.items()}
        premium |= {name: law.stop_loss(amount) for name, law in laws.items()}
        if direct:
            excess = direct.excesses[amount]
            trust = 1 if excess.beyond >= FEW_BEYOND else math.nan
            chance |= {
                "simulated": excess.probability,
                "simulated_se": trust * excess.probability_se,
            }
            premium |= {
                "simulated": excess.mean,
                "simulated_se": trust * excess.mean_se if finite_variance else math.nan,
            }
        rows += [
            {"question": "chance", "given": amount, **chance},
            {"question": "stop loss", "given": amount, **premium},
        ]
    for p in asked.chances:
        row: dict[str, Any] = {
            name: np.interp(101 - 100 * p, np.arange(1, 101), image, right=math.nan)
            for name, image in images.items()
        }
        row |= {name: law.quantile(1 - p) for name, law in laws.items()}
        rows.append(
            {
                "question": "amount",
                "given": p,
                **row,
                **(_simulated(direct, 1 - p) if direct else {}),
            }
        )
    return pd.DataFrame(rows, columns=None if rows else ["question", "given"])


def _simulated(direct: TailSearch, level: float) -> dict[str, float]:
    found = direct.quantile(level)
    return {"simulated": found.value, "simulated_se": (found.upper - found.lower) / (2 * Z95)}


def _accuracy(quantiles: pd.DataFrame, truth: str) -> pd.DataFrame:
    names = [name for name in (*METHODS, "simulated") if name in quantiles and name != truth]
    gaps = quantiles[names].sub(quantiles[truth], axis=0)
    columns = {
        "mean_error": gaps.abs().mean(),
        "largest_error": gaps.abs().max(),
        "error_at_99": gaps.iloc[-1],
    }
    return pd.DataFrame(columns).rename_axis("method").reset_index().assign(against=truth)


def budget(
    images: Images, asked: Questions, job: ContractsJob | None, direct: TailSearch | None
) -> Results:
    size = asked.size
    # The size itself is left out of the interpolation where it can be, so that the errors are honest.
    others = [k for k in images if k != size] if len(images) > 2 else list(images)
    nodes = sorted(sorted(others, key=lambda k: abs(math.log(k / size)))[:3])
    if (reference := asked.reference or nodes[0]) not in images:
        raise InputError(
            f"reference: there is no image for {reference}; choose from {', '.join(map(str, images))}"
        )
    base = images[reference]
    one = (
        job.compound(1).cumulants
        if job
        else Cumulants(base.mean(), base.var(), math.nan, math.nan).times(1 / reference)
    )

    derived = _derived_images(images, asked, nodes, reference)
    laws: dict[str, LossLaw] = {"normal": Normal(one.times(size))}
    laws |= {"exact": Aggregate(job.compound(size))} if job else {}
    quantiles = pd.DataFrame(
        {"rank": RANKS, **{name: image[:-1] for name, image in derived.items()}}
    )
    quantiles = quantiles.assign(
        **{name: [law.quantile(level) for level in LEVELS] for name, law in laws.items()}
    )
    if direct:
        quantiles = quantiles.join(pd.DataFrame([_simulated(direct, level) for level in LEVELS]))
    elif size in images:
        quantiles["simulated"] = images[size][:-1]
    truth = next(
        (
            name
            for name in ("exact", "simulated")
            if name in quantiles and quantiles[name].notna().all()
        ),
        None,
    )

    gaps, normal_from = normality(images, job, asked.tolerance)
    needed = (
        (special.ndtri((1 + asked.confidence) / 2) / asked.precision) ** 2
        * one.variance
        / (one.mean**2 or math.nan)
    )
    claims = needed * job.frequency.cumulants.mean if job else math.nan
    tables = {
        "quantiles": quantiles,
        "answers": _answers(asked, derived, laws, direct, math.isfinite(one.variance)),
        **({"accuracy": _accuracy(quantiles, truth)} if truth else {}),
        "henry": henry_lines(images),
        "transformation": transformation_lines(images, reference),
        "normality": gaps,
        "summary": pd.DataFrame(
            [
                {
                    "size": size,
                    "reference": reference,
                    "normal_from": normal_from,
                    "credible_from": np.ceil(needed),
                    "credible_claims": claims,
                }
            ]
        ),
    }

    def contracts(number: float) -> str:
        return (
            f"{math.ceil(number):,} contracts"
            if math.isfinite(number)
            else "no size that was tried"
        )

    best = truth or next(iter(derived))
    results = Results(
        kind=BUDGET.kind, title=f"The yearly loss of {size:,} contracts", tables=tables
    )
    results.headline = {
        "Mean": estimate(one.mean * size, math.nan),
        f"99% quantile ({best})": estimate(quantiles[best].iloc[-1], math.nan),
        f"Normal to {percent(asked.tolerance)} of the mean from": contracts(normal_from),
        "Full credibility from": f"{contracts(needed)} "
        f"(within {percent(asked.precision)}, {percent(asked.confidence)} of the time)",
    }
    results.notes.append(
        f"Interpolated through {', '.join(map(str, nodes))}; the reference size is {reference}."
    )
    if not nodes[0] <= size <= nodes[-1] and len(nodes) > 1:
        results.warnings.append(
            f"{size:,} lies outside those sizes, so the methods may be far out; go by exact or simulated."
        )
    if not truth:
        results.notes.append(
            "With no model and no paths the methods' errors are unknown; give the job with --job."
        )
    return results
