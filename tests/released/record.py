"""Record what the installed actsim promises: `python -m tests.released.record NAME`.

Run it once for a release, with that release installed. A record is never made again.
"""

import json
import sys
import tarfile
import tempfile
from pathlib import Path

from distributed import Client, LocalCluster

import actsim
from tests.released import surface
from tests.released.jobs import JOBS


def record(name, stores, client):
    runs = {job: actsim.run(keys, stores / job, client=client) for job, keys in JOBS.items()}
    promises = {
        "paths": {job: surface.path_hashes(run) for job, run in runs.items()},
        "job keys": sorted(surface.job_keys([run.inputs for run in runs.values()])),
        "functions": surface.functions(),
        "classes": surface.classes(),
        "flags": surface.flags(),
        "columns": surface.columns(stores, client),
    }
    with open(surface.HERE / f"{name}.json", "x", encoding="utf-8") as file:
        json.dump(promises, file, indent=1)
    # The root, the law tables, the checksums and the results: all that opening a store and remaking its paths need.
    with tarfile.open(surface.HERE / f"{name}.tar.xz", "x:xz") as archive:
        for pattern in ("zarr.json", "records/*/laws", "records/*/tasks/*", "records/*/results/*"):
            for file in sorted(stores.glob(f"*/{pattern}")):
                archive.add(file, file.relative_to(stores))


if __name__ == "__main__":
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        record(sys.argv[1], Path(folder), client)
