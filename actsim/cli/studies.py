"""Commands that study finished stores."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import actsim
from actsim.cli.grouping import grouped
from actsim.cli.options import (
    Endpoint,
    Overwrite,
    ReaderOptions,
    Semicolons,
    Store,
    Where,
    storage_options,
)
from actsim.cli.output import Files, Output

app = Typer()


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
def compare(a: Store, b: Store, output: Output, files: Files, where: Where) -> None:
    """The differences between two stores, B less A, with paired errors."""
    found = actsim.compare(a, b, **where.options())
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
