"""Fit the frequency or severity laws to a user's table, and rank them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

from numpy.typing import ArrayLike

from actsim.errors import InputError, suggest
from actsim.files.cells.column import release_memory
from actsim.files.claims.observations import Amounts, Counts, read_amounts, read_counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, NONE, Claims
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.reading import TableSource, read_table
from actsim.rating.calibration import Calibration
from actsim.rating.fitting import fit_amounts, fit_counts
from actsim.rating.fitting.frequency_results import frequency_results
from actsim.rating.fitting.severity_results import severity_results


def fit(
    data: TableSource | ArrayLike,
    *,
    laws: Sequence[str] | None = None,
    claims: str | None = None,
    policies: str | None = None,
    exposure: str | None = None,
    rows: str | None = None,
    amount: str | None = None,
    count: str | None = None,
    truncation: float | str | None = None,
    limit: float | str | None = None,
    censored: str | None = None,
    threshold: float | None = None,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Fit frequency or severity laws by maximum likelihood, and rank them by AIC.

    Claim counts are fitted if `claims`, `policies`, `exposure` or `rows` is given, and amounts if
    any of `amount` to `threshold` is. Otherwise the `laws` decide, or else the headings. A column
    with a usual heading need not be named.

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
    exposure : str, optional
        The column of exposures, in years. The fitted mean is then that of one year's exposure.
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

    Returns
    -------
    Calibration
        Its `law` is the best law as sections of a job, which `save_law(path)` writes to a file.
        Read its `warnings` and `notes`. `table(name)` gives a DataFrame:

        - ranking: the laws, best first, with their AIC, goodness of fit and mean.
        - parameters: each law's estimates, with standard errors where they can be trusted.
        - fitted: what was observed, beside what each law expects.
        - check: the saved law, as a job will use it, beside the data.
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
    """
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
    if for_counts and for_amounts:
        raise InputError(f"{' and '.join(given)} mix claim counts with amounts; fit one at a time")
    if isinstance(laws, str):
        laws = [laws]
    elif laws is not None:
        laws = list(laws)

    kind = _kind_asked_for(for_counts, for_amounts, laws)
    columns = {key: name for key, name in given.items() if isinstance(name, str) and key != "rows"}
    table = read_table(data, Claims(kind, **columns).layout, **reading)
    account = table.account
    observed: Counts | Amounts
    if table.role("claims"):
        observed = read_counts(table, rows, no_tally=policies == NONE)
    else:
        observed = read_amounts(table, truncation, limit)
    del table  # Its text takes more memory than the fit.
    release_memory()

    source = Path(account.name).name
    if isinstance(observed, Counts):
        results = _fit_frequency(observed, laws, rows_assumed=rows is None)
        results.title = f"Frequency laws fitted to {source}"
    else:
        results = _fit_severity(observed, laws, threshold)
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


def _chosen(laws: Sequence[str] | None, possible: Sequence[str], default: list[str]) -> list[str]:
    if not laws:
        return default
    for name in laws:
        if name not in possible:
            raise InputError(
                f"law: {name!r} cannot be fitted to these data; {suggest(name, possible)}"
            )
    return list(dict.fromkeys(laws))


def _fit_frequency(
    counts: Counts, laws: Sequence[str] | None, *, rows_assumed: bool
) -> Calibration:
    names = _chosen(laws, fit_counts.possible(counts), default=fit_counts.suitable(counts))
    ranking = fit_counts.fit_counts(counts, names, asked_for=bool(laws))
    return frequency_results(ranking, counts, rows_assumed=rows_assumed)


def _fit_severity(
    claims: Amounts, laws: Sequence[str] | None, threshold: float | None
) -> Calibration:
    tail = threshold is not None
    sample = claims if threshold is None else fit_amounts.above(claims, threshold)
    names = _chosen(laws, fit_amounts.LAWS, default=fit_amounts.suitable(sample, tail=tail))
    ranking = fit_amounts.fit_amounts(sample, names, tail=tail)
    return severity_results(ranking, claims, sample, threshold)
