"""Elementary functions on vectors, within a few ulp over the whole range of doubles.

A call into libm handles one lane at a time, so each function here is a range reduction and a
polynomial. Arguments outside the usual range take a slower branch, under `Vector.rarely`. The
coefficients come from `mpmath.chebyfit` of the function and interval named beside them.

Each public function is a routine that a kernel can call by the same name. In the formulas,
`a.llvm("fmuladd", b, c)` is a·b + c, and a name that ends in `low` is the part of a number that its
leading double leaves out.
"""

import math

from .inlined import at_most, sqrt
from .vector import Vector, bit_pattern

# (2 atanh(s)/s - 2)/z, where z = s² ≤ ((√2 - 1)/(√2 + 1))²
_LOG = (
    0.666666666666667, 0.3999999999989827, 0.2857142862653362, 0.22222211043776857,
    0.18182895750119193, 0.1533150161114533, 0.1461916613488797,
)  # fmt: skip
# (that - 2/3)/z
_LOG_TAIL = (
    0.4, 0.28571428571429375, 0.22222222221649277, 0.18181818336889324, 0.15384594802771998,
    0.1333481337368722, 0.11706004128012087, 0.1172560453651818,
)  # fmt: skip
# (exp(r) - 1 - r)/r², |r| ≤ log(2)/2
_EXP = (
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326084, 0.0013888888888883711,
    0.0001984126987500228, 2.480158732567746e-05, 2.755725517000089e-06, 2.755727347871858e-07,
    2.5105312729622103e-08, 2.09147553258932e-09,
)  # fmt: skip
# (sin(r)/r - 1)/z, where z = r² ≤ (π/2)²
_SIN = (
    -0.16666666666666666, 0.008333333333333316, -0.00019841269841254795, 2.7557319219115013e-06,
    -2.505210761086116e-08, 1.6058976915095007e-10, -7.643957622560617e-13, 2.7312868913092307e-15,
)  # fmt: skip
# (atan(r)/r - 1)/z, where z = r² ≤ tan²(π/8)
_ATAN = (
    -0.3333333333333333, 0.19999999999995438, -0.14285714284649173, 0.11111111013860688,
    -0.0909090452147169, 0.07692181876036845, -0.06664492945806264, 0.05857988350245762,
    -0.05084610357631765, 0.03920743321261196, -0.019147248964611768,
)  # fmt: skip
# erf(x)/x - 1, in z = x² ≤ 1
_ERF = (
    0.1283791670955126, -0.3761263890318375, 0.11283791670954879, -0.026866170645076792,
    0.0052239776248180145, -0.000854832698083379, 0.0001205533111164271, -1.4925595266831182e-05,
    1.6461000484121368e-06, -1.6350312701054695e-07, 1.4659775274047436e-08,
    -1.1372848856791674e-09, 5.957176147748911e-11,
)  # fmt: skip
# (1 + 2x)·exp(x²)·erfc(x) - 1, in q = (x - 4)/(x + 4), for 0 ≤ x ≤ 28
_ERFC = (
    0.2329951186255525, -0.1396211168405629, 0.01537965210262074, 0.06809705425473732,
    -0.10103906603635213, 0.09373283499679412, -0.06633036581152939, 0.03716751556249286,
    -0.016197734059115006, 0.005031969755895426, -0.00075777334141333, -0.00019925550755614952,
    0.000150622243948303, -2.4403169244974074e-05, -1.1224789135154701e-05, 5.7178872846321855e-06,
    3.0135049944875397e-07, -8.351619688696847e-07, 6.270727157198311e-08, 1.1534943745754157e-07,
    -7.71541861441783e-09, -1.3670989863347383e-08, -1.8206098680308682e-09,
)  # fmt: skip

# Constants as sums of doubles.
_HALF_PI = (math.pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33)
_LN2 = (math.log(2), 2.3190468138462996e-17)
_TWO_THIRDS = (2 / 3, 3.700743415417188e-17)

