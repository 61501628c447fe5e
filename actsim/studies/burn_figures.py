"""Pictures of a burning cost."""

from collections.abc import Iterator

import numpy as np

from actsim.core.results import Results
from actsim.reporting.canvas import VIEW_COLOURS, Picture, bars, canvas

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
    figure, axes = canvas("What the programme would have paid", "Year", "Loss", whole="x")
    axes.bar(years["year"], years["net"], label="net", color=VIEW_COLOURS["net"])
    axes.bar(
        years["year"],
        years["ceded"],
        bottom=years["net"],
        label="ceded",
        color=VIEW_COLOURS["ceded"],
    )
    yield Picture("years", figure, "The listed claims of each year, after any inflation.")
