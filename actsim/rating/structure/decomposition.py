"""The structure function of a tariff class: which homogeneous classes hide in its claims."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from actsim.errors import InputError, suggest
from actsim.files.claims.amounts import read_amounts
from actsim.files.claims.counts import read_counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, claims_layout
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.reading import TableSource, read_table
from actsim.files.tables.table import Table
from actsim.rating.calibration import Calibration
from actsim.rating.structure.families import Binomial, Erlang, Family, Poisson
from actsim.rating.structure.results import decompose

FAMILIES = ("poisson", "binomial", "erlang")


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
    """Decompose claim counts, or grouped amounts, into homogeneous classes of risk.

    A linear programme maximises z, the share of the data that the classes can account for without
    passing it in any cell. They are adequate when z = 1. The maximum-likelihood mixture stands
    beside the programme's.

    Parameters
    ----------
    data
        A file or a DataFrame. Counts have a column of claims, with a row for each policy or a
        column of policies beside it; the last count may be open, as in "5+". Grouped amounts have
        the columns lower, upper and count.
    family
        "poisson" or "binomial" for counts, "erlang" for amounts. A class's parameter is its yearly
        mean, its chance p or its whole shape, in that order.
    step
        Keep the parameter to multiples of this. By default it is free.
    base
        The parameters of the only classes that the programme may use. Not with `step`.
    trials
        Of binomial classes. By default, the largest count.
    scale
        Of Erlang classes, in the unit of the amounts.
    law_from
        Which mixture becomes the result's `law`. By default it is the likeliest, of the `base` if
        there is one, and for counts it has the data's mean. "likelihood" disregards the `base`.
        "programme" leaves out the share 1 - z, and with it some of the claims.
    claims, policies, exposure
        The columns of claim counts, of policies with each count, and of years insured, where the
        headings do not tell. `policies="none"` makes each row one policy. For amounts, `claims`
        names the column of counts.
    rows
        "policies" or "years": whether a row of counts is one policy, or a year of a whole book.
    **reading
        How to read `data`, as for `fit`: `sheet`, `decimal`, `delimiter`, `encoding`, `where`,
        `totals`, `hidden`, `recoveries`, `zero_exposure`, `valuation` and `ignore`.

    Returns
    -------
    Calibration
        Its `law` is for a job, and its tables are:

        summary
            `z`, whether the base is `adequate`, and the likeliest mixture's `log_likelihood`.
        classes, likelihood_classes
            Each class's `parameter`, `weight` and `mean`, by the programme and by likelihood.
            `cumulative` is the structure function.
        fitted
            The number in each cell: observed, and by each mixture.
        steps
            The classes in the order in which the programme added them.
        posterior
            For counts, a policyholder's expected frequency after so many claims in so many years.
        check
            The `law` beside the data.

    Examples
    --------
    Are these policies a mixture of risks with 0.1 and with 1 claim a year?

    >>> import pandas as pd
    >>> data = pd.DataFrame({"claims": ["0", "1", "2", "3+"], "policies": [7974, 1460, 404, 162]})
    >>> found = actsim.structure(data, base=[0.1, 1])
    >>> found.table("classes")["weight"].round(2).tolist()
    [0.8, 0.2]
    >>> found.table("summary")["z"].round(3).tolist()
    [1.0]
    """
    if base is not None:
        base = [float(parameter) for parameter in base]
    _check_options(family, step, base, trials, scale, law_from)

    classes: Family
    if family == "erlang":
        layout = claims_layout(AMOUNTS, count=claims or policies, truncation=0)
        table = read_table(data, layout, **reading)
        classes = _amount_classes(table, scale)
    else:
        layout = claims_layout(COUNTS, claims=claims, policies=policies, exposure=exposure)
        table = read_table(data, layout, **reading)
        classes = _count_classes(table, family, trials, rows)

    distinct_base = None if base is None else np.unique(base)
    results = decompose(classes, step=step, base=distinct_base, law_from=law_from)
    results.title = f"Structure function of {Path(table.name).name}, in {family} classes"
    attach(results, table.account.entries())
    inputs = {
        "data": table.name,
        "family": family,
        "step": step,
        "base": base,
        "trials": trials,
        "scale": scale if family == "erlang" else None,
        "law_from": law_from,
        "claims": claims,
        "policies": policies,
        "exposure": exposure,
        "rows": rows,
        **reading,
    }
    results.inputs = {name: value for name, value in inputs.items() if value is not None}
    return results


def _check_options(
    family: str,
    step: float | None,
    base: Sequence[float] | None,
    trials: int | None,
    scale: float,
    law_from: str | None,
) -> None:
    if family not in FAMILIES:
        raise InputError(f"family: unknown family {family!r}; {suggest(family, FAMILIES)}")
    if law_from not in (None, "programme", "likelihood"):
        raise InputError(f"law_from: must be programme or likelihood, not {law_from!r}")
    stray_trials = trials is not None and family != "binomial"
    stray_scale = scale != 1 and family != "erlang"
    if stray_trials or stray_scale or (step and base):
        raise InputError(
            "trials goes with the binomial family and scale with erlang; step does not go with base"
        )


def _amount_classes(table: Table, scale: float) -> Family:
    amounts = read_amounts(table)
    if amounts.grouped:
        # The first group takes in all that lies below it.
        amounts = replace(amounts, lower=np.append(0, amounts.lower[1:]))
    return Erlang(amounts, scale)


def _count_classes(table: Table, family: str, trials: int | None, rows: str | None) -> Family:
    counts = read_counts(table, rows)
    if counts.yearly and counts.has_exposure:
        raise InputError(
            f"{table.name}: the rows are taken as years of a whole book, which hide no classes of "
            "policies; use `actsim fit`, or if each row is one policy, give --rows policies"
        )
    if family == "poisson":
        return Poisson(counts)
    if trials is None and counts.open.any():
        raise InputError(
            "trials: the last count is open-ended, so give the binomial's number of trials"
        )
    return Binomial(counts, trials or max(counts.top, 1))
