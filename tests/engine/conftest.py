import json
import os
import socket
import sys
from pathlib import Path

import pytest
import s3fs

import actsim
from tests.support import S3_SERVER, SLOW, free_port, wait_until


@pytest.fixture(scope="session")
def undisturbed(client, tmp_path_factory):
    return actsim.run(SLOW, tmp_path_factory.mktemp("undisturbed") / "store", client=client)


@pytest.fixture
def gate(tmp_path, monkeypatch):
    """Holds the tasks of any process that is started from now on; see gated/sitecustomize.py."""
    file = tmp_path / "gate"
    monkeypatch.setenv("GATE", str(file))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("gated")), prepend=os.pathsep)

    class Gate:
        def close(self, task):
            file.with_suffix(".reached").unlink(missing_ok=True)
            file.with_suffix(".new").write_text(str(task))
            file.with_suffix(".new").replace(file)

        def reached(self):
            return file.with_suffix(".reached").exists()

        def open(self):
            file.unlink()

    return Gate()


@pytest.fixture
def remote(spawn, tmp_path, gate):
    """A scheduler and workers as a user would start them, each a process on loopback."""

    class Remote:
        file = tmp_path / "scheduler.json"
        dask = (sys.executable, "-m", "dask")
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

        def __init__(self):
            self.scheduler = spawn(*self.dask, "scheduler", "--port", 0, "--scheduler-file", self.file, *self.loopback)
            wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
            self.address = json.loads(self.file.read_text())["address"]

        def worker(self, *prefix, **options):
            arguments = ("worker", self.address, "--no-nanny", "--nthreads", 1, *self.loopback)
            return spawn(*prefix, *self.dask, *arguments, **options)

    return Remote()


@pytest.fixture
def s3(spawn, tmp_path):
    port = free_port()
    spawn(*S3_SERVER, "127.0.0.1", port, tmp_path)

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_until(listening)
    files = s3fs.S3FileSystem(endpoint_url=f"http://127.0.0.1:{port}", use_listings_cache=False)
    files.mkdir("bucket")
    return files
