"""The entry point: commands, and errors turned into exit codes."""

import gc
import logging
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from actsim.cli import calibration, simulation, studies
from actsim.core.garbage import collect_seldom
from actsim.errors import ActsimError, InputError, with_flags
from actsim.reporting.printable import printable
from actsim.version import build

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for commands in (simulation, studies, calibration):
    app.add_typer(commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"actsim {build()}")
        raise typer.Exit


@app.callback()
def _actsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A Monte Carlo engine for non-life insurance. Start with: actsim init motor"""


class _OwnLogOnly(logging.Logger):
    """Silences the libraries, whatever levels and handlers they later give their loggers."""

    def isEnabledFor(self, level: int) -> bool:
        return self.name.startswith("actsim") and super().isEnabledFor(level)


def main() -> None:
    # Dask logs every retry and lost connection; actsim reports those that matter, in its own words.
    if not os.environ.get("ACTSIM_LOG"):
        logging.setLoggerClass(_OwnLogOnly)
    warnings.filterwarnings("ignore", "Mismatched versions found")
    collect_seldom()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(
            prog_name="actsim", windows_expand_args=False
        )  # On Windows, Typer would read study[1] as study1.
    except ActsimError as error:
        print(f"actsim: {printable(with_flags(error))}", file=sys.stderr)
        if os.environ.get("ACTSIM_LOG"):
            print(*getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # Collecting all that was imported would add half a second to every command.
