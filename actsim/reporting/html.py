"""One self-contained HTML file for a result: no scripts, and nothing to fetch."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import jinja2
import tomli_w
from matplotlib import style
from matplotlib.figure import Figure

from actsim.core.remarks import table_concerned
from actsim.core.results import Results
from actsim.files.tables.filters import conditions_of
from actsim.reporting.canvas import STYLE, pictures_of
from actsim.reporting.cells import cells, is_number
from actsim.reporting.selection import first_tables, useful_rows, without_repeats
from actsim.reporting.shell import command_line
from actsim.version import VERSION

MOST_ROWS = 50
LONGEST_JOB = 200_000
_FLAGS = {"laws": "law", "amounts": "amount", "chances": "chance"}
_POSITIONAL = ("data", "source", "a", "b")


def _svg(figure: Figure) -> str:
    # The browser draws the text, so a letter that matplotlib's own font lacks does no harm.
    with style.context(STYLE), warnings.catch_warnings(action="ignore"):
        figure.savefig(
            buffer := io.StringIO(),
            format="svg",
            metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]),
        )
    text = buffer.getvalue()
    return re.sub(
        r"'DejaVu Sans'[^;\"]*", "'DejaVu Sans', Verdana, sans-serif", text[text.index("<svg") :]
    )


def _remarks(results: Results, table: str | None) -> dict[str, list[str]]:
    """The warnings and notes on rows of a table; or with None, all the others."""

    def place(text: str) -> str | None:
        return name if (name := table_concerned(text)) in results.tables else None

    return {
        "warnings": [text for text in results.warnings if place(text) == table],
        "notes": [text for text in results.notes if place(text) == table],
    }


def _table(results: Results, name: str) -> dict[str, Any]:
    table = results.tables[name]
    schema = results._schema(name)
    shown = (
        table if schema.is_prose else useful_rows(without_repeats(table, schema), schema, MOST_ROWS)
    )
    texts = cells(shown, schema)
    texts = {key: column for key, column in texts.items() if any(column)}
    columns = [(key, is_number(table[key]), schema.headings.get(key, "")) for key in texts]
    return {
        "name": name,
        "about": schema.about,
        "remarks": _remarks(results, name),
        "columns": columns,
        "rows": list(zip(*texts.values(), strict=True)),
        "length": len(table),
    }


def _command(verb: str, inputs: dict[str, Any]) -> str:
    words = ["actsim", verb]
    for key, value in inputs.items():
        flag = _FLAGS.get(key, key).replace("_", "-")
        values = value if isinstance(value, list) else [value]
        if key == "where":
            values = [
                re.sub(r"(?<=\w)=(?=!=|[<>]=?\s*[-\d.]+$)", "", str(each))
                if each.may_hold_sign
                else str(each)
                for each in conditions_of(value)
            ]
        elif isinstance(value, dict):
            values = [f"{name}={label}" for name, label in value.items()]
        elif key == "base":
            values = [",".join(map(str, values))]
        for each in values:
            if key in _POSITIONAL:
                words.append(str(each))
            elif isinstance(each, bool):
                words.append(f"--{flag}" if each else f"--no-{flag}")
            else:
                words += [f"--{flag}", str(each)]
    return command_line(*words)


def _job_text(job: dict[str, Any]) -> str:
    """With each list of numbers on one line. Laws nested a hundred deep are more than the writer can take."""
    try:
        text = tomli_w.dumps(job)
    except RecursionError:
        return ""
    return re.sub(r"(?<=\d),\n\]", " ]", re.sub(r"(?m)(?<=[\d\[,])\n    (?=[-\d])", " ", text))


def _remaking(results: Results) -> dict[str, str]:
    if "kind" not in results.inputs:
        return {"command": _command(results.kind, results.inputs)}
    verb = "run" if "paths" in results.inputs else "exact"
    command, job = (
        _command(verb, {"source": "job.toml", **results._options}),
        _job_text(results.inputs),
    )
    if 0 < len(job) <= LONGEST_JOB:
        return {"command": command, "job": job, "job_remark": "where job.toml is:"}
    remark = "The job's data are too long to print. Name its store in place of job.toml. It begins:"
    return {"command": command, "job": job[:3000] or "...", "job_remark": remark}


def render(results: Results) -> str:
    template = jinja2.Environment(autoescape=True).from_string(
        Path(__file__).with_name("report.html").read_text("utf-8")
    )
    names = dict.fromkeys([*first_tables(results), *results.tables])
    return template.render(
        results=results,
        remarks=_remarks(results, None),
        version=VERSION,
        pictures=[(_svg(picture.figure), picture.caption) for picture in pictures_of(results)],
        tables=[_table(results, name) for name in names if len(results.tables[name])],
        **_remaking(results),
    )
