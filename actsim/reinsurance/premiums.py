"""The classes' premiums, as proportional treaties leave them."""

import math

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.losses.classes import Written
from actsim.reinsurance.treaties import Treaty


def total(book: list[Written], covered: Array) -> float:
    return math.fsum(book[c].premiums.sum() for c in np.flatnonzero(covered))


def shared_with(treaty: Treaty, book: list[Written]) -> list[Written]:
    """The premiums that go to 100% of a proportional treaty."""
    shared = []
    for own, is_covered in zip(book, treaty.classes, strict=True):
        part: Floats | float = float(is_covered)
        if is_covered and treaty.type == "surplus":
            assert own.sums_insured is not None
            part = treaty.part_of(own.sums_insured)
        shared.append(own._replace(premiums=part * own.premiums))
    return shared


def less(book: list[Written], share: float, ceded: list[Written]) -> list[Written]:
    pairs = zip(book, ceded, strict=True)
    return [own._replace(premiums=own.premiums - share * part.premiums) for own, part in pairs]
