"""Functions on vectors that take a few instructions, and so are emitted wherever they are called.

Each public function here is a routine that a kernel can call by the same name.
"""

import math

from .vector import Vector, bit_pattern


def spread(number: Vector) -> Vector:
    """The number in every lane. A scalar argument of any routine is spread on its way in."""
    return number


def where(mask: Vector, yes: Vector, no: Vector) -> Vector:
    return mask.choose(yes, no)


def choose(condition: Vector, yes: Vector, no: Vector) -> Vector:
    """`yes` where the condition is positive, and `no` where it is not, or is NaN."""
    return (condition > 0.0).choose(yes, no)


def sqrt(x: Vector) -> Vector:
    return x.llvm("sqrt")


def absolute(x: Vector) -> Vector:
    return abs(x)


def floor(x: Vector) -> Vector:
    return x.llvm("floor")


def ceil(x: Vector) -> Vector:
    return x.llvm("ceil")


def sign(x: Vector) -> Vector:
    """1 or -1. Zero and NaN stay as they are."""
    return (x > 0.0).choose(1.0, (x < 0.0).choose(-1.0, x))


def finite(x: Vector) -> Vector:
    """x where it is finite, and else 0."""
    return (abs(x) < math.inf).choose(x, 0.0)


def maximum(a: Vector, b: Vector) -> Vector:
    """NaN if either is NaN."""
    return a.llvm("maximum", b)


def minimum(a: Vector, b: Vector) -> Vector:
    """NaN if either is NaN."""
    return a.llvm("minimum", b)


def at_least(x: Vector, low: Vector) -> Vector:
    """The larger of the two, or x if either is NaN. That is one instruction, unlike `maximum`."""
    return (low > x).choose(low, x)


def at_most(x: Vector, high: Vector) -> Vector:
    """The smaller of the two, or x if either is NaN."""
    return (high < x).choose(high, x)


def clamp(x: Vector, barrier: Vector) -> Vector:
    """x held within ±barrier, which is the radial projection in one dimension."""
    return at_least(at_most(x, barrier), -barrier)


def shrink(square: Vector, barrier: Vector) -> Vector:
    """min(1, barrier/|x|), from |x|². The root is taken only if some lane is past the barrier."""
    return (square > barrier * barrier).rarely(lambda: barrier / sqrt(square), square.like(1.0))


def fenced(x: Vector) -> Vector:
    """x itself, behind a fence that LLVM does not look through.

    Without it, LLVM turns a load, a choice and a store into a masked store, which AMD runs slowly.
    """
    return x.llvm("arithmetic.fence")


def record(best: Vector, x: Vector) -> Vector:
    """The larger of the two, passing over an x that is NaN."""
    best = fenced(best)
    return (x > best).choose(x, best)


def signed_share(words: Vector) -> Vector:
    """The top 52 bits of each word, as a number in [-1, 1).

    Under the exponent of 2.0 those bits are a double in [2, 4), so no conversion is needed.
    """
    return ((words >> 12) | bit_pattern(2.0)).doubles() - 3.0
