"""The structure function of a tariff class: which homogeneous classes, in what shares, hide in its claims."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import optimize, special

from actsim.core.arrays import Floats, Integers
from actsim.core.rounding import figure
from actsim.errors import InputError, suggest
from actsim.files.claims.observations import Amounts, read_amounts, read_counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, NONE, Claims
from actsim.files.tables.account import attach
from actsim.files.tables.reading import ReadOptions, TableSource, read_table
from actsim.rating.calibration import Calibration
from actsim.rating.check import checked
from actsim.rating.schemas import STRUCTURE
from actsim.rating.structure.families import Binomial, CountFamily, Erlang, Family, Poisson
from actsim.rating.structure.mixtures import Mixture, Search, generate_columns, likeliest, programme

FAMILIES = ("poisson", "binomial", "erlang")
ADEQUATE = 1 - 1e-8
YEARS, CLAIMS = np.arange(1, 11), np.arange(7)


def _pools(observed: Floats) -> Integers:
    """The first cell of each pool. An empty cell joins the next one that is not, or else the last."""
    return np.append(0, np.flatnonzero(observed)[:-1] + 1)


def _cell_names(family: Family, starts: Integers) -> list[str]:
    lower, upper = family.edges[0][starts], family.edges[1][np.append(starts[1:], 0) - 1]
    return [
        f"{a:.10g}+" if b == np.inf else f"{a:.10g}" if a == b else f"{a:.10g} to {b:.10g}"
        for a, b in zip(lower, upper, strict=True)
    ]


def _classes(family: Family, mixture: Mixture) -> pd.DataFrame:
    """`cumulative` is the structure function."""
    shares = mixture.weights / mixture.weights.sum()
    columns = {
        "parameter": mixture.parameters,
        "weight": mixture.weights,
        "mean": family.means(mixture.parameters),
    }
    return pd.DataFrame(columns).assign(cumulative=np.cumsum(shares))


def _posterior(family: CountFamily, mixtures: dict[str, Mixture]) -> pd.DataFrame:
    """A policyholder's expected yearly frequency after so many claims in so many years."""
    years, claims = np.repeat(YEARS, len(CLAIMS)), np.tile(CLAIMS, len(YEARS))
    table = pd.DataFrame({"years": years, "claims": claims})
    for name, mixture in mixtures.items():
        joint = family.mass(claims[:, None], years[:, None], mixture.parameters) * mixture.weights
        with np.errstate(invalid="ignore"):
            table[name] = joint @ family.means(mixture.parameters) / joint.sum(axis=1)
    return table


def _with_the_datas_mean(family: CountFamily, mixture: Mixture) -> Mixture:
    """The likeliest mixture has that mean by itself, unless exposures differ or its classes are restricted.

    Weights w become w exp(t x mean), the nearest with the right mean. Classes that all lie on one side of it
    give way to a single one. After an open count such as 5+, the data's mean is unknown.
    """
    counts, means = family.counts, family.means(mixture.parameters)
    wanted = float(counts.policies @ counts.claims / (counts.policies @ counts.exposure))
    found = float(np.average(means, weights=mixture.weights))
    if counts.open.any() or math.isclose(found, wanted, rel_tol=1e-12):
        return mixture
    if not means.min() < wanted < means.max():
        return Mixture(np.array([wanted]) / family.means(np.ones(1)), np.ones(1))

    def tilted(slope: float) -> Floats:
        return special.softmax(np.log(mixture.weights) + slope * means / np.ptp(means))

    slope = optimize.brentq(
        lambda slope: tilted(slope) @ means - wanted, -1e6, 1e6, xtol=1e-14, maxiter=500
    )
    return Mixture.of(mixture.parameters, tilted(slope))


def _sections(family: Family, mixture: Mixture) -> dict[str, dict[str, Any]]:
    shares = mixture.weights / mixture.weights.sum()
    law = {
        "law": "mixture",
        "weights": shares.tolist(),
        "components": [family.law(p) for p in mixture.parameters.tolist()],
    }
    if not isinstance(family, CountFamily):
        return {"severity": law}
    average = float(shares @ mixture.parameters)
    levels = mixture.parameters / average if average else np.ones(len(shares))
    heterogeneity = {"law": "discrete", "values": levels.tolist(), "weights": shares.tolist()}
    return {
        "frequency": law,
        "average_frequency": family.law(average),
        "heterogeneity": heterogeneity,
    }


