"""Jobs, paths and checks that several test files use."""

import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from actsim.model import registry
from actsim.model.job import Job
from actsim.model.loading import load_job
from actsim.model.values import Paths

ROOT = Path(__file__).parent.parent
DATA, JOBS = ROOT / "tests" / "data", ROOT / "jobs"
ACTSIM = [sys.executable, "-m", "actsim"]
S3_SERVER = [sys.executable, ROOT / "tests" / "engine" / "s3_server.py"]
DELAPORTE = [774, 375, 120, 40, 15, 5, 2, 1, 1, 1]
EXPONENTIAL = {"law": "exponential", "mean": 1}


def contracts(paths=20_000, **keys):
    laws = {"frequency": {"law": "table", "weights": DELAPORTE}, "severity": EXPONENTIAL}
    return {"kind": "contracts", "paths": paths, **laws, "tables": {"sizes": [1, 9]}, **keys}


def bonus_malus(paths=3000, **keys):
    scale = {"premiums": [0.7, 0.9, 1.0, 1.3, 1.6, 2.0], "entry": 2, "down": 1, "up": 2}
    frequency = {"law": "poisson", "mean": 0.1}
    return {"kind": "bonus-malus", "paths": paths, "years": 12, "scale": scale, "frequency": frequency, **keys}


def poisson(mean):
    return {"law": "poisson", "mean": mean}


def layer(name, retention, limit, **keys):
    return {"name": name, "type": "excess_of_loss", "retention": retention, "limit": limit, **keys}


def portfolio(paths=3000, treaties=(), **keys):
    classes = [
        {"name": "motor", "exposure": 20, "frequency": poisson(0.3), "severity": EXPONENTIAL},
        {"name": "fire", "frequency": poisson(1.5), "severity": {"law": "exponential", "mean": 5}},
    ]
    return {"kind": "portfolio", "paths": paths, "class": classes, "treaty": list(treaties), **keys}


# A small job of each kind that between them use every sampler.
MIXTURE = {
    "law": "mixture",
    "weights": [4, 3, 2, 1],
    "components": [
        {"law": "lognormal", "mu": 0, "sigma": 1},
        {"law": "gamma", "shape": 2, "scale": 1},
        {"law": "burr", "shape1": 4, "shape2": 2, "scale": 3},
        {"law": "discrete", "values": [1, 2]},
    ],
}
STORMS = {"file": str(ROOT / "tests" / "released" / "inputs" / "events.csv")}
QUAKES = {"file": str(ROOT / "tests" / "released" / "inputs" / "years.csv"), "count": 15, "loss": "home"}
KINDS = {
    "contracts": contracts(5003, severity=MIXTURE | {"limit": 8}),
    "bonus-malus": bonus_malus(5003, heterogeneity={"law": "gamma", "shape": 1.5}),
    "portfolio": portfolio(
        5003,
        [
            layer("first", 2, 3, reinstatements=[1]),
            layer("second", 2, 9, net_of_previous=True),
            {"name": "last", "type": "stop_loss", "retention_multiple": 1.2},
        ],
        shock={"shape": 9},
    ),
}
_MOTOR, _FIRE = portfolio()["class"]
# Those, and books whose tables take passes of their own. The engine's tests run on each.
ENGINE_JOBS = KINDS | {
    "money": portfolio(
        5003,
        [
            layer("layer", 4, 6, reinstatements=[1], loading={"sd": 0.1}),
            {"name": "quota", "type": "quota_share", "share": 0.3, "commission": [[0.5, 0.35], [0.8, 0.2]]},
        ],
        tables={"levels": [0.9], "capital_level": 0.99, "ruin": {"capital": 10, "years": 3}},
        **{"class": [_MOTOR | {"premium": 9, "expenses": 2}, _FIRE | {"premium": 11}]},
    ),
    "copula": portfolio(5003, [layer("layer", 4, 6)], dependence={"copula": "t", "degrees": 4, "kendall": 0.4}),
    "catalogue": portfolio(
        5003,
        [layer("cat", 10, 30, basis="event")],
        tables={"levels": [0.9], "return_periods": [10, 50]},
        **{"class": [{"name": "storm", "events": STORMS}, {"name": "quake", "years": QUAKES}]},
    ),
}
# Long enough to be caught in mid-run: 120 chunks in 43 tasks.
SLOW = contracts(
    1_200_000,
    frequency={"law": "poisson", "mean": 400},
    severity={"law": "lognormal", "mu": 0, "sigma": 1},
    tables={"sizes": [1, 9], "levels": [0.99], "rho": [0.01]},
    store={"chunk": 10_000},
)


def finished_tasks(store):
    return len(list(Path(store).glob("records/*/tasks/*")))


def require(*trial):
    """Skip unless this machine lets the command succeed."""
    if not shutil.which(trial[0]) or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip(f"this machine lacks the program or the rights for `{' '.join(map(str, trial))}`")


def lowest_python():
    """The Python that has the lowest declared version of each library, with this checkout's actsim."""
    python = ROOT / ".venv-lowest" / "bin" / "python"
    if not python.exists():
        pytest.skip("there is no .venv-lowest; .ci/lowest makes it")
    return python


def write_job(folder, job):
    path = Path(folder) / "job.toml"
    path.write_text(tomli_w.dumps(job), "utf-8")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def public(name):
    """Other people's data, which the repository does not carry."""
    path = ROOT.parent / "shared" / "reference" / "public" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not beside this checkout")
    return path


def model_of(job):
    return registry.model_of(job if isinstance(job, Job) else load_job(job))


def simulate(job, start=0, stop=None, needs=()):
    """Paths straight from the kernel."""
    model = model_of(job)
    count = (stop or model.job.paths) - start
    out = model.empty_batch(count, needs)
    model.simulate(start, out, int(model.locate(start or count)[min(start, 1)]) if model.sequential else 0)
    return out


def reduce(job):
    """A job's results with its paths in one piece: the reducers with no engine."""
    model = model_of(job)
    paths = Paths(simulate(job, needs=model.first_pass().needs), 0, model.job.paths)
    summaries = []
    while reduction := model.next_pass(summaries) if summaries else model.first_pass():
        summaries.append(reduction.empty())
        reduction.add(summaries[-1], paths)
    return model.results(summaries)


def numpy_stream(seed, block, role):
    """The documented position of a block's draws, by NumPy's own jump-ahead."""
    return np.random.Generator(np.random.PCG64DXSM(seed).jumped(block * 20_011 + role))


def count_uniforms(seed, block, size, role=0):
    """Their first 16 bits come four to a draw from the role, and the other 37 from the next."""
    cells = numpy_stream(seed, block, role).bit_generator.random_raw(size // 4).view(np.uint16)
    return cells / 2**16 + np.floor(2**37 * numpy_stream(seed, block, role + 1).random(size)) / 2**53


def textbook_stream(a, c, m, state):
    while True:
        state = (a * state + c) % m
        yield state / m


def assert_same_tables(first, second, rtol=0):
    assert list(first.tables) == list(second.tables)
    closeness = {"check_exact": False, "rtol": rtol, "atol": 1e-15} if rtol else {"check_exact": True}
    for name in first.tables:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), obj=name, **closeness)


def command(*arguments, code=0, **options):
    """Run the real command in a process of its own."""
    done = subprocess.run([*ACTSIM, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def snapshot(folder):
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in Path(folder).rglob("*") if file.is_file()}


def codes(diagnostics):
    return [each.code for each in diagnostics]
