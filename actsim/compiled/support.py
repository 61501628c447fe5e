"""Plain words for a numba that is switched off, or that actsim cannot work with."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata

from actsim.errors import ActsimError, RunError

SUPPORTED = "numba>=0.62,<0.69"


def switched_off() -> RunError:
    return RunError(
        "NUMBA_DISABLE_JIT is set where the simulation runs, and actsim's kernels work only when "
        "compiled; unset it, or set it to 0. `actsim exact` needs no compiler"
    )


def check_environment() -> None:
    """Refuse early what numba's own settings would refuse later. It does not load numba."""
    with suppress(ValueError):  # Numba ignores a value that is not a number.
        if int(os.environ.get("NUMBA_DISABLE_JIT", "0")):
            raise switched_off()


def _installed() -> str:
    try:
        return f"numba {metadata.version('numba')}"
    except metadata.PackageNotFoundError:
        return "numba"


@contextmanager
def relying_on_numba() -> Iterator[None]:
    """Turn a failure in loading numba, or in compiling, into advice on its version."""
    try:
        yield
    except (ActsimError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        failure = RunError(
            f"{_installed()} cannot compile actsim's kernels ({type(error).__name__}: {cause}); "
            f"install a version that they are known to work with: `pip install '{SUPPORTED}'`. "
            "If this is one, install it afresh"
        )
        failure.add_note(traceback.format_exc())
        raise failure from error
