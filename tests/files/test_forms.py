"""Formats, headers, totals and roles beyond the files of test_cases."""

import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import actsim
from actsim import InputError
from actsim.files.cells.column import Column
from actsim.files.cells.numbers import read_number
from actsim.files.claims.amounts import read_amounts
from actsim.files.claims.roles import AMOUNTS, claims_layout
from actsim.files.tables.reading import read_table
from actsim.model.loading import load_job
from tests.support import DATA, codes, command, contracts, poisson

FILES = DATA / "files"
FOUR = [120.5, 830.25, 5400.75, 2210.1]


@pytest.fixture
def file(tmp_path):
    def file(data):
        (tmp_path / "table").write_bytes(data.replace("~", "\n").encode() if isinstance(data, str) else data)
        return tmp_path / "table"

    return file


def amounts_in(source, **options):
    found = read_amounts(read_table(source, claims_layout(AMOUNTS), **options))
    return np.repeat(found.lower, found.weights.astype(int)).tolist()


@pytest.mark.slow
@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(
        st.from_regex(r"(€ |CHF )?[-(]?[0-9]{1,4}([., '][0-9]{1,3}){0,3}( €|%|\)|e2)?", fullmatch=True), min_size=1
    )
)
def test_a_column_reads_as_its_cells_do(cells):
    for place, mark in enumerate(".,"):
        one_by_one = np.array([read_number(cell)[place] for cell in cells], float)
        assert np.array_equal(Column.of(cells).under(mark), one_by_one, equal_nan=True)


@pytest.mark.parametrize(
    "text",
    [
        '"id" "amount"~"1" "a b" 120.5~"2" "c" 830.25~"3" "d" 5400.75~"4" "e" 2210.1~',
        "  id   amount~   7   120.5 ~  12   830.25~  31  5400.75~  32  2210.1~",
        "amount~1 120.5~2 830.25~3 5400.75~4 2210.1~",
        "amount~120,5~830,25~5 400,75~2 210,10~",
        ",0~0,120.5~1,830.25~2,5400.75~3,2210.1~",
        'id, cause, amount~1, "fire, roof", 120.5~2, "x", 830.25~3, y, 5400.75~4, z, 2210.1~',
        'id,text,amount~1,"two~lines",120.5~2,x,830.25~3,y,5400.75~4,z,2210.1~',
        "cause,amount~,EUR~a,120.5~b,830.25~c,5400.75~d,2210.1~",
        "Year,2023~Claims,4~Limit,9000~~cause,amount~a,120.5~b,830.25~c,5400.75~d,2210.1~",
        "id,Gross,,Net,~,Paid,Incurred,Paid,Incurred~a,1,120.5,1,9~b,2,830.25,1,8~c,4,5400.75,1,7~d,9,2210.1,1,5~",
        "Sum insured,Deductible,Loss year,Loss amount~9,1,2020,120.5~7,1,2021,830.25~9,1,2020,5400.75~8,1,2020,2210.1~",
        "amount~120.5~830.25~5400.75~2210.1~8561.6~",
        "cause,amount~Razem,8561.6~a,120.5~b,830.25~c,5400.75~d,2210.1~",
        "cause,amount~a,120.5~b,830.25~c,5400.75~d,2210.1~Razem,8561.6~Średnia,2140.4~Najwyższa,5400.75~",
        "no,cause,amount~1,a,120.5~2,b,830.25~3,c,5400.75~4,d,2210.1~5,Total,8561.6~",
        "id,date,amount~a,1/2/20,120.5~b,1/3/20,830.25~c,1/4/20,5400.75~d,1/5/20,2210.1~Total,,8562~VaR,,5000~Mean,,2140~",
    ],
)
def test_four_claims(file, text):
    assert amounts_in(file(text)) == sorted(FOUR)


@pytest.mark.parametrize(
    "text",
    [
        "amount~100~200~300~450~",
        "id,amount~C1,120.5~C2,830.25~C3,950.75~C4,77.1~",
        "cause,amount~Total loss,120.5~Total loss,120.5~Repair,241~Total theft,241~",
        "cause,garage,amount~a,x,500~b,,500~c,x,750~d,,750~",
    ],
)
def test_claims_that_add_up_by_chance_stay(file, text):
    assert amounts_in(file(text)) == sorted(float(row.split(",")[-1]) for row in text.split("~")[1:-1])


def test_a_doubtful_total_is_asked_about(file):
    table = file("amount~1251~830~2081~")
    with pytest.raises(InputError, match="row 4: may be a sum of other rows; .* totals=.keep. or .drop."):
        amounts_in(table)
    assert amounts_in(table, totals="keep") == [830, 1251, 2081]
    assert amounts_in(table, totals="drop") == [830, 1251]
    assert len(amounts_in(FILES / "total-top.csv", totals="none")) == 11


