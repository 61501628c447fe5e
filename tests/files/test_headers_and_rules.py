"""Titles and headers, the rule for recoveries, Series, and filters on dates."""

import pandas as pd
import pytest
from openpyxl import Workbook

import actsim
from actsim import InputError
from actsim.files.claims.amounts import read_amounts
from actsim.files.claims.roles import AMOUNTS, claims_layout
from actsim.files.tables.reading import read_table
from tests.support import codes

CLAIMS = ["C0,1250.5", "C1,830.25", "C2,15400.1", "C3,2210.75", "C4,640.4"]


def csv_of(folder, *lines):
    path = folder / "claims.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


def claims_in(source, **options):
    return read_table(source, claims_layout(AMOUNTS), **options)


@pytest.mark.parametrize("lines", [3, 12])
def test_expected_headings_start_the_table_under_titles_with_figures(tmp_path, lines):
    title = [f"Layer {number},{250_000 * number}" for number in range(1, lines + 1)]
    table = claims_in(csv_of(tmp_path, *title, "Claim No,Amount", *CLAIMS))
    assert table.headings == ["Claim No", "Amount"]
    assert len(table) == len(CLAIMS)


def test_rows_under_a_header_are_no_title(tmp_path):
    path = csv_of(tmp_path, "Ref,Figure", *CLAIMS, "Claim No,Amount", *CLAIMS)
    assert read_table(path, ["amount"]).headings == ["Ref", "Figure"]


def workbook_of(folder, upper, lower, merged):
    book = Workbook()
    book.active.append(upper)
    book.active.append(lower)
    for number, paid in enumerate([1150.5, 730.25, 15300.1, 2110.75]):
        book.active.append([f"C{number}", paid, 100, paid + 100])
    book.active.merge_cells(merged)
    book.save(folder / "claims.xlsx")
    return folder / "claims.xlsx"


def test_an_expected_heading_above_complete_ones_is_their_group(tmp_path):
    path = workbook_of(tmp_path, ["Claim", "Amount"], [None, "Paid", "Reserve", "Total"], "B1:D1")
    table = claims_in(path)
    assert table.headings == ["Claim", "Amount Paid", "Amount Reserve", "Amount Total"]
    assert table.role("amount") == "Amount Total"
    assert table.find(["paid"]) == "Amount Paid"


def test_paid_is_not_taken_beside_the_parts_of_incurred(tmp_path):
    lower = ["Claim", "Paid", "Indemnity", "Expense"]
    path = workbook_of(tmp_path, [None, None, "Incurred"], lower, "C1:D1")
    with pytest.raises(InputError, match="'Paid' or 'Incurred Indemnity'"):
        claims_in(path)
    named = read_table(path, claims_layout(AMOUNTS, amount="Indemnity"))
    assert named.role("amount") == "Incurred Indemnity"


def test_recoveries_are_netted_by_the_number_of_the_claim(tmp_path):
    rows = ["F,A1,1000.5", "F,A2,300.25", "F,A2,-100", "W,A3,2500.75", "F,A4,910.25"]
    table = claims_in(csv_of(tmp_path, "Loss Code,Claim No,amount", *rows), recoveries="net")
    assert read_amounts(table).lower.tolist() == [200.25, 910.25, 1000.5, 2500.75]
    assert table.account.roles["claim number"] == ["Claim No"]
    assert "repeated_claims" not in codes(table.account.notes)


def test_recoveries_are_never_netted_by_a_code(tmp_path):
    path = csv_of(tmp_path, "Loss Code,amount", "F,1000.5", "F,300.25", "F,-100", "W,2500.75")
    with pytest.raises(InputError, match="needs a column of claim numbers"):
        read_amounts(claims_in(path, recoveries="net"))


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("highest", [2, 3])
def test_value_counts_has_its_values_in_an_unnamed_index(normalize, highest):
    claims = pd.Series([0] * 70 + [1] * 22 + [highest] * 8)
    found = actsim.fit(claims.value_counts(normalize=normalize), laws=["poisson"])
    assert found.law["frequency"]["mean"] == pytest.approx(claims.mean())


def test_value_counts_of_amounts():
    amounts = read_amounts(claims_in(pd.Series([500, 500, 500, 1200, 1200, 9000]).value_counts()))
    assert amounts.lower.tolist() == [500, 1200, 9000]
    assert amounts.weights.tolist() == [3, 2, 1]


@pytest.mark.parametrize(("header", "noted"), [(True, True), (False, False), (["claims"], False)])
def test_a_first_zero_may_be_the_heading_of_pandas(tmp_path, header, noted):
    pd.Series([1, 0, 0, 2, 0, 1]).to_csv(tmp_path / "counts.csv", index=False, header=header)
    notes = actsim.fit(tmp_path / "counts.csv", laws=["poisson"]).notes
    assert ("possible_heading" in codes(notes)) == noted


@pytest.mark.parametrize(
    ("condition", "rows"),
    [("date>=2023", [3, 4, 5]), ("date>2023", [5]), ("date<=2023", [2, 3, 4]), ("date<2023", [2])],
)
def test_dates_are_compared_with_a_year(tmp_path, condition, rows):
    dated = ["2022-12-31,10.5", "2023-01-01,75.25", "2023-12-31,31.5", "2024-01-01,48.75"]
    table = claims_in(csv_of(tmp_path, "date,amount", *dated), where=condition)
    assert table.rows.tolist() == rows
