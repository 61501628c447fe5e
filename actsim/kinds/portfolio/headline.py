"""The figures of a book that are shown first, and those by which a sweep judges it."""

from actsim.core.results import Tables
from actsim.core.rounding import percent
from actsim.core.schemas import Figure
from actsim.model.readings import tail_figures

MOST_TREATIES = 8


def headline_figures(tables: Tables) -> dict[str, Figure]:
    views = ["gross"] if tables["treaties"].empty else ["gross", "net"]
    quantiles = tables["quantiles"]
    figures: dict[str, Figure] = {}
    for view in views:
        figures[f"Mean loss, {view}"] = ("moments", (view,), "mean")
    for view in views:
        if (quantiles["view"] == view).any():
            figures |= tail_figures(quantiles, view, view)
    for name in tables["treaties"]["name"].head(MOST_TREATIES):
        if "capital" in tables:
            figures[f"Expected recovery, {name}"] = ("prices", (name,), "pure_premium")
            figures[f"Premium, {name}"] = ("prices", (name,), "premium")
        else:
            figures[f"Pure premium, {name}"] = ("treaties", (name,), "premium")
    if "capital" in tables:
        figures |= _of_accounts(tables, views)
    return figures


def _of_accounts(tables: Tables, views: list[str]) -> dict[str, Figure]:
    level = float(tables["capital"]["level"].iloc[0])
    figures: dict[str, Figure] = {}
    if "result" in tables:
        for view in views:
            figures[f"Mean result, {view}"] = ("result", (view, level), "mean")
    for view in views:
        figures[f"Capital at {percent(level)}, {view}"] = ("capital", (view,), "capital")
    if "ruin" in tables:
        years = len(tables["ruin"])
        figures[f"Chance of ruin by year {years:,}"] = ("ruin", (years,), "probability")
        chance = float(tables["ruin_capital"]["chance"].iloc[0])
        label = f"Capital for a {percent(chance)} chance of it"
        figures[label] = ("ruin_capital", (chance,), "capital")
    return figures


def option_figures(tables: Tables) -> dict[str, Figure]:
    """The net figures that a sweep shows. With no premiums, the mean loss is the result's."""
    figures: dict[str, Figure] = {"cost": ("capital", ("net",), "cost")}
    if "result" in tables:
        figures["result"] = ("result", ("net", float(tables["capital"]["level"].iloc[0])), "mean")
    else:
        figures["mean_loss"] = ("moments", ("net",), "mean")
    figures["capital"] = ("capital", ("net",), "capital")
    if "ruin" in tables:
        figures["ruin"] = ("ruin", (len(tables["ruin"]),), "probability")
    return figures
