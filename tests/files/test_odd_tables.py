"""Footers, rows of units, titles, quotes and workbook settings, each against the figures of its data."""

import io
import zipfile
from decimal import Decimal

import pandas as pd
import pytest

import actsim
from actsim import InputError
from tests.support import DATA, codes

TABLES = DATA / "tables"
CLAIMS = ["East,K0,1820.4", "West,K1,950.15", "East,K2,48210.75", "West,K0,3105.6", "East,K1,720.3", "West,K2,12650.9"]
TOTAL = 67458.1
POLICIES = [f"{number},{20 + 3 * number},{claims}" for number, claims in enumerate([0, 1, 0, 0, 3, 0, 2, 1], 1)]
FIRE = {"name": "fire", "frequency": {"law": "poisson", "mean": 1}, "severity": {"law": "exponential", "mean": 30}}
PROGRAMME = {"kind": "portfolio", "class": [FIRE], "treaty": [{"name": "x", "type": "quota_share", "share": 0.5}]}


@pytest.fixture
def file_of(tmp_path):
    def write(*lines):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


def summary(file, law, *columns, **options):
    return actsim.fit(file, laws=[law], **options).table("summary").loc[0, list(columns)].tolist()


def amounts(file, **options):
    return summary(file, "exponential", "claims", "amount", **options)


def counts(file, **options):
    return summary(file, "poisson", "policies", "claims", **options)


def mean_of(job):
    if not isinstance(job, dict) and job.suffix != ".toml":
        job = {"kind": "portfolio", "class": [{"name": "storm", "events": str(job)}]}
    return actsim.exact(job).table("moments")["mean"].iloc[0]


def doubts_rows(file, law):
    return "possible_total" in codes(actsim.fit(file, laws=[law]).warnings)


def test_an_unlabelled_maximum_is_no_policy_and_no_claim():
    assert counts(TABLES / "footer-max.csv") == [12, 7]
    assert amounts(TABLES / "footer-max-amount.csv") == pytest.approx([8, 75_288.95])


@pytest.mark.parametrize(
    "rows",
    [
        [*CLAIMS, ",,720.3"],
        [*CLAIMS, ",,2463"],
        [*CLAIMS, ",,6"],
        [*CLAIMS, "", ",,720.3", ",,48210.75"],
        [*CLAIMS, "Höchstschaden,,48210.75"],
        [*CLAIMS, "Największa,,48210.75"],
        [",,48210.75", *CLAIMS],
        [*CLAIMS[:3], ",,48210.75", *CLAIMS[3:], ",,12650.9"],
    ],
)
def test_other_statistics_in_other_places(file_of, rows):
    assert amounts(file_of("Region,Class,Paid", *rows)) == pytest.approx([6, TOTAL])


@pytest.mark.parametrize("footer", [[",44,3"], [",,0"], [",,0", ",,3"], ["Najwięcej,,3"], [",,8"]])
def test_statistics_below_policies(file_of, footer):
    assert counts(file_of("policy number,age,claims", *POLICIES, *footer)) == [8, 7]


def test_a_last_row_without_labels_that_is_no_known_statistic_is_kept_with_a_warning(file_of):
    file = file_of("Region,Class,Paid", *CLAIMS, ",,30430.83")
    assert doubts_rows(file, "exponential")
    assert amounts(file, totals="keep") == pytest.approx([7, TOTAL + 30430.83])
    assert amounts(file, totals="drop") == pytest.approx([6, TOTAL])


def test_rows_of_data_may_lack_a_label_or_equal_the_largest(file_of):
    for rows in (["East,,5000.5"], ["East,K1,48210.75"]):
        file = file_of("Region,Class,Paid", *CLAIMS, *rows)
        assert amounts(file)[0] == 7
        assert not doubts_rows(file, "exponential")
    assert counts(file_of("policy number,age,claims", *POLICIES, "9,,3")) == [9, 10]
    assert counts(file_of("policy number,age,claims", *POLICIES, ",50,0")) == [9, 7]


def test_a_longer_table_beside_the_one_sought(file_of):
    assert mean_of(TABLES / "ragged-impact.toml") == pytest.approx(0.02 * (5500 + 10_000))
    rows = ["C1,100.5,,fire", "C2,250.25,,theft", "C3,900,,storm", ",,,flood", ",,,hail"]
    assert amounts(file_of("Claim,Amount,,Causes", *rows)) == [3, 1250.75]


@pytest.mark.parametrize("last", ["C4,,", ",fire,", "C4,fire,"])
def test_a_claim_that_lacks_its_amount_is_still_refused(file_of, last):
    with pytest.raises(InputError, match="row 5"):
        amounts(file_of("Claim No,Cause,Amount", "C1,fire,100.5", "C2,hail,250.25", "C3,fire,900", last))


