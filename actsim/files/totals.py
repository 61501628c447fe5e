"""Telling the rows that sum up a table from rows of data that happen to have such a word in them."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from actsim.arrays import Array, Floats
from actsim.files.layout import key_of
from actsim.files.numbers import read_number

_TOTAL = (
    r"(?:grand_?|sub_?|sous_)?tot(?:als?|ale|aal|aux)(?:_general)?|sum|somme|(?:gesamt|zwischen|end)?summe"
    r"|(?:ins)?gesamt(?:ergebnis|total)?|eindtotaal"
)
_WORDS = {
    "total": re.compile(_TOTAL),
    "with total": re.compile(rf"(?:{_TOTAL})_.*|.*_(?:{_TOTAL}|ergebnis)"),
    "all": re.compile("all|alle|tous|toutes|ensemble|overall"),
    "statistic": re.compile("average|mean|median|m(?:in|ax)(?:imum)?|count|moyenne|mittelwert|durchschnitt|gemiddelde"),
}
_WORTH_A_LOOK = re.compile("tot|tou|sum|somme|gesamt|ergebnis|all|ensemble|^(?:aver|m[aeio]|count|durch|gemid)", re.I)


class Totals:
    """Sorts the rows that have a summing word into `left_out`, `kept` and `unclear`.

    A row that adds up the rows above it is a total. So is one at the foot of the table that starts with
    `Total` or `Average`, or a lone `Total` anywhere. `Total loss` that adds nothing up is data.
    """

    def __init__(self, columns: list[Array]) -> None:
        self._columns = columns
        self.left_out: list[int] = []
        self.kept: list[int] = []
        self.unclear: list[int] = []
        marked: dict[int, set[str]] = {}
        for row, word, leads in self._marks():
            marked.setdefault(row, set()).add(f"leading {word}" if leads else word)
        foot = len(columns[0]) if columns else 0
        while marked.get(foot - 1, set()) & {"leading total", "leading statistic"} and foot > 1:
            foot -= 1
        for row, words in sorted(marked.items()):
            if row >= foot or (words - {"statistic", "leading statistic"} and self._adds_up(row)):
                self.left_out.append(row)
            elif "leading total" in words:
                self.unclear.append(row)
            elif words & {"total", "with total", "leading with total"}:
                self.kept.append(row)
        if len(self.unclear) == 1 and foot not in marked:
            self.left_out, self.unclear = sorted(self.left_out + self.unclear), []

    def _marks(self) -> Iterator[tuple[int, str, bool]]:
        for cells in (cells for cells in self._columns if cells.dtype == object):
            texts = (cell for cell in set(cells) if isinstance(cell, str) and _WORTH_A_LOOK.search(cell))
            words = {text: word for text in texts for word, form in _WORDS.items() if form.fullmatch(key_of(text))}
            for row in [i for i, cell in enumerate(cells) if cell in words] if words else []:
                first = next(column for column in self._columns if _is_filled(column[row]))
                yield row, words[cells[row]], first is cells

    @cached_property
    def _values(self) -> Floats:
        """A row for each row of the table: every cell read with either decimal mark, and 0 for text."""
        readings = []
        for cells in self._columns:
            known = {cell: read_number(cell)[:2] if isinstance(cell, str) else (cell, cell) for cell in set(cells)}
            readings.append(np.array([known.get(cell, (0, 0)) for cell in cells], float))
        return np.nan_to_num(np.hstack(readings), posinf=0, neginf=0)

    def _adds_up(self, row: int) -> bool:
        """Whether a cell is the sum of the data above it, back to an earlier total or to the top."""
        if len(self.kept) + len(self.unclear) > 200 or row == 0:
            return False  # So common a word is a label.
        gaps = any(_is_filled(cells[row - 1]) and not _is_filled(cells[row]) for cells in self._columns)
        own, running, rows, end = self._values[row], 0.0, 0, row
        for total in [*reversed(self.left_out), -1]:
            running, rows, end = running + self._values[total + 1 : end].sum(axis=0), rows + end - total - 1, total
            # Small whole numbers, such as years of a class or counts of 1, add up by accident.
            telling = (np.abs(own) > 20) | (own % 1 != 0) | gaps
            if (rows > 1 or gaps) and np.any((own != 0) & telling & (np.abs(running - own) <= 1e-4 * np.abs(own))):
                return True
        return False


def _is_filled(cell: object) -> bool:
    return cell is not None and cell == cell
