"""Changes of variable: the equation that Itô's formula gives for y = to(x, t)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import sympy

from ..config.domains import Interval, check_inside, edge_text
from ..config.study import Equation, Formula
from ..errors import Place
from ..maths.algebra import TIME, ZERO, Expr, UndefinedError, apply, constant, nodes
from ..maths.boxes import End
from ..maths.calculus import Differentiator, TooLargeError
from ..maths.evaluate import Array
from ..maths.monomials import Simplifier
from ..maths.peeling import inverse
from ..maths.precise import TooCostlyError
from .edges import proposed_domain
from .feller import approach
from .frame import Frame
from .growth import Growth
from .interior import box_of, cloud, entries_of, reach
from .lamperti import lamperti
from .maps import CoordinateMap, MapError
from .sde import Sde

_BOTH = "Give the map and its inverse: `transform: {to: ..., back: ...}`."
_IMPLIED = {"log": Interval(0.0), "logit": Interval(0.0, 1.0)}


@dataclass(frozen=True)
class Change:
    equation: Equation
    """Of the new variables, in Itô's sense and without parameters."""
    to: tuple[Expr, ...]
    back: tuple[Expr, ...]
    """In the same symbols, which here stand for the new variables."""


def transformed(
    equation: Equation, kind: str, to: Sequence[Expr], back: Sequence[Expr], place: Place
) -> Change:
    """`kind` is log, logit, lamperti or given. Only the last uses `to` and `back`."""
    sde = Sde(equation)
    try:
        return _change(sde, kind, to, back, place)
    except MapError as error:
        remedy = "Give a smooth, one-to-one map of the whole domain, and its exact inverse if any."
        if not equation.domain:
            remedy += f"\n{_declare(sde)}"
        raise place.error(f"the transform {error}", remedy) from None
    except (TooLargeError, TooCostlyError, UndefinedError):
        cause = "the transformed equation is too large, or has a constant beyond doubles"
        raise place.error(cause, "Choose a simpler transform, or rescale the equation.") from None


def steep_side(sde: Sde, frame: Frame) -> int:
    """1 or -1 if all growth beyond linear lies on that side of the frame's centre, else 0.

    A logarithm turns powers into exponentials, which are flat on the other side.
    """
    equation = sde.equation
    if equation.domain or equation.families or Growth(sde, frame).degree == 1:
        return 0

    def capped(formulas: Sequence[Formula], cap: str) -> tuple[Formula, ...]:
        caps = {
            sde.state[i]: apply(cap, sde.state[i], constant(frame.centre[i])) for i in frame.held
        }
        exprs = (each.valued.xreplace(caps) for each in formulas)
        return tuple(Formula("", expr, expr) for expr in exprs)

    for side, cap in ((1, "minimum"), (-1, "maximum")):
        diffusion = tuple(capped(row, cap) for row in equation.diffusion)
        tame = replace(equation, drift=capped(equation.drift, cap), diffusion=diffusion)
        if Growth(Sde(tame), frame).degree == 1:
            return side
    return 0


def _declare(sde: Sde) -> str:
    line = proposed_domain(sde) or f"domain: {sde.equation.state[0]} > 0"
    return f"If the solution stays in a part of space, say so under sde, as in `{line}`."


def _change(sde: Sde, kind: str, to: Sequence[Expr], back: Sequence[Expr], place: Place) -> Change:
    equation = sde.equation
    domain = equation.domain or (_IMPLIED.get(kind, Interval()),) * sde.dimension
    if not equation.domain:
        check_inside(domain, equation.state, sde.initial.tolist(), place)
    box = box_of(domain, [*entries_of(sde), *to])
    old = Simplifier(box)
    if kind in _IMPLIED:
        to, back = zip(*(_unfolded(x, *ends) for x, ends in box.items()), strict=True)
    elif kind == "lamperti":
        to, back = [_lamperti(sde, old, place)], ()
    mapping = CoordinateMap(sde, domain, to)
    mapping.check_smooth()
    image = mapping.image()
    new = Simplifier(box_of(image, to))
    if back:
        mapping.check_inverse(back, image)
    else:
        back = _inverse(mapping, image, new, place)
    initial = sde.at(to, sde.initial, sde.times[0])
    if not all(map(Interval.holds, image, initial)):
        cause = f"the initial value {sde.point_text(sde.initial)} is on an edge of the transform"
        raise place.error(cause, "Start inside the domain, or leave the transform out.")
    forward = dict(zip(sde.state, back, strict=True))
    points = cloud(domain, mapping.start, 1, 64)

    def formula(terms: Sequence[Expr]) -> Formula:
        expr = sympy.Add(*terms)
        plain = expr.xreplace(forward)
        try:
            simple = new(old(expr).xreplace(forward))
        except (TooLargeError, UndefinedError):
            simple = plain
        expr = simple if _agrees(mapping, simple, terms, points) else plain
        return Formula(str(expr), expr, expr)

    drift, diffusion = zip(*(_ito(sde, each) for each in to), strict=True)
    changed = replace(
        equation,
        parameters=(),
        drift=tuple(map(formula, drift)),
        diffusion=tuple(tuple(map(formula, row)) for row in diffusion),
        initial=tuple(Fraction(float(value)) for value in initial),
        calculus="ito",
        domain=image if any(interval.sides for interval in image) else (),
    )
    _check_edges(mapping, image, changed, place)
    return Change(changed, tuple(to), tuple(back))


