"""A small equation that stands for a large indexed one, where it must be examined term by term.

The reduced model keeps the members at each end of a family, and those that `likeness` finds to be
unlike them. Each has its own formula. Where that names a member which is not kept, one from the
ends stands in for it, and a sum is scaled up from a few terms of each kind. So the model has the
growth and the singularities of the whole system. It is never simulated.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from ..config.study import Equation, Formula
from ..errors import InputError
from ..maths.algebra import (
    ONE,
    REDUCTIONS,
    Expr,
    UndefinedError,
    balanced,
    constant,
    name_of,
    nodes,
)
from ..maths.evaluate import Array, evaluate
from ..maths.families import Writer, free_indices, offsets
from ..maths.symbols import is_state, members_of, state_symbols
from .frame import Frame
from .likeness import (
    classes_of,
    coefficient_profiles,
    index_profiles,
    response_sizes,
    rows_of,
    signs,
    telling_places,
)
from .sde import Sde
from .unrolling import Member, Unrolling

_END_COUNTS = (2, 3, 5)  # members to keep at each end: the first of these that will do
_MOST_NAMED = 6  # members that formulas name by number, so that there is room for unlike ones
_MOST_MEMBERS = 24  # of a family, so that the model stays quick to examine
_DECADES_IN_A_SUM = 3  # below its largest factor; smaller terms are all of one kind
_MOST_KINDS_OF_TERM = 16  # to bound the size of a sum; rarer kinds go with the commonest


def reduced_model(
    system: Sde, frame: Frame | None = None, sizes: Sequence[Array] = ()
) -> Unrolling:
    """The smallest model of a system in loops whose formulas can be written out.

    Too few members can make two of them one: 1/(x[i] - x[i+4]) divides by 0 on a ring of 4. If even
    the largest model fails, its `equation` raises the error.

    With a `frame` of the whole system, a stand-in takes the centre and the unit of the member that
    it stands for. `sizes` have a value for each component, and the largest of each is kept too.
    """
    sizes = [*response_sizes(system), abs(system.initial), *sizes]

    def keeping(count: int) -> Unrolling:
        # Families of one size keep the same places, so that a scheme can still add them.
        by_size: dict[int, set[int]] = defaultdict(set)
        for entry, size in enumerate(system.equation.sizes):
            by_size[size].update(_places_to_keep(system, entry, count, sizes))
        places = [sorted(by_size[size]) for size in system.equation.sizes]
        return _ReducedModel(system.equation, places, count, frame)

    *smaller, largest = _END_COUNTS
    for model in map(keeping, smaller):
        with contextlib.suppress(InputError):
            _ = model.equation
            return model
    return keeping(largest)


def _ends(count: int, whole: range) -> list[int]:
    """The first `count` of a range and the last `count`."""
    return list(whole) if len(whole) <= 2 * count else [*whole[:count], *whole[-count:]]


def _places_to_keep(system: Sde, entry: int, count: int, sizes: Sequence[Array]) -> list[int]:
    """Of one entry: its ends, any named by number, and those that are unlike these."""
    equation = system.equation
    rows = rows_of(equation.sizes, entry)
    ends = _ends(count, range(equation.sizes[entry]))
    named = sorted(set(_named_places(system, entry)) - set(ends))[:_MOST_NAMED]
    sizes = [each[rows] for each in sizes]
    if equation.domain:  # how near to an edge a member starts matters as much as how far out
        start, (low, high) = system.initial[rows], equation.domain[rows.start].ends
        with np.errstate(divide="ignore", over="ignore"):
            sizes += [1 / abs(start - low), 1 / abs(high - start)]
    places = telling_places(
        ends + named,
        coefficient_profiles(system, entry),
        sizes,
        _MOST_MEMBERS,
        every_decade=bool(equation.domain),  # members take their inner edges from the likest
    )
    return sorted(places)


def _named_places(system: Sde, entry: int) -> Iterator[int]:
    """The places of an entry's members that some coefficient names by number, as in x[7]."""
    family = members_of(state_symbols(entry + 1)[entry])
    noise = [g for column in system.valued.columns for g in column.values()]
    for node in nodes(*system.valued.given_drift, *noise):
        if name_of(node) == "element" and node.args[0] == family and node.args[1].is_Integer:
            yield int(node.args[1])


