"""What a reader should know of a result. Code tests a diagnostic's code, and never its words."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, Self

Cells = Mapping[str, Sequence[int]]  # by column, the positions of some rows of a table
UNKNOWN = "other"  # the code of plain text, such as an earlier release stored


class Severity(StrEnum):
    WARNING = "warning"  # The figures may mislead.
    NOTE = "note"  # Something was assumed or left out.
    MARK = "mark"  # It is shown only in its table.


class Diagnostic(str):
    """A sentence for people, with a code for programs.

    Attributes
    ----------
    code
        What it is about, as "rough". A code stays the same when the wording changes.
    severity
        "warning", "note", or "mark" for one that is shown only in its table.
    table
        The table that it concerns, or None.
    cells
        The figures that it concerns: for each column, the positions of their rows.
    """

    code: str
    severity: Severity
    table: str | None
    cells: Cells

    def __new__(
        cls,
        text: str,
        code: str = UNKNOWN,
        severity: str = Severity.NOTE,
        table: str | None = None,
        cells: Cells | None = None,
    ) -> Self:
        made = super().__new__(cls, text)
        made.code = code
        made.severity = Severity(severity)
        made.table = table
        made.cells = cells or {}
        return made

    @classmethod
    def of(cls, text: str, severity: Severity) -> "Diagnostic":
        """The text as a diagnostic, if it is not one already."""
        return text if isinstance(text, cls) else cls(text, severity=severity)

    def reworded(self, text: str) -> "Diagnostic":
        return Diagnostic(text, **vars(self))

    def plain(self) -> dict[str, Any]:
        """The diagnostic as JSON holds it. `Diagnostic(**plain)` is the same again."""
        return {**vars(self), "text": str(self)}


def warning(code: str, text: str, table: str | None = None) -> Diagnostic:
    return Diagnostic(text, code, Severity.WARNING, table)


def note(code: str, text: str, table: str | None = None) -> Diagnostic:
    return Diagnostic(text, code, Severity.NOTE, table)
