"""A bonus-malus scale as a kind of job."""

from collections.abc import Iterable

from actsim.core.results import Results
from actsim.core.schemas import Presentation
from actsim.kinds.bonus_malus import brief
from actsim.kinds.bonus_malus.exact import calculated
from actsim.kinds.bonus_malus.model import BonusMalusModel
from actsim.kinds.bonus_malus.schemas import TABLES
from actsim.kinds.bonus_malus.spec import BonusMalusJob
from actsim.kinds.bonus_malus.summary import headline_figures, option_figures
from actsim.kinds.bonus_malus.upgrade import upgrade
from actsim.model.registry import Kind


def _pictures(results: Results) -> Iterable[object]:
    from actsim.kinds.bonus_malus.figures import pictures  # loads matplotlib

    return pictures(results)


_COMPARED_FIRST = ("measures", "trajectory", "segments", "fairness", "efficiency")
_SHOWN = Presentation(
    "bonus-malus",
    TABLES,
    _pictures,
    compared_first=_COMPARED_FIRST,
    headline_figures=headline_figures,
    option_figures=option_figures,
    answers=brief.answers,
    assumptions=brief.assumptions,
)
KIND = Kind(
    job=BonusMalusJob,
    model=BonusMalusModel,
    calculate=calculated,
    presentation=_SHOWN,
    upgrade=upgrade,
)
