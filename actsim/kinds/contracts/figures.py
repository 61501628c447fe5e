"""The pictures of D'Hooghe, Franckx and Gennart (1965)."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from matplotlib.typing import ColorType

from actsim.core.arrays import Floats
from actsim.core.results import Results
from actsim.core.rounding import counted, percent
from actsim.kinds.contracts.curves import (
    IMAGE_RANKS,
    ImagesBySize,
    henry_lines,
    images_in,
    transformation_lines,
)
from actsim.reporting.canvas import (
    BLUE,
    DARK,
    GREY,
    Picture,
    canvas,
    exceedance_band,
    positive,
    shades,
)

MOST_SIZES = 8
EVERY_FIFTH_RANK = slice(4, None, 5)
Colours = dict[int, ColorType]  # of the sizes that are drawn


def pictures(results: Results) -> Iterator[Picture]:
    tables = results.tables
    colours = coloured_sizes(tables["moments"]["k"])
    size = int(tables["moments"]["k"].max())
    if (curve := results.context.arrays.get("curve", np.zeros(0))).size:
        yield _exceedance(curve, size)
    if "histogram" in tables:
        yield _distribution(tables["histogram"])
        yield from image_pictures(images_in(tables["images"]), colours)
    yield from _stop_loss_pictures(tables["stop_loss"], colours)
    if "convergence" in tables:
        yield _convergence(tables["convergence"])


def _contracts(size: int) -> str:
    return counted(size, "contract")


def coloured_sizes(sizes: Iterable[int]) -> Colours:
    """A few sizes, evenly spread among those given, each with its colour."""
    rising = sorted(set(sizes))
    places = np.linspace(0, len(rising) - 1, MOST_SIZES).round().astype(int)
    chosen = [rising[place] for place in np.unique(places)]
    return dict(zip(chosen, shades(len(chosen)), strict=True))


def _exceedance(curve: Floats, size: int) -> Picture:
    title = f"A bad year for {_contracts(size)}"
    figure, axes = canvas(title, "Return period in years", "Yearly loss", log="x")
    exceedance_band(axes, curve, BLUE)
    caption = "The loss that is passed once in so many years, with its 95% interval."
    return Picture("exceedance", figure, caption)


def _distribution(histogram: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "The loss of one contract", "Yearly loss", "Share of contracts", percent="y"
    )
    contracts = histogram["count"].sum()
    with_no_loss = histogram["cumulative"][0]
    rows = histogram[1:]
    rows = rows[np.isfinite(rows["upper"])]
    share_below = rows["cumulative"].shift(fill_value=0)
    rows = rows[share_below < 1 - 0.005 * (1 - with_no_loss)]
    rows = rows[rows["count"].cumsum() > 0]
    if len(rows):
        edges = [rows["lower"].iloc[0], *rows["upper"]]
        axes.stairs(rows["count"] / contracts, edges, fill=True, color=BLUE)
    caption = (
        f"{percent(round(with_no_loss, 4))} of contracts have no loss and are not drawn, "
        "nor are the largest 0.5% of the others."
    )
    return Picture("distribution", figure, caption)


def image_pictures(images: ImagesBySize, colours: Colours) -> Iterator[Picture]:
    """Pictures of the images that have a colour and are not flat."""
    drawn = {size: image for size, image in images.items() if size in colours and image.std() > 0}
    if drawn:
        yield _images(drawn, colours)
        yield _henry_lines(drawn, colours)
    if len(drawn) > 1:
        yield _transformation_lines(drawn, colours)


def _images(images: ImagesBySize, colours: Colours) -> Picture:
    figure, axes = canvas("Percentile images", "Loss for each contract", "Rank")
    for size, image in images.items():
        axes.plot(image / size, IMAGE_RANKS, color=colours[size], label=_contracts(size))
    # The smallest sizes reach so far that they would squeeze the others.
    widest = sorted(images)[len(images) // 3]
    axes.set_xlim(left=0, right=1.05 * images[widest][-1] / widest)
    caption = (
        "The mean of sorted samples of 100 portfolios of each size. Pooling steepens the curve."
    )
    return Picture("images", figure, caption)


def _henry_lines(images: ImagesBySize, colours: Colours) -> Picture:
    figure, axes = canvas("Henry lines", "Normal percentile", "Standardised loss")
    for size, rows in henry_lines(images).groupby("k"):
        standardised = (rows["value"] - rows["value"].mean()) / rows["value"].std(ddof=0)
        axes.plot(rows["normal"], standardised, color=colours[size], label=_contracts(size))
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", label="normal law")
    caption = "The straighter a size's line, the better the normal law describes it."
    return Picture("henry", figure, caption)


def _transformation_lines(images: ImagesBySize, colours: Colours) -> Picture:
    reference = min(images, key=lambda size: abs(np.log(size / 100)))
    figure, axes = canvas(
        "Transformation lines", f"Percentile for {_contracts(reference)}", "That for another size"
    )
    x = images[reference]
    for line in transformation_lines(images, reference).query("k != @reference").itertuples():
        y = images[line.k]
        colour = colours[line.k]
        label = _contracts(line.k)
        axes.plot(x[EVERY_FIFTH_RANK], y[EVERY_FIFTH_RANK], "o", color=colour, label=label)
        axes.plot(x, line.a * x + line.b, color=colour, linewidth=0.8)
    caption = "Where points lie on their line, one size's law gives another's."
    return Picture("transformation", figure, caption)


def _stop_loss_pictures(stop_loss: pd.DataFrame, colours: Colours) -> Iterator[Picture]:
    if "premium_se" in stop_loss:
        rate_exact = stop_loss["exact"] * (1 + stop_loss["rho"]) / stop_loss["retention"]
        stop_loss = stop_loss.assign(rate_exact=rate_exact)
    yield _against_margin(
        stop_loss,
        colours,
        column="probability",
        title="Chance of an adverse deviation",
        caption="The chance that the loss passes its mean by more than the margin.",
    )
    yield _against_margin(
        stop_loss,
        colours,
        column="rate",
        title="Stop-loss rate",
        caption="The premium for the loss beyond the mean and that margin, over the mean.",
    )


def _against_margin(
    stop_loss: pd.DataFrame, colours: Colours, *, column: str, title: str, caption: str
) -> Picture:
    is_simulated = "premium_se" in stop_loss
    figure, axes = canvas(
        title,
        "Margin over the mean",
        "Chance" if column == "probability" else "Rate",
        log="y",
        percent="xy",
    )
    for size, colour in colours.items():
        rows = stop_loss[stop_loss["k"] == size]
        line = rows[column]
        if is_simulated:
            errors = rows[f"{column}_se"]
            points = rows[column].where(errors.notna() | (rows["probability_se"] > 0))
            axes.errorbar(
                rows["rho"], positive(points), 2 * errors.fillna(0), fmt="o", color=colour
            )
            line = rows[f"{column}_exact"].fillna(line)
        axes.plot(rows["rho"], positive(line), color=colour, label=_contracts(size))
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, 1e-5), min(top, 2))
    if is_simulated:
        caption += (
            " Points are simulated, with two standard errors; lines are exact where that is known."
        )
    return Picture(column, figure, caption)


def _convergence(table: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "Convergence of the mean loss", "Contracts simulated", "Mean loss", log="x"
    )
    table = table[table["n"] >= min(table["n"].max() / 1e5, 1e4)]
    mean = table["mean"]
    band = 2 * table["mean_se"]
    axes.fill_between(table["n"], mean - band, mean + band, alpha=0.2, label="two standard errors")
    axes.plot(table["n"], mean, "o-", color=BLUE, label="simulated")
    axes.plot(table["n"], positive(table["exact_mean"]), "--", color=DARK, label="exact")
    caption = "The band narrows tenfold for every hundred times as many contracts."
    return Picture("convergence", figure, caption)
