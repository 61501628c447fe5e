import io
import json
import os
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest

import actsim
from tests.support import ACTSIM, JOBS, assert_same_tables, command, contracts, lowest_python, write_job


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "actsim", "run", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--scheduler" in done.stdout
    assert not loaded & {"numpy", "pandas", "dask", "numba"}


@pytest.mark.slow
def test_csv_and_json_are_alone_on_standard_output_and_exact(tmp_path):
    done = command("run", write_job(tmp_path, contracts()), "--table", "quantiles", "--format", "csv", cwd=tmp_path)
    table = actsim.open(tmp_path / "job.zarr").table("quantiles").drop(columns="note")
    assert pd.read_csv(io.StringIO(done.stdout))[table.columns].equals(table)
    assert "Simulating: 20,000 of 20,000 paths" in done.stderr
    assert "Store: job.zarr" in done.stderr
    shown = json.loads(command("show", tmp_path / "job.zarr", "--format", "json").stdout)
    assert [row["value"] for row in shown["tables"]["quantiles"]] == table["value"].tolist()


def test_a_terminal_gets_a_bar(tmp_path, spawn):
    screen, terminal = os.openpty()
    job = write_job(tmp_path, contracts())
    process = spawn(*ACTSIM, "run", job, cwd=tmp_path, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    received = b""
    # A terminal holds a few kB, and then blocks the writer. Once that has gone, Linux reports an error, not an end.
    with open(screen, "rb", buffering=0) as reader, suppress(OSError):
        while part := reader.read(4096):
            received += part
    assert process.wait() == 0
    drawn = received.decode()
    assert "━" in drawn
    assert "paths/s" in drawn


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "none.toml"], "cannot read none.toml"),
        (["run", JOBS / "motor.toml", "--set", "tables.levels=[99.5]"], "write 0.995"),
        (["run", JOBS / "motor.toml", "--set", "severity"], "write key=value"),
        (["run", JOBS / "motor.toml", "--paths", "1,000"], "--paths: write a whole number"),
        (["run", JOBS / "motor.toml", "--workers", "2", "--scheduler", "x:1"], "exclude each other"),
        (["run", JOBS / "motor.toml", "--store", JOBS, "--overwrite"], "not an actsim store"),
        (["run", JOBS / "motor.toml", "--report", "no/such/folder.html"], "its folder does not exist"),
        (["run", JOBS / "delaporte.csv"], "is not valid TOML"),
        (["exact", JOBS / "motor.toml", "--set", "severity.limit=50.000"], "write 50000 or 50"),
        (["show", "none.zarr"], "there is no store"),
        (["init", "moter"], "did you mean 'motor'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, arguments, message):
    done = command(*arguments, code=2, cwd=tmp_path)
    assert (done.stdout, done.stderr.count("\n"), os.listdir(tmp_path)) == ("", 1, [])
    assert message in done.stderr


def test_init_keeps_a_file_that_the_user_changed(tmp_path):
    assert "swiss-1990" in command("init").stdout
    actsim.init("motor", tmp_path)[0].write_text("mine")
    with pytest.raises(actsim.InputError, match="overwrite=True"):
        actsim.init("motor", tmp_path)
    assert (tmp_path / "motor.toml").read_text() == "mine"


@pytest.mark.slow
def test_a_small_job_runs_on_the_lowest_declared_versions(tmp_path, run):
    def old(*arguments, code=0):
        words = [lowest_python(), "-m", "actsim", *map(str, arguments)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "Traceback" in done.stderr) == (code, False), done.stderr
        return done

    assert "--scheduler" in old("run", "--help").stdout
    assert "No such option" in old("run", "--nonsense", code=2).stderr
    old("run", write_job(tmp_path, contracts()), "--report", "job.html")
    old("verify", "job.zarr")
    old("export", "job.zarr", "job.xlsx")
    old("fit", JOBS / "delaporte.csv")
    found, here = actsim.open(tmp_path / "job.zarr"), run(contracts())
    assert found.paths.equals(here.paths)
    assert_same_tables(found, here, rtol=1e-6)
