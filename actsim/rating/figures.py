"""Pictures of a structure function and of fitted laws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.reporting.canvas import DARK, GREY, Picture, canvas, name_ticks, positive

BEST = 4  # laws drawn


def _cells(fitted: pd.DataFrame) -> Picture:
    figure, axes = canvas("Fitted against observed", "", "Number observed", log="y")
    axes.bar(
        range(len(fitted)), positive(fitted["observed"]), color=GREY, alpha=0.4, label="observed"
    )
    for name, marker in zip(fitted.columns[2 : 2 + BEST], "os^v", strict=False):
        axes.plot(positive(fitted[name]), marker + "-", linewidth=0.8, label=name.replace("_", " "))
    every = len(fitted) // 16 + 1
    slant = (
        {"rotation": 45, "ha": "right", "fontsize": 8}
        if fitted["cell"].str.len().sum() > 40
        else {}
    )
    name_ticks(
        axes.xaxis, [cell * (i % every == 0) for i, cell in enumerate(fitted["cell"])], **slant
    )
    axes.set_ylim(bottom=0.1 * np.nanmin(positive(fitted["observed"])))
    axes.legend()
    return Picture(
        "fitted", figure, "How many fall in each cell, on a logarithmic scale that shows the tail."
    )


def structure_pictures(results: Results) -> Iterator[Picture]:
    figure, axes = canvas(
        "Structure function", "Mean of the class", "Share of risks up to it", percent="y"
    )
    top = 1.05 * max(
        results.tables[name]["mean"].max() for name in ("classes", "likelihood_classes")
    )
    for name, label in (("classes", "programme"), ("likelihood_classes", "likelihood")):
        table = results.tables[name]
        axes.step([0, *table["mean"], top], [0, *table["cumulative"], 1], where="post", label=label)
    axes.legend(loc="lower right")
    yield Picture(
        "structure",
        figure,
        "Each step is a hidden class of risk, and its height is that class's share.",
    )
    yield _cells(results.tables["fitted"])


def fit_pictures(results: Results) -> Iterator[Picture]:
    fitted = results.tables["fitted"]
    if "cell" in fitted:
        yield _cells(fitted)
        return
    for name, title, y, log, caption in (
        (
            "fitted",
            "Fitted against observed",
            "Share up to the amount",
            "x",
            "The best laws by AIC.",
        ),
        (
            "tail",
            "Tail",
            "Share above the amount",
            "xy",
            "A power tail is a straight line here. Layers are priced on this part.",
        ),
    ):
        figure, axes = canvas(title, "Amount", y, log=log, percent="y")
        shown = fitted.set_index("amount") if name == "tail" else 1 - fitted.set_index("amount")
        axes.plot(shown.index, positive(shown["observed"]), ".", color=DARK, label="observed")
        limits = axes.get_ylim()
        for law in shown.columns[1 : 1 + BEST]:
            axes.plot(shown.index, positive(shown[law]), linewidth=1.2, label=law.replace("_", " "))
        axes.set_ylim(limits[0] / 3 if name == "tail" else 0, limits[1])
        axes.legend()
        yield Picture(name, figure, caption)
