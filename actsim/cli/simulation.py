"""Commands that make and read stores."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

import actsim
from actsim.cli.grouping import grouped
from actsim.cli.options import (
    Endpoint,
    Overwrite,
    Report,
    Settings,
    Store,
    Where,
    count_of,
    settings_of,
    storage_options,
)
from actsim.cli.output import Files, Format, Output
from actsim.core.diagnostics import note
from actsim.core.text import printable
from actsim.reporting.shell import command_line

if TYPE_CHECKING:
    from actsim.engine.run.reader import Run

app = Typer()
JobFile = Annotated[
    str, Argument(help="A job file, or a store for the job that it records.", show_default=False)
]


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        again = "run the same command again"
        if "--overwrite" in sys.argv:
            again += ", without --overwrite"
        print(f"\nactsim: stopped. Finished work is safe; to go on, {again}.", file=sys.stderr)
        raise Exit(130) from None


def _conclude(finished: "Run", output: Output, started: float) -> None:
    from actsim.core.rounding import counted

    output.print(finished, brief=True)
    place = Path(finished.store)
    store = (
        str(place.relative_to(Path.cwd())) if place.is_relative_to(Path.cwd()) else finished.store
    )
    store = printable(store)
    is_for_people = output.format == Format.text and not output.table
    print(
        f"\n{counted(finished.work['simulated'], 'chunk')} simulated "
        f"and {finished.work['reused']:,} reused, "
        f"in {time.monotonic() - started:.1f} s."
        f"\nStore: {store}\nTables: {command_line('actsim', 'show', store)}",
        file=sys.stdout if is_for_people else sys.stderr,
    )


@app.command()
def init(
    example: Annotated[
        str | None, Argument(help="Leave it out to list them.", show_default=False)
    ] = None,
    folder: Annotated[Path, Argument(help="Where to put the files.")] = Path(),
    overwrite: Overwrite = False,
) -> None:
    """Copy an example job, with its inputs."""
    from actsim.api.examples import descriptions

    if example is None:
        for name, text in descriptions().items():
            print(f"{name:<18}{text}")
    else:
        for file in actsim.init(example, folder, overwrite=overwrite):
            print(f"Wrote {file}")


@app.command()
@grouped
def run(
    job: JobFile,
    output: Output,
    where: Where,
    store: Annotated[
        str | None, Option(metavar="URL", help="A folder or a URL. Default: JOB.zarr, here.")
    ] = None,
    paths: Annotated[str | None, Option(metavar="N", help="The number of paths, as 1e8.")] = None,
    settings: Settings = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Start the store afresh, whatever job it holds.")
    ] = False,
    precision: Annotated[
        float | None,
        Option(metavar="SHARE", help="Stop once the 95% intervals are within it, as 0.005."),
    ] = None,
    figure: Annotated[
        list[str] | None,
        Option(
            metavar="TABLE.COLUMN[,KEY=VALUE]", help="What --precision is for, if not the headline."
        ),
    ] = None,
    report: Report = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the tasks, disk and memory, and stop.")
    ] = False,
) -> None:
    """Simulate a job into a store; resume or extend one."""
    started = time.monotonic()
    count = count_of(paths, "--paths")
    changes = settings_of(settings)
    files = Files(report)
    if dry_run:
        options = storage_options(where.endpoint)
        planned = actsim.plan(
            job, store, paths=count, set=changes, overwrite=overwrite, storage_options=options
        )
        if precision is not None:
            text = "With --precision the run may stop sooner; this is the most."
            planned.notes.append(note("may_stop_sooner", text))
        output.print(planned)
        return
    with resumable():
        finished = actsim.run(
            job,
            store,
            paths=count,
            set=changes,
            overwrite=overwrite,
            precision=precision,
            figures=figure or (),
            **where.options(),
        )
    files.write(finished)
    _conclude(finished, output, started)


@app.command()
@grouped
def show(store: Store, output: Output, endpoint: Endpoint = None) -> None:
    """Print a store's tables."""
    output.print(actsim.open(store, storage_options=storage_options(endpoint)))


@app.command()
@grouped
def analyse(store: Store, output: Output, where: Where, settings: Settings = None) -> None:
    """Make other tables, or take other prices, on the same paths."""
    started = time.monotonic()
    with resumable():
        finished = actsim.analyse(store, set=settings_of(settings), **where.options())
    _conclude(finished, output, started)


@app.command()
@grouped
def verify(
    store: Store,
    output: Output,
    where: Where,
    repair: Annotated[
        bool, Option("--repair", help="Make damaged files again from the seed.")
    ] = False,
) -> None:
    """Find missing, truncated and altered files in a store."""
    with resumable():
        found = actsim.verify(store, repair=repair, **where.options())
    output.print(found)
    if len(found.tables["problems"]) and not repair:
        raise Exit(1)


@app.command()
@grouped
def exact(
    job: JobFile,
    output: Output,
    files: Files,
    settings: Settings = None,
    method: Annotated[
        str, Option(help="fft, panjer, normal, normal-power or translated-gamma.")
    ] = "fft",
    endpoint: Endpoint = None,
) -> None:
    """Calculate a job's tables, with no simulation."""
    options = storage_options(endpoint)
    found = actsim.exact(job, set=settings_of(settings), method=method, storage_options=options)
    output.print(found)
    files.write(found)
