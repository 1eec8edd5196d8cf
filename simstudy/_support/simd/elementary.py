"""exp, expm1 and log1p on vectors, to within a few units in the last place."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from llvmlite import ir
from numba.extending import intrinsic

from simstudy._support.simd.vector import Context, Intrinsic, Typed, Vector

Operand: TypeAlias = ir.Value | float


class _Format(NamedTuple):
    bits: int
    mantissa: int
    limit: float  # arguments of exp are clamped here, short of overflow and of subnormals
    exp_terms: int
    log_terms: int


_FORMATS = {32: _Format(32, 23, 80.0, 7, 5), 64: _Format(64, 52, 600.0, 13, 10)}
# ln 2 in two parts, the first so short that its product with any exponent is exact.
_LN2_HIGH = 355 / 512
_LN2_LOW = -2.1219444005469058277e-4


class _Emitter:
    """Writes the instructions of one function on one vector type."""

    def __init__(self, builder: ir.IRBuilder, floats: ir.VectorType, form: _Format) -> None:
        self.builder, self.floats, self.form = builder, floats, form
        self.integers = ir.VectorType(ir.IntType(form.bits), floats.count)

    def real(self, value: Operand) -> ir.Value:
        return self.floats([value] * self.floats.count) if isinstance(value, float) else value

    def whole(self, value: int) -> ir.Value:
        return self.integers([value] * self.floats.count)

    def pattern(self, value: float) -> ir.Value:
        packed = struct.pack("<f" if self.form.bits == 32 else "<d", value)
        return self.whole(int.from_bytes(packed, "little"))

    def add(self, a: Operand, b: Operand) -> ir.Value:
        return self.builder.fadd(self.real(a), self.real(b), flags=("contract",))

    def mul(self, a: Operand, b: Operand) -> ir.Value:
        return self.builder.fmul(self.real(a), self.real(b), flags=("contract",))

    def fma(self, a: Operand, b: Operand, c: Operand) -> ir.Value:
        return self.add(self.mul(a, b), c)

    def polynomial(self, x: Operand, coefficients: list[float]) -> ir.Value:
        # Even and odd powers apart: two short chains of dependent steps instead of a long one.
        square = self.mul(x, x)
        halves = []
        for *rest, value in (coefficients[0::2], coefficients[1::2]):
            for coefficient in reversed(rest):
                value = self.fma(value, square, coefficient)
            halves.append(value)
        return self.fma(halves[1], x, halves[0])

    def exp_plus(self, x: Operand, offset: float) -> ir.Value:
        """exp(x) + offset, from x = k ln 2 + r and Taylor's series in r."""
        b, form = self.builder, self.form
        for comparison, edge in (("<", self.real(form.limit)), (">", self.real(-form.limit))):
            x = b.select(b.fcmp_ordered(comparison, x, edge), x, edge)
        # Adding this constant rounds to a whole number and leaves it in the lowest bits.
        rounder = 1.5 * 2.0**form.mantissa
        shifted = self.fma(x, 1 / math.log(2), rounder)
        k = self.add(shifted, -rounder)
        r = self.fma(k, -_LN2_LOW, self.fma(k, -_LN2_HIGH, x))
        exponent = b.shl(b.bitcast(shifted, self.integers), self.whole(form.mantissa))
        scale = b.bitcast(b.add(exponent, self.pattern(1.0)), self.floats)
        series = self.polynomial(r, [1 / math.factorial(n + 1) for n in range(form.exp_terms)])
        return self.fma(self.mul(scale, r), series, self.add(scale, offset) if offset else scale)

    def log1p(self, u: Operand) -> ir.Value:
        """k ln 2 + 2 atanh(f / (2 + f)), from 1 + u = 2**k (1 + f) with 1 + f near 1."""
        b, form = self.builder, self.form
        mantissa = self.whole(form.mantissa)
        above = b.sub(b.bitcast(self.add(u, 1.0), self.integers), self.pattern(math.sqrt(0.5)))
        exponent = b.and_(above, self.whole(-(1 << form.mantissa)))
        inverse = b.bitcast(b.sub(self.pattern(1.0), exponent), self.floats)
        f = self.fma(u, inverse, self.add(inverse, -1.0))
        s = b.fdiv(f, self.add(f, 2.0))
        rounder = 1.5 * 2.0**form.mantissa
        shifted = b.bitcast(b.add(b.ashr(above, mantissa), self.pattern(rounder)), self.floats)
        series = self.polynomial(self.mul(s, s), [2 / (2 * n + 1) for n in range(form.log_terms)])
        return self.fma(s, series, self.mul(self.add(shifted, -rounder), math.log(2)))


def _function(write: Callable[[_Emitter, ir.Value], ir.Value]) -> Intrinsic:
    def function(typing: Context, x: Vector) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: object, args: Sequence[ir.Value]
        ) -> ir.Value:
            return write(_Emitter(builder, args[0].type, _FORMATS[x.dtype.bitwidth]), args[0])

        return x(x), emit

    return intrinsic(function)


exp = _function(lambda emitter, x: emitter.exp_plus(x, 0.0))
expm1 = _function(lambda emitter, x: emitter.exp_plus(x, -1.0))
log1p = _function(_Emitter.log1p)
