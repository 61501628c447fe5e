"""The tables of a `contracts` job, simulated or calculated."""

import math
from typing import Any

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import Aggregate, LossLaw, accuracy_notes, accuracy_of
from actsim.analytic.approximations import APPROXIMATIONS
from actsim.core.arrays import Floats, Integers
from actsim.core.results import Results
from actsim.core.rounding import estimate, percent
from actsim.errors import InputError, suggest
from actsim.kinds.contracts.passes import CLASSES, Survey, histogram_edges, searches_after
from actsim.kinds.contracts.spec import ContractsJob
from actsim.model import loss_tables
from actsim.model.agreement import Agreement
from actsim.model.headlines import marked, mean_headline, tail_headline
from actsim.model.series import Known, Row, Series
from actsim.stats.images import RANKS, Images, image_stop_loss
from actsim.stats.moments import Moments

METHODS = ("fft", "panjer", *APPROXIMATIONS)


def simulated(job: ContractsJob, summaries: list[dict[Any, Any]]) -> Results:
    survey, first = Survey.of(job), summaries[0]
    tail_index = job.severity.distribution.tail_index if job.frequency.cumulants.mean else math.inf
    series = []
    for size, search in searches_after(job, summaries).items():
        law = Aggregate(job.compound(size))
        series.append(
            Series(
                {"k": size},
                first[f"{size} moments"],
                search,
                Known(law, tail_index, law.cumulants.mean),
            )
        )
    images = {
        size: first[f"{size} images"] for size in survey.sizes if first[f"{size} images"].count
    }
    tables = loss_tables.simulated_tables(series, job.tables) | {
        "convergence": _convergence(job, survey, first, tail_index),
        "histogram": _histogram(first["histogram"].values, survey.step, job.paths),
        "images": _images(images, tail_index),
        "image_stop_loss": image_stop_loss_table(
            {k: image.mean for k, image in images.items()}, job.tables.rho
        ),
    }
    laws = [one.known.law for one in series]
    agreement = Agreement(accuracy_of(laws))
    loss_tables.check_against_exact(agreement, tables, series)
    results = Results(
        kind=job.kind,
        title=f"{job.paths:,} simulated contracts",
        tables=tables,
        headline=_headline(tables),
        warnings=agreement.warnings(),
        notes=_left_out(job, images) + accuracy_notes(laws),
    )
    loss_tables.remark_on(results, series)
    return results


def _left_out(job: ContractsJob, images: dict[int, Images]) -> list[str]:
    tables, counts = job.tables, {size: image.count for size, image in images.items()}
    lists = {
        "Sizes above the number of paths are left out": [k for k in tables.sizes if k > job.paths],
        "Checkpoints above the number of paths are left out": [
            n for n in tables.checkpoints or [] if n > job.paths
        ],
        "An image takes 100 k paths, so there are none or fewer than asked for at k": [
            k for k in tables.sizes if k <= job.paths and counts.get(k, 0) < tables.images.get(k, 1)
        ],
        "tables.images names sizes that are not in tables.sizes": [
            k for k in tables.images if k not in tables.sizes
        ],
    }
    return [f"{text}: {', '.join(map(str, items))}." for text, items in lists.items() if items]


def _convergence(
    job: ContractsJob, survey: Survey, first: dict[Any, Any], tail_index: float
) -> pd.DataFrame:
    rows, running = [], Moments()
    for checkpoint in survey.checkpoints:
        if first[f"until {checkpoint}"].n:
            running.merge(first[f"until {checkpoint}"])
            rows.append(running.row())
    table = (
        pd.DataFrame(rows).drop(columns="sd_se").assign(exact_mean=job.compound(1).cumulants.mean)
    )
    unreached = (table["sd"] == 0) & (job.compound(1).cumulants.variance > 0)
    return table.assign(mean_se=table["mean_se"].mask(unreached | (tail_index <= 2)))