class _ReducedModel(Unrolling):
    """An unrolling of some members, with stand-ins for the others."""

    def __init__(
        self, equation: Equation, places: Sequence[Sequence[int]], count: int, frame: Frame | None
    ) -> None:
        """The `places` of each entry include `count` at either end."""
        super().__init__(equation, places)
        self._count, self._frame = count, frame
        self._write = _SampledSums(self, places, count)

    def member(self, family: Expr, place: int) -> Expr:
        """The symbol of a member that is kept, and else its stand-in.

        The ends form a ring. A missing place is counted round it from the nearer end of the family:
        with 0, 1, 98 and 99 kept, the place 2 becomes 98, and 97 becomes 1.
        """
        entry = family.number - 1
        if Member(entry, place) in self._symbols:
            return super().member(family, place)
        size = self._source.sizes[entry]
        ring = _ends(self._count, range(size))
        from_nearer_end = place if 2 * place < size else place - size
        other = ring[from_nearer_end % len(ring)]
        stand_in = super().member(family, other)
        if self._frame is None:
            return stand_in
        first = offsets(self._source.sizes)[entry]
        centre, scales = self._frame.centre, self._frame.scales
        ratio = constant(scales[first + place]) / constant(scales[first + other])
        return constant(centre[first + place]) + ratio * (
            stand_in - constant(centre[first + other])
        )


class _SampledSums(Writer):
    """Writes a sum as a few terms of each kind, weighted by how many of that kind it has."""

    def __init__(self, model: Unrolling, places: Sequence[Sequence[int]], count: int) -> None:
        super().__init__(model.member)
        self._places, self._count = places, count
        self._sums: dict[object, Expr] = {}

    def __call__(self, expr: Expr, at: Mapping[Expr, int]) -> Expr:
        if name_of(expr) not in REDUCTIONS:
            return super().__call__(expr, at)
        outer = {index: at[index] for index in free_indices(expr)}
        key = expr, frozenset(outer.items())
        if key not in self._sums:
            self._sums[key] = self._sampled(expr, outer)
        return self._sums[key]

    def _sampled(self, reduction: Expr, outer: Mapping[Expr, int]) -> Expr:
        body, index, low, high = reduction.args
        whole = range(int(low), int(high) + 1)
        ends = _ends(self._count, whole)
        terms, weighted = [], []
        for count, sample in self._kinds(body, index, whole, outer):
            written = []
            for k in sample:
                try:
                    written.append(self(body, {**outer, index: k}))
                except UndefinedError:
                    if k in ends:  # elsewhere, a stand-in may just have met its own member
                        raise
            terms += written
            weighted += [term * sympy.Rational(count, len(written)) for term in written]
        if name_of(reduction) == "largest":
            return balanced("maximum", terms)
        return sympy.Add(*weighted)

    def _kinds(
        self, body: Expr, index: Expr, whole: range, outer: Mapping[Expr, int]
    ) -> Iterator[tuple[int, list[int]]]:
        """For each kind of term, how many there are, and the indices that stand for them.

        Terms are of one kind if their factors have the same signs and orders of size. Those in the
        members that are kept stand for the rest.
        """
        values = np.array(whole)
        is_kept = np.isin(values, _ends(self._count, whole))
        members = [n for n in nodes(body) if name_of(n) == "element" and is_state(n.args[0])]
        if not members:
            yield len(whole), values[is_kept].tolist()
            return
        for family, place in (member.args for member in members):
            if free_indices(place) == {index}:
                places = evaluate([place], {index: values})[0]
                is_kept |= np.isin(places, self._places[family.number - 1])
                break
        kinds = _kinds_of_term(index_profiles([body], index, whole, outer), len(whole))
        for kind in np.unique(kinds):
            of_kind = values[kinds == kind]
            sample = values[(kinds == kind) & is_kept]
            yield len(of_kind), (sample if sample.size else of_kind[:1]).tolist()


def _kinds_of_term(profiles: Sequence[Array], count: int) -> Array:
    """A number for each of a sum's terms, the same where their factors are alike."""
    keys = [np.zeros(count)]
    for profile in profiles:
        sizes = np.where(np.isfinite(profile), abs(profile), 0.0)
        with np.errstate(all="ignore"):
            decades = np.fmin(np.floor(np.log10(sizes.max() / sizes)), _DECADES_IN_A_SUM)
        keys += [signs(profile), decades]
    kinds = classes_of(keys)
    by_frequency = np.argsort(-np.bincount(kinds), kind="stable")
    return np.where(np.isin(kinds, by_frequency[:_MOST_KINDS_OF_TERM]), kinds, by_frequency[0])


def without_sums(equation: Equation) -> Equation:
    """The equation with 1 for each sum over the state. It shows how a member grows by itself."""

    def frozen(formula: Formula) -> Formula:
        sums = [node for node in nodes(formula.valued) if name_of(node) in REDUCTIONS]
        ones = {each: ONE for each in sums if any(map(is_state, nodes(each)))}
        expr = formula.valued.xreplace(ones)
        return replace(formula, symbolic=expr, valued=expr)

    diffusion = tuple(tuple(map(frozen, row)) for row in equation.diffusion)
    return replace(equation, drift=tuple(map(frozen, equation.drift)), diffusion=diffusion)
