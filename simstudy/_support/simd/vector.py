"""A vector of floats as a numba type, with loads, stores and arithmetic.

numba does not vectorise exp and log without Intel's SVML, nor keep a block of sums in registers.
These are LLVM's portable vectors, which it maps to AVX, NEON or SSE. Nothing checks bounds:
callers pad the last axis to a multiple of `PAD`.

Each operation is a numba intrinsic. When a kernel is compiled, the intrinsic is called with the
types of its arguments. It returns their signature, written `result_type(*argument_types)`, and a
function `emit` that writes the LLVM instructions; or None, to refuse those types. A kernel calls
it without the first parameter: ``load(array, index)``.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Floats = Any  # a vector inside a kernel; its operators exist only for numba
Intrinsic = Callable[..., Floats]
Context = Any  # numba's, for typing or for lowering
Signature = Any  # numba's: the types of a call's arguments and of its result
Operation = Callable[..., ir.Value]
Typed = tuple[Signature, Operation] | None

# Not the processor's own width: that sets the order of sums, on which separated fits depend.
# `blocks.py` fills larger registers with several of these.
BITS = 256
WIDE_BITS = 512  # a wide vector spans two registers, which hides the latency of long formulas
WIDE = WIDE_BITS // 64  # doubles in a wide vector
PAD = WIDE_BITS // 32  # float32 values in one, the most that a load takes
FUSE = ("contract",)  # LLVM's flag that lets a product and a sum fuse; nothing is reordered

_INT32 = ir.IntType(32)


class Vector(types.Type):
    """The numba type of `bits` bits of floats. Each float is a lane."""

    def __init__(self, dtype: types.Float, bits: int) -> None:
        self.dtype = dtype
        self.lanes = bits // dtype.bitwidth
        super().__init__(name=f"Vector({dtype}x{self.lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to hold a `Vector` as one LLVM vector."""

    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def unpack(builder: ir.IRBuilder, value: ir.Value, value_type: types.Type) -> list[ir.Value]:
    """Return the parts of an index or a shape, which is a tuple or a single integer."""
    if isinstance(value_type, types.BaseTuple):
        return cgutils.unpack_tuple(builder, value)
    return [value]