def structure(
    data: TableSource,
    *,
    family: str = "poisson",
    step: float | None = None,
    base: Sequence[float] | None = None,
    trials: int | None = None,
    scale: float = 1.0,
    law_from: str | None = None,
    claims: str | None = None,
    policies: str | None = None,
    exposure: str | None = None,
    rows: str | None = None,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Decompose claim counts into Poisson or binomial classes, or grouped amounts into Erlang classes.

    The linear programme maximises z, the share of the data that the classes can account for without passing
    it in any cell; they are adequate when z = 1. The parameter is free, or on a grid of `step`, or limited to
    the classes in `base`. The maximum-likelihood mixture stands beside it.

    The result's `law` is the likeliest mixture (of the `base`, if one is given), with the data's mean. With
    `law_from="programme"` it is the programme's, which leaves out the share 1 - z and with it some of the claims.
    """
    base = None if base is None else [float(parameter) for parameter in base]
    if family not in FAMILIES:
        raise InputError(f"family: unknown family {family!r}; {suggest(family, FAMILIES)}")
    if law_from not in (None, "programme", "likelihood"):
        raise InputError(f"law_from: must be programme or likelihood, not {law_from!r}")
    if (
        (trials is not None and family != "binomial")
        or (scale != 1 and family != "erlang")
        or (step and base)
    ):
        raise InputError(
            "trials goes with the binomial family and scale with erlang; step does not go with base"
        )
    sought = (
        Claims(AMOUNTS, count=claims or policies)
        if family == "erlang"
        else Claims(COUNTS, claims, policies, exposure)
    )
    table = read_table(data, sought.layout, **reading)
    classes: CountFamily | Erlang
    if family == "erlang":
        classes = Erlang(_from_zero(read_amounts(table, truncation=0)), scale)
    else:
        counts = read_counts(table, rows, no_tally=policies == NONE)
        if counts.yearly and counts.has_exposure:
            raise InputError(
                f"{table.name}: the rows are taken as years of a whole book, which hide no classes of policies; "
                "use `actsim fit`, or if each row is one policy, give --rows policies"
            )
        if family == "binomial" and trials is None and counts.open.any():
            raise InputError(
                "trials: the last count is open-ended, so give the binomial's number of trials"
            )
        classes = (
            Poisson(counts)
            if family == "poisson"
            else Binomial(counts, trials or max(counts.top, 1))
        )
    results = _decompose(
        classes, step, None if base is None else np.unique(np.asarray(base, float)), law_from
    )
    results.title = f"Structure function of {Path(table.name).name}, in {family} classes"
    attach(results, table.account.entries())
    given: dict[str, Any] = {
        "step": step,
        "base": base,
        "trials": trials,
        "scale": scale if family == "erlang" else None,
    }
    given |= {
        "law_from": law_from,
        "claims": claims,
        "policies": policies,
        "exposure": exposure,
        "rows": rows,
    }
    given |= reading
    results.inputs = {"data": table.name, "family": family} | {
        k: v for k, v in given.items() if v is not None
    }
    return results


def _check_base(family: Family, base: Floats) -> None:
    highest = 1 if isinstance(family, Binomial) else np.inf
    inside = np.isfinite(base) & (base >= family.lowest) & (base <= highest)
    if not len(base) or not inside.all() or (family.whole and np.any(base % 1)):
        kind = "whole parameters" if family.whole else "parameters"
        raise InputError(f"base: needs {kind} from {family.lowest:g} to {highest:g}")


def _pooling_notes(family: Family, starts: Integers) -> list[str]:
    sizes = np.diff(starts, append=len(family.observed))
    joined = [
        name for name, size in zip(_cell_names(family, starts), sizes, strict=True) if size > 1
    ]
    return (
        [f"An empty cell would force z = 0, so cells were pooled: {', '.join(joined)}."]
        if joined
        else []
    )


def _from_zero(groups: Amounts) -> Amounts:
    """The first group takes in all that lies below it."""
    return replace(groups, lower=np.append(0, groups.lower[1:])) if groups.grouped else groups


def _open_cell_warnings(family: CountFamily, saved: Mixture) -> list[str]:
    """Many mixtures are equally likely then, and they differ in how far beyond the last cell they reach."""
    counts = family.counts
    least = float(counts.policies @ counts.claims / (counts.policies @ counts.exposure))
    mean = float(np.average(family.means(saved.parameters), weights=saved.weights))
    if not counts.open.any() or mean < 1.02 * least:
        return []
    return [
        f"With the last count open at {counts.top}+, the data say only that the mean is at least "
        f"{figure(least, digits=4)}. The saved mixture's, {figure(mean, digits=4)}, is one of many that fit as well. "
        "Give those counts in full, or take a law from `actsim fit`."
    ]


def _decompose(
    family: CountFamily | Erlang, step: float | None, base: Floats | None, law_from: str | None
) -> Calibration:
    starts, total = _pools(family.observed), float(family.observed.sum())
    observed, names = np.add.reduceat(family.observed, starts), _cell_names(family, starts)
    candidates, free = (
        family.scan() if step is None else family.grid(step),
        step is None and not family.whole,
    )

    def pooled(parameters: Floats) -> Floats:
        return np.add.reduceat(family.cells(parameters), starts)

    search = Search(pooled, candidates, free=free)
    if base is None:
        found, steps = generate_columns(search, observed / total)
    else:
        _check_base(family, base)
        weights, duals = programme(pooled(base), observed / total)
        found, steps = Mixture(base, weights), []
    if not (z := float(found.weights.sum())) > 0:
        raise InputError(
            "no class of this base fits under the data at all: z = 0; widen the base or the grid"
        )
    likely, log_likelihood = likeliest(
        Search(family.likelihoods, candidates, free=free), family.weights
    )
    mixtures = {"programme": found, "likelihood": likely}

    summary = {
        "z": z,
        "adequate": z >= ADEQUATE,
        "classes": len(found.weights),
        "steps": steps[-1][0] if steps else 0,
    }
    summary |= {
        "observations": total,
        "likelihood_classes": len(likely.weights),
        "log_likelihood": log_likelihood,
    }
    fitted = {name: total * pooled(m.parameters) @ m.weights for name, m in mixtures.items()}
    tables = {
        "classes": _classes(family, found),
        "summary": pd.DataFrame([summary]),
        "fitted": pd.DataFrame({"cell": names, "observed": observed, **fitted}),
        "steps": pd.DataFrame(
            steps, columns=["step", "parameter", "reduced_cost", "z"], dtype=float
        ).astype({"step": int}),
        "likelihood_classes": _classes(family, likely),
    }
    if isinstance(family, CountFamily):
        tables["posterior"] = _posterior(family, mixtures)
    saved = found if law_from == "programme" else likely
    if law_from is None and base is not None:
        saved, _ = likeliest(Search(family.likelihoods, base, free=False), family.weights)
    if law_from != "programme" and isinstance(family, CountFamily):
        saved = _with_the_datas_mean(family, saved)
    law = _sections(family, saved)
    tables["check"], warnings = checked(
        law, family.counts if isinstance(family, CountFamily) else family.amounts
    )
    results = Calibration(kind=STRUCTURE.kind, tables=tables, law=law, warnings=warnings)
    results.headline = {
        "z": f"{z:.8f}, with {len(found.weights)} classes: the base is {'' if z >= ADEQUATE else 'not '}adequate",
        "Likeliest mixture": f"{len(likely.weights)} classes, log-likelihood {figure(log_likelihood, digits=8)}",
    }
    results.notes = _pooling_notes(family, starts)
    if isinstance(family, CountFamily):
        results.warnings += _open_cell_warnings(family, saved)
        if family.counts.yearly:
            results.headline["Rows"] = (
                "years of a whole book (if they are single policies, give --rows policies)"
            )
    if z < ADEQUATE:
        if base is None:
            results.notes.append(
                f"No further class {'on this grid' if step else 'of this family'} raises z. The data need not be at "
                "fault: chance alone often puts observed shares outside every mixture."
            )
        elif 1 + (best := search.peaks(-duals))[1][0] > 1e-9:
            results.notes.append(f"The class that would help this base most is {best[0][0]:.6g}.")
        results.notes.append(
            "As z < 1, the weights were rescaled to add up to 1 in the structure function."
        )
    if law_from == "programme" and len(tables["check"]):
        mean = tables["check"].iloc[0]
        if not math.isclose(mean["modelled"], mean["observed"], rel_tol=1e-6):
            results.warnings.append(
                f"The programme's mixture has a mean of {figure(mean['modelled'], digits=5)}, and the data of "
                f"{figure(mean['observed'], digits=5)}: it stays under the data in every cell, and so may leave out "
                "the largest counts. For a job, leave out --law-from."
            )
    return results
