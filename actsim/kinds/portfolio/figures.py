"""Pictures of a book under its programme."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import figure as rounded
from actsim.core.rounding import percent
from actsim.reporting.canvas import BLUE, DARK, GREY, ORANGE, Picture, bars, canvas, name_ticks

MOST_BARS = 12


def _exceedance(quantiles: pd.DataFrame, reinsured: bool) -> Picture:
    figure, axes = canvas("Exceedance curves", "Return period in years", "Yearly loss", log="x")
    for view, colour in (("gross", BLUE), ("net", ORANGE))[: 1 + reinsured]:
        if len(rows := quantiles[quantiles["view"] == view]):
            axes.plot(rows["return_period"], rows["value"], "o-", color=colour, label=view)
            if "upper" in rows:
                axes.fill_between(
                    rows["return_period"], rows["lower"], rows["upper"], color=colour, alpha=0.2
                )
    axes.legend()
    band = ", with its 95% interval" if "upper" in quantiles else ""
    return Picture("exceedance", figure, f"The loss that is passed once in so many years{band}.")


def _layers(programme: pd.DataFrame) -> Iterator[Picture]:
    for kind, title, subject in (
        ("excess_of_loss", "Per-claim layers", "Claim"),
        ("stop_loss", "Stop-loss layers", "Yearly loss"),
    ):
        if not len(layers := programme[programme["type"] == kind].head(MOST_BARS)[::-1]):
            continue
        figure, axes = canvas(title, f"{subject}, after earlier treaties", "")
        tops = layers["retention"] + layers["limit"]
        edge = (
            1.35
            * max(
                layers["retention"].max(),
                tops[np.isfinite(tops)].max() if np.isfinite(tops).any() else 0,
            )
            or 1
        )
        for place, layer in enumerate(layers.itertuples()):
            axes.barh(place, layer.retention, 0.35, color=GREY, alpha=0.35)
            axes.barh(
                place,
                min(layer.limit, edge - layer.retention),
                0.35,
                left=layer.retention,
                color=BLUE,
            )
            width = rounded(layer.limit) if np.isfinite(layer.limit) else "unlimited"
            axes.text(
                0.01 * edge,
                place - 0.22,
                f"{percent(layer.share)} of {width} xs {rounded(layer.retention)}",
                fontsize=9,
                color=DARK,
            )
        name_ticks(axes.yaxis, layers["name"])
        axes.set(xlim=(0, edge), ylim=(len(layers) - 0.5, -0.7))
        figure.set_figheight(1.3 + 0.6 * len(layers))
        yield Picture(
            f"{kind}_layers",
            figure,
            "Blue is the layer, and grey what lies below it. Yearly terms are in the programme table.",
        )


def pictures(results: Results) -> Iterator[Picture]:
    tables, reinsured = results.tables, len(results.tables["programme"]) > 0
    yield _exceedance(tables["quantiles"], reinsured)
    yield from _layers(tables["programme"])
    if "allocation" in tables:
        shares = (
            tables["allocation"]
            .pivot(index="class", columns="view", values="share")
            .fillna(0)
            .nlargest(MOST_BARS, "gross")
        )
        figure, axes = canvas(
            f"Shares of the {percent(tables['allocation']['level'][0])} TVaR",
            "Share",
            "",
            percent="x",
        )
        bars(axes, shares.index, {view: shares[view] for view in ("gross", "net")[: 1 + reinsured]})
        yield Picture(
            "allocation", figure, "Each class's part of the mean loss in the worst years."
        )
