"""Large runs, each beside one a tenth the size.

Time, peak memory and agreement with the exact answers.

`python benchmarks/scale.py [FOLDER]` needs 10 GB of disk there. It also measures what a task costs.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import actsim
from actsim.engine.cluster.connection import Cluster

ROOT = Path(__file__).resolve().parent.parent
BARE = {"store.keep_paths": False}
RUNS = [
    ("benchmarks/motor", 10**9, {}),
    ("benchmarks/motor", 10**10, BARE),
    ("jobs/france", 10**9, BARE),
    ("jobs/book", 10**6, {}),
]


def measure(job, paths, settings, store):
    """Seconds, and the peak resident bytes of the client (which holds the scheduler) and of any
    worker.
    """
    sets = [
        word for key, value in settings.items() for word in ("--set", f"{key}={str(value).lower()}")
    ]
    arguments = [
        sys.executable,
        "-m",
        "actsim",
        "run",
        job,
        "--paths",
        str(paths),
        "--workers",
        "2",
        "--store",
        store,
    ]
    started, peaks = time.perf_counter(), [0, 0]
    process = psutil.Popen(
        [*arguments, *sets], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            now = (
                process.memory_info().rss,
                max((child.memory_info().rss for child in process.children()), default=0),
            )
            peaks = np.maximum(peaks, now)
        time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - started, *peaks


def gaps(found):
    """The distance of each simulated figure from its exact value, in standard errors."""
    if "trajectory" in found.tables:
        table = found.table("occupancy").query("se > 0")
        return (table["share"] - table["exact"]) / table["se"]
    quantiles, stop_loss, moments = map(found.table, ("quantiles", "stop_loss", "moments"))
    each = [
        quantiles.eval("(value - exact) / (upper - lower) * 3.92"),
        quantiles.eval("(tvar - tvar_exact) / tvar_se"),
        stop_loss.eval("(premium - exact) / premium_se"),
        moments.eval("(mean - exact_mean) / mean_se"),
    ]
    return np.array([gap for gap in np.concatenate(each) if np.isfinite(gap)])


def task_cost(tasks=3000):
    """Tasks that do nothing, through the engine's own window."""
    with Cluster(workers=2).connect(0) as pool:
        list(pool.map(abs, (), range(200)))
        started = time.process_time()
        list(pool.map(abs, (), range(tasks)))
        return (time.process_time() - started) / tasks


if __name__ == "__main__":
    for name, paths, settings in RUNS:
        for count in (paths // 10, paths):
            with tempfile.TemporaryDirectory(dir=[*sys.argv[1:], None][0]) as folder:
                job, store = ROOT / f"{name}.toml", Path(folder, "store")
                planned = actsim.plan(job, store, paths=count, set=settings).table("plan").iloc[0]
                seconds, client, worker = measure(job, count, settings, store)
                size = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
                apart = np.abs(gaps(actsim.open(store)))
            print(
                f"{name} {count:.0e} {settings}: {seconds:.0f} s, client {client / 1e6:.0f} MB",
                f"worker {worker / 1e6:.0f} MB (planned {planned['worker_bytes'] / 1e6:.0f})",
                f"store {size / 1e6:,.1f} MB (planned {planned['store_bytes'] / 1e6:,.0f})",
                f"{np.mean(apart < 1.96):.0%} of {len(apart)} figures within 1.96 errors, the "
                f"worst {apart.max():.1f}",
                sep=", ",
                flush=True,
            )
    print(
        f"A task costs the client and the scheduler together {1e3 * task_cost():.2f} ms of "
        "CPU time."
    )
