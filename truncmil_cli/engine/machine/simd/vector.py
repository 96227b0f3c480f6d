"""Python operators that emit LLVM vector instructions.

A `Vector` holds no numbers. It stands for a value in the function that is being compiled, so that
`a * b + 1.0` appends a multiplication and an addition to that function, and stands for their
result. That lets `elementary` and `inlined` be written as ordinary formulas.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from .lanes import WIDTH

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
WORDS = ir.VectorType(ir.IntType(64), WIDTH)
MASK = ir.VectorType(ir.IntType(1), WIDTH)


def bit_pattern(number: float) -> int:
    """The 64 bits of a double, as an integer."""
    return int(struct.unpack("<Q", struct.pack("<d", number))[0])


def _declared(module: Any, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    """The module's function of this name, which is declared first if it is new."""
    known = module.globals.get(name)
    return known or ir.Function(module, ir.FunctionType(result, arguments), name)


def _arithmetic(
    on_doubles: str, on_words: str, *, swap: bool = False
) -> Callable[["Vector", "Vector | float"], "Vector"]:
    """A binary operator, from the names of its instructions. With `swap`, self is on the right."""

    def emit(self: "Vector", other: "Vector | float") -> "Vector":
        operands = [self.value, self.like(other).value]
        if swap:
            operands.reverse()
        if self.value.type == DOUBLES:
            return self.wrap(getattr(self.builder, on_doubles)(*operands, flags=self.flags))
        return self.wrap(getattr(self.builder, on_words)(*operands))

    return emit


def _comparison(sign: str) -> Callable[["Vector", "Vector | float"], "Vector"]:
    """An operator that compares lane by lane, and gives a mask."""

    def emit(self: "Vector", other: "Vector | float") -> "Vector":
        floating = self.value.type == DOUBLES
        compare = self.builder.fcmp_ordered if floating else self.builder.icmp_signed
        return self.wrap(compare(sign, self.value, self.like(other).value))

    return emit


class Vector:
    """WIDTH doubles, 64-bit words or booleans. Comparisons with NaN are false.

    `builder` appends the instructions, `value` is LLVM's value, and `flags` are the fast-math
    freedoms of the arithmetic on it.
    """

    def __init__(self, builder: Any, value: Any, flags: tuple[str, ...] = ()) -> None:
        self.builder = builder
        self.value = value
        self.flags = flags

    @classmethod
    def broadcast(cls, builder: Any, scalar: Any, flags: tuple[str, ...] = ()) -> "Vector":
        """A vector with this LLVM scalar in every lane."""
        empty = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
        first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), WIDTH)(None)
        return cls(builder, builder.shuffle_vector(first, empty, zeros), flags)

    def wrap(self, value: Any) -> "Vector":
        """Another LLVM value of the same function, as a vector."""
        return Vector(self.builder, value, self.flags)

    def like(self, other: "Vector | float") -> "Vector":
        """`other` as a vector of this one's type."""
        if isinstance(other, Vector):
            return other
        return Vector.broadcast(self.builder, self.value.type.element(other), self.flags)

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __sub__ = _arithmetic("fsub", "sub")
    __rsub__ = _arithmetic("fsub", "sub", swap=True)
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __truediv__ = _arithmetic("fdiv", "udiv")
    __rtruediv__ = _arithmetic("fdiv", "udiv", swap=True)
    remainder = _arithmetic("frem", "srem")
    """As C's fmod, with the sign of self. It calls libm for each lane."""
    __and__ = _arithmetic("", "and_")
    __or__ = _arithmetic("", "or_")
    __xor__ = _arithmetic("", "xor")
    __lshift__ = _arithmetic("", "shl")
    __rshift__ = _arithmetic("", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")

    def __neg__(self) -> "Vector":
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> "Vector":
        return self ^ 1

    def __abs__(self) -> "Vector":
        return self.llvm("fabs")

    def llvm(self, name: str, *others: "Vector | float") -> "Vector":
        """Call one of LLVM's elementwise intrinsics, such as sqrt or copysign.

        Two of them give self·a + b. "fma" always rounds once, as an exact product needs, and is
        slow on a processor that lacks it. "fmuladd" rounds once only where that is quicker.
        """
        values = [self.value, *(self.like(other).value for other in others)]
        name = f"llvm.{name}.v{WIDTH}f64"
        function = _declared(self.builder.module, name, DOUBLES, [DOUBLES] * len(values))
        return self.wrap(self.builder.call(function, values))

    def bits(self) -> "Vector":
        """The same bits, as words."""
        return self.wrap(self.builder.bitcast(self.value, WORDS))

    def doubles(self) -> "Vector":
        """The same bits, as doubles."""
        return self.wrap(self.builder.bitcast(self.value, DOUBLES))

    def choose(self, yes: "Vector | float", no: "Vector | float") -> "Vector":
        """Lane by lane, `yes` where this mask is set and `no` elsewhere."""
        double = self.wrap(DOUBLES(None))
        return self.wrap(
            self.builder.select(self.value, double.like(yes).value, double.like(no).value)
        )

    def packed(self) -> Any:
        """This mask as an integer of WIDTH bits."""
        return self.builder.bitcast(self.value, ir.IntType(WIDTH))

    def anywhere(self) -> Any:
        """A scalar boolean: is this mask set in any lane?"""
        packed = self.packed()
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))

    def rarely(self, repair: Callable[[], "Vector"], usual: "Vector") -> "Vector":
        """As `choose(repair(), usual)`, but the repair runs only if some lane needs it."""
        start = self.builder.block
        with self.builder.if_then(self.anywhere(), likely=False):
            repaired = self.choose(repair(), usual)
            end = self.builder.block
        merged = self.builder.phi(DOUBLES)
        merged.add_incoming(usual.value, start)
        merged.add_incoming(repaired.value, end)
        return self.wrap(merged)

    def polynomial(self, coefficients: Sequence[float]) -> "Vector":
        """c₀ + c₁x + c₂x² + ..., computed as c₀ + x·(odd(x²) + x·even(x²)).

        The two chains of Horner's rule in x² run side by side, which halves the wait. The last
        step, which sets the rounding error, is that of the plain rule.
        """
        square = self * self
        odd, even = square._horner(coefficients[1::2]), square._horner(coefficients[2::2])
        return even.llvm("fmuladd", self, odd).llvm("fmuladd", self, coefficients[0])

    def _horner(self, coefficients: Sequence[float]) -> "Vector":
        total = self.like(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = total.llvm("fmuladd", self, coefficient)
        return total