def _histogram(counts: Integers, step: float, paths: int) -> pd.DataFrame:
    """The mass at zero, then classes (lower, upper] up to the next multiple of ten."""
    last = int(np.max(np.flatnonzero(counts), initial=0))
    classes = last if last > CLASSES else -(-last // 10) * 10
    counts = np.append(paths - counts.sum(), counts[1 : classes + 1])
    upper = histogram_edges(step)[: classes + 1]
    columns = {"lower": np.append(0, upper[:-1]), "upper": upper, "count": counts}
    return pd.DataFrame(columns).assign(cumulative=np.cumsum(counts) / paths)


def _images(images: dict[int, Images], tail_index: float) -> pd.DataFrame:
    ranks = np.arange(1, RANKS + 1)
    has_variance = (
        tail_index * (RANKS + 1 - ranks) > 2
    )  # The j-th largest has j times the tail index.
    return pd.DataFrame(
        {
            "k": np.repeat(np.array(list(images), int), RANKS),
            "rank": np.tile(ranks, len(images)),
            "value": np.ravel([image.mean for image in images.values()]),
            "se": np.ravel(
                [
                    np.where(has_variance & (image.se > 0), image.se, np.nan)
                    for image in images.values()
                ]
            ),
            "images": np.repeat(np.array([image.count for image in images.values()], int), RANKS),
        }
    )


def image_stop_loss_table(images: dict[int, Floats], margins: list[float]) -> pd.DataFrame:
    rows = [
        (size, rho, *image_stop_loss(image, rho))
        for size, image in images.items()
        for rho in margins
    ]
    table = pd.DataFrame(rows, columns=["k", "rho", "probability", "rate"], dtype=float)
    return table.astype({"k": int})


def _headline(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    moments, quantiles, stop_loss = tables["moments"], tables["quantiles"], tables["stop_loss"]
    # The largest size that there are enough sums to say something about.
    enough = moments[moments["n"] >= 2000] if "n" in moments else moments
    size = int(enough["k"].max() if len(enough) else moments["k"].min())

    def subject(k: int) -> str:
        return "one contract" if k == 1 else f"{k:,} contracts"

    rows = stop_loss[stop_loss["k"] == size]
    row = rows.loc[(rows["rho"] - 0.1).abs().idxmin()]
    exact = row["exact"] if "premium_se" in row else math.nan
    means = moments[moments["k"].isin([moments["k"].min(), size])]
    return {
        **{
            f"Mean loss, {subject(int(one['k']))}": mean_headline(one)
            for _, one in means.iterrows()
        },
        **tail_headline(quantiles[quantiles["k"] == size], subject(size)),
        f"Stop loss at {percent(1 + row['rho'])} of that mean": marked(
            estimate(row["premium"], row.get("premium_se", math.nan), exact), row
        ),
    }


def calculated(job: ContractsJob, method: str) -> Results:
    if method not in METHODS:
        raise InputError(f"method: unknown method {method!r}; {suggest(method, METHODS)}")

    def law_of(size: int) -> LossLaw:
        compound = job.compound(size)
        return (
            APPROXIMATIONS[method](compound.cumulants)
            if method in APPROXIMATIONS
            else Aggregate(compound, method)
        )

    laws: list[tuple[Row, LossLaw]] = [({"k": size}, law_of(size)) for size in job.tables.sizes]
    tables = loss_tables.calculated_tables(laws, job.tables)
    if method in APPROXIMATIONS:
        tables = {
            name: table.drop(columns="exact", errors="ignore") for name, table in tables.items()
        }
        notes = [
            "These figures are approximate. A cell is empty where the law lacks the moments, or the formula fails."
        ]
    else:
        notes = loss_tables.calculation_notes(tables) + accuracy_notes(law for _, law in laws)
        tables["approximations"] = tables["quantiles"][["k", "level", "exact"]].assign(
            **{
                name.replace("-", "_"): [
                    kind(law.cumulants).quantile(p) for _, law in laws for p in job.tables.levels
                ]
                for name, kind in APPROXIMATIONS.items()
            }
        )
    title = f"Contracts by calculation ({method})"
    return Results(
        kind=job.kind, title=title, tables=tables, headline=_headline(tables), notes=notes
    )
