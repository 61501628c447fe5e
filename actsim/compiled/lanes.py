"""Steps on whole vectors, written in LLVM's own language because its vectoriser does not find them.

LLVM turns each into whatever the CPU has, with the same result. They take addresses, and the caller
must leave room for a whole vector at each.
"""

from collections.abc import Callable, Sequence

from actsim.compiled.jit import instruction
from actsim.compiled.support import relying_on_numba

with relying_on_numba():
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

WIDTH = 4  # floats in a vector. With more, AVX2 would have too few registers for the sorter.
FLOAT_BYTES = 8
POWER_BYTES = 4 * FLOAT_BYTES  # those that `add_powers` changes
MATCHED = 64  # the bytes that `matches` looks at in one step
EIGHT = 8  # the values that `farther` and `copy_places` take in one step

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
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


def _farther(builder: ir.IRBuilder, address: ir.Value, centre: ir.Value, gap: ir.Value) -> ir.Value:
    """Bit k is 1 if float k of the eight at an address is more than `gap` from the centre."""
    values = _load(builder, address, ir.VectorType(ir.DoubleType(), EIGHT))
    signed = builder.fsub(values, _repeated(builder, centre, EIGHT))
    words = builder.bitcast(signed, ir.VectorType(_INT64, EIGHT))
    unsigned = builder.and_(words, _repeated(builder, _INT64(2**63 - 1), EIGHT))
    distances = builder.bitcast(unsigned, values.type)
    is_farther = builder.fcmp_ordered(">", distances, _repeated(builder, gap, EIGHT))
    return builder.zext(builder.bitcast(is_farther, ir.IntType(EIGHT)), _INT64)


def _copy_places(
    builder: ir.IRBuilder, source: ir.Value, target: ir.Value, first: ir.Value
) -> ir.Value:
    """Copy eight places of 16 bits from one address to another, and add `first` to each."""
    places = _load(builder, source, ir.VectorType(ir.IntType(16), EIGHT))
    moved_by = _repeated(builder, builder.trunc(first, ir.IntType(16)), EIGHT)
    _store(builder, target, builder.add(places, moved_by))
    return target


def _add_powers(builder: ir.IRBuilder, address: ir.Value, x: ir.Value) -> ir.Value:
    """Add 1, x, x^2 and x^3 to the four floats at an address."""
    ones = _FLOATS([1.0] * WIDTH)
    spread = _repeated(builder, x, WIDTH)
    odd = builder.shuffle_vector(ones, spread, _LANE_NUMBERS([0, 5, 2, 7]))
    high = builder.shuffle_vector(ones, builder.fmul(spread, spread), _LANE_NUMBERS([0, 1, 6, 7]))
    _store(
        builder, address, builder.fadd(_load(builder, address, _FLOATS), builder.fmul(odd, high))
    )
    return address


def _sum_of_rows(builder: ir.IRBuilder, address: ir.Value, rows: ir.Value) -> ir.Value:
    """The sum of so many rows of eight floats: down the columns, and then across them in pairs."""
    row = ir.VectorType(ir.DoubleType(), 8)
    totals = cgutils.alloca_once(builder, row)
    builder.store(_load(builder, address, row), totals)
    with cgutils.for_range(builder, rows, start=_INT64(1)) as loop:
        place = builder.add(address, builder.mul(loop.index, _INT64(8 * FLOAT_BYTES)))
        builder.store(builder.fadd(builder.load(totals), _load(builder, place, row)), totals)
    sums = builder.load(totals)
    for half in (4, 2, 1):
        lanes = ir.VectorType(_INT32, half)
        even = builder.shuffle_vector(sums, sums, lanes(list(range(0, 2 * half, 2))))
        odd = builder.shuffle_vector(sums, sums, lanes(list(range(1, 2 * half, 2))))
        sums = builder.fadd(even, odd)
    return builder.extract_element(sums, _INT32(0))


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
farther = instruction(types.int64(types.int64, types.float64, types.float64), _farther)
copy_places = instruction(types.int64(types.int64, types.int64, types.int64), _copy_places)
add_powers = instruction(types.int64(types.int64, types.float64), _add_powers)
sum_of_rows = instruction(types.float64(types.int64, types.int64), _sum_of_rows)


def _transposed(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    """WIDTH vectors as a square, transposed: swap blocks of 1 and 2 across the diagonal."""
    for block in (1, 2):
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
    It is this loop spelt out in full, which keeps the values in registers:

        rows = source.T
        for low, high in pairs:
            rows[low], rows[high] = minimum(rows[low], rows[high]), maximum(rows[low], rows[high])
    """
    last_use = {row: step for step, pair in enumerate(pairs) for row in pair}

    def rows_around(builder: ir.IRBuilder, source: ir.Value, row: int) -> dict[int, ir.Value]:
        """Load WIDTH consecutive rows, this one among them."""
        first = min(row - row % WIDTH, size - WIDTH)
        pieces = [
            _load(builder, _floats_on(builder, source, run * size + first), _FLOATS)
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
            rows[low] = builder.select(builder.fcmp_ordered("<", x, y), x, y)
            rows[high] = builder.select(builder.fcmp_ordered(">", x, y), x, y)
            for row in (low, high):
                if last_use[row] == step:
                    _store(builder, _floats_on(builder, target, WIDTH * row), rows[row])
        return target

    return instruction(types.int64(types.int64, types.int64), emit)
