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

from simstudy._support.simd.vector import WIDE_BITS, Context, Intrinsic, Signature, Typed, unpack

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

_CACHE_LINE = WIDE_BITS // 8  # in bytes, as are the next two
_LARGEST_ON_STACK = 80_000
_HUGE_PAGE = 2**21
_MADV_HUGEPAGE = 14  # Linux's code for this advice

# The address of an array's data, and numba's record of who refers to it.
_Memory = tuple[ir.Value, ir.Value]


def _on_heap(context: Context, builder: ir.IRBuilder, size: ir.Value) -> _Memory:
    """Allocate `size` bytes on the heap."""
    meminfo = context.nrt.meminfo_alloc_aligned_unchecked(builder, size, _CACHE_LINE)
    cgutils.guard_memory_error(context, builder, meminfo, "Allocation failed.")
    return context.nrt.meminfo_data(builder, meminfo), meminfo


def _on_huge_pages(context: Context, builder: ir.IRBuilder, size: ir.Value) -> _Memory:
    """Allocate on the heap, and on Linux ask for huge pages, as numpy does.

    Filling a large array then takes far fewer page faults.
    """
    data, meminfo = _on_heap(context, builder, size)
    if sys.platform != "linux":
        return data, meminfo
    word = cgutils.intp_t
    with builder.if_then(builder.icmp_signed(">=", size, word(2 * _HUGE_PAGE)), likely=False):
        # The advice must cover only whole pages that lie inside the array.
        end = builder.add(builder.ptrtoint(data, word), size)
        length = builder.sub(builder.and_(size, word(-_HUGE_PAGE)), word(_HUGE_PAGE))
        start = builder.sub(builder.and_(end, word(-_HUGE_PAGE)), length)
        function_type = ir.FunctionType(cgutils.int32_t, [word, word, cgutils.int32_t])
        madvise = cgutils.get_or_insert_function(builder.module, function_type, "madvise")
        builder.call(madvise, [start, length, cgutils.int32_t(_MADV_HUGEPAGE)])
    return data, meminfo


def _on_stack(context: Context, builder: ir.IRBuilder, size: ir.Value) -> _Memory:
    """Allocate on the stack, or on the heap if the array is large."""
    small = builder.icmp_unsigned("<=", size, cgutils.intp_t(_LARGEST_ON_STACK))
    stack_data = builder.alloca(cgutils.int8_t, builder.select(small, size, cgutils.intp_t(0)))
    stack_data.align = _CACHE_LINE
    data_slot = cgutils.alloca_once_value(builder, stack_data)
    meminfo_slot = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    with builder.if_then(builder.not_(small)):
        data, meminfo = _on_heap(context, builder, size)
        builder.store(data, data_slot)
        builder.store(meminfo, meminfo_slot)
    return builder.load(data_slot), builder.load(meminfo_slot)


def _allocator(place: Callable[..., _Memory], *, clear: bool) -> Intrinsic:
    """Make a function like `np.zeros` if `clear`, or `np.empty`, whose memory `place` gives."""
    if not _CAN_ALLOCATE:
        return np.zeros if clear else np.empty

    def allocate(typing: Context, shape: types.Type, dtype: types.Type = None) -> Typed:
        size_types = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        array_type = types.Array(getattr(dtype, "dtype", types.float64), len(size_types), "C")

        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            sizes = [
                context.cast(builder, size, size_type, types.intp)
                for size, size_type in zip(unpack(builder, args[0], shape), size_types, strict=True)
            ]
            element = context.get_data_type(array_type.dtype)
            item_size = cgutils.intp_t(context.get_abi_sizeof(element))
            n_bytes = item_size
            strides: list[ir.Value] = []
            for size in reversed(sizes):
                strides.insert(0, n_bytes)
                n_bytes = builder.mul(n_bytes, size)
            data, meminfo = place(context, builder, n_bytes)
            if clear:
                cgutils.memset(builder, data, n_bytes, 0)
            array = context.make_array(array_type)(context, builder)
            elements = builder.bitcast(data, element.as_pointer())
            return populate_array(array, elements, sizes, strides, item_size, meminfo)._getvalue()

        return array_type(shape, types.Omitted(None) if dtype is None else dtype), emit

    return intrinsic(allocate)


# np.empty and np.zeros.
empty = _allocator(_on_heap, clear=False)
cleared = _allocator(_on_heap, clear=True)
# The same, for an array that may take many megabytes, all of which are used.
empty_large = _allocator(_on_huge_pages, clear=False)
cleared_large = _allocator(_on_huge_pages, clear=True)
# Quicker to make, but gone when the function ends: never return one, or make one in a loop.
scratch = _allocator(_on_stack, clear=False)
cleared_scratch = _allocator(_on_stack, clear=True)
