"""Pictures of a budget, and of the difference between two runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from actsim.core.results import Results, schema_of
from actsim.kinds.contracts.curves import images_in
from actsim.kinds.contracts.figures import coloured_sizes, image_pictures
from actsim.reporting.canvas import VIEW_COLOURS, Picture, bars, canvas
from actsim.reporting.headings import SHARES

MOST_BARS = 12
MOST_CURVES = 6
MOST_POINTS = 101
CAPTION = "B less A, with two standard errors."


def budget_pictures(results: Results) -> Iterator[Picture]:
    yield _methods(results)
    images = images_in(results.tables["henry"])
    yield from image_pictures(images, coloured_sizes(images))


def _methods(results: Results) -> Picture:
    quantiles = results.tables["quantiles"]
    curves = quantiles.drop(columns=["rank", "simulated_se"], errors="ignore")
    label = "Yearly loss"
    if "accuracy" in results.tables:
        truth = results.tables["accuracy"]["against"][0]
        curves = curves.drop(columns=truth).sub(quantiles[truth], axis=0)
        label = f"Error against {truth}"
    figure, axes = canvas("The methods side by side", "Percentile", label)
    for name, curve in curves.items():
        axes.plot(quantiles["rank"], curve, label=name)
    caption = (
        "Images understate the far percentiles, and pass that on to what is derived from them."
    )
    return Picture("methods", figure, caption)


class Chart(NamedTuple):
    """The change in one figure of one table. Its form follows from the table's keys."""

    name: str
    table: str
    figure: str
    subject: str  # for the title


# Drawn for any kind that has these figures.
USUAL_CHARTS = (
    Chart(name="value", table="quantiles", figure="value", subject="quantiles"),
    Chart(name="tvar", table="quantiles", figure="tvar", subject="TVaR"),
    Chart(name="mean_premium", table="trajectory", figure="mean_premium", subject="mean premium"),
    Chart(name="share", table="stationary", figure="share", subject="stationary share"),
    Chart(name="overcharge", table="fairness", figure="overcharge", subject="overcharge"),
    Chart(name="treaties", table="treaties", figure="premium", subject="treaty premiums"),
)


def comparison_pictures(results: Results) -> Iterator[Picture]:
    """The usual charts; or for a kind with none, the first figure of each overview table."""
    charts = [chart for chart in USUAL_CHARTS if len(_rows_of(results, chart))]
    for chart in charts or _overview_charts(results):
        rows = _rows_of(results, chart)
        keys = [key for key in schema_of(results, chart.table).keys if key != "figure"]
        if keys[-1:] == ["level"] and _are_chances(rows["level"]):
            yield _by_return_period(chart, rows, series_keys=keys[:-1])
        elif keys[:-1] in ([], ["run"]) and keys and pd.api.types.is_numeric_dtype(rows[keys[-1]]):
            yield _along(chart, rows, keys[-1])
        else:
            yield _by_name(chart, rows, keys or ["figure"])


def _overview_charts(results: Results) -> list[Chart]:
    charts = []
    for name, table in results.tables.items():
        if schema_of(results, name).overview and "figure" in table and len(table):
            figure = table["figure"].iloc[0]
            subject = f"{name}: {figure}".replace("_", " ")
            charts.append(Chart(name=name, table=name, figure=figure, subject=subject))
    return charts


def _rows_of(results: Results, chart: Chart) -> pd.DataFrame:
    if chart.table not in results.tables:
        return pd.DataFrame()
    table = results.tables[chart.table]
    return table[table["figure"] == chart.figure]


def _are_chances(levels: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(levels) and levels.between(0, 1, "neither").all()


def _draw_curve(axes: Axes, x: pd.Series, rows: pd.DataFrame, label: str = "") -> None:
    difference = rows["difference"]
    band = 2 * rows.get("se", 0)
    (line,) = axes.plot(
        x, difference, "o-", markersize=3, label=label, color=VIEW_COLOURS.get(label)
    )
    axes.fill_between(
        x, difference - band, difference + band, color=line.get_color(), alpha=0.2, lw=0
    )


def _by_return_period(chart: Chart, rows: pd.DataFrame, series_keys: list[str]) -> Picture:
    """A picture of the change by return period, with a curve for each of the last series."""
    figure, axes = canvas(f"Change in {chart.subject}", "Return period", "Difference", log="x")
    if series_keys:
        for values, series in list(rows.groupby(series_keys, sort=False))[-MOST_CURVES:]:
            _draw_curve(axes, 1 / (1 - series["level"]), series, _label(series_keys, values))
    else:
        _draw_curve(axes, 1 / (1 - rows["level"]), rows)
    return Picture(chart.name, figure, CAPTION)


def _along(chart: Chart, rows: pd.DataFrame, key: str) -> Picture:
    x_label = key.capitalize().replace("_", " ")
    percent = "y" if chart.figure in SHARES else ""
    figure, axes = canvas(f"Change in {chart.subject}", x_label, "Difference", percent=percent)
    for run, own in rows.groupby(rows.get("run", np.full(len(rows), "")), sort=False):
        _draw_curve(axes, own[key].head(MOST_POINTS), own.head(MOST_POINTS), run)
    return Picture(chart.name, figure, CAPTION)


def _by_name(chart: Chart, rows: pd.DataFrame, keys: list[str]) -> Picture:
    figure, axes = canvas(f"Change in {chart.subject}", "Difference", "")
    rows = rows.head(MOST_BARS)
    names = [_label(keys, values) for values in rows[keys].itertuples(index=False)]
    bars(axes, names, {"": rows["difference"]}, {"": 2 * np.nan_to_num(rows.get("se", 0))})
    return Picture(chart.name, figure, CAPTION)


def _label(keys: list[str], values: tuple[object, ...]) -> str:
    """A row's keys as a label, such as `net` or `k = 25`."""
    return ", ".join(
        value if isinstance(value, str) else f"{key} = {value}"
        for key, value in zip(keys, values, strict=True)
    )
