"""Percentile images as curves: Henry lines, transformation lines, and how near to normal they are."""

import math
import re

import numpy as np
import pandas as pd
from scipy import special

from actsim.analytic.aggregate import Aggregate
from actsim.analytic.approximations import Normal
from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.tables.reading import Layout, Roles
from actsim.files.tables.table import Table
from actsim.kinds.contracts.spec import LARGEST_SIZE, ContractsJob

Images = dict[int, Floats]  # 100 rising values for each size
RANKS = np.arange(1, 101)
NORMAL_IMAGE = special.ndtri(
    (RANKS - 0.375) / 100.25
)  # Blom's values for the mean image of a normal law


def images_in(table: pd.DataFrame) -> Images:
    return {int(size): rows["value"].to_numpy() for size, rows in table.groupby("k")}


def _sizes(table: Table) -> dict[str, float]:
    named = {heading: re.fullmatch(r"[ks]?_?(\d+)", key_of(heading)) for heading in table.headings}
    return {heading: float(size[1]) for heading, size in named.items() if size}


def _roles(table: Table) -> Roles:
    ranks, size, value = table.heading("rank", "images"), table.find(["k"]), table.find(["value"])
    return {
        "rank": [ranks],
        **({"k": [size], "value": [value]} if size and value else {"image": list(_sizes(table))}),
    }


IMAGES = Layout(["rank", "k", "value"], ["k"], _roles, labels=["rank"])


def read_images(table: Table) -> Images:
    """From the columns k, rank and value; or from rank and one column for each size, named like k100."""
    ranks, images = table.numbers(table.heading("rank", "images")), {}
    if table.role("value"):
        sizes, values = (
            table.numbers(table.heading(name, "images"), counts=name == "k")
            for name in ("k", "value")
        )
        found = [
            (size, ranks[sizes == size], values[sizes == size])
            for size in np.unique(sizes).tolist()
        ]
    else:
        found = [(size, ranks, table.numbers(heading)) for heading, size in _sizes(table).items()]
    for size, own, values in found:
        image = values[np.argsort(own)]
        if size < 1 or size % 1 or size in images or not np.array_equal(np.sort(own), RANKS):
            raise InputError(
                f"{table.name}: the image for k = {size:g} needs each rank from 1 to 100, once"
            )
        if len(falls := np.flatnonzero(np.diff(image) < 0)):
            table.notes.append(
                f"{table.name}: the image for k = {size:g} falls after rank {falls[0] + 1}; check it."
            )
        images[int(size)] = image
    if not images:
        raise InputError(
            f"{table.name} has no images: it needs columns k, rank and value, or rank, k100, k400, ..."
        )
    return dict(sorted(images.items()))


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The line that carries the mean and standard deviation of x to those of y."""
    slope = float(y.std()) / (float(x.std()) or math.nan)
    return slope, float(y.mean() - slope * x.mean())


def henry_lines(images: Images) -> pd.DataFrame:
    """Each image against that of the normal law, with the line on which it would lie if it were normal."""
    parts = [
        pd.DataFrame(
            {
                "k": k,
                "rank": RANKS,
                "normal": NORMAL_IMAGE,
                "value": image,
                "line": np.polyval(_line(NORMAL_IMAGE, image), NORMAL_IMAGE),
            }
        )
        for k, image in images.items()
    ]
    return pd.concat(parts, ignore_index=True)


def transformation_lines(images: Images, reference: int) -> pd.DataFrame:
    """y = a x + b, from the percentiles x of the reference size to those of each size."""
    rows = []
    for size, image in images.items():
        a, b = _line(images[reference], image)
        gap = float(np.max(np.abs(a * images[reference] + b - image)))
        rows.append({"k": size, "reference": reference, "a": a, "b": b, "largest_gap": gap})
    return pd.DataFrame(rows)


def _exact_gap(job: ContractsJob, size: int) -> float:
    law = Aggregate(job.compound(size))
    gaps = [
        law.quantile(level) - Normal(law.cumulants).quantile(level)
        for level in (0.01, 0.1, 0.5, 0.9, 0.99)
    ]
    return float(np.max(np.abs(gaps))) / (law.cumulants.mean or math.nan)


def normality(
    images: Images, job: ContractsJob | None, tolerance: float
) -> tuple[pd.DataFrame, float]:
    """The largest gap from the normal law between the 1% and 99% quantiles, as a share of the mean.

    Also the size from which it is within the tolerance: by the exact law, or else among the images.
    """
    henry = henry_lines(images)
    inner = henry[henry["rank"].between(2, 99)]
    gaps = (inner["value"] - inner["line"]).abs().groupby(inner["k"]).max() / henry.groupby("k")[
        "value"
    ].mean()
    table = pd.DataFrame({"k": list(images), "image_gap": gaps.to_numpy()})
    if job is None:
        good = (table["image_gap"] <= tolerance)[::-1].cummin()[::-1]
        return table.assign(good=table["image_gap"] <= tolerance), float(table["k"][good].min())
    table["exact_gap"] = [_exact_gap(job, size) for size in images]
    low, high = 0, 1
    while not _exact_gap(job, high) <= tolerance:
        low, high = high, 4 * high
        if high > LARGEST_SIZE or not math.isfinite(job.compound(1).cumulants.variance):
            return table.assign(good=False), math.nan
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _exact_gap(job, middle) <= tolerance else (middle, high)
    return table.assign(good=table["exact_gap"] <= tolerance), high