# A double is a sign bit, an exponent plus _BIAS, and _FRACTION_BITS bits of its mantissa.
_FRACTION_BITS, _BIAS = 52, 1023
_SMALLEST_NORMAL = 2.0**-1022
_SUBNORMAL_SHIFT = 54  # any subnormal number times 2 to this power is normal

# Adding this rounds to an integer, and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS

_EXP_USUAL = 700.0  # up to this |x|, the factor 2^n of exp(x) is a normal number
_EXP_OVERFLOW, _EXP_UNDERFLOW = 710.0, -746.0  # past these, exp(x) rounds to ∞ and to 0
_HYPERBOLIC_USUAL = 690.0  # within _EXP_USUAL, and so large that exp(-x) no longer counts
_TANH_SATURATED = 20.0  # 1 - tanh(20) is under 1e-17, so it rounds to 1
_WAVE_USUAL = 1e9  # past this, the reduction of an angle is left to libm, with its longer π
_SQUARE_USUAL = 1e150  # up to this, x² is finite
_ERFC_UNDERFLOW = 28.0  # erfc rounds to 0 before this
_EXACT_TURNS = 2.0**52  # below this, the floor of a rounded quotient is at most 1 too high

# For x within this factor of 1, and |y| up to this, x^y lies between 2^-1000 and 2^1000.
_MODERATE_BASE, _SMALL_POWER = 2.0**250, 4.0


def _split(x: Vector) -> tuple[Vector, Vector]:
    """(e, m) with x = 2^e·m and √½ ≤ m < √2, for positive normal x.

    Adding the distance in bits from √½ to 1 carries into the exponent just when the usual mantissa
    is √2 or more. Under the exponent of 2^52, an integer k reads as the double 2^52 + k.
    """
    root_half = bit_pattern(math.sqrt(0.5))
    shifted = x.bits() + (bit_pattern(1.0) - root_half)
    unit = 2.0**_FRACTION_BITS
    exponent = ((shifted >> _FRACTION_BITS) | bit_pattern(unit)).doubles() - (unit + _BIAS)
    return exponent, ((shifted & (2**_FRACTION_BITS - 1)) + root_half).doubles()


def _split_any(x: Vector) -> tuple[Vector, Vector]:
    """As `_split`, for subnormal x too."""
    tiny = x < _SMALLEST_NORMAL
    exponent, mantissa = _split(tiny.choose(x * 2.0**_SUBNORMAL_SHIFT, x))
    return tiny.choose(exponent - float(_SUBNORMAL_SHIFT), exponent), mantissa


def _unusual(x: Vector) -> Vector:
    """Where x is not a positive normal number."""
    return ~((x >= _SMALLEST_NORMAL) & (x < math.inf))


def _log(exponent: Vector, mantissa: Vector) -> Vector:
    """log(2^exponent·mantissa)."""
    return exponent.llvm("fmuladd", _LN2[0], _log_mantissa(mantissa))


def _log_mantissa(mantissa: Vector) -> Vector:
    """log m = 2·atanh(s), with s = (m - 1)/(m + 1), for √½ ≤ m < √2."""
    f = mantissa - 1.0
    s = f / (mantissa + 1.0)
    z = s * s
    # log m = 2s + s·z·_LOG(z), and 2s = f - s·f keeps the leading term exact.
    return s.llvm("fmuladd", z.llvm("fmuladd", z.polynomial(_LOG), -f), f)


def log(x: Vector) -> Vector:
    def carefully() -> Vector:
        value = (x < math.inf).choose(_log(*_split_any(x)), x)
        return (x > 0.0).choose(value, x.equals(0.0).choose(-math.inf, math.nan))

    return _unusual(x).rarely(carefully, _log(*_split(x)))


def _reduce_exp(x: Vector, low: Vector | None = None) -> tuple[Vector, Vector]:
    """(n, q) with exp(x + low) = 2^n·(1 + q)."""
    n = x.llvm("fmuladd", 1 / _LN2[0], _ROUNDER) - _ROUNDER
    r = n.llvm("fmuladd", -_LN2[1], n.llvm("fma", -_LN2[0], x))
    if low is not None:
        r = r + low
    return n, (r * r).llvm("fmuladd", r.polynomial(_EXP), r)


