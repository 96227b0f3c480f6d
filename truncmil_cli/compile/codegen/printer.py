"""Expressions to source: each shared part once, and in the outermost loop that can hold it.

A kernel is nested loops, and the *depth* of an expression is that of the innermost loop in which
any of its symbols varies. Asked for an expression at some depth, the printer returns a short piece
of source, after adding to the loops whatever assignments that needs. A part gets a variable of its
own if it is used twice, if it belongs to an outer loop, or if its text is long. With constants a
and b, and an x that varies at depth 1, a·b·sin(x) + sin(x)^2 gives

    v3 = a * b                  scopes[0]
        v1 = sin(x)             scopes[1]
        v2 = v1 * v1
        ... v2 + v3 * v1        the source that is returned

Sums, products, powers and loops over families are printed here. The source for a call of a function
comes from its entry in `maths.functions`.
"""

import enum
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import sympy

from ... import limits
from ...maths.algebra import HALF, ONE, REDUCTIONS, Expr, as_float, name_of, nodes
from ...maths.families import free_indices, repeated_parts
from ...maths.functions import index_code, kernel_code
from ...maths.interpolation import polyline_of
from ...maths.symbols import LAW, is_index
from ...maths.tables import Table
from .loop_limits import limits_of
from .operations import PER_LANE
from .shared_sums import regrouped_sums

TABULATED = "tabulated"
"""The view of the rows that hold what sums would else compute again for each member."""

_LONGEST = 72
"""Characters, past which a part gets a variable. Lines stay readable, and brackets shallow."""


class _Binding(enum.IntEnum):
    """How tightly a piece of source holds together. Where more is needed, it gets brackets."""

    SUM = 0
    PRODUCT = 1
    ATOM = 2


class _Fold(NamedTuple):
    """Source for a reduction: its value before any term, and with one term more."""

    empty: str
    extended: str


_FOLDS = {
    "total": _Fold("0.0", "{so_far} + ({term})"),
    "largest": _Fold("-inf", "at_least({term}, {so_far})"),
}


class KernelTooLargeError(Exception):
    """The kernel has more than `limits.KERNEL_OPERATIONS`."""


