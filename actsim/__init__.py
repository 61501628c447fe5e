"""actsim: a Monte Carlo engine for non-life insurance.

The names below are the public interface, with the module `actsim.sampling`. Each loads when first
used.
"""

from typing import TYPE_CHECKING, Any

from actsim import wiring  # noqa: F401 - it acts when it is imported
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
    from actsim.core.diagnostics import Diagnostic
    from actsim.core.results import Results
    from actsim.engine.run.reader import Run
    from actsim.rating.calibration import Calibration
    from actsim.rating.fitting.ranking import fit
    from actsim.rating.structure.decomposition import structure

__all__ = [
    "ActsimError", "Calibration", "Diagnostic", "InputError", "Results", "Run", "RunError",
    "__version__", "analyse", "budget", "burn", "compare", "credibility", "exact", "export",
    "figures", "fit", "init", "open", "plan", "report", "run", "structure", "sweep", "verify",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    match name:
        case "burn":
            from actsim.api import burning

            return getattr(burning, name)
        case "init":
            from actsim.api import examples

            return getattr(examples, name)
        case "export" | "figures" | "report":
            from actsim.api import outputs

            return getattr(outputs, name)
        case "analyse" | "exact" | "open" | "plan" | "run" | "verify":
            from actsim.api import runs

            return getattr(runs, name)
        case "compare" | "sweep":
            from actsim.api import options

            return getattr(options, name)
        case "budget":
            from actsim.api import studies

            return getattr(studies, name)
        case "credibility":
            from actsim.api import tariffs

            return getattr(tariffs, name)
        case "Diagnostic":
            from actsim.core import diagnostics

            return getattr(diagnostics, name)
        case "Results":
            from actsim.core import results

            return getattr(results, name)
        case "Run":
            from actsim.engine.run import reader

            return getattr(reader, name)
        case "Calibration":
            from actsim.rating import calibration

            return getattr(calibration, name)
        case "fit":
            from actsim.rating.fitting import ranking

            return getattr(ranking, name)
        case "structure":
            from actsim.rating.structure import decomposition

            return getattr(decomposition, name)
    raise AttributeError(f"module 'actsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
