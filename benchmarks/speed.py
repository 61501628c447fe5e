"""actsim beside NumPy, the peer packages and the machine's limits.

`python benchmarks/speed.py [PART ...]`.

Contenders take turns in each round. A ratio is the median over rounds, with the least and the most.
The first run installs the peers in .venv-peers. The part `runs` needs 10 GB of disk and 5 GB of
memory.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import baselines
import machine
import numpy as np
import pandas as pd
import scripts

import actsim
from actsim.model.loading import load_job
from actsim.model.registry import model_of
from actsim.model.values import Paths
from actsim.streams.pcg_kernel import one_for_each_path

ROOT = Path(__file__).resolve().parent.parent
MOTOR = ROOT / "benchmarks" / "motor.toml"
SWISS = ROOT / "jobs" / "swiss-1990.toml"
FRANCE = ROOT / "jobs" / "france.toml"
PROGRAMME = ROOT / "jobs" / "programme.toml"
LAYER = ROOT / "benchmarks" / "layer.toml"
STORMS = ROOT / "jobs" / "synthetic-storms.csv"
PEERS = {
    "riskpy_numpy": "open-riskpy",
    "riskpy_cpp": "open-riskpy",
    "pal": "proteusllp-actuarial-library",
    "gemact": "gemact",
}


def timed(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def race(title, unit, rounds, contenders):
    """Each contender returns its seconds for one unit.

    The first is the one that the others are divided by.
    """
    times = np.array([[contender() for contender in contenders.values()] for _ in range(rounds)])
    print(f"\n{title}")
    for name, own, ratios in zip(contenders, times.T, (times / times[:, :1]).T, strict=True):
        seconds = np.median(own)
        line = f"  {name:<34}"
        line += f"{seconds:8.2f} s" if seconds > 1e-3 else f"{1e9 * seconds:8.2f} ns"
        line += f" a {unit}"
        if name != next(iter(contenders)):
            line += f" {np.median(ratios):6.2f}x ({ratios.min():.2f} to {ratios.max():.2f})"
        print(line, flush=True)
    return times


def kernel(job, paths):
    """A function that simulates one chunk into a buffer that it reuses, as a worker does; and the
    buffer.
    """
    loaded = load_job(job)
    model = model_of(loaded)
    out = {
        name: np.empty(variable.shape(paths), variable.dtype)
        for name, variable in model.variables.items()
    }
    model.simulate(0, out, 0)
    return lambda: model.simulate(0, out, 0), out, model


def check_quartile(name, job, quartile, paths):
    """It must lie within five standard errors of the exact one."""
    margin = 5 * (0.75 * 0.25 / paths) ** 0.5
    low, high = actsim.exact(
        job, set={"tables": {"sizes": [1], "levels": [0.75 - margin, 0.75 + margin]}}
    ).table("quantiles")["value"]
    assert low < quartile < high, f"{name} gives the quartile {quartile}, not {low} to {high}"


def peers(python, work, job, paths, units):
    def contender(name):
        said = subprocess.check_output(
            [python, ROOT / "benchmarks" / "peers.py", name, work, str(paths)], text=True
        )
        seconds, quartile = map(float, said.split()[-2:])
        check_quartile(name, job, quartile, paths)
        return seconds / units

    has_r = (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", "library(actuar)"], capture_output=True).returncode
    )
    if not has_r:
        print("R's actuar is not installed, and is left out.")
    return {name: lambda name=name: contender(name) for name in [*PEERS, *["actuar"] * bool(has_r)]}


def compound_poisson(mean, sigma):
    laws = {
        "frequency": {"law": "poisson", "mean": mean},
        "severity": {"law": "lognormal", "mu": 0, "sigma": sigma},
    }
    return {"kind": "contracts", "paths": 10**9, **laws}


def repeated(function, times, units):
    return lambda: timed(lambda: [function() for _ in range(times)]) / (times * units)


def kernels(options):
    n, source = 2**20, load_job(MOTOR).stream.source
    simulate, out, _ = kernel(MOTOR, n)
    check_quartile("actsim", MOTOR, np.quantile(out["loss"], 0.75), n)
    check_quartile("NumPy", MOTOR, np.quantile(baselines.delaporte(n), 0.75), n)
    uniforms, cursor, rng = np.empty(2**15), source.cursor(0, 0), baselines.generator()
    race("Delaporte contract, one core", "contract", options.rounds, {
        "actsim": repeated(simulate, 30, n),
        "NumPy": repeated(lambda: baselines.delaporte(n), 5, n),
        "limit: its 0.89 bare draws": repeated(
            lambda: one_for_each_path(source.table, cursor, 0, uniforms), 999, 2**15 / 0.89
        ),
        "the same draws from NumPy": repeated(lambda: rng.random(out=uniforms), 999, 2**15 / 0.89),
    })  # fmt: skip


def with_counting(job, paths):
    """A function that simulates and counts a chunk of policyholders, and returns the counts."""
    advance, classes, model = kernel(job, paths)
    census = model.first_pass()

    def count():
        advance()
        census.add(summary := census.empty(), Paths(classes, 0, paths))
        return summary.counts.values

    return count


def scales(options):
    paths = 2**14
    years = 1000
    swiss = with_counting(SWISS, paths)
    for counts in (swiss(), baselines.swiss(paths, years)):
        assert abs(counts[-1, 0] / paths - 0.5590) < 5 * 0.5 / paths**0.5
    race("Swiss scale with counting, one core", "year", options.rounds, {
        "actsim": repeated(swiss, 10, paths * years),
        "NumPy": repeated(lambda: baselines.swiss(paths, years), 1, paths * years),
    })  # fmt: skip

    paths = 2**20
    years = 30
    french = with_counting(FRANCE, paths)
    scale = load_job(FRANCE).scale
    states = scale.states
    entry = states.first_states[scale.entry_class]
    in_numpy = partial(scripts.french, paths, years, 0, states.moves, states.class_of, entry)
    for counts in (french(), in_numpy()):
        assert abs(counts[10] @ states.premiums / paths - 0.7420529) < 5 * 0.25 / paths**0.5
    race("French coefficient with counting, one core", "year", options.rounds, {
        "actsim": repeated(french, 6, paths * years),
        "NumPy": repeated(in_numpy, 1, paths * years),
    })  # fmt: skip

    def exact(job, *settings):
        arguments = [sys.executable, "-m", "actsim", "exact", job, *settings]
        return lambda: timed(subprocess.check_output, arguments)

    race("`actsim exact`, whole command", "command", options.rounds, {
        "Swiss scale": exact(SWISS),
        "French, with a gamma level": exact(FRANCE, '--set=heterogeneity={law="gamma",shape=1.5}'),
    })  # fmt: skip


def dependence(options):
    years = 2**18
    book = tomllib.loads(PROGRAMME.read_text())
    light = [risk | {"frequency": {"law": "poisson", "mean": 10}} for risk in book["class"]]
    for title, classes in (("150 and 12", book["class"]), ("10 and 10", light)):
        contenders = {}
        for name, keys in (
            ("independent", None),
            ("t copula", {"copula": "t", "degrees": 4, "kendall": 0.5}),
            ("Clayton copula", {"copula": "clayton", "kendall": 0.5}),
        ):
            simulate, *_ = kernel(book | {"class": classes, "dependence": keys}, years)
            contenders[name] = repeated(simulate, 1, years)
        race(f"Two classes of {title} claims, one core", "year", options.rounds, contenders)

    job = {
        "kind": "portfolio",
        "paths": years,
        "class": [{"name": "s", "events": {"file": STORMS}}],
    }
    simulate, out, model = kernel(job, years)
    in_numpy = partial(
        baselines.beta_events, years, model.laws["rates 0"], *model.laws["losses 0"].T
    )
    for totals in (out["gross"], in_numpy()):
        assert (
            abs(totals.mean() - model.job.classes[0].expected_loss) < 5 * totals.std() / years**0.5
        )
    race("An event table with beta laws, one core", "year", options.rounds, {
        "actsim": repeated(simulate, 5, years),
        "NumPy": repeated(in_numpy, 2, years),
    })  # fmt: skip


def risks(options):
    def per_claim(count, years=4096):
        rng = np.random.default_rng(1)
        insured = rng.lognormal(6, 1, count)
        columns = {"tiv": insured, "deductible": insured / 500, "curve": rng.integers(2, 6, count)}
        table = pd.DataFrame(columns | {"premium": 20_000 / count, "loss_ratio": 0.6})
        surplus = {"name": "surplus", "type": "surplus", "retention": 500, "lines": 5}
        job = {"kind": "portfolio", "paths": years, "treaty": [surplus]}
        simulate, out, _ = kernel(job | {"class": [{"name": "a", "risks": table}]}, years)
        assert abs(out["gross"].mean() - 12_000) < 5 * out["gross"].std() / years**0.5
        return repeated(simulate, 3, out["class_claims"].sum())

    contenders = {f"{count:,} risks": per_claim(count) for count in (10**3, 10**6)}
    race("A schedule under a surplus, one core", "claim", options.rounds, contenders)


def peers_python(options):
    python = options.peers or ROOT / ".venv-peers" / "bin" / "python"
    if not Path(python).exists():
        subprocess.run([sys.executable, "-m", "venv", ROOT / ".venv-peers"], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *set(PEERS.values())], check=True)
    return python


def layers(options):
    years = 2**18
    simulate, out, _ = kernel(LAYER, years)
    true = actsim.exact(LAYER).table("treaties")["mean"][0]

    def check(mean, paths):
        assert abs(mean - true) < 5 * out["ceded"].std() / paths**0.5, f"{mean} is not {true}"

    def peer(name, paths):
        script = ROOT / "benchmarks" / "peer_layers.py"
        said = subprocess.check_output([peers_python(options), script, name, str(paths)], text=True)
        seconds, mean = map(float, said.split()[-2:])
        check(mean, paths)
        return seconds / paths

    check(out["ceded"].mean(), years)
    check(baselines.layer_years(years)[1].mean(), years)
    ours = {"actsim": repeated(simulate, 20, years)}
    title = "Poisson 2, Lomax, a layer with a reinstatement"
    in_numpy = repeated(lambda: baselines.layer_years(years), 6, years)
    race(f"{title}, one core", "year", options.rounds, ours | {"NumPy": in_numpy})
    rivals = {"pal": partial(peer, "pal", 10**6), "gemact": partial(peer, "gemact", 10**5)}
    race("The same, beside the peers that can price it", "year", 3, ours | rivals)

    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        command(folder, 10**6, job=LAYER)  # Compile.
        race(f"{title}: 10^8 years and their tables, one worker", "year", 3, {
            "actsim, not stored": lambda: command(folder, 10**8, "--workers=1", job=LAYER),
            "NumPy in memory": repeated(lambda: baselines.layer_tables(10**8), 1, 10**8),
        })  # fmt: skip


def detail(options):
    def per_year(years, **keys):
        severity = {"law": "lognormal", "mean": 4, "sd": 12}
        risk = {"name": "a", "frequency": {"law": "poisson", "mean": 20_000}, "severity": severity}
        layer = {"name": "x", "type": "excess_of_loss", "retention": 300, "limit": 700}
        job = {"kind": "portfolio", "paths": years, "class": [risk | keys], "treaty": [layer]}
        simulate, out, _ = kernel(job, years)
        assert abs(out["gross"].mean() - 80_000) < 5 * out["gross"].std() / years**0.5
        return repeated(simulate, 1, years)

    race("20,000 claims a year under a layer, one core", "year", options.rounds, {
        'detail_above = "auto"': per_year(2**19, detail_above="auto"),
        "claim by claim": per_year(2**11),
    })  # fmt: skip


def packages(options):
    python = peers_python(options)
    job, paths = compound_poisson(100, 2), 50_000
    simulate, out, _ = kernel(job, paths)
    check_quartile("actsim", job, np.quantile(out["loss"], 0.75), paths)
    check_quartile("NumPy", job, np.quantile(baselines.lognormal(paths), 0.75), paths)
    ours = {
        "actsim": repeated(simulate, 8, 100 * paths),
        "NumPy": repeated(lambda: baselines.lognormal(paths), 2, 100 * paths),
    }
    race(
        "Poisson 100 with lognormal claims, one core",
        "claim",
        options.rounds,
        ours | peers(python, "large", job, paths, 100 * paths),
    )

    job, paths = compound_poisson(0.64, 1), 200_000
    ours = {"actsim": repeated(kernel(job, paths)[0], 50, paths)}
    race(
        "Poisson 0.64 with lognormal claims, one core",
        "contract",
        3,
        ours | peers(python, "small", job, paths, paths),
    )


def command(folder, paths, *options, job=MOTOR, cache=None):
    """Seconds a contract for the whole command, into a new store."""
    shutil.rmtree(store := Path(folder, "store"), ignore_errors=True)
    arguments = [
        sys.executable,
        "-m",
        "actsim",
        "run",
        job,
        "--store",
        store,
        "--paths",
        str(paths),
        *options,
    ]
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    seconds = timed(
        partial(subprocess.run, check=True, capture_output=True, env=environment), arguments
    )
    assert not any("disagree" in warning for warning in actsim.open(store).warnings)
    return seconds / paths


def raw_write(folder, paths):
    shutil.rmtree(store := Path(folder, "store"), ignore_errors=True)
    store.mkdir()
    data = os.urandom(9 * 2**20)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        return (
            timed(
                lambda: list(
                    threads.map(lambda i: (store / str(i)).write_bytes(data), range(paths >> 20))
                )
            )
            / paths
        )


def numpy_script():
    started = time.perf_counter()
    found = baselines.all_tables(10**8)[900, "quantiles"][0, -1]
    assert abs(found - 679.487) < 3
    return (time.perf_counter() - started) / 10**8


def runs(options):
    assert tomllib.loads(MOTOR.read_text())["tables"]["sizes"] == list(baselines.SIZES)
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        command(folder, 10**5)  # Compile.
        times = race("Whole `actsim run`, seven sizes, paths stored, all cores", "contract", 3, {
            "actsim, 10^9": lambda: command(folder, 10**9),
            "NumPy in memory, 10^8": numpy_script,
            "limit: writing the same bytes": lambda: raw_write(folder, 10**9),
            "actsim, 10^8": lambda: command(folder, 10**8),
        })  # fmt: skip
        print(
            f"  Ten times the paths takes {np.median(10 * times[:, 0] / times[:, 3]):.1f} "
            "times as long."
        )


def start(options):
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        for job in (MOTOR, LAYER):

            def small(job=job, is_first=False):
                cache = tempfile.mkdtemp(dir=folder) if is_first else None
                return 10**5 * command(folder, 10**5, job=job, cache=cache)

            small()
            race(f"100,000 paths of {job.name}, from command to tables", "command", 3, {
                "once compiled": small,
                "with an empty cache": partial(small, is_first=True),
            })  # fmt: skip
    asking = [sys.executable, "-m", "actsim", "--help"]
    race(
        "Help",
        "command",
        options.rounds,
        {"--help": lambda: timed(subprocess.check_output, asking)},
    )


def sweeps(options):
    retentions = ",".join(str(100 + 50 * step) for step in range(20))
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:

        def whole(verb, job, *more):
            def seconds():
                shutil.rmtree(store := Path(folder, "store"), ignore_errors=True)
                arguments = [sys.executable, "-m", "actsim", verb, job, "--paths=1e5", *more]
                return timed(
                    partial(subprocess.run, check=True, capture_output=True),
                    [*arguments, "--store", store],
                )

            return seconds

        whole("run", PROGRAMME)()  # Compile.
        for title, job, key in (
            ("One layer", ROOT / "jobs" / "reinstatements.toml", "treaty.first.retention"),
            ("Two classes, two priced treaties and ruin", PROGRAMME, "treaty.layer.retention"),
        ):
            race(f"{title}, 100,000 years, whole commands", "command", 3, {
                "one run": whole("run", job),
                "20 retentions": whole("sweep", job, f"--vary={key}={retentions}"),
            })  # fmt: skip


def workers(options):
    def bare(count):
        kernels = [repeated(kernel(MOTOR, 2**20)[0], 600 // count, 1) for _ in range(count)]
        with ThreadPoolExecutor(count) as threads:
            return timed(lambda: list(threads.map(lambda run: run(), kernels))) / 600 / 2**20

    with tempfile.TemporaryDirectory(dir=options.folder) as folder:

        def whole(workers):
            options = (f"--workers={workers}", "--set=store.keep_paths=false")
            return command(folder, 2 * 10**9, *options)

        title = "Two workers against one, whole command, 2 x 10^9 contracts not stored"
        times = race(title, "contract", 3, {
            f"{name}, {count}": lambda run=run, count=count: run(count)
            for name, run in (
                ("workers", whole),
                ("bare kernel threads", bare),
            )
            for count in (1, 2)
        })  # fmt: skip
    ours, limit = times[:, 0] / times[:, 1], times[:, 2] / times[:, 3]
    share = ours / limit
    print(
        f"  Speed-up {np.median(ours):.2f} against {np.median(limit):.2f}: "
        f"{np.median(share):.0%} ({share.min():.0%} to {share.max():.0%})"
    )


if __name__ == "__main__":
    every = (
        kernels,
        scales,
        dependence,
        risks,
        packages,
        layers,
        detail,
        start,
        runs,
        sweeps,
        workers,
    )
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--peers", help="a Python that has the peer packages")
    parser.add_argument("--folder", help="where stores are written for a while")
    parser.add_argument("--width", choices=["own", "avx2", "both"], default="both")
    options = parser.parse_args()
    machine.at_each_width(
        lambda: [parts[name](options) for name in options.parts or parts], options.width
    )
