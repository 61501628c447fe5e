"""actsim: a Monte Carlo engine for non-life insurance.

The names below are the public interface, with the module `actsim.sampling`. Each loads when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from actsim.errors import ActsimError, InputError, RunError
from actsim.version import VERSION as __version__

if TYPE_CHECKING:
    from actsim.api.examples import init
    from actsim.api.runs import analyse, exact, open, plan, run, verify
    from actsim.engine.reader import Run
    from actsim.results import Results

_HOMES = {
    "api.examples": ("init",),
    "api.runs": ("analyse", "exact", "open", "plan", "run", "verify"),
    "engine.reader": ("Run",),
    "results": ("Results",),
}
__all__ = [
    "ActsimError",
    "InputError",
    "Results",
    "Run",
    "RunError",
    "__version__",
    "analyse",
    "exact",
    "init",
    "open",
    "plan",
    "run",
    "verify",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"actsim.{home}"), name)
    raise AttributeError(f"module 'actsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
