"""New arrays for kernels. They start on a cache line, so that no wide load straddles two.

They also compile at once, where numba's `np.empty` and `np.zeros` take 0.2 s for each kind.
They need private parts of numba, and are just those two functions if these parts change.
"""

import inspect
import sys
from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from simstudy._support.simd.vector import WIDE_BITS, Context, Intrinsic, Signature, Typed

try:
    from numba.core.runtime.context import NRTContext
    from numba.np.arrayobj import populate_array

    # Each of these raises if its function is gone, or no longer takes the arguments used here.
    inspect.signature(NRTContext.meminfo_alloc_aligned_unchecked).bind(
        "self", "builder", "size", "align"
    )
    inspect.signature(NRTContext.meminfo_data).bind("self", "builder", "meminfo")
    inspect.signature(populate_array).bind(
        "array", "data", "shape", "strides", "itemsize", "meminfo"
    )
    _CAN_ALLOCATE = True
except (ImportError, AttributeError, TypeError):
    _CAN_ALLOCATE = False

_LINE = WIDE_BITS // 8
_STACK_BYTES = 80_000
_HUGE_PAGE, _MADV_HUGEPAGE = 2**21, 14


def _ask_for_huge_pages(builder: ir.IRBuilder, data: ir.Value, size: ir.Value) -> None:
    """As numpy does on Linux: filling a large array then takes far fewer faults."""
    word = cgutils.intp_t
    with builder.if_then(builder.icmp_signed(">=", size, word(2 * _HUGE_PAGE)), likely=False):
        end = builder.add(builder.ptrtoint(data, word), size)
        length = builder.sub(builder.and_(size, word(-_HUGE_PAGE)), word(_HUGE_PAGE))
        start = builder.sub(builder.and_(end, word(-_HUGE_PAGE)), length)
        kind = ir.FunctionType(cgutils.int32_t, [word, word, cgutils.int32_t])
        advise = cgutils.get_or_insert_function(builder.module, kind, "madvise")
        builder.call(advise, [start, length, cgutils.int32_t(_MADV_HUGEPAGE)])


def _on_heap(context: Context, builder: ir.IRBuilder, size: ir.Value) -> tuple[ir.Value, ir.Value]:
    """The data, and numba's record of who refers to it."""
    memory = context.nrt.meminfo_alloc_aligned_unchecked(builder, size, _LINE)
    cgutils.guard_memory_error(context, builder, memory, "Allocation failed.")
    return context.nrt.meminfo_data(builder, memory), memory


def _on_huge_pages(
    context: Context, builder: ir.IRBuilder, size: ir.Value
) -> tuple[ir.Value, ir.Value]:
    data, memory = _on_heap(context, builder, size)
    if sys.platform == "linux":
        _ask_for_huge_pages(builder, data, size)
    return data, memory


def _on_stack(context: Context, builder: ir.IRBuilder, size: ir.Value) -> tuple[ir.Value, ir.Value]:
    """Or on the heap, if it is large."""
    small = builder.icmp_unsigned("<=", size, cgutils.intp_t(_STACK_BYTES))
    room = builder.alloca(cgutils.int8_t, builder.select(small, size, cgutils.intp_t(0)))
    room.align = _LINE
    slots = [cgutils.alloca_once_value(builder, one) for one in (room, cgutils.voidptr_t(None))]
    with builder.if_then(builder.not_(small)):
        for slot, value in zip(slots, _on_heap(context, builder, size), strict=True):
            builder.store(value, slot)
    return builder.load(slots[0]), builder.load(slots[1])


def _allocator(place: Callable[..., tuple[ir.Value, ir.Value]], clear: bool) -> Intrinsic:
    if not _CAN_ALLOCATE:
        return np.zeros if clear else np.empty

    def allocate(typing: Context, shape: types.Type, dtype: types.Type = None) -> Typed:
        kinds = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        made = types.Array(getattr(dtype, "dtype", types.float64), len(kinds), "C")

        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            given = cgutils.unpack_tuple(builder, args[0]) if kinds != [shape] else args[:1]
            sizes = [
                context.cast(builder, size, kind, types.intp)
                for size, kind in zip(given, kinds, strict=True)
            ]
            element = context.get_data_type(made.dtype)
            spans = [cgutils.intp_t(context.get_abi_sizeof(element))]
            for size in reversed(sizes):
                spans.insert(0, builder.mul(spans[0], size))
            data, memory = place(context, builder, spans[0])
            if clear:
                cgutils.memset(builder, data, spans[0], 0)
            array = context.make_array(made)(context, builder)
            typed = builder.bitcast(data, element.as_pointer())
            return populate_array(array, typed, sizes, spans[1:], spans[-1], memory)._getvalue()

        return made(shape, types.Omitted(None) if dtype is None else dtype), emit

    return intrinsic(allocate)


empty, cleared = _allocator(_on_heap, False), _allocator(_on_heap, True)  # np.empty and np.zeros
# The same, for one that may take many megabytes, all of which are used.
empty_large, cleared_large = _allocator(_on_huge_pages, False), _allocator(_on_huge_pages, True)
# Quicker to make, but gone when the function ends: never return one, or make one in a loop.
scratch, cleared_scratch = _allocator(_on_stack, False), _allocator(_on_stack, True)
