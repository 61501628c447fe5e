"""Commands that study finished stores."""

from typing import Annotated

from typer import Argument, Option, Typer

import actsim
from actsim.cli.options import Output, Reading, Store, Where, grouped

app = Typer()


@app.command()
@grouped
def budget(
    source: Annotated[str, Argument(help="A contracts store, or a table of images.", show_default=False)],
    size: Annotated[int, Option(metavar="K", help="The number of contracts.")],
    output: Output,
    where: Where,
    reading: Reading,
    amount: Annotated[
        list[float] | None, Option(help="Give the chance of exceeding it, and the stop loss.")
    ] = None,
    chance: Annotated[list[float] | None, Option(help="Give the amount exceeded with this chance.")] = None,
    reference: Annotated[int | None, Option(help="The size whose image is transformed.")] = None,
    reference_mean: Annotated[
        float | None, Option(help="Its mean, if known better than from the image.")
    ] = None,
    tolerance: Annotated[
        float, Option(help="For the normal law's quantiles, as a share of the mean.")
    ] = 0.05,
    confidence: Annotated[float, Option(help="For full credibility.")] = 0.9,
    precision: Annotated[float, Option(help="For full credibility, as a share of the mean.")] = 0.05,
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


@app.command()
@grouped
def compare(a: Store, b: Store, output: Output, where: Where) -> None:
    """The differences between two stores, B less A, with paired errors."""
    output.print(actsim.compare(a, b, **where.options()))
