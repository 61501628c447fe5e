"""The one wrapper around numba, and the machine instructions that numba does not expose.

No kernel uses fast-math: each result is a fixed sequence of IEEE operations, the same on every CPU.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from actsim.compiled.cache import keep_between_runs

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Inner functions allocate nothing, so they can do without numba's atomic reference counts.
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = numba.njit(**_OPTIONS)(function)
    keep_between_runs(compiled)
    return cast(F, compiled)


def routine(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(**_INNER)(function))


def inline(function: F) -> F:
    """Compile a small function into each of its callers, so that their loops still vectorise."""
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))


def instruction(signature: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, whose code `emit` writes with an LLVM builder."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    by_arity = {
        1: lambda context, a: (signature, generate),
        2: lambda context, a, b: (signature, generate),
        3: lambda context, a, b, c: (signature, generate),
    }
    return intrinsic(by_arity[len(signature.args)])


def _high_word(builder: Any, a: Any, b: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    return builder.trunc(builder.lshr(product, wide(64)), a.type)


# Indexing with an unsigned number spares numba's test for a negative index. To the type checker these are ints.
int32, int64, uint8, uint16, uint64 = cast(
    "list[Callable[[Any], Any]]", [np.int32, np.int64, np.uint8, np.uint16, np.uint64]
)

_real, _word = types.float64, types.uint64
# a * b + c with one rounding. IEEE 754 fixes the result, so a CPU without the instruction agrees.
fma = instruction(_real(_real, _real, _real), lambda builder, a, b, c: builder.fma(a, b, c))
bits_of = instruction(types.int64(_real), lambda builder, x: builder.bitcast(x, ir.IntType(64)))
float_of = instruction(_real(types.int64), lambda builder, x: builder.bitcast(x, ir.DoubleType()))
high_word = instruction(_word(_word, _word), _high_word)
