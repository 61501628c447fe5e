"""The tables of a simulated `contracts` job, and the headline of any."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from actsim.analytic.aggregate import Aggregate, accuracy_notes, accuracy_of
from actsim.core.arrays import Floats, Integers
from actsim.core.results import Results, Tables
from actsim.core.rounding import percent
from actsim.core.schemas import Figure
from actsim.kinds.contracts.passes import (
    HISTOGRAM_CLASSES,
    FirstSummary,
    TailSummary,
    histogram_edges,
    histogram_step,
    searches_after,
)
from actsim.kinds.contracts.spec import ContractsJob
from actsim.model import loss_tables
from actsim.model.agreement import Agreement
from actsim.model.readings import headline_of, nearest_level, tail_figures
from actsim.model.series import Known, Series
from actsim.stats.images import RANKS, Images, image_stop_loss
from actsim.stats.moments import Moments

HEADLINE_PORTFOLIOS = 2000  # the fewest of a size that say something of its tail
HEADLINE_MARGIN = 0.1  # the rho of the headline's stop loss, or the nearest to it


def simulated(job: ContractsJob, first: FirstSummary, later: Sequence[TailSummary]) -> Results:
    """Each figure beside its exact value, with a warning where they differ by more than chance."""
    has_claims = job.frequency.cumulants.mean != 0
    tail_index = job.severity.distribution.tail_index if has_claims else math.inf
    series = []
    for size, search in searches_after(job, first, later).items():
        law = Aggregate(job.compound(size))
        known = Known(law, tail_index, law.cumulants.mean)
        series.append(Series({"k": size}, first.by_size[size].moments, search, known))
    images = {size: each.images for size, each in first.by_size.items() if each.images.count}
    mean_images = {size: image.mean for size, image in images.items()}

    tables = loss_tables.simulated_tables(series, job.tables)
    tables["convergence"] = _convergence(job, first.until_checkpoint, tail_index)
    tables["histogram"] = _histogram(first.histogram.values, histogram_step(job), job.paths)
    tables["images"] = _images(images, tail_index)
    tables["image_stop_loss"] = image_stop_loss_table(mean_images, job.tables.rho)

    laws = [one.known.law for one in series]
    agreement = Agreement(accuracy_of(laws))
    loss_tables.check_against_exact(agreement, tables, series)
    results = Results(
        kind=job.kind,
        title=f"{job.paths:,} simulated contracts",
        tables=tables,
        warnings=agreement.warnings(),
        notes=_left_out(job, images) + accuracy_notes(laws),
    )
    results.headline = headline_of(results, headline_figures(tables))
    loss_tables.remark_on(results, series)
    loss_tables.remark_on_rows(results)
    return results


def _left_out(job: ContractsJob, images: dict[int, Images]) -> list[str]:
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
    return [f"{text}: {', '.join(map(str, items))}." for text, items in notes.items() if items]


def _convergence(
    job: ContractsJob, until_checkpoint: dict[int, Moments], tail_index: float
) -> pd.DataFrame:
    """The moments of all the contracts up to each checkpoint."""
    rows = []
    running = Moments()
    for stretch in until_checkpoint.values():
        if stretch.n:
            running.merge(stretch)
            rows.append(running.row())
    exact = job.compound(1).cumulants
    table = pd.DataFrame(rows).drop(columns="sd_se")
    table["exact_mean"] = exact.mean
    no_spread_seen = (table["sd"] == 0) & (exact.variance > 0)
    infinite_variance = tail_index <= 2
    table["mean_se"] = table["mean_se"].mask(no_spread_seen | infinite_variance)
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
    has_variance = tail_index * (RANKS + 1 - ranks) > 2
    errors = [np.where(has_variance & (each.se > 0), each.se, np.nan) for each in images.values()]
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
    """The largest of which there are enough portfolios; or else the smallest."""
    well_known = moments[moments["n"] >= HEADLINE_PORTFOLIOS] if "n" in moments else moments
    return int(well_known["k"].max() if len(well_known) else moments["k"].min())


def _headline_margin(stop_loss: pd.DataFrame) -> float:
    return float(stop_loss["rho"].iloc[(stop_loss["rho"] - HEADLINE_MARGIN).abs().argmin()])


def headline_figures(tables: Tables) -> dict[str, Figure]:
    """The mean of the smallest size; then the mean, tail and stop loss of a large one."""
    return _figures_of_size(tables, _headline_size(tables["moments"]))


def precise_figures(tables: Tables) -> dict[str, Figure]:
    """Those of the largest size, however few paths there are as yet."""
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
