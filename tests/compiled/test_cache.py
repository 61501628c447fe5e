"""The cache of compiled kernels, tried in fresh processes on a copy of actsim with a few small kernels added."""

import os
import shutil
import subprocess
import sys

import pytest

from actsim.compiled.support import SUPPORTED
from tests.support import ROOT, command, contracts, write_job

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


def test_kernels_do_without_the_cache_if_its_parts_have_moved(copy):
    copy.write(2)
    script = "import numba.core.caching; del numba.core.caching._CacheLocator; " + CALL
    assert [copy.call(script), copy.call(script)] == ["2.0 0\n"] * 2


@pytest.mark.parametrize(
    "move",
    [
        "from numba.core import registry; del registry.CPUDispatcher",
        "from numba.core import codegen; del codegen.CPUCodeLibrary._get_module_for_linking",
        "import sys; sys.modules['numba'] = None",
    ],
    ids=["at loading", "at compiling", "missing"],
)
def test_a_numba_that_cannot_compile_is_named(tmp_path, move):
    (tmp_path / "sitecustomize.py").write_text(move)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": os.devnull}
    said = command("run", write_job(tmp_path, contracts()), code=1, cwd=tmp_path, env=environment).stderr
    assert SUPPORTED in said
    assert "fault in actsim" not in said
    assert f'"{SUPPORTED}"' in (ROOT / "pyproject.toml").read_text()


def test_with_numba_switched_off_a_run_is_refused_and_a_calculation_is_not(tmp_path):
    job = write_job(tmp_path, contracts())
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_DISABLE_JIT": "1"}}
    assert "NUMBA_DISABLE_JIT" in command("run", job, code=1, **options).stderr
    assert os.listdir(tmp_path) == [job.name]
    command("exact", job, **options)
    script = "from actsim.sampling import Stream; Stream('minstd').uniform(2)"
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **options).stderr
    assert "RunError: NUMBA_DISABLE_JIT" in said