def _pointer(
    context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> ir.Value:
    """Return the address of array[index], for a call whose first two arguments are those."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = unpack(builder, args[1], index_type)
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _load_of(bits: int) -> Intrinsic:
    """Make `load(array, index)`, which reads a vector of `bits` from array[index] on."""

    def load(typing: Context, array: types.Array, index: types.Type) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            pointer_type = context.get_value_type(signature.return_type).as_pointer()
            pointer = builder.bitcast(_pointer(context, builder, signature, args), pointer_type)
            return builder.load(pointer, align=4)

        if array.layout != "C":
            return None
        return Vector(array.dtype, bits)(array, index), emit

    return intrinsic(load)


def zeros_of(bits: int) -> Intrinsic:
    """Make `zeros(array)`, which gives a vector of `bits` in the array's precision."""

    def zeros(typing: Context, array: types.Array) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            return context.get_value_type(signature.return_type)(None)

        return Vector(array.dtype, bits)(array), emit

    return intrinsic(zeros)


def lanes_of(bits: int) -> Intrinsic:
    """Make `lanes(x)`: how many of an array's values fit in `bits`, or how many a vector has."""

    def lanes(typing: Context, x: types.Array | Vector) -> Typed:
        count = x.lanes if isinstance(x, Vector) else bits // x.dtype.bitwidth
        return types.intp(x), lambda context, *_: context.get_constant(types.intp, count)

    return intrinsic(lanes)


load = _load_of(BITS)
zeros = zeros_of(BITS)
lanes = lanes_of(BITS)
load_wide = _load_of(WIDE_BITS)
zeros_wide = zeros_of(WIDE_BITS)


@intrinsic
def item(typing: Context, array: types.Array, index: types.Type) -> Typed:
    """Return array[index], without numba's test for a negative index."""

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.load(_pointer(context, builder, signature, args))

    return array.dtype(array, index), emit


@intrinsic
def store(typing: Context, array: types.Array, index: types.Type, vector: Vector) -> Typed:
    """Write a vector to the array, from array[index] on."""

    def emit(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        value = args[2]
        pointer = _pointer(context, builder, signature, args)
        builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)

    if array.layout != "C" or array.dtype != vector.dtype:
        return None
    return types.void(array, index, vector), emit


def pick(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, positions: Sequence[int]) -> ir.Value:
    """Return a vector of the lanes at `positions`, counting through a and then b."""
    return builder.shuffle_vector(a, b, ir.VectorType(_INT32, len(positions))(list(positions)))


def _add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fadd(a, b, flags=FUSE)


def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _reduction(merge: Operation) -> Intrinsic:
    """Make a function that merges a vector's halves until one lane is left, as a double."""

    def reduce(typing: Context, vector: Vector) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            value = args[0]
            while value.type.count > 1:
                half = value.type.count // 2
                low = pick(builder, value, value, range(half))
                high = pick(builder, value, value, range(half, 2 * half))
                value = merge(builder, low, high)
            first = builder.extract_element(value, _INT32(0))
            return context.cast(builder, first, vector.dtype, types.float64)

        return types.float64(vector), emit

    return intrinsic(reduce)


total = _reduction(_add)
largest = _reduction(_larger)


def _as_vector(
    context: Context, builder: ir.IRBuilder, value: ir.Value, given: types.Type, wanted: Vector
) -> ir.Value:
    """Return a vector as it is, and a number repeated in every lane."""
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    number = context.cast(builder, value, given, wanted.dtype)
    in_first_lane = builder.insert_element(blank, number, _INT32(0))
    return builder.shuffle_vector(in_first_lane, blank, ir.VectorType(_INT32, wanted.lanes)(None))


def _lanewise(operation: Operation) -> Operation:
    """Return the `emit` of `operation(builder, *vectors)`, whose arguments may also be numbers."""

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
    """Return the larger of a and b in each lane."""
    return a(a, b), _lanewise(_larger)


@intrinsic
def rounded_product(typing: Context, a: Vector, b: types.Type) -> Typed:
    """Return a * b, which is never fused with a sum: each lane rounds as scalar code does."""
    return a(a, b), _lanewise(ir.IRBuilder.fmul)


@intrinsic
def sqrt(typing: Context, a: Vector) -> Typed:
    """Return the square root of each lane."""

    def call_sqrt(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        name = f"llvm.sqrt.v{a.lanes}f{a.dtype.bitwidth}"
        function_type = ir.FunctionType(value.type, [value.type])
        function = cgutils.get_or_insert_function(builder.module, function_type, name)
        return builder.call(function, [value])

    return a(a), _lanewise(call_sqrt)


@intrinsic
def if_positive(typing: Context, test: Vector, then: Vector, otherwise: Vector) -> Typed:
    """Return np.where(test > 0, then, otherwise)."""

    def choose(
        builder: ir.IRBuilder, test: ir.Value, then: ir.Value, otherwise: ir.Value
    ) -> ir.Value:
        zero = test.type(None)
        return builder.select(builder.fcmp_ordered(">", test, zero), then, otherwise)

    return test(test, then, otherwise), _lanewise(choose)


def _define_operator(python_operator: Callable[..., object], instruction: Operation) -> None:
    """Let kernels apply an operator to two vectors of one type, or to a vector and a float."""

    def result_type(a: types.Type, b: types.Type) -> Vector | None:
        vectors = {operand for operand in (a, b) if isinstance(operand, Vector)}
        return vectors.pop() if len(vectors) == 1 else None

    type_callable(python_operator)(lambda typing: result_type)
    emit = _lanewise(lambda builder, a, b: instruction(builder, a, b, flags=FUSE))
    for operands in ((Vector, Vector), (Vector, types.Float), (types.Float, Vector)):
        lower_builtin(python_operator, *operands)(emit)


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.iadd, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)
