"""What the `note` column says of a row, and the warnings that name such rows."""

import re
from collections.abc import Iterator

import pandas as pd

from actsim.core.results import Tables
from actsim.core.rounding import counted, listing, percent

FEW_BEYOND = 10  # with fewer values past a threshold, their spread says too little about the error
SKEWNESS_LIMIT = 0.3  # of an estimate; beyond it, its normal interval covers too seldom
ROUGH = "error is rough"
TOO_FEW = "too few values beyond"
UNREACHED = "no path reached it"
WIDEST = "Widest 95% interval"  # the label of a headline's last line
_KEYS = (
    "k",
    "view",
    "basis",
    "measure",
    "name",
    "segment",
    "year",
    "class",
    "other",
    "return_period",
    "level",
    "rho",
    "chance",
    "figure",
)
_MEANINGS = {
    ROUGH: "a few large losses decide the figure, and two standard errors cover the truth "
    "less than 95% of the time",
    TOO_FEW: f"fewer than {FEW_BEYOND} values lie beyond the level or retention, "
    "too few to estimate it or its error",
    UNREACHED: "the sample shows no spread though the law has some, so there is no error",
}


def row_name(row: pd.Series) -> str:
    """As `net at 99.5%` or `900 contracts at 130% of the mean`."""
    words = []
    for key in (key for key in _KEYS if key in row):
        if key == "return_period" and "level" in row:
            continue
        if isinstance(row[key], str):
            words.append(row[key])
        elif key in ("level", "chance"):
            words.append(f"at {percent(row[key])}")
        elif key == "return_period":
            words.append(f"at {row[key]:,.10g} years")
        elif key == "rho":
            words.append(f"at {percent(1 + row[key])} of the mean")
        elif key == "k":
            words.append(counted(int(row[key]), "contract"))
        else:
            words.append(f"{key} {row[key]:,.0f}")
    return " ".join(words)


def row_names(rows: pd.DataFrame) -> str:
    names = [row_name(row) for _, row in rows.head(6).iterrows()]
    return listing(names + [""] * (len(rows) - len(names)), 6)


def about_rows(tables: Tables, note: str) -> Iterator[str]:
    """One sentence for each table that has rows with this note."""
    for name, table in tables.items():
        if "note" in table and note in table["note"].tolist():
            rows = table[table["note"] == note]
            yield (
                f"In {name}, '{note}' for {row_names(rows)}: {_MEANINGS[note]}. "
                "Use the exact figure, or more paths."
            )


def table_concerned(remark: str) -> str | None:
    """The table that a warning or a note is about, if it is about rows of one."""
    found = re.match(r"In ([a-z_]{2,}), ", remark)
    return found[1] if found else None
