"""The cache of compiled kernels, tried in fresh processes on a copy of actsim with a few small kernels added."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow

KERNEL = """
from actsim.compiled.jit import kernel
{imports}

@kernel
def scaled(x):
    return {factor} * x
"""
CALL = "from actsim.laws.trial_kernel import scaled; print(scaled(1.0), sum(scaled.stats.cache_hits.values()))"


@pytest.fixture
def copy(tmp_path):
    laws = shutil.copytree(ROOT / "actsim", tmp_path / "actsim", ignore=shutil.ignore_patterns("__pycache__")) / "laws"
    (laws / "__init__.py").write_text("")

    class Copy:
        cache = tmp_path / "cache"

        def write(self, factor, imports="from actsim.laws.trial import FACTOR", name="FACTOR"):
            (laws / "trial.py").write_text(f"FACTOR = {factor}\n")
            (laws / "trial_kernel.py").write_text(KERNEL.format(imports=imports, factor=name))

        def call(self, script=CALL):
            environment = os.environ | {"NUMBA_CACHE_DIR": str(self.cache)}
            return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, env=environment, text=True)

    return Copy()


@pytest.mark.parametrize(
    ("imports", "name"),
    [
        ("from actsim.laws import trial", "trial.FACTOR"),
        ("from .trial import FACTOR", "FACTOR"),
        ("import actsim.laws.trial as trial", "trial.FACTOR"),
    ],
)
def test_a_kernel_is_kept_until_something_that_it_imports_changes(copy, imports, name):
    copy.write(2, imports, name)
    assert [copy.call(), copy.call()] == ["2.0 0\n", "2.0 1\n"]
    copy.write(3, imports, name)
    assert copy.call() == "3.0 0\n"


def flipped(data):
    return data[: len(data) // 3] + bytes([data[len(data) // 3] ^ 1]) + data[len(data) // 3 + 1 :]


@pytest.mark.parametrize(("suffix", "harm"), [("nbi", lambda _: b""), ("nbc", lambda _: b""), ("nbc", flipped)])
def test_a_damaged_file_is_compiled_again_once(copy, suffix, harm):
    copy.write(2)
    copy.call()
    (file,) = copy.cache.rglob(f"*.{suffix}")
    file.write_bytes(harm(file.read_bytes()))
    assert [copy.call(), copy.call()] == ["2.0 0\n", "2.0 1\n"]


def test_numbas_own_setting_is_never_changed(copy):
    """Another thread may be defining a function of the user's, or another kernel, at that moment."""
    copy.write(2)
    watch = """
import numba.core.config, types
class Watched(types.ModuleType):
    def __setattr__(self, name, value):
        assert name != "CACHE_DIR"
        super().__setattr__(name, value)
numba.core.config.__class__ = Watched
"""
    assert copy.call(watch + CALL) == "2.0 0\n"