class Printer:
    """Collects the lines of nested loops, and prints expressions into them.

    `roots` are all the expressions that will be printed, from which it learns what is shared, and
    `depth` is the number of scopes to start with.
    """

    def __init__(self, roots: Iterable[Expr], depth: int) -> None:
        exprs = list(roots)
        self.scopes: list[list[str]] = [[] for _ in range(depth)]
        """The lines of each open loop's body. `scopes[0]` lies outside them all."""
        self.tables: dict[Table, int] = {}
        """Where each table of numbers starts among the kernel's constants."""
        self.tabulated_rows = 0
        """How many the view TABULATED needs."""
        self._uses = Counter([*exprs, *(part for node in nodes(*exprs) for part in node.args)])
        self._regrouped = regrouped_sums(nodes(*exprs))
        self._uses.update(shared for shared, *_ in self._regrouped.values())
        self._depths: dict[Expr, int] = {}
        self._names: dict[Expr, str] = {}
        """The variable of each part that has one, and is still in scope."""
        self._opened_in: list[int] = []
        """For each `loop` that is open, the depth at which it stands."""
        self._temporaries = self._operations = 0

    def __call__(self, expr: Expr, depth: int) -> str:
        """Source for the expression as a vector, for use in the loop at `depth`."""
        text = self._operand(expr, depth, _Binding.SUM)
        return f"spread({text})" if expr.is_Rational else text

    def integer(self, expr: Expr) -> str:
        """Source for an index: a plain integer, the same for all paths."""
        if expr.is_Atom:
            return f"n_{expr}" if expr.is_Symbol else f"({expr})"
        if name_of(expr) == "element":
            table, index = expr.args
            return f"int({self._table_entry(table, index)})"
        parts = list(map(self.integer, expr.args))
        operator = {sympy.Add: " + ", sympy.Mul: " * ", sympy.Pow: " ** "}.get(expr.func)
        return f"({operator.join(parts)})" if operator else index_code(expr, parts)

    def uses(self, symbol: Expr) -> bool:
        """Whether any of the roots has the symbol."""
        return bool(self._uses[symbol])

    def declare(self, symbol: Expr, depth: int, value: str = "") -> None:
        """Say in which loop a symbol varies, and assign it `value` there if it is used."""
        self._depths[symbol] = depth
        if value and self.uses(symbol):
            self.scopes[depth].append(f"{symbol} = {value}")

    def define(self, symbol: Expr, value: Expr) -> None:
        """Assign an expression to a symbol, in the outermost loop that can hold it."""
        depth = self._depth(value)
        self.declare(symbol, depth, self(value, depth) if self.uses(symbol) else "")

    def assign(self, text: str, depth: int) -> str:
        """Assign source to a new variable in the loop at `depth`, and return its name."""
        self._temporaries += 1
        self.scopes[depth].append(f"v{self._temporaries} = {text}")
        return f"v{self._temporaries}"

    def spend(self, operations: int) -> None:
        """Count operations towards the limit, which bounds the time that compilation takes."""
        self._operations += operations
        if self._operations > limits.KERNEL_OPERATIONS:
            raise KernelTooLargeError

    # Loops and branches.

    @contextmanager
    def loop(self, header: str, depth: int) -> Iterator[list[str]]:
        """Open a loop inside the one at `depth`, and give the lines of its body.

        Variables of the body are forgotten afterwards, and those hoisted out of it are kept. Any
        deeper scopes that were open are set aside meanwhile, since the new loop cannot see them.
        """
        scopes, depths, names = self.scopes, self._depths, self._names
        body: list[str] = []
        self.scopes = [*scopes[: depth + 1], body]
        self._remember_only(expr for expr, own in depths.items() if own <= depth)
        self._opened_in.append(depth)
        yield body
        self._opened_in.pop()
        scopes[depth] += [header, *_indented(body)]
        self._remember_only(expr for expr, own in self._depths.items() if own <= depth)
        self.scopes, self._depths, self._names = scopes, depths | self._depths, names | self._names

    @contextmanager
    def over(
        self, index: Expr, first: int | str, end: int | str, depth: int
    ) -> Iterator[list[str]]:
        """A `loop` of an index over range(first, end). For the index i, n_i is its integer."""
        with self.loop(f"for n_{index} in range({first}, {end}):", depth) as body:
            # What an outer loop over the same index computed is of another member.
            self._remember_only(expr for expr in self._depths if index not in free_indices(expr))
            self.declare(index, depth + 1, f"spread(float(n_{index}))")
            yield body

    @contextmanager
    def branch(self, condition: str, depth: int, keyword: str = "if") -> Iterator[None]:
        """Put under the condition whatever is printed meanwhile for the loop at `depth`.

        Its variables may be unassigned afterwards, so only those hoisted out of it are kept.
        """
        outer, names = self.scopes[depth], dict(self._names)
        self.scopes[depth] = []
        yield
        outer += [f"{keyword} {condition}:", *_indented(self.scopes[depth] or ["pass"])]
        self.scopes[depth] = outer
        hoisted = {expr: name for expr, name in self._names.items() if self._depths[expr] < depth}
        self._names = names | hoisted

    def _remember_only(self, exprs: Iterable[Expr]) -> None:
        """Forget the depths and the variables of all other expressions."""
        self._depths = {expr: self._depths[expr] for expr in exprs}
        self._names = {expr: name for expr, name in self._names.items() if expr in self._depths}

    def _depth(self, expr: Expr) -> int:
        """The innermost loop in which the expression varies. An undeclared symbol is a constant."""
        if expr not in self._depths:
            parts = expr.args
            if name_of(expr) in REDUCTIONS:  # which does not vary with the index that it binds
                free = free_indices(expr)
                parts = [n for n in nodes(expr) if n.is_Symbol and (n in free or not is_index(n))]
            self._depths[expr] = max(map(self._depth, parts), default=0)
        return self._depths[expr]

    # Expressions.

    def _operand(self, expr: Expr, depth: int, needed: _Binding) -> str:
        """Source that binds at least as tightly as `needed`: a variable, or the text in place."""
        if expr.is_Rational:
            return repr(as_float(expr))
        if expr.is_Symbol:
            return str(expr.name)
        if expr not in self._names:
            own = self._depth(expr)
            text, binding = self._format(expr, own)
            if not (self._may_recur(expr) or own < depth or len(text) > _LONGEST):
                return text if binding >= needed else f"({text})"
            self._names[expr] = text if text.isidentifier() else self.assign(text, own)
        return self._names[expr]

    def _may_recur(self, expr: Expr) -> bool:
        """Whether it may be wanted again. A power may, in a higher one that no root shows."""
        return bool(self._uses[expr] > 1 or expr.is_Pow or name_of(expr) in REDUCTIONS)

    def _format(self, expr: Expr, depth: int) -> tuple[str, _Binding]:
        """Source for the expression's own operation, on its operands."""
        self.spend(max(1, len(self._regrouped.get(expr, expr.args)) - 1))
        if expr.is_Add:
            return self._sum(expr, depth), _Binding.SUM
        if expr.is_Mul or _is_reciprocal(expr):
            return self._product(expr, depth), _Binding.PRODUCT
        if expr.is_Pow:
            return self._power(expr.base, expr.exp, depth), _Binding.PRODUCT
        if name_of(expr) == "element":
            return self._element(*expr.args), _Binding.ATOM
        if name_of(expr) in REDUCTIONS:
            return self._reduction(expr, depth), _Binding.ATOM
        operands = [self._operand(argument, depth, _Binding.SUM) for argument in expr.args]
        polyline = polyline_of(expr)
        table = f"constants + {self.tables[polyline]}" if polyline else ""
        call = kernel_code(expr, operands, lambda text: self.assign(text, depth), table)
        return call, _Binding.ATOM

    def _element(self, array: Expr, index: Expr) -> str:
        """An entry of a table, which all paths share, or a member of a family, which is a row."""
        if array in self.tables or array == LAW:
            return f"spread({self._table_entry(array, index)})"
        return f"load({array}, {self.integer(index)}, lane)"

    def _table_entry(self, table: Expr, index: Expr) -> str:
        if table == LAW:
            return f"read(self.law, {self.integer(index)})"
        return f"read(constants, {self.tables[table]} + {self.integer(index)})"

    def _reduction(self, expr: Expr, depth: int) -> str:
        """Write a loop that folds the terms from `low` to `high` into a variable, and return it."""
        fold, index = _FOLDS[name_of(expr)], expr.args[1]
        term, lows, highs = limits_of(expr)
        # A sum that no path's state enters may stand outside the loop over lanes, and has no rows.
        has_rows = min([depth, *self._opened_in]) >= PER_LANE
        rows = {part: self._tabulate(part, expr) for part in repeated_parts(expr) if has_rows}
        so_far = self.assign(f"spread({fold.empty})", depth)
        first, end = self._limit("max", lows), self._limit("min", [high + 1 for high in highs])
        with self.over(index, first, end, depth) as body:
            for part, row in rows.items():
                self._depths[part] = depth + 1
                self._names[part] = self.assign(f"load({TABULATED}, {row}, lane)", depth + 1)
            extended = fold.extended.format(so_far=so_far, term=self(term, depth + 1))
            body.append(f"{so_far} = {extended}")
        return so_far

    def _limit(self, tightest: str, limits: Sequence[Expr]) -> str:
        """Source for the "max" or the "min" of a loop's limits."""
        texts = [str(each) if each.is_Integer else self.integer(each) for each in limits]
        return texts[0] if len(texts) == 1 else f"{tightest}({', '.join(texts)})"

    def _tabulate(self, part: Expr, reduction: Expr) -> str:
        """Write a loop that stores a part of a sum's term for each value of the sum's index.

        That loop stands before those over the outer indices. This returns the source for a row.
        """
        _, index, low, high = reduction.args
        row = f"{self.tabulated_rows - int(low)} + n_{index}"
        self.tabulated_rows += int(high - low) + 1
        symbols = (node for node in nodes(part) if node.is_Symbol and not is_index(node))
        depth = max([PER_LANE, *map(self._depth, symbols)])  # rows are stored lane by lane
        with self.over(index, int(low), int(high) + 1, depth) as body:
            body.append(f"store({TABULATED}, {row}, lane, {self(part, depth + 1)})")
        return row

    def _grouped(self, expr: Expr, depth: int) -> list[Expr]:
        """The terms or factors, with those that an outer loop can combine taken as one."""
        parts = self._regrouped.get(expr, expr.args) if expr.is_Add else sympy.Mul.make_args(expr)
        outer = [part for part in parts if self._depth(part) < depth]
        if len(outer) < 2:
            return list(parts)
        inner = [part for part in parts if self._depth(part) == depth]
        return [expr.func(*outer, evaluate=False), *inner]

    def _sum(self, expr: Expr, depth: int) -> str:
        """SymPy holds a - b as a + (-1)·b. Such terms come last, and are subtracted."""
        text = ""
        for term in sorted(self._grouped(expr, depth), key=_is_negated):
            sign = "+"
            if text and _is_negated(term):
                self._uses[-term] += self._uses[term]
                sign, term = "-", -term
            text = self._extend(text, sign, self._operand(term, depth, _Binding.PRODUCT), depth)
        return text

    def _product(self, expr: Expr, depth: int) -> str:
        """SymPy holds a/b as a·b^-1. Such factors come last, and are divided by.

        A reciprocal that is shared, or that an outer loop can hold, is computed once and then
        multiplied by, since a division takes much longer than a product.
        """
        factors, sign = self._grouped(expr, depth), ""
        if factors[0] == -1:
            factors, sign = factors[1:], "-"
        text = ""
        for factor in [each for each in factors if not _is_reciprocal(each)] or [ONE]:
            text = self._extend(text, "*", self._operand(factor, depth, _Binding.ATOM), depth)
        for factor in filter(_is_reciprocal, factors):
            only_here = self._uses[factor] < 2 and self._depth(factor) == depth
            if factor is expr or only_here:
                divisor = self._operand(1 / factor, depth, _Binding.ATOM)
                text = self._extend(text, "/", divisor, depth)
            else:
                text = self._extend(text, "*", self._operand(factor, depth, _Binding.ATOM), depth)
        return sign + text

    def _extend(self, text: str, operator: str, operand: str, depth: int) -> str:
        """A chain of operations with one more. A chain that has grown long gets a variable."""
        if len(text) > _LONGEST:
            text = self.assign(text, depth)
        return f"{text} {operator} {operand}" if text else operand

    def _power(self, base: Expr, exponent: Expr, depth: int) -> str:
        """A positive power. Whole and half ones are products, which is quicker than `power`.

        x^n splits off the largest power of 2 below n, as in x^7 = x^3·x^4, and x^(5/2) = x^2·√x.
        Each part is a power that gets a variable, so all powers of one base share their squares.
        """
        self._uses[base] += 1  # so that it gets a variable, as the product will repeat it
        name = self._operand(base, depth, _Binding.ATOM)
        if exponent == HALF:
            return f"sqrt({name})"
        if exponent.q > 2:
            return f"power({name}, {as_float(exponent)!r})"
        split = HALF if exponent.q == 2 else sympy.Integer(_power_of_two_below(int(exponent)))
        parts = (
            base if n == 1 else sympy.Pow(base, n, evaluate=False)
            for n in (exponent - split, split)
        )
        return " * ".join(self._operand(part, depth, _Binding.ATOM) for part in parts)


def _power_of_two_below(n: int) -> int:
    """The largest power of 2 that is less than n, for n ≥ 2."""
    return 1 << ((n - 1).bit_length() - 1)


def _is_negated(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] == -1)


def _is_reciprocal(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp < 0)


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]
