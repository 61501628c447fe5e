"""Pictures of results, drawn from their tables alone."""

from collections.abc import Callable, Iterator

from matplotlib import style

from actsim.core.results import Results
from actsim.reporting.figures import bonus_malus, calibration, contracts, portfolio, tariff
from actsim.reporting.figures.canvas import STYLE, Picture

_BY_KIND: dict[str, Callable[[Results], Iterator[Picture]]] = {
    "contracts": contracts.pictures,
    "budget": contracts.budget_pictures,
    "bonus-malus": bonus_malus.pictures,
    "portfolio": portfolio.pictures,
    "compare": portfolio.comparison_pictures,
    "structure": calibration.structure_pictures,
    "fit": calibration.fit_pictures,
    "credibility": tariff.pictures,
}


def pictures_of(results: Results) -> list[Picture]:
    with style.context(["default", STYLE]):
        return list(_BY_KIND[results.kind](results)) if results.kind in _BY_KIND else []
