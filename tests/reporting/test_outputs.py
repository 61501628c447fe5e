import html
import http.server
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import threading
import tomllib

import openpyxl
import pandas as pd
import pytest

import actsim
from actsim import InputError
from actsim.cli.output import Output
from actsim.core.rounding import estimate, figure
from tests.support import (
    ACTSIM,
    DATA,
    EXPONENTIAL,
    JOBS,
    KINDS,
    codes,
    command,
    contracts,
    layer,
    poisson,
    portfolio,
    require,
)

pytestmark = pytest.mark.slow

NAMES = ["=1+1", "<b>x</b>", "[red]", "$a_b$", "Métaux"]
PICTURES = {
    "contracts": 8, "bonus-malus": 6, "portfolio": 5, "exact contracts": 2, "exact bonus-malus": 6,
    "exact portfolio": 3, "compare": 3, "budget": 4, "structure": 2, "fit counts": 1, "fit amounts": 2,
    "credibility": 4, "no claims": 5, "named book": 4, "named tariff": 2, "capital": 5, "sweep": 5, "burn": 2,
    "fit job": 6,
}  # fmt: skip


@pytest.fixture(scope="module")
def results(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    classes = [{"name": name, "frequency": poisson(1), "severity": EXPONENTIAL} for name in NAMES]
    jobs = KINDS | {
        "capital": tomllib.loads((JOBS / "programme.toml").read_text()) | {"paths": 5000},
        "no claims": contracts(frequency=poisson(0)),
        "named book": portfolio(999, [layer(name, i, 1) for i, name in enumerate(NAMES)], **{"class": classes}),
    }
    found = {name: actsim.run(job, folder / name, client=client) for name, job in jobs.items()}
    other = actsim.run(KINDS["portfolio"], folder / "other", set={"treaty.first.limit": 4}, client=client)
    fire = {"by": ["family", "category"], "period": "year", "weight": "insured", "loss": "loss"}
    named = pd.DataFrame([(name, t, 9, i + t) for i, name in enumerate(NAMES) for t in (1, 2)], columns=list("ctwx"))
    return (
        found
        | {f"exact {kind}": actsim.exact(job) for kind, job in KINDS.items()}
        | {
            "compare": actsim.compare(found["portfolio"], other, client=client),
            "sweep": actsim.sweep(JOBS / "programme.toml", {"treaty.layer.retention": [300, 500]}, exact=True),
            "burn": actsim.burn(
                JOBS / "synthetic-listing.csv", KINDS["portfolio"] | {"treaty": [layer(NAMES[1], 900, 900)]}
            ),
            "fit job": actsim.fit(JOBS / "synthetic-listing.csv", date="date", threshold=2000),
            "budget": actsim.budget(DATA / "annex2_images.csv", 500, amounts=[350]),
            "structure": actsim.structure(JOBS / "delaporte.csv"),
            "fit counts": actsim.fit(JOBS / "delaporte.csv"),
            "fit amounts": actsim.fit(DATA / "dropkin_amounts.csv", laws=["gamma", "weibull"]),
            "credibility": actsim.credibility(
                JOBS / "synthetic-fire.csv", window=10, shock=1e5, shock_at={"category": "025"}, **fire
            ),
            "named tariff": actsim.credibility(named, by="c", period="t", weight="w", loss="x"),
        }
    )


@pytest.mark.parametrize("name", PICTURES)
def test_every_result_prints_reports_and_exports(results, name, tmp_path, capsys):
    found = results[name]
    Output().print(found)
    for table in found.tables:
        Output(table=table).print(found)
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 80
    assert actsim.report(found, tmp_path / "r.html").read_text().count("<svg") == PICTURES[name]
    document = json.loads(actsim.export(found, tmp_path / "r.json")[0].read_text())
    assert {key: len(rows) for key, rows in document["tables"].items()} == {k: len(t) for k, t in found.tables.items()}


def test_exports_hold_the_same_numbers(results, tmp_path):
    found = results["contracts"]
    sheets = pd.read_excel(actsim.export(found, tmp_path / "r.xlsx")[0], sheet_name=None)
    files = actsim.export(found, tmp_path / "r.csv")
    for file, (name, table) in zip(files, found.tables.items(), strict=True):
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(sheets[name][numbers.columns], numbers, check_dtype=False, check_exact=True)
        read = pd.read_csv(file)
        pd.testing.assert_frame_equal(read[numbers.columns], numbers, check_exact=True)
    with pytest.raises(InputError, match="overwrite=True"):
        actsim.export(found, tmp_path / "r.xlsx")


@pytest.mark.parametrize(
    ("name", "table"), [("named book", "treaties"), ("named book", "classes"), ("named tariff", "rates")]
)
def test_names_come_out_as_written(results, name, table, tmp_path, capsys):
    found = results[name]
    for form in ("text", "csv", "json"):
        Output(table=table, format=form).print(found)
        printed = capsys.readouterr().out
        assert all(each in printed for each in NAMES)
    cells = openpyxl.load_workbook(actsim.export(found, tmp_path / "r.xlsx")[0])[table]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(each, "s") for each in NAMES}
    assert "'=1+1" in actsim.export(found, tmp_path / "r.csv", table=table)[0].read_text()
    page = actsim.report(found, tmp_path / "r.html").read_text()
    assert "<b>" not in page + found._repr_html_()
    tags = ["td", "text"] if name == "named book" else ["td"]  # Only a book's pictures show names.
    for tag in tags:
        assert set(NAMES) <= {html.unescape(text) for text in re.findall(f"<{tag}[^>]*>([^<]*)", page)}


