"""The part that many long sums have in common, so that a kernel adds it up only once.

With 100 named components and their mean as a definition, the drift -xᵢ - mean is 100 sums of 100
terms each, since SymPy merges the mean into the sum around it. No two are the same, because each
has -1.01 xᵢ for its own. Here each becomes two terms again: -xᵢ, and one sum that they all share.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

import sympy

from ...maths.algebra import Expr

_MANY = 16
"""Terms in a sum, and sums with the same term. With fewer, there is little to save."""

_MOST_CANCELLED = 2
"""The shared coefficient may be this many times a term's own. More would add to its rounding."""


def regrouped_sums(parts: Iterable[Expr]) -> dict[Expr, list[Expr]]:
    """For some of the sums among these nodes, fewer terms with the same total.

    The first of those is a sum that others have too.
    """
    long_sums = [part for part in parts if part.is_Add and len(part.args) >= _MANY]
    terms = Counter(term for each in long_sums for term in each.args)
    usual: dict[Expr, Expr] = {}  # a term less its coefficient → the commonest term with that
    for term, count in terms.most_common():
        if count >= _MANY:
            usual.setdefault(term.as_coeff_Mul()[1], term)

    sharing: dict[frozenset[Expr], dict[Expr, list[Expr]]] = defaultdict(dict)
    for each in long_sums:
        shared, own = _split(each, usual)
        sharing[frozenset(shared)][each] = own
    found: dict[Expr, list[Expr]] = {}
    for common, sums in sharing.items():
        if len(common) >= _MANY and len(sums) > 1 and (total := sympy.Add(*common)).is_Add:
            found |= {each: [total, *own] for each, own in sums.items() if each != total}
    return found


def _split(long_sum: Expr, usual: dict[Expr, Expr]) -> tuple[list[Expr], list[Expr]]:
    """The usual terms that can be taken out of a sum, and the terms that are then left."""
    shared, own = [], []
    for term in long_sum.args:
        coefficient, rest = term.as_coeff_Mul()
        common = usual.get(rest)
        if common == term:
            shared.append(term)
        elif common is None or abs(common.as_coeff_Mul()[0]) > _MOST_CANCELLED * abs(coefficient):
            own.append(term)
        else:
            shared.append(common)
            own.append(term - common)
    return shared, own
