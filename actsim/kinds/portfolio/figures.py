"""Pictures of a book under its programme."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from actsim.core.results import Results
from actsim.core.rounding import percent
from actsim.kinds.portfolio.tower_figures import tower_pictures
from actsim.reporting.canvas import (
    DARK,
    VIEW_COLOURS,
    Picture,
    bars,
    canvas,
    exceedance_band,
    exceedance_line,
)

MOST_BARS = 12
STEEP = 15  # times the loss of 1 in 10 years, which a curve must reach for a logarithmic axis


def pictures(results: Results) -> Iterator[Picture]:
    tables = results.tables
    views = ["gross"] if tables["programme"].empty else ["gross", "net"]
    if len(tables["quantiles"]) > 0:
        yield _exceedance(results, views)
    if "density gross" in results.context.arrays:
        yield from _distribution(results, views)
    yield from tower_pictures(results)
    if "exceedance" in tables and tables["exceedance"].query("basis == 'oep'")["value"].any():
        yield _occurrences(tables["exceedance"].query("basis == 'oep'"), views)
    if "allocation" in tables and np.count_nonzero(tables["classes"]["gross"]) > 1:
        yield _allocation(tables["allocation"], views)
    if "ruin" in tables and len(tables["ruin"]) > 1 and tables["ruin"]["probability"].any():
        yield _ruin(tables["ruin"])


def _through(axes: Axes, rows: pd.DataFrame, view: str) -> None:
    """A smooth line through a table's points, which rises wherever they do."""
    rows = rows[np.isfinite(rows["value"])].sort_values("return_period")
    periods = rows["return_period"].to_numpy()
    colour = VIEW_COLOURS[view]
    axes.plot(periods, rows["value"], "o", color=colour, label=None if len(rows) > 1 else view)
    if len(rows) > 1:
        exceedance_line(axes, periods, rows["value"], color=colour, label=view)
    if "upper" in rows:
        axes.vlines(periods, rows["lower"], rows["upper"], color=colour, linewidth=1)


def _exceedance(results: Results, views: list[str]) -> Picture:
    quantiles = results.tables["quantiles"]
    tail = quantiles.query("view in @views and level >= 0.9")["value"]
    is_steep = tail.max() > STEEP * tail.min() > 0
    figure, axes = canvas(
        "Exceedance curves", "Return period in years", "Yearly loss", log="xy" if is_steep else "x"
    )
    caption = "The loss that is passed once in so many years"
    for view in views:
        curve = results.context.arrays.get(f"curve {view}", np.zeros((4, 0)))
        rows = quantiles[quantiles["view"] == view]
        if is_steep:  # A logarithmic axis has no place for the years with no loss.
            curve = curve[:, curve.min(axis=0) > 0]
            rows = rows[rows["value"] > 0]
        if curve.shape[1] > 1:
            exceedance_band(axes, curve, VIEW_COLOURS[view], view)
        elif len(rows):
            _through(axes, rows, view)
    band = ", with its 95% interval" if "upper" in quantiles else ""
    return Picture("exceedance", figure, f"{caption}{band}.")


def _occurrences(rows: pd.DataFrame, views: list[str]) -> Picture:
    figure, axes = canvas("The largest occurrence", "Return period in years", "Loss", log="x")
    for view in views:
        _through(axes, rows[rows["view"] == view], view)
    return Picture("occurrence", figure, "The year's largest claim or event, by return period.")


def _distribution(results: Results, views: list[str]) -> Iterator[Picture]:
    """A picture of the year's loss; or of its result, which is `best` less the `density`'s."""
    has_result = "result" in results.tables
    subject = "result" if has_result else "loss"
    figure, axes = canvas(f"The year's {subject}", subject.capitalize(), "How likely")
    undrawn = 0.0
    for view in views:
        edges, shares = results.context.arrays[f"density {view}"]
        if edges[-1] <= edges[0]:
            return
        undrawn = max(undrawn, 1 - shares[-1])
        heights = np.diff(shares) / np.diff(edges)
        if has_result:
            edges = results.context.arrays[f"best {view}"] - edges
        colour = VIEW_COLOURS[view]
        axes.stairs(heights, edges, fill=True, color=colour, alpha=0.25)
        axes.stairs(heights, edges, color=colour, label=view, linewidth=1.4)
    axes.set_yticks([])
    caption = f"Areas are chances. The worst {100 * undrawn:.1g}% of years are not drawn."
    if has_result:
        axes.axvline(0, color=DARK, linewidth=0.8)
        caption += " Left of the line, the year ends in a loss."
    yield Picture("distribution", figure, caption)


def _allocation(allocation: pd.DataFrame, views: list[str]) -> Picture:
    shares = allocation.pivot(index="class", columns="view", values="share").fillna(0)
    shares = shares.nlargest(MOST_BARS, "gross")
    level = allocation["level"].iloc[0]
    figure, axes = canvas(f"Shares of the {percent(level)} TVaR", "Share", "", percent="x")
    bars(axes, shares.index, {view: shares[view] for view in views})
    return Picture("allocation", figure, "Each class's part of the mean loss in the worst years.")


def _ruin(ruin: pd.DataFrame) -> Picture:
    figure, axes = canvas("Ruin", "Year", "Chance of ruin by its end", percent="y", whole="x")
    colour = VIEW_COLOURS["net"]
    ruin = ruin.dropna(subset="probability")
    chances = ruin["probability"]
    band = 2 * ruin.get("se", 0)
    axes.plot(ruin["year"], chances, color=colour)
    axes.fill_between(ruin["year"], chances - band, chances + band, color=colour, alpha=0.2, lw=0)
    axes.set_ylim(bottom=0)
    errors = ", with two standard errors" if "se" in ruin else ""
    return Picture("ruin", figure, f"The chance that the net surplus has run out{errors}.")
