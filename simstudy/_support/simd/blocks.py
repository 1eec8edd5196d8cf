"""Several vectors side by side, as many as suit the processor's registers.

A stack has one vector from each of several rows of an array, and a long vector has several from
one row. Arithmetic treats either block as one longer vector. Its parts never mix, so a sum has the
same order whatever the size of the block. `vector.py` explains how intrinsics are written.
"""

from collections.abc import Sequence

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from simstudy._support.simd.vector import (
    BITS,
    WIDE_BITS,
    Context,
    Signature,
    Typed,
    Vector,
    lanes_of,
    pick,
    unpack,
    zeros_of,
)


def _has_avx512() -> bool:
    """Return whether the processor that numba compiles for has AVX-512."""
    if numba.config.CPU_FEATURES is not None:
        return "+avx512f" in numba.config.CPU_FEATURES
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return False
    return bool(numba.config.ENABLE_AVX and features.get("avx512f"))


# AVX-512 has 32 registers of 512 bits, four times the room of AVX2 or NEON.
HAS_AVX512 = _has_avx512()
STACK_BITS = 2048 if HAS_AVX512 else 512  # four stacks of sums take half the registers
LONG = 2 if HAS_AVX512 else 1  # wide vectors in a long one

# The axes along which the parts of a block lie.
_DOWN_ROWS, _ALONG_ROW = 0, -1

zeros_long = zeros_of(LONG * WIDE_BITS)
long_lanes = lanes_of(LONG * WIDE_BITS)
zeros_register = zeros_of(WIDE_BITS if HAS_AVX512 else BITS)  # for sums whose order does not matter


def _block_of(part: Vector, count: int) -> Vector:
    """Return the type of `count` such vectors side by side."""
    return Vector(part.dtype, count * part.lanes * part.dtype.bitwidth)


def _height(like: Vector) -> int:
    """Return the number of such vectors in a stack."""
    return STACK_BITS // (like.lanes * like.dtype.bitwidth)


def _at_most(builder: ir.IRBuilder, value: ir.Value, limit: ir.Value) -> ir.Value:
    return builder.select(builder.icmp_signed("<", value, limit), value, limit)


def _at_least(builder: ir.IRBuilder, value: ir.Value, limit: ir.Value) -> ir.Value:
    return builder.select(builder.icmp_signed(">", value, limit), value, limit)


def _pointers(
    context: Context,
    builder: ir.IRBuilder,
    signature: Signature,
    args: Sequence[ir.Value],
    part: Vector,
    *,
    axis: int = _DOWN_ROWS,
    count: int = 1,
) -> list[ir.Value]:
    """Return the addresses of `count` parts along an axis, from array[index] on.

    The array and the index are the call's first two arguments. Of several parts, one that would
    lie outside the array is moved to its edge.
    """
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = unpack(builder, args[1], index_type)
    stride = part.lanes if axis == _ALONG_ROW else 1
    first = index[axis]
    last = builder.sub(cgutils.unpack_tuple(builder, array.shape)[axis], cgutils.intp_t(stride))
    pointers = []
    for k in range(count):
        if count > 1:
            place = builder.add(first, cgutils.intp_t(k * stride))
            if k > 0:
                place = _at_most(builder, place, last)
            if axis == _DOWN_ROWS:  # a stack may start above the first row
                place = _at_least(builder, place, cgutils.intp_t(0))
            index[axis] = place
        pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
        pointers.append(builder.bitcast(pointer, context.get_value_type(part).as_pointer()))
    return pointers


def _load(array: types.Array, index: types.Type, like: Vector, *, axis: int, count: int) -> Typed:
    """Type a load of `count` vectors such as `like`, whose precision may exceed the array's."""
    stored_part = Vector(array.dtype, like.lanes * array.dtype.bitwidth)

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        pointers = _pointers(context, builder, signature, args, stored_part, axis=axis, count=count)
        part_type = context.get_value_type(like)
        parts = [builder.fpext(builder.load(pointer, align=4), part_type) for pointer in pointers]
        while len(parts) > 1:  # join them two by two
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [pick(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return parts[0]

    if array.layout != "C":
        return None
    return _block_of(like, count)(array, index, like), emit


@intrinsic
def load_like(typing: Context, array: types.Array, index: types.Type, like: Vector) -> Typed:
    """Load a vector with the lanes and the precision of `like`."""
    return _load(array, index, like, axis=_DOWN_ROWS, count=1)


@intrinsic
def load_stack(typing: Context, array: types.Array, index: types.Type, like: Vector) -> Typed:
    """Load a stack of vectors such as `like`. The nearest row stands in for one outside."""
    return _load(array, index, like, axis=_DOWN_ROWS, count=_height(like))


@intrinsic
def load_long(typing: Context, array: types.Array, index: types.Type, like: Vector) -> Typed:
    """Load LONG vectors such as `like` from one row. Past its end, the last is repeated."""
    return _load(array, index, like, axis=_ALONG_ROW, count=LONG)


@intrinsic
def store_long(typing: Context, array: types.Array, index: types.Type, vector: Vector) -> Typed:
    """Store as much of a long vector as the row has room for."""
    part = Vector(array.dtype, WIDE_BITS)

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        value = args[2]
        pointers = _pointers(context, builder, signature, args, part, axis=_ALONG_ROW, count=LONG)
        for k in reversed(range(LONG)):  # so that a part past the end is overwritten
            lanes = range(k * part.lanes, (k + 1) * part.lanes)
            builder.store(pick(builder, value, value, lanes), pointers[k], align=4)

    if vector != _block_of(part, LONG):
        return None
    return types.void(array, index, vector), emit


@intrinsic
def height(typing: Context, like: Vector) -> Typed:
    """Return the number of rows in a stack of such vectors."""
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, _height(like))


@intrinsic
def repeated(typing: Context, vector: Vector) -> Typed:
    """Return a stack with the same vector in every row."""
    stack = _block_of(vector, _height(vector))

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return pick(builder, args[0], args[0], [k % vector.lanes for k in range(stack.lanes)])

    return stack(vector), emit


@intrinsic
def add_totals(
    typing: Context, array: types.Array, index: types.Type, stack: Vector, like: Vector
) -> Typed:
    """Add the `total` of each row of a stack of `like` to the doubles from array[index] on."""
    n_rows = _height(like)

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        value = args[2]
        while value.type.count > n_rows:  # add the two halves of each row
            half = value.type.count // n_rows // 2
            low = [k for k in range(value.type.count) if k // half % 2 == 0]
            high = [k + half for k in low]
            value = builder.fadd(
                pick(builder, value, value, low), pick(builder, value, value, high)
            )
        doubles = Vector(types.float64, 64 * n_rows)
        (pointer,) = _pointers(context, builder, signature, args, doubles)
        totals = builder.fpext(value, context.get_value_type(doubles))
        builder.store(builder.fadd(builder.load(pointer, align=4), totals), pointer, align=4)

    if array.dtype != types.float64:
        return None
    return types.void(array, index, stack, like), emit
