"""Options that several commands share. A dataclass of them stands as one parameter of a command."""

import copy
import dataclasses
import functools
import inspect
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

from typer import Argument, Option

import actsim
from actsim.errors import InputError
from actsim.files.cells.numbers import option_number

if TYPE_CHECKING:
    from actsim.core.results import Results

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


_SHARES = {
    "level",
    "growth",
    "chance",
    "tolerance",
    "confidence",
    "precision",
    "step",
    "timeout",
}  # not amounts
_AS_TEXT = {
    float: str,
    int: str,
    float | None: str | None,
    int | None: str | None,
    list[float] | None: list[str] | None,
}


def _number_type(parameter: inspect.Parameter) -> Any:
    kind = (
        get_args(parameter.annotation)[0] if get_origin(parameter.annotation) is Annotated else None
    )
    return kind if kind in _AS_TEXT else None


def _as_text(parameter: inspect.Parameter) -> inspect.Parameter:
    """Typer would take 1.000 for one, so numbers reach it as text."""
    if (kind := _number_type(parameter)) is None:
        return parameter
    option = copy.copy(get_args(parameter.annotation)[1])
    option.metavar = option.metavar or ("INTEGER" if kind in (int, int | None) else "NUMBER")
    return parameter.replace(annotation=Annotated[_AS_TEXT[kind], option])


def _number(text: Any, name: str, kind: Any) -> Any:
    if text is None or isinstance(text, list):
        return text and [_number(each, name, float) for each in text]
    option = f"--{name.replace('_', '-')}"
    number = option_number(str(text), option, is_amount=name not in _SHARES)
    if kind in (int, int | None) and not number.is_integer():
        raise InputError(f"{option}: must be a whole number, not {text}")
    return int(number) if kind in (int, int | None) else number


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is a dataclass into its fields, as Typer wants them; and read numbers as jobs do."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    spread = {name: p for name, p in own.items() if name not in groups}
    spread |= {
        name: p
        for group in groups.values()
        for name, p in inspect.signature(group).parameters.items()
    }

    @functools.wraps(command)
    def call(**given: Any) -> None:
        given |= {
            name: _number(given[name], name, kind)
            for name, p in spread.items()
            if (kind := _number_type(p))
        }
        for name, group in groups.items():
            given[name] = group(
                **{field.name: given[field.name] for field in dataclasses.fields(group)}
            )
        command(**{name: given[name] for name in own})

    shown = [_as_text(p).replace(kind=p.KEYWORD_ONLY) for p in spread.values()]
    call.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    call.__annotations__ = {p.name: p.annotation for p in shown}
    return call


def settings_of(texts: list[str] | None) -> dict[str, Any]:
    from actsim.files.toml import parse_setting

    return dict(map(parse_setting, texts or []))


def count_of(text: str | None, option: str) -> int | None:
    """1000000, 1_000_000 or 1e6."""
    if text is not None and not re.fullmatch(r"\d[\d_]*|\d+(\.\d+)?[eE]\+?\d{1,2}", text):
        raise InputError(f"{option}: write a whole number, as 1000000 or 1e6, not {text!r}")
    return None if text is None else round(float(text.replace("_", "")))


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

    def options(self) -> dict[str, Any]:
        given = dataclasses.asdict(self)
        return {
            "storage_options": storage_options(given.pop("endpoint")),
            "progress": True,
            **given,
        }


@dataclass
class Reading:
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


@dataclass
class Files:
    """Checked before the work starts, and written when it is done."""

    report: Report = None
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the tables as .xlsx, .csv or .json.")
    ] = None
    overwrite: Overwrite = False
    semicolons: Semicolons = False

    def __post_init__(self) -> None:
        from actsim.api.outputs import check_report
        from actsim.files.writing import check_new
        from actsim.reporting.exporting import check_suffix

        if self.report:
            check_report(self.report, overwrite=self.overwrite)
        if self.export:
            check_suffix(self.export)
            check_new(self.export, overwrite=self.overwrite)

    def write(self, results: "Results", table: str | None = None) -> None:
        written = (
            [actsim.report(results, self.report, overwrite=self.overwrite)] if self.report else []
        )
        if self.export:
            written += actsim.export(
                results,
                self.export,
                table=table,
                overwrite=self.overwrite,
                semicolons=self.semicolons,
            )
        for path in written:
            print(f"Wrote {path}", file=sys.stderr)


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"


@dataclass
class Output:
    table: Annotated[str | None, Option(metavar="NAME", help="Print this table alone.")] = None
    format: Annotated[Format, Option(help="csv and json have full precision.")] = Format.text
    everything: Annotated[bool, Option("--all", help="Print every row and column.")] = False
    semicolons: Semicolons = False

    def print(self, results: "Results", *, brief: bool = False) -> None:
        """Tables go to standard output, and warnings to standard error."""
        from actsim.files import writing
        from actsim.reporting import terminal
        from actsim.reporting.exporting import document
        from actsim.reporting.selection import first_tables, headline_tables

        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 80
        named = results.table(self.table) if self.table else None
        names = [self.table] if self.table else list(results.tables)
        if self.format == Format.json:
            print(
                writing.as_json(document(results) if named is None else writing.records(named)),
                end="",
            )
        elif self.format == Format.csv:
            name = self.table or [*first_tables(results), *results.tables][0]
            names = [name]
            print(writing.as_csv(results.tables[name], semicolons=self.semicolons), end="")
            if named is None and len(results.tables) > 1:
                print(f"That was the table {name}; choose another with --table.", file=sys.stderr)
        elif self.table:
            print(
                terminal.table_text(
                    results._schema(self.table),
                    named,
                    width,
                    all_rows=self.everything,
                    all_columns=True,
                )
            )
        else:
            print(terminal.headline(results, width))
            if not self.everything:
                names = [] if brief else first_tables(results)
            for name in names:
                print(
                    "\n"
                    + terminal.table_text(
                        results._schema(name),
                        results.tables[name],
                        width,
                        all_rows=self.everything,
                        all_columns=self.everything,
                    )
                )
            if names and (others := [name for name in results.tables if name not in names]):
                print("\n" + terminal.wrapped(f"More with --table: {', '.join(others)}", width))
        sys.stdout.flush()
        for remark in terminal.remarks(
            results, width, names + (headline_tables(results) if brief and not names else [])
        ):
            print(remark, file=sys.stderr)
