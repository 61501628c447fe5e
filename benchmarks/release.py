"""This checkout beside the first release: `python benchmarks/release.py [PART ...]`.

The release is taken from git. Each contender is a process of its own, and they take turns.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import machine
from speed import MOTOR, ROOT, SWISS, race, timed

RELEASE = "a0edc33"
# It times one chunk for each line that it is sent, and uses only what both versions have.
TIMER = """
import json, sys, time
import numpy as np
try:
    from actsim.model.loading import load_job
    from actsim.model.registry import model_of
    from actsim.model.values import Paths
    chunk = lambda *arguments: [Paths(*arguments)]
except ImportError:
    from actsim.models.loading import load_job
    model_of = lambda job: job.model(job.law_tables())
    chunk = lambda *arguments: arguments

job, settings, paths, with_first_pass = json.loads(sys.argv[1])
model = model_of(load_job(job, settings))
out = {name: np.empty(each.shape(paths), each.dtype) for name, each in model.variables.items()}
first_pass = model.first_pass()
for line in sys.stdin:
    seconds = []
    for _ in range(8):
        summary = first_pass.empty()
        started = time.perf_counter()
        model.simulate(0, out, 0)
        if with_first_pass:
            first_pass.add(summary, *chunk(out, 0, paths))
        seconds.append(time.perf_counter() - started)
    print(min(seconds), flush=True)
"""


def environment(tree):
    return os.environ | {"PYTHONPATH": str(tree)}


@contextmanager
def chunk_timer(tree, work, units):
    """A function that gives the seconds for one unit of the work, by the code in `tree`."""
    arguments = [sys.executable, "-c", TIMER, json.dumps(work, default=str)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, cwd=tree, env=environment(tree), **pipes) as process:

        def seconds():
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline()) / units

        seconds()  # It compiles.
        yield seconds


def race_chunks(title, unit, units, work, options):
    with (
        chunk_timer(ROOT, work, units) as now,
        chunk_timer(options.release, work, units) as released,
    ):
        race(title, unit, options.rounds, {"actsim": now, f"release {RELEASE}": released})


def scales(options):
    swiss = options.release / "jobs" / SWISS.name  # Today's has a key that the release lacks.
    work = (swiss, {}, 2**14, True)
    race_chunks("Swiss scale with counting, one core", "year", 1000 * 2**14, work, options)
    settings = {"years": 30, "heterogeneity": {"law": "gamma", "shape": 1.5}}
    work = (swiss, settings, 2**19, True)
    race_chunks("The same for 30 years, with a gamma level", "year", 30 * 2**19, work, options)


def classes(options):
    laws = {
        "frequency": {"law": "poisson", "mean": 0.5},
        "severity": {"law": "lognormal", "mean": 10, "sd": 20},
    }
    layer = {"name": "x", "type": "excess_of_loss", "retention": 50, "limit": 100}
    book = [{"name": str(c), **laws} for c in range(200)]
    for title, treaties in (("gross", []), ("under a layer", [layer])):
        job = {"kind": "portfolio", "paths": 4096, "class": book, "treaty": treaties}
        title = f"200 classes of half a claim a year, {title}, one core"
        race_chunks(title, "claim", 100 * 4096, (job, {}, 4096, False), options)


def race_commands(title, rounds, options, *arguments):
    with tempfile.TemporaryDirectory() as folder:

        def whole(tree, *more):
            shutil.rmtree(store := Path(folder, "store"), ignore_errors=True)
            command = [sys.executable, "-m", "actsim", "run", MOTOR, "--store", store, *arguments]
            quietly = {"check": True, "capture_output": True, "cwd": tree, "env": environment(tree)}
            return timed(partial(subprocess.run, **quietly), [*command, *more])

        trees = {"actsim": ROOT, f"release {RELEASE}": options.release}
        for tree in trees.values():
            whole(tree, "--paths=1e5")  # It compiles.
        race(title, "command", rounds, {name: partial(whole, tree) for name, tree in trees.items()})


def runs(options):
    title = "10^9 contracts, not stored, all cores"
    race_commands(title, 3, options, "--paths=1e9", "--set=store.keep_paths=false")


def start(options):
    race_commands("100,000 contracts, once compiled", options.rounds, options, "--paths=1e5")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scales, classes, start, runs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--width", choices=["own", "avx2", "both"], default="both")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "actsim", "jobs"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        options.release = Path(folder)
        chosen = [parts[name] for name in options.parts or parts]
        machine.at_each_width(lambda: [part(options) for part in chosen], options.width)
