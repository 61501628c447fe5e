"""A portfolio as a kind of job."""

from collections.abc import Iterable

from actsim.core.results import Results
from actsim.core.schemas import Presentation
from actsim.kinds.portfolio.brief import answers, assumptions
from actsim.kinds.portfolio.headline import headline_figures, option_figures
from actsim.kinds.portfolio.model import PortfolioModel
from actsim.kinds.portfolio.schemas import tables
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.kinds.portfolio.tables import calculated
from actsim.kinds.portfolio.upgrade import upgrade
from actsim.model.registry import Kind


def _pictures(results: Results) -> Iterable[object]:
    from actsim.kinds.portfolio.figures import pictures

    return pictures(results)


_PRESENTATION = Presentation(
    "portfolio",
    tables,
    _pictures,
    compared_first=("moments", "quantiles", "treaties", "capital", "ruin"),
    headline_figures=headline_figures,
    option_figures=option_figures,
    answers=answers,
    assumptions=assumptions,
    reported_first=("programme", "prices", "treaties", "result", "capital", "capital_shares"),
)
KIND = Kind(PortfolioJob, PortfolioModel, calculated, _PRESENTATION, upgrade)
