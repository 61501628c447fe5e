"""Pictures of a bonus-malus scale."""

from collections.abc import Iterator

import numpy as np
from matplotlib import ticker
from matplotlib.colors import PowerNorm

from actsim.core.results import Results
from actsim.reporting.canvas import BLUE, DARK, GREY, ORANGE, Picture, canvas


def pictures(results: Results) -> Iterator[Picture]:
    trajectory, stationary, relativities = (
        results.tables[name] for name in ("trajectory", "stationary", "relativities")
    )
    simulated, whole = "se" in stationary, ticker.MaxNLocator(8, integer=True)
    last = min(
        len(trajectory) - 1, max(20, 3 * int((trajectory["total_variation"] > 0.01).sum()) // 2)
    )
    shown = (
        f" The first {last:,} years are drawn; little changes after."
        if last < len(trajectory) - 1
        else ""
    )

    figure, axes = canvas("Classes over time", "Year", "Class")
    shares = (
        results.tables["occupancy"]["share"].to_numpy().reshape(len(trajectory), -1)[: last + 1]
    )
    image = axes.imshow(
        shares.T,
        origin="lower",
        aspect="auto",
        cmap="Blues",
        norm=PowerNorm(0.4, 0, 1),
        interpolation="nearest",
    )
    figure.colorbar(
        image,
        label="Share of policyholders",
        ticks=[0, 0.01, 0.1, 0.25, 0.5, 1],
        format=ticker.PercentFormatter(1, 0),
    )
    axes.grid(False)
    axes.yaxis.set_major_locator(whole)
    yield Picture("occupancy", figure, "Where policyholders are in each year." + shown)

    figure, axes = canvas("Mean premium", "Year", "Premium")
    years = trajectory[: last + 1]
    if simulated:
        axes.plot(years["year"], years["mean_premium"], "o", markersize=3, label="simulated")
    axes.plot(years["year"], years["mean_premium_exact"], color=DARK, linewidth=1, label="exact")
    axes.axhline(
        results.tables["measures"]["exact"][0], color=GREY, linestyle="--", label="stationary"
    )
    axes.legend()
    yield Picture(
        "premium",
        figure,
        "Premium income for each policyholder, from the start of the scale." + shown,
    )

    for name, table, column, title, label in (
        ("stationary", stationary, "share", "Stationary law", "Share of policyholders"),
        ("relativities", relativities, "relativity", "Relativities", "Multiple of the average"),
    ):
        figure, axes = canvas(title, "Class", label, percent="y" if name == "stationary" else "")
        axes.bar(table["class"], table["exact"], color=BLUE, alpha=0.45, label="exact")
        if simulated:
            axes.errorbar(
                table["class"],
                table[column],
                2 * np.nan_to_num(table["se"]),
                fmt="o",
                color=DARK,
                markersize=3,
                label="simulated, last year",
            )
        caption = "The long-run share of each class."
        if name == "relativities":
            axes.plot(table["class"], table["charged"], "s-", color=ORANGE, label="premium charged")
            caption = "The mean risk level in each class is the premium that a fair scale would charge there."
            if "heterogeneity" not in results.inputs:
                caption += " This job has no heterogeneity, so all are alike."
        axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True))
        axes.legend()
        yield Picture(name, figure, caption)

    figure, axes = canvas("Loimaranta's efficiency", "Yearly claim frequency", "Efficiency")
    axes.plot(
        results.tables["efficiency"]["frequency"], results.tables["efficiency"]["efficiency"], "o-"
    )
    axes.axhline(1, color=GREY, linestyle="--")
    yield Picture(
        "efficiency", figure, "At 1, a driver with 1% more claims pays 1% more in the long run."
    )
