"""The credibility study, and the check of its loadings on the engine."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from actsim.core.results import Results
from actsim.errors import InputError, with_flags
from actsim.files.experience.matrices import Experience
from actsim.files.experience.reading import (
    experience_layout,
    read_experience,
    single_claims_layout,
    with_claims,
)
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.reading import TableSource, read_table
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
    """A tariff by Bühlmann-Straub credibility, for classes that may be nested in several levels.

    Each rate is z x the class's own experience + (1 - z) x that of its group, where z grows with
    the class's weight.

    Parameters
    ----------
    data
        A file or a DataFrame with a row for each class and period; or, with no `period`, a wide
        one with headings such as "loss 2023".
    by
        The column of classes; or one for each level, outermost first.
    weight
        The column of volumes, such as sums insured.
    period
        The column of years or other periods.
    loss, ratio
        The column of losses, or else that of losses divided by weights.
    premium
        The column of premiums, for the capping method in the studies.
    method
        "allocation" or "hierarchical".
    estimator
        Of the hierarchical variances: "buhlmann-gisler", "ohlsson" or "iterative".
    level
        The chance with which the loaded premium is to suffice next year.
    growth
        Next year's weights over the last year's.
    claims, amount
        A table of single claims with the same columns of classes, and its column of amounts.
        Without it, the loading rests on the yearly rates.
    check_loading
        Simulate so many years against the loaded premiums.
    window
        Study how stable the rates are over rolling windows of so many periods.
    shock, shock_at
        Study who pays for one more loss of this amount, in the class that these labels pick, as in
        `{"category": "025"}`.
    **reading
        The reader's options, as for `fit`.

    Returns
    -------
    Results
        Its table `rates` has each class's `observed` rate, credibility `factor` and `rate`.
        `variances` and `loadings` are always there, and each study adds its own tables.

    Examples
    --------
    >>> import pandas as pd
    >>> data = pd.DataFrame(
    ...     {
    ...         "region": ["north", "north", "south", "south"],
    ...         "year": [2023, 2024, 2023, 2024],
    ...         "insured": [100, 100, 100, 100],
    ...         "loss": [1, 3, 7, 9],
    ...     }
    ... )
    >>> found = actsim.credibility(data, by="region", period="year", weight="insured", loss="loss")
    >>> found.table("rates")["factor"].round(3).tolist()  # 2 / (2 + 2 / 17)
    [0.944, 0.944]
    """
    study = Study.parse(
        {
            "by": [by] if isinstance(by, str) else list(by),
            "period": period,
            "weight": weight,
            "loss": loss,
            "ratio": ratio,
            "premium": premium,
            "method": method,
            "estimator": estimator,
            "level": level,
            "growth": growth,
            "window": window,
            "shock": shock,
            "shock_at": shock_at,
        }
    )
    of_the_data: Any = reading if claims is None else reading | {"valuation": None}
    table = read_table(data, experience_layout(study.by, period, study.columns), **of_the_data)
    experience = read_experience(table, study.by, period, study.columns)
    account = table.account.entries()
    options: dict[str, Any] = {"amount": amount, "check_loading": check_loading, **reading}
    if claims is not None:
        shared: Any = {key: value for key, value in reading.items() if key != "sheet"}
        singles = read_table(claims, single_claims_layout(study.by, period, amount), **shared)
        experience = with_claims(experience, singles)
        account += singles.account.entries()
        options["claims"] = singles.name

    results = tariff(experience, study)
    if check_loading is not None:
        check = _loading_check(experience, results, study, check_loading)
        results.tables = {**results.tables, "loading_check": check}
    results.title = f"Credibility tariff of {Path(table.name).name}, by {method}"
    attach(results, account)
    given = {key: value for key, value in options.items() if value is not None}
    results.inputs = {"data": table.name, **results.inputs, **given}
    return results


def _loading_check(
    experience: Experience, results: Results, study: Study, years: int
) -> pd.DataFrame:
    """How often next year's loss passes the loaded premium.

    The first row is the portfolio's, and the others are those of its outermost classes.
    """
    from actsim.api.runs import run

    rows = results.tables["loadings"].iloc[: len(experience.starts(0)) + 1]
    classes = next_year(experience, rows[1:])
    tables = {"levels": [study.level], "rho": [0]}
    job = {"kind": "portfolio", "paths": years, "class": classes, "tables": tables}
    premiums = (rows["weight"] * rows["loaded_rate"]).to_numpy()
    # A class that shows no fluctuation is not simulated: it costs its premium every year.
    steady = np.array([False, *(not risk["frequency"]["mean"] for risk in classes)])
    certain = (rows["weight"] * rows["rate"])[steady].sum()
    with tempfile.TemporaryDirectory() as folder:
        try:
            paths = run(job, Path(folder, "check.zarr")).paths
        except InputError as error:
            raise InputError(f"check_loading: {with_flags(error)}") from None
        of_portfolio = (paths["gross"] + certain > premiums[0]).mean()
        of_classes = (paths["class_gross"] > premiums[1:]).mean("path")
        exceeded = np.append(of_portfolio, of_classes)
    exceeded[steady | np.isnan(premiums)] = np.nan
    return rows[["scope", study.by[0]]].assign(
        loaded_premium=premiums,
        target=1 - study.level,
        exceeded=exceeded,
        exceeded_se=np.sqrt(exceeded * (1 - exceeded) / years),
        skewness=rows["skewness"],
    )