def test_a_report_reads_no_paths_and_tells_how_to_make_it_again(results, run, tmp_path):
    first = results["bonus-malus"]
    store = shutil.copytree(first.store, tmp_path / "copy", ignore=shutil.ignore_patterns("paths"))
    page = actsim.report(store, tmp_path / "r.html").read_text()
    job = tomllib.loads(html.unescape(re.search('<pre id="job">(.*?)</pre>', page, re.DOTALL)[1]))
    assert run(job).table("occupancy").equals(first.table("occupancy"))


def test_a_report_replaces_only_a_report(results, tmp_path):
    (mine := tmp_path / "mine.html").write_text("<p>mine")
    with pytest.raises(InputError, match="exists"):
        actsim.report(results["fit counts"], mine)
    for name in ("fit counts", "structure"):
        assert results[name].title in actsim.report(results[name], tmp_path / "r.html").read_text()


def test_figures_are_matplotlibs(results):
    picture = actsim.figures(results["contracts"])["convergence"]
    picture.savefig(io.BytesIO())
    assert picture.axes[0].lines[0].get_ydata()[-1] == results["contracts"].table("moments")["mean"][0]


def test_in_a_browser_pictures_render_and_nothing_is_fetched(results, tmp_path):
    require("chromium", "--version")
    names, asked = list(PICTURES), []
    frames = [f'<iframe src="{i}.html" width="{width}"></iframe>' for i in range(len(names)) for width in (400, 1280)]
    script = """onload = () => document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(f => [
        [...f.contentDocument.querySelectorAll("figure > svg")]
            .filter(s => s.clientWidth > 250 && s.getBBox().height > 50).length,
        f.contentDocument.documentElement.scrollWidth <= f.clientWidth,
        [...f.contentDocument.querySelectorAll(".stacked")].every(t => t.scrollWidth <= t.clientWidth),
        f.contentWindow.performance.getEntriesByType("resource").length]))"""
    (tmp_path / "index.html").write_text(f'<link rel="icon" href="data:,"><script>{script}</script>{"".join(frames)}')
    for i, name in enumerate(names):
        page = actsim.report(results[name], tmp_path / f"{i}.html").read_text()
        assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:href="|src="|url\()([^")]*)', page))

    class Handler(http.server.SimpleHTTPRequestHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=tmp_path)

        def log_message(self, *_):
            asked.append(self.path)

    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom --enable-logging=stderr"
    flags = [
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser = ["chromium", *flags, f"http://127.0.0.1:{server.server_port}/"]
        done = subprocess.run(browser, capture_output=True, text=True, timeout=120)
        server.shutdown()
    dom = done.stdout
    assert [line for line in done.stderr.splitlines() if "CONSOLE" in line] == []
    assert json.loads(re.search("<title>(.*)</title>", dom)[1]) == [
        [PICTURES[name], True, True, 0] for name in names for _ in range(2)
    ]
    assert set(asked) == {"/", *(f"/{i}.html" for i in range(len(names)))}


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.6415623, 0.000127, "0.64156"),
        (14108.9, 310, "14,110"),
        (-0.0004, 0.5, "0.00"),
        (2.5e-9, 3e-10, "2.50e-09"),
        (1e6, 0, "1,000,000"),
    ],
)
def test_rounding_follows_the_error(value, error, text):
    assert figure(value, error) == text


