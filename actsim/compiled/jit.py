"""The one wrapper around numba, and the machine instructions that numba does not expose.

No kernel uses fast-math: each result is a fixed sequence of IEEE operations, the same on any CPU.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from actsim.compiled.support import relying_on_numba, switched_off

with relying_on_numba():
    import numba
    from llvmlite import ir
    from numba import types
    from numba.core.typing import Signature
    from numba.extending import intrinsic, overload

    from actsim.compiled.linking import InterleavingCompiler, PartCompiler, as_part

    if numba.config.DISABLE_JIT:
        raise switched_off()

logger = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Inner functions allocate nothing, so they can do without numba's atomic reference counts.
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False, "pipeline_class": PartCompiler}


@cache
def _say_once(text: str) -> None:
    logger.warning(text)


def _keep_if_possible(dispatcher: Any) -> None:
    """Give a kernel the cache, or warn once if this numba's inner parts have moved."""
    try:
        from actsim.compiled.cache import keep_between_runs

        keep_between_runs(dispatcher)
    except (ImportError, AttributeError, TypeError):
        _say_once(
            f"actsim cannot keep compiled kernels with numba {numba.__version__}, "
            "so each process compiles them again. The figures are the same."
        )


@relying_on_numba()
def _for_python(function: F, **options: object) -> F:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    _keep_if_possible(compiled)
    compiled.compile = relying_on_numba()(compiled.compile)  # The first call compiles it.
    return cast(F, compiled)


@relying_on_numba()
def _for_kernels(function: F, **options: object) -> F:
    return cast(F, as_part(numba.njit(**_INNER, **options)(function)))


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return _for_python(function)


def sampling_kernel(function: F) -> F:
    """Compile a kernel whose time goes to long formulas, such as logarithms."""
    return _for_python(function, pipeline_class=InterleavingCompiler)


def routine(function: F) -> F:
    """Compile a function that only kernels call."""
    return _for_kernels(function)


def inline(function: F) -> F:
    """Compile a small function into each of its callers, so that their loops still vectorise."""
    return _for_kernels(function, forceinline=True)


def by_type(routines: Mapping[type, F]) -> Callable[..., Any]:
    """A function for kernels that calls the routine for the type of its first argument.

    That argument is a named tuple. The routine takes the others, and it alone is compiled.
    """

    def chosen(which: object, *arguments: object) -> None:
        raise TypeError("only a kernel can call this")

    def choose(which: Any, *arguments: object) -> Callable[..., Any]:
        function = routines[which.instance_class]
        return lambda which, *arguments: function(*arguments)

    overload(chosen, jit_options={"_nrt": False}, strict=False)(choose)
    return chosen


def instruction(signature: Signature, emit: Callable[..., ir.Value]) -> Callable[..., Any]:
    """A function for kernels, whose code `emit(builder, *arguments)` writes in LLVM's language."""

    def generate(
        context: object, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        return emit(builder, *arguments)

    # Numba reads the number of arguments from the function that it is given.
    by_arity = {
        1: lambda context, a: (signature, generate),
        2: lambda context, a, b: (signature, generate),
        3: lambda context, a, b, c: (signature, generate),
    }
    return intrinsic(by_arity[len(signature.args)])


def _fma(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
    """a * b + c with one rounding. IEEE 754 fixes it, so a CPU without the instruction agrees."""
    return builder.fma(a, b, c)


def _bits_of(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """The 64 bits of a float, as a signed integer."""
    return builder.bitcast(x, ir.IntType(64))


def _float_of(builder: ir.IRBuilder, bits: ir.Value) -> ir.Value:
    """The float with these 64 bits."""
    return builder.bitcast(bits, ir.DoubleType())


def _high_word(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """(a * b) >> 64, the upper half of the whole product of two unsigned words."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    return builder.trunc(builder.lshr(product, wide(64)), a.type)


def _trailing_zeros(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """The place of the lowest binary digit that is 1."""
    return builder.cttz(word, ir.IntType(1)(1))


def _ones_in(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """The number of binary digits that are 1."""
    return builder.ctpop(word)


ones_in = instruction(types.int64(types.int64), _ones_in)
trailing_zeros = instruction(types.int64(types.int64), _trailing_zeros)
fma = instruction(types.float64(types.float64, types.float64, types.float64), _fma)
bits_of = instruction(types.int64(types.float64), _bits_of)
float_of = instruction(types.float64(types.int64), _float_of)
high_word = instruction(types.uint64(types.uint64, types.uint64), _high_word)

# Indexing with an unsigned number spares numba's test for a negative index. These are NumPy's
# types, declared so that the type checker lets their values mix with ints.
int16, int32, int64, uint8, uint16, uint64 = cast(
    "list[Callable[[Any], Any]]", [np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint64]
)
