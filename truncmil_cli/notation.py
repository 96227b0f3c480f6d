"""Numbers as people read them, in messages and tables: 2^-10, 1/3, 2.5 %, 1.2 GB."""

import math
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

_LARGEST_NUMERATOR = 10_000  # of a fraction that someone may have typed
_PI = Fraction(repr(math.pi))  # as a config reads it
_TIME_UNITS = (
    ("years", 31_557_600),
    ("days", 86_400),
    ("hours", 3600),
    ("minutes", 60),
    ("seconds", 1),
)
_BYTE_UNITS = ("B", "kB", "MB", "GB", "TB", "PB")


def simple_fraction(value: float) -> Fraction | None:
    """The fraction with a small numerator, such as 1/3 or 1/2^30, that rounds to this double.

    None if there is none. It is sought through the reciprocal, since a step's denominator is large.
    """
    if not 0 < abs(value) < _LARGEST_NUMERATOR:
        return None
    fraction = 1 / (1 / Fraction(value)).limit_denominator(_LARGEST_NUMERATOR)
    return fraction if float(fraction) == value else None


def step_text(step: Fraction | float) -> str:
    """2^-10, 0.05, 1/3 or pi/256. Given a fraction, a config reads the text back as this step."""
    value = float(step)
    mantissa, exponent = math.frexp(value)
    if mantissa == 0.5 and exponent <= 0:  # a power of two, below 1
        return f"2^{exponent - 1}"
    decimal = f"{value:g}"
    if isinstance(step, Fraction):
        return decimal if Fraction(decimal) == step else _quotient_text(step)
    return decimal if float(decimal) == value else str(simple_fraction(value) or decimal)


def _quotient_text(step: Fraction) -> str:
    """A long numerator comes from an irrational end time, which was read as a decimal.

    That is π, or else it is written as the decimal again: 1.4142135623730951/64.
    """
    if step.numerator < _LARGEST_NUMERATOR:
        return str(step)
    of_pi = step / _PI
    if of_pi.numerator < _LARGEST_NUMERATOR:
        multiple = "pi" if of_pi.numerator == 1 else f"{of_pi.numerator}*pi"
        return multiple if of_pi.denominator == 1 else f"{multiple}/{of_pi.denominator}"
    decimal = Decimal(step.numerator).scaleb(1 - len(str(step.numerator)))
    divisor = Fraction(decimal) / step
    return f"{decimal}/{divisor}" if divisor.denominator == 1 else str(step)


def with_margin(value: float, margin: float) -> str:
    """An estimate and the half-width of its interval, each to two digits: "+0.97 ± 0.25"."""
    return f"{value:+.2g} ± {margin:.2g}" if value or margin else "0"


def percent(share: float) -> str:
    """A share of 1 as a percentage, to two digits: 0.0123 is "1.2 %"."""
    value = 100 * share
    return f"{value:.0f} %" if value >= 10 else f"{value:.2g} %"


def round_up(value: float) -> str:
    """The value rounded up to two digits, for advice that must not fall short: 1234 is "1300"."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal_from_float(value)):g}"


def duration(seconds: float) -> str:
    """A time to two digits, in the largest unit of which it has two: 5400 is "90 minutes"."""
    unit, size = next(((u, s) for u, s in _TIME_UNITS if seconds >= 2 * s), _TIME_UNITS[-1])
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"


def byte_size(count: float) -> str:
    """A number of bytes to three digits, in powers of 1000: "1.23 MB"."""
    power = min(int(math.log10(max(count, 1)) // 3), len(_BYTE_UNITS) - 1)
    return f"{count / 1000**power:.3g} {_BYTE_UNITS[power]}"
