"""Commands that start from a user's table."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import actsim
from actsim.cli.grouping import grouped
from actsim.cli.listing_options import ListingFlags, UnusedFlags
from actsim.cli.options import ReaderOptions, count_of, labels_of
from actsim.cli.output import Files, Output
from actsim.errors import InputError
from actsim.files.cells.numbers import looks_numeric, option_number
from actsim.reporting.shell import command_line

if TYPE_CHECKING:
    from actsim.rating.calibration import Calibration

app = Typer()
Data = Annotated[
    str,
    Argument(metavar="FILE", help="A text file, a workbook or a Parquet file.", show_default=False),
]


def column(text: str) -> object:
    return Option(metavar="COLUMN", help=text)


@dataclass
class CountColumns:
    claims: Annotated[str | None, column("The numbers of claims.")] = None
    policies: Annotated[str | None, column("How many policies had so many; or none.")] = None
    exposure: Annotated[str | None, column("Each policy's years at risk.")] = None
    rows: Annotated[
        str | None,
        Option(
            metavar="policies|years",
            help="Whether rows of counts are policies, or years of a book.",
        ),
    ] = None


@dataclass
class Saving(Files):
    save_law: Annotated[
        Path | None, Option(metavar="FILE", help="Write the law for a job's `from` key.")
    ] = None

    def __post_init__(self) -> None:
        from actsim.files.writing import check_new

        super().__post_init__()
        if self.save_law:
            check_new(self.save_law, overwrite=self.overwrite)

    def save(self, found: "Calibration") -> None:
        self.write(found)
        if self.save_law:
            found.save_law(self.save_law, overwrite=self.overwrite)
            sections = " or ".join(f"[{name}]" for name in found.law if name != "average_frequency")
            key = (
                f'from = "{self.save_law.as_posix()}"'  # In TOML a backslash would start an escape.
            )
            print(f"Wrote {self.save_law}. In a job, under {sections}: {key}", file=sys.stderr)


@dataclass
class FitListing(ListingFlags):
    exposure: Annotated[
        str | None,
        Option(
            metavar="COLUMN|FILE",
            help="Each policy's years at risk; or for dated claims, the book's size in each year.",
        ),
    ] = None


def _amount_or_column(text: str | None, option: str) -> float | str | None:
    is_number = text and (looks_numeric(text) or re.fullmatch(r"[-+\d_.,' ]+", text))
    return option_number(text, option) if text and is_number else text


@app.command()
@grouped
def structure(
    data: Data,
    output: Output,
    columns: CountColumns,
    saving: Saving,
    reading: ReaderOptions,
    unused: UnusedFlags,
    family: Annotated[
        str, Option(help="poisson or binomial for counts; erlang for grouped amounts.")
    ] = "poisson",
    step: Annotated[
        float | None, Option(help="Keep the parameter on a grid. Default: free.")
    ] = None,
    base: Annotated[str | None, Option(metavar="A,B,...", help="Test these classes alone.")] = None,
    trials: Annotated[
        int | None, Option(help="Of binomial classes. Default: the largest count.")
    ] = None,
    scale: Annotated[float, Option(help="Of Erlang classes.")] = 1.0,
    law_from: Annotated[
        str | None,
        Option(
            help="Which mixture to save: likelihood, which keeps the data's mean, or programme."
        ),
    ] = None,
) -> None:
    """Find the hidden classes of risk in a tariff class."""
    try:
        classes = None if base is None else [float(part) for part in base.strip("[]").split(",")]
    except ValueError:
        raise InputError(f"--base: write the parameters as 0.05,0.25,0.7, not {base!r}") from None
    found = actsim.structure(
        data,
        family=family,
        step=step,
        base=classes,
        trials=trials,
        scale=scale,
        law_from=law_from,
        **vars(columns),
        **unused.options(),
        **reading.options(),
    )
    output.print(found)
    saving.save(found)


@app.command()
@grouped
def fit(
    data: Data,
    output: Output,
    columns: CountColumns,
    listing: FitListing,
    saving: Saving,
    reading: ReaderOptions,
    law: Annotated[
        list[str] | None, Option(metavar="NAME", help="Fit only this law; may be repeated.")
    ] = None,
    amount: Annotated[str | None, column("The ground-up amounts of single claims.")] = None,
    count: Annotated[str | None, column("How many claims each row stands for; or none.")] = None,
    truncation: Annotated[
        str | None, Option(metavar="AMOUNT|COLUMN", help="Smaller losses went unseen.")
    ] = None,
    limit: Annotated[
        str | None, Option(metavar="AMOUNT|COLUMN", help="Claims that reach it are censored.")
    ] = None,
    censored: Annotated[str | None, column("Marks claims that are at least their amount.")] = None,
    threshold: Annotated[float | None, Option(help="Fit a tail above this amount.")] = None,
    by: Annotated[list[str] | None, column("Labels of the job's classes; may be repeated.")] = None,
    save_job: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a portfolio job, from policies or dated claims."),
    ] = None,
) -> None:
    """Fit frequency or severity laws and rank them, or fit a whole job."""
    from actsim.files.writing import check_new

    if save_job:
        check_new(save_job, overwrite=saving.overwrite)
        if saving.save_law and saving.save_law.resolve() == save_job.resolve():
            raise InputError(f"--save-job and --save-law both name {save_job}; name two files")
    found = actsim.fit(
        data,
        laws=law,
        amount=amount,
        count=count,
        truncation=_amount_or_column(truncation, "--truncation"),
        limit=_amount_or_column(limit, "--limit"),
        censored=censored,
        threshold=threshold,
        job=save_job is not None,
        by=by,
        **(vars(columns) | listing.options()),
        **reading.options(),
    )
    output.print(found)
    saving.save(found)
    if save_job:
        found.save_job(save_job, overwrite=saving.overwrite)
        print(
            f"Wrote {save_job}. Next: {command_line('actsim', 'run', str(save_job))}",
            file=sys.stderr,
        )


@app.command()
@grouped
def credibility(
    data: Data,
    by: Annotated[list[str], column("A level of classes; repeat it, outermost first.")],
    weight: Annotated[str, column("The volume, such as sums insured.")],
    output: Output,
    files: Files,
    reading: ReaderOptions,
    unused: UnusedFlags,
    period: Annotated[str | None, column("The year. Leave it out for a wide table.")] = None,
    loss: Annotated[str | None, column("The losses.")] = None,
    ratio: Annotated[str | None, column("Or the losses divided by the weights.")] = None,
    method: Annotated[str, Option(help="allocation or hierarchical.")] = "allocation",
    estimator: Annotated[
        str | None, Option(help="For hierarchical: buhlmann-gisler, ohlsson or iterative.")
    ] = None,
    level: Annotated[float, Option(help="The chance that the loaded premium suffices.")] = 0.75,
    growth: Annotated[float, Option(help="Next year's weights over the last year's.")] = 1.0,
    claims: Annotated[str | None, Option(metavar="FILE", help="Single claims, by class.")] = None,
    amount: Annotated[str | None, column("The amounts in that file.")] = None,
    check_loading: Annotated[
        str | None, Option(metavar="YEARS", help="Simulate so many years against the loading.")
    ] = None,
    window: Annotated[
        int | None, Option(metavar="PERIODS", help="Study stability over rolling windows.")
    ] = None,
    shock: Annotated[
        float | None, Option(metavar="AMOUNT", help="Study who pays for one more loss.")
    ] = None,
    shock_at: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Its class and period.")
    ] = None,
    premium: Annotated[
        str | None, column("Premiums, for the capping method of those studies.")
    ] = None,
) -> None:
    """A credibility tariff by levels, with loadings and studies."""
    found = actsim.credibility(
        data,
        by=by,
        period=period,
        weight=weight,
        loss=loss,
        ratio=ratio,
        premium=premium,
        method=method,
        estimator=estimator,
        level=level,
        growth=growth,
        claims=claims,
        amount=amount,
        check_loading=count_of(check_loading, "--check-loading"),
        window=window,
        shock=shock,
        shock_at=labels_of(shock_at, "--shock-at"),
        **unused.options(),
        **reading.options(),
    )
    output.print(found)
    files.write(found)