def test_a_row_of_units_with_dashes():
    assert mean_of(TABLES / "units-row.toml") == pytest.approx(0.02 * 1500.5 + 0.005 * 24_000)
    job = actsim.fit(TABLES / "units-row-policies.csv", job=True).table("job")
    assert job["file"].tolist() == pytest.approx([2, 1110.25, 2220.5])


@pytest.mark.parametrize(
    "units", ["-,-,-", "[-],[1/yr],[USD]", ",per year,EUR", "-,p.a.,$", "#,1/a,€", "-------,----,----", ",–,kEUR"]
)
def test_other_rows_of_units(file_of, units):
    assert mean_of(file_of("EventID,Rate,Loss", units, "1,0.02,1500.5", "2,0.005,24000")) == pytest.approx(150.01)


def test_dashes_beside_a_label_are_zeros(file_of):
    assert counts(file_of("Policy,Claims", "P1,-", "P2,1", "P3,2", "P4,-")) == [4, 3]


def test_single_quotes(file_of):
    for where in ("Area=A", "Area='A'"):
        found = actsim.fit(TABLES / "single-quotes.csv", where=where, laws=["poisson"])
        assert found.law["frequency"]["mean"] == pytest.approx(3 / 2.5)
    rows = ["'Smith, J','1,250.50'", "'O''Neil','830.25'", "'Lee','2,000.00'", "'O''Neil','99.75'"]
    file = file_of("'Name','Amount'", *rows)
    assert amounts(file) == [4, 4180.5]
    assert amounts(file, where={"Name": ["O'Neil", "Lee"]}) == [3, 2930]


def test_a_period_in_the_title():
    assert amounts(TABLES / "period-in-title.csv") == pytest.approx([6, 10_064.6])


@pytest.mark.parametrize("gap", [[], [""]])
@pytest.mark.parametrize(
    "title",
    [
        ["Von,01.01.2022,Bis,31.12.2022"],
        ["From,2021,To,2022"],
        ["Period,From,1 Jan 2022,To,31 Dec 2022"],
        ["From,2022-01-01", "To,2022-12-31"],
        ["Min,100,Max,50000"],
        ["Bordereau", "Policies,1200,Exposure,950.5"],
        ["From,Jan 2022,To,Dec 2022", "Currency,EUR"],
    ],
)
@pytest.mark.parametrize("header", ["Region,Class,Amount", "Region,Class,Szkoda"])
def test_other_titles_with_known_headings(file_of, title, gap, header):
    assert amounts(file_of(*title, *gap, header, *CLAIMS)) == pytest.approx([6, TOTAL])


def test_decimals_are_numbers():
    assert mean_of(TABLES / "decimal.parquet") == pytest.approx(0.0125 + 0.25 + 15.625)
    assert amounts(pd.Series([Decimal("1.250"), Decimal("2.500"), Decimal("7.125")])) == [3, 10.875]


def test_days_numbered_from_1904():
    found = actsim.fit(TABLES / "dates_1904_as_numbers.xlsx", date="Date of loss", laws=["lognormal"])
    assert found.table("years")["year"].tolist() == [2021, 2022, 2023]


def ods_with(tmp_path, rows, settings=""):
    """The workbook of the repeated rows, with other rows of cells that are each (attributes, text)."""

    def cell(attributes, text):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(cell(*each) for each in row)}</table:table-row>" for row in rows)
    data = io.BytesIO()
    with zipfile.ZipFile(TABLES / "repeated_rows.ods") as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if name == "content.xml":
                start = text.partition("<table:table ")[0]
                end = text.partition("</table:table>")[2]
                text = f'{start}{settings}<table:table table:name="S">{body}</table:table>{end}'
            new.writestr(name, text)
    (tmp_path / "book.ods").write_bytes(data.getvalue())
    return tmp_path / "book.ods"


def words(*texts):
    return [('office:value-type="string"', text) for text in texts]


def number(value, shown=None, more=""):
    return f'office:value-type="float" office:value="{value}" {more}', shown or value


def test_an_ods_states_its_own_day_0(tmp_path):
    rows = [[number(42737 + 100 * step), number(100.5 + 37 * step**2)] for step in range(7)]
    setting = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    )
    found = actsim.burn(ods_with(tmp_path, [words("date", "amount"), *rows], setting), PROGRAMME)
    assert sorted(set(found.table("years")["year"])) == [2021, 2022]


def test_repeated_rows_and_cells_of_an_ods_keep_their_codes(tmp_path):
    assert counts(TABLES / "repeated_rows.ods", where="area=025") == [4, 1]
    twice = number(25, "025", 'table:number-columns-repeated="2"')
    rows = [[twice, number(1)], [number(31, "031"), number(25, "025"), number(0)], [twice, number(2)]]
    assert counts(ods_with(tmp_path, [words("zone id", "area id", "claims"), *rows]), where="area id=025") == [3, 3]


