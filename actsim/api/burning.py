"""Past claims through a job's programme."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from actsim.api.arguments import Settings, changes_in, load, name_of
from actsim.api.runs import carry_out
from actsim.core.results import Results, label_with
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.reader import Run
from actsim.engine.store.locations import storage_at
from actsim.errors import InputError
from actsim.files.claims.listings import ListingOptions, listing_layout, read_listing, split_options
from actsim.files.tables.account import attach
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.reading import TableSource, read_table
from actsim.kinds.portfolio.spec import PortfolioJob
from actsim.model.loading import JobSource
from actsim.model.registry import calculate
from actsim.reporting.brief import assumptions_of
from actsim.studies import burn as burning

MODEL_YEARS = 100_000  # simulated for a price that cannot be calculated
# A price needs no other table, nor any kept path.
_PRICES_ALONE = {"paths": MODEL_YEARS, "store": {"keep_paths": False}}
_FEWEST_TABLES = {"levels": [0.5], "rho": [0]}


class BurnOptions(ListingOptions, ReadOptions, total=False):
    pass


def _model_of(job: PortfolioJob) -> Results:
    calculated = calculate(job)
    if calculated.tables["prices"][["pure_premium", "premium"]].notna().all(axis=None):
        return calculated
    with tempfile.TemporaryDirectory() as folder:
        return carry_out(job, storage_at(Path(folder, "model.zarr")), Cluster(), progress=False)


def burn(
    data: TableSource,
    job: JobSource | Run,
    *,
    amount: str | None = None,
    count: str | None = None,
    by: str | Sequence[str] = (),
    event: str | None = None,
    sum_insured: str | None = None,
    set: Settings = None,
    storage_options: Settings = None,
    **options: Unpack[BurnOptions],
) -> Results:
    """What a job's treaties would have paid on past claims, year by year, beside the model's price.

    Parameters
    ----------
    data
        A listing with a row for each claim, as paid before reinsurance: a file or a DataFrame.
    job
        A portfolio job with treaties: a file, a dict or a store.
    amount, count
        The columns of amounts, and of the number of claims that had each; as for `fit`.
    by
        The column that has each claim's class, if the treaties differ between classes.
    event
        The column that names the claims of one event, for a layer with that basis.
    sum_insured
        The column that a surplus needs.
    set, storage_options
        As for `run`.
    **options
        As for `fit`: `date`, `date_order`, `first_day`, `last_day`, `inflation`, `to_year`,
        `exposure`, and the reader's options.

    Returns
    -------
    Results
        The table `treaties` has each one's burning cost as `mean`, beside the `model`'s. The
        table `years` has each year's losses and recoveries.

    Examples
    --------
    >>> import pandas as pd
    >>> claims = pd.DataFrame({"date": [2021, 2021, 2024], "amount": [15, 70, 22]})
    >>> fire = {
    ...     "name": "fire",
    ...     "frequency": {"law": "poisson", "mean": 1},
    ...     "severity": {"law": "exponential", "mean": 30},
    ... }
    >>> layer = {"name": "x", "type": "excess_of_loss", "retention": 10, "limit": 20}
    >>> job = {"kind": "portfolio", "class": [fire], "treaty": [layer]}
    >>> actsim.burn(claims, job).table("treaties")["mean"].tolist()  # (5 + 20 + 12) / 4 years
    [9.25]
    """
    book = load(job, {**changes_in(set), **_PRICES_ALONE}, storage_options).job
    if not isinstance(book, PortfolioJob) or not book.programme:
        raise InputError("job: has no programme; give a portfolio job with [[treaty]] sections")
    lean = book.tables.parse(_FEWEST_TABLES)
    listed, reading = split_options(options)
    labels = [by] if isinstance(by, str) else list(by)
    layout = listing_layout(
        listed, amount=amount, count=count, by=labels, event=event, sum_insured=sum_insured
    )
    table = read_table(data, layout, **reading)
    past = read_listing(table, listed, order_matters=burning.order_matters(book))

    model = _model_of(book.model_copy(update={"tables": lean}))
    results = burning.burn(book, past, model)
    results.title = f"Burning cost of {Path(table.name).name}"
    results.warnings += book.diagnostics()
    described = book.plain()
    if not isinstance(model, Run):
        del described["paths"]
    label_with(results, described)
    of_the_model = [each for each in assumptions_of(described) if each[0] != "Method"]
    results.context.assumptions = [*of_the_model, ("Method", burning.method(past, model))]
    attach(results, table.account.entries() + book.sources)
    given: dict[str, Any] = {"amount": amount, "count": count, "by": labels, "event": event}
    given |= {"sum_insured": sum_insured, "set": set, **options}
    results.inputs = {"data": table.name, "job": name_of(job)}
    results.inputs |= {key: value for key, value in given.items() if _is_plain(value)}
    return results


def _is_plain(value: object) -> bool:
    return isinstance(value, str | int | float | list | dict) and bool(value)
