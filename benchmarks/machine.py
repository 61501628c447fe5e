"""The CPU, and running a benchmark once for each vector width that it has."""

import os
import platform
import subprocess
import sys
from pathlib import Path

from llvmlite import binding

NARROW = "ACTSIM_BENCHMARK_NARROW"


def _name():
    described = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    names = [line.partition(": ")[2] for line in described.splitlines() if "model name" in line]
    return f"{[*names, platform.processor()][0]} ({binding.get_host_cpu_name()})"


def _without_avx512():
    """For numba and NumPy alike, in this process's children."""
    is_amd = binding.get_host_cpu_name().startswith("zn")
    return os.environ | {
        NARROW: "1",
        "NUMBA_CPU_NAME": "znver3" if is_amd else "skylake",
        "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2",
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    }


def at_each_width(run, width):
    """`width` is "own", "avx2" or "both". The narrow run is this command again."""
    features = binding.get_host_cpu_features()
    is_wide = features.get("avx512f") and NARROW not in os.environ
    if not is_wide or width != "avx2":
        bits = 512 if is_wide else 256 if features.get("avx2") else 128
        print(f"\n=== {_name()}, {os.cpu_count()} cores, vectors of {bits} bits ===", flush=True)
        run()
    if is_wide and width != "own":
        subprocess.run([sys.executable, *sys.argv], env=_without_avx512(), check=True)
