"""The grammar that equations add to plain maths: x[i + 1], sum(x[j], j = 1..N), A x, normal().

It extends `parser`, and gives the nodes of `families`. An index that may pass an end of its family
is only marked here. `family_ends` then resolves it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy

from .. import limits
from ..errors import quote
from . import advice
from .advice import DELAY
from .families import INDEX, free_indices, reduced, substituted, with_values
from .family_ends import (
    NEUMANN,
    PERIODIC,
    Ends,
    RangeError,
    checked_span,
    on_a_ring,
    ranged,
    within,
)
from .functions import apply, entry_of
from .matrices import Columns, first_index
from .parser import Parser, Scope
from .particle_grammar import at_mean, read_mean, with_any_prime
from .path_functionals import PATH_FUNCTIONALS
from .regimes import Regime, by_regime, regimes_in
from .symbols import Index, NormalDraw, UniformDraw, is_index, is_state
from .tokens import ExpressionError, Token
from .trees import ONE, TIME, ZERO, Expr, extent, nodes

__all__ = [
    "NEUMANN",
    "PERIODIC",
    "Ends",
    "IndexScope",
    "Indexed",
    "RangeError",
    "on_a_ring",
    "within",
]

_OVER_INDEX = ("sum", "mean", "max", "min")
_DEEPEST = 150  # levels of a tree: the walkers recurse, and Python's stack is limited
_STENCIL = 9  # terms of a moving window that are written out, so that its Jacobian is a band


@dataclass(frozen=True)
class Indexed:
    """A name that takes indices: a family, a list or a definition."""

    rank: int
    """How many indices it takes."""
    at: Callable[..., Expr]
    """What it stands for, given them."""
    bare: Expr | None = None
    """What it stands for without them."""
    ranges: tuple[range, ...] = ()
    """The values of each index. A definition has none of its own."""
    entries: Sequence[Expr] = ()
    """Those of a list parameter that has one index."""


class IndexScope(Scope):
    """A scope in which names may take indices, and sums may run over one."""

    def __init__(
        self,
        names: Mapping[str, Expr | Indexed],
        values: Mapping[Expr, Expr],
        finish: Callable[[Expr], Expr],
        calls: Iterable[str] = (),
        *,
        families: Sequence[range] = (),
        members: Sequence[range] = (),
    ) -> None:
        """`values` are the parameters', which an index may use.

        `finish` is applied to the whole expression, to remove its marks. `families` has the
        range of each family's index, and `members` those that INDEX may run over here.
        """
        super().__init__(names, calls=["sum", "mean", *calls])
        self.values, self.finish = values, finish
        self.families, self.members = families, members
        self.has_particles = False
        """Whether E[...] and primes may be written."""

    def read(self, text: str) -> Expr:
        try:
            expr = _Parser(text, self).whole()
            _check_extent(expr)
            return self.finish(expr)
        except RangeError as error:
            raise ExpressionError(error.cause, error.remedy, (0, len(text))) from None


def _check_extent(expr: Expr) -> None:
    """Refuse an expression that its definitions have made too large to walk."""
    size, depth = extent(expr)
    if size > limits.DERIVED_TERMS or depth > _DEEPEST:
        raise RangeError(
            "with its definitions put in, this is past the limit of "
            f"{limits.DERIVED_TERMS:,} terms, or too deep",
            "Simplify it.",
        )


class _Parser(Parser):
    scope: IndexScope

    def __init__(self, text: str, scope: IndexScope) -> None:
        super().__init__(text, scope)
        self.bound: dict[str, Expr] = {}
        """The index of each sum that is open, by the letter that the user gave it."""
        self.sums = 0
        self.draws = 0
        self.columns: Columns | None = None
        """Those of the matrix whose vector is being read."""

    def atom(self) -> Expr:
        if not self.scope.has_particles:
            return super().atom()
        if at_mean(self) and not isinstance(self.scope.names.get("E"), Indexed):
            return read_mean(self)
        return with_any_prime(self, super().atom())

    def name(self, token: Token) -> Expr:
        if token.text in self.bound:
            return self.bound[token.text]
        meaning = self.scope.names.get(self.scope.find(token.text) or "")
        if not isinstance(meaning, Indexed):
            return super().name(token)
        if not self.at("["):
            if len(meaning.ranges) == 2:
                return self.matrix_product(token, meaning)
            if self.columns and meaning.rank == 1:
                ranges = meaning.ranges or self.scope.families
                return meaning.at(self.columns.index_in(token, ranges))
            if meaning.bare is not None:
                return meaning.bare
        indices: list[Expr] = []
        while self.at("[") and len(indices) < meaning.rank:
            opener = self.take()
            with self.inside("["):
                indices.append(
                    self.index(of_list=token.text if meaning.entries else "", may_switch=True)
                )
                while self.at(","):
                    self.take()
                    indices.append(self.index(may_switch=True))
            self.close(opener)
        if len(indices) != meaning.rank:
            raise _wrong_indices(token, meaning, len(indices))
        return by_regime(
            regimes_in(*indices),
            lambda regimes: meaning.at(*(with_values(index, regimes) for index in indices)),
        )

    def matrix_product(self, matrix: Token, meaning: Indexed) -> Expr:
        """Read the vector after a matrix whose name has just been taken. See `matrices`."""
        name, (rows, columns) = matrix.text, map(len, meaning.ranges)
        usage = f"Write {name} x for its product with a family, or {name}[i, j] for an entry."
        if self.position > 1 and self.tokens[self.position - 2].text in ("/", "^", "√"):
            raise matrix.error("ambiguous: is this the matrix, or its product?", usage)
        if self.at("@", "*"):
            self.take()
        if self.bound or not self.at_factor():
            raise matrix.error(
                f"{name} is a matrix", f"{usage} The whole diffusion may be {name} alone."
            )

        fault = f"{name} has {rows} rows, but the vector here has"
        if outer := self.columns:  # as B is, in A B x
            first_index(matrix, rows, [range(outer.count)], fault)
            row, outer.has_vector = outer.place, True
        else:
            row = INDEX - first_index(matrix, rows, self.scope.members, fault)
        self.sums += 1
        own = self.columns = Columns(matrix, columns, Index(f"j_{self.sums}"))
        with self.inside():
            vector = self.raised()
        self.columns = outer
        if not own.has_vector or INDEX in free_indices(vector):
            cause = f"the matrix {name} must stand just before a vector that has no index"
            raise ExpressionError(cause, usage, self.since(matrix))
        term = meaning.at(row + 1, own.place + 1) * vector
        return reduced("total", term, own.place, 0, columns - 1)

    def length(self, inner: Expr) -> Expr:
        if self.columns and self.columns.place in free_indices(inner):
            raise self.tokens[self.position - 1].error(
                "ambiguous: is this the length of the vector, or the size of each entry?",
                "Write abs(x) for each entry, or sqrt(sum(x[j]^2, j = 1..N)) for the length.",
            )
        return super().length(inner)

    def listed(self, meaning: object) -> list[Expr]:
        return list(meaning.entries) if isinstance(meaning, Indexed) else []

    def valued(self, expr: Expr) -> Expr:
        return with_values(expr, self.scope.values)

    def index(self, of_list: str = "", *, may_switch: bool = False) -> Expr:
        """Read an index or a limit, which must be whole whatever the indices in it are.

        `of_list` is the name that it follows, if that is a list parameter.
        """
        start, expr = self.next, self.valued(self.sum())
        parts = [node for node in nodes(expr) if not (may_switch and isinstance(node, Regime))]
        if of_list and any(node == TIME or is_state(node) for node in parts):
            remedy = f"To look up data, write interp(t, times, {of_list})."
            raise ExpressionError("an index cannot use t or the state", remedy, self.since(start))
        if expr.has(TIME):
            raise ExpressionError(
                "square brackets hold an index, not a time", DELAY, self.since(start)
            )
        if not all(map(_keeps_whole, parts)):
            remedy = "Use indices, whole numbers and parameters, with + - *, mod and floor(i/n)."
            raise ExpressionError("this is not a whole number", remedy, self.since(start))
        return expr

    def call(self, function: Token) -> Expr:
        word = function.text
        if word in _OVER_INDEX and (binder := self.binder()):
            columns, self.columns = self.columns, None  # a sum has an index of its own
            found = self.over_index(function, binder)
            self.columns = columns
            return found
        if word in ("sum", "mean"):
            remedy = f"Write {word}(x[j], j = 1..N)."
            if word == "mean":
                remedy += " For a McKean-Vlasov equation, set sde.particles and write E[x]."
            raise function.error(f"{word} needs its range", remedy)
        if word in ("normal", "uniform"):
            return self.draw(function)
        if word == "exponential":
            return self.exponential(function)
        if word in ("floor", "ceil"):
            return self.rounded(function)
        found = super().call(function)
        if word in PATH_FUNCTIONALS and free_indices(found) & set(self.bound.values()):
            raise function.error(f"{word} cannot stand inside a sum", "Put the sum inside it.")
        return found

    def rounded(self, function: Token) -> Expr:
        """Read floor or ceil. Of a quotient of whole numbers it is exact, and can be an index."""
        [argument] = self.arguments(function, 1, 1, "x")
        if not all(is_index(each) or each in self.scope.values for each in argument.free_symbols):
            return apply(function.text, argument)
        above, below = self.valued(argument).as_numer_denom()
        if not all(map(_keeps_whole, nodes(above, below))):
            return apply(function.text, argument)
        if function.text == "ceil":
            return -apply("quotient", -above, below)
        return apply("quotient", above, below)

    def draw(self, function: Token) -> Expr:
        """Read normal(mean, deviation) or uniform(low, high), as a new standard draw, rescaled."""
        is_normal = function.text == "normal"
        count = 0 if self.ahead(1).text == ")" else 2
        first, second = self.arguments(function, count, count, "0, 1") or (ZERO, ONE)
        width = second if is_normal else second - first
        if (width.is_Rational and width < 0) or self.bound:
            cause = "a draw cannot stand inside a sum" if self.bound else "its width is negative"
            raise function.error(cause, "Write normal(mean, deviation) or uniform(low, high).")
        self.draws += 1
        draw = NormalDraw(f"N{self.draws}") if is_normal else UniformDraw(f"U{self.draws}")
        return first + width * draw

    def exponential(self, function: Token) -> Expr:
        """Read exponential(mean), as a function of a new uniform draw."""
        [mean] = self.arguments(function, 1, 1, "1/2")
        if (mean.is_Rational and mean < 0) or self.bound:
            cause = "a draw cannot stand inside a sum" if self.bound else "its mean is negative"
            raise function.error(cause, "Write exponential(mean), with any sign outside it.")
        self.draws += 1
        return -mean * apply("log", UniformDraw(f"U{self.draws}"))

    def binder(self) -> int | None:
        """The position of the j of `, j =` in the call that opens here, if it has one."""
        depth = 0
        for at in range(self.position, len(self.tokens) - 2):
            text = self.tokens[at].text
            if text in ("(", "[", "{"):
                depth += 1
            elif text in (")", "]", "}"):
                depth -= 1
            if depth < 1:
                break
            if depth == 1 and text == "," and self.tokens[at + 2].text == "=":
                return at + 1
        return None

    def over_index(self, function: Token, binder: int) -> Expr:
        """Read sum(term, j = low..high) or its like, where j is the token at `binder`.

        The range is read first and the term after it, since j means nothing until it is bound.
        """
        opener, letter = self.take(), self.tokens[binder]
        body, self.position = self.position, binder + 2
        if letter.kind != "name":
            raise letter.error(f"{quote(letter.text)} cannot be an index", "Write j = 1..N.")
        with self.inside("("):
            low = self.index()
            if not self.at(".."):
                raise self.unexpected("'..'")
            self.take()
            high, outer = self.index(), dict(self.bound)
            end, self.position = self.position, body
            self.sums += 1
            index = self.bound[letter.text] = Index(f"j_{self.sums}")
            term = self.value()
            if self.position != binder - 1:
                raise self.unexpected("','")
            self.bound, self.position = outer, end
        self.close(opener)
        try:
            found = _over_range(function.text, term, index, low, high)
            _check_extent(found)
        except RangeError as error:
            raise letter.error(error.cause, error.remedy) from None
        return found


def _keeps_whole(node: Expr) -> bool:
    """Is the node a whole number whenever its parts are?"""
    if node.is_Function:
        return bool(entry_of(node).index_kernel)
    raised = node.is_Pow and node.exp > 0
    return bool(node.is_Integer or is_index(node) or node.is_Add or node.is_Mul or raised)


def _wrong_indices(name: Token, meaning: Indexed, given: int) -> ExpressionError:
    """The error for a name that has too few indices, or too many."""
    text = name.text
    if meaning.rank > 1:
        example = f"{text}[{', '.join('ijk'[: meaning.rank])}]"
        return name.error(f"{text} takes {meaning.rank} indices", f"Write {example}.")
    if given > 1 and meaning.ranges and not meaning.entries:
        return name.error("a family has one index", advice.flattening(text))
    remedy = f"Write {text}[i], or a sum: sum({text}[j], j = 1..N)."
    if meaning.entries:
        remedy += f" For data in time, write interp(t, times, {text})."
    return name.error(f"{text} takes an index", remedy)


def _over_range(word: str, term: Expr, index: Expr, low: Expr, high: Expr) -> Expr:
    """The sum, mean, max or min of the term over low ≤ index ≤ high."""
    if word == "min":
        return -_reduction("largest", -term, index, low, high)
    if word == "max":
        return _reduction("largest", term, index, low, high)
    if word == "mean":
        return _reduction("total", term, index, low, high) / (high - low + 1)
    return _reduction("total", term, index, low, high, may_be_empty=True)


def _reduction(
    kind: str, term: Expr, index: Expr, low: Expr, high: Expr, *, may_be_empty: bool = False
) -> Expr:
    """A reduction with fixed limits, from limits that may depend on outer indices."""
    count = high - low + 1
    if not count.is_Integer:  # `Ends` will find how far they reach, and replace these zeros
        return reduced(kind, ranged(term, index, low, high, may_be_empty=may_be_empty), index, 0, 0)
    if count == 0 and may_be_empty:
        return ZERO
    if low.is_Integer:
        return reduced(kind, term, index, *checked_span(int(low), int(high)))
    # What is left is a window of fixed length that moves, such as j = i-1..i+1.
    if kind == "total" and 0 < count <= _STENCIL:
        return sympy.Add(*(substituted(term, {index: low + k}) for k in range(count)))
    moved = substituted(term, {index: index + low})
    return reduced(kind, moved, index, *checked_span(0, int(count) - 1))
