"""Every store of every release, through every command."""

import json
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest

import actsim
from actsim.cli.output import Output
from tests.released import surface
from tests.released.jobs_0_2 import EARLIER, INTERRUPTED
from tests.released.surface import RELEASES
from tests.support import DATA, assert_same_tables, command, snapshot

every_store = pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version, jobs in RELEASES.items() for name in jobs]
)
# What the first release did not gather, and a note names.
MISSING = {
    "prices": ["sd", "sd_se", "sd_exact", "reinstatement_premium_se"],
    "classes": ["note"],
    "allocation": ["note"],
}


@pytest.mark.slow
@every_store
def test_a_store_is_shown_reported_and_exported_as_it_stands(stores, tmp_path, capsys, version, name):
    before = snapshot(stores / version / name)
    old = actsim.open(stores / version / name)
    Output(everything=True).print(old)
    assert old.title in " ".join(capsys.readouterr().out.split()) and old.title in repr(old)
    page = actsim.report(old, tmp_path / "report.html").read_text("utf-8")
    assert "<svg" in page and "<img" in old._repr_html_()

    (workbook,) = actsim.export(old, tmp_path / "tables.xlsx")
    assert set(old.tables) <= set(openpyxl.load_workbook(workbook, read_only=True).sheetnames)
    (document,) = actsim.export(old, tmp_path / "tables.json")
    assert set(json.loads(document.read_text("utf-8"))["tables"]) == set(old.tables)
    files = actsim.export(old, tmp_path / "tables.csv")
    assert [list(pd.read_csv(file)) for file in files] == [list(table) for table in old.tables.values()]
    assert snapshot(stores / version / name) == before


@pytest.mark.slow
@every_store
def test_a_store_is_compared_verified_analysed_and_extended(stores, run, client, tmp_path, version, name):
    old = actsim.open(shutil.copytree(stores / version / name, tmp_path / "old"))
    paths = old.paths.compute()
    problems = actsim.verify(old, client=client).table("problems")
    if version == "0.1.0":  # Its record leaves out the Zarr groups and the copy of the root.
        assert problems["file"].str.match("tables|summaries|records/manifest").all()
    else:
        assert problems.empty
        assert run(old, old.store).work["simulated"] == 0

    analysed = actsim.analyse(old, client=client)
    assert not any("release" in text for text in analysed.warnings + analysed.notes)
    assert analysed.tables.keys() == old.tables.keys()
    extended = run(analysed, old.store, paths=paths.sizes["path"] + 500)
    assert extended.paths.isel(path=slice(paths.sizes["path"])).equals(paths)
    changes = actsim.compare(stores / version / name, extended, client=client)
    assert changes.table("changes")["key"].tolist() == ["paths"] and len(changes.tables) > 2


@pytest.mark.parametrize("name", EARLIER)
def test_the_first_release_is_brought_up_to_the_second(stores, name):
    """The second release ran the same jobs, and so has all that the first's tables must gain."""
    first, second = (actsim.open(stores / version / name) for version in ("0.1.0", "0.2.0"))
    assert first.headline.keys() == second.headline.keys()
    assert first.tables.keys() == second.tables.keys()
    for table, theirs in second.tables.items():
        assert list(first.tables[table]) == list(theirs)
    gained = {
        "prices": slice(None),
        "fairness": slice(None),
        "relativities": slice("linear", None),
        "stationary": ["premium"],
    }
    for table in gained.keys() & first.tables.keys():
        ours, theirs = (
            each.tables[table].loc[:, gained[table]].drop(columns=MISSING.get(table, [])) for each in (first, second)
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)
    assert any("It lacks" in note for note in first.notes) == (first.kind != "bonus-malus")


@pytest.mark.slow
@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.parametrize("kind", INTERRUPTED)
def test_a_killed_run_is_resumed(stores, run, client, tmp_path, version, kind):
    store = shutil.copytree(stores / f"{version}-interrupted" / kind, tmp_path / "killed")
    resumed, fresh = run(store, store), run(INTERRUPTED[kind])
    assert resumed.work["reused"] == 12
    assert_same_tables(resumed, fresh, rtol=1e-9)
    assert actsim.verify(resumed, client=client).table("problems").empty


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["contracts", "bonus-malus", "portfolio"])
def test_the_commands_take_a_whole_store_of_the_first_release(tmp_path, kind):
    zipfile.ZipFile(surface.DATA / "format-1.zip").extractall(tmp_path)
    store = tmp_path / f"{kind}.zarr"
    command("report", store, tmp_path / "report.html")
    command("export", store, tmp_path / "tables.xlsx")
    assert ("It lacks" in " ".join(command("show", store).stderr.split())) == (kind != "bonus-malus")
    if kind == "portfolio":
        page = (tmp_path / "report.html").read_text("utf-8")
        assert "Expected recovery" in page and "Initial premium" in page


# 0.2.0-misread has the second release's stores of these jobs, with 200 paths in chunks of 256.
CATALOGUES = DATA / "catalogues"
TWICE = {"kind": "portfolio", "class": [{"name": "a", "years": {"file": CATALOGUES / "splt_event_twice.csv"}}]}
MISREAD = {
    "types": (CATALOGUES / "plt-types.toml", {"old_unused_column", "old_joined_occurrences"}),
    "spread": (CATALOGUES / "mplt-spread.toml", {"old_unused_column"}),
    "quarters": (CATALOGUES / "quarters.toml", {"old_independent_spreads"}),
    "twice": (TWICE, {"old_joined_occurrences"}),
}


def misreadings(results):
    return {each.code for each in results.diagnostics if each.code.startswith("old_")}


@pytest.mark.parametrize("name", MISREAD)
def test_only_a_file_that_the_second_release_read_is_said_to_be_misread(stores, name):
    job, codes = MISREAD[name]
    old = actsim.open(stores / "0.2.0-misread" / name)
    assert misreadings(old) == misreadings(actsim.exact(old.store)) == codes
    assert not misreadings(actsim.exact(job))


@pytest.mark.slow
def test_a_warning_on_the_paths_outlasts_analysis_and_extension(stores, run, client, tmp_path):
    job, codes = MISREAD["types"]
    store = shutil.copytree(stores / "0.2.0-misread" / "types", tmp_path / "old")
    analysed = actsim.analyse(store, set={"class.storm.premium": 5000}, client=client)
    for results in (analysed, run(store, store, paths=300), actsim.open(store)):
        assert misreadings(results) == codes and len(set(results.warnings)) == len(results.warnings)
    assert not misreadings(actsim.open(run(job).store))
    assert not misreadings(actsim.exact(store, set={"class.storm.years": {"file": CATALOGUES / "mplt-spread.csv"}}))


def test_advice_to_analyse_names_the_store(stores):
    old = actsim.open(stores / "0.1.0" / "yearly terms")
    assert any(old.store in note for note in old.notes)
