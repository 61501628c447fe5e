"""The import order of docs/architecture.md, and the public interface of docs/python.md."""

import ast
import re
import subprocess
import sys

import actsim
from tests.support import ROOT

PACKAGE = ROOT / "actsim"


def imports_of(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


def part_of(file):
    return file.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_a_part_imports_only_from_rows_above_it():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    row_of = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    for file in PACKAGE.rglob("*.py"):
        if not part_of(file).startswith("__"):
            for name in (name for name in imports_of(file) if name[0] == "actsim" and name[1:]):
                assert name[1] == part_of(file) or row_of[name[1]] < row_of[part_of(file)], (file, name)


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
