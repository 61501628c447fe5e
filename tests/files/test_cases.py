"""Files as actuaries have them, each against the figures of its clean form."""

import numpy as np
import pandas as pd
import pytest

import actsim
from actsim import InputError
from tests.support import DATA, codes

FILES = DATA / "files"
AMOUNTS = np.array([1250.5, 830.25, 15400.75, 2210.1, 560.4, 7800.9, 3120.35, 940.6, 22750.8, 1675.2])


def fit(name, law="lognormal", **options):
    return actsim.fit(FILES / name, laws=[law], **options)


def tariff(name, **options):
    period = None if name.startswith("w-") or name == "refD.csv" else "year"
    return actsim.credibility(FILES / name, by="region", weight="insured", loss="loss", period=period, **options)


def said(results, code):
    return code in codes(results.diagnostics)


def assert_amounts(found, amounts=AMOUNTS):
    assert found.table("summary").loc[0, ["claims", "amount"]].tolist() == pytest.approx([len(amounts), amounts.sum()])
    assert found.law["severity"]["mu"] == pytest.approx(np.log(amounts).mean(), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    "refA.csv paid-incurred.csv value-column.csv claim-id-only-number.csv from-to-dates.csv bare-subtotals.csv "  # noqa: SIM905
    "foot-stats.csv total-top.csv total-loss.csv headerless.csv comma-heading.csv title-block.csv two-row.xlsx "
    "pandas-index2.csv r-amount.csv r-tab.txt bord.csv.gz bord.ods html.xls right5000.xlsx".split(),
)
def test_ten_claims_in_any_form(name):
    found = fit(name)
    assert_amounts(found)
    reading = found.table("reading").set_index("item")["text"]
    assert reading["rows"] == "10" and "56,539.85" in reading["amount"]
    assert found.notes[-1].code == "data_read"
    assert actsim.fit(FILES / name).title.startswith("Severity")


@pytest.mark.parametrize("name", ["refC.csv", "r-table.csv", "r-table2.csv", "c-space.txt"])
def test_a_table_of_counts_in_any_form(name):
    assert fit(name, "poisson").law["frequency"]["mean"] == pytest.approx(1977 / 9452)
    assert actsim.fit(FILES / name).table("summary")["policies"][0] == 9452


@pytest.mark.parametrize("name", ["refP.csv", "p-vehicles.csv", "p-claimcount-amount.csv"])
def test_policies_in_any_form(name):
    assert fit(name, "poisson").law["frequency"]["mean"] == pytest.approx(7 / 9.1)


@pytest.mark.parametrize(
    "name",
    ["k-yearly-all.csv", "k-merged.xlsx", "k-first-row.xlsx", "w-all-regions.csv", "w-two-row.xlsx", "w-unit.csv"],
)
def test_a_tariff_in_any_form(name):
    pd.testing.assert_frame_equal(tariff(name).table("rates"), tariff("refK.csv").table("rates"))


def test_one_accented_name_is_one_class():
    assert len(tariff("k-nfd.xlsx").table("rates")) == 3


def test_a_dash_is_zero():
    pd.testing.assert_frame_equal(tariff("w-dash.csv").table("rates"), tariff("refD.csv").table("rates"))


@pytest.mark.parametrize("name", ["tally_up.csv", "tally_down.csv"])
def test_a_tally_in_either_order(name):
    assert fit(name, "exponential").law["severity"]["mean"] == pytest.approx(980)
    assert actsim.fit(FILES / name).table("summary")["amount"][0] == 980_000


def test_a_heading_with_a_line_break():
    assert "'Claim Amount' as amount" in fit("x000d.xlsx").notes[-1]


@pytest.mark.slow
def test_a_job_takes_what_was_incurred():
    found = actsim.exact(FILES / "paid-job.toml")
    assert found.table("moments")["mean"][0] == pytest.approx(AMOUNTS.mean())
    assert said(found, "column_chosen")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("k-na-class.xlsx", r"column 'region': holds #N/A.* \(cell A\d+\)"),
        ("k-formula-class.xlsx", r"not calculated.* \(cell A5\)"),
        ("k-xlsxwriter2.xlsx", r"holds =E5\+F5 .not calculated.* \(cell D5\)"),
    ],
)
def test_a_cell_with_no_value_is_named(name, message):
    with pytest.raises(InputError, match=message):
        tariff(name)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("limit-na.xlsx", {"limit": "limit"}, r"column 'Limit': holds #N/A.* \(cell [A-Z]\d+\)"),
        ("error-cell.xls", {"limit": "limit"}, r"holds #N/A.* \(cell B6\)"),
        ("error-cell.xlsb", {"limit": "limit"}, r"holds #N/A.* \(cell B6\)"),
        ("sheets2.xlsx", {}, "has the sheets Summary, Claims; choose one with sheet="),
        ("negative.csv", {}, "row 12, column 'Amount': is negative; .* recoveries=.net. or .drop."),
    ],
)
def test_what_is_open_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        fit(name, **options)


def test_the_option_that_a_refusal_names_settles_it():
    assert_amounts(fit("sheets2.xlsx", sheet="Claims"))
    assert_amounts(fit("negative.csv", recoveries="drop"))
    assert_amounts(fit("negative.csv", recoveries="net"), AMOUNTS - 400 * (np.arange(10) == 2))


def test_what_deserves_a_look_is_noted():
    assert said(fit("duplicate.csv"), "repeated_claims")
    assert said(tariff("k-thousands.csv"), "unlike_units")
    assert said(fit("filtered.xlsx"), "hidden_rows")
    assert_amounts(fit("filtered.xlsx", hidden="drop"))
    assert not said(fit("total-loss.csv"), "left_out")


def test_the_account_is_whole():
    found = fit("foot-stats.csv", where="Cause!=glass").table("reading")
    assert found[["item", "text"]].to_numpy().tolist()[:-3] == [
        ["delimiter", ","],
        ["header", "row 1"],
        ["amount", "'Amount' (total 54,304.25)"],
        ["passed over", "'Claim No'"],
        ["passed over", "'Date of loss'"],
        ["where", "Cause!=glass"],
        ["left out", "1 (totals): rows 13"],
        ["left out", "3 (statistics): rows 14-16"],
        ["left out", "2 (by the filter): rows 6, 11"],
        ["rows", "8"],
    ]


@pytest.mark.slow
def test_a_store_keeps_the_codes_of_a_reading(run):
    stored = run(FILES / "paid-job.toml", paths=1000)
    assert {"column_chosen", "data_read"} <= set(codes(actsim.open(stored.store).diagnostics))
