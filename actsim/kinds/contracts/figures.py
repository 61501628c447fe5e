"""The pictures of the 1965 paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import percent
from actsim.kinds.contracts.curves import Images, henry_lines, images_in, transformation_lines
from actsim.reporting.canvas import BLUE, DARK, GREY, Picture, canvas, positive, shades

MOST_SIZES = 8


def coloured_sizes(sizes: Any) -> dict[int, Any]:
    """A few sizes, each with its colour."""
    sizes = sorted(set(sizes))
    sizes = [
        sizes[i] for i in np.unique(np.linspace(0, len(sizes) - 1, MOST_SIZES).round().astype(int))
    ]
    return dict(zip(sizes, shades(len(sizes)), strict=True))


def _distribution(histogram: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "The loss of one contract", "Yearly loss", "Share of contracts", percent="y"
    )
    rows = histogram[1:][np.isfinite(histogram["upper"][1:])]
    total, none = histogram["count"].sum(), histogram["cumulative"][0]
    rows = rows[rows["cumulative"].shift(fill_value=0) < 1 - 0.005 * (1 - none)]
    rows = rows[rows["count"].cumsum() > 0]
    if len(rows):
        axes.stairs(
            rows["count"] / total, [rows["lower"].iloc[0], *rows["upper"]], fill=True, color=BLUE
        )
    return Picture(
        "distribution",
        figure,
        f"{percent(round(none, 4))} of contracts have no loss and are not drawn, "
        "nor are the largest 0.5% of the others.",
    )


def image_pictures(images: Images, colours: dict[int, Any]) -> Iterator[Picture]:
    images = {size: image for size, image in images.items() if size in colours and image.std() > 0}
    if not images:
        return
    figure, axes = canvas("Percentile images", "Loss for each contract", "Rank")
    for size, image in images.items():
        axes.plot(image / size, np.arange(1, 101), color=colours[size], label=f"k = {size:,}")
    middle = sorted(images)[len(images) // 3]
    axes.set_xlim(right=1.05 * images[middle][-1] / middle, left=0)
    axes.legend(loc="lower right")
    yield Picture(
        "images",
        figure,
        "The mean of sorted samples of 100 portfolios of k contracts. Pooling steepens the curve.",
    )

    figure, axes = canvas("Henry lines", "Normal percentile", "Standardised loss")
    for size, rows in henry_lines(images).groupby("k"):
        standard = (rows["value"] - rows["value"].mean()) / rows["value"].std(ddof=0)
        axes.plot(rows["normal"], standard, color=colours[size], label=f"k = {size:,}")
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", label="normal law")
    axes.legend(ncols=2)
    yield Picture(
        "henry", figure, "The straighter a size's line, the better the normal law describes it."
    )

    reference = min(images, key=lambda size: abs(np.log(size / 100)))
    figure, axes = canvas(
        "Transformation lines", f"Percentile for k = {reference:,}", "Percentile for k"
    )
    for row in transformation_lines(images, reference).itertuples():
        axes.plot(
            images[reference][4::5],
            images[row.k][4::5],
            "o",
            color=colours[row.k],
            label=f"k = {row.k:,}",
        )
        axes.plot(
            images[reference],
            row.a * images[reference] + row.b,
            color=colours[row.k],
            linewidth=0.8,
        )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0)
    yield Picture(
        "transformation", figure, "Where points lie on their line, one size's law gives another's."
    )


def _against_rho(stop_loss: pd.DataFrame, colours: dict[int, Any]) -> Iterator[Picture]:
    simulated = "premium_se" in stop_loss
    how = (
        " Points are simulated, with two standard errors; lines are exact where that is known."
        if simulated
        else ""
    )
    for column, title, caption in (
        (
            "probability",
            "Chance of an adverse deviation",
            "The chance that the loss passes its mean by more than rho.",
        ),
        (
            "rate",
            "Stop-loss rate",
            "The premium for the loss beyond (1 + rho) times the mean, as a share of the mean.",
        ),
    ):
        figure, axes = canvas(
            title, "Margin over the mean, rho", column.capitalize(), log="y", percent="xy"
        )
        for size, colour in colours.items():
            rows = stop_loss[stop_loss["k"] == size]
            line = rows[column]
            if simulated:
                exact = (
                    rows["probability_exact"]
                    if column == "probability"
                    else rows["exact"] * (1 + rows["rho"]) / rows["retention"]
                )
                errors, line = rows[f"{column}_se"], exact.fillna(line)
                axes.errorbar(
                    rows["rho"],
                    positive(rows[column].where(errors.notna() | (rows["probability_se"] > 0))),
                    2 * errors.fillna(0),
                    fmt="o",
                    color=colour,
                )
            axes.plot(rows["rho"], positive(line), color=colour, label=f"k = {size:,}")
        axes.set_ylim(max(axes.get_ylim()[0], 1e-5), min(axes.get_ylim()[1], 2))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
        yield Picture(column, figure, caption + how)


def _convergence(table: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "Convergence of the mean loss", "Contracts simulated", "Mean loss", log="x"
    )
    table = table[table["n"] >= min(table["n"].max() / 1e5, 1e4)]
    band = 2 * table["mean_se"]
    axes.fill_between(
        table["n"],
        table["mean"] - band,
        table["mean"] + band,
        alpha=0.2,
        label="two standard errors",
    )
    axes.plot(table["n"], table["mean"], "o-", color=BLUE, label="simulated")
    axes.plot(table["n"], positive(table["exact_mean"]), "--", color=DARK, label="exact")
    axes.legend()
    return Picture(
        "convergence", figure, "The band narrows tenfold for every hundred times as many contracts."
    )


def pictures(results: Results) -> Iterator[Picture]:
    tables, colours = results.tables, coloured_sizes(results.tables["moments"]["k"])
    if "histogram" in tables:
        yield _distribution(tables["histogram"])
        yield from image_pictures(images_in(tables["images"]), colours)
    yield from _against_rho(tables["stop_loss"], colours)
    if "convergence" in tables:
        yield _convergence(tables["convergence"])
