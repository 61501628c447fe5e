"""The tables of a simulated `contracts` job, and the headline of any."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import accuracy_notes
from actsim.core.arrays import Floats, Integers
from actsim.core.diagnostics import Diagnostic, note
from actsim.core.results import Results, Tables, tell
from actsim.core.rounding import percent
from actsim.core.schemas import Figure
from actsim.core.verdicts import trusted, verdicts_on
from actsim.kinds.contracts.gathering import (
    HISTOGRAM_CLASSES,
    CheckpointsOf,
    HistogramOf,
    ImagesOf,
    histogram_edges,
)
from actsim.kinds.contracts.spec import ContractsJob
from actsim.measures.losses import diagnostics_on_losses
from actsim.measures.series import Series
from actsim.model.readings import headline_of, nearest_level, tail_figures
from actsim.stats.curves import exceedance_curve
from actsim.stats.groups.images import RANKS, Images, image_stop_loss
from actsim.stats.moments import Moments

HEADLINE_PORTFOLIOS = 2000  # the fewest of a size that say something of its tail
HEADLINE_MARGIN = 0.1  # the rho of the headline's stop loss, or the nearest to it


def complete_run(results: Results, job: ContractsJob, series: dict[int, Series]) -> None:
    """Add the tables of the 1965 paper, the headline and the diagnostics to the measured tables."""
    largest = series[max(series)]
    gathered = largest.sample.gathered
    tail_index = largest.known.tail_index
    images = {size: gathered(ImagesOf(job, size)) for size in series}
    images = {size: each for size, each in images.items() if each.count}
    mean_images = {size: image.mean for size, image in images.items()}
    histogram = HistogramOf(job)

    results.title = f"{job.paths:,} simulated contracts"
    results.tables = {
        **results.tables,
        "convergence": _convergence(job, gathered(CheckpointsOf(job)), series, tail_index),
        "histogram": _histogram(gathered(histogram).values, histogram.step, job.paths),
        "images": _images(images, tail_index),
        "image_stop_loss": image_stop_loss_table(mean_images, job.tables.rho),
    }
    results.headline = headline_of(results, headline_figures(results.tables))
    results.context.arrays["curve"] = exceedance_curve(largest.ranked)
    tell(results, _left_out(job, images))
    tell(results, accuracy_notes(each.known.law for each in series.values()))
    tell(results, diagnostics_on_losses(results.tables, series))


def _left_out(job: ContractsJob, images: dict[int, Images]) -> Iterator[Diagnostic]:
    """Notes on what the job asks for and the run cannot give."""
    asked = job.tables
    made = {size: image.count for size, image in images.items()}
    too_large = [size for size in asked.sizes if size > job.paths]
    too_late = [checkpoint for checkpoint in asked.checkpoints or [] if checkpoint > job.paths]
    too_few = [
        size
        for size in asked.sizes
        if size <= job.paths and made.get(size, 0) < asked.images.get(size, 1)
    ]
    unknown = [size for size in asked.images if size not in asked.sizes]
    notes = {
        "Sizes above the number of paths are left out": too_large,
        "Checkpoints above the number of paths are left out": too_late,
        "An image takes 100 k paths, so there are none or fewer than asked for at k": too_few,
        "tables.images names sizes that are not in tables.sizes": unknown,
    }
    for text, items in notes.items():
        if items:
            yield note("too_few_paths", f"{text}: {', '.join(map(str, items))}.")


def _convergence(
    job: ContractsJob, stretches: list[Moments], series: dict[int, Series], tail_index: float
) -> pd.DataFrame:
    """The moments of all the contracts up to each checkpoint."""
    rows = []
    running = Moments()
    for stretch in stretches:
        if stretch.n:
            running.merge(stretch)
            rows.append(running.row())
    if 1 in series:  # The same figures to the last bit, though their sums were in another order.
        rows[-1] = series[1].moments.row()
    exact = job.compound(1).cumulants
    table = pd.DataFrame(rows).drop(columns="sd_se")
    table["exact_mean"] = exact.mean
    is_unreached = (table["sd"] == 0) & (exact.variance > 0)
    verdicts = verdicts_on(skewness=0, is_unreached=is_unreached, tail_index=tail_index)
    table["mean_se"] = trusted(table["mean_se"], verdicts)
    return table


def _histogram(counts: Integers, step: float, paths: int) -> pd.DataFrame:
    """The mass at zero, then classes (lower, upper] up to the next multiple of ten."""
    last = int(np.max(np.flatnonzero(counts), initial=0))
    classes = last if last > HISTOGRAM_CLASSES else 10 * math.ceil(last / 10)
    with_no_loss = paths - counts.sum()
    counts = np.append(with_no_loss, counts[1 : classes + 1])
    upper = histogram_edges(step)[: classes + 1]
    return pd.DataFrame(
        {
            "lower": np.append(0, upper[:-1]),
            "upper": upper,
            "count": counts,
            "cumulative": np.cumsum(counts) / paths,
        }
    )


def _images(images: dict[int, Images], tail_index: float) -> pd.DataFrame:
    """The mean image of each size, with an error for each rank that has a variance.

    The j-th largest of a sample has j times the tail index of one value.
    """
    ranks = np.arange(1, RANKS + 1)
    tails = tail_index * (RANKS + 1 - ranks)
    errors = [
        trusted(each.se, verdicts_on(skewness=0, is_unreached=each.se == 0, tail_index=tails))
        for each in images.values()
    ]
    counts = np.array([each.count for each in images.values()], int)
    return pd.DataFrame(
        {
            "k": np.repeat(np.array(list(images), int), RANKS),
            "rank": np.tile(ranks, len(images)),
            "value": np.ravel([each.mean for each in images.values()]),
            "se": np.ravel(errors),
            "images": np.repeat(counts, RANKS),
        }
    )


def image_stop_loss_table(images: dict[int, Floats], margins: list[float]) -> pd.DataFrame:
    """P(S > d) and E(S - d)+ / E S at d = (1 + rho) E S, where each rank of an image weighs 1%.

    As D'Hooghe, Franckx and Gennart (1965) take them.
    """
    rows = [
        (size, rho, *image_stop_loss(image, rho))
        for size, image in images.items()
        for rho in margins
    ]
    table = pd.DataFrame(rows, columns=["k", "rho", "probability", "rate"], dtype=float)
    return table.astype({"k": int})


def _headline_size(moments: pd.DataFrame) -> int:
    """The largest size of which there are enough portfolios; or else the smallest."""
    well_known = moments[moments["n"] >= HEADLINE_PORTFOLIOS] if "n" in moments else moments
    return int(well_known["k"].max() if len(well_known) else moments["k"].min())


def _headline_margin(stop_loss: pd.DataFrame) -> float:
    return float(stop_loss["rho"].iloc[(stop_loss["rho"] - HEADLINE_MARGIN).abs().argmin()])


def headline_figures(tables: Tables) -> dict[str, Figure]:
    """The mean of the smallest size; then the mean, tail and stop loss of a large one."""
    return _figures_of_size(tables, _headline_size(tables["moments"]))


def precise_figures(tables: Tables) -> dict[str, Figure]:
    """The figures that a precision is for: the largest size's, however few the paths."""
    return _figures_of_size(tables, int(tables["moments"]["k"].max()))


def _figures_of_size(tables: Tables, size: int) -> dict[str, Figure]:
    rho = _headline_margin(tables["stop_loss"])
    figures: dict[str, Figure] = {}
    for k in (int(tables["moments"]["k"].min()), size):
        figures[f"Mean loss, {_contracts(k)}"] = ("moments", (k,), "mean")
    figures |= tail_figures(tables["quantiles"], size, _contracts(size))
    figures[f"Stop loss at {percent(1 + rho)} of that mean"] = ("stop_loss", (size, rho), "premium")
    return figures


def option_figures(tables: Tables) -> dict[str, Figure]:
    size = int(tables["moments"]["k"].max())
    level = nearest_level(tables["quantiles"])
    return {
        "mean": ("moments", (size,), "mean"),
        "quantile": ("quantiles", (size, level), "value"),
        "tvar": ("quantiles", (size, level), "tvar"),
        "stop_loss": ("stop_loss", (size, _headline_margin(tables["stop_loss"])), "premium"),
    }


def _contracts(size: int) -> str:
    return "one contract" if size == 1 else f"{size:,} contracts"
