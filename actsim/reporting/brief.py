"""What a report, a workbook and a notebook all open with: the answer, and what it rests on."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from actsim.core.answers import WIDEST, Answer, Assumption
from actsim.core.results import Results, job_of, presentation_of
from actsim.core.rounding import with_and
from actsim.core.schemas import declared
from actsim.core.text import printable
from actsim.reporting.sections import panels
from actsim.reporting.selection import first_tables

_LAW_NAME = re.compile(
    r"\b(zero_(modified|truncated|prob)|negative_b|generalised_|log_l|inverse_)\w+"
)


class Brief(NamedTuple):
    title: str
    subtitle: str
    headline: dict[str, str]  # what the answers do not say
    precision: str  # the widest interval among the main figures, and how to narrow it
    answers: list[Answer]
    answering_tables: list[str]  # those that are among the answers as they are
    assumptions: list[Assumption]
    data: list[str]


def _varied(results: Results) -> list[Assumption]:
    keys = list(results.inputs.get("vary", ()))
    return (
        [("Options", f"They differ in {with_and(keys)}. What follows is the first.")]
        if keys
        else []
    )


def _in_words(text: str, job: Mapping[str, object]) -> str:
    """A fit's text with spaces for the underscores in names of laws. A job's is unchanged."""
    return text if job else _LAW_NAME.sub(lambda name: name[0].replace("_", " "), text)


def in_order(results: Results) -> list[str]:
    """The tables that have rows, as a report has them."""
    order = [*presentation_of(results).reported_first, *first_tables(results), *results.tables]
    return [name for name in dict.fromkeys(order) if len(results.tables.get(name, ()))]


def assumptions_of(job: Mapping[str, Any]) -> list[Assumption]:
    in_words = declared(job.get("kind", ""), ()).assumptions
    return list(in_words(job)) if in_words else []


def data_of(results: Results) -> list[str]:
    """A sentence on each file that was read."""
    reading = results.tables.get("reading")
    return [] if reading is None else list(reading.query("item == 'summary'")["text"].unique())


def contrasted(jobs: Mapping[str, Mapping[str, Any]]) -> list[Assumption]:
    """The assumptions of several jobs: shared ones once, and others under each job's name."""
    stated = {name: assumptions_of(job) for name, job in jobs.items()}
    lines: dict[str, list[Assumption]] = {}
    for name, own in stated.items():
        for subject, text in own:
            is_shared = all((subject, text) in other for other in stated.values())
            label = subject if is_shared else f"{subject} ({name})"
            lines.setdefault(subject, []).append((label, text))
    return list(dict.fromkeys(line for group in lines.values() for line in group))


def brief_of(results: Results) -> Brief:
    presentation = presentation_of(results)
    job = job_of(results)
    headline = dict(results.headline)
    headline.pop("Stores", None)
    precision = headline.pop(WIDEST, "")
    tables = []
    if presentation.answers and job:
        answers = [answer.trimmed() for answer in presentation.answers(results)]
        for label in (
            presentation.headline_figures(results.tables) if presentation.headline_figures else ()
        ):
            headline.pop(label, None)
    else:
        tables = in_order(results)[: presentation.answering_tables]
        answers = [panel for name in tables for panel in panels(results, name)]

    title = job.get("title") or results.title
    subtitle = [results.title.removeprefix(f"{title}: ")] if title != results.title else []
    if headline.pop("Amounts", None) or "currency" in job:
        subtitle.append(f"Amounts are in {job['currency']}")
    return Brief(
        title=printable(title),
        subtitle=printable("".join(f"{sentence}. " for sentence in subtitle).strip()),
        headline={
            _in_words(label, job): _in_words(text, job) for label, text in headline.items() if text
        },
        precision=precision,
        answers=[answer for answer in answers if answer.rows],
        answering_tables=tables,
        assumptions=[*_varied(results), *(results.context.assumptions or assumptions_of(job))],
        data=data_of(results),
    )
