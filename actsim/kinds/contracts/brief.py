"""A first page for contracts: the largest portfolio asked for, and the assumptions."""

from collections.abc import Iterator

from actsim.core.answers import Answer, Assumption, Cell, Shown, one_year_in
from actsim.core.results import Results
from actsim.core.rounding import counted, percent
from actsim.model.readings import shown
from actsim.model.words import Section, law_words, method_words


def answers(results: Results) -> Iterator[Answer]:
    size = int(results.tables["moments"]["k"].max())
    contracts = counted(size, "contract")
    rows: list[list[Cell]] = [
        ["Mean", "", shown(results, "moments", (size,), "mean"), ""],
        ["Standard deviation", "", shown(results, "moments", (size,), "sd"), ""],
    ]
    for level in results.tables["quantiles"].query("k == @size")["level"]:
        figures = [shown(results, "quantiles", (size, level), each) for each in ("value", "tvar")]
        period = one_year_in(level) if level >= 0.5 else ""
        rows.append([f"{percent(level)} level", period, *figures])
    headings = ["", "Years that pass it", "Loss", "Mean loss beyond it (TVaR)"]
    yield Answer(f"The yearly loss of {contracts}", headings, rows)

    rows = []
    for row in results.tables["stop_loss"].query("k == @size").itertuples():
        keys = (size, row.rho)
        chance = shown(results, "stop_loss", keys, "probability", is_share=True)
        premium = shown(results, "stop_loss", keys, "premium")
        rows.append(
            [f"{percent(1 + row.rho)} of the mean", Shown(row.retention, digits=5), chance, premium]
        )
    headings = ["Retention", "As an amount", "Chance of passing it", "Pure premium"]
    yield Answer(f"A stop loss on {contracts}", headings, rows)


def assumptions(job: Section) -> Iterator[Assumption]:
    yield "Claims", f"A contract's number of claims in a year is {law_words(job['frequency'])}."
    yield "Amounts", f"Each is {law_words(job['severity'])}."
    yield "Dependence", "Contracts are independent and alike, and so are their claims."
    yield from method_words(job, "contract")
