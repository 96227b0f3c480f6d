"""Changes of variable: the equation that Itô's formula gives for y = to(x, t).

1. The map is the user's own, or is made for a name: log, logit or lamperti.
2. It is checked to be smooth and one to one, and its image becomes the new domain.
3. Its inverse is checked, or is sought if none was given.
4. Itô's formula gives the new coefficients, which are written in y and simplified.
5. The transform is refused if the solution reaches an edge at which that formula fails.

The new variables reuse the symbols of the old ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy

from ..config.domains import Interval, check_inside, domain_text, edge_text
from ..config.names import NOTHING
from ..config.study import Equation, Formula
from ..errors import Place
from ..maths import peeling
from ..maths.algebra import Expr, UndefinedError, apply, constant, nodes
from ..maths.boxes import End
from ..maths.calculus import TooLargeError
from ..maths.evaluate import Array
from ..maths.monomials import Simplifier
from ..maths.precise import TooCostlyError
from . import ito
from .confinement import proposed_domain
from .interior import box_of, cloud
from .lamperti import lamperti
from .map_checks import check_inverse, check_smooth
from .maps import CoordinateMap, MapError
from .random_parameters import at_draws
from .sde import Sde

_GIVE_BOTH = "Give the map and its inverse: `transform: {to: ..., back: ...}`."
_IMPLIED_DOMAINS = {"log": Interval(0.0), "logit": Interval(0.0, 1.0)}
"""The transforms that open a domain out, and the domain that each assumes if none is declared."""

_TRIAL_POINTS = 64  # at which a simplified formula is compared with the plain one
_AGREEMENT = 1e-9  # of the sizes of the terms
_AGREEING_SHARE = 0.9  # of the points, since near an edge the map itself loses digits


@dataclass(frozen=True)
class Change:
    """An equation in new variables, with the maps there and back."""

    equation: Equation
    """Of the new variables, in Itô's sense and without parameters."""
    to: tuple[Expr, ...]
    back: tuple[Expr, ...]
    """In the same symbols, which here stand for the new variables."""


def change_variables(
    equation: Equation, kind: str, to: Sequence[Expr], back: Sequence[Expr], place: Place
) -> Change:
    """The equation in new variables. Raises InputError, at `place`, for an unsound map.

    `kind` is log, logit, lamperti or given. Only the last uses `to` and `back`, and `back` may be
    empty.
    """
    sde = Sde(equation)
    try:
        return _change(sde, kind, to, back, place)
    except MapError as error:
        remedy = "Give a smooth, one-to-one map of the whole domain, and its exact inverse if any."
        raise place.error(f"the transform {error}", _with_domain_advice(remedy, sde)) from None
    except (TooLargeError, TooCostlyError, UndefinedError):
        cause = "the transformed equation is too large, or has a constant beyond doubles"
        raise place.error(cause, "Choose a simpler transform, or rescale the equation.") from None


def _change(sde: Sde, kind: str, to: Sequence[Expr], back: Sequence[Expr], place: Place) -> Change:
    """The steps at the top of this module."""
    domain = _domain(sde, kind, place)
    box = box_of(domain, [*sde.valued.entries, *to])
    simplify_old = Simplifier(box)
    if kind in _IMPLIED_DOMAINS:
        to, back = zip(*(_opened_out(x, *ends) for x, ends in box.items()), strict=True)
    elif kind == "lamperti":
        to, back = [_lamperti(sde, simplify_old, place)], ()

    mapping = CoordinateMap(sde, domain, to)
    check_smooth(mapping)
    image = mapping.image()
    simplify_new = Simplifier(box_of(image, to))

    if back:
        check_inverse(mapping, back, image)
    else:
        back = _find_inverse(mapping, image, simplify_new, place)

    initial = _new_initial(mapping, image, place)
    rewrite = _Rewriter(mapping, back, simplify_old, simplify_new)
    drawn = sde.with_draws({})  # the new coefficients must keep the random parameters
    equation = replace(
        sde.equation,
        parameters=(),
        drift=tuple(rewrite(ito.drift_terms(drawn, each)) for each in to),
        diffusion=tuple(tuple(map(rewrite, ito.noise_terms(drawn, each))) for each in to),
        initial=initial,
        calculus="ito",
        was_stratonovich=sde.equation.calculus == "stratonovich",
        domain=image if any(interval.sides for interval in image) else (),
    )
    for variant in sde.variants:
        own = mapping if variant is sde else CoordinateMap(variant, domain, to)
        _check_edges(own, image, at_draws(equation, variant.draws), place)
    return Change(equation, tuple(to), tuple(back))


def _domain(sde: Sde, kind: str, place: Place) -> tuple[Interval, ...]:
    """The declared domain, or else the one that the transform implies, which must hold x(0)."""
    if sde.equation.domain:
        return sde.equation.domain
    domain = (_IMPLIED_DOMAINS.get(kind, Interval()),) * sde.dimension
    check_inside(domain, sde.equation.state, sde.initial.tolist(), place)
    return domain


def _with_domain_advice(remedy: str, sde: Sde) -> str:
    """A remedy, followed by the advice to declare a domain if the equation has none."""
    if sde.equation.domain:
        return remedy
    names, proposed = sde.equation.state, proposed_domain(sde)
    example = domain_text(proposed, names) if proposed else f"{names[0]} > 0"
    return (
        f"{remedy}\nIf the solution stays in a part of space, say so under sde, "
        f"as in `domain: {example}`."
    )


