"""Several vectors side by side, as many as suit the processor's registers.

Arithmetic treats a block as one longer vector. Its parts never mix, so a sum has the same order
whatever the size of the block.
"""

from collections.abc import Iterable, Sequence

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
    zeros_of,
)


def _has_avx512() -> bool:
    """Whether the processor that numba compiles for has AVX-512."""
    if numba.config.CPU_FEATURES is not None:
        return "+avx512f" in numba.config.CPU_FEATURES
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return False
    return bool(numba.config.ENABLE_AVX and features.get("avx512f"))


# AVX-512 has 32 registers of 512 bits, four times the room of AVX2 or NEON.
ROOMY = _has_avx512()
STACK_BITS = 2048 if ROOMY else 512  # four stacks of sums take half the registers
LONG = 2 if ROOMY else 1  # wide vectors in a long one


def _times(kind: Vector, count: int) -> Vector:
    return Vector(kind.dtype, count * kind.lanes * kind.dtype.bitwidth)


def _height(like: Vector) -> int:
    return STACK_BITS // (like.lanes * like.dtype.bitwidth)


def _limited(builder: ir.IRBuilder, value: ir.Value, side: str, edge: ir.Value) -> ir.Value:
    return builder.select(builder.icmp_signed(side, value, edge), value, edge)


def _pick(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, lanes: Iterable[int]) -> ir.Value:
    mask = list(lanes)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(mask))(mask))


def _pointers(
    context: Context,
    builder: ir.IRBuilder,
    signature: Signature,
    args: Sequence[ir.Value],
    part: Vector,
    steps: tuple[int, int],
) -> list[ir.Value]:
    """`steps` are an axis and a number of parts along it. None lies outside the array."""
    (array_type, index_type), (axis, count) = signature.args[:2], steps
    array = context.make_array(array_type)(context, builder, args[0])
    is_tuple = isinstance(index_type, types.BaseTuple)
    index = cgutils.unpack_tuple(builder, args[1]) if is_tuple else [args[1]]
    stride = part.lanes if axis == -1 else 1
    last = builder.sub(cgutils.unpack_tuple(builder, array.shape)[axis], cgutils.intp_t(stride))
    first, pointers = index[axis], []
    for k in range(count):
        if count > 1:
            place = builder.add(first, cgutils.intp_t(k * stride))
            place = _limited(builder, place, "<", last) if k else place
            index[axis] = _limited(builder, place, ">", cgutils.intp_t(0)) if axis == 0 else place
        pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
        pointers.append(builder.bitcast(pointer, context.get_value_type(part).as_pointer()))
    return pointers


def _load(array: types.Array, index: types.Type, like: Vector, steps: tuple[int, int]) -> Typed:
    """Parts with the lanes and the precision of `like`, which may exceed the array's."""
    part, whole = Vector(array.dtype, like.lanes * array.dtype.bitwidth), _times(like, steps[1])

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        pointers = _pointers(context, builder, signature, args, part, steps)
        wanted = context.get_value_type(like)
        parts = [builder.fpext(builder.load(pointer, align=4), wanted) for pointer in pointers]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_pick(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return parts[0]

    return (whole(array, index, like), emit) if array.layout == "C" else None


@intrinsic
def load_like(typing: Context, array: types.Array, index: types.Type, like: Vector) -> Typed:
    return _load(array, index, like, (0, 1))


@intrinsic
def load_stack(typing: Context, array: types.Array, index: types.Type, like: Vector) -> Typed:
    """A vector such as `like` from each of several rows. The nearest stands in for one outside."""
    return _load(array, index, like, (0, _height(like)))


@intrinsic
def height(typing: Context, like: Vector) -> Typed:
    """The rows in a stack of such vectors."""
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, _height(like))


@intrinsic
def repeated(typing: Context, vector: Vector) -> Typed:
    """A stack of the same vector."""
    lanes, stack = _height(vector) * list(range(vector.lanes)), _times(vector, _height(vector))
    return stack(vector), lambda _, builder, __, args: _pick(builder, args[0], args[0], lanes)


@intrinsic
def add_totals(
    typing: Context, array: types.Array, index: types.Type, stack: Vector, like: Vector
) -> Typed:
    """Add the `total` of each row of the stack to the doubles from array[index] on."""
    rows = _height(like)

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        value = args[2]
        while half := value.type.count // rows // 2:
            low = [k for k in range(value.type.count) if k // half % 2 == 0]
            high = [k + half for k in low]
            value = builder.fadd(*(_pick(builder, value, value, lanes) for lanes in (low, high)))
        doubles = Vector(types.float64, 64 * rows)
        (pointer,) = _pointers(context, builder, signature, args, doubles, (0, 1))
        value = builder.fpext(value, context.get_value_type(doubles))
        builder.store(builder.fadd(builder.load(pointer, align=4), value), pointer, align=4)

    return (types.void(array, index, stack, like), emit) if array.dtype == types.float64 else None


@intrinsic
def load_long(typing: Context, array: types.Array, index: types.Type, like: Vector) -> Typed:
    """LONG vectors such as `like` from one row. Past its end, the last is repeated."""
    return _load(array, index, like, (-1, LONG))


@intrinsic
def store_long(typing: Context, array: types.Array, index: types.Type, vector: Vector) -> Typed:
    """As much of the vector as the row has room for."""
    part = Vector(array.dtype, WIDE_BITS)

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        pointers = _pointers(context, builder, signature, args, part, (-1, LONG))
        for k in reversed(range(LONG)):  # so that a part past the end is overwritten
            lanes = range(k * part.lanes, (k + 1) * part.lanes)
            builder.store(_pick(builder, args[2], args[2], lanes), pointers[k], align=4)

    return (types.void(array, index, vector), emit) if vector == _times(part, LONG) else None


zeros_long, long_lanes = zeros_of(LONG * WIDE_BITS), lanes_of(LONG * WIDE_BITS)
zeros_register = zeros_of(WIDE_BITS if ROOMY else BITS)  # for sums whose order does not matter