def test_an_estimate_reads_with_its_error_and_exact_value():
    assert estimate(680.3812, 0.5612, 679.487) == "680.38 ± 0.56 (exact 679.49)"


REMADE = {
    "exact": lambda store: actsim.exact(contracts(), method="normal"),
    "budget": lambda store: actsim.budget(store, 7, amounts=[9], direct=False),
    "fit": lambda store: actsim.fit(DATA / "dropkin_amounts.csv", laws=["gamma", "weibull"], truncation=1),
    "structure": lambda store: actsim.structure(JOBS / "delaporte.csv", base=[0.4, 1.7]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REMADE)
def test_the_command_in_a_report_gives_its_figures(results, name, tmp_path):
    found = REMADE[name](results["contracts"])
    page = actsim.report(found, tmp_path / "r.html").read_text()
    if job := re.search('<pre id="job">(.*?)</pre>', page, re.DOTALL):
        (tmp_path / "job.toml").write_text(html.unescape(job[1]))
    words = shlex.split(html.unescape(re.search("<pre>actsim (.*?)</pre>", page)[1]))
    again = json.loads(command(*words, "--format", "json", cwd=tmp_path).stdout)
    assert again["tables"] == json.loads(actsim.export(found, tmp_path / "r.json")[0].read_text())["tables"]


def words_of(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"<(style|svg).*?</\1>", "", page, flags=re.DOTALL)))


def test_the_first_page_answers_the_question(results, tmp_path):
    found = results["capital"]
    page = actsim.report(found, tmp_path / "r.html").read_text()
    sections = re.findall("<h2[^>]*>(.*?)</h2>", page)
    assert sections == ["Assumptions", "Pictures", "Tables", "How to make it again"]
    first = words_of(page.partition("<h2>")[0])
    capital = found.table("capital").iloc[1]
    premium = found.table("prices").iloc[0]
    for text in (
        "Motor and fire under a programme",
        "Amounts are in EUR thousands",
        "Unlimited xs 300 each claim",
        "25% quota share",
        estimate(premium["premium"], premium["premium_se"]),
        estimate(capital["capital"], capital["se"]),
    ):
        assert text in first
    assert "Poisson with mean 150" in words_of(page)
    assert "9 contracts" in actsim.report(results["contracts"], tmp_path / "r.html").read_text().partition("<h2>")[0]


@pytest.mark.parametrize("name", PICTURES)
def test_headings_are_words_and_no_legend_hides_data(results, name, tmp_path):
    page = actsim.report(results[name], tmp_path / "r.html").read_text()
    assert [
        each for each in re.findall("<(?:th|h3)(?: [^>]*)?>([^<]*)", page) if re.search("_|^m[34]$|^se$", each)
    ] == []
    assert all(axes.get_legend() is None for picture in actsim.figures(results[name]).values() for axes in picture.axes)


def test_a_cut_table_says_which_rows_it_shows(results, tmp_path):
    page = actsim.report(results["contracts"], tmp_path / "r.html").read_text()
    assert "Shown: rank 1, 5, 10, 25, 50, 75, 90, 95, 99 and 100. An export has all 200 rows." in page


def test_a_title_changes_no_path(run):
    first = run(contracts(2000))
    again = run(first.store, first.store, set={"title": "<i>Mine</i>", "currency": "CHF"})
    assert (
        again.work["simulated"] == 0 and again.title.startswith("<i>Mine</i>") and again.headline["Amounts"] == "in CHF"
    )
    shown = again._repr_html_()
    assert "<i>" not in shown and "<table" in shown and "<img" in shown