def _opened_out(x: Expr, low: End, high: End) -> tuple[Expr, Expr]:
    """A map of the interval onto the whole line, and its inverse.

    It is a logarithm for a half-line, and a logit for a bounded interval.
    """
    if math.isinf(low) and math.isinf(high):
        return x, x
    if math.isinf(high):
        return apply("log", x - constant(low)), constant(low) + apply("exp", x)
    if math.isinf(low):
        return apply("log", constant(high) - x), constant(high) - apply("exp", x)
    a, b = constant(low), constant(high)
    # In this form, the inverse is never ∞/∞.
    back = a / (1 + apply("exp", x)) + b / (1 + apply("exp", -x))
    return apply("log", x - a) - apply("log", b - x), back


def _lamperti(sde: Sde, simplifier: Simplifier, place: Place) -> Expr:
    """The Lamperti transform, or an InputError that says why there is none."""
    if sde.dimension > 1:
        raise place.error("the Lamperti transform is for scalar equations", _GIVE_BOTH)
    found = lamperti(sde, simplifier)
    if found is None:
        cause = "no closed form is known for the Lamperti transform ∫dx/g"
        raise place.error(cause, _with_domain_advice(_GIVE_BOTH, sde))
    return found


def _find_inverse(
    mapping: CoordinateMap, image: Sequence[Interval], simplifier: Simplifier, place: Place
) -> list[Expr]:
    """The inverse of a separate map, by undoing its operations one by one. It is checked too."""
    sde = mapping.sde
    if not mapping.separate:
        raise place.error("no inverse is sought for a transform that mixes components", _GIVE_BOTH)

    def at_start(expr: Expr) -> float:
        return float(sde.at([expr], mapping.start)[0])

    not_found = place.error("no inverse was found for the transform", _GIVE_BOTH)
    back = [peeling.inverse(y, x, at_start) for y, x in zip(mapping.to, sde.state, strict=True)]
    if None in back:
        raise not_found
    # Simplifying removes ∞/∞, but would multiply out a power and lose its digits near 0.
    back = [simplifier(each) if _divides_by_sum(each) else each for each in back]
    try:
        check_inverse(mapping, back, image)
    except MapError:
        raise not_found from None
    return back


def _divides_by_sum(expr: Expr) -> bool:
    return any(node.is_Pow and node.exp == -1 and node.base.is_Add for node in nodes(expr))


def _new_initial(
    mapping: CoordinateMap, image: Sequence[Interval], place: Place
) -> tuple[Fraction, ...]:
    """to(x(0), 0), which must lie in the new domain."""
    sde = mapping.sde
    initial = sde.at(mapping.to, sde.initial)
    if not all(map(Interval.holds, image, initial)):
        cause = f"the initial value {sde.point_text(sde.initial)} is on an edge of the transform"
        raise place.error(cause, "Start inside the domain, or leave the transform out.")
    return tuple(Fraction(float(value)) for value in initial)


@dataclass(frozen=True)
class _Rewriter:
    """Turns terms in the old variables into one formula in the new."""

    mapping: CoordinateMap
    back: Sequence[Expr]
    simplify_old: Simplifier
    simplify_new: Simplifier

    def __call__(self, terms: Sequence[Expr]) -> Formula:
        """The sum, simplified before and after the substitution unless that changes its values."""
        if not terms:  # as in all but d of the d² entries of diagonal noise
            return NOTHING
        in_new_variables = dict(zip(self.mapping.sde.state, self.back, strict=True))
        total = sympy.Add(*terms)
        plain = total.xreplace(in_new_variables)
        try:
            simple = self.simplify_new(self.simplify_old(total).xreplace(in_new_variables))
        except (TooLargeError, UndefinedError):
            simple = plain
        expr = simple if self._agrees(simple, terms) else plain
        return Formula(sympy.sstr(expr, order="none"), expr, expr)

    @cached_property
    def _trial_points(self) -> tuple[Array, Array, Array]:
        """Points in the old variables, the same in the new, and a time for each."""
        mapping, sde = self.mapping, self.mapping.sde
        points = cloud(mapping.domain, mapping.start, decades=1, count=_TRIAL_POINTS)
        times = np.linspace(0, sde.end_time, _TRIAL_POINTS)
        return points, sde.at(mapping.to, points, times), times

    @np.errstate(all="ignore")
    def _agrees(self, simple: Expr, terms: Sequence[Expr]) -> bool:
        """Does it equal the sum of the terms at most points? Multiplying out can lose digits."""
        sde, (points, images, times) = self.mapping.sde, self._trial_points
        parts = sde.at(terms, points, times)
        sizes = abs(parts).sum(0)
        known = np.isfinite(sizes)
        if not known.any():
            return False
        values = sde.at([simple], images, times)[0]
        agrees = abs(values - parts.sum(0)) <= _AGREEMENT * (sizes + np.median(sizes[known]))
        return bool(agrees[known].mean() > _AGREEING_SHARE)


def _check_edges(
    mapping: CoordinateMap, image: Sequence[Interval], new: Equation, place: Place
) -> None:
    """Refuses the transform if the solution reaches an edge at which Itô's formula fails."""
    edge = ito.failing_edge(mapping, image, [formula.valued for formula in new.drift])
    if edge is not None:
        position = mapping.domain[edge.component].ends[edge.side]
        raise place.error(
            f"the solution reaches {new.state[edge.component]} = {edge_text(position)} (by "
            "Feller's test), where the transform is singular and Itô's formula fails",
            "Leave the transform out, and use a truncated scheme with sde.domain.",
        )
