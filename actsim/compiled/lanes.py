"""Steps on whole vectors, written in LLVM's own language because its vectoriser does not find them.

LLVM turns each into whatever the CPU has, with the same result. They take addresses, and the caller
must leave room for a whole vector at each.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from actsim.compiled.jit import instruction

WIDTH = 8  # floats in a vector
_INT, _REAL = types.int64, types.float64
_REALS, _WORDS, _MASK = (
    ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(1))
)


def _load(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.inttoptr(address, vector.as_pointer()), align=1, typ=vector)


def _store(builder: Any, address: Any, values: Any) -> None:
    builder.store(values, builder.inttoptr(address, values.type.as_pointer()), align=1)


def _spread(builder: Any, value: Any, count: int) -> Any:
    alone = builder.insert_element(ir.VectorType(value.type, count)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(alone, alone, ir.VectorType(ir.IntType(32), count)(None))


def _count(builder: Any, mask: Any) -> Any:
    return builder.ctpop(
        builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))
    )


def _matches(builder: Any, address: Any, byte: Any) -> Any:
    values = _load(builder, address, ir.VectorType(byte.type, 64))
    return _count(builder, builder.icmp_unsigned("==", values, _spread(builder, byte, 64)))


def _keep_above(builder: Any, source: Any, floor: Any, target: Any) -> Any:
    values = _load(builder, source, _REALS)
    mask = builder.fcmp_ordered(">", values, _spread(builder, floor, WIDTH))
    signature = ir.FunctionType(_REALS, [_REALS, _MASK, _REALS])
    compress = cgutils.get_or_insert_function(
        builder.module, signature, "llvm.experimental.vector.compress.v8f64"
    )
    _store(builder, target, builder.call(compress, [values, mask, _REALS(ir.Undefined)]))
    return _count(builder, mask)


# How many of the 64 bytes at an address equal a given one.
matches = instruction(_INT(_INT, types.uint8), _matches)
# Of the vector at an address, copy the values above a floor to another address, and say how many they are.
keep_above = instruction(_INT(_INT, _REAL, _INT), _keep_above)


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    for bit in (1, 2, 4):
        low = [lane + WIDTH - bit if lane & bit else lane for lane in range(WIDTH)]
        orders = [
            ir.VectorType(ir.IntType(32), WIDTH)([lane + shift for lane in low])
            for shift in (0, bit)
        ]
        vectors = [
            builder.shuffle_vector(vectors[i & ~bit], vectors[i | bit], orders[bool(i & bit)])
            for i in range(WIDTH)
        ]
    return vectors


def sorter(size: int, pairs: Sequence[tuple[int, int]]) -> Callable[[int, int], int]:
    """A step that sorts WIDTH consecutive runs of `size` values by a network of comparisons, one run in each lane.

    It writes a vector for each rank at the second address. Spelt out in full, it keeps values in registers.
    Floats that are not negative compare as integers.
    """

    def emit(builder: Any, source: Any, target: Any) -> Any:
        last_use = {row: i for i, pair in enumerate(pairs) for row in pair}
        rows: dict[int, Any] = {}
        for i, pair in enumerate(pairs):
            for row in (row for row in pair if row not in rows):
                first = min(row - row % WIDTH, size - WIDTH)
                runs = (
                    builder.add(source, source.type(8 * (run * size + first)))
                    for run in range(WIDTH)
                )
                rows = (
                    dict(
                        enumerate(
                            _transposed(builder, [_load(builder, at, _WORDS) for at in runs]), first
                        )
                    )
                    | rows
                )
            x, y = rows[pair[0]], rows[pair[1]]
            less = builder.icmp_signed("<", x, y)
            rows |= zip(pair, (builder.select(less, x, y), builder.select(less, y, x)), strict=True)
            for row in (row for row in pair if last_use[row] == i):
                _store(builder, builder.add(target, target.type(8 * WIDTH * row)), rows[row])
        return target

    return instruction(_INT(_INT, _INT), emit)