def test_the_workbook_opens_on_a_summary(results, tmp_path):
    found = results["capital"]
    book = openpyxl.load_workbook(actsim.export(found, tmp_path / "r.xlsx")[0])
    assert book.active.title == "summary" and book.active["A1"].value == "Motor and fire under a programme"
    rows = {row[0]: row[1:] for row in book.active.iter_rows(values_only=True)}
    assert rows["Capital at 99.5%"][0] == pytest.approx(found.table("capital")["capital"][0])
    assert (rows["Seed"][0], rows["Made by"][0]) == ("1", f"actsim {actsim.__version__}")
    job = tomllib.loads("\n".join(cell.value or "" for cell in book["job.toml"]["A"]))
    assert job["treaty"][0]["retention"] == 300
    level = book["quantiles"]["B"]
    assert (level[0].value, level[0].alignment.horizontal, level[5].number_format) == ("level", "right", "#,##0.0%")


def test_a_report_is_not_passed_off_as_a_pdf(results, tmp_path):
    with pytest.raises(InputError, match="for a PDF, open that in a browser"):
        actsim.report(results["fit counts"], tmp_path / "r.pdf")
    assert not list(tmp_path.iterdir())


def test_files_are_written_when_nobody_reads_the_output(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [*ACTSIM, "fit", JOBS / "delaporte.csv", "--save-law", "law.toml", "--export", "all.json"]
    assert subprocess.run(arguments, cwd=tmp_path, stdout=writing, stderr=writing).returncode == 0
    os.close(writing)
    assert {file.name for file in tmp_path.iterdir()} == {"law.toml", "all.json"}


def test_a_heavy_tail_with_years_of_no_loss_is_drawn_whole(run):
    job = JOBS / "reinstatements.toml"
    for found in (run(job, paths=20_000), actsim.exact(job)):
        axes = actsim.figures(found)["exceedance"].axes[0]
        low, high = axes.get_ylim()
        values = found.table("quantiles").query("view == 'gross' and level >= 0.9")["value"]
        assert axes.get_yscale() == "log" and 1 < low < values.min() and values.max() < high


def test_a_report_names_the_data_behind_a_fitted_job_or_law(tmp_path):
    fitted = actsim.fit(JOBS / "synthetic-listing.csv", date="date", threshold=2000, inflation=0.03, to_year=2025)
    found = actsim.exact(fitted.save_job(tmp_path / "fire.toml"))
    page = words_of(actsim.report(found, tmp_path / "a.html").read_text().partition("<h2>Pic")[0])
    assert all(text in page for text in ("synthetic-listing.csv", "2013-01-01 to 2024-12-31", "of 2025"))
    law = actsim.fit(JOBS / "delaporte.csv").save_law(tmp_path / "law.toml")
    found = actsim.exact(contracts(frequency={"from": str(law)}))
    assert "law.toml: Frequency laws fitted to delaporte.csv" in actsim.report(found, tmp_path / "b.html").read_text()


def test_a_comparison_states_both_jobs_and_warns_of_two_currencies(tmp_path):
    a = contracts() | {"currency": "EUR"}
    found = actsim.compare(a, a | {"currency": "USD", "severity": {"law": "exponential", "mean": 7}})
    assert "currencies_differ" in codes(found.warnings) and "Amounts" not in found.headline
    subjects = re.findall("<dt>(.*?)</dt>", actsim.report(found, tmp_path / "r.html").read_text())
    assert subjects[-5:] == ["Claims", "Amounts (A)", "Amounts (B)", "Dependence", "Method"]


def test_a_burning_cost_says_where_its_errors_come_from_and_what_the_model_lacks(tmp_path):
    claims = pd.DataFrame({"date": [2021, 2021, 2022, 2024], "amount": [4, 15, 70, 22]})
    fire = {"name": "fire", "frequency": poisson(1), "severity": {"law": "pareto", "shape": 3, "minimum": 10}}
    found = actsim.burn(claims, {"kind": "portfolio", "class": [fire], "treaty": [layer("x", 10, 20)]})
    assert any(note.code == "claims_below_the_model" and "26.75" in note for note in found.notes)  # 107 / 4 years
    page = words_of(actsim.report(found, tmp_path / "r.html").read_text())
    assert "spread between those years" in page and "no simulation" not in page
