"""Which code draws a job's claims. All give the same claims, but the narrow ones compile sooner.

Kernels tell them apart by their types alone.
"""

from collections.abc import Iterable
from typing import NamedTuple

from actsim.core.arrays import Floats
from actsim.laws.severity import layout


class AnyLaw(NamedTuple):
    form: int = -1


class Transformed(NamedTuple):
    form: int = layout.FROM_EXPONENTIAL


class Lognormal(NamedTuple):
    form: int = layout.LOGNORMAL


Sampler = AnyLaw | Transformed | Lognormal


def _has_only(recipe: Floats, form: int) -> bool:
    piece = recipe[layout.HEADER :]
    is_whole = recipe[layout.PIECES] == 1 and piece[layout.STRETCH] == 1
    return bool(
        is_whole and recipe[layout.METHOD] == layout.INVERSION and piece[layout.FORM] == form
    )


def sampler_for(recipes: Iterable[Floats]) -> Sampler:
    recipes = list(recipes)
    narrow: list[Sampler] = [Transformed(), Lognormal()]
    fitting = (each for each in narrow if all(_has_only(recipe, each.form) for recipe in recipes))
    return next(fitting, AnyLaw())
