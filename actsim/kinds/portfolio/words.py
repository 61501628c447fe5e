"""A book and its treaties, in words."""

import math
from collections.abc import Iterator

from actsim.core.answers import Assumption
from actsim.core.rounding import counted, figure, listing, percent, with_and
from actsim.model.words import Section, law_words, method_words

MOST_CLASSES = 12
_LOADINGS = {
    "mean": "its expected recovery and {share} of that",
    "sd": "its expected recovery and {share} of the standard deviation",
    "wang": "Wang's transform at {number}",
    "hazard_power": "the hazard transform of power {number}",
    "cost_of_capital": "its expected recovery and {share} of the capital that it takes",
}


def _reinstatement_words(prices: list[float]) -> str:
    if not prices:
        return "no reinstatement"
    at = [percent(price) if price else "no cost" for price in prices]
    return f"{counted(len(prices), 'reinstatement')} at {at[0] if len({*at}) == 1 else listing(at)}"


def terms_words(terms: Section, stated: Section, classes: int) -> str:
    """`terms` is a row of the table `programme`, and `stated` the treaty as the job has it."""
    share = percent(terms["share"])
    limit = figure(terms["limit"]) if math.isfinite(terms["limit"]) else "unlimited"
    retention = figure(terms["retention"])
    if terms["type"] == "quota_share":
        words = [f"{share} quota share"]
    elif terms["type"] == "surplus":
        words = [f"surplus of {counted(stated['lines'], 'line')} of {retention}"]
    else:
        basis = "a year" if terms["type"] == "stop_loss" else f"each {stated.get('basis', 'claim')}"
        words = [f"{limit} xs {retention} {basis}"]
    if terms["share"] < 1 and terms["type"] != "quota_share":
        words.append(f"{share} placed")
    if terms["aggregate_deductible"]:
        words.append(f"yearly deductible {figure(terms['aggregate_deductible'])}")
    if "reinstatements" in stated:
        words.append(_reinstatement_words(stated["reinstatements"]))
    elif math.isfinite(terms["aggregate_limit"]):
        words.append(f"yearly limit {figure(terms['aggregate_limit'])}")
    if stated.get("net_of_previous"):
        words.append("net of the treaties before it")
    if classes > 1 and "classes" in stated:
        words.append(f"on {listing(stated['classes'], 4)}")
    text = ", ".join(words)
    return text[0].upper() + text[1:]


def _source_words(risk: Section) -> str:
    if "total" in risk:
        return f"The year's loss is {law_words(risk['total'])}."
    if table := risk.get("events") or risk.get("years") or risk.get("risks"):
        if "risks" in risk:
            source = f"a risk profile of {counted(table['count'], 'row')}"
        elif "years" in risk:
            source = f"the {table['count']:,} years of the catalogue {table['catalogue']}"
        else:
            source = f"the events of the catalogue {table['catalogue']}"
        return (
            f"Losses come from {source}: {figure(table['occurrences_a_year'], digits=4)} a year, "
            f"which cost {figure(table['mean'])} together."
        )
    exposure = risk.get("exposure", 1)
    whose = "The" if exposure == 1 else f"For each of {figure(exposure)} contracts, the"
    return (
        f"{whose} number of claims in a year is {law_words(risk['frequency'])}. "
        f"Each claim is {law_words(risk['severity'])}."
    )


def _class_words(risk: Section) -> str:
    words = [_source_words(risk)]
    doubts = [
        f"the {key.removesuffix('_cv')} by {percent(float(f'{cv:.3g}'))}"
        for key, cv in risk.get("uncertainty", {}).items()
        if cv
    ]
    if doubts:
        words.append(f"Uncertainty varies {with_and(doubts)} from year to year.")
    if "premium" in risk:
        expenses = figure(risk.get("expenses", 0))
        words.append(f"The premium is {figure(risk['premium'])}, and expenses are {expenses}.")
    return " ".join(words)


def _dependence_words(job: Section) -> str:
    words = []
    if copula := job.get("dependence"):
        name = "t" if copula["copula"] == "t" else copula["copula"].capitalize()
        name = f"survival {name}" if copula.get("survival") else name
        measures = {
            "kendall": "Kendall's tau",
            "correlation": "correlation",
            "parameter": "parameter",
        }
        key = next(key for key in measures if key in copula)
        strength = copula[key]
        given = [f"{measures[key]} {'by pair' if isinstance(strength, list) else figure(strength)}"]
        if "degrees" in copula:
            given.append(f"{figure(copula['degrees'])} degrees of freedom")
        what = "numbers of claims" if copula.get("on") == "counts" else "yearly losses"
        whose = listing(copula.get("classes") or ["all classes"])
        words.append(f"A {name} copula with {with_and(given)} joins the {what} of {whose}.")
    if shock := job.get("shock"):
        spread = percent(float(f"{shock['shape'] ** -0.5:.3g}"))
        words.append(f"One factor a year moves all frequencies, with a spread of {spread}.")
    tables = [risk.get("events") or risk.get("years") for risk in job["class"]]
    catalogues = [table["catalogue"] for table in tables if table]
    if len({*catalogues}) < len(catalogues):
        words.append("Classes of one catalogue are hit by the same events.")
    if sum(table.get("shares_spread", False) for table in tables if table) > 1:
        words.append("They share the correlated part of each event's spread.")
    if not words and len(job["class"]) > 1:
        words.append("The classes are independent.")
    return " ".join([*words, "Years are independent of each other."])


def _price_words(treaty: Section) -> str:
    words = []
    if "premium" in treaty:
        words.append(f"a premium of {figure(treaty['premium'])} for 100%")
    if "rate_on_line" in treaty:
        words.append(f"{percent(treaty['rate_on_line'])} of its limit")
    if "rate" in treaty:
        words.append(f"{percent(treaty['rate'])} of its classes' premium")
    for key, value in treaty.get("loading", {}).items():
        if key in _LOADINGS:
            words.append(_LOADINGS[key].format(share=percent(value), number=figure(value)))
    sentences = [f"It is priced at {with_and(words)}."] if words else []
    if "loading" in treaty and any(treaty.get("reinstatements", [])):
        sentences.append("The initial and the reinstatement premiums pay that price together.")
    if isinstance(commission := treaty.get("commission"), list):
        points = [f"{percent(share)} at a loss ratio of {percent(at)}" for at, share in commission]
        sentences.append(f"The commission slides from {' to '.join(points)}.")
    elif commission:
        sentences.append(f"The commission is {percent(commission)}.")
    if profit := treaty.get("profit_commission"):
        share = profit["share"] if isinstance(profit, dict) else profit
        margin = profit.get("margin") if isinstance(profit, dict) else None
        after = f", after a margin of {percent(margin)}" if margin else ""
        sentences.append(f"The profit commission is {percent(share)}{after}.")
    return " ".join(sentences)


def assumptions(job: Section) -> Iterator[Assumption]:
    classes = job["class"]
    for risk in classes[:MOST_CLASSES]:
        yield risk["name"], _class_words(risk)
    if len(classes) > MOST_CLASSES:
        yield "Other classes", f"The job below has {len(classes) - MOST_CLASSES:,} more."
    yield "Dependence", _dependence_words(job)
    for treaty in job.get("treaty", []):
        if words := _price_words(treaty):
            yield treaty["name"], words
    if ruin := job.get("tables", {}).get("ruin"):
        yield (
            "Ruin",
            f"The surplus starts at {figure(ruin['capital'])}, earns {percent(ruin['interest'])} "
            "a year, and is looked at as each year ends.",
        )
    yield from method_words(job, "year")
