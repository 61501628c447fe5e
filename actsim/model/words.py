"""The sections of a job, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from actsim.core.answers import Assumption
from actsim.core.rounding import counted, figure, percent, with_and

Section = Mapping[str, Any]
_NAMES = {
    "poisson": "Poisson", "weibull": "Weibull", "lomax": "Lomax", "pareto": "Pareto",
    "burr": "Burr", "erlang": "Erlang", "mbbefd": "MBBEFD", "log_logistic": "log-logistic",
    "generalised_pareto": "generalised Pareto", "inverse_gaussian": "inverse Gaussian",
}  # fmt: skip
_PARAMETERS = {
    "sd": "standard deviation",
    "zero_probability": "a chance of no claim of",
    "shape1": "first shape",
    "shape2": "second shape",
}
_NOT_PARAMETERS = ("law", "name", "inflation", "franchise", "deductible", "limit", "truncation")
MOST_LISTED = 4
MOST_DEPTH = 3


def _parameters(section: Section) -> str:
    numbers = [
        f"{_PARAMETERS.get(key, key.replace('_', ' '))} {figure(value, digits=4)}"
        for key, value in section.items()
        if key not in _NOT_PARAMETERS and type(value) in (int, float)
    ]
    return f" with {with_and(numbers)}" if numbers else ""


def _listed(section: Section) -> str:
    values = section["values"]
    weights = section.get("weights") or [1] * len(values)
    mean = sum(value * weight for value, weight in zip(values, weights, strict=True)) / sum(weights)
    ends = f"from {figure(min(values), digits=4)} to {figure(max(values), digits=4)}"
    return f"one of {counted(len(values), 'value')} {ends}, with mean {figure(mean, digits=4)}"


def _whole_law(section: Section, depth: int) -> str:
    law = section.get("law", "gamma")
    if "values" in section:
        return _listed(section)
    if law == "table":
        weights = section["weights"]
        mean = sum(count * weight for count, weight in enumerate(weights)) / sum(weights)
        return f"from a table of 0 to {len(weights) - 1:,}, with mean {figure(mean, digits=4)}"
    if law in ("mixture", "spliced") and depth >= MOST_DEPTH:
        return f"a further {law} law"
    if law == "mixture":
        parts = section["components"]
        if len(parts) > MOST_LISTED:
            return f"a mixture of {len(parts):,} laws"
        total = sum(section["weights"])
        shares = [percent(float(f"{weight / total:.3g}")) for weight in section["weights"]]
        laws = [law_words(part, depth + 1) for part in parts]
        return f"a mixture ({'; '.join(map(' '.join, zip(shares, laws, strict=True)))})"
    if law == "spliced":
        body, tail = (law_words(section[part], depth + 1) for part in ("body", "tail"))
        chance = section.get("tail_probability")
        share = f"for the {percent(float(f'{chance:.3g}'))} " if chance else ""
        return f"{body}; and {share}above {figure(section['threshold'])}, {tail}"
    name = _NAMES.get(law, law.replace("_", " "))
    if law == "scipy":
        return f"scipy's {section['name']}{_parameters(section.get('parameters', {}))}"
    return name + _parameters(section)


def law_words(section: Section, depth: int = 0) -> str:
    """A law in words, as `lognormal with mean 8 and standard deviation 20`, with its terms."""
    words = [_whole_law(section, depth)]
    if section.get("zero_truncated"):
        words.append("given at least one")
    if section.get("shared"):
        words.append("with one factor for the whole class's year")
    if section.get("truncation"):
        words.append(f"given that it passes {figure(section['truncation'])}")
    if section.get("inflation"):
        words.append(f"inflated by {percent(section['inflation'])}")
    for key, lead in (("franchise", "with"), ("deductible", "less"), ("limit", "up to")):
        if section.get(key):
            words.append(f"{lead} a {key} of {figure(section[key])}")
    return ", ".join(words)


def method_words(job: Section, path: str) -> Iterator[Assumption]:
    """How a job's figures were made, for a report. `path` is the word for one path."""
    if "origin" in job:
        yield "Origin", job["origin"]
    if "paths" not in job:
        yield "Method", "The figures are calculated, with no simulation."
        return
    stream = job.get("stream", {})
    yield (
        "Method",
        f"{counted(job['paths'], f'simulated {path}')}, from seed {stream.get('seed', 1)} of the "
        f"generator {stream.get('generator', 'pcg64dxsm')}. Exact figures are calculated from the "
        "same model. The errors are those of the simulation, and not those of the model.",
    )
