"""Where Milstein's correction is left out: beside a root of the diffusion, such as that of √x.

The correction is a term of Taylor's expansion of g, which needs g to change little in a step. At a
root g′ is unbounded, and g·g′ need not vanish where g does: for g = √x it is ½. It would then move
a path that has been absorbed. So in one dimension the correction is left out where |g′|√Δ ≥ 1
and one step can reach the root.

In a system, each entry of the diffusion is judged by itself. Let |Lh| be the size of the noise in a
function h of the state, which is |g·h′| in one dimension. An entry e that holds a root of b adds
nothing to the correction where both

    |Le|·√Δ ≥ |e|     one step's noise changes the entry by its own size, and
    |Lb|·√Δ ≥ |b|     one step's noise can reach the root.

The second spares an entry that is small for another reason, as y·√x is when y passes 0. Neither
depends on units, and entries that are multiples of each other are judged alike, so that the species
of a reaction keep their total.
"""

from collections.abc import Callable, Iterator, Mapping

import sympy

from ..maths.algebra import ONE, STEP, ZERO, Expr, choose, constant, name_of, nodes
from ..maths.functions import entry_of
from ..maths.symbols import is_state
from ..model.sde import Sde


def root_bases(entry: Expr, sde: Sde) -> list[Expr]:
    """The expressions in the state at whose zeros the entry's slope may be unbounded.

    That is x for x^0.7, and nothing for x^1.5, x·√|x| or √(1 + x²). Parameters count with their
    values.
    """

    def range_of(expr: Expr) -> tuple[float, float]:
        values = {p: constant(sde.parameters[p]) for p in nodes(expr) if p in sde.parameters}
        return sde.bounds.range(expr.xreplace(values))

    def may_vanish(base: Expr) -> bool:
        low, high = range_of(base)
        return low <= 0 <= high and any(map(is_state, nodes(base)))

    found = set()
    for term in _products(entry):
        for base, exponent in _orders(term).items():
            low, high = range_of(exponent)
            if high > 0 and low < 1 and may_vanish(base):
                found.add(base)
    for node in nodes(entry):
        edges = entry_of(node).domain_edges  # asin(x) is like a root of 1 - x²
        if edges and name_of(node) != "power" and may_vanish(edges(*node.args)):
            found.add(edges(*node.args))
    return sorted(found, key=sympy.default_sort_key)


def _products(entry: Expr) -> Iterator[Expr]:
    """Every whole product in the entry. In x·√x + √y these include x·√x and √y, but not √x."""
    yield entry
    for node in nodes(entry):
        if not node.is_Mul:
            yield from node.args


def _orders(product: Expr) -> dict[Expr, Expr]:
    """The power to which each base occurs in a product. |b| counts as b."""
    orders: dict[Expr, Expr] = {}
    for factor in sympy.Mul.make_args(product):
        is_power = factor.is_Pow or name_of(factor) == "power"
        base, exponent = factor.args if is_power else (factor, ONE)
        if name_of(base) == "absolute":
            (base,) = base.args
        orders[base] = orders.get(base, ZERO) + exponent
    return orders


def clear_of_roots(
    entry: Expr,
    bases: list[Expr],
    noise_in: Callable[[Expr], Mapping[int, Expr]],
    correlation: Mapping[tuple[int, int], Expr],
) -> Expr:
    """1 where the entry adds to the correction, and 0 where it does not.

    `noise_in(h)` gives L^j h for each motion j.
    """

    def margin(expr: Expr) -> Expr:
        """h² - |Lh|²·Δ"""
        noise = {j: each for j, each in noise_in(expr).items() if each != 0}
        variance = (correlation.get((j, k), 0) * noise[j] * noise[k] for j in noise for k in noise)
        return expr**2 - sympy.Add(*variance) * STEP

    out_of_reach = sympy.Mul(*(choose(margin(base), ONE, ZERO) for base in bases))
    return choose(margin(entry), ONE, out_of_reach)
