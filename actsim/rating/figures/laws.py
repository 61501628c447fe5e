"""Pictures of a structure function and of fitted laws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from actsim.core import rounding
from actsim.core.results import Results
from actsim.reporting.canvas import BLUE, DARK, GREY, Picture, canvas, name_ticks, positive

MARKERS = "os^v"  # one for each of the best laws, and no others are drawn
MOST_TICKS = 16
MOST_YEARS = 8  # that are named along an axis
MOST_LEVEL_LETTERS = 40  # in all the cells' names, beyond which they are slanted


def structure_pictures(results: Results) -> Iterator[Picture]:
    yield _structure_function(results)
    yield _cells(results.tables["fitted"])


def fit_pictures(results: Results) -> Iterator[Picture]:
    tables = results.tables
    if "years" in tables:
        yield _years(tables["years"])
    fitted = tables["fitted"]
    if "cell" in fitted:
        yield _cells(fitted)
    else:
        survival = fitted.set_index("amount")
        yield _distribution(survival)
        yield _tail(survival)
    if "thresholds" in tables:
        thresholds = tables["thresholds"]
        if thresholds["mean_excess"].notna().any():
            yield _mean_excess(thresholds)
        if thresholds["shape"].notna().any():
            yield _shape(thresholds)
        yield _quantiles(tables["quantiles"])


def _years(years: pd.DataFrame) -> Picture:
    figure, axes = canvas("Claims by year", "", "Claims")
    axes.bar(range(len(years)), years["claims"], color=GREY, alpha=0.4, label="observed")
    axes.plot(years["expected"].to_numpy(), "o-", linewidth=0.8, label="expected")
    every = len(years) // MOST_YEARS + 1
    name_ticks(axes.xaxis, ["" if row % every else year for row, year in enumerate(years["year"])])
    return Picture("years", figure, "Expected claims follow the exposure and the time observed.")


def _structure_function(results: Results) -> Picture:
    figure, axes = canvas(
        "Structure function", "Mean of the class", "Share of risks up to it", percent="y"
    )
    mixtures = {
        "programme": results.tables["classes"],
        "likelihood": results.tables["likelihood_classes"],
    }
    right_end = 1.05 * max(classes["mean"].max() for classes in mixtures.values())
    for label, classes in mixtures.items():
        means = [0, *classes["mean"], right_end]
        shares = [0, *classes["cumulative"], 1]
        axes.step(means, shares, where="post", label=label)
    caption = "Each step is a hidden class of risk, and its height is that class's share."
    return Picture("structure", figure, caption)


def _cells(fitted: pd.DataFrame) -> Picture:
    figure, axes = canvas("Fitted against observed", "", "Number observed", log="y")
    observed = positive(fitted["observed"])
    axes.bar(range(len(fitted)), observed, color=GREY, alpha=0.4, label="observed")
    laws = fitted.columns.drop(["cell", "observed"])
    for law, marker in zip(laws, MARKERS, strict=False):
        axes.plot(positive(fitted[law]), f"{marker}-", linewidth=0.8, label=law.replace("_", " "))

    every = len(fitted) // MOST_TICKS + 1
    names = [cell if row % every == 0 else "" for row, cell in enumerate(fitted["cell"])]
    if fitted["cell"].str.len().sum() > MOST_LEVEL_LETTERS:
        name_ticks(axes.xaxis, names, rotation=45, ha="right", fontsize=8)
    else:
        name_ticks(axes.xaxis, names)
    axes.set_ylim(bottom=0.1 * np.nanmin(observed))
    caption = "How many fall in each cell, on a logarithmic scale that shows the tail."
    return Picture("fitted", figure, caption)


def _draw_shares(axes: Axes, shares: pd.DataFrame) -> tuple[float, float]:
    """Draw the data and the best laws by amount. Returns the range that the data alone need."""
    axes.plot(shares.index, positive(shares["observed"]), ".", color=DARK, label="observed")
    observed_range = axes.get_ylim()
    for law in shares.columns.drop("observed")[: len(MARKERS)]:
        axes.plot(shares.index, positive(shares[law]), linewidth=1.2, label=law.replace("_", " "))
    return observed_range


def _distribution(survival: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "Fitted against observed", "Amount", "Share up to the amount", log="x", percent="y"
    )
    _, top = _draw_shares(axes, 1 - survival)
    axes.set_ylim(0, top)
    return Picture("fitted", figure, "The best laws by AIC.")


def _tail(survival: pd.DataFrame) -> Picture:
    figure, axes = canvas("Tail", "Amount", "Share above the amount", log="xy", percent="y")
    bottom, top = _draw_shares(axes, survival)
    axes.set_ylim(bottom / 3, top)
    caption = "A power tail is a straight line here. Layers are priced on this part."
    return Picture("tail", figure, caption)


def _mean_excess(table: pd.DataFrame) -> Picture:
    figure, axes = canvas("Mean excess", "Threshold", "Mean excess over it")
    mean = table["mean_excess"]
    margin = rounding.Z95 * table["mean_excess_se"]
    axes.fill_between(table["threshold"], mean - margin, mean + margin, color=BLUE, alpha=0.15)
    axes.plot(table["threshold"], mean, "o-")
    caption = "A generalised Pareto tail is a straight line here. The band is two standard errors."
    return Picture("mean_excess", figure, caption)


def _shape(table: pd.DataFrame) -> Picture:
    figure, axes = canvas("Shape of the tail", "Threshold", "Generalised Pareto shape", log="x")
    axes.fill_between(table["threshold"], table["lower"], table["upper"], color=BLUE, alpha=0.15)
    axes.plot(table["threshold"], table["shape"], "o-")
    caption = "Take the lowest threshold from which the shape stays level, within its 95% band."
    return Picture("shape", figure, caption)


def _quantiles(table: pd.DataFrame) -> Picture:
    figure, axes = canvas("Quantile plot", "Claim", "The law's quantile", log="xy")
    observed = table["observed"]
    ends = [observed.min(), observed.max()]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    for law in table.columns.drop(["chance_above", "observed"]):
        axes.plot(observed, positive(table[law]), ".", label=law.replace("_", " "))
    axes.axvline(
        ends[1], color=GREY, linestyle=":", label=f"largest: {rounding.figure(ends[1], digits=4)}"
    )
    caption = "Where a law lies below the line, it expects smaller claims than were seen."
    return Picture("quantiles", figure, caption)
