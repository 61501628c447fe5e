"""Both mixtures of a family's classes, as tables, a saved law and diagnostics."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, note
from actsim.core.rounding import figure
from actsim.errors import InputError
from actsim.rating.calibration import Calibration
from actsim.rating.check import checked
from actsim.rating.schemas import STRUCTURE
from actsim.rating.structure import programme, saved_law
from actsim.rating.structure.families import CountFamily, Family, Pools
from actsim.rating.structure.likelihood import likeliest
from actsim.rating.structure.mixtures import ClassSearch, Mixture

POSTERIOR_YEARS = np.arange(1, 11)
POSTERIOR_CLAIMS = np.arange(7)


class _Optimum(NamedTuple):
    """What the linear programme found."""

    mixture: Mixture
    steps: list[programme.Step]
    advice: list[Diagnostic]  # on what could raise z

    @property
    def z(self) -> float:
        return float(self.mixture.weights.sum())

    @property
    def is_adequate(self) -> bool:
        return self.z >= programme.ADEQUATE_Z


def _best_base(search: ClassSearch, pools: Pools, *, on_grid: bool) -> _Optimum:
    mixture, steps = programme.generate_columns(search, pools.shares)
    among = "on this grid" if on_grid else "of this family"
    advice = (
        f"No further class {among} raises z. The data need not be at fault: "
        "chance alone often puts observed shares outside every mixture."
    )
    return _Optimum(mixture, steps, [note("best_base", advice)])


def _given_base(search: ClassSearch, pools: Pools, base: Floats) -> _Optimum:
    solution = programme.solve(pools.chances(base), pools.shares)
    helpful, _ = programme.helpful_classes(search, solution)
    advice = []
    if len(helpful) > 0:
        advice.append(
            note("helpful_class", f"The class that would help this base most is {helpful[0]:.6g}.")
        )
    return _Optimum(Mixture(base, solution.weights), steps=[], advice=advice)


def _classes(family: Family, mixture: Mixture) -> pd.DataFrame:
    """A mixture's classes as a table, in which `cumulative` is the structure function."""
    return pd.DataFrame(
        {
            "parameter": mixture.parameters,
            "weight": mixture.weights,
            "mean": family.means(mixture.parameters),
            "cumulative": np.cumsum(mixture.shares),
        }
    )


def _fitted(pools: Pools, mixtures: dict[str, Mixture]) -> pd.DataFrame:
    table = pd.DataFrame({"cell": pools.names(), "observed": pools.counts})
    for name, mixture in mixtures.items():
        table[name] = pools.total * pools.chances(mixture.parameters) @ mixture.weights
    return table


def _posterior(family: CountFamily, mixtures: dict[str, Mixture]) -> pd.DataFrame:
    """A policyholder's expected yearly frequency after k claims in t years.

    By Bayes's rule it is sum_j a_j P_j(k, t) m_j / sum_j a_j P_j(k, t), where class j has the
    weight a_j and the yearly mean m_j.
    """
    years = np.repeat(POSTERIOR_YEARS, len(POSTERIOR_CLAIMS))
    claims = np.tile(POSTERIOR_CLAIMS, len(POSTERIOR_YEARS))
    table = pd.DataFrame({"years": years, "claims": claims})
    for name, mixture in mixtures.items():
        joint = family.mass(claims[:, None], years[:, None], mixture.parameters) * mixture.weights
        with np.errstate(invalid="ignore"):
            table[name] = joint @ family.means(mixture.parameters) / joint.sum(axis=1)
    return table


def _tables(
    family: Family, pools: Pools, optimum: _Optimum, likely: Mixture, log_likelihood: float
) -> dict[str, pd.DataFrame]:
    summary = {
        "z": optimum.z,
        "adequate": optimum.is_adequate,
        "classes": optimum.mixture.size,
        "steps": max((each.step for each in optimum.steps), default=0),
        "observations": pools.total,
        "likelihood_classes": likely.size,
        "log_likelihood": log_likelihood,
    }
    steps = pd.DataFrame(optimum.steps, columns=list(programme.Step._fields), dtype=float)
    mixtures = {"programme": optimum.mixture, "likelihood": likely}
    tables = {
        "classes": _classes(family, optimum.mixture),
        "summary": pd.DataFrame([summary]),
        "fitted": _fitted(pools, mixtures),
        "steps": steps.astype({"step": int}),
        "likelihood_classes": _classes(family, likely),
    }
    if isinstance(family, CountFamily):
        tables["posterior"] = _posterior(family, mixtures)
    return tables


def _headline(
    family: Family, optimum: _Optimum, likely: Mixture, log_likelihood: float
) -> dict[str, str]:
    verdict = "adequate" if optimum.is_adequate else "not adequate"
    rounded = figure(log_likelihood, digits=8)
    headline = {
        "z": f"{optimum.z:.8f}, with {optimum.mixture.size} classes: the base is {verdict}",
        "Likeliest mixture": f"{likely.size} classes, log-likelihood {rounded}",
    }
    if isinstance(family, CountFamily) and family.data.yearly:
        headline["Rows"] = (
            "years of a whole book (if they are single policies, give --rows policies)"
        )
    return headline


def _mixture_to_save(
    family: Family, optimum: _Optimum, likely: Mixture, base: Floats | None, law_from: str | None
) -> Mixture:
    if law_from == "programme":
        return optimum.mixture
    if law_from is None and base is not None:
        likely, _ = likeliest(ClassSearch(family.row_chances, base, free=False), family.row_counts)
    if isinstance(family, CountFamily):
        return saved_law.with_observed_mean(family, likely)
    return likely


def decompose(
    family: Family, *, step: float | None, base: Floats | None, law_from: str | None
) -> Calibration:
    """Both mixtures of a family, as a result. The options are those of `structure`."""
    pools = Pools(family)
    candidates = family.scan() if step is None else family.grid(step)
    free = step is None and not family.whole_parameters

    by_cell = ClassSearch(pools.chances, candidates, free=free)
    if base is None:
        optimum = _best_base(by_cell, pools, on_grid=step is not None)
    else:
        family.check_base(base)
        optimum = _given_base(by_cell, pools, base)
    if not optimum.z > 0:
        raise InputError(
            "no class of this base fits under the data at all: z = 0; widen the base or the grid"
        )
    by_row = ClassSearch(family.row_chances, candidates, free=free)
    likely, log_likelihood = likeliest(by_row, family.row_counts)
    tables = _tables(family, pools, optimum, likely, log_likelihood)

    saved = _mixture_to_save(family, optimum, likely, base, law_from)
    law = saved_law.job_sections(family, saved)
    tables["check"], warnings = checked(law, family.data)
    if isinstance(family, CountFamily):
        warnings += saved_law.open_count_warnings(family, saved)
    if law_from == "programme":
        warnings += saved_law.programme_mean_warnings(tables["check"])

    notes = pools.notes()
    if not optimum.is_adequate:
        notes += optimum.advice
        text = "As z < 1, the weights were rescaled to add up to 1 in the structure function."
        notes.append(note("weights_rescaled", text))
    return Calibration(
        kind=STRUCTURE.kind,
        headline=_headline(family, optimum, likely, log_likelihood),
        tables=tables,
        law=law,
        warnings=[*warnings],
        notes=[*notes],
    )
