"""The entry point: commands, and errors turned into exit codes."""

import gc
import logging
import os
import shutil
import signal
import sys
import textwrap
import warnings
from typing import Annotated

import typer

from actsim.cli import calibration, simulation, studies
from actsim.cli.pipes import prepare_streams
from actsim.core.garbage import collect_seldom
from actsim.core.text import printable
from actsim.errors import ActsimError, InputError, with_flags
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
    prepare_streams()
    try:
        # On Windows, Typer would read study[1] as study1.
        app(prog_name="actsim", windows_expand_args=False)
    except ActsimError as error:
        message = f"actsim: {printable(with_flags(error))}"
        if sys.stderr.isatty():  # A terminal would break it within a word.
            width = shutil.get_terminal_size().columns
            message = textwrap.fill(message, width, break_long_words=False, break_on_hyphens=False)
        print(message, file=sys.stderr)
        if os.environ.get("ACTSIM_LOG"):
            print(*getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # Collecting all that was imported would add half a second to every command.
