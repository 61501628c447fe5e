"""The paths, stores and names of each release, against what that release recorded.

Only public names are used, so these tests stand as they are when the inside changes.
"""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import actsim
from tests.released import surface
from tests.released.jobs_0_1 import EXPONENTIAL, book, contracts
from tests.released.jobs_0_2 import SWEEP
from tests.released.surface import RELEASES

PROMISED = {version: json.loads((surface.HERE / f"{version}.json").read_text("utf-8")) for version in RELEASES}
LAST_BITS = 1e-9  # Another CPU or scipy may build a law table that differs by this much.
CALCULATION = 1e-5  # Exact figures are promised to five digits.

# Defaults that gave a wrong result. The programme's mixture lost claims, and is still there when asked for.
CORRECTED = {("structure", "law_from")}

# Errors of the second release that were corrected, with how far each may have moved. Every other stands to the last
# bits. The first four gave one figure two errors, with n in one table and n - 1 in another. Those of ruin added an
# estimated premium's error in full, and now allow for its covariance with ruin.
ONE_IN_N = 1e-3
CORRECTED_ERRORS = {
    "prices": dict.fromkeys(["sd_se", "cost_se"], ONE_IN_N),
    "capital": {"cost_se": ONE_IN_N},
    "result": dict.fromkeys(["sd_se", "loss_chance_se"], ONE_IN_N),
    "diversification": {"se": ONE_IN_N},
    "ruin": {"se": 0.1},
    "ruin_capital": dict.fromkeys(["lower", "upper"], 0.1),
}


every_release = pytest.mark.parametrize("version", RELEASES)
every_store = pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in RELEASES for name in PROMISED[version]["paths"]]
)


def assert_no_wider(before, after, column):
    """Where paths repeat a year table, many errors were only bounds. Now each is measured, or is withheld."""
    centre = 0 if column.endswith("se") else before["value" if "value" in before else "capital"]
    was, now = ((table[column] - centre).abs() for table in (before, after))
    assert not ((now > was * (1 + ONE_IN_N) + LAST_BITS) & (was > 0)).any(), column


def assert_tables_hold(old, new):
    """Every figure stands. A gap may be filled, a note reworded, and an error of 0 withdrawn."""
    repeats_a_table = any(each.code == "table_repeated" for each in new.diagnostics)
    for name, before in old.tables.items():
        if name == "reading":  # The account of a file is words, and has no figure.
            continue
        after = new.table(name)
        assert len(after) == len(before), name
        for column in before.columns.drop("note", errors="ignore"):
            if not pd.api.types.is_numeric_dtype(before[column]):
                assert after[column].tolist() == before[column].tolist(), (name, column)
                continue
            given = before[column].notna()
            if column == "se" or column.endswith("_se"):
                given &= before[column] > 0
            if repeats_a_table and column.rpartition("_")[2] in ("se", "lower", "upper"):
                assert_no_wider(before, after, column)
                continue
            calculated = "exact" in column or name in ("efficiency", "settling")
            np.testing.assert_allclose(
                after[column][given],
                before[column][given],
                rtol=CALCULATION if calculated else CORRECTED_ERRORS.get(name, {}).get(column, LAST_BITS),
                atol=LAST_BITS,
                err_msg=f"{column} in {name}",
            )


@every_store
def test_the_released_law_tables_give_the_released_bits(stores, version, name):
    assert surface.path_hashes(actsim.open(stores / version / name)) == PROMISED[version]["paths"][name]


@pytest.mark.slow
@every_store
def test_a_new_run_gives_the_released_paths_and_figures(stores, run, version, name):
    old, new = actsim.open(stores / version / name), run(RELEASES[version][name])
    xarray.testing.assert_allclose(new.paths.compute(), old.paths.compute(), rtol=LAST_BITS, atol=LAST_BITS)
    assert_tables_hold(old, new)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["contracts", "bonus-malus", "portfolio"])
