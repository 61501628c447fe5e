"""The options of the commands that read a listing of dated claims."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option


@dataclass
class UnusedFlags:
    """The reader's options that answer a question or a warning about an unused column."""

    valuation: Annotated[
        str | None, Option(metavar="COLUMN", help="Take each claim's latest row by this column.")
    ] = None
    ignore: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Read as if this column were not there; may be repeated."),
    ] = None

    def options(self) -> dict[str, Any]:
        return {name: None if value == [] else value for name, value in vars(self).items()}


@dataclass
class ListingFlags(UnusedFlags):
    """The flags of a command that reads a listing. They are the keys of `ListingOptions`."""

    date: Annotated[
        str | None, Option(metavar="COLUMN", help="The claims' dates, or their years.")
    ] = None
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="How to read 01/02/03, if nothing tells.")
    ] = None
    first_day: Annotated[
        str | None,
        Option(
            metavar="DATE", help="The first day observed, as 2015-07-01. Default: by the claims."
        ),
    ] = None
    last_day: Annotated[
        str | None, Option(metavar="DATE", help="The last day observed. Default: by the claims.")
    ] = None
    inflation: Annotated[
        float | None, Option(metavar="RATE", help="Of claims in a year: 0.03 for 3%.")
    ] = None
    to_year: Annotated[
        int | None,
        Option(
            metavar="YEAR", help="Whose money and exposure to take. Default: the last observed."
        ),
    ] = None
    exposure: Annotated[
        str | None,
        Option(metavar="COLUMN|FILE", help="The book's size in each year; or as 2023=95,2024=100."),
    ] = None
