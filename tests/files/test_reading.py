import io

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from actsim import InputError
from actsim.files.cells.numbers import read_number
from actsim.files.tables.account import texts_of
from actsim.files.tables.reading import read_table
from actsim.model.loading import load_job
from tests.support import DELAPORTE, JOBS, codes

CLEAN = "code,name,loss\n025,Métaux,1234567.5\n7,NA,0.25\n"
SEMICOLONS = "code;name;loss\n025;Métaux;{}\n7;NA;{}\n"
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301").encode(),
    "windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": SEMICOLONS.format("1234567,5", "0,25").encode(),
    "sep line": ("sep=;\n" + SEMICOLONS.format("1234567,5", "0,25")).encode(),
    "spaces": SEMICOLONS.format("1 234\u202f567,5", "0,25").encode(),
    "apostrophes": SEMICOLONS.format("1'234’567.50", "0.25").encode(),
    "dots": SEMICOLONS.format("1.234.567,5", "0,250").encode(),
    "commas": CLEAN.replace("1234567.5", '"1,234,567.5"').encode(),
    "euros": SEMICOLONS.format("1 234 567,50 €", "0,25 €").encode("cp1252"),
    "francs": SEMICOLONS.format("CHF 1'234'567.50", "Fr. 0.25").encode(),
    "percent": SEMICOLONS.format("1234567,5", "25 %").encode(),
    "untidy header": CLEAN.replace("code,name,loss", " CODE , Name\u00a0,Loss (EUR) ").encode(),
    "title": ("Fire losses, 2024\n\n" + CLEAN).encode(),
    "padded title": ("Fire losses;;\nYear;2024;\n;;\n" + SEMICOLONS.format("1234567,5", "0,25")).encode(),
    "empty rows and columns": b",,,,\n,code,,name,loss,\n\n,025,,M\xc3\xa9taux,1234567.5,\n,,,,,\n,7,,NA,0.25,\n\n",
    "total": (CLEAN + "TOTAL,,1234567.75\n").encode(),
    "french total and footnote": (CLEAN + ",Total général,1234567.75\nSource: claims system\n").encode(),
    "subtotal": CLEAN.replace("\n7", "\n025 Total,,1234567.5\n7").encode(),
    "header again": CLEAN.replace("\n7", "\ncode,name,loss\n7").encode(),
    "code kept as text": CLEAN.replace("025", '="025"').encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "table").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(tmp_path / "table", ["code", "loss", "claims"], **options)

    return read


def assert_clean(table):
    assert table.labels(table.find(["code"])).tolist() == ["025", "7"]
    assert table.labels(table.find(["name"])).tolist() == ["Métaux", "NA"]
    assert table.numbers(table.find(["loss"])).tolist() == [1234567.5, 0.25]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    table = read(FORMS[form])
    assert_clean(table)
    left_out = any(word in form for word in ("title", "total", "again"))
    assert ("left_out" in codes(table.account.notes)) == left_out


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["B4"].number_format = "000"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_workbooks(read):
    rows = [["Losses"], [], [None, "Code", "Name", "Loss"], [None, 25, "Métaux", 1234567.5], [None, 7, "NA", "0,25"]]
    assert_clean(read(workbook(notes=[["Read me"]], data=rows)))
    two = workbook(old=rows[:4], new=rows)
    assert_clean(read(two, sheet="NEW"))
    assert_clean(read(two, sheet="2"))
    with pytest.raises(InputError, match="has the sheets old, new; choose one with sheet="):
        read(two)


def test_frames_and_parquet(read):
    frame = pd.DataFrame({"code": ["025", "7", "Total"], "name": ["Métaux", "NA", None], "loss": [1234567.5, 0.25, 9]})
    assert_clean(read_table(frame))
    assert_clean(read_table(frame.set_index("code")))
    assert_clean(read(frame.to_parquet()))


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("loss\n1,5\n2,25\n7\n", {}, [1.5, 2.25, 7]),
        ("Fires, 2024\nloss\n1,234\n0,5\n", {}, [1.234, 0.5]),
        ("loss\n1,234\n", {"decimal": "dot"}, [1234]),
        ("loss\n1,234\n", {"decimal": "comma"}, [1.234]),
        ("code,loss\na,1.234\n", {}, [1.234]),
        ("rate;loss\n0,5;1.234\n", {}, [1234]),
        ("code;loss\na;(12)\nb;−3\nc;12.-\nd;2,5‰\ne;1,5E-3\n", {}, [-12, -3, 12, 0.0025, 0.0015]),
        ("code,loss\nTotal loss,5\nTotalEnergies,7\n", {}, [5, 7]),
        ("id,type,note,loss\n1,Partial,x,100\n2,Total loss,,9000\n3,Total,,250\n", {}, [100, 9000, 250]),
        ("id,loss\n1,100\n2,200\nTotal,300\nAverage,150\nMax,200\n", {}, [100, 200]),
        ("code,loss\nmax,100\nb,200\nAll,300\nall,7\n", {}, [100, 200, 7]),
        ("code,loss\na,10\nb,20\nTotal,30\nc,40\nd,50\nTotal,90\nTotal all,120\ne,1\n", {}, [10, 20, 40, 50, 1]),
        ("code,loss\na,1\nb,2\na,3\n", {"where": {"Code": "a"}}, [1, 3]),
    ],
)
def test_numbers(read, text, options, values):
    assert read(text, **options).numbers("loss").tolist() == values


