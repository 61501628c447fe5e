"""Which code draws a job's claims. All give the same claims, but the narrow ones compile sooner.

Kernels tell them apart by their types alone.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.laws.severity import layout


class AnyLaw(NamedTuple):
    form: int = -1


class Transformed(NamedTuple):
    form: int = layout.FROM_EXPONENTIAL


class Lognormal(NamedTuple):
    form: int = layout.LOGNORMAL


Sampler = AnyLaw | Transformed | Lognormal


def _has_only(sampler_table: Floats, form: int) -> bool:
    piece = sampler_table[layout.HEADER :]
    is_whole = sampler_table[layout.PIECES] == 1 and piece[layout.STRETCH] == 1
    return bool(
        is_whole and sampler_table[layout.METHOD] == layout.INVERSION and piece[layout.FORM] == form
    )


def sampler_for(sampler_tables: Iterable[Floats]) -> Sampler:
    tables = list(sampler_tables)
    narrow: list[Sampler] = [Transformed(), Lognormal()]
    fitting = (each for each in narrow if all(_has_only(table, each.form) for table in tables))
    return next(fitting, AnyLaw())


def ground_up_and_terms(sampler_table: Floats) -> tuple[Floats, Floats]:
    """A table of the loss before deductible, franchise and limit; and a header with those alone."""
    ground_up = sampler_table.copy()
    ground_up[[layout.DEDUCTIBLE, layout.FRANCHISE, layout.LIMIT]] = (0, 0, np.inf)
    terms = sampler_table[: layout.HEADER].copy()
    terms[layout.GROWTH] = 1
    return ground_up, terms
