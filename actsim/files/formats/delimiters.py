"""Which character parts the cells of a text file, as its first lines show it."""

import csv
import io
import re
from collections import Counter

from actsim.errors import InputError
from actsim.files.cells.numbers import looks_numeric, read_number

NONE = "\x1f"  # stands for no delimiter
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "none": NONE}


def split_rows(text: str, delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m) +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return list(reader)


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=widths.__getitem__)


def delimiter_named(name: str) -> str:
    delimiter = _NAMES.get(name, name)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(f"delimiter: must be one character, or tab, space or none, not {name!r}")
    return delimiter


def delimiter_in(lines: list[str]) -> str:
    """Commas and spaces are tried last, since they also stand within numbers."""
    text = "".join(lines)
    for delimiter in "\t;|":
        if _are_divided(split_rows(text, delimiter)):
            return delimiter
    rows = split_rows(text, ",")
    if not _are_divided(rows):
        return " " if _spaces_divide(lines) else NONE
    if _is_one_column(lines, rows):
        return NONE
    last_have_spaces = all(" " in row[0] for row in rows[-20:] if len(row) > 1)
    if len(rows[0]) == 1 and last_have_spaces and _spaces_divide(lines):
        return " "  # The commas are decimal ones.
    return ","


def _are_divided(rows: list[list[str]]) -> bool:
    """Half the rows will do, or the last three under a long title."""
    divided = [len(row) > 1 for row in rows]
    return 2 * sum(divided) >= len(divided) > 0 or sum(divided[-3:]) == 3


def _is_one_column(lines: list[str], rows: list[list[str]]) -> bool:
    """Whether the lines are numbers with commas in them, under a heading that may have one too."""
    bare = [line.strip().strip('"') for line in lines]
    first = next((at for at, line in enumerate(bare) if looks_numeric(line)), None)
    if first is None or first == 0:
        return False
    heading_cells = rows[min(first, len(rows)) - 1]
    if len(heading_cells) == 1:
        return True
    # `Amount, gross` above 1.250,50: no program puts a space after the comma in the header alone.
    body = bare[first:]
    only_heading_is_spaced = ", " in bare[first - 1] and not any(", " in line for line in body)
    mostly_cents = 2 * sum(map(_ends_in_cents, body)) > len(body)
    return only_heading_is_spaced and mostly_cents and not _could_be_tally(body)


def _ends_in_cents(line: str) -> bool:
    return bool(re.search(r"[0-9],[0-9]{1,2}\D*$", line)) and read_number(line).comma is not None


def _could_be_tally(lines: list[str]) -> bool:
    """A table of policies by claims has small first numbers, or some long second ones."""
    firsts_are_small = all(len(line.partition(",")[0]) <= 2 for line in lines)
    return firsts_are_small or any(re.search(",[0-9]{3}", line) for line in lines)


def _spaces_divide(lines: list[str]) -> bool:
    """Whether spaces part the cells, and not the thousands of one number."""
    rows = split_rows("".join(lines), " ")
    width = usual_width(rows)
    even = [row for row in rows if len(row) == width]
    if width < 2 or 2 * len(even) <= len(rows) or not any(map(looks_numeric, even[-1])):
        return False
    each_is_one_number = all(looks_numeric(" ".join(row)) for row in even[1:])
    are_numbered = [row[0] for row in rows[1:]] == [str(number) for number in range(1, len(rows))]
    return not each_is_one_number or (are_numbered and len(rows) > 3)
