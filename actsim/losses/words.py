"""The classes of a book and what joins them, in words. Each is given as a job's `plain` has it."""

from collections.abc import Iterator

from actsim.core.answers import Assumption
from actsim.core.rounding import figure, listing, percent, with_and
from actsim.losses.classes import RiskClass
from actsim.model.words import Section

MOST_CLASSES = 12


def _class_words(risk: Section) -> str:
    words = [RiskClass.source_of(risk).words(risk)]
    factors = [
        f"the {key.removesuffix('_cv')} by {percent(float(f'{cv:.3g}'))}"
        for key, cv in risk.get("uncertainty", {}).items()
        if cv
    ]
    if factors:
        words.append(f"Uncertainty varies {with_and(factors)} from year to year.")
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
    tables = [risk[RiskClass.source_of(risk).key] for risk in job["class"]]
    tables = [table for table in tables if isinstance(table, dict) and "catalogue" in table]
    catalogues = [table["catalogue"] for table in tables]
    if len({*catalogues}) < len(catalogues):
        words.append("Classes of one catalogue are hit by the same events.")
    if sum(table.get("shares_spread", False) for table in tables) > 1:
        words.append("They share the correlated part of each event's spread.")
    if not words and len(job["class"]) > 1:
        words.append("The classes are independent.")
    return " ".join([*words, "Years are independent of each other."])


def book_assumptions(job: Section) -> Iterator[Assumption]:
    classes = job["class"]
    for risk in classes[:MOST_CLASSES]:
        yield risk["name"], _class_words(risk)
    if len(classes) > MOST_CLASSES:
        yield "Other classes", f"The job below has {len(classes) - MOST_CLASSES:,} more."
    yield "Dependence", _dependence_words(job)
