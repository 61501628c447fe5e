"""Users' text stays text, wherever it is written."""

import csv
import html
import io
import json
import re
import tomllib

import openpyxl
import pandas as pd
import pytest
from matplotlib.text import Text

import actsim
from actsim.cli.output import Output
from actsim.files.writing import as_csv
from actsim.rating.job_text import job_text
from tests.support import EXPONENTIAL, bonus_malus, command, layer, poisson, portfolio, write_job

UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e\uffff]")
STEERING = "\x1b[31m\x9b2J\x07\u202e\uffff"
DOLLARS = "$5m_xs_$5m"


def named_book(name):
    classes = [{"name": each, "frequency": poisson(2), "severity": EXPONENTIAL} for each in (name, "=1+1")]
    treaties = [layer(name, 1, 2, premium=0.001), layer(f"{name} top", 30, 2, premium=1)]
    return portfolio(500, treaties, title=name, currency=name, origin=name, **{"class": classes})


def named_scale(name):
    segments = [{"name": each, "share": 0.5, "frequency": poisson(0.1)} for each in (name, "other")]
    return bonus_malus(500, frequency=None, segment=segments, title=name)


def named_sweep(name):
    vary = {f"treaty.{name}.retention": [1, 2], f"treaty.{name}.limit": [1, 2]}
    return actsim.sweep(named_book(name), vary, exact=True)


def named_tariff(name):
    rows = [(each, t, 9, i + t) for i, each in enumerate([name, "b", "c"]) for t in (1, 2)]
    data = pd.DataFrame(rows, columns=[name, "t", "w", "x"])
    return actsim.credibility(data, by=[name], period="t", weight="w", ratio="x")


def named_comparison(name):
    other = actsim.exact(named_book(name), set={"treaty.0.retention": 2})
    return actsim.compare(actsim.exact(named_book(name)), other)


@pytest.fixture(params=["book", "scale", "sweep", "tariff", "comparison"])
def named(request, run):
    studies = {"sweep": named_sweep, "tariff": named_tariff, "comparison": named_comparison}
    runs = {"book": lambda name: run(named_book(name)), "scale": lambda name: run(named_scale(name))}
    return (studies | runs)[request.param]


@pytest.mark.slow
def test_no_output_has_a_control_character_or_a_formula(named, tmp_path, capsys):
    found = named("$a_b_$" + STEERING.replace("[", ""))
    found.warnings.append(STEERING)
    found.notes.append(STEERING)
    for form in ("text", "json"):
        Output(format=form, everything=True).print(found)
    page = actsim.report(found, tmp_path / "r.html").read_text()
    book = openpyxl.load_workbook(actsim.export(found, tmp_path / "r.xlsx")[0])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    outputs = [repr(found), page, *capsys.readouterr(), *(str(cell.value) for cell in cells)]
    assert [text for text in outputs if UNSAFE.search(text)] == []
    for table in found.tables:
        Output(table=table, format="csv").print(found)
        printed = capsys.readouterr().out
        assert not UNSAFE.search(printed)
        assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(printed)) for cell in row)
    for figure in actsim.figures(found).values():
        assert not any(text.get_parse_math() for text in figure.findobj(Text) if "$" in text.get_text())


def test_the_job_in_a_report_and_json_read_back_as_written(tmp_path):
    found = actsim.exact(named_book(STEERING))
    page = actsim.report(found, tmp_path / "r.html").read_text()
    assert tomllib.loads(html.unescape(re.search('<pre id="job">(.*?)</pre>', page, re.DOTALL)[1])) == found.inputs
    assert json.loads(actsim.export(found, tmp_path / "r.json")[0].read_text())["inputs"] == found.inputs
    assert not UNSAFE.search(found._repr_html_())


def test_a_saved_job_reads_back_as_written():
    job = {"title": STEERING, "where": {"Line of  business": ["a long name,  with spaces"] * 9, "a.b": {STEERING: 1}}}
    text = job_text(job, [f"{STEERING}\nkind = 1"])
    assert tomllib.loads(text) == job
    assert not UNSAFE.search(text)


def test_an_error_steers_no_terminal():
    with pytest.raises(actsim.InputError) as caught:
        actsim.exact(named_book("\x1b[2J"), set={"treaty.none.limit": 1})
    assert "\x1b" not in str(caught.value)


def test_csv_guards_what_a_spreadsheet_would_run_and_no_number():
    cells = ["=1+1", " =1+1", "@a", "+a", "-1+1", "-0.1", "a=b"]
    guarded = ["'=1+1", "' =1+1", "'@a", "'+a", "'-1+1", "-0.1", "a=b"]
    assert as_csv(pd.DataFrame({"=a": cells})).splitlines() == ["'=a", *guarded]


def test_a_name_that_starts_with_an_underscore_is_in_the_legend(run, client, tmp_path):
    stores = [run(bonus_malus(500, frequency=poisson(i / 10)), tmp_path / f"_{i}") for i in (1, 2, 3)]
    (legend,) = actsim.figures(actsim.compare(*stores, client=client))["mean_premium"].legends
    assert len(legend.get_texts()) == 2


@pytest.mark.slow
def test_the_command_draws_dollars_as_written(tmp_path):
    vary = [word for key in ("retention", "limit") for word in ("--vary", f"treaty.{DOLLARS}.{key}=1,2")]
    command("sweep", write_job(tmp_path, named_book(DOLLARS)), "--exact", *vary, "--report", tmp_path / "d.html")
    assert any(DOLLARS in text for text in re.findall("<text[^>]*>([^<]*)", (tmp_path / "d.html").read_text()))