def _unfolded(x: Expr, low: End, high: End) -> tuple[Expr, Expr]:
    """The interval opened out into the whole line, and back."""
    grown = apply("exp", x)
    if math.isinf(high):
        return (
            (x, x) if math.isinf(low) else (apply("log", x - constant(low)), constant(low) + grown)
        )
    if math.isinf(low):
        return apply("log", constant(high) - x), constant(high) - grown
    a, b = constant(low), constant(high)
    return apply("log", x - a) - apply("log", b - x), a / (1 + grown) + b / (1 + apply("exp", -x))


def _lamperti(sde: Sde, simplifier: Simplifier, place: Place) -> Expr:
    if sde.dimension > 1:
        raise place.error("the Lamperti transform is for scalar equations", _BOTH)
    found = lamperti(sde, simplifier)
    if found is None:
        remedy = _BOTH if sde.equation.domain else f"{_BOTH}\n{_declare(sde)}"
        raise place.error("no closed form is known for the Lamperti transform ∫dx/g", remedy)
    return found


def _inverse(
    mapping: CoordinateMap, image: Sequence[Interval], simplifier: Simplifier, place: Place
) -> list[Expr]:
    sde = mapping.sde
    if not mapping.separate:
        raise place.error("no inverse is sought for a transform that mixes components", _BOTH)

    def value(expr: Expr) -> float:
        return float(sde.at([expr], mapping.start, sde.times[0])[0])

    back = [inverse(each, x, value) for each, x in zip(mapping.to, sde.state, strict=True)]
    if None not in back:
        # Simplifying removes ∞/∞, but would multiply out a power and lose its digits near 0.
        back = [simplifier(each) if _is_quotient(each) else each for each in back]
        try:
            mapping.check_inverse(back, image)
        except MapError:
            pass
        else:
            return back
    raise place.error("no inverse was found for the transform", _BOTH)


def _is_quotient(expr: Expr) -> bool:
    return any(node.is_Pow and node.exp == -1 and node.base.is_Add for node in nodes(expr))


def _ito(sde: Sde, to: Expr) -> tuple[list[Expr], list[list[Expr]]]:
    """The terms of the drift of to(x, t), and those of its coefficient of each motion."""
    coefficients = sde.valued
    slopes, columns = coefficients.gradient(to), coefficients.columns
    drift = [Differentiator()(to, TIME), *(s * coefficients.drift[i] for i, s in slopes.items())]
    for a, slope in slopes.items():
        for b, curvature in coefficients.gradient(slope).items():
            drift += [
                sympy.Mul(rho / 2, curvature, columns[j][a], columns[k][b])
                for (j, k), rho in coefficients.correlation.items()
                if a in columns[j] and b in columns[k]
            ]
    return drift, [[s * column[i] for i, s in slopes.items() if i in column] for column in columns]


@np.errstate(all="ignore")
def _agrees(mapping: CoordinateMap, simple: Expr, terms: Sequence[Expr], points: Array) -> bool:
    """Multiplying out can lose digits. Then the formula is better left as it stands."""
    if not terms:
        return bool(simple == ZERO)
    sde = mapping.sde
    times = np.linspace(sde.times[0], sde.end_time, points.shape[1])
    parts = sde.at(terms, points, times)
    values = sde.at([simple], sde.at(mapping.to, points, times), times)[0]
    sizes = abs(parts).sum(0)
    known = np.isfinite(sizes)
    allowed = 1e-9 * (sizes + np.median(sizes[known])) if known.any() else sizes
    return (
        bool((abs(values - parts.sum(0)) <= allowed)[known].mean() > 0.9) if known.any() else False
    )


def _check_edges(
    mapping: CoordinateMap, image: Sequence[Interval], changed: Equation, place: Place
) -> None:
    """Itô's formula ends where the solution meets an edge at which the map is singular, unless the
    new drift is an infinite push back from it."""
    sde = mapping.sde
    for i, interval in enumerate(mapping.domain if mapping.separate else ()):
        own = [sde.valued.drift[i], *(column.get(i, ZERO) for column in sde.valued.columns)]
        if not all(entry.free_symbols <= {sde.state[i]} for entry in own):
            continue
        for side in interval.sides:
            points = np.repeat(mapping.start[:, None], 2, 1)
            edge = interval.ends[side]
            nearness = max(reach(interval, mapping.start[i]) * 1e-24, abs(edge) * 1e-13)
            points[i] = edge + (1 - 2 * side) * nearness * np.array([1e4, 1])
            far, near = (mapping.slope(i, point) for point in points.T)
            if 0.99 < abs(near) / (abs(far) or 1) < 1.01:
                continue
            if not approach(sde, mapping.domain, i, side).reached:
                continue
            new_side = side if mapping.slope(i, mapping.start) > 0 else 1 - side
            new_points = sde.at(mapping.to, points, sde.times[0])
            push = (1 - 2 * new_side) * sde.at([changed.drift[i].valued], new_points, sde.times[0])[
                0
            ]
            if new_side not in image[i].sides or not push[1] > 1.1 * push[0] > 0:
                raise place.error(
                    f"the solution reaches {sde.equation.state[i]} = {edge_text(edge)} (by "
                    "Feller's test), where the transform is singular and Itô's formula fails",
                    "Leave the transform out, and use a truncated scheme with sde.domain.",
                )
