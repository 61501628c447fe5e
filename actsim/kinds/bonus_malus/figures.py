"""Pictures of a bonus-malus scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import PowerNorm

from actsim.core.results import Results, Tables
from actsim.reporting.canvas import BLUE, DARK, GREY, ORANGE, Picture, bars, canvas

MOST_SEGMENTS = 16
FEWEST_YEARS = 20  # that are drawn, if the job has so many


class ClassAxis(NamedTuple):
    """An axis of classes: marked by their numbers, or by a coefficient's values."""

    coefficients: list[float] | None

    @property
    def label(self) -> str:
        return "Coefficient" if self.coefficients else "Class"

    def mark(self, axis: Axis) -> None:
        axis.set_major_locator(ticker.MaxNLocator(8, integer=True))
        if self.coefficients:
            texts = {number: f"{value:g}" for number, value in enumerate(self.coefficients)}
            axis.set_major_formatter(lambda number, _: texts.get(round(number), ""))


def pictures(results: Results) -> Iterator[Picture]:
    tables = results.tables
    last_year = _last_year_drawn(tables["trajectory"])
    scale = results.inputs.get("scale", {})
    axis = ClassAxis(tables["stationary"]["premium"].tolist() if "coefficient" in scale else None)
    yield _occupancy(tables, last_year, axis)
    yield _mean_premium(tables, last_year)
    yield _stationary(tables["stationary"], axis)
    all_alike = "heterogeneity" not in results.inputs
    yield _relativities(tables["relativities"], axis, all_alike=all_alike)
    if "segments" in tables:
        yield _segments(tables["segments"])
    if len(tables["fairness"]):
        yield _fairness(tables["fairness"])
    yield _efficiency(tables["efficiency"])


def _last_year_drawn(trajectory: pd.DataFrame) -> int:
    """The last year to draw: half as long again as the scale takes to settle within 1%."""
    unsettled_years = int((trajectory["total_variation"] > 0.01).sum())
    return min(len(trajectory) - 1, max(FEWEST_YEARS, 3 * unsettled_years // 2))


def _years_left_out(tables: Tables, last_year: int) -> str:
    if last_year < len(tables["trajectory"]) - 1:
        return f" The first {last_year:,} years are drawn; little changes after."
    return ""


def _occupancy(tables: Tables, last_year: int, axis: ClassAxis) -> Picture:
    figure, axes = canvas("Classes over time", "Year", axis.label)
    by_year = tables["occupancy"]["share"].to_numpy().reshape(len(tables["trajectory"]), -1)
    image = axes.imshow(
        by_year[: last_year + 1].T,
        origin="lower",
        aspect="auto",
        cmap="Blues",
        norm=PowerNorm(gamma=0.4, vmin=0, vmax=1),
        interpolation="nearest",
    )
    figure.colorbar(
        image,
        label="Share of policyholders",
        ticks=[0, 0.01, 0.1, 0.25, 0.5, 1],
        format=ticker.PercentFormatter(xmax=1, decimals=0),
    )
    axes.grid(False)
    axis.mark(axes.yaxis)
    caption = "Where policyholders are in each year."
    return Picture("occupancy", figure, caption + _years_left_out(tables, last_year))


def _mean_premium(tables: Tables, last_year: int) -> Picture:
    figure, axes = canvas("Mean premium", "Year", "Premium")
    years = tables["trajectory"][: last_year + 1]
    if "mean_premium_se" in years:
        axes.plot(years["year"], years["mean_premium"], "o", markersize=3, label="simulated")
    axes.plot(years["year"], years["mean_premium_exact"], color=DARK, linewidth=1, label="exact")
    stationary = tables["measures"].set_index("name").loc["mean_premium", "exact"]
    axes.axhline(stationary, color=GREY, linestyle="--", label="stationary")
    caption = "Premium income for each policyholder, from the start of the scale."
    return Picture("premium", figure, caption + _years_left_out(tables, last_year))


def _draw_by_class(axes: Axes, table: pd.DataFrame, column: str) -> None:
    """Draw the exact figures as bars, and any simulated ones with two standard errors."""
    axes.bar(table["class"], table["exact"], color=BLUE, alpha=0.45, label="exact")
    if "se" in table:
        axes.errorbar(
            table["class"],
            table[column],
            2 * np.nan_to_num(table["se"]),
            fmt="o",
            color=DARK,
            markersize=3,
            label="simulated, last year",
        )


def _stationary(table: pd.DataFrame, axis: ClassAxis) -> Picture:
    figure, axes = canvas("Stationary law", axis.label, "Share of policyholders", percent="y")
    axis.mark(axes.xaxis)
    _draw_by_class(axes, table, "share")
    return Picture("stationary", figure, "The long-run share of each class.")


def _relativities(table: pd.DataFrame, axis: ClassAxis, *, all_alike: bool) -> Picture:
    figure, axes = canvas("Relativities", axis.label, "Multiple of the average")
    axis.mark(axes.xaxis)
    _draw_by_class(axes, table, "relativity")
    axes.plot(table["class"], table["charged"], color=ORANGE, label="premium charged")
    if not all_alike:
        axes.plot(table["class"], table["linear_exact"], "--", color=GREY, label="best linear")
    caption = (
        "The mean risk level in each class is the premium that a fair scale would charge there."
    )
    if all_alike:
        caption += " This job has no heterogeneity, so all are alike."
    return Picture("relativities", figure, caption)


def _segments(table: pd.DataFrame) -> Picture:
    figure, axes = canvas(
        "Overcharge by segment", "Paid above the segment's claims", "", percent="x"
    )
    furthest = table["overcharge_exact"].abs().nlargest(MOST_SEGMENTS).index
    rows = table.loc[furthest].sort_values("overcharge_exact")
    bars(axes, rows["segment"].tolist(), {"": rows["overcharge_exact"]})
    caption = (
        "A segment's own rate already allows for its claims, and the scale charges for them again."
    )
    if len(rows) < len(table):
        caption += f" The {len(rows)} furthest from fair are drawn."
    return Picture("segments", figure, caption)


def _fairness(table: pd.DataFrame) -> Picture:
    figure, axes = canvas("Premium against risk", "Risk level", "Multiple of the mean premium")
    axes.plot(table["risk_level"], table["charged"], "o-", color=ORANGE, label="charged")
    fair = table["charged"] / (1 + table["overcharge"])
    axes.plot(table["risk_level"], fair, "--", color=GREY, label="fair")
    return Picture("fairness", figure, "What good and bad drivers pay in the long run.")


def _efficiency(table: pd.DataFrame) -> Picture:
    figure, axes = canvas("Loimaranta's efficiency", "Yearly claim frequency", "Efficiency")
    axes.plot(table["frequency"], table["efficiency"], "o-")
    axes.axhline(1, color=GREY, linestyle="--")
    caption = "At 1, a driver with 1% more claims pays 1% more in the long run."
    return Picture("efficiency", figure, caption)
