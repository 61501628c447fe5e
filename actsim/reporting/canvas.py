"""What all pictures share."""

import io
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from cycler import cycler
from matplotlib import colormaps, style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from actsim.core.results import Results
from actsim.reporting.printable import printable

BLUE, ORANGE, GREEN, GREY, DARK = "#0b66a8", "#d9601a", "#1a936f", "#98a1aa", "#222a31"
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, "#b0559b", "#c99a06", GREY]),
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
}


class Picture(NamedTuple):
    name: str
    figure: Figure
    caption: str


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a figure that pyplot did not make only if it can draw itself."""
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def _plain(value: float, _: object) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if size <= abs(value) < 1e15:
            return f"{value / size:,.10g}{suffix}"
    return f"{value:,.10g}" if 1e-4 <= abs(value) < 1e6 or value == 0 else f"{value:.3g}"


def canvas(title: str, x: str, y: str, *, log: str = "", percent: str = "") -> tuple[Figure, Axes]:
    """`log` and `percent` name the axes that are so, as "x" or "xy"."""
    figure = _Figure(figsize=(5.2, 3.6), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in log:
            axes.set(**{f"{name}scale": "log"})
            axis.set_major_locator(_Decades())
            axis.set_minor_locator(ticker.NullLocator())
        else:
            axis.set_major_locator(ticker.MaxNLocator(5 if name == "x" else 6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            (lambda value, at: _plain(100 * value, at) + "%") if name in percent else _plain
        )
    return figure, axes


class _Decades(ticker.Locator):
    """Powers of ten, or finer marks where the range holds too few of them."""

    def __call__(self) -> Any:
        assert self.axis
        low, high = sorted(self.axis.get_view_interval())
        if high < 5 * low:
            return ticker.MaxNLocator(4).tick_values(low, high)
        return ticker.LogLocator(
            subs=(1, 2, 5) if high < 60 * low else (1,), numticks=9 if high < 60 * low else 6
        ).tick_values(low, high)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return (
            (v0, v1) if 0 < v0 < v1 < np.inf else (v1 / 10, v1 * 10) if 0 < v1 < np.inf else (1, 10)
        )


def shades(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def name_ticks(axis: Any, names: Iterable[object], **options: Any) -> None:
    """Users' names along an axis, as written: a dollar sign starts no formula."""
    labels = [text if len(text := printable(name)) <= 28 else text[:27] + "…" for name in names]
    axis.set_ticks(range(len(labels)), labels, parse_math=False, **options)
    axis.grid(False)


def bars(
    axes: Axes,
    names: Iterable[object],
    series: dict[str, Any],
    errors: dict[str, Any] | None = None,
) -> None:
    """Level bars, the first name on top."""
    height = 0.8 / len(series)
    for i, (label, values) in enumerate(series.items()):
        places = np.arange(len(values)) - 0.4 + (i + 0.5) * height
        axes.barh(places, values, height, xerr=(errors or {}).get(label), label=label, ecolor=DARK)
    name_ticks(axes.yaxis, names)
    axes.invert_yaxis()
    if len(series) > 1:
        axes.legend()


def positive(values: Any) -> Any:
    """For a logarithmic axis: anything else leaves a gap."""
    values = np.asarray(values, float)
    return np.where((values > 0) & np.isfinite(values), values, np.nan)


def pictures_of(results: Results) -> list[Picture]:
    """Drawn from its tables alone, as its kind declares."""
    with style.context(["default", STYLE]):
        return list(results._presentation().pictures(results))
