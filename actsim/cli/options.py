"""Options that several commands share. A dataclass of them stands as one parameter of a command."""

import dataclasses
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from actsim.errors import InputError
from actsim.files.cells.numbers import option_number

Store = Annotated[str, Argument(help="A store: a folder or a URL.", show_default=False)]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the job.")
]
Endpoint = Annotated[
    str | None, Option("--endpoint", metavar="URL", help="The server of an s3:// store.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is there.")]
Semicolons = Annotated[
    bool, Option("--semicolons", help="Write CSV with semicolons and decimal commas.")
]


Verbose = Annotated[
    bool, Option("--verbose", help="Log what the engine plans, reuses, retries and repairs.")
]


def show_decisions(wanted: bool) -> None:
    """Send actsim's own log to standard error. That of Dask stays silent."""
    if wanted:
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
        log = logging.getLogger("actsim")
        log.handlers = [handler]
        log.setLevel(logging.INFO)


def settings_of(texts: list[str] | None) -> dict[str, Any]:
    from actsim.files.toml import parse_setting

    return dict(map(parse_setting, texts or []))


def count_of(text: str | None, option: str) -> int | None:
    """The whole number that an option gives as 1000000, 1_000_000 or 1e6."""
    if text is None:
        return None
    if not re.fullmatch(r"\d[\d_]*|\d+(\.\d+)?[eE]\+?\d{1,2}", text):
        raise InputError(f"{option}: write a whole number, as 1000000 or 1e6, not {text!r}")
    return round(float(text.replace("_", "")))


def labels_of(texts: list[str] | None, option: str) -> dict[str, str] | None:
    if not all("=" in text for text in texts or []):
        raise InputError(f"{option}: write COLUMN=VALUE, as in region=north")
    return dict(text.split("=", 1) for text in texts) if texts else None


def storage_options(endpoint: str | None) -> dict[str, str]:
    return {"endpoint_url": endpoint} if endpoint else {}


@dataclass
class Where:
    workers: Annotated[
        int | None, Option(metavar="N", help="Start this many local worker processes.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use a cluster: an address or a scheduler file.")
    ] = None
    tls_ca: Annotated[Path | None, Option(help="The cluster's certificate authority.")] = None
    tls_cert: Annotated[Path | None, Option(help="Your certificate.")] = None
    tls_key: Annotated[Path | None, Option(help="Your private key.")] = None
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long to wait for a scheduler or a worker.")
    ] = 60
    endpoint: Endpoint = None
    verbose: Verbose = False

    def __post_init__(self) -> None:
        show_decisions(self.verbose)

    def options(self) -> dict[str, Any]:
        given = dataclasses.asdict(self)
        del given["verbose"]
        return {
            "storage_options": storage_options(given.pop("endpoint")),
            "progress": True,
            **given,
        }


@dataclass
class ReaderOptions:
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None
    decimal: Annotated[
        str | None,
        Option(metavar="dot|comma", help="The decimal mark, if the file leaves it open."),
    ] = None
    delimiter: Annotated[
        str | None, Option(metavar="CHARACTER", help="Between cells; usually detected.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="If not UTF-8, UTF-16 or Windows-1252.")
    ] = None
    only: Annotated[
        list[str] | None,
        Option(
            "--where", metavar="CONDITION", help="Keep such rows: area=A,B, area!=A or 'age>=25'."
        ),
    ] = None
    totals: Annotated[
        str | None,
        Option(metavar="keep|drop|none", help="Rows that may be totals; none keeps all."),
    ] = None
    hidden: Annotated[
        str | None, Option(metavar="keep|drop", help="Rows that a workbook hides. Default: keep.")
    ] = None
    recoveries: Annotated[str | None, Option(metavar="net|drop", help="Negative amounts.")] = None
    zero_exposure: Annotated[
        str | None, Option(metavar="drop|EXPOSURE", help="Rows with claims but no exposure.")
    ] = None

    def options(self) -> dict[str, Any]:
        given = dataclasses.asdict(self)
        if self.zero_exposure not in (None, "drop"):
            given["zero_exposure"] = option_number(given["zero_exposure"], "--zero-exposure")
        return {"where": given.pop("only") or None, **given}


Report = Annotated[Path | None, Option("--report", metavar="FILE", help="Write an HTML report.")]
