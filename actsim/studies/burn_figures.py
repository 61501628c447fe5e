"""Pictures of a burning cost."""

from collections.abc import Iterator

import numpy as np
from matplotlib import ticker

from actsim.core.results import Results
from actsim.reporting.canvas import BLUE, GREEN, Picture, bars, canvas

MOST_TREATIES = 12


def pictures(results: Results) -> Iterator[Picture]:
    treaties = results.tables["treaties"].head(MOST_TREATIES)
    figure, axes = canvas("Past claims beside the model", "Recovery in a mean year", "")
    errors = {
        "Burning cost": 2 * np.nan_to_num(treaties["mean_se"]),
        "Model": 2 * np.nan_to_num(treaties["model_se"]),
    }
    bars(
        axes,
        treaties["name"],
        {"Burning cost": treaties["mean"], "Model": treaties["model"]},
        errors,
    )
    yield Picture("burning_cost", figure, "The lines are two standard errors.")

    years = results.tables["years"]
    figure, axes = canvas("What the programme would have paid", "Year", "Loss")
    axes.bar(years["year"], years["net"], label="net", color=GREEN)
    axes.bar(years["year"], years["ceded"], bottom=years["net"], label="ceded", color=BLUE)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.legend()
    yield Picture("years", figure, "The listed claims of each year, after any inflation.")