def _two_to(n: Vector) -> Vector:
    """2^n for a whole n from -1022 to 1023, by moving n + _BIAS into the exponent's bits."""
    return ((n + (_ROUNDER + _BIAS)).bits() << _FRACTION_BITS).doubles()


def exp(x: Vector, low: Vector | None = None) -> Vector:
    """exp(x + low), where `low` is a correction below the rounding of x."""
    n, q = _reduce_exp(x, low)

    def near_the_ends() -> Vector:
        # 2^n may be no double although the result is one, so it is applied in two halves.
        half = (n * 0.5).llvm("floor")
        value = (1.0 + q) * _two_to(half) * _two_to(n - half)
        return (x > _EXP_OVERFLOW).choose(math.inf, (x < _EXP_UNDERFLOW).choose(0.0, value))

    return (abs(x) > _EXP_USUAL).rarely(near_the_ends, (1.0 + q) * _two_to(n))


def _expm1(x: Vector) -> Vector:
    """exp(x) - 1, without cancellation near 0. For |x| up to _EXP_USUAL."""
    n, q = _reduce_exp(x)
    return _two_to(n).llvm("fmuladd", q, _two_to(n) - 1.0)


def _log1p(x: Vector) -> Vector:
    """log(1 + x), as log u for the rounded u = 1 + x, plus what that rounding lost, over u."""
    u = 1.0 + x
    return log(u) + (u < math.inf).choose((x - (u - 1.0)) / u, 0.0)


def _product(a: Vector, b: Vector | float) -> tuple[Vector, Vector]:
    """a·b, and its rounding error."""
    rounded = a * b
    return rounded, a.llvm("fma", b, -rounded)


def _sum(large: Vector, small: Vector) -> tuple[Vector, Vector]:
    """large + small, and its rounding error. The first must be 0, or the larger in size."""
    rounded = large + small
    return rounded, small - (rounded - large)


def _positive_power(exponent: Vector, mantissa: Vector, y: Vector) -> Vector:
    """x^y = exp(y·log x) for x = 2^exponent·mantissa, and any y.

    y·log x may reach 709, and its absolute error is the result's relative one. So the logarithm is
    carried in two doubles. With s = (m - 1)/(m + 1) and z = s², it is

        exponent·log 2 + 2s + (2/3)·s³ + s³·z·_LOG_TAIL(z).

    The first three terms are summed with their rounding errors, which join the fourth in `low`.
    """
    f = mantissa - 1.0
    inverse = 1.0 / (mantissa + 1.0)
    s = f * inverse
    s_low = (-s).llvm("fma", f, f - 2.0 * s) * inverse
    z, z_low = _product(s, s)
    cube, cube_low = _product(z, s)
    cube_low = z_low.llvm("fmuladd", s, cube_low)
    third, third_low = _product(cube, _TWO_THIRDS[0])
    whole, whole_low = _product(exponent, _LN2[0])
    high, first_low = _sum(whole, 2.0 * s)
    high, second_low = _sum(high, third)
    low = cube * z.llvm("fmuladd", z.polynomial(_LOG_TAIL), _TWO_THIRDS[1])
    low = cube_low.llvm("fmuladd", _TWO_THIRDS[0], low + third_low)
    low = (2.0 * s_low).llvm("fmuladd", 1.0 + z.llvm("fmuladd", z, z), low)
    low = exponent.llvm("fmuladd", _LN2[1], whole_low) + (first_low + second_low) + low
    high, low = _sum(high, low)
    scaled, scaled_low = _product(high, y)
    return exp(scaled, low.llvm("fmuladd", y, scaled_low))