def test_format_1_opens_verifies_and_resumes(run, client, tmp_path, kind):
    zipfile.ZipFile(surface.DATA / "format-1.zip").extractall(tmp_path)
    old = actsim.open(tmp_path / f"{kind}.zarr")
    paths = old.paths.compute()
    assert actsim.verify(old, client=client).table("problems").empty
    assert len(old.tables) >= 7
    for group in Path(old.store).glob("tables/*/"):
        stored = xarray.open_zarr(old.store, group=f"tables/{group.name}")
        opened = old.table(group.name)[list(stored)]
        np.testing.assert_equal(opened.to_dict("list"), {key: stored[key].values.tolist() for key in stored})
    fresh = run(old, tmp_path / "fresh")
    assert_tables_hold(old, fresh)
    xarray.testing.assert_allclose(fresh.paths.compute(), paths, rtol=LAST_BITS, atol=LAST_BITS)
    longer = run(old, old.store, paths=2 * paths.sizes["path"])
    assert longer.work["reused"] > 0
    assert longer.paths.isel(path=slice(paths.sizes["path"])).equals(paths)
    assert actsim.verify(longer, client=client).table("problems").empty


@pytest.mark.slow
def test_a_released_sweep_is_reused_and_gives_its_figures(stores, client, tmp_path):
    folder = shutil.copytree(stores / "0.2.0" / "sweep", tmp_path / "sweep")
    before = {file: file.read_bytes() for file in folder.glob("*/records/*/tasks/*")}
    options = actsim.sweep(SWEEP["job"], SWEEP["vary"], folder, client=client).table("options")
    assert {file: file.read_bytes() for file in folder.glob("*/records/*/tasks/*")} == before
    assert len(before) == 4 * 3  # options times chunks
    released = pd.DataFrame(PROMISED["0.2.0"]["sweep"]).drop(columns="note", errors="ignore")
    pd.testing.assert_frame_equal(options[released.columns], released, rtol=CALCULATION, check_dtype=False)


@every_release
def test_no_function_or_argument_goes(version):
    today = surface.functions()
    for name, released in PROMISED[version]["functions"].items():
        positional, defaults = today[name]["positional"], today[name]["defaults"]
        assert positional[: len(released["positional"])] == released["positional"], name
        assert defaults.keys() >= released["defaults"].keys(), name
        for argument, default in defaults.items():
            before = released["defaults"].get(argument)
            if before is None:
                assert default != "required", (name, argument)
            elif before not in ("required", "optional") and (name, argument) not in CORRECTED:
                assert default == before, (name, argument)


@pytest.mark.slow
@every_release
@pytest.mark.parametrize("part", ["classes", "flags", "columns"])
def test_no_name_goes(version, part, stores, client):
    today = surface.columns(version, stores / version, client) if part == "columns" else getattr(surface, part)()
    assert len(PROMISED[version][part]) >= 8
    for owner, names in PROMISED[version][part].items():
        assert set(names) <= set(today[owner]), owner


@every_release
def test_no_job_key_goes(version, tmp_path):
    accepted = [actsim.plan(job, tmp_path / "none").inputs for job in RELEASES[version].values()]
    assert set(PROMISED[version]["job keys"]) <= surface.job_keys(accepted)


def test_no_key_that_names_a_file_goes(tmp_path):
    (tmp_path / "counts.csv").write_bytes("région;n;polices\nnord;0;7\nnord;1;2,5\nsud;0;9\n".encode("cp1252"))
    pd.DataFrame({"size": [5, 9], "times": [2, 1]}).to_excel(tmp_path / "claims.xlsx", sheet_name="fire", index=False)
    (tmp_path / "law.toml").write_text('severity = { law = "exponential", mean = 2 }')
    (tmp_path / "classes.csv").write_text(
        "name,frequency,frequency_mean,severity,severity_mean\na,poisson,1,exponential,2"
    )
    reading = {"encoding": "cp1252", "delimiter": ";", "decimal": "comma", "where": {"région": "nord"}}
    counts = {"law": "table", "file": str(tmp_path / "counts.csv"), "claims": "n", "policies": "polices", **reading}
    claims = {
        "law": "discrete",
        "file": str(tmp_path / "claims.xlsx"),
        "sheet": "fire",
        "amount": "size",
        "count": "times",
    }

    def read(job):
        return actsim.plan(job, tmp_path / "none").inputs

    found = read(contracts(frequency=counts, severity=claims))
    assert found["frequency"]["weights"] == [7, 2.5]
    assert (found["severity"]["values"], found["severity"]["weights"]) == ([5, 9], [2, 1])
    assert read(contracts(severity={"from": str(tmp_path / "law.toml")}))["severity"] == EXPONENTIAL
    assert read(book(classes=str(tmp_path / "classes.csv")))["class"][-1]["severity"] == EXPONENTIAL
