"""exp, expm1 and log1p on vectors, to within a few units in the last place."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from llvmlite import ir
from numba.extending import intrinsic

from simstudy._support.simd.vector import FUSE, Context, Intrinsic, Signature, Typed, Vector

Operand: TypeAlias = ir.Value | float


class _Precision(NamedTuple):
    """A format of floats, and the lengths of the series that reach its accuracy."""

    bits: int
    mantissa_bits: int
    limit: float  # arguments of exp are clamped here, short of overflow and of subnormals
    exp_terms: int
    log_terms: int


_PRECISIONS = {
    32: _Precision(bits=32, mantissa_bits=23, limit=80.0, exp_terms=7, log_terms=5),
    64: _Precision(bits=64, mantissa_bits=52, limit=600.0, exp_terms=13, log_terms=10),
}
# ln 2 in two parts, the first so short that its product with any exponent is exact.
_LN2_HIGH = 355 / 512
_LN2_LOW = -2.1219444005469058277e-4


class _Emitter:
    """Writes the instructions of one function on one vector type."""

    def __init__(self, builder: ir.IRBuilder, floats: ir.VectorType, precision: _Precision) -> None:
        self.builder = builder
        self.precision = precision
        self.floats = floats
        self.integers = ir.VectorType(ir.IntType(precision.bits), floats.count)
        # Adding this constant rounds to a whole number and leaves it in the lowest bits.
        self.rounder = 1.5 * 2.0**precision.mantissa_bits

    def vector(self, value: Operand) -> ir.Value:
        """Return a vector as it is, and a float repeated in every lane."""
        return self.floats([value] * self.floats.count) if isinstance(value, float) else value

    def integer(self, value: int) -> ir.Value:
        """Return an integer repeated in every lane."""
        return self.integers([value] * self.floats.count)

    def bits_of(self, value: Operand) -> ir.Value:
        """Return the bits of floats, as integers."""
        if not isinstance(value, float):
            return self.builder.bitcast(value, self.integers)
        packed = struct.pack("<f" if self.precision.bits == 32 else "<d", value)
        return self.integer(int.from_bytes(packed, "little"))

    def from_bits(self, bits: ir.Value) -> ir.Value:
        """Return the floats that have these bits."""
        return self.builder.bitcast(bits, self.floats)

    def add(self, a: Operand, b: Operand) -> ir.Value:
        return self.builder.fadd(self.vector(a), self.vector(b), flags=FUSE)

    def mul(self, a: Operand, b: Operand) -> ir.Value:
        return self.builder.fmul(self.vector(a), self.vector(b), flags=FUSE)

    def fma(self, a: Operand, b: Operand, c: Operand) -> ir.Value:
        """Return a * b + c."""
        return self.add(self.mul(a, b), c)

    def clamp(self, x: ir.Value, limit: float) -> ir.Value:
        """Return x, clipped to [-limit, limit]."""
        high, low = self.vector(limit), self.vector(-limit)
        x = self.builder.select(self.builder.fcmp_ordered("<", x, high), x, high)
        return self.builder.select(self.builder.fcmp_ordered(">", x, low), x, low)

    def horner(self, x: ir.Value, coefficients: list[float]) -> Operand:
        """Return the sum of coefficients[n] * x**n, by Horner's rule."""
        value: Operand = coefficients[-1]
        for coefficient in reversed(coefficients[:-1]):
            value = self.fma(value, x, coefficient)
        return value

    def polynomial(self, x: ir.Value, coefficients: list[float]) -> ir.Value:
        """Return the same sum, in two short chains of dependent steps instead of a long one."""
        square = self.mul(x, x)
        even = self.horner(square, coefficients[0::2])
        odd = self.horner(square, coefficients[1::2])
        return self.fma(odd, x, even)

    def exp_plus(self, x: ir.Value, offset: float) -> ir.Value:
        """Return exp(x) + offset, from x = k ln 2 + r and Taylor's series in r."""
        builder, precision = self.builder, self.precision
        x = self.clamp(x, precision.limit)
        shifted_k = self.fma(x, 1 / math.log(2), self.rounder)
        k = self.add(shifted_k, -self.rounder)
        r = self.fma(k, -_LN2_LOW, self.fma(k, -_LN2_HIGH, x))
        exponent = builder.shl(self.bits_of(shifted_k), self.integer(precision.mantissa_bits))
        power = self.from_bits(builder.add(exponent, self.bits_of(1.0)))  # 2**k
        coefficients = [1 / math.factorial(n + 1) for n in range(precision.exp_terms)]
        series = self.polynomial(r, coefficients)  # expm1(r) / r
        return self.fma(self.mul(power, r), series, self.add(power, offset) if offset else power)

    def log1p(self, u: ir.Value) -> ir.Value:
        """Return log(1 + u) = k ln 2 + 2 atanh(f / (2 + f)), where 1 + u = 2**k (1 + f)."""
        builder, precision = self.builder, self.precision
        # The exponent bits of this difference are the k that puts 1 + f in [sqrt(1/2), sqrt(2)).
        difference = builder.sub(self.bits_of(self.add(u, 1.0)), self.bits_of(math.sqrt(0.5)))
        exponent = builder.and_(difference, self.integer(-(1 << precision.mantissa_bits)))
        inverse_power = self.from_bits(builder.sub(self.bits_of(1.0), exponent))  # 2**-k
        f = self.fma(u, inverse_power, self.add(inverse_power, -1.0))
        s = builder.fdiv(f, self.add(f, 2.0))
        integer_k = builder.ashr(difference, self.integer(precision.mantissa_bits))
        shifted_k = self.from_bits(builder.add(integer_k, self.bits_of(self.rounder)))
        coefficients = [2 / (2 * n + 1) for n in range(precision.log_terms)]
        series = self.polynomial(self.mul(s, s), coefficients)  # 2 atanh(s) / s
        k = self.add(shifted_k, -self.rounder)
        return self.fma(s, series, self.mul(k, math.log(2)))


def _vector_function(write: Callable[[_Emitter, ir.Value], ir.Value]) -> Intrinsic:
    """Make an intrinsic of one vector, whose instructions `write` emits."""

    def function(typing: Context, x: Vector) -> Typed:
        def emit(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            emitter = _Emitter(builder, args[0].type, _PRECISIONS[x.dtype.bitwidth])
            return write(emitter, args[0])

        return x(x), emit

    return intrinsic(function)


exp = _vector_function(lambda emitter, x: emitter.exp_plus(x, 0.0))
expm1 = _vector_function(lambda emitter, x: emitter.exp_plus(x, -1.0))
log1p = _vector_function(_Emitter.log1p)
