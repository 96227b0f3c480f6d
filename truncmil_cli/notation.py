"""Numbers as people read them, in messages and tables: 2^-10, 1/3, 2.5 %, 1.2 GB."""

import math
from decimal import ROUND_CEILING, Context
from fractions import Fraction

_LARGEST_NUMERATOR = 10_000  # of a fraction that someone may have typed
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
    """2^-10, 0.05 or 1/3. Given a fraction, it is text that a config reads back as this step."""
    value = float(step)
    mantissa, exponent = math.frexp(value)
    if mantissa == 0.5 and exponent <= 0:  # a power of two, below 1
        return f"2^{exponent - 1}"
    decimal = f"{value:g}"
    if isinstance(step, Fraction):
        return decimal if Fraction(decimal) == step else str(step)
    return decimal if float(decimal) == value else str(simple_fraction(value) or decimal)


def percent(share: float) -> str:
    """A share of 1 as a percentage, to two digits: 0.0123 is "1.2 %"."""
    value = 100 * share
    return f"{value:.0f} %" if value >= 10 else f"{value:.2g} %"


def round_up(value: float) -> str:
    """The value rounded up to two digits, for advice that must not fall short: 1234 is "1300"."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal_from_float(value)):g}"


def byte_size(count: float) -> str:
    """A number of bytes to three digits, in powers of 1000: "1.23 MB"."""
    power = min(int(math.log10(max(count, 1)) // 3), len(_BYTE_UNITS) - 1)
    return f"{count / 1000**power:.3g} {_BYTE_UNITS[power]}"