@pytest.mark.parametrize("last", ["5+", ">=5", "≥ 5", "> 4", "5 or more", "5 et plus", "5 und mehr"])
def test_an_open_last_count(read, last):
    counts, is_open = read(f"claims;policies\n0;1.234\n{last};3\n").counts("claims")
    assert (counts.tolist(), is_open.tolist()) == ([0, 5], [False, True])


@pytest.mark.parametrize("text", ["1,23,456", "12 34", "1e", "nan", "inf", "1_000", "01.02.2024", "5 F 3", "--1", "٣"])
def test_what_is_no_number(text):
    assert not read_number(text).is_number


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("code;loss\na;7\nb;1,234\n", "row 3, column 'loss': '1,234' could be 1234 or 1.234; .* decimal="),
        ('code,loss\na,"1,234"\n', "row 2, column 'loss': '1,234' could be"),
        ("loss\n1.234\n", "could be 1.234 or 1234"),
        ("code;loss\na;1,5\nb;2,5\nc;3.5\n", "row 4, column 'loss': '3.5' is not a number with ','"),
        ("code,loss\n\na,1\nb,oops\n", "row 4, column 'loss': 'oops' is not a number"),
        ("loss\n1\n2\noops\n", "row 4, column 'loss': 'oops'"),
        ("code,loss\na,1\nb\n", "row 3, column 'loss': has no value"),
        ("loss\nn/a\n1\n", "row 2, column 'loss': has no value"),
        ("code,loss\na,1,5\n", "row 2: has 3 cells, and the header 2"),
        ("code,loss\na,1e999\n", "not a finite number"),
        ("code;loss\na;5 €\nb;6 CHF\n", "mixes chf and eur"),
        ('code,loss\n"a,1\nb,2\nc,3\n', "row 2: a quote opens here"),
        ("code,loss,Loss \na,1,2\n", None),
        ("0,774\n1,375\n2,120\n", "has no header|no column"),
        ("code,loss\n", "no rows of data"),
        (" \n\n", "is empty"),
        (b"\x89PNG\x00\x01\x02\x03\x04\x05\x06", "is not text"),
        ("code,loss\nMétaux,1\n".encode() + b"M\xe9taux,2\n", "line 3: is not text"),
        ("code,loss\nМеталлы,1\n".encode("cp1251"), "line 2: is not text .* encoding="),
        ("code,loss\nPartial,1\nTotal,900\nPartial,2\nTotal,800\n", "row 3: headed Total, but not a sum"),
        ('id,code,loss\n1,fire,100\n2,",200\n3,",600\n4,x,900\n', "row 3: a quote opens here"),
        ("date;loss\n15.01;1.200\n20.02;950\n", "'1.200' could be"),
        (workbook(data=[["loss"], [100], ["=1000*3"], [900]]), "row 3, .* .not calculated"),
        (b"PK\x03\x04broken", "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as plain xlsx"),
    ],
)
def test_what_cannot_be_read_is_named(read, data, message):
    with pytest.raises(InputError, match=message or "2 columns named"):
        table = read(data)
        table.numbers(table.heading("loss" if message else "LOSS", "loss"))


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_job_files_in_any_encoding(tmp_path, encoding, end):
    text = (JOBS / "book.toml").read_text().replace('"motor"', '"Métaux €"')
    (tmp_path / "job.toml").write_bytes(text.replace("\n", end).encode(encoding))
    assert load_job(tmp_path / "job.toml").plain() == load_job(JOBS / "book.toml", {"class.0.name": "Métaux €"}).plain()


def test_a_job_file_in_another_code_page_is_refused(tmp_path):
    (tmp_path / "job.toml").write_bytes('kind = "portfolio"\n# Металлы\n'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2: is not text .* save it as UTF-8$"):
        load_job(tmp_path / "job.toml")


def test_files_in_a_job_are_found_beside_it_and_kept_in_it(tmp_path):
    rows = [f"{n};{policies}" for n, policies in enumerate(DELAPORTE)]
    (tmp_path / "counts.csv").write_text("\n".join(["Sinistres;Polices", *rows[:-1], "9+;1", "Total;1334"]))
    (tmp_path / "claims.csv").write_text("Montant\n1,234\n7\n")
    laws = 'frequency = {law = "table", file = "counts.csv"}\n'
    laws += 'severity = {law = "observed", file = "claims.csv", decimal = "comma"}'
    (tmp_path / "job.toml").write_text(f'kind = "contracts"\npaths = 1e3\n{laws}')
    loaded = load_job(tmp_path / "job.toml")
    job, notes = loaded.plain(), texts_of(loaded.sources, "note")
    assert np.array_equal(job["frequency"]["weights"], DELAPORTE)
    assert job["severity"] == {"law": "observed", "values": [1.234, 7]}
    assert notes[1].code == "open_count"