def test_a_filter_can_ask_for_the_totals():
    assert read_table(FILES / "k-yearly-all.csv", where="region=All").numbers("insured").tolist() == [
        17823,
        18322,
        22730,
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Paid,Reserve~1.5,0~2.5,9~", "has 'Paid' and 'Reserve', but not their sum"),
        ("Amount,Incurred~1.5,2~2.5,9~", "could be 'Incurred' or 'Amount'; name one with amount="),
        ("Claim No,Cause~2301,fire~2302,theft~", "name the column of amounts with amount="),
        ("Claim No,Gross claim~2301,12 xyz~2302,13 xyz~", "rows 2, 3, column 'Gross claim': '12 xyz' is not a number"),
        ("band,amount,claims~a,100,3~b,250,2~", "give count=.claims. or count=.none."),
        ("id,amount~a,1~b,#DIV/0!~", "row 3, column 'amount': holds #DIV/0!"),
        ('id,amount,remark~a,1,"x~b,2,y~', "row 2: a quote opens here"),
        (gzip.compress(b"amount\n1\n2\n", mtime=0)[:-6], "damaged gzip file"),
        ("<html><body>Session ended</body></html>", "web page or XML with no table"),
        ('[{"amount": 1}]', "is JSON"),
    ],
)
def test_the_true_cause_is_named(file, data, message):
    with pytest.raises(InputError, match=message):
        amounts_in(file(data))


def test_a_zip_archive_and_a_far_cell_are_named(file):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as packed:
        packed.writestr("claims.csv", "amount\n1\n")
    with pytest.raises(InputError, match="a zip archive, but not a workbook"):
        amounts_in(file(archive.getvalue()))
    book = Workbook()
    book.active["A1"], book.active["XFD1000000"] = "amount", 1
    book.save(workbook := io.BytesIO())
    with pytest.raises(InputError, match="has a cell far from its table"):
        amounts_in(file(workbook.getvalue()))


def test_old_and_open_workbooks(file, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("claims")
    for row, cell in enumerate(["amount", *FOUR, 9e9]):
        sheet.write(row, 0, cell)
    sheet.row(5).hidden = True
    book.save(old := io.BytesIO())
    assert amounts_in(file(old.getvalue()), hidden="drop") == sorted(FOUR)
    pd.DataFrame({"amount": FOUR}).to_excel(tmp_path / "claims.ods")
    assert amounts_in(tmp_path / "claims.ods") == sorted(FOUR)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "html", "frame"])
def test_a_pivot_table_as_pandas_writes_it(tmp_path, suffix):
    long, keys = pd.read_csv(FILES / "refK.csv"), {"by": "region", "weight": "insured", "loss": "loss"}
    expected = actsim.credibility(long, period="year", **keys).table("rates")
    for table, period in (
        (long.pivot(index="region", columns="year"), None),
        (long.set_index(["region", "year"]), "year"),
    ):
        source = table if suffix == "frame" else tmp_path / f"pivot.{suffix}"
        if suffix != "frame":
            getattr(table, {"csv": "to_csv", "xlsx": "to_excel", "html": "to_html"}[suffix])(source)
        pd.testing.assert_frame_equal(actsim.credibility(source, period=period, **keys).table("rates"), expected)


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, lambda values: pd.Series(values, name="x")])
def test_values_alone_can_be_fitted(kind):
    assert actsim.fit(kind([*FOUR, sum(FOUR)]), laws="exponential").law["severity"]["mean"] == pytest.approx(
        0.4 * sum(FOUR)
    )
    assert actsim.fit(kind([0, 1, 0, 0, 3, 0])).table("summary")["claims"][0] == 4
    assert actsim.fit(kind([7, 12, 9, 8]), laws="poisson").law["frequency"]["mean"] == pytest.approx(9)


@pytest.mark.parametrize("data", [np.ones((3, 2)), 5, {"amount": [1, 2]}, [[1, 2], [3]]])
def test_other_shapes_are_refused(data):
    with pytest.raises(InputError, match="one row of values"):
        actsim.fit(data)


def test_claims_with_no_exposure_have_a_rule():
    policies = pd.DataFrame({"claims": [0, 1, 2, 0, 1], "exposure": [1, 0, 1, 0.5, 1]})
    with pytest.raises(InputError, match="row 2, .* zero_exposure=.drop."):
        actsim.fit(policies)
    for rule, mean in (("drop", 3 / 3.5), (0.5, 4 / 4)):
        assert actsim.fit(policies, laws="poisson", zero_exposure=rule).law["frequency"]["mean"] == pytest.approx(mean)


def test_many_claims_fit_as_they_would_one_by_one():
    claims = np.random.default_rng(1).lognormal(8, 1.4, 60_000)
    found, logs = actsim.fit(claims, laws=["lognormal"]), np.log(claims)
    assert [found.law["severity"][key] for key in ("mu", "sigma")] == pytest.approx([logs.mean(), logs.std()], rel=1e-7)
    plain = -len(logs) * (np.log(2 * np.pi * logs.var()) + 1) / 2 - logs.sum()
    assert found.table("ranking")["log_likelihood"][0] == pytest.approx(plain, abs=1e-5)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--truncation=1.000", "1.000 could be misread; write 1000 or 1"),
        ("--truncation=1,174.5", "write a number as 1174.5"),
        ("--threshold=2.500", "2.500 could be misread"),
    ],
)
def test_numbers_in_options_are_those_of_jobs(option, message):
    assert message in command("fit", FILES / "above1000.csv", option, code=2).stderr


