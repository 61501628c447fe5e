"""Commands that study jobs and their stores."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import actsim
from actsim.cli.grouping import grouped
from actsim.cli.listing_options import ListingFlags
from actsim.cli.options import (
    Endpoint,
    Overwrite,
    ReaderOptions,
    Semicolons,
    Settings,
    Store,
    Where,
    count_of,
    settings_of,
    storage_options,
)
from actsim.cli.output import Files, Output
from actsim.cli.simulation import JobFile, resumable
from actsim.errors import InputError

app = Typer()
Compared = Annotated[
    str, Argument(help="A store; or a job file, for its exact figures.", show_default=False)
]


@app.command()
@grouped
def budget(
    source: Annotated[
        str, Argument(help="A contracts store, or a table of images.", show_default=False)
    ],
    size: Annotated[int, Option(metavar="K", help="The number of contracts.")],
    output: Output,
    files: Files,
    where: Where,
    reading: ReaderOptions,
    amount: Annotated[
        list[float] | None, Option(help="Give the chance of exceeding it, and the stop loss.")
    ] = None,
    chance: Annotated[
        list[float] | None, Option(help="Give the amount exceeded with this chance.")
    ] = None,
    reference: Annotated[int | None, Option(help="The size whose image is transformed.")] = None,
    reference_mean: Annotated[
        float | None, Option(help="Its mean, if known better than from the image.")
    ] = None,
    tolerance: Annotated[
        float, Option(help="For the normal law's quantiles, as a share of the mean.")
    ] = 0.05,
    confidence: Annotated[float, Option(help="For full credibility.")] = 0.9,
    precision: Annotated[
        float, Option(help="For full credibility, as a share of the mean.")
    ] = 0.05,
    job: Annotated[str | None, Option(help="The model behind a table of images.")] = None,
    direct: Annotated[bool, Option(help="Sum the store's paths K at a time.")] = True,
) -> None:
    """The loss of any number of contracts, by the 1965 paper's methods."""
    found = actsim.budget(
        source,
        size,
        amounts=amount or (),
        chances=chance or (),
        reference=reference,
        reference_mean=reference_mean,
        tolerance=tolerance,
        confidence=confidence,
        precision=precision,
        job=job,
        direct=direct,
        **where.options(),
        **reading.options(),
    )
    output.print(found)
    files.write(found)


@app.command()
@grouped
def compare(
    a: Compared,
    b: Compared,
    output: Output,
    files: Files,
    where: Where,
    others: Annotated[
        list[str] | None, Argument(help="More of them, each less A.", show_default=False)
    ] = None,
) -> None:
    """The differences between stores, B less A, with paired errors."""
    found = actsim.compare(a, b, *others or (), **where.options())
    output.print(found)
    files.write(found)


@app.command()
@grouped
def sweep(
    job: JobFile,
    vary: Annotated[
        list[str], Option(metavar="KEY=A,B,C", help="Values to try. Several keys make every mix.")
    ],
    output: Output,
    files: Files,
    where: Where,
    store: Annotated[
        str | None, Option(metavar="FOLDER", help="For the options' stores. Default: JOB.sweep.")
    ] = None,
    paths: Annotated[str | None, Option(metavar="N", help="The paths of each option.")] = None,
    settings: Settings = None,
    exact: Annotated[bool, Option("--exact", help="Calculate, with no simulation.")] = False,
    figure: Annotated[
        list[str] | None,
        Option(metavar="TABLE.COLUMN[,KEY=VALUE]", help="A further figure to set side by side."),
    ] = None,
) -> None:
    """Run a job for each value of some keys, and set the options side by side."""
    from actsim.files.toml import parse_choices

    choices = dict(map(parse_choices, vary))
    if len(choices) < len(vary):
        raise InputError("--vary: a key is given twice; list all its values once")
    with resumable():
        found = actsim.sweep(
            job,
            choices,
            store,
            paths=count_of(paths, "--paths"),
            set=settings_of(settings),
            exact=exact,
            figures=figure or (),
            overwrite=files.overwrite,
            **where.options(),
        )
    output.print(found)
    files.write(found)


@app.command()
@grouped
def burn(
    data: Annotated[str, Argument(help="A listing of dated claims.", show_default=False)],
    job: Annotated[str, Option(metavar="FILE", help="A portfolio with treaties, or its store.")],
    listing: ListingFlags,
    output: Output,
    files: Files,
    reading: ReaderOptions,
    amount: Annotated[str | None, Option(metavar="COLUMN", help="The claims' amounts.")] = None,
    count: Annotated[str | None, Option(metavar="COLUMN", help="How many had each.")] = None,
    by: Annotated[list[str] | None, Option(metavar="COLUMN", help="The claims' classes.")] = None,
    event: Annotated[str | None, Option(metavar="COLUMN", help="Their events.")] = None,
    sum_insured: Annotated[str | None, Option(metavar="COLUMN", help="For a surplus.")] = None,
    settings: Settings = None,
    endpoint: Endpoint = None,
) -> None:
    """Take past claims through a job's treaties, and set their cost beside the model's."""
    found = actsim.burn(
        data,
        job,
        amount=amount,
        count=count,
        by=by or (),
        event=event,
        sum_insured=sum_insured,
        set=settings_of(settings),
        storage_options=storage_options(endpoint),
        **listing.options(),
        **reading.options(),
    )
    output.print(found)
    files.write(found)


@app.command()
def report(
    store: Store,
    file: Annotated[
        Path | None,
        Argument(help="Default: the store's name with .html, here.", show_default=False),
    ] = None,
    overwrite: Overwrite = False,
    endpoint: Endpoint = None,
) -> None:
    """Write a self-contained HTML report on a store."""
    found = actsim.open(store, storage_options=storage_options(endpoint))
    Files(report=file or Path(f"{Path(found.store).stem}.html"), overwrite=overwrite).write(found)


@app.command()
def export(
    store: Store,
    file: Annotated[Path, Argument(help="Ending in .xlsx, .csv or .json.", show_default=False)],
    table: Annotated[str | None, Option(metavar="NAME", help="This table alone.")] = None,
    overwrite: Overwrite = False,
    semicolons: Semicolons = False,
    endpoint: Endpoint = None,
) -> None:
    """Write a store's tables as a workbook, CSV or JSON."""
    files = Files(export=file, overwrite=overwrite, semicolons=semicolons)
    files.write(actsim.open(store, storage_options=storage_options(endpoint)), table)
