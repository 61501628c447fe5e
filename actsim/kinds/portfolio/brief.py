"""A first page for a book: each treaty's terms and price, the result, and the capital."""

import math
from collections.abc import Callable, Iterator

from actsim.core.answers import Answer, Assumption, Cell, Shown, one_year_in
from actsim.core.results import Results
from actsim.core.rounding import figure, percent
from actsim.core.verdicts import Verdict
from actsim.losses.words import book_assumptions
from actsim.model.readings import nearest_level, shown
from actsim.model.words import Section, method_words
from actsim.reinsurance.words import price_words, treaty_words

MOST_TREATIES = 20


def answers(results: Results) -> Iterator[Answer]:
    tables = results.tables
    views = ["gross"] if tables["programme"].empty else ["gross", "net"]
    if len(views) > 1:
        yield _treaties(results)
    yield _year(results, views)
    if "exceedance" in tables:
        yield _return_periods(results, views)
    if "ruin" in tables:
        yield _ruin(results)


def assumptions(job: Section) -> Iterator[Assumption]:
    yield from book_assumptions(job)
    for slip in job.get("treaty", []):
        if words := price_words(slip):
            yield slip["name"], words
    if ruin := job.get("tables", {}).get("ruin"):
        yield (
            "Ruin",
            f"The surplus starts at {figure(ruin['capital'])}, earns {percent(ruin['interest'])} "
            "a year, and is looked at as each year ends.",
        )
    yield from method_words(job, "year")


def _treaties(results: Results) -> Answer:
    stated = {treaty["name"]: treaty for treaty in results.inputs["treaty"]}
    programme = results.tables["programme"]
    rows: list[list[Cell]] = []
    for terms in programme.head(MOST_TREATIES).to_dict("records"):
        name = terms["name"]
        premium = shown(results, "prices", (name,), "premium")
        line = terms["share"] * terms["limit"] if terms["type"] != "surplus" else math.inf
        on_line = Shown(premium.value / line, premium.error / line, is_share=True)
        rows.append(
            [
                name,
                treaty_words(
                    stated[name], terms["retention"], terms["limit"], len(results.inputs["class"])
                ),
                shown(results, "prices", (name,), "pure_premium"),
                premium,
                on_line if line < math.inf else "",
                shown(results, "prices", (name,), "cost") if "capital" in results.tables else "",
                shown(results, "prices", (name,), "capital_saved"),
            ]
        )
    headings = ["Treaty", "Terms", "Expected recovery", "Initial premium", "Rate on line"]
    about = "For the placed share, in inuring order. "
    if "capital" in results.tables:
        about += "The cost is all that is paid, less recoveries and commissions, in a mean year."
    else:
        about += "The job has no prices, so these premiums are pure: they have no loading."
    if any(any(treaty.get("reinstatements", [])) for treaty in stated.values()):
        about += " Reinstatement premiums come on top of the initial one."
    if len(programme) > MOST_TREATIES:
        about += f" These are the first {MOST_TREATIES} of {len(programme)}."
    return Answer("The treaties", [*headings, "Expected cost", "Capital saved"], rows, about)


def _year(results: Results, views: list[str]) -> Answer:
    tables = results.tables
    rows: list[list[Cell]] = []

    def add(label: str, cell: Callable[[str], Cell]) -> None:
        rows.append([label, *map(cell, views)])

    add("Mean loss", lambda view: shown(results, "moments", (view,), "mean"))
    level = nearest_level(tables["quantiles"]) if len(tables["quantiles"]) else 0.995
    if "capital" in tables and tables["capital"]["level"].isin(tables["quantiles"]["level"]).any():
        level = float(tables["capital"]["level"].iloc[0])
    bad_loss = f"Loss in a bad year, {one_year_in(level)} ({percent(level)})"
    add(bad_loss, lambda view: shown(results, "quantiles", (view, level), "value"))
    add(
        "Mean loss beyond it (TVaR)",
        lambda view: shown(results, "quantiles", (view, level), "tvar"),
    )
    if "capital" not in tables:
        add(f"Capital at {percent(level)}", lambda view: _loss_capital(results, view, level))
        about = "The capital is the bad year's loss less the mean. A result needs premiums."
        return Answer("The year's loss", ["", *map(str.capitalize, views)], rows, about)

    chosen = float(tables["capital"]["level"].iloc[0])
    if len(views) > 1:
        rows.append(
            ["Expected cost of reinsurance", "", shown(results, "capital", ("net",), "cost")]
        )
    if "result" in tables:
        for label, column in (
            ("Mean result", "mean"),
            ("Chance of a negative result", "loss_chance"),
            (f"Result in a bad year, {one_year_in(chosen)}", "value"),
        ):
            is_share = column == "loss_chance"
            cells = [
                shown(results, "result", (v, chosen), column, is_share=is_share) for v in views
            ]
            rows.append([label, *cells])
    add(f"Capital at {percent(chosen)}", lambda view: shown(results, "capital", (view,), "capital"))
    about = "The capital is how far the bad year falls short of a mean one."
    return Answer("The result and the capital", ["", *map(str.capitalize, views)], rows, about)


def _loss_capital(results: Results, view: str, level: float) -> Shown:
    """The capital with no premiums: the quantile less the mean.

    Its error is that of two independent figures. They move together, so it is a little too wide.
    """
    bad = shown(results, "quantiles", (view, level), "value")
    mean = shown(results, "moments", (view,), "mean")
    if math.isinf(mean.value) or math.isinf(mean.exact):
        return Shown(math.nan)
    note = bad.note or mean.note
    error = math.nan if note == Verdict.TOO_FEW.words else math.hypot(bad.error, mean.error)
    return Shown(bad.value - mean.value, error, bad.exact - mean.exact, note=note)


def _return_periods(results: Results, views: list[str]) -> Answer:
    bases = {"oep": "Largest occurrence", "aep": "Year's total"}
    columns = [(view, basis) for basis in bases for view in views]
    rows: list[list[Cell]] = [
        [
            f"{period:,.10g} years",
            *(shown(results, "exceedance", (*keys, period), "value") for keys in columns),
        ]
        for period in results.tables["exceedance"]["return_period"].unique()
    ]
    headings = [f"{bases[basis]}, {view}" for view, basis in columns]
    return Answer("Losses by return period", ["Once in", *headings], rows)


def _ruin(results: Results) -> Answer:
    years = len(results.tables["ruin"])
    chance = shown(results, "ruin", (years,), "probability", is_share=True)
    rows: list[list[Cell]] = [[f"Chance of ruin by year {years:,}", chance]]
    for asked in results.tables["ruin_capital"]["chance"]:
        capital = shown(results, "ruin_capital", (asked,), "capital")
        rows.append([f"Capital that makes it {percent(asked)}", capital])
    return Answer("Ruin", ["", "Net"], rows)
