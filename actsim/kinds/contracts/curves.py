"""Percentile images as curves: Henry lines, transformation lines, and their gap from normal.

An image is the mean, rank by rank, of sorted samples of 100 portfolios of one size (D'Hooghe,
Franckx and Gennart, 1965).
"""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from actsim.analytic.aggregate import Aggregate
from actsim.analytic.approximations import Normal
from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.columns.fields import Field, layout_of, roles_of
from actsim.files.tables.options import Roles
from actsim.files.tables.table import Table
from actsim.kinds.contracts.spec import LARGEST_SIZE, ContractsJob

ImagesBySize = dict[int, Floats]  # 100 rising values for each size
IMAGE_RANKS = np.arange(1, 101)
# The mean of rank j among n standard normals is near ndtri((j - 3/8) / (n + 1/4)) (Blom, 1958).
NORMAL_IMAGE = special.ndtri((IMAGE_RANKS - 0.375) / 100.25)
_RANK = Field("rank", ["rank"], Table.numbers)
_SIZE = Field("k", ["k"], partial(Table.numbers, counts=True))
_VALUE = Field("value", ["value"], Table.numbers)
GAP_LEVELS = (0.01, 0.1, 0.5, 0.9, 0.99)  # where an exact law is held against the normal


def images_in(table: pd.DataFrame) -> ImagesBySize:
    """The images in a table of results that has the columns k and value, in order of rank."""
    return {int(size): rows["value"].to_numpy() for size, rows in table.groupby("k")}


def _size_columns(table: Table) -> dict[str, float]:
    """The headings such as k100, each with the size that it names."""
    sizes = {}
    for heading in table.headings:
        if match := re.fullmatch(r"[ks]?_?(?P<size>\d+)", key_of(heading)):
            sizes[heading] = float(match["size"])
    return sizes


def _roles(table: Table) -> Roles:
    rank = table.heading("rank", "images")
    if _SIZE.find(table) and _VALUE.find(table):
        return roles_of(rank=rank, k=_SIZE.find(table), value=_VALUE.find(table))
    return {"rank": [rank], "image": list(_size_columns(table))}


IMAGES = layout_of([_RANK, _SIZE, _VALUE], {}, grouping=["k"], roles=_roles, labels=["rank"])


def _written_images(table: Table) -> Iterator[tuple[float, Floats, Floats]]:
    """Each size with its ranks and its values, unchecked and in the table's order."""
    ranks = _RANK.read(table)
    if table.role("value"):
        sizes = _SIZE.read(table)
        values = _VALUE.read(table)
        for size in np.unique(sizes).tolist():
            yield size, ranks[sizes == size], values[sizes == size]
    else:
        for heading, size in _size_columns(table).items():
            yield size, ranks, _VALUE.read(table, heading)


def read_images(table: Table) -> ImagesBySize:
    """The images in a user's table: columns k, rank and value; or rank, k100, k400, ..."""
    images: ImagesBySize = {}
    for size, ranks, values in list(_written_images(table)):
        subject = f"the image for k = {size:g}"
        is_new_size = size >= 1 and size % 1 == 0 and size not in images
        if not (is_new_size and np.array_equal(np.sort(ranks), IMAGE_RANKS)):
            raise InputError(f"{table.name}: {subject} needs each rank from 1 to 100, once")
        image = values[np.argsort(ranks)]
        falls = np.flatnonzero(np.diff(image) < 0)
        if len(falls):
            table.account.note(
                "image_falls", f"{subject} falls after rank {falls[0] + 1}; check it."
            )
        images[int(size)] = image
    if not images:
        raise InputError(
            f"{table.name} has no images: "
            "it needs columns k, rank and value, or rank, k100, k400, ..."
        )
    return dict(sorted(images.items()))


class Line(NamedTuple):
    slope: float
    intercept: float

    @classmethod
    def matching(cls, x: Floats, y: Floats) -> "Line":
        """The line that gives x the mean and spread of y: its slope is sd(y) / sd(x)."""
        slope = float(y.std()) / (float(x.std()) or math.nan)
        return cls(slope, float(y.mean() - slope * x.mean()))

    def at(self, x: Floats) -> Floats:
        return self.slope * x + self.intercept


def henry_lines(images: ImagesBySize) -> pd.DataFrame:
    """Each image against the normal law's, with the line on which it would lie if normal."""
    parts = []
    for size, image in images.items():
        line = Line.matching(NORMAL_IMAGE, image).at(NORMAL_IMAGE)
        columns = {"rank": IMAGE_RANKS, "normal": NORMAL_IMAGE, "value": image, "line": line}
        parts.append(pd.DataFrame({"k": size, **columns}))
    return pd.concat(parts, ignore_index=True)


def transformation_lines(images: ImagesBySize, reference: int) -> pd.DataFrame:
    """y = a x + b, from the percentiles x of the reference size to those of each size."""
    rows = []
    for size, image in images.items():
        line = Line.matching(images[reference], image)
        gap = float(np.max(np.abs(line.at(images[reference]) - image)))
        rows.append((size, reference, line.slope, line.intercept, gap))
    return pd.DataFrame(rows, columns=["k", "reference", "a", "b", "largest_gap"])


class Normality(NamedTuple):
    gaps: pd.DataFrame
    normal_from: float  # the size from which the gap is within the tolerance; NaN if none is


def normality(images: ImagesBySize, job: ContractsJob | None, tolerance: float) -> Normality:
    """The largest gap from the normal law between the 1% and 99% quantiles, over the mean.

    With a job the exact law decides which sizes are good; with none, the images do.
    """
    table = pd.DataFrame({"k": list(images), "image_gap": _image_gaps(images)})
    if job is None:
        table["good"] = table["image_gap"] <= tolerance
        good_from_here_on = table["good"][::-1].cummin()[::-1]
        return Normality(table, float(table["k"][good_from_here_on].min()))
    table["exact_gap"] = [_exact_gap(job, size) for size in images]
    normal_from = _smallest_normal_size(job, tolerance)
    table["good"] = False if math.isnan(normal_from) else table["exact_gap"] <= tolerance
    return Normality(table, normal_from)


def _image_gaps(images: ImagesBySize) -> Floats:
    henry = henry_lines(images)
    inner = henry[henry["rank"].between(2, 99)]
    largest = (inner["value"] - inner["line"]).abs().groupby(inner["k"]).max()
    means = henry.groupby("k")["value"].mean()
    return (largest / means).to_numpy()


def _exact_gap(job: ContractsJob, size: int) -> float:
    law = Aggregate(job.compound(size))
    normal = Normal(law.cumulants)
    gaps = [law.quantile(level) - normal.quantile(level) for level in GAP_LEVELS]
    return float(np.max(np.abs(gaps))) / (law.cumulants.mean or math.nan)


def _smallest_normal_size(job: ContractsJob, tolerance: float) -> float:
    """The least size within the tolerance of the normal law, by quadrupling and bisection."""

    def is_good(size: int) -> bool:
        return _exact_gap(job, size) <= tolerance

    too_small = 0
    enough = 1
    while not is_good(enough):
        too_small = enough
        enough *= 4
        if enough > LARGEST_SIZE or not math.isfinite(job.compound(1).cumulants.variance):
            return math.nan
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        if is_good(middle):
            enough = middle
        else:
            too_small = middle
    return enough
