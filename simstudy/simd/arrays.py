"""New arrays for kernels. They start on a cache line, so that no wide load straddles two.

They also compile at once, where numba's `np.empty` and `np.zeros` take 0.2 s for each kind.
"""

from collections.abc import Sequence

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import Signature
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from simstudy.simd.vector import WIDE_BITS, Context, Intrinsic, Typed


def _allocator(clear: bool) -> Intrinsic:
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
            memory = context.nrt.meminfo_alloc_aligned_unchecked(builder, spans[0], WIDE_BITS // 8)
            cgutils.guard_memory_error(context, builder, memory, "Allocation failed.")
            data = context.nrt.meminfo_data(builder, memory)
            if clear:
                cgutils.memset(builder, data, spans[0], 0)
            array = context.make_array(made)(context, builder)
            typed = builder.bitcast(data, element.as_pointer())
            return populate_array(array, typed, sizes, spans[1:], spans[-1], memory)._getvalue()

        return made(shape, types.Omitted(None) if dtype is None else dtype), emit

    return intrinsic(allocate)


empty, cleared = _allocator(False), _allocator(True)  # as np.empty and np.zeros
