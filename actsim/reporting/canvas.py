"""What all pictures share."""

import io
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from cycler import cycler
from matplotlib import colormaps, style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from actsim.core.arrays import Floats
from actsim.core.results import Results, presentation_of
from actsim.core.text import printable

BLUE = "#0b66a8"
ORANGE = "#d9601a"
GREEN = "#1a936f"
PURPLE = "#b0559b"
GOLD = "#c99a06"
GREY = "#98a1aa"
DARK = "#222a31"
VIEW_COLOURS = {"gross": BLUE, "ceded": GREEN, "net": ORANGE}
LONGEST_NAME = 28  # along an axis
LEGEND_CHARACTERS = 72  # that fit across a picture
FEWEST_BAR_ROWS = 3  # for which a picture has room, so that a lone bar is no slab
BAR_GROUP_HEIGHT = 0.8  # of the distance between names
# A legend leaves out a label that starts with _, as do those that matplotlib makes up.
_HIDDEN_NAME = re.compile(r"_(?!(child\d+|container\d+|no_?legend_?)$)")
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, GOLD, GREY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "actsim",
    "text.parse_math": False,  # A dollar sign in a name starts no formula.
}


class Picture(NamedTuple):
    name: str
    figure: Figure
    caption: str


def pictures_of(results: Results, most: int | None = None) -> list[Picture]:
    """The pictures that a result's kind declares, drawn from its tables alone."""
    with style.context(["default", STYLE]):
        pictures = list(islice(presentation_of(results).pictures(results), most))
        for picture in pictures:
            _add_legend(picture.figure)
            for text in picture.figure.findobj(Text):
                text.set_text(printable(text.get_text(), keep="\n"))
    return pictures


def _add_legend(figure: Figure) -> None:
    """Put a legend below the picture, where it hides nothing, if it has several series."""
    axes = figure.axes[0]
    drawn: list[Any] = [*axes.get_children(), *axes.containers]
    for series in drawn:
        label = series.get_label()
        if isinstance(label, str) and _HIDDEN_NAME.match(label):
            series.set_label(f" {label}")
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        columns = max(LEGEND_CHARACTERS // (max(map(len, labels)) + 6), 1)
        labels = [shortened(label) for label in labels]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2)


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """The figure as PNG, without which a notebook shows only figures that pyplot made."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


class _LogTicks(ticker.Locator):
    """Powers of ten, or finer marks where the range holds too few of them."""

    def __call__(self) -> Any:
        assert self.axis
        low, high = sorted(self.axis.get_view_interval())
        locator: ticker.Locator
        if high < 5 * low:
            locator = ticker.MaxNLocator(nbins=4)
        elif high < 60 * low:
            locator = ticker.LogLocator(subs=(1, 2, 5), numticks=9)
        else:
            locator = ticker.LogLocator(subs=(1,), numticks=6)
        return locator.tick_values(low, high)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        """A range that a logarithmic axis can show, in place of that from v0 to v1."""
        if 0 < v0 < v1 < np.inf:
            return v0, v1
        if self.axis and 0 < self.axis.get_minpos() < v1 < np.inf:
            return self.axis.get_minpos(), v1
        if 0 < v1 < np.inf:
            return v1 / 10, v1 * 10
        return 1, 10


def _number_label(value: float, _position: object) -> str:
    size = abs(value)
    if 1e9 <= size < 1e15:
        return f"{value / 1e9:,.10g}bn"
    if 1e6 <= size < 1e9:
        return f"{value / 1e6:,.10g}m"
    if 1e-4 <= size < 1e6 or size == 0:
        return f"{value:,.10g}"
    return f"{value:.3g}"


def _percent_label(value: float, position: object) -> str:
    return _number_label(100 * value, position) + "%"


def _mark(axis: Axis, intervals: int, *, log: bool, percent: bool) -> None:
    if log:
        axis.set_major_locator(_LogTicks())
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(intervals, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_percent_label if percent else _number_label)


def canvas(
    title: str, x: str, y: str, *, log: str = "", percent: str = "", whole: str = ""
) -> tuple[Figure, Axes]:
    """An empty picture with the axis labels `x` and `y`.

    `log`, `percent` and `whole` name the axes that are so, as "x" or "xy".
    """
    figure = _NotebookFigure(figsize=(5.2, 3.6), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
    if "x" in log:
        axes.set_xscale("log")
    if "y" in log:
        axes.set_yscale("log")
    _mark(axes.xaxis, intervals=5, log="x" in log, percent="x" in percent)
    _mark(axes.yaxis, intervals=6, log="y" in log, percent="y" in percent)
    if "x" in whole:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter("{x:.0f}")
    return figure, axes


def shades(count: int) -> Floats:
    """Colours for an ordered series, dark to light, as (count, RGBA)."""
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def shortened(name: object) -> str:
    text = printable(name)
    if len(text) <= LONGEST_NAME:
        return text
    return text[: LONGEST_NAME - 1] + "…"


def name_ticks(axis: Axis, names: Iterable[object], **text_options: Any) -> None:
    """Write users' names along an axis as they are: a dollar sign starts no formula."""
    labels = [shortened(name) for name in names]
    axis.set_ticks(range(len(labels)), labels, parse_math=False, **text_options)
    axis.grid(False)


def bars(
    axes: Axes,
    names: Iterable[object],
    series: Mapping[str, ArrayLike],
    errors: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Draw level bars, the first name on top. Each of the `series` has a value per name."""
    errors = errors or {}
    height = BAR_GROUP_HEIGHT / len(series)
    for position, (label, values) in enumerate(series.items()):
        group_starts = np.arange(np.size(values)) - BAR_GROUP_HEIGHT / 2
        centres = group_starts + (position + 0.5) * height
        colour = VIEW_COLOURS.get(label, (PURPLE, GOLD, GREY)[position % 3] if label else BLUE)
        spread = errors.get(label)
        axes.barh(centres, values, height, xerr=spread, label=label, color=colour, ecolor=DARK)
    name_ticks(axes.yaxis, names)
    rows = len(axes.get_yticks())
    spare = max(FEWEST_BAR_ROWS - rows, 0) / 2
    axes.set_ylim(rows - 0.5 + spare, -0.5 - spare)


def exceedance_line(axes: Axes, periods: ArrayLike, values: ArrayLike, **looks: Any) -> None:
    """A smooth line through values by return period, which rises only where they do."""
    axes.plot(*_smooth(periods, values), **looks)


def exceedance_band(axes: Axes, curve: Floats, colour: str, label: str | None = None) -> None:
    """Draw a curve and its band from rows of return periods, values, lower and upper ends."""
    periods, values, lower, upper = curve
    exceedance_line(axes, periods, values, color=colour, label=label)
    between, low = _smooth(periods, lower)
    axes.fill_between(between, low, _smooth(periods, upper)[1], color=colour, alpha=0.2, lw=0)


def _smooth(periods: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    logarithms = np.log(np.asarray(periods, float))
    between = np.linspace(logarithms[0], logarithms[-1], 100)
    return np.exp(between), PchipInterpolator(logarithms, values)(between)


def positive(values: ArrayLike) -> Floats:
    """The values with NaN for any that a logarithmic axis cannot show."""
    numbers = np.asarray(values, float)
    return np.where((numbers > 0) & np.isfinite(numbers), numbers, np.nan)
