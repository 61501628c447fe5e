"""actsim: a Monte Carlo engine for non-life insurance.

The names below are the public interface, with the module `actsim.sampling`. Each loads when first
used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from actsim.errors import ActsimError, InputError, RunError
from actsim.version import VERSION as __version__

if TYPE_CHECKING:
    from actsim.api.burning import burn
    from actsim.api.examples import init
    from actsim.api.options import compare, sweep
    from actsim.api.outputs import export, figures, report
    from actsim.api.runs import analyse, exact, open, plan, run, verify
    from actsim.api.studies import budget
    from actsim.api.tariffs import credibility
    from actsim.core.results import Results
    from actsim.engine.run.reader import Run
    from actsim.rating.calibration import Calibration
    from actsim.rating.fitting.ranking import fit
    from actsim.rating.structure.decomposition import structure

_HOMES = {
    "api.burning": ("burn",),
    "api.examples": ("init",),
    "api.outputs": ("export", "figures", "report"),
    "api.runs": ("analyse", "exact", "open", "plan", "run", "verify"),
    "api.options": ("compare", "sweep"),
    "api.studies": ("budget",),
    "api.tariffs": ("credibility",),
    "engine.run.reader": ("Run",),
    "rating.calibration": ("Calibration",),
    "rating.fitting.ranking": ("fit",),
    "rating.structure.decomposition": ("structure",),
    "core.results": ("Results",),
}
__all__ = [
    "ActsimError", "Calibration", "InputError", "Results", "Run", "RunError", "__version__",
    "analyse", "budget", "burn", "compare", "credibility", "exact", "export", "figures", "fit",
    "init", "open", "plan", "report", "run", "structure", "sweep", "verify",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"actsim.{home}"), name)
    raise AttributeError(f"module 'actsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
