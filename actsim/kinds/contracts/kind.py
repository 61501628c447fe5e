"""Contracts as a kind of job."""

from collections.abc import Iterable

from actsim.core.results import Results
from actsim.core.schemas import Presentation
from actsim.kinds.contracts import brief
from actsim.kinds.contracts.exact import calculated
from actsim.kinds.contracts.model import ContractsModel
from actsim.kinds.contracts.schemas import tables
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import headline_figures, option_figures, precise_figures
from actsim.kinds.contracts.upgrade import upgrade
from actsim.model.registry import Kind


def _pictures(results: Results) -> Iterable[object]:
    from actsim.kinds.contracts.figures import pictures  # loads matplotlib

    return pictures(results)


_SHOWN = Presentation(
    "contracts",
    tables,
    _pictures,
    compared_first=("moments", "quantiles"),
    headline_figures=headline_figures,
    option_figures=option_figures,
    precise_figures=precise_figures,
    answers=brief.answers,
    assumptions=brief.assumptions,
)
KIND = Kind(
    job=ContractsJob,
    model=ContractsModel,
    calculate=calculated,
    presentation=_SHOWN,
    upgrade=upgrade,
)
