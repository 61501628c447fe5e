"""How the kinds of job and the notebook's view are loaded, each when it is first needed."""

from actsim.core import on_demand


def _contracts() -> object:
    from actsim.kinds.contracts.kind import KIND

    return KIND


def _bonus_malus() -> object:
    from actsim.kinds.bonus_malus.kind import KIND

    return KIND


def _portfolio() -> object:
    from actsim.kinds.portfolio.kind import KIND

    return KIND


def _notebook_view() -> object:
    from actsim.reporting.html import for_a_notebook

    return for_a_notebook


on_demand.KINDS |= {"contracts": _contracts, "bonus-malus": _bonus_malus, "portfolio": _portfolio}
on_demand.LOADERS["notebook view"] = _notebook_view
