"""The import rules of pyproject.toml, and the public interface of docs/python.md."""

import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import grimp
import pytest

import actsim
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_import_rules_hold():
    linter = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([linter, "--no-cache"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_manual_shows_the_layers_that_are_enforced():
    table = (ROOT / "docs/architecture.md").read_text().partition("\n## ")[0]
    shown = [set(re.findall(r"`(\w+)", row)) for row in re.findall(r"(?m)^\| (`.*?) \|", table)]
    layers = PROJECT["tool"]["importlinter"]["contracts"][0]["layers"]
    assert shown == [set(layer.split(" | ")) for layer in reversed(layers)]


def test_the_public_names_are_the_documented_ones():
    manual = (ROOT / "docs/python.md").read_text()
    assert set(re.findall(r"`actsim\.(\w+)", manual)) == {*actsim.__all__, "sampling"}
    assert all(getattr(actsim, name) for name in actsim.__all__)


@pytest.mark.slow
def test_opening_and_calculating_load_neither_numba_nor_dask():
    script = f"import actsim, sys; actsim.exact({str(ROOT / 'jobs/six-classes.toml')!r})"
    script += "; print({'numba', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_every_library_that_is_imported_is_declared():
    declared = {re.match(r"[\w-]+", line)[0].replace("_", "-") for line in PROJECT["project"]["dependencies"]}
    graph = grimp.build_graph("actsim", include_external_packages=True, cache_dir=None)
    modules = {name.partition(".")[0] for name in graph.modules} - {*sys.stdlib_module_names, "actsim"}
    providers = metadata.packages_distributions()
    used = {providers[module][0].lower().replace("_", "-") for module in modules}
    assert used == declared - {"zarr"}  # Users need it, for xarray to open a store.