@pytest.mark.slow
def test_csv_and_json_cannot_steer_a_terminal(tmp_path):
    table = pd.read_csv(FILES / "refK.csv").replace({"North": "\x1b[2JNorth\x9b\x07"})
    table.to_csv(tmp_path / "odd.csv", index=False)
    tariff = ("credibility", tmp_path / "odd.csv", "--by=region", "--period=year", "--weight=insured", "--loss=loss")
    done = command(*tariff, "--format=csv", "--table=rates", "--semicolons", f"--export={tmp_path}/out.csv")
    as_json = command(*tariff, "--format=json", "--table=rates").stdout
    exported = (tmp_path / "out-rates.csv").read_text("utf-8-sig")
    assert not set("\x1b\x9b\x07") & set(done.stdout + done.stderr + as_json + exported)
    for text in (done.stdout, exported):
        rates = pd.read_csv(io.StringIO(text), sep=";", decimal=",")["rate"]
        assert rates.tolist() == pytest.approx([row["rate"] for row in json.loads(as_json)], rel=1e-12)


@pytest.mark.parametrize(
    "header",
    [
        *("Claim,{Paid}", "Salvage Amount,{Paid}", "Claim Duration,{Paid}", "GWP gross,{Paid}", "Incurred on,{Paid}"),
        *("CLAIM_NBR,{PAID_AMT}", "VAT amount,{Claim Paid}", "N°,{Montant}", "number,{amount}", "weight,{amount}"),
        *("Schaden,{Zahlung}", "Paid,{Incurred to date}", "Paid,{Incurred incl. expenses}", "Paid,{Ultimate}"),
        *("Net Incurred,{Gross Loss}", "service charge,{amount}", "ALAE Incurred,{Loss}"),
    ],
)
def test_the_claims_own_amount_among_others(file, header):
    rows = "".join(f"{other},{amount}~" for other, amount in zip((10219, 10251, 10268, 10202), FOUR, strict=True))
    table = read_table(file(header.replace("{", "").replace("}", "") + "~" + rows), claims_layout(AMOUNTS))
    assert table.account.roles == {"amount": [header.partition("{")[2][:-1]]}


def test_paid_and_reserve_show_which_column_is_their_sum(file):
    rows = "".join(f"{amount - 100},100,{amount}~" for amount in FOUR)
    assert amounts_in(file("Paid to date,O/S,Total~" + rows)) == sorted(FOUR)


def test_a_column_that_is_not_used_makes_no_total(file):
    rows = "a,120.5,500,~b,830.25,750,litigated~c,5400.75,250,~d,2210.1,,~"
    assert amounts_in(file("cause,amount,legal fee,note~" + rows)) == sorted(FOUR)


@pytest.mark.parametrize(
    "rows",
    [
        "a,120.5~b,830.25~c,5400.75~d,2210.1~Total,8561.6~Number of claims,4~95th percentile,4922~",
        "a,120.5~a,830.25~a Average,475.38~b,5400.75~b,2210.1~b Average,3805.43~Grand Average,2140.4~",
        "a,120.5~a,830.25~a Count,2~b,5400.75~b,2210.1~b Count,2~Grand Count,4~",
        "a,120.5~b,830.25~c,5400.75~d,2210.1~~Largest,5400.75~Smallest,120.5~",
        "DEU,120.5~FRA,830.25~SOM,5400.75~ITA,2210.1~",
    ],
)
def test_statistics_of_groups_and_by_other_names(file, rows):
    assert amounts_in(file("cause,amount~" + rows)) == sorted(FOUR)


def test_a_filter_tells_groups_from_remarks(file):
    groups = file("region,amount~N,120.5~,830.25~S,5400.75~E,2210.1~")
    assert read_table(groups, where="region!=N").numbers("amount").tolist() == FOUR[2:]
    remarks = file("amount,flag~120.5,fraud~830.25,~5400.75,litigated~2210.1,~")
    assert read_table(remarks, where="flag=fraud").numbers("amount").tolist() == FOUR[:1]


def test_a_discrete_law_takes_any_weights_in_any_order(file):
    table = str(file("value,weight~500,1~100,7~900,5~300,2~"))
    job = contracts(frequency=poisson(1), severity={"law": "discrete", "file": table})
    assert load_job(job).plain()["severity"]["weights"] == [1, 7, 5, 2]


def test_a_column_named_count_is_no_tally_of_its_index():
    policies = pd.DataFrame({"count": [0, 2, 0, 1, 0, 0]})
    assert actsim.fit(policies["count"], laws="poisson").law["frequency"]["mean"] == pytest.approx(0.5)


def test_dates_are_no_amounts_and_gross_is_said(file):
    rows = "".join(f"2023011{day},{amount},{amount / 2}~" for day, amount in enumerate(FOUR))
    table = read_table(file("Incurred,Gross,Net~" + rows), claims_layout(AMOUNTS))
    assert table.role("amount") == "Gross"
    assert codes(table.account.notes) == ["column_chosen"]
