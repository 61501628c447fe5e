"""The import order of docs/architecture.md, and the public interface of docs/python.md."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from importlib.util import resolve_name

import pytest

import actsim
from tests.support import ROOT

PACKAGE = ROOT / "actsim"


def imported_by(source, package):
    """The full name of all that a module of `package` imports, as a list of its parts."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{alias.name}".split(".") for alias in node.names)


def imports_of(file):
    return imported_by(file.read_text("utf-8"), ".".join(file.relative_to(ROOT).parent.parts))


def part_of(file):
    return file.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize(
    "line", ["import actsim.engine", "from actsim import engine", "from .. import engine", "from ..engine import pool"]
)
def test_every_form_of_import_is_seen(line):
    assert [name[:2] for name in imported_by(f"def late():\n    {line}", "actsim.laws")] == [["actsim", "engine"]]


def test_a_part_imports_only_from_rows_above_it():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    row_of = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    edges = {
        (part_of(file), name[1] if name[1:] and name[1] in row_of else "api")  # The bare package is the interface.
        for file in PACKAGE.rglob("*.py")
        for name in imports_of(file)
        if name[0] == "actsim" and not part_of(file).startswith("__")
    }
    assert ("engine", "models") in edges
    assert [(user, used) for user, used in edges if user != used and row_of[used] >= row_of[user]] == []


def test_only_the_engine_imports_dask_and_zarr():
    users = {
        part_of(f)
        for f in PACKAGE.rglob("*.py")
        for name in imports_of(f)
        if name[0] in ("dask", "distributed", "zarr")
    }
    assert users == {"engine"}


def test_the_public_names_are_the_documented_ones():
    manual = (ROOT / "docs/python.md").read_text()
    assert set(re.findall(r"`actsim\.(\w+)", manual)) == {*actsim.__all__, "sampling"}
    assert all(getattr(actsim, name) for name in actsim.__all__)


def test_opening_and_calculating_load_neither_numba_nor_dask():
    script = f"import actsim, sys; actsim.exact({str(ROOT / 'jobs/six-classes.toml')!r})"
    script += "; print({'numba', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", line)[0].replace("_", "-") for line in project["dependencies"]}
    modules = {name[0] for file in PACKAGE.rglob("*.py") for name in imports_of(file)}
    modules -= {*sys.stdlib_module_names, "actsim"}
    providers = metadata.packages_distributions()
    used = {providers[module][0].lower().replace("_", "-") for module in modules}
    assert used == declared
