"""How precise a run's figures are, and how many paths would make them more so."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from actsim.core.answers import WIDEST
from actsim.core.results import Results, presentation_of
from actsim.core.rounding import figure
from actsim.core.schemas import Figure
from actsim.core.verdicts import Verdict
from actsim.model.readings import figures_of, read

ROUND_SHARES = (0.1, 0.05, 0.02, 0.01)  # each also times 0.1, 0.01 and so on
ON_AN_ATOM = (
    "many paths have just this value, as at a layer's limit, so its error of 0 proves nothing"
)
MOST_USEFUL = "table years"  # among a result's arrays, if a catalogue limits its precision
SAME = 1e-6  # relative: an estimate so near its exact value is that value


class Reached(NamedTuple):
    """The precision of one figure."""

    label: str
    share: float  # the half-width of its 95% interval over its value; NaN if it has no interval
    verdict: Verdict
    is_on_atom: bool  # whether it is a quantile whose interval has no width, and may yet move

    @property
    def caveat(self) -> str:
        """Why this figure's precision cannot be trusted; empty if it can."""
        if self.is_on_atom:
            return ON_AN_ATOM
        unknown = "its error cannot be estimated yet" if math.isnan(self.share) else ""
        return self.verdict.words or unknown

    @property
    def is_hopeless(self) -> bool:
        """Whether no number of paths would give this figure an error that can be trusted."""
        return self.verdict.is_infinite or self.verdict == Verdict.HEAVY_TAIL

    def paths_for(self, share: float, paths: int) -> float:
        """The paths that would give this `share`: an interval narrows as their square root."""
        return paths * (self.share / share) ** 2

    @property
    def text(self) -> str:
        if math.isnan(self.share):
            return f"{self.label}: {self.caveat}"
        caveat = f", but {self.caveat}" if self.caveat else ""
        return f"{self.label}: {within(self.share)}{caveat}"


def within(share: float) -> str:
    return f"±{figure(100 * share, digits=2)}%"


def rounded_paths(paths: float) -> str:
    return f"{float(f'{paths:.2g}'):,.0f}"


def limit_of(results: Results, needed: float) -> str:
    """Why even the `needed` paths might not give the precision; empty if they would."""
    years = int(results.context.arrays.get(MOST_USEFUL, 0))
    if 0 < years < needed:
        return f"more paths help only as far as the catalogue's {years:,} years allow"
    return ""


def reached(results: Results, figures: Mapping[str, Figure]) -> list[Reached]:
    found = []
    for label, each in figures.items():
        reading = read(results, each)
        half_width = reading.half_width
        share = half_width / abs(reading.value or math.nan) if half_width else 0.0
        has_no_width = reading.interval is not None and not half_width and not reading.verdict
        is_on_atom = has_no_width and not _is_certain(results, each)
        found.append(Reached(label, share, reading.verdict, is_on_atom))
    return found


def _is_certain(results: Results, quantile: Figure) -> bool:
    """Whether a quantile whose interval has no width is exact, or the most there can be."""
    reading = read(results, quantile)
    if not math.isnan(reading.exact):
        return math.isclose(reading.value, reading.exact, rel_tol=SAME)
    name, keys, _ = quantile
    return "tvar" in results.tables[name] and read(results, (name, keys, "tvar")).error == 0


def precision_line(results: Results, paths: int) -> dict[str, str]:
    """The headline's line on its least precise figure, with the paths for a tighter one."""
    found = reached(results, figures_of(results, presentation_of(results).headline_figures))
    measured = [each for each in found if each.share > 0]
    if not measured:
        return {}
    widest = max(measured, key=lambda each: each.share)
    shares = (share * 10.0**-power for power in range(30) for share in ROUND_SHARES)
    tighter = next(share for share in shares if share <= widest.share / 2)
    needed = widest.paths_for(tighter, paths)
    amount = "at least" if widest.caveat else "about"
    advice = (
        limit_of(results, needed)
        or f"{within(tighter)} needs {amount} {rounded_paths(needed)} paths"
    )
    return {WIDEST: f"{within(widest.share)}, for {widest.label}; {advice}"}
