"""What a program can see of actsim, through its public names alone."""

import hashlib
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np

import actsim
import actsim.sampling
from tests.released import jobs_0_1, jobs_0_2

HERE = Path(__file__).parent
DATA, EXAMPLES = HERE.parent / "data", HERE.parent.parent / "jobs"
RELEASES = {"0.1.0": jobs_0_1.JOBS, "0.2.0": jobs_0_2.JOBS}  # commits a0edc33 and a239836


def path_hashes(run):
    """For each variable: its dimensions, its type, and the SHA-256 of its values."""
    return {
        name: [*values.dims, values.dtype.name, hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()]
        for name, values in run.paths.compute().data_vars.items()
    }


def arguments_of(function):
    """The names that can be given by position, in order; and the default of every argument."""
    positional, defaults = [], {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                defaults |= dict.fromkeys(options.__annotations__, "optional")
            continue
        if parameter.kind is parameter.VAR_POSITIONAL:  # No caller has to give any.
            continue
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            positional.append(name)
        defaults[name] = "required" if parameter.default is parameter.empty else repr(parameter.default)
    return {"positional": positional, "defaults": defaults}


def public_objects():
    found = {name: getattr(actsim, name) for name in actsim.__all__}
    return found | {f"sampling.{name}": getattr(actsim.sampling, name) for name in actsim.sampling.__all__}


def functions():
    found = {name: item for name, item in public_objects().items() if inspect.isfunction(item)}
    stream = actsim.sampling.Stream
    found |= {"sampling.Stream": stream, "Stream.jump": stream.jump, "Stream.uniform": stream.uniform}
    found |= {"Results.table": actsim.Results.table, "Calibration.save_law": actsim.Calibration.save_law}
    return {name: arguments_of(function) for name, function in found.items()}


def classes():
    """The public attributes of each class, and the classes that it derives from."""
    found = {}
    for name, kind in public_objects().items():
        if inspect.isclass(kind):
            ours = [base for base in kind.__mro__ if base.__module__.startswith("actsim")]
            members = {member for base in ours for member in (*vars(base), *inspect.get_annotations(base))}
            bases = [f"is {base.__name__}" for base in kind.__mro__[1:-1]]
            found[name] = sorted(member for member in members if not member.startswith("_")) + bases
    return found


def flags():
    def usage(*words):
        return subprocess.check_output([sys.executable, "-m", "actsim", *words, "--help"], text=True)

    def options(text):
        return re.findall(r"(?m)(?:^  | / )(--[a-z-]+)", text)

    top = usage()
    commands = re.findall(r"(?m)^  ([a-z]+) ", top.partition("Commands:")[2])
    return {"": options(top)} | {command: options(usage(command)) for command in commands}


def columns(version, stores, client):
    """The tables and columns of every result that is not a run, as far as a release added them."""
    results = {"0.1.0": first_results, "0.2.0": second_results}[version](RELEASES[version], stores, client)
    return {f"{name}: {key}": list(table) for name, found in results.items() for key, table in found.tables.items()}


def first_results(jobs, stores, client):
    fire = {"by": ["family", "category"], "period": "year", "weight": "insured", "loss": "loss"}
    fire |= {"claims": EXAMPLES / "synthetic-fire-claims.csv", "check_loading": 100}
    fire |= {"window": 10, "shock": 1e5, "shock_at": {"category": "025"}}
    pairs = [("poisson", "geometric"), ("scale on pcg64dxsm", "scale of like risks"), ("tower", "excess of loss")]
    return {
        **{f"exact {name}": actsim.exact(jobs[name]) for name in ("poisson", "scale of two risks", "tower")},
        **{f"compare {a}": actsim.compare(stores / a, stores / b, client=client) for a, b in pairs},
        "plan": actsim.plan(jobs["poisson"], stores / "none"),
        "verify": actsim.verify(stores / "poisson", client=client),
        "budget": actsim.budget(stores / "contract tables", 2, amounts=[9], chances=[0.1], client=client),
        "structure": actsim.structure(DATA / "delaporte_counts.csv"),
        "fit counts": actsim.fit(DATA / "delaporte_counts.csv", laws=["poisson"]),
        "fit groups": actsim.fit(DATA / "dropkin_amounts.csv", laws=["gamma"]),
        "fit claims": actsim.fit(EXAMPLES / "synthetic-fire-claims.csv", laws=["lognormal"]),
        "credibility": actsim.credibility(EXAMPLES / "synthetic-fire.csv", **fire),
    }


def second_results(jobs, stores, client):
    listing, policies = EXAMPLES / "synthetic-listing.csv", EXAMPLES / "synthetic-policies.csv"
    calculated = ("ruin under treaties", "capital model", "risk profile", "year table", "memory, lapses and segments")
    pairs = [("ruin", "ruin under treaties"), ("t on totals", "gaussian on totals"), ("segments", "lapses")]
    three = [stores / name for name in ("premiums", "commissions", "loading by sd")]
    tower = jobs_0_2.book(jobs_0_1.CLASSES[:1], jobs_0_1.LAYER | {"retention": 2000, "limit": 3000})
    return {
        **{f"exact {name}": actsim.exact(jobs[name]) for name in calculated},
        **{f"compare {a}": actsim.compare(stores / a, stores / b, client=client) for a, b in pairs},
        "compare three": actsim.compare(*three, client=client),
        "compare with exact": actsim.compare(stores / "ruin", jobs["ruin"], client=client),
        "sweep of contracts": actsim.sweep(jobs["poisson"], {"frequency.mean": [1, 2]}, exact=True),
        "sweep of a scale": actsim.sweep(jobs["lapses"], {"lapse": [0.1, 0.2]}, exact=True),
        "sweep of ruin": actsim.sweep(jobs["ruin"], {"tables.ruin.capital": [8, 9]}, exact=True),
        "burn": actsim.burn(listing, tower),
        "fit a listing": actsim.fit(listing, job=True, date="date", truncation=500, threshold=2000),
        "fit policies": actsim.fit(policies, job=True, by="area"),
    }


def job_keys(section, place=""):
    """Every key in a job, as `portfolio.class.severity.lomax.shape`."""
    if isinstance(section, list):
        return {key for entry in section for key in job_keys(entry, place)}
    if not isinstance(section, dict):
        return set()
    variant = section.get("kind") or section.get("law") or section.get("type")
    place += f"{variant}." if variant else ""
    inner = {key for name, value in section.items() for key in job_keys(value, f"{place}{name}.")}
    return {place + name for name in section} | inner
