"""Pictures that help in choosing a threshold."""

from collections.abc import Iterator

import pandas as pd

from actsim.core.rounding import Z95, figure
from actsim.reporting.canvas import BLUE, GREY, Picture, canvas, positive


def threshold_pictures(thresholds: pd.DataFrame, quantiles: pd.DataFrame) -> Iterator[Picture]:
    if thresholds["mean_excess"].notna().any():
        yield _mean_excess(thresholds)
    if thresholds["shape"].notna().any():
        yield _shape(thresholds)
    yield _quantiles(quantiles)


def _mean_excess(table: pd.DataFrame) -> Picture:
    drawing, axes = canvas("Mean excess", "Threshold", "Mean excess over it")
    mean = table["mean_excess"]
    margin = Z95 * table["mean_excess_se"]
    axes.fill_between(table["threshold"], mean - margin, mean + margin, color=BLUE, alpha=0.15)
    axes.plot(table["threshold"], mean, "o-")
    caption = "A generalised Pareto tail is a straight line here. The band is two standard errors."
    return Picture("mean_excess", drawing, caption)


def _shape(table: pd.DataFrame) -> Picture:
    drawing, axes = canvas("Shape of the tail", "Threshold", "Generalised Pareto shape", log="x")
    axes.fill_between(table["threshold"], table["lower"], table["upper"], color=BLUE, alpha=0.15)
    axes.plot(table["threshold"], table["shape"], "o-")
    caption = "Take the lowest threshold from which the shape stays level, within its 95% band."
    return Picture("shape", drawing, caption)


def _quantiles(table: pd.DataFrame) -> Picture:
    drawing, axes = canvas("Quantile plot", "Claim", "The law's quantile", log="xy")
    observed = table["observed"]
    ends = [observed.min(), observed.max()]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    for law in table.columns.drop(["chance_above", "observed"]):
        axes.plot(observed, positive(table[law]), ".", label=law.replace("_", " "))
    axes.axvline(ends[1], color=GREY, linestyle=":", label=f"largest: {figure(ends[1], digits=4)}")
    caption = "Where a law lies below the line, it expects smaller claims than were seen."
    return Picture("quantiles", drawing, caption)
