"""Pictures of a credibility tariff."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from actsim.core.arrays import Floats
from actsim.core.results import Results
from actsim.reporting.canvas import BLUE, GREY, Picture, bars, canvas, positive

MOST_POINTS = 2000


def pictures(results: Results) -> Iterator[Picture]:
    tables = results.tables
    every = len(tables["rates"]) // MOST_POINTS + 1
    rates = tables["rates"][::every]
    thinning = f" One class in {every} is drawn." if every > 1 else ""
    yield _rates(rates, thinning)
    yield _factors(rates, thinning)
    if "stability_bands" in tables:
        yield _stability(tables["stability_bands"])
    if "shock_summary" in tables:
        yield _shock(tables["shock_summary"])


def _dots(axes: Axes, x: Floats, y: Floats) -> None:
    axes.scatter(x, y, s=14, alpha=0.6, color=BLUE, linewidths=0)


def _rates(rates: pd.DataFrame, thinning: str) -> Picture:
    figure, axes = canvas(
        "Raw against credible rates", "Observed rate", "Credibility rate", log="xy"
    )
    _dots(axes, positive(rates["observed"]), positive(rates["rate"]))
    ends = positive([rates["rate"].min(), rates["rate"].max()])
    axes.plot(ends, ends, "--", color=GREY, label="unchanged")
    caption = "Credibility draws each rate towards that of its group."
    loss_free = int((rates["observed"] == 0).sum())
    if loss_free:
        caption += f" {loss_free:,} classes with no loss are not drawn."
    return Picture("rates", figure, caption + thinning)


def _factors(rates: pd.DataFrame, thinning: str) -> Picture:
    figure, axes = canvas("Credibility factors", "Weight of the class", "Factor", log="x")
    _dots(axes, positive(rates["weight"]), rates["factor"].to_numpy())
    axes.set_ylim(-0.03, 1.03)
    caption = "The part of a class's rate that comes from its own experience."
    return Picture("factors", figure, caption + thinning)


def _stability(bands: pd.DataFrame) -> Picture:
    figure, axes = canvas("Stability", "Share of classes", "Variation of the rate", percent="x")
    bars(axes, bands["band"], {name: bands[name] for name in ("credibility", "capping", "raw")})
    caption = "Classes by the coefficient of variation of their rate over rolling windows."
    return Picture("stability", figure, caption)


def _shock(summary: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "Who pays for a shock", "Extra premium over the added loss", "", percent="x"
    )
    bars(axes, summary["who"], {name: summary[name] for name in ("credibility", "capping")})
    caption = "Credibility collects the loss exactly once. A projected trend need not."
    return Picture("shock", figure, caption)
