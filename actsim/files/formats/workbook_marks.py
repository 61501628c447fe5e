"""What a workbook says of its cells beyond their values, which calamine passes over.

To calamine a cell with an error, or a formula that was never calculated, is empty. It must not pass
for one. And a code that shows as 025 must not become the number 25.
"""

import datetime
import html
import posixpath
import re
from dataclasses import dataclass, field
from zipfile import ZipFile

from actsim.files.cells.grid import DAY_ZERO, Merged

FROM_1904 = datetime.date(1904, 1, 1)  # the day 0 of workbooks that began on a Mac
MOST_CELLS = 10**8
ZERO_PADDED = re.compile("00+")  # a number format that shows leading zeros


@dataclass
class Marks:
    """What one sheet says beyond its values. Rows and columns count from 0."""

    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # to replace (row, column)
    hidden: list[int] = field(default_factory=list)  # rows
    merged: list[Merged] = field(default_factory=list)
    extent: int = 0  # rows times columns, up to the furthest cell
    day_zero: datetime.date = DAY_ZERO  # of dates that are left as plain numbers


def attribute(name: bytes, tag: bytes) -> str:
    """An attribute of an XML tag; "" if it has none. `name` is a pattern."""
    found = re.search(rb"\b" + name + rb'="([^"]*)"', tag)
    return html.unescape(found[1].decode()) if found else ""


def part(archive: ZipFile, name: str) -> bytes:
    """A file within a workbook, whatever the case of its name; empty if there is none."""
    for each in archive.namelist():
        if each.casefold() == name.casefold():
            return archive.read(each)
    return b""


def sheet_part(archive: ZipFile, book: str, relation: str) -> bytes:
    """The file that an xlsx or xlsb workbook refers to by an id."""
    tags = re.findall(rb"<(?:\w+:)?Relationship\b[^>]*>", part(archive, f"xl/_rels/{book}.rels"))
    target = next(attribute(b"Target", tag) for tag in tags if attribute(b"Id", tag) == relation)
    return part(archive, posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
