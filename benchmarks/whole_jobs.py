"""Whole jobs beside an actuary's own NumPy scripts: `python benchmarks/whole_jobs.py [PART ...]`.

A job's time is the CPU time of the whole command, in all its threads and in the system. That of a
further year is the difference between a long run and a short one, over the years between them.
The book of four classes needs `--hurricanes`, the table UShurricane of the R package tailloss.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import machine
import numpy as np
import scripts
import tomli_w
from speed import FRANCE, MOTOR, PROGRAMME, ROOT, STORMS, race

import actsim
from actsim.model.loading import load_job

CAPITAL = ROOT / "jobs" / "capital.toml"
FOUR_CLASSES = ROOT / "benchmarks" / "four-classes.toml"
NOT_STORED = "--set=store.keep_paths=false"
LAPSE = 0.1


def command(options, verb, job, *more):
    """A command's seconds of CPU, its seconds on the clock, and its largest process's bytes."""
    shutil.rmtree(options.store, ignore_errors=True)
    arguments = [sys.executable, "-m", "actsim", verb, job, "--store", options.store, *more]
    started = time.perf_counter()
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, arguments
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - started, 1024 * usage.ru_maxrss


def further_year(options, job, short, long, *more):
    before, after = (command(options, "run", job, f"--paths={n}", *more)[0] for n in (short, long))
    return (after - before) / (long - short)


def script_year(script, paths):
    started = time.process_time()
    script(paths)
    return (time.process_time() - started) / paths


def race_job(title, options, job, script, settings=(), scale=1, unit="year"):
    short, long = (scale * int(years) for years in options.years)
    contenders = {
        "actsim, stored": partial(further_year, options, job, short, long, *settings),
        "actsim, not stored": partial(
            further_year, options, job, short, long, *settings, NOT_STORED
        ),
        "NumPy script": partial(script_year, script, 2**21),
    }
    race(f"{title}: CPU time from {short:,} to {long:,}", unit, options.rounds, contenders)


def race_book(title, options, job, script, settings=()):
    """The script's figures must be those of a run, within five errors of their difference."""
    command(options, "run", job, f"--paths={2**20}", *settings)
    run = actsim.open(options.store)
    moments = run.table("moments").set_index("view")
    ours = {view: moments.loc[view, ["mean", "mean_se"]] for view in ("gross", "net")}
    ours["capital"] = run.table("capital").set_index("view").loc["net", ["capital", "se"]]
    for name, theirs in script(2**20).items():
        value, error = ours[name]
        assert abs(theirs - value) < 5 * 2**0.5 * error, f"{name} is {theirs}, not {value}"
    race_job(title, options, job, script, settings)


def capital(options):
    race_book("The capital example", options, CAPITAL, partial(scripts.capital, storms_file=STORMS))


def programme(options):
    race_book("The programme example", options, PROGRAMME, scripts.programme)


def four_classes(options):
    if not options.hurricanes:
        print("\nThe book of four classes is left out; give --hurricanes.")
        return
    folder = Path(options.store).parent
    shutil.copy(options.hurricanes, folder / "ushurricane_elt.csv")
    script = partial(scripts.four_classes, hurricanes_file=options.hurricanes)
    race_book("Four classes", options, shutil.copy(FOUR_CLASSES, folder), script)


def french(options):
    job = load_job(FRANCE)
    states = job.scale.states
    entry = states.first_states[job.scale.entry_class]

    def script(paths):
        return scripts.french(paths, job.years, LAPSE, states.moves, states.class_of, entry)

    paths = 2**20
    shares = script(paths)[-1] / paths
    mean = shares @ states.premiums
    error = np.sqrt(shares @ (states.premiums - mean) ** 2 / paths)
    exact = actsim.exact(FRANCE, set={"lapse": LAPSE}).table("trajectory")["mean_premium"].iloc[-1]
    assert abs(mean - exact) < 5 * error, f"the mean premium is {mean}, not {exact}"
    title = "The French scale with lapses, 30 years"
    race_job(title, options, FRANCE, script, [f"--set=lapse={LAPSE}"], 4, "policyholder")


def seconds(options, verb, job, *more):
    return lambda: command(options, verb, job, *more)[1]


def small(options):
    contenders = {
        "100,000 contracts": seconds(options, "run", MOTOR, "--paths=1e5"),
        "20,000 years of the capital example": seconds(options, "run", CAPITAL, "--paths=2e4"),
    }
    for compile_it in contenders.values():
        compile_it()
    race("Small runs, once compiled, on the clock", "command", 2 * options.rounds + 1, contenders)


def many_classes(options):
    classes = [
        {
            "name": f"class {c}",
            "frequency": {"law": "poisson", "mean": 0.5 + c / 100},
            "severity": {"law": "lognormal", "mean": 10 + c / 7, "sd": 20 + c / 3},
        }
        for c in range(1000)
    ]
    copula = {"copula": "t", "degrees": 4, "kendall": 0.2}
    job = Path(options.store).with_name("classes.toml")
    job.write_text(
        tomli_w.dumps({"kind": "portfolio", "paths": 10**6, "class": classes, "dependence": copula})
    )
    race("Dry runs, on the clock", "command", options.rounds, {
        "1,000 unlike classes under a copula": seconds(options, "run", job, "--dry-run"),
        "the capital example": seconds(options, "run", CAPITAL, "--dry-run"),
    })  # fmt: skip


def memory(options):
    print("\nThe most memory of a command's largest process, not stored")
    for job in (CAPITAL, PROGRAMME):
        for paths in (10**7, 10**8):
            cpu, _, most = command(options, "run", job, f"--paths={paths}", NOT_STORED)
            print(f"  {job.name:<16}{paths:>12,} years {most / 1e6:6.0f} MB {cpu:6.1f} s of CPU")


if __name__ == "__main__":
    every = (capital, programme, four_classes, french, small, many_classes, memory)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--years", type=float, nargs=2, default=[4e6, 16e6], help="short and long")
    parser.add_argument("--hurricanes", help="a CSV file of EventID;Rate;Loss")
    parser.add_argument("--folder", help="where stores are written for a while")
    parser.add_argument("--width", choices=["own", "avx2", "both"], default="both")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        options.store = str(Path(folder, "store"))
        chosen = [parts[name] for name in options.parts or parts]
        machine.at_each_width(lambda: [part(options) for part in chosen], options.width)
