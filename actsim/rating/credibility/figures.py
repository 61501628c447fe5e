"""Pictures of a credibility tariff."""

from collections.abc import Iterator
from typing import Any

from actsim.core.results import Results
from actsim.reporting.canvas import BLUE, GREY, Picture, bars, canvas, positive

MOST_POINTS = 2000


def pictures(results: Results) -> Iterator[Picture]:
    tables, every = results.tables, len(results.tables["rates"]) // MOST_POINTS + 1
    rates, thinned = (
        tables["rates"][::every],
        f" One class in {every} is drawn." if every > 1 else "",
    )
    dots: dict[str, Any] = {"s": 14, "alpha": 0.6, "color": BLUE, "linewidths": 0}

    figure, axes = canvas(
        "Raw against credible rates", "Observed rate", "Credibility rate", log="xy"
    )
    axes.scatter(positive(rates["observed"]), positive(rates["rate"]), **dots)
    ends = positive([rates["rate"].min(), rates["rate"].max()])
    axes.plot(ends, ends, "--", color=GREY, label="unchanged")
    axes.legend()
    unseen = (
        f" {none:,} classes with no loss are not drawn."
        if (none := int((rates["observed"] == 0).sum()))
        else ""
    )
    yield Picture(
        "rates", figure, "Credibility draws each rate towards that of its group." + unseen + thinned
    )

    figure, axes = canvas("Credibility factors", "Weight of the class", "Factor", log="x")
    axes.scatter(positive(rates["weight"]), rates["factor"], **dots)
    axes.set_ylim(-0.03, 1.03)
    yield Picture(
        "factors",
        figure,
        "The part of a class's rate that comes from its own experience." + thinned,
    )

    if "stability_bands" in tables:
        bands = tables["stability_bands"]
        figure, axes = canvas("Stability", "Share of classes", "Variation of the rate", percent="x")
        bars(axes, bands["band"], {name: bands[name] for name in ("credibility", "capping", "raw")})
        yield Picture(
            "stability",
            figure,
            "Classes by the coefficient of variation of their rate over rolling windows.",
        )
    if "shock_summary" in tables:
        summary = tables["shock_summary"]
        figure, axes = canvas(
            "Who pays for a shock", "Extra premium over the added loss", "", percent="x"
        )
        bars(axes, summary["who"], {name: summary[name] for name in ("credibility", "capping")})
        yield Picture(
            "shock",
            figure,
            "Credibility collects the loss exactly once. A projected trend need not.",
        )
