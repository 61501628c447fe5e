"""Finding the table in a grid of cells: its header, and the rows that are not data."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest

from actsim.errors import InputError
from actsim.files.grids import SAMPLE, Cell, Grid
from actsim.files.numbers import looks_numeric
from actsim.rounding import listing

_FOOTNOTE = re.compile(r"[#*]|(?:source|note|quelle|bron|remarque|stand)s?\b", re.IGNORECASE)


def key_of(name: object) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", str(name).casefold())
    return re.sub(r"[\W_]+", "_", "".join(c for c in letters if not unicodedata.combining(c))).strip("_")


def keys_of(name: object) -> list[str]:
    """With and without a unit in brackets, as in `Loss (EUR)`."""
    return [key_of(name).replace("_", ""), key_of(re.sub(r"[(\[].*[)\]]", "", str(name))).replace("_", "")]


def label_of(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())


def row_list(numbers: Sequence[int]) -> str:
    return f"{'rows' if len(numbers) > 1 else 'row'} {listing(numbers)}"


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell is not None for cell in cells)


def _usual_width(grid: Grid) -> int:
    return Counter(_filled(cells) for _, cells in grid[:SAMPLE]).most_common(1)[0][0]


def named_header(grid: Grid, expected: Collection[str]) -> int | None:
    """The first row, ahead of the data, that holds the most of the headings sought."""
    wanted, best, most = {keys_of(name)[0] for name in expected}, None, 0
    width = _usual_width(grid)
    numeric_rows = 0
    for i, (_, cells) in enumerate(grid[:50]):
        found = sum(isinstance(cell, str) and not wanted.isdisjoint(keys_of(cell)) for cell in cells)
        if found > most and _filled(cells) >= min(width, 2):
            best, most = i, found
        numeric_rows += _filled(cells) >= width and any(map(looks_numeric, cells))
        if numeric_rows > (1 if best is None else 0):
            break
    return best


def _header(grid: Grid, expected: Collection[str]) -> int | None:
    if (named := named_header(grid, expected)) is not None:
        return named
    width = _usual_width(grid)
    if width == 1:
        first = next((i for i, (_, cells) in enumerate(grid) if any(map(looks_numeric, cells))), 1)
        return first - 1 if first else None
    first = next(i for i, (_, cells) in enumerate(grid) if _filled(cells) >= width)
    return None if all(cell is None or looks_numeric(cell) for cell in grid[first][1]) else first


def split_header(grid: Grid, name: str, expected: Collection[str], notes: list[str]) -> tuple[list[str], Grid]:
    """The headings and the rows below them, less any title, footnotes and repeated headings."""
    if (at := _header(grid, expected)) is None:
        if any(_filled(cells) > 1 for _, cells in grid):
            raise InputError(f"{name} has no header; add a first row that names the columns")
        return [""] * max(len(cells) for _, cells in grid), grid
    (_, header), body = grid[at], grid[at + 1 :]
    end = len(body)
    while end and _filled(body[end - 1][1]) == 1 and not any(map(looks_numeric, body[end - 1][1])):
        end -= 1
    # Text at the foot is a footnote only if it says so, or stands apart. Otherwise it is a bad row.
    if 0 < end < len(body):
        text = next(str(cell) for cell in body[end][1] if cell is not None)
        if not (_FOOTNOTE.match(text) or body[end][0] > body[end - 1][0] + 1):
            end = len(body)
    skipped = {
        "above the header": [number for number, _ in grid[:at]],
        "text below the table": [number for number, _ in body[end or len(body) :]],
        "the header again": [number for number, cells in body if cells == header],
    }
    notes += [f"{name}: left out {row_list(rows)} ({why})." for why, rows in skipped.items() if rows]
    return [label_of(cell) for cell in header], [row for row in body[: end or None] if row[1] != header]


def columns_of(
    header: list[str], body: Grid, name: str, delimiter: str | None, notes: list[str]
) -> list[tuple[str, Sequence[Cell]]]:
    """Each column that is not wholly empty, with its heading."""
    if delimiter:
        last = max((i for i, heading in enumerate(header) if heading), default=len(header) - 1)
        for number, cells in body:
            if len(cells) > len(header) and _filled(cells[last + 1 :]):
                cure = "quote any number that holds a comma" if delimiter == "," else "check the --delimiter"
                raise InputError(f"{name}, row {number}: has {len(cells)} cells, and the header {len(header)}; {cure}")
    if delimiter == "," and body and (usual := min(len(cells) for _, cells in body)) < len(header):
        pairs = ((number, f"{cells[usual - 1]},{cells[usual]}") for number, cells in body if len(cells) > usual)
        if split := [number for number, pair in pairs if re.fullmatch(r"[0-9]{1,3},[0-9]{3}(\.[0-9]+)?", pair)]:
            notes.append(f"{name}: {row_list(split)} may hold a number cut in two at its comma; if so, quote it.")
    columns = zip_longest(header, zip_longest(*(cells for _, cells in body)))
    return [
        (heading or f"column {i}", cells or [None] * len(body))
        for i, (heading, cells) in enumerate(columns, 1)
        if heading or _filled(cells or [])
    ]
