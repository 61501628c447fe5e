"""A programme's layers as towers, each with its price."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import figure as rounded
from actsim.core.rounding import percent
from actsim.reporting.canvas import DARK, GREY, VIEW_COLOURS, Picture, canvas, shortened

MOST_LAYERS = 8
WIDTH = 0.3  # of the picture, for a layer that is wholly placed
# The name of the picture, its title, and what its layers apply to.
_TOWERS = {
    "claim": ("excess_of_loss_layers", "Per-claim layers", "Claim"),
    "event": ("event_layers", "Per-event layers", "Event's loss"),
    "surplus": ("surplus_layers", "Surplus treaties", "Sum insured"),
    "stop_loss": ("stop_loss_layers", "Stop-loss layers", "Yearly loss"),
}


def tower_pictures(results: Results) -> Iterator[Picture]:
    layers = results.tables["programme"]
    if layers.empty:
        return
    prices = results.tables["prices"]
    bases = {treaty["name"]: treaty.get("basis", "claim") for treaty in results.inputs["treaty"]}
    forms = layers["type"].where(layers["type"] != "excess_of_loss", layers["name"].map(bases))
    netted = [each["name"] for each in results.inputs["treaty"] if each.get("net_of_previous")]
    layers = layers.assign(premium=prices["premium"], is_net=layers["name"].isin(netted))
    for form, (name, title, subject) in _TOWERS.items():
        if (forms == form).any():
            kind = "premium" if "capital" in results.tables else "pure premium"
            yield _tower(name, title, subject, layers[forms == form].head(MOST_LAYERS), kind)


def _label(layer: pd.Series, kind: str) -> str:
    limit = rounded(layer["limit"]) if np.isfinite(layer["limit"]) else "unlimited"
    share = f"{percent(layer['share'])} of " if layer["share"] < 1 else ""
    lines = [f"{shortened(layer['name'])}: {share}{limit} xs {rounded(layer['retention'])}"]
    if layer["is_net"]:
        lines.append("of what earlier treaties leave")
    if np.isfinite(layer["premium"]):
        lines.append(f"{kind} {rounded(layer['premium'], digits=3)}")
        if np.isfinite(layer["limit"]) and layer["type"] != "surplus":
            on_line = layer["premium"] / (layer["share"] * layer["limit"])
            lines[-1] += f", {rounded(100 * on_line, digits=3)}% on line"
    return "\n".join(lines)


def _tower(name: str, title: str, subject: str, layers: pd.DataFrame, kind: str) -> Picture:
    """A picture of a tower: overlapping layers side by side, each with a line to its label."""
    figure, axes = canvas(title, "", subject)
    tops = layers["retention"] + layers["limit"]
    highest = max([*layers["retention"], *tops[np.isfinite(tops)]]) or 1
    ceiling = highest * (1.05 if np.isfinite(tops).all() else 1.6)
    layers = layers.assign(top=np.minimum(tops, ceiling))
    layers = layers.iloc[
        np.argsort((layers["retention"] + layers["top"]).to_numpy(), kind="stable")
    ]

    lefts: list[float] = []
    for place, (_, layer) in enumerate(layers.iterrows()):
        before = layers.iloc[:place]
        overlaps = (before["top"] > layer["retention"]) & (before["retention"] < layer["top"])
        lefts.append(float(np.max((lefts + before["share"])[overlaps].to_numpy(), initial=0)))
    scale = WIDTH / max(*(lefts + layers["share"]), 1)
    axes.bar(0, layers["retention"].min(), WIDTH, align="edge", color=GREY, alpha=0.3)
    for place, (left, (_, layer)) in enumerate(zip(lefts, layers.iterrows(), strict=True)):
        axes.bar(
            scale * left,
            layer["top"] - layer["retention"],
            scale * layer["share"],
            bottom=layer["retention"],
            align="edge",
            color=VIEW_COLOURS["ceded"],
            alpha=0.85 if place % 2 else 0.6,
            edgecolor="white",
        )
        axes.annotate(
            _label(layer, kind),
            (scale * (left + layer["share"]), (layer["retention"] + layer["top"]) / 2),
            (WIDTH + 0.08, (place + 0.5) / len(layers) * ceiling),
            arrowprops={"arrowstyle": "-", "color": GREY, "relpos": (0, 0.5)},
            va="center",
            size=9,
            color=DARK,
            parse_math=False,
            in_layout=False,
        )
    axes.set(xlim=(0, 1), ylim=(0, ceiling), xticks=[])
    axes.grid(False)
    return Picture(name, figure, "Width is the share that is placed, and grey what lies below.")
