"""Record what the installed actsim promises: `python -m tests.released.record VERSION`.

Run it once for a release, with that release installed and its jobs in `surface.RELEASES`. A record is never made again.
"""

import json
import os
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import tomli_w
from distributed import Client, LocalCluster

import actsim
from tests.released import surface
from tests.released.jobs_0_2 import INTERRUPTED, SWEEP

TASKS_BEFORE_THE_KILL = 12


def portable(job):
    """The job with its files named from this folder, since a store keeps their names."""
    return json.loads(json.dumps(job).replace(f"{surface.HERE}{os.sep}", ""))


def archive(folder, name):
    with tarfile.open(surface.HERE / name, "x:xz") as packed:
        for file in sorted(folder.rglob("*"), key=lambda file: (file.name, file)):  # Like files pack best together.
            if file.is_file():
                packed.add(file, file.relative_to(folder))


def record(version, stores, client):
    jobs = surface.RELEASES[version]
    runs = {name: actsim.run(portable(job), stores / name, client=client) for name, job in jobs.items()}
    sweep = actsim.sweep(portable(SWEEP["job"]), SWEEP["vary"], stores / "sweep", client=client)
    promises = {
        "paths": {name: surface.path_hashes(run) for name, run in runs.items()},
        "job keys": sorted(surface.job_keys([run.inputs for run in runs.values()])),
        "functions": surface.functions(),
        "classes": surface.classes(),
        "flags": surface.flags(),
        "columns": surface.columns(version, stores, client),
        "sweep": sweep.table("options").to_dict("list"),
    }
    with open(surface.HERE / f"{version}.json", "x", encoding="utf-8") as file:
        json.dump(promises, file, indent=1)
    archive(stores, f"{version}.tar.xz")


def kill_a_run(job, store, scratch):
    """Leave a store as a power cut would: some tasks done, and the lease still held."""
    (scratch / "job.toml").write_text(tomli_w.dumps(job))
    (scratch / "gate").write_text(str(TASKS_BEFORE_THE_KILL))
    search_path = [surface.HERE.parent / "engine" / "gated", Path(actsim.__file__).parent.parent]
    environment = os.environ | {"GATE": str(scratch / "gate"), "PYTHONPATH": os.pathsep.join(map(str, search_path))}
    command = [sys.executable, "-m", "actsim", "run", scratch / "job.toml", "--store", store, "--workers", "1"]
    process = subprocess.Popen(command, env=environment, start_new_session=True)
    while process.poll() is None and not (scratch / "gate.reached").exists():
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def record_interrupted(version, stores):
    for kind, job in INTERRUPTED.items():
        with tempfile.TemporaryDirectory() as scratch:
            kill_a_run(job, stores / kind, Path(scratch))
        # The lease names this machine. Without it, a test need not wait for it to run out.
        for name in ("lease", "heartbeat"):
            (stores / kind / "records" / name).unlink(missing_ok=True)
    archive(stores, f"{version}-interrupted.tar.xz")


if __name__ == "__main__":
    os.chdir(surface.HERE)
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        record(sys.argv[1], Path(folder, "finished"), client)
        record_interrupted(sys.argv[1], Path(folder, "interrupted"))
