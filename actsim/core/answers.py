"""The small tables that answer a job's question, on a report's first page and a workbook's."""

import math
from typing import NamedTuple

from actsim.core.rounding import figure

NAN = math.nan
WIDEST = "Widest 95% interval"  # the label of a headline's last line


class Shown(NamedTuple):
    """A figure with its error, exact value, interval and note. A missing number is NaN."""

    value: float
    error: float = NAN
    exact: float = NAN
    interval: tuple[float, float] | None = None  # at 95%; it is shown in place of ±
    note: str = ""
    is_share: bool = False  # whether it reads as a percentage
    digits: int = 6  # if it has no error to be rounded by

    def _text(self, number: float) -> str:
        scale = 100 if self.is_share else 1
        text = figure(
            scale * number, scale * self.error, digits=3 if self.is_share else self.digits
        )
        return f"{text}%" if text and self.is_share else text

    @property
    def text(self) -> str:
        """The value and its error, as `0.64168 ± 0.00013`: to the error's second digit."""
        if self.error > 0 and self.interval is None:
            return f"{self._text(self.value)} ± {self._text(self.error)}"
        return self._text(self.value)

    @property
    def shows_exact(self) -> bool:
        """Whether the exact value is known, and says more than the value alone."""
        is_stated = not self.error > 0 and self._text(self.exact) == self._text(self.value)
        return not math.isnan(self.exact) and not is_stated

    @property
    def asides(self) -> list[str]:
        asides = []
        if self.interval is not None and self.interval[0] != self.interval[1]:
            lower, upper = map(self._text, self.interval)
            if lower or upper:
                asides.append(f"{lower or 'unknown'} to {upper or 'unknown'}")
        if self.shows_exact:
            asides.append(f"exact {self._text(self.exact)}")
        return [*asides, self.note] if self.note else asides


Cell = Shown | str


class Answer(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Cell]]  # the first cell of each names it
    about: str = ""

    def trimmed(self) -> "Answer":
        """The answer without its empty rows and columns."""
        rows = [row for row in self.rows if any(map(_is_filled, row[1:]))]
        kept = [at for at in range(len(self.headings)) if any(_is_filled(row[at]) for row in rows)]
        return self._replace(
            headings=[self.headings[at] for at in kept],
            rows=[[row[at] for at in kept] for row in rows],
        )


def _is_filled(cell: Cell) -> bool:
    return bool(cell) if isinstance(cell, str) else not math.isnan(cell.value)


Assumption = tuple[str, str]  # what it is about, and a sentence or two


def one_year_in(level: float) -> str:
    """The return period of a level, as `1 in 200`."""
    return f"1 in {1 / (1 - level):,.0f}"
