"""Reads step sizes, and checks that they fit the time span and each other.

Every method follows one Brownian path, which is drawn on the *grid* of the reference step. So each
step must be a whole multiple of that, and must divide the time span. Steps are fractions, so that
0.1 divides 1 exactly. An error names the nearest steps that would fit.
"""

import math
import re
from collections.abc import Collection
from fractions import Fraction

import sympy

from .. import limits
from ..errors import Place
from ..maths.parser import Scope
from ..notation import round_up, step_text
from .fields import Field
from .tree import Items

USUAL_GRID = Fraction(1, 2**16)
"""The default reference step. The noise of a seed depends on it, so it must never change."""
_REFERENCE_RATIO = 16
"""How far a reference step is put below the finest. At order 1/2, its error is then a quarter."""
_PI_DENOMINATOR = 64  # the largest q for which an end time pπ/q is taken to be meant as such
_READABLE_DECIMAL = 0.001  # a power of two above this has at most nine decimals
_RANGE = re.compile(r"\.{2,3}|…")


def read_steps(field: Field, scope: Scope) -> dict[Fraction, Field]:
    """Each step, coarsest first, with the field that gave it."""
    if isinstance(field.node, Items) and not field.node.items:
        return {}
    steps: dict[Fraction, Field] = {}
    for item in field.items(limits.LIST_LENGTH, known_length=False):
        for step in item.read(lambda each: _ladder(each, scope), []):
            if step in steps:
                item.report(f"the step {step_text(step)} is given twice", "Keep one of them.")
            steps[step] = item
    if len(steps) > limits.LIST_LENGTH:
        cause = f"there are {len(steps)} step sizes, past the limit of {limits.LIST_LENGTH}"
        raise field.place.error(cause, "Narrow the range.")
    return dict(sorted(steps.items(), key=lambda pair: pair[0], reverse=True))


def _ladder(field: Field, scope: Scope) -> list[Fraction]:
    """The steps of one item: a number, or `a .. b` for every doubling from the one to the other."""
    parts = _RANGE.split(field.text(), maxsplit=1)
    ends = [field.with_text(part.strip()).positive(scope) for part in parts]
    ladder = [min(ends)]
    while ladder[-1] < max(ends):
        ladder.append(2 * ladder[-1])
    if ladder[-1] != max(ends):
        raise field.place.error(
            f"doubling {step_text(ladder[0])} never gives {step_text(max(ends))}",
            f"End the range at {step_text(ladder[-2])}, or list the steps: [a, b, c].",
        )
    return ladder


def count_steps(step: Fraction, end_time: Fraction, place: Place) -> int:
    """How many steps make up the end time. Refuses a step that does not divide it."""
    count = end_time / step
    if count > limits.STEPS_PER_PATH:
        raise place.error(
            f"a step of {step_text(step)} needs more than the limit of 2^30 steps per path",
            "Take a larger step, or a shorter sde.end_time.",
        )
    if count.denominator != 1:
        counts = sorted({math.ceil(count), max(1, math.floor(count))}, reverse=True)
        raise place.error(
            f"{step_text(step)} does not divide the end time {float(end_time):g}",
            _in_pi(step, end_time) or _nearest([end_time / each for each in counts]),
        )
    return int(count)


def common_grid(steps: Collection[Fraction]) -> Fraction:
    """A step that divides them all, and is far enough below the finest to serve as a reference."""
    grid = _greatest_common_divisor(steps)
    while _REFERENCE_RATIO * grid > min(steps):
        grid /= 2
    return grid


def default_grid(steps: Collection[Fraction], end_time: Fraction, paths: int) -> Fraction:
    """The reference step of a config that names none, for steps that divide the end time.

    The noise depends on it, so it is the usual one wherever that can serve. Otherwise it is the
    steps' common grid, halved up to 2^16 steps a path, and no finer than the limits allow.
    """
    most_steps = min(limits.STEPS_PER_PATH, limits.TOTAL_STEPS // paths)
    grid = _greatest_common_divisor(steps)
    if (grid / USUAL_GRID).denominator == 1 and end_time / USUAL_GRID <= most_steps:
        return USUAL_GRID
    coarsest = common_grid(steps)
    while True:
        steps_if_halved = 2 * end_time / grid
        worth_halving = grid > coarsest or steps_if_halved <= 1 / USUAL_GRID
        if steps_if_halved > most_steps or not worth_halving:
            return grid
        grid /= 2


def _greatest_common_divisor(steps: Collection[Fraction]) -> Fraction:
    return Fraction(
        math.gcd(*(step.numerator for step in steps)),
        math.lcm(*(step.denominator for step in steps)),
    )


def check_nesting(
    step: Fraction, grid: Fraction, grid_key: str, end_time: Fraction, place: Place
) -> None:
    """Refuses a step that does not divide the end time, or is not a whole multiple of `grid`.

    `grid` must itself divide the end time. `grid_key` is its name in the message.
    """
    divides = (end_time / step).denominator == 1
    if divides and (step / grid).denominator == 1:
        return
    fitting = [grid * int(k) for k in sympy.divisors(int(end_time / grid))]
    below, above = [s for s in fitting if s < step], [s for s in fitting if s > step]
    remedy = _in_pi(step, end_time) or _nearest(below[-1:] + above[:1])
    if not divides:
        cause = f"{step_text(step)} does not divide the end time {float(end_time):g}"
        raise place.error(cause, remedy)
    finer = step / _REFERENCE_RATIO
    raise place.error(
        f"{step_text(step)} is not a whole multiple of {grid_key}, {step_text(grid)}",
        f"{remedy} Or set {grid_key} to a divisor of it, such as {step_text(finer)}.",
    )


def _in_pi(step: Fraction, end_time: Fraction) -> str:
    """A remedy, if the time is a simple multiple of π, which no decimal divides."""
    turns = end_time / Fraction(repr(math.pi))
    if turns.denominator > _PI_DENOMINATOR or (end_time / step).denominator == 1:
        return ""
    parts = turns.denominator * float(round_up(math.pi / float(step) / turns.denominator))
    return f"Write each step as a part of π, such as pi/{max(round(parts), turns.denominator)}."


def _nearest(steps: list[Fraction]) -> str:
    """A remedy that offers these steps, with a short power of two also as a decimal."""

    def both_ways(step: Fraction) -> str:
        text = step_text(step)
        return f"{float(step)} ({text})" if "^" in text and step > _READABLE_DECIMAL else text

    return f"The nearest that fit: {' and '.join(map(both_ways, steps))}."
