"""Means over the particles of a system, as in E[x] and E[sin(x' - x)].

An expression describes one particle. Three nodes let it look at the others:

| node | stands for | a step costs |
|---|---|---|
| `expectation(e)` | the mean of e over the particles, which is the same for all of them | N |
| `interaction(e)` | the mean of e over the other particle, with the own state fixed | N² |
| `other(e)` | within an interaction, e at the other particle | |

`mean_of` makes the cheap kind wherever it can. It multiplies the term out, and if each product then
*separates* into factors of the own particle and factors of the other, the own ones go outside:

    E[(x - x')x'] = x·E[x] - E[x²].

A part that still has both particles is *mixed*, as tanh(x' - x) is, and makes it an interaction.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import sympy

from .families import rebuilt
from .functions import entry_of
from .symbols import is_state
from .trees import Expr, name_of, nodes

EXPECTATION, INTERACTION, OTHER = "expectation", "interaction", "other"

_MOST_TERMS = 256
"""A term that would separate into more is left whole, so that expanding it cannot explode. The
number allows high powers of a difference, and still gives a kernel that compiles in seconds."""


def means_in(*exprs: Expr) -> list[Expr]:
    """The expectations and the interactions, at any depth."""
    return [node for node in nodes(*exprs) if name_of(node) in (EXPECTATION, INTERACTION)]


def at_other(expr: Expr) -> Expr:
    """The expression at the other particle: what a prime means."""
    return sympy.Function(OTHER)(expr) if _uses_own(expr) else expr


def mean_of(term: Expr) -> Expr:
    """E[term]: over the other particle if the term has one, and else over the particle itself.

    E[sin(x' - x)] becomes cos(x)·E[sin x] - sin(x)·E[cos x].
    """
    if not uses_other(term):
        return _expectation(term)
    parts = _first_separated(term, centred=False)
    factors = [sympy.Mul.make_args(part) for part in parts]
    if len(parts) > _MOST_TERMS or any(map(_is_mixed, itertools.chain(*factors))):
        return sympy.Function(INTERACTION)(_with_whole_others(term))
    means = []
    for each in factors:
        own = sympy.Mul(*(factor for factor in each if not uses_other(factor)))
        means.append(own * _expectation(_unprimed(sympy.Mul(*filter(uses_other, each)))))
    return sympy.Add(*means)


def _expectation(expr: Expr) -> Expr:
    """Its mean over the particles. What is the same for all of them is its own mean."""
    return sympy.Function(EXPECTATION)(expr) if _uses_own(expr) else expr


@functools.lru_cache(maxsize=2**12)
def _uses_own(expr: Expr) -> bool:
    """Does it depend on the particle's own state?"""
    if name_of(expr) in (EXPECTATION, OTHER):
        return False
    return is_state(expr) or any(map(_uses_own, expr.args))


@functools.lru_cache(maxsize=2**12)
def uses_other(expr: Expr) -> bool:
    """Does it depend on the other particle? A prime that an inner mean runs over does not count."""
    if name_of(expr) in (EXPECTATION, INTERACTION):
        return False
    return name_of(expr) == OTHER or any(map(uses_other, expr.args))


def _is_mixed(expr: Expr) -> bool:
    return _uses_own(expr) and uses_other(expr)


def _unprimed(expr: Expr) -> Expr:
    """An expression in the other particle alone, as one in the particle itself."""
    if not uses_other(expr):
        return expr
    if name_of(expr) == OTHER:
        return expr.args[0]
    return expr.func(*map(_unprimed, expr.args))


def _with_whole_others(expr: Expr) -> Expr:
    """The term with one `other` node around each largest part that is the other particle's alone.

    In |x - exp(x')|, the exponential is then computed for each particle, and not for each pair.
    """
    if _is_mixed(expr):
        return expr.func(*map(_with_whole_others, expr.args))
    return at_other(_unprimed(expr)) if uses_other(expr) else expr


def _first_separated(expr: Expr, *, centred: bool) -> list[Expr]:
    """The terms of `_separated`, but only enough of them to see that there are too many."""
    return list(itertools.islice(_separated(expr, centred=centred), _MOST_TERMS + 1))


def _separated(expr: Expr, *, centred: bool) -> Iterator[Expr]:
    """Terms that add up to it, multiplied out wherever it mixes the two particles.

    Where differences are multiplied together they are `centred`: x - x' is split into x - E[x] and
    E[x] - x'. Plain powers of x would cancel if the particles lay close together, far from 0.
    """
    if not _is_mixed(expr):
        yield expr
    elif expr.is_Add:
        own = sympy.Add(*(term for term in expr.args if not uses_other(term)))
        others = sympy.Add(*(t for t in expr.args if uses_other(t) and not _is_mixed(t)))
        centre = _expectation(_unprimed(others)) if centred else 0
        yield from (part for part in (own + centre, others - centre) if part != 0)
        for term in filter(_is_mixed, expr.args):
            yield from _separated(term, centred=centred)
    elif expr.is_Mul:
        centred = centred or sum(map(_is_mixed, expr.args)) > 1
        parts = (_first_separated(factor, centred=centred) for factor in expr.args)
        yield from itertools.starmap(sympy.Mul, itertools.product(*parts))
    elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        yield from _multinomial(_first_separated(expr.base, centred=True), int(expr.exp))
    elif not (addition := entry_of(expr).addition):
        yield expr
    else:  # an addition formula, such as that of sin(a + b)
        terms = sympy.Add.make_args(expr.args[0])
        others = sympy.Add(*filter(uses_other, terms))
        yield from addition(others, expr.args[0] - others)


def _multinomial(terms: list[Expr], exponent: int) -> Iterator[Expr]:
    """The terms of their sum to a power."""
    for chosen in itertools.combinations_with_replacement(range(len(terms)), exponent):
        repeats = (math.factorial(chosen.count(k)) for k in set(chosen))
        ways = math.factorial(exponent) // math.prod(repeats)
        yield sympy.Mul(ways, *(terms[k] for k in chosen))


def among(expr: Expr, particles: list[dict[Expr, Expr]]) -> Expr:
    """The expression with its means taken over these particles, each a value for every symbol.

    Raises UndefinedError if that gives a constant that is not real.
    """

    @functools.cache
    def put(node: Expr, own: int | None, other: int | None) -> Expr:
        """`own` and `other` number the particles that the means around the node have reached."""
        name, everyone = name_of(node), range(len(particles))
        if name == EXPECTATION:
            return sympy.Add(*(put(node.args[0], k, None) for k in everyone)) / len(particles)
        if name == INTERACTION:
            return sympy.Add(*(put(node.args[0], own, k) for k in everyone)) / len(particles)
        if name == OTHER:
            return put(node.args[0], other, None)
        if node.is_Atom:
            return node if own is None else particles[own].get(node, node)
        if name == "choose" and (condition := put(node.args[0], own, other)).is_Rational:
            # The branch that is not taken may be undefined, as in if(x == x', 0, 1/(x - x')).
            return put(node.args[1 if condition > 0 else 2], own, other)
        parts = tuple(put(part, own, other) for part in node.args)
        return node if parts == node.args else rebuilt(node, parts)

    return put(expr, None, None)
