"""Steps on whole vectors, written in LLVM's own language because its vectoriser does not find them.

LLVM turns each into whatever the CPU has, with the same result. They take addresses, and the caller
must leave room for a whole vector at each.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils

from actsim.compiled.jit import instruction

WIDTH = 8  # floats in a vector
FLOAT_BYTES = 8
MATCHED = 64  # the bytes that `matches` looks at in one step

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(_INT64, WIDTH)
_MASK = ir.VectorType(ir.IntType(1), WIDTH)
_LANE_NUMBERS = ir.VectorType(_INT32, WIDTH)


def _load(builder: ir.IRBuilder, address: ir.Value, vector: ir.VectorType) -> ir.Value:
    return builder.load(builder.inttoptr(address, vector.as_pointer()), align=1, typ=vector)


def _store(builder: ir.IRBuilder, address: ir.Value, values: ir.Value) -> None:
    builder.store(values, builder.inttoptr(address, values.type.as_pointer()), align=1)


def _floats_on(builder: ir.IRBuilder, address: ir.Value, floats: int) -> ir.Value:
    """The address so many floats further on."""
    return builder.add(address, address.type(FLOAT_BYTES * floats))


def _repeated(builder: ir.IRBuilder, value: ir.Value, lanes: int) -> ir.Value:
    """A vector with one value in every lane."""
    blank = ir.VectorType(value.type, lanes)(None)
    in_first_lane = builder.insert_element(blank, value, _INT32(0))
    all_from_first = ir.VectorType(_INT32, lanes)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first)


def _count_true(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    bits = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.ctpop(builder.zext(bits, _INT64))


def _matches(builder: ir.IRBuilder, address: ir.Value, byte: ir.Value) -> ir.Value:
    """How many of the MATCHED bytes at an address equal a given one."""
    values = _load(builder, address, ir.VectorType(byte.type, MATCHED))
    is_equal = builder.icmp_unsigned("==", values, _repeated(builder, byte, MATCHED))
    return _count_true(builder, is_equal)


def _keep_above(
    builder: ir.IRBuilder, source: ir.Value, floor: ir.Value, target: ir.Value
) -> ir.Value:
    """Copy those of the WIDTH floats at `source` that are above `floor`. Returns their number."""
    values = _load(builder, source, _FLOATS)
    is_above = builder.fcmp_ordered(">", values, _repeated(builder, floor, WIDTH))
    signature = ir.FunctionType(_FLOATS, [_FLOATS, _MASK, _FLOATS])
    name = "llvm.experimental.vector.compress.v8f64"
    compress = cgutils.get_or_insert_function(builder.module, signature, name)
    _store(builder, target, builder.call(compress, [values, is_above, _FLOATS(ir.Undefined)]))
    return _count_true(builder, is_above)


def _prefetch(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    """Start to bring what is at an address into the cache, without waiting for it."""
    pointer = ir.IntType(8).as_pointer()
    signature = ir.FunctionType(ir.VoidType(), [pointer, _INT32, _INT32, _INT32])
    fetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    to_read, second_level, as_data = map(_INT32, (0, 2, 1))
    builder.call(fetch, [builder.inttoptr(address, pointer), to_read, second_level, as_data])
    return address


prefetch = instruction(types.int64(types.int64), _prefetch)
matches = instruction(types.int64(types.int64, types.uint8), _matches)
keep_above = instruction(types.int64(types.int64, types.float64, types.int64), _keep_above)


def _transposed(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    """WIDTH vectors as a square, transposed: swap blocks of 1, 2 and 4 across the diagonal."""
    for block in (1, 2, 4):
        # A shuffle numbers the lanes of its second vector from WIDTH on.
        upper = [lane + WIDTH - block if lane & block else lane for lane in range(WIDTH)]
        lower = [lane + block for lane in upper]
        swapped = []
        for row in range(WIDTH):
            lanes = _LANE_NUMBERS(lower if row & block else upper)
            shuffled = builder.shuffle_vector(vectors[row & ~block], vectors[row | block], lanes)
            swapped.append(shuffled)
        vectors = swapped
    return vectors


def sorter(size: int, pairs: Sequence[tuple[int, int]]) -> Callable[[int, int], int]:
    """A step that sorts WIDTH consecutive runs of `size` floats, one run in each lane.

    It reads source[run, place] at its first address, and writes target[rank, run] at its second.
    The floats must not be negative, as they are compared as integers. It is this loop spelt out in
    full, which keeps the values in registers:

        rows = source.T
        for low, high in pairs:
            rows[low], rows[high] = minimum(rows[low], rows[high]), maximum(rows[low], rows[high])
    """
    last_use = {row: step for step, pair in enumerate(pairs) for row in pair}

    def rows_around(builder: ir.IRBuilder, source: ir.Value, row: int) -> dict[int, ir.Value]:
        """Load WIDTH consecutive rows, this one among them."""
        first = min(row - row % WIDTH, size - WIDTH)
        pieces = [
            _load(builder, _floats_on(builder, source, run * size + first), _WORDS)
            for run in range(WIDTH)
        ]
        return dict(enumerate(_transposed(builder, pieces), first))

    def emit(builder: ir.IRBuilder, source: ir.Value, target: ir.Value) -> ir.Value:
        rows: dict[int, ir.Value] = {}
        for step, (low, high) in enumerate(pairs):
            for row in (low, high):
                if row not in rows:
                    rows = rows_around(builder, source, row) | rows
            x = rows[low]
            y = rows[high]
            in_order = builder.icmp_signed("<", x, y)
            rows[low] = builder.select(in_order, x, y)
            rows[high] = builder.select(in_order, y, x)
            for row in (low, high):
                if last_use[row] == step:
                    _store(builder, _floats_on(builder, target, WIDTH * row), rows[row])
        return target

    return instruction(types.int64(types.int64, types.int64), emit)