def _small_power(exponent: Vector, mantissa: Vector, y: Vector) -> Vector:
    """2^(y·exponent)·mantissa^y. As y·log(mantissa) is small, one double holds it well enough."""
    logarithm = _log_mantissa(mantissa)
    n = y.llvm("fmuladd", logarithm.llvm("fmuladd", 1 / _LN2[0], exponent), _ROUNDER) - _ROUNDER
    r = y.llvm("fmuladd", logarithm, y.llvm("fma", exponent, -n) * _LN2[0])
    return (1.0 + (r * r).llvm("fmuladd", r.polynomial(_EXP), r)) * _two_to(n)


def power(x: Vector, y: Vector) -> Vector:
    """x^y, with the special cases of C's pow."""

    def carefully() -> Vector:
        size = abs(x)
        value = _positive_power(*_split_any(size), y)
        extreme = size.equals(0.0) | size.equals(math.inf) | abs(y).equals(math.inf)
        grows = (size > 1.0) ^ (y < 0.0)
        value = extreme.choose(grows.choose(math.inf, 0.0), value)
        value = size.equals(1.0).choose(1.0, value)
        whole = y.llvm("floor").equals(y)
        odd = whole & ~(y * 0.5).llvm("floor").equals(y * 0.5)
        value = odd.choose(value.llvm("copysign", x), value)
        has_nan = ~x.equals(x) | ~y.equals(y)
        undefined = has_nan | ((x < 0.0) & (x > -math.inf) & ~whole)
        return (y.equals(0.0) | x.equals(1.0)).choose(1.0, undefined.choose(math.nan, value))

    moderate = (x > 1 / _MODERATE_BASE) & (x < _MODERATE_BASE) & (abs(y) <= _SMALL_POWER)
    return (~moderate).rarely(carefully, _small_power(*_split(x), y))


def _wave(x: Vector, name: str) -> Vector:
    """sin or cos, as ±sin(x - k·π/2), with the nearest even k for sin and odd k for cos.

    The sign changes with each half turn. Their count is in the low bits of `turns`, so its parity
    can be shifted straight into the sign bit.
    """
    if name == "sin":
        turns = x.llvm("fmuladd", 1 / math.pi, _ROUNDER)
        k = 2.0 * (turns - _ROUNDER)
    else:
        turns = x.llvm("fmuladd", 1 / math.pi, 0.5) + _ROUNDER
        k = (turns - _ROUNDER).llvm("fmuladd", 2.0, -1.0)
    r = x
    for part in _HALF_PI:
        r = k.llvm("fma", -part, r)
    z = r * r
    value = (r * z).llvm("fmuladd", z.polynomial(_SIN), r)
    value = (value.bits() ^ (turns.bits() << 63)).doubles()
    return (abs(x) > _WAVE_USUAL).rarely(lambda: x.llvm(name), value)


def sin(x: Vector) -> Vector:
    return _wave(x, "sin")


def cos(x: Vector) -> Vector:
    return _wave(x, "cos")


def tan(x: Vector) -> Vector:
    return sin(x) / cos(x)


def _half_exp(size: Vector) -> Vector:
    """exp(size)/2, which overflows later than exp does."""
    root = exp(0.5 * size)
    return 0.5 * root * root


def sinh(x: Vector) -> Vector:
    """(q + q/(q + 1))/2 with q = exp|x| - 1, which has no cancellation near 0."""
    size = abs(x)
    q = _expm1(size)
    value = (size > _HYPERBOLIC_USUAL).rarely(lambda: _half_exp(size), 0.5 * (q + q / (q + 1.0)))
    return value.llvm("copysign", x)


def cosh(x: Vector) -> Vector:
    size = abs(x)
    grown = exp(size)
    return (size > _HYPERBOLIC_USUAL).rarely(lambda: _half_exp(size), 0.5 * grown + 0.5 / grown)


def tanh(x: Vector) -> Vector:
    """q/(q + 2) with q = exp(2|x|) - 1."""
    q = _expm1(2.0 * abs(x))
    return (abs(x) > _TANH_SATURATED).choose(1.0, q / (q + 2.0)).llvm("copysign", x)


