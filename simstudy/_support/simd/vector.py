"""A vector of floats as a numba type, with loads, stores and arithmetic.

numba does not vectorise exp and log without Intel's SVML, nor keep a block of sums in registers.
These are LLVM's portable vectors, which it maps to AVX, NEON or SSE. Nothing checks bounds:
callers pad the last axis to a multiple of `PAD`.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# A vector inside a kernel. Its operators exist only for numba.
Floats = Any
Intrinsic = Callable[..., Floats]
Context = Any  # numba's, for typing or for lowering
Signature = Any  # numba's: the types of a call's arguments and of its result
Operation = Callable[..., ir.Value]
Typed = tuple[Signature, Operation] | None


# Not the processor's own width: that sets the order of sums, on which separated fits depend.
# `blocks.py` fills larger registers with several of these.
BITS, WIDE_BITS = 256, 512
WIDE = WIDE_BITS // 64  # doubles in a wide vector
PAD = WIDE_BITS // 32  # float32 values in one, the most that a load takes

_INT32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: types.Float, bits: int) -> None:
        self.dtype = dtype
        self.lanes = bits // dtype.bitwidth
        super().__init__(name=f"Vector({dtype}x{self.lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


def _pointer(
    context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> ir.Value:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    is_tuple = isinstance(index_type, types.BaseTuple)
    index = cgutils.unpack_tuple(builder, args[1]) if is_tuple else [args[1]]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _as_vector(
    context: Context, builder: ir.IRBuilder, value: ir.Value, given: types.Type, wanted: Vector
) -> ir.Value:
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, given, wanted.dtype), _INT32(0)
    )
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, wanted.lanes)(None))


def _loader(bits: int) -> Intrinsic:
    def load(typing: Context, array: types.Array, index: types.Type) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            target = context.get_value_type(signature.return_type).as_pointer()
            pointer = builder.bitcast(_pointer(context, builder, signature, args), target)
            return builder.load(pointer, align=4)

        return (Vector(array.dtype, bits)(array, index), emit) if array.layout == "C" else None

    return intrinsic(load)


def zeros_of(bits: int) -> Intrinsic:
    def zeros(typing: Context, array: types.Array) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            return context.get_value_type(signature.return_type)(None)

        return Vector(array.dtype, bits)(array), emit

    return intrinsic(zeros)


# A wide vector spans two registers, which hides the latency of long formulas.
load, zeros = _loader(BITS), zeros_of(BITS)
load_wide, zeros_wide = _loader(WIDE_BITS), zeros_of(WIDE_BITS)


def lanes_of(bits: int) -> Intrinsic:
    def lanes(typing: Context, array: types.Array | Vector) -> Typed:
        count = array.lanes if isinstance(array, Vector) else bits // array.dtype.bitwidth
        return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)

    return intrinsic(lanes)


# How many of an array's values a load takes, or how many a vector has.
lanes, wide_lanes = lanes_of(BITS), lanes_of(WIDE_BITS)


@intrinsic
def item(typing: Context, array: types.Array, index: types.Type) -> Typed:
    """array[index], without the test for a negative index."""

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.load(_pointer(context, builder, signature, args))

    return array.dtype(array, index), emit


@intrinsic
def store(typing: Context, array: types.Array, index: types.Type, vector: Vector) -> Typed:
    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        pointer = _pointer(context, builder, signature, args)
        builder.store(args[2], builder.bitcast(pointer, args[2].type.as_pointer()), align=4)

    if array.layout == "C" and array.dtype == vector.dtype:
        return types.void(array, index, vector), emit
    return None


def _add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fadd(a, b, flags=("contract",))


def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _reduction(merge: Operation) -> Intrinsic:
    def reduce(typing: Context, vector: Vector) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            value = args[0]
            while half := value.type.count // 2:
                mask = ir.VectorType(_INT32, half)
                low = builder.shuffle_vector(value, value, mask(list(range(half))))
                high = builder.shuffle_vector(value, value, mask(list(range(half, 2 * half))))
                value = merge(builder, low, high)
            first = builder.extract_element(value, _INT32(0))
            return context.cast(builder, first, vector.dtype, types.float64)

        return types.float64(vector), emit

    return intrinsic(reduce)


total, largest = _reduction(_add), _reduction(_larger)


def _lanewise(operation: Operation) -> Operation:
    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        vectors = [
            _as_vector(context, builder, value, given, signature.return_type)
            for value, given in zip(args, signature.args, strict=True)
        ]
        return operation(builder, *vectors)

    return emit


@intrinsic
def maximum(typing: Context, a: Vector, b: Vector) -> Typed:
    return a(a, b), _lanewise(_larger)


@intrinsic
def rounded_product(typing: Context, a: Vector, b: types.Type) -> Typed:
    """a * b, which is never fused with a sum: each lane rounds as scalar code does."""
    return a(a, b), _lanewise(ir.IRBuilder.fmul)


@intrinsic
def root(typing: Context, a: Vector) -> Typed:
    def take(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        name = f"llvm.sqrt.v{a.lanes}f{a.dtype.bitwidth}"
        kind = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

    return a(a), _lanewise(take)


@intrinsic
def if_positive(typing: Context, test: Vector, then: Vector, otherwise: Vector) -> Typed:
    def choose(
        builder: ir.IRBuilder, test: ir.Value, then: ir.Value, otherwise: ir.Value
    ) -> ir.Value:
        return builder.select(builder.fcmp_ordered(">", test, test.type(None)), then, otherwise)

    return test(test, then, otherwise), _lanewise(choose)


def _define(function: Callable[..., object], instruction: str) -> None:
    def result_type(a: types.Type, b: types.Type) -> Vector | None:
        vectors = {kind for kind in (a, b) if isinstance(kind, Vector)}
        return vectors.pop() if len(vectors) == 1 else None

    type_callable(function)(lambda typing: result_type)
    # "contract" lets a product and a sum fuse; nothing is reordered.
    emit = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for pair in ((Vector, Vector), (Vector, types.Float), (types.Float, Vector)):
        lower_builtin(function, *pair)(emit)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