def test_a_mistyped_year_is_named_by_its_row(file_of):
    with pytest.raises(InputError, match="row 4, column 'year': '20220'"):
        actsim.burn(TABLES / "mistyped-year.csv", PROGRAMME, date="year")
    for slip in ("202", "2O22", "22"):
        with pytest.raises(InputError, match=f"row 2, column 'year': '{slip}'"):
            actsim.burn(file_of("year,amount", f"{slip},150", "2021,300", "2022,120"), PROGRAMME)
    with pytest.raises(InputError, match="row 4, column 'year'"):
        counts(file_of("year,claims", "2020,15", "2021,30", "20220,12"))
    rows = ["a,2020,10,1", "a,2021,12,2", "b,2020,11,4", "b,20211,9,3"]
    with pytest.raises(InputError, match="row 5, column 'year'"):
        actsim.credibility(file_of("class,year,w,x", *rows), by="class", period="year", weight="w", loss="x")


@pytest.mark.parametrize("spelling", ["EAST", "East.", "\uff25ast"])
def test_a_class_that_is_spelt_in_two_ways_is_a_warning(file_of, spelling):
    rows = [f"{spelling},2020,10,1", "East,2021,12,2", "East,2022,9,2.5", "West,2020,11,4", "West,2021,9,3"]
    found = actsim.credibility(file_of("class,year,w,x", *rows), by="class", period="year", weight="w", loss="x")
    assert "similar_labels" in codes(found.warnings)


def test_a_row_of_dashes_above_a_tally_counts_no_policies(file_of):
    assert counts(file_of("claims,policies", "-,-", "0,80", "1,15", "2,5")) == [100, 25]


@pytest.mark.parametrize("label", ["Mini", "Maxi", "Massimo"])
def test_a_make_a_cover_or_a_name_is_no_statistic(file_of, label):
    rows = ["Ford,100.5", "Audi,5000", "Opel,900", "Fiat,330", f"{label},710"]
    assert amounts(file_of("Name,Amount", *rows)) == [5, 7040.5]


def test_a_new_claim_with_no_number_may_be_at_the_limit_like_another(file_of):
    rows = ["C1,fire,100.5", "C2,hail,5000", "C3,fire,900", "C4,hail,330", "TBA,fire,5000"]
    file = file_of("Claim No,Cause,Amount", *rows)
    assert amounts(file) == [5, 11_330.5]
    assert doubts_rows(file, "exponential")


def test_rates_under_a_sign_for_per_cent_are_a_warning(file_of):
    def read(*rows):
        found = actsim.exact(
            {"kind": "portfolio", "class": [{"name": "a", "events": str(file_of("Event,Rate,Loss", "-,%,EUR", *rows))}]}
        )
        return found.table("moments")["mean"].iloc[0], "per_cent_heading" in codes(found.warnings)

    assert read("1,2,1500", "2,0.5,24000") == (pytest.approx(15_000), True)
    assert read("1,2%,1500", "2,0.5%,24000") == (pytest.approx(150), False)


@pytest.mark.parametrize("units", ["-,,,,-,-", "-,-,-,-,-,-"])
def test_dashes_under_a_column_of_numbered_events(file_of, units):
    rows = ["1,1,2,0.02,1500.5,0", "2,1,2,0.005,24000,0"]
    file = file_of("EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss", units, *rows)
    assert mean_of(file) == pytest.approx(150.01)


def test_dashes_above_a_table_of_images(file_of):
    header, *rows = (DATA / "annex2_images.csv").read_text().splitlines()
    plain = actsim.budget(DATA / "annex2_images.csv", 765).table("quantiles")
    pd.testing.assert_frame_equal(actsim.budget(file_of(header, "-,-,-,-", *rows), 765).table("quantiles"), plain)


def test_a_year_with_its_digits_swapped_is_a_warning(file_of):
    found = actsim.burn(file_of("year,amount", "2021,100", "2021,250", "2202,900", "2022,330"), PROGRAMME)
    assert any("2023, 2024" in warning for warning in found.warnings)


def test_the_largest_of_every_column_is_doubted_even_with_a_number(file_of):
    rows = ["1,21,1,0", "2,24,0.5,1", "3,27,1,0", "4,30,0.25,0", "5,33,1,3", "6,36,0.75,0"]
    assert not doubts_rows(file_of("IDpol,age,exposure,claims", *rows, "7,36,1,3"), "poisson")
    file = file_of("IDpol,age,exposure,claims", *rows, "6,36,1,3")
    assert doubts_rows(file, "poisson")
    assert counts(file, totals="drop") == [6, 4]