def atan(x: Vector) -> Vector:
    """atan|x| = share·π/2 + atan r, with |r| ≤ tan(π/8).

    As |x| grows, the share is 0, ½ and 1, and r is |x|, (|x| - 1)/(|x| + 1) and -1/|x|.
    """
    size = abs(x)
    middle, high = size > math.tan(math.pi / 8), size > math.tan(3 * math.pi / 8)
    above = high.choose(-1.0, middle.choose(size - 1.0, size))
    r = above / high.choose(size, middle.choose(size + 1.0, 1.0))
    share = high.choose(1.0, middle.choose(0.5, 0.0))
    z = r * r
    tail = (r * z).llvm("fmuladd", z.polynomial(_ATAN), share * _HALF_PI[1])
    return (share * _HALF_PI[0] + (r + tail)).llvm("copysign", x)


def asin(x: Vector) -> Vector:
    return atan(x / sqrt((1.0 - x) * (1.0 + x)))


def acos(x: Vector) -> Vector:
    return 2.0 * atan(sqrt((1.0 - x) / (1.0 + x)))


def asinh(x: Vector) -> Vector:
    """log(|x| + √(1 + x²)), with the 1 taken out for accuracy near 0, and log(2|x|) far out."""
    size = abs(x)
    value = _log1p(size + x * x / (1.0 + sqrt(1.0 + x * x)))
    return (size > _SQUARE_USUAL).rarely(lambda: log(size) + _LN2[0], value).llvm("copysign", x)


def atanh(x: Vector) -> Vector:
    """log((1 + |x|)/(1 - |x|))/2, with the 1 taken out for accuracy near 0."""
    size = abs(x)
    value = 0.5 * _log1p(2.0 * size / (1.0 - size))
    return (size > 1.0).choose(math.nan, value.llvm("copysign", x))


def _erfc_of_size(size: Vector) -> Vector:
    """exp(-x²)·(1 + _ERFC(q))/(1 + 2x) for x ≥ 0.

    An error in x² is a relative error of the result, so the square is carried in two doubles. The
    roundings of q and of the last quotient are each corrected by their remainder.
    """
    x = at_most(size, size.like(_ERFC_UNDERFLOW))
    inverse = 1.0 / (x + 4.0)
    q = (x - 4.0) * inverse
    q = (-q).llvm("fma", x, (q + 1.0).llvm("fma", -4.0, x)).llvm("fmuladd", inverse, q)
    excess = q.polynomial(_ERFC)
    inverse = 1.0 / x.llvm("fmuladd", 2.0, 1.0)
    scaled = excess.llvm("fmuladd", inverse, inverse)
    remainder = scaled.llvm("fma", -2.0 * x, 1.0) - scaled + excess
    square, square_low = _product(x, x)
    return remainder.llvm("fmuladd", inverse, scaled) * exp(-square, -square_low)


def erf(x: Vector) -> Vector:
    """A polynomial up to |x| = 1, and past that 1 - erfc|x|, which then has no cancellation."""
    near_zero = x.llvm("fmuladd", (x * x).polynomial(_ERF), x)
    size = abs(x)
    return (size > 1.0).rarely(lambda: (1.0 - _erfc_of_size(size)).llvm("copysign", x), near_zero)


def erfc(x: Vector) -> Vector:
    tail = _erfc_of_size(abs(x))
    return (x < 0.0).choose(2.0 - tail, tail)


def mod(a: Vector, b: Vector) -> Vector:
    """a - b·floor(a/b), rounded once. If a/b was rounded up to a whole number, b is added back."""
    turns = (a / b).llvm("floor")
    is_usual = (abs(turns) < _EXACT_TURNS) & (abs(b) < math.inf)
    rest = (~is_usual).rarely(lambda: a.remainder(b), (-turns).llvm("fma", b, a))
    has_other_sign = ((rest < 0.0) & (b > 0.0)) | ((rest > 0.0) & (b < 0.0))
    return has_other_sign.choose(rest + b, rest)
