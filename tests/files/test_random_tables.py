"""Random tables, written in combinations of the forms that users have. Each gives its own figures, or a refusal."""

import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from actsim import InputError
from actsim.files.claims.amounts import read_amounts
from actsim.files.claims.counts import read_counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, claims_layout
from actsim.files.experience.reading import experience_layout, read_experience
from actsim.files.tables.reading import read_table

pytestmark = pytest.mark.slow

TOTALS = ["Total", "TOTAL", "Summe", "Total général", "Razem", "合計", "Yhteensä", "Всего", None]
CAUSES = ["fire", "theft", "storm", "Total loss", "water", "All risks", "glass"]
STATISTICS = [("Average", np.mean), ("Maximum", np.max), ("Średnia", np.mean), ("Median", np.median), ("Count", len)]
TITLES = [[], [], [["Claims bordereau"], []], [["Bordereau"], ["Cedant:", "Acme Re"], ["Claims:", 10], []], [["Q4"]]]


def written(rows, rng, path):
    """As a workbook, or as text with any delimiter and form of numbers."""
    if rng.random() < 0.2:
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
        return path
    delimiter = rng.choice(",;\t|")
    mark, groups = rng.choice([(".", ""), (".", ""), (",", ""), (",", "."), (".", ","), (",", " "), (".", "'")])

    def cell(value):
        if not isinstance(value, float):
            return value
        return f"{value:,.2f}".translate({ord(","): groups, ord("."): mark})

    width, text = max(map(len, rows)) * (rng.random() < 0.5), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([*map(cell, row), *[None] * (width - len(row))] for row in rows)
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    path.write_bytes(gzip.compress(data) if rng.random() < 0.1 else data)
    return path


def bordereau(rng):
    """Rows, and the amounts of the claims among them."""
    step = rng.choice([0.01, 0.01, 1, 50])
    amounts = [round(step * (1 + rng.lognormvariate(7.5, 1.2) // step), 2) * 1.0 for _ in range(rng.randint(6, 60))]
    heading = rng.choice(["Amount", "Incurred", "Gross claim", "Loss (EUR)", "Montant"])
    columns = {"Claim No": lambda i: rng.choice([f"CL-{i:03d}"]), "Date": lambda i: f"{i % 28 + 1:02d}/03/2023"}
    columns |= {"Cause": lambda i: rng.choice(CAUSES), "Garage": lambda i: rng.choice(["Smith", "Jones", "Lee", None])}
    labels = [name for name in columns if rng.random() < 0.6]
    has_paid = heading == "Incurred" and rng.random() < 0.7
    body = [
        [*(columns[name](i) for name in labels), *[round(amount * rng.random(), 2)] * has_paid, amount]
        for i, amount in enumerate(amounts)
    ]

    def summary(word, rows, function=np.sum):
        figures = [round(float(function([row[at] for row in rows])), 2) for at in range(len(labels), len(body[0]))]
        return [*[word, *[None] * len(labels)][: len(labels)], *figures]

    word, rows, above = rng.choice(TOTALS), body, rng.random() < 0.2
    if rng.random() < 0.35:
        cuts = [0, *sorted(rng.sample(range(2, len(body) - 1, 2), rng.choice([1, 2]))), len(body)]
        parts = [body[start:end] for start, end in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007
        rows = [r for part in parts for r in ([summary(word, part), *part] if above else [*part, summary(word, part)])]
    if rng.random() < 0.6:
        total = [summary(rng.choice([word, "Grand total"]), body)]
        total += [summary(name, body, how) for name, how in STATISTICS if labels and not above and rng.random() < 0.3]
        rows = [*total, *rows] if above else [*rows, *[[]] * rng.randint(0, 1), *total]
    header = [*labels, *["Paid"] * has_paid, heading]
    return [*rng.choice(TITLES), header, *rows, *[[], ["Source: claims system"]] * (rng.random() < 0.2)], amounts


def experience(rng):
    """Rows, the period's column if the table is long, and the weights and losses by class and year."""
    names, years = (
        ["East", "North", "South", "West", "Zug"][: rng.randint(3, 5)],
        [2020, 2021, 2022][: rng.randint(2, 3)],
    )
    weight = np.array([[rng.randint(500, 9000) for _ in years] for _ in names], float)
    loss = np.array([[round(rng.uniform(10, 900), 2) * (rng.random() < 0.85) for _ in years] for _ in names])
    word, dash = rng.choice([*TOTALS[:-1], "All", "All regions"]), rng.choice(["-", 0.0])
    margin = rng.random() < 0.5

    def figures(*values):
        return [round(float(value), 2) or dash for value in values]

    classes = [*zip(names, weight, loss, strict=True), *[(word, weight.sum(axis=0), loss.sum(axis=0))] * margin]
    if rng.random() < 0.4:
        rng.shuffle(classes)
        gap, unit = [None] * (len(years) - 1), rng.choice(["", " (EUR)"])
        header = [["region", *(f"{name} {year}{unit}" for name in ("insured", "loss") for year in years)]]
        if rng.random() < 0.5:
            header = [["region", "insured", *gap, "loss", *gap], [None, *years, *years]]
        return [*header, *([name, *figures(*w, *x)] for name, w, x in classes)], None, weight, loss
    once, subtotals, rows = rng.random() < 0.4, rng.random() < 0.3, []
    for name, w, x in classes:
        rows += [[None if once and i else name, year, *figures(w[i], x[i])] for i, year in enumerate(years)]
        rows += [[f"{name} {word}", None, *figures(w.sum(), x.sum())]] * subtotals
    if not once and not subtotals:
        rng.shuffle(rows)
    return [*rng.choice(TITLES), ["region", "year", "insured", "loss"], *rows], "year", weight, loss


def claims_are_right(rng, path):
    rows, amounts = bordereau(rng)
    found = read_amounts(read_table(written(rows, rng, path), claims_layout(AMOUNTS)))
    assert np.repeat(found.lower, found.weights.astype(int)).tolist() == sorted(amounts), rows


def tariff_is_right(rng, path):
    rows, period, weight, loss = experience(rng)
    names = {"weight": "insured", "loss": "loss"}
    table = read_table(written(rows, rng, path), experience_layout(["region"], period, names))
    found = read_experience(table, ["region"], period, names)
    assert (found.weight.tolist(), found.loss.tolist()) == (weight.tolist(), loss.tolist()), rows


def counts_are_right(rng, path):
    policies = [int(rng.uniform(2000, 9000) * 0.25**claims) + 1 for claims in range(rng.randint(3, 7))]
    rows = [[claims, number] for claims, number in enumerate(policies)]
    rng.shuffle(rows)
    header = rng.choice([["claims", "policies"], ["x", "Freq"], ["No. of claims", "Number of policies"]])
    rows = [header, *rows, *[[rng.choice(TOTALS), sum(policies)]] * (rng.random() < 0.5)]
    if rng.random() < 0.3:  # with the row numbers that pandas and R write
        rows = [[i or None, *row] for i, row in enumerate(rows)]
    found = read_counts(read_table(written(rows, rng, path), claims_layout(COUNTS)))
    assert (found.claims.tolist(), found.policies.tolist()) == (list(range(len(policies))), policies), rows


@pytest.mark.parametrize("is_right", [claims_are_right, tariff_is_right, counts_are_right])
def test_no_other_figure_without_a_refusal(is_right, tmp_path):
    seeds, refused = range(150), []
    for seed in seeds:
        try:
            is_right(random.Random(seed), tmp_path / "table")
        except InputError as error:
            refused.append(str(error))
    assert len(refused) < 0.05 * len(seeds), pd.Series(refused).to_list()
