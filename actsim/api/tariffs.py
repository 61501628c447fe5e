"""The credibility study, and the check of its loadings on the engine."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.errors import InputError
from actsim.files.claims.experience import (
    Experience,
    claims_layout,
    experience_layout,
    read_experience,
    with_claims,
)
from actsim.files.tables.account import attach
from actsim.files.tables.reading import ReadOptions, TableSource, read_table
from actsim.rating.credibility.loadings import next_year
from actsim.rating.credibility.tariff import Study, tariff


def credibility(
    data: TableSource,
    *,
    by: str | Sequence[str],
    weight: str,
    period: str | None = None,
    loss: str | None = None,
    ratio: str | None = None,
    premium: str | None = None,
    method: str = "allocation",
    estimator: str | None = None,
    level: float = 0.75,
    growth: float = 1.0,
    claims: TableSource | None = None,
    amount: str | None = None,
    check_loading: int | None = None,
    window: int | None = None,
    shock: float | None = None,
    shock_at: Mapping[str, Any] | None = None,
    **reading: Unpack[ReadOptions],
) -> Results:
    """Bühlmann-Straub rates for classes nested `by` one or more columns, outermost first.

    With no `period`, the table is wide. `claims` is a table of single claims, for the loading at `level`;
    `check_loading` simulates so many years against that. `window` adds the stability study, and `shock`
    with `shock_at` the shock study.
    """
    keys: dict[str, Any] = {
        "by": [by] if isinstance(by, str) else list(by),
        "period": period,
        "weight": weight,
        "loss": loss,
    }
    keys |= {
        "ratio": ratio,
        "premium": premium,
        "method": method,
        "estimator": estimator,
        "level": level,
    }
    study = Study.parse(
        keys | {"growth": growth, "window": window, "shock": shock, "shock_at": shock_at}
    )
    table = read_table(data, experience_layout(study.by, period, study.columns), **reading)
    experience, accounts = read_experience(table, study.by, period, study.columns), [table.account]
    more: dict[str, Any] = {"amount": amount, "check_loading": check_loading, **reading}
    if claims is not None:
        shared: Any = {key: value for key, value in reading.items() if key != "sheet"}
        singles = read_table(claims, claims_layout(study.by, period, amount), **shared)
        experience, more["claims"] = with_claims(experience, singles), singles.name
        accounts.append(singles.account)
    results = tariff(experience, study)
    if check_loading is not None:
        results.tables = {
            **results.tables,
            "loading_check": _check(experience, results, study, check_loading),
        }
    results.title = f"Credibility tariff of {Path(table.name).name}, by {method}"
    attach(results, [entry for account in accounts for entry in account.entries()])
    results.inputs = {
        "data": table.name,
        **results.inputs,
        **{k: v for k, v in more.items() if v is not None},
    }
    return results


def _check(experience: Experience, results: Results, study: Study, years: int) -> pd.DataFrame:
    """How often next year's loss passes the loaded premium, for the portfolio and each outermost class."""
    from actsim.api.runs import run

    rows = results.tables["loadings"].iloc[: len(experience.starts(0)) + 1]
    job: dict[str, Any] = {
        "kind": "portfolio",
        "paths": years,
        "class": next_year(experience, rows[1:]),
        "tables": {"levels": [study.level], "rho": [0]},
    }
    premiums = (rows["weight"] * rows["loaded_rate"]).to_numpy()
    # A class that shows no fluctuation is not simulated: it costs its premium every year.
    steady = np.array([False, *(not risk["frequency"]["mean"] for risk in job["class"])])
    certain = (rows["weight"] * rows["rate"])[steady].sum()
    with tempfile.TemporaryDirectory() as folder:
        try:
            paths = run(job, Path(folder, "check.zarr")).paths
        except InputError as error:
            raise InputError(f"check_loading: {error}") from None
        whole, each = (
            (paths["gross"] + certain > premiums[0]).mean(),
            (paths["class_gross"] > premiums[1:]).mean("path"),
        )
        exceeded = np.where(steady | np.isnan(premiums), np.nan, np.append(whole, each))
    table = rows[["scope", study.by[0]]].assign(
        loaded_premium=premiums, target=1 - study.level, exceeded=exceeded
    )
    return table.assign(
        exceeded_se=np.sqrt(exceeded * (1 - exceeded) / years), skewness=rows["skewness"]
    )
