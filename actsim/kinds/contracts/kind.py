"""Contracts as a kind of job."""

from collections.abc import Iterable

from actsim.core.results import Results
from actsim.core.schemas import Presentation
from actsim.kinds.contracts.model import ContractsModel
from actsim.kinds.contracts.schemas import TABLES
from actsim.kinds.contracts.spec import ContractsJob
from actsim.kinds.contracts.tables import calculated
from actsim.model.registry import Kind, register


def _pictures(results: Results) -> Iterable[object]:
    from actsim.kinds.contracts.figures import pictures

    return pictures(results)


register(
    Kind(
        ContractsJob,
        ContractsModel,
        calculated,
        Presentation("contracts", TABLES, _pictures, compared_first=("moments", "quantiles")),
    )
)
