"""Rules for variable steps, as expressions in the state, t and the ladder's step."""

import numpy as np
import sympy

from ..config.study import Line, Method
from ..errors import InputError, Mistake
from ..maths.algebra import STEP, TIME, Expr, apply, balanced, nodes
from ..maths.evaluate import Array
from ..maths.families import over_family
from ..maths.symbols import is_index, is_state, symbols
from ..model.sde import Sde
from .language import Reader
from .step import ELAPSED, Step, edge
from .values import axes_of

LADDER, PACE = sympy.symbols("ladder pace")
_FAR = 2  # times its range
LEAST_SHARE = sympy.Rational(1, 4096)


def typed_rule(method: Method, sde: Sde, step: Step) -> tuple[Expr, Expr]:
    """The step, and the least step."""
    assert method.adapt
    assert method.adapt.step
    reader = Reader(method.scheme, sde, step)
    reader.declare()
    step.unknowns = frozenset(node for node in nodes(*step.y) if is_state(node))

    def read(line: Line, *, constant: bool) -> Expr:
        before = len(step.statements), len(step.draws)
        value = reader.value(line)
        noise = {
            n for n in nodes(*step.increments, *step.integrals) if n.is_Symbol and not is_index(n)
        }
        if axes_of(value):
            cause, remedy = "a step is a number, not a vector", "Take a length: |Y|."
        elif value.free_symbols & noise or before != (len(step.statements), len(step.draws)):
            cause = "a step is chosen from the state at its start alone"
            remedy = "Leave out the noise, draws and `project`: to look ahead biases the result."
        elif constant and not value.free_symbols <= reader.constants:
            cause, remedy = "the least step is a constant", "Use Δ, options and parameters."
        else:
            return value.xreplace({STEP: LADDER, ELAPSED: LADDER})
        raise InputError(Mistake(line.place, cause, remedy, line.text, (0, len(line.text))))

    least = method.adapt.least
    found = (
        read(method.adapt.step, constant=False),
        read(least, constant=True) if least else LADDER * LEAST_SHARE,
    )
    step.unknowns = frozenset()
    return found


def rate(step: Step, walls: tuple[tuple[int, int], ...]) -> tuple[Expr, Expr]:
    """How fast the state changes, relative to its size and to its distance from singular edges.

    It is the larger of |f|/r and |g|²/r², with r = 1 + |Y| in the units `unit1`, ... about the
    centres `middle1`, ... Those are typical of the equation, so no unit is built in. Lengths are
    means of absolute values, and the rate is given as a fraction, so a step takes one division.
    """
    axis, count = step.state_axis, len(step.y)
    weights, centres = symbols("unit", count), symbols("middle", count)
    drift, flat = step.drift(step.y, TIME), step.diffusion(step.y, TIME)
    speeds = [apply("absolute", f) for f in drift]
    variances = [sympy.Add(*row**2) for row in np.array(flat, dtype=object).reshape(count, -1)]

    def mean(terms: list[Expr], power: int = 1) -> Expr:
        weighted = [w**power * term for w, term in zip(weights, terms, strict=True)]
        return step.total(weighted, axis) / sum(axis)

    size = 1 + mean([apply("absolute", y - c) for y, c in zip(step.y, centres, strict=True)])
    rates = [apply("at_least", mean(speeds) * size, mean(variances, 2))]
    for i, side in walls:
        near = 1 / apply("absolute", step.y[i] - edge(i, side, "strict"))
        own = apply("at_least", speeds[i] * near, variances[i] * near**2)
        rates.append(size**2 * over_family("largest", own, axis[i]))
    return balanced("at_least", rates), size**2


def automatic_rule(step: Step, walls: tuple[tuple[int, int], ...]) -> tuple[Expr, Expr]:
    above, below = rate(step, walls)
    return LADDER * apply("at_most", PACE * below / above, sympy.S.One), LADDER * LEAST_SHARE


def typical_units(paths: Array, sizes: tuple[int, ...]) -> dict[Expr, float]:
    """Each entry's centre, and the reciprocal of its median distance from that.

    The centre is 0, unless the entry lives far from there.
    """
    found: dict[Expr, float] = {}
    names = zip(symbols("unit", len(sizes)), symbols("middle", len(sizes)), strict=True)
    for values, (unit, centre) in zip(np.split(paths, np.cumsum(sizes)[:-1]), names, strict=True):
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
        middle = middle if abs(middle) > _FAR * (high - low) else 0.0
        size = float(np.median(abs(values - middle))) or float(abs(values - middle).max())
        found |= {unit: 1 / size if size else 0.0, centre: float(middle)}
    return found
