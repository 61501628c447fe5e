"""The options of the commands that read a listing of dated claims."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

Date = Annotated[str | None, Option(metavar="COLUMN", help="The claims' dates, or their years.")]
DateOrder = Annotated[
    str | None, Option(metavar="dmy|mdy|ymd", help="How to read 01/02/03, if nothing tells.")
]
FirstDay = Annotated[
    str | None,
    Option(metavar="DATE", help="The first day observed, as 2015-07-01. Default: by the claims."),
]
LastDay = Annotated[
    str | None, Option(metavar="DATE", help="The last day observed. Default: by the claims.")
]
Inflation = Annotated[
    float | None, Option(metavar="RATE", help="Of claims in a year: 0.03 for 3%.")
]
ToYear = Annotated[
    int | None,
    Option(metavar="YEAR", help="Whose money and exposure to take. Default: the last observed."),
]
Exposure = Annotated[
    str | None,
    Option(metavar="COLUMN|FILE", help="The book's size in each year; or as 2023=95,2024=100."),
]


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

    date: Date = None
    date_order: DateOrder = None
    first_day: FirstDay = None
    last_day: LastDay = None
    inflation: Inflation = None
    to_year: ToYear = None
    exposure: Exposure = None
