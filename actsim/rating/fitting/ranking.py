"""Fit the frequency or severity laws to a user's table, and rank them."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from actsim.errors import InputError
from actsim.files.cells.column import release_memory
from actsim.files.claims.amounts import read_amounts
from actsim.files.claims.counts import read_counts
from actsim.files.claims.exposures import Exposure, as_option
from actsim.files.claims.listings import split_options
from actsim.files.claims.observations import Counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, claims_layout
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.reading import TableSource, read_table
from actsim.rating.calibration import Calibration
from actsim.rating.fitting import fit_amounts, fit_counts
from actsim.rating.fitting.books.reading import fit_book
from actsim.rating.fitting.books.request import Request
from actsim.rating.fitting.frequency_results import fit_frequency
from actsim.rating.fitting.severity_results import fit_severity


def fit(
    data: TableSource | ArrayLike,
    *,
    laws: Sequence[str] | None = None,
    claims: str | None = None,
    policies: str | None = None,
    exposure: Exposure | None = None,
    rows: str | None = None,
    amount: str | None = None,
    count: str | None = None,
    truncation: float | str | None = None,
    limit: float | str | None = None,
    censored: str | None = None,
    threshold: float | None = None,
    job: bool = False,
    by: str | Sequence[str] | None = None,
    date: str | None = None,
    date_order: str | None = None,
    first_day: str | int | datetime.date | None = None,
    last_day: str | int | datetime.date | None = None,
    inflation: float | None = None,
    to_year: int | None = None,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Fit frequency or severity laws by maximum likelihood, and rank them by AIC.

    Claim counts are fitted if `claims`, `policies`, `exposure` or `rows` is given, and amounts if
    any of `amount` to `threshold` is. Otherwise the `laws` decide, or else the headings. A column
    with a usual heading need not be named.

    With `job`, `by` or any option from `date` on, both are fitted, and the result has a whole
    portfolio job. The table is then a policy file, in which an amount is the total of a row's
    claims; or a listing, with a date for each claim.

    Parameters
    ----------
    data : str, path, DataFrame or array-like
        A text file or workbook, a DataFrame, or an array, list or Series of values. Amounts are
        single claims, or groups with a lower edge, an upper edge and a count.
    laws : sequence of str, optional
        The laws to fit; by default, all that suit the data.
        For counts: poisson, negative_binomial, geometric, binomial, and the first two with
        zero_modified_ or zero_truncated_ before them.
        For amounts: exponential, gamma, lognormal, weibull, lomax, log_logistic, burr,
        inverse_gaussian, pareto, generalised_pareto.
    claims : str, optional
        The column of numbers of claims. A cell such as "4+" means so many or more.
    policies : str, optional
        The column of how many policies each row stands for, or "none" if each is one.
    exposure : str, path, DataFrame or mapping, optional
        The column of exposures, in years. The fitted mean is then that of one year's exposure.
        For a listing, the book's size in each year: a column, a table with the columns year and
        exposure, or a mapping such as {2023: 950, 2024: 1000}.
    rows : {"policies", "years"}, optional
        Whether rows of counts are single policies or years of a whole book. By default it is
        judged from the table, and the headline says which was assumed.
    amount : str, optional
        The column of the ground-up amounts of single claims.
    count : str, optional
        The column of how many claims each row stands for, or "none" if each is one.
    truncation : float or str, optional
        A ground-up amount, or a column of them, below which losses went unseen: a deductible.
    limit : float or str, optional
        A ground-up amount, or a column of them. A claim that reaches it is censored there.
    censored : str, optional
        A column that marks, by yes or 1, the claims that are at least their amount.
    threshold : float, optional
        Fit only the tail above this amount, by default with generalised_pareto, pareto and
        exponential. The saved law joins that tail to the claims observed below it.
    job : bool
        Fit counts and amounts together, for `save_job`.
    by : str or sequence of str, optional
        Columns of labels. Each mix of them is a class of the job, whose frequency and mean claim
        lean on the whole by credibility.
    date : str, optional
        The column of the claims' dates, or of their years.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/03, if nothing in the column tells.
    first_day, last_day : str, int or date, optional
        The time observed, as "2015-07-01" or 2015. By default it is the whole years from the first
        claim to the last, less a stretch at either end that is too empty for chance.
    inflation : float, optional
        Of claims in a year, as 0.03. A `threshold` is then in the money of `to_year`, and a
        `truncation` or `limit` in that of each claim's own year.
    to_year : int, optional
        The year whose money and exposure the job has; by default the last observed.
    **reading
        How to read the table:

        - sheet: the sheet of a workbook.
        - decimal: "dot" or "comma".
        - delimiter, encoding: those of a text file, where they are not recognised.
        - where: conditions that rows must meet, as {"region": "north"}.
        - totals: "keep" or "drop" the rows that may be totals; or "none", if no row is one.
        - hidden: "keep" or "drop" the rows that a workbook hides.
        - recoveries: "drop" negative amounts, or "net" them against their claim.
        - zero_exposure: "drop" the rows with claims but no exposure, or an exposure to give them.
        - valuation: the column by which each claim's latest row is taken.
        - ignore: a column, or a list of them, to read as if it were not there.

    Returns
    -------
    Calibration
        Its `law` is the best law as sections of a job, which `save_law(path)` writes to a file.
        Read its `warnings` and `notes`. `table(name)` gives a DataFrame:

        - ranking: the laws, best first, with their AIC, goodness of fit and mean.
        - parameters: each law's estimates, with standard errors where they can be trusted.
        - fitted: what was observed, beside what each law expects.
        - check: the saved law, as a job will use it, beside the data.
        - thresholds, quantiles: for single claims, the mean excess and the generalised Pareto
          shape by threshold; and the claims beside the best laws' quantiles.
        - job, classes, years: the `job`'s expected claims and loss beside the file's. Its
          frequency laws are in frequency_ranking and frequency_parameters.
        - summary, reading: the totals of the data, and how the table was read.

    Raises
    ------
    InputError
        If the table cannot be read in just one way, or the laws cannot be fitted to it.

    Examples
    --------
    Policies by their number of claims:

    >>> import actsim
    >>> import pandas as pd
    >>> book = pd.DataFrame({"claims": [0, 1, 2, 3, 4], "policies": [9000, 860, 118, 19, 3]})
    >>> found = actsim.fit(book, laws=["poisson", "negative_binomial"])
    >>> found.table("ranking")["law"].tolist()
    ['negative_binomial', 'poisson']
    >>> round(found.law["frequency"]["mean"], 4)
    0.1165

    Claim amounts, of which those below a deductible of 100 went unseen:

    >>> losses = [120, 150, 190, 240, 310, 420, 600, 770]
    >>> found = actsim.fit(losses, laws=["exponential"], truncation=100)
    >>> round(found.law["severity"]["mean"])
    250

    A whole job from a listing of dated claims:

    >>> (file,) = actsim.init("synthetic-listing")
    >>> found = actsim.fit(file, date="date", inflation=0.03, truncation=500, by="class")
    >>> [each["name"] for each in found.job["class"]]
    ['commercial', 'industrial']
    """
    if isinstance(laws, str):
        laws = [laws]
    elif laws is not None:
        laws = list(laws)
    for_listing = _given(
        date=date,
        date_order=date_order,
        first_day=first_day,
        last_day=last_day,
        inflation=inflation,
        to_year=to_year,
    )
    for_counts = _given(claims=claims, policies=policies, exposure=exposure, rows=rows)
    for_amounts = _given(
        amount=amount,
        count=count,
        truncation=truncation,
        limit=limit,
        censored=censored,
        threshold=threshold,
    )
    given = for_counts | for_amounts
    if job or by or for_listing:
        segments = [by] if isinstance(by, str) else list(dict.fromkeys(by or ()))
        options, others = split_options(given | for_listing)
        results = fit_book(data, Request(options, segments, laws or [], **others), reading)
        if exposure is not None:
            given["exposure"] = as_option(exposure)
        given |= for_listing | _given(by=segments or None, save_job="job.toml" if job else None)
        results.inputs |= _given(laws=laws, **given, **reading)
        return results
    if not isinstance(exposure, str | None):
        raise InputError("exposure: must name a column; one by year goes with --date")
    if for_counts and for_amounts:
        raise InputError(
            f"{' and '.join(given)} mix claim counts with amounts; fit one at a time, "
            "or both for a job, with `--save-job FILE` (in Python, job=True)"
        )

    kind = _kind_asked_for(for_counts, for_amounts, laws)
    named: Any = {key: value for key, value in given.items() if key not in ("rows", "threshold")}
    table = read_table(data, claims_layout(kind, **named), **reading)
    account = table.account
    observed = read_counts(table, rows) if table.role("claims") else read_amounts(table)
    del table  # Its text takes more memory than the fit.
    release_memory()

    source = Path(account.name).name
    if isinstance(observed, Counts):
        results = fit_frequency(observed, laws, rows_assumed=rows is None)
        results.title = f"Frequency laws fitted to {source}"
    else:
        results = fit_severity(observed, laws, threshold)
        results.title = f"Severity laws fitted to {source}"
        if threshold is not None:
            results.title += f" above {threshold:g}"
    attach(results, account.entries())
    results.inputs = _given(data=account.name, laws=laws, **given, **reading)
    return results


def _given(**options: object) -> dict[str, object]:
    return {key: value for key, value in options.items() if value is not None}


def _kind_asked_for(
    for_counts: Mapping[str, object], for_amounts: Mapping[str, object], laws: Sequence[str] | None
) -> str | None:
    """Counts or amounts, by the options or else by the laws. None leaves it to the table."""
    if for_counts:
        return COUNTS
    if for_amounts:
        return AMOUNTS
    if laws and all(law in fit_counts.LAWS for law in laws):
        return COUNTS
    if laws and all(law in fit_amounts.LAWS for law in laws):
        return AMOUNTS
    return None
