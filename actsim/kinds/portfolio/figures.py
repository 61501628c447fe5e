"""Pictures of a book under its programme."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import figure as rounded
from actsim.core.rounding import percent
from actsim.reporting.canvas import BLUE, DARK, GREY, ORANGE, Picture, bars, canvas, name_ticks

MOST_BARS = 12
BAR_HEIGHT = 0.35
COLOURS = {"gross": BLUE, "net": ORANGE}


def pictures(results: Results) -> Iterator[Picture]:
    tables = results.tables
    programme = tables["programme"]
    views = ["gross"] if programme.empty else ["gross", "net"]
    yield _exceedance(tables["quantiles"], views)
    for treaty_type, title, subject in (
        ("excess_of_loss", "Per-claim layers", "Claim"),
        ("stop_loss", "Stop-loss layers", "Yearly loss"),
    ):
        layers = programme[programme["type"] == treaty_type]
        if not layers.empty:
            yield _layers(f"{treaty_type}_layers", layers, title, subject)
    if "allocation" in tables:
        yield _allocation(tables["allocation"], views)


def _exceedance(quantiles: pd.DataFrame, views: list[str]) -> Picture:
    figure, axes = canvas("Exceedance curves", "Return period in years", "Yearly loss", log="x")
    has_intervals = "upper" in quantiles
    for view in views:
        rows = quantiles[quantiles["view"] == view]
        if rows.empty:
            continue
        periods = rows["return_period"]
        axes.plot(periods, rows["value"], "o-", color=COLOURS[view], label=view)
        if has_intervals:
            axes.fill_between(periods, rows["lower"], rows["upper"], color=COLOURS[view], alpha=0.2)
    axes.legend()
    band = ", with its 95% interval" if has_intervals else ""
    return Picture("exceedance", figure, f"The loss that is passed once in so many years{band}.")


def _layers(name: str, layers: pd.DataFrame, title: str, subject: str) -> Picture:
    """A bar for each layer, with the first at the bottom."""
    layers = layers.head(MOST_BARS).iloc[::-1]
    figure, axes = canvas(title, f"{subject}, after earlier treaties", "")
    edge = _right_edge(layers)
    for place, layer in enumerate(layers.itertuples()):
        width = min(layer.limit, edge - layer.retention)
        axes.barh(place, layer.retention, BAR_HEIGHT, color=GREY, alpha=0.35)
        axes.barh(place, width, BAR_HEIGHT, left=layer.retention, color=BLUE)
        limit = rounded(layer.limit) if np.isfinite(layer.limit) else "unlimited"
        label = f"{percent(layer.share)} of {limit} xs {rounded(layer.retention)}"
        axes.text(0.01 * edge, place - 0.22, label, fontsize=9, color=DARK)
    name_ticks(axes.yaxis, layers["name"])
    axes.set(xlim=(0, edge), ylim=(len(layers) - 0.5, -0.7))
    figure.set_figheight(1.3 + 0.6 * len(layers))
    caption = (
        "Blue is the layer, and grey what lies below it. Yearly terms are in the programme table."
    )
    return Picture(name, figure, caption)


def _right_edge(layers: pd.DataFrame) -> float:
    """Well past every finite amount, so that an unlimited layer stands out."""
    tops = layers["retention"] + layers["limit"]
    highest = max([*layers["retention"], *tops[np.isfinite(tops)]])
    return 1.35 * highest if highest > 0 else 1


def _allocation(allocation: pd.DataFrame, views: list[str]) -> Picture:
    shares = allocation.pivot(index="class", columns="view", values="share").fillna(0)
    shares = shares.nlargest(MOST_BARS, "gross")
    level = allocation["level"].iloc[0]
    figure, axes = canvas(f"Shares of the {percent(level)} TVaR", "Share", "", percent="x")
    bars(axes, shares.index, {view: shares[view] for view in views})
    return Picture("allocation", figure, "Each class's part of the mean loss in the worst years.")
