"""A small equation that stands for a large indexed one, where it must be examined term by term.

The reduced model keeps a few members at each end of a family, and a few others that are unlike
those. A sum is scaled up from the terms that are kept, and the two ends are made neighbours. It is
meant to have the growth, the class of noise and the singularities of the whole system. It is never
simulated.
"""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..config.study import Equation, Formula
from ..errors import InputError
from ..maths.algebra import ONE, REDUCTIONS, TIME, Expr, name_of, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, free_indices, offsets
from ..maths.symbols import is_state, members_of, state_symbols
from .unrolling import Unrolling

_END_COUNTS = (2, 3, 5)  # members to keep at each end: the first of these that will do
_MOST_UNLIKE = 4  # from between the ends, so that the model stays quick to examine
_POOLED_MEMBERS = 8  # spread over a family, whose paths serve each member of the model
_NOT_FINITE = 2  # a class of values beside the signs -1, 0 and 1


def reduced_model(equation: Equation) -> Unrolling:
    """The unrolling with the fewest members whose formulas can be written out.

    Too few can make two members one: 1/(x[i] - x[i+4]) divides by 0 on a ring of 4. If even the
    largest model fails, its `equation` raises the error.
    """
    *smaller, largest = _END_COUNTS
    for count in smaller:
        model = _keeping(equation, count)
        with contextlib.suppress(InputError):
            _ = model.equation
            return model
    return _keeping(equation, largest)


def _keeping(equation: Equation, count: int) -> Unrolling:
    places = [_representatives(equation, entry, count) for entry in range(len(equation.sizes))]
    return Unrolling(equation, places, functools.partial(_ends, count))


def _ends(count: int, whole: range) -> list[int]:
    """The first `count` of a range and the last `count`."""
    return list(whole) if len(whole) <= 2 * count else [*whole[:count], *whole[-count:]]


def _representatives(equation: Equation, entry: int, count: int) -> list[int]:
    """The places to keep of one entry: its ends, any named by number, and any of a new kind."""
    size = equation.sizes[entry]
    kept = _ends(count, range(size))
    most = len(kept) + _MOST_UNLIKE
    for place in _named_places(equation, entry):
        if place not in kept:
            kept.append(place)
    for values in _index_profiles(_coefficients_of(equation, entry), size):
        kept = _with_unlike_places(kept, values)
    return sorted(kept[:most])


def _coefficients_of(equation: Equation, entry: int) -> list[Expr]:
    return [formula.valued for formula in (equation.drift[entry], *equation.diffusion[entry])]


def _named_places(equation: Equation, entry: int) -> Iterator[int]:
    """The places of an entry's members that some coefficient names by number, as in x[7]."""
    family = members_of(state_symbols(entry + 1)[entry])
    exprs = [e for each in range(len(equation.drift)) for e in _coefficients_of(equation, each)]
    for node in nodes(*exprs):
        if name_of(node) == "element" and node.args[0] == family and node.args[1].is_Integer:
            yield int(node.args[1])


def _with_unlike_places(kept: list[int], values: Array) -> list[int]:
    """The kept places, and more so that they show how values vary along the family.

    Each sign that the values take gets a place. If the kept values are then still all equal, and
    the others are not, so does the one that differs most.
    """
    kinds = np.where(np.isfinite(values), np.sign(values), _NOT_FINITE)
    kept = kept + [int(np.argmax(kinds == kind)) for kind in np.setdiff1d(kinds, kinds[kept])]
    if (values[kept] == values[0]).all() and (values != values[0]).any():
        kept.append(int(np.argmax(abs(values - values[0]))))
    return kept


def _index_profiles(exprs: Sequence[Expr], size: int) -> Iterator[Array]:
    """The values along a family of each largest part that depends on the index alone.

    In a[i] x[i] + sin(i) t, those are a[i] and sin(i). Of a condition, only whether it holds
    matters, and of an exponent, only where it is highest.
    """

    @functools.cache
    def is_profile(expr: Expr) -> bool:
        varies = any(node == TIME or is_state(node) for node in nodes(expr))
        return free_indices(expr) == {INDEX} and not varies

    for node in nodes(*exprs):
        if name_of(node) == "element" or is_profile(node):
            continue
        for position, part in enumerate(node.args):
            if not is_profile(part):
                continue
            values = evaluate([part], {INDEX: np.arange(size)})[0]
            if name_of(node) == "choose" and position == 0:
                yield (values > 0).astype(float)
            elif name_of(node) == "power" and position == 1:
                yield (values == values.max()).astype(float)
            else:
                yield values


def without_sums(equation: Equation) -> Equation:
    """The equation with 1 for each sum over the state. It shows how a member grows by itself."""

    def frozen(formula: Formula) -> Formula:
        sums = [node for node in nodes(formula.valued) if name_of(node) in REDUCTIONS]
        ones = {each: ONE for each in sums if any(map(is_state, nodes(each)))}
        expr = formula.valued.xreplace(ones)
        return replace(formula, symbolic=expr, valued=expr)

    diffusion = tuple(tuple(map(frozen, row)) for row in equation.diffusion)
    return replace(equation, drift=tuple(map(frozen, equation.drift)), diffusion=diffusion)


def pooled(paths: Array, equation: Equation, members: Iterable[tuple[int, int]]) -> Array:
    """Paths (d, times, paths) of the whole system, as more paths of its reduced model.

    Each member of the model gets the paths of several members from all over its family. Their order
    is rotated by its place, so that neighbours in the model do not get the very same path.
    """
    first_rows, pools = offsets(equation.sizes), []
    for entry, place in members:
        spread = np.linspace(0, equation.sizes[entry] - 1, _POOLED_MEMBERS).astype(int)
        rows = first_rows[entry] + np.roll(spread, place)
        pools.append(np.concatenate(paths[rows], axis=1))
    return np.array(pools)
