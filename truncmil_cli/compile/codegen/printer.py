"""Expressions to source: each shared part once, and in the outermost loop that can hold it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import sympy

from ... import limits
from ...maths.algebra import HALF, ONE, REDUCTIONS, Expr, as_float, name_of, nodes
from ...maths.families import free_indices
from ...maths.symbols import is_index

_LONGEST = 72
_SUM, _PRODUCT, _ATOM = range(3)


class KernelTooLargeError(Exception):
    """The kernel has more than `limits.KERNEL_OPERATIONS`."""


class Printer:
    """Collects lines for nested loops. `scopes[0]` lies outside them all."""

    def __init__(self, roots: Iterable[Expr], depth: int) -> None:
        exprs = list(roots)
        self.scopes: list[list[str]] = [[] for _ in range(depth)]
        self._uses = Counter([*exprs, *(part for node in nodes(*exprs) for part in node.args)])
        self._depths: dict[Expr, int] = {}
        self._names: dict[Expr, str] = {}
        self._temporaries = self._operations = 0
        self.tables: dict[Expr, int] = {}
        """Where each lies among the constants."""

    def declare(self, symbol: Expr, depth: int, value: str = "") -> None:
        """Say in which loop a symbol varies, and assign it there if it is used."""
        self._depths[symbol] = depth
        if value and self._uses[symbol]:
            self.scopes[depth].append(f"{symbol} = {value}")

    def uses(self, symbol: Expr) -> bool:
        return bool(self._uses[symbol])

    def define(self, symbol: Expr, value: Expr) -> None:
        """Assign it in the outermost loop that can hold it."""
        depth = self._depth(value)
        self.declare(symbol, depth, self(value, depth) if self.uses(symbol) else "")

    @contextmanager
    def loop(self, header: str, depth: int) -> Iterator[list[str]]:
        """A loop inside that at `depth`, and its body. What it names is forgotten after it."""
        scopes, depths, names = self.scopes, self._depths, self._names
        self.scopes = [*scopes[: depth + 1], []]
        self._depths = {expr: own for expr, own in depths.items() if own <= depth}
        self._names = {expr: name for expr, name in names.items() if expr in self._depths}
        yield self.scopes[-1]
        scopes[depth].extend([header, *(f"    {line}" for line in self.scopes[-1])])
        outer = {expr: own for expr, own in self._depths.items() if own <= depth}
        names.update({expr: name for expr, name in self._names.items() if expr in outer})
        self.scopes, self._depths, self._names = scopes, depths | outer, names

    @contextmanager
    def over(self, index: Expr, first: int, end: int, depth: int) -> Iterator[list[str]]:
        with self.loop(f"for n_{index} in range({first}, {end}):", depth) as lines:
            self._forget(index)
            self.declare(index, depth + 1, f"spread(float(n_{index}))")
            yield lines

    def _forget(self, index: Expr) -> None:
        self._depths = {e: own for e, own in self._depths.items() if index not in free_indices(e)}
        self._names = {e: name for e, name in self._names.items() if e in self._depths}

    @contextmanager
    def branch(self, condition: str, depth: int) -> Iterator[None]:
        """What is printed meanwhile for the loop at `depth` runs only under the condition."""
        outer, names = self.scopes[depth], dict(self._names)
        self.scopes[depth] = []
        yield
        outer.extend(
            [f"if {condition}:", *(f"    {line}" for line in self.scopes[depth] or ["pass"])]
        )
        self.scopes[depth] = outer
        self._names = names | {e: n for e, n in self._names.items() if self._depths[e] < depth}

    def spend(self, operations: int) -> None:
        self._operations += operations
        if self._operations > limits.KERNEL_OPERATIONS:
            raise KernelTooLargeError

    def __call__(self, expr: Expr, depth: int) -> str:
        """Source for the expression, for use in the loop at `depth`."""
        text = self._operand(expr, depth, _SUM)
        return f"spread({text})" if expr.is_Rational else text

    def assign(self, text: str, depth: int) -> str:
        """A new variable that holds `text`."""
        self._temporaries += 1
        self.scopes[depth].append(f"v{self._temporaries} = {text}")
        return f"v{self._temporaries}"

    def _depth(self, expr: Expr) -> int:
        if expr not in self._depths and name_of(expr) in REDUCTIONS:
            free = free_indices(expr)
            used = (n for n in nodes(expr) if n.is_Symbol and (n in free or not is_index(n)))
            self._depths[expr] = max(map(self._depth, used), default=0)
        elif expr not in self._depths:
            self._depths[expr] = max(map(self._depth, expr.args), default=0)
        return self._depths[expr]

    def _operand(self, expr: Expr, depth: int, binding: int) -> str:
        if expr.is_Rational:
            return repr(as_float(expr))
        if expr.is_Symbol:
            return str(expr.name)
        if expr not in self._names:
            own = self._depth(expr)
            text, precedence = self._format(expr, own)
            shared = self._uses[expr] > 1 or expr.is_Pow or name_of(expr) in REDUCTIONS
            if not (shared or own < depth or len(text) > _LONGEST):
                return text if precedence >= binding else f"({text})"
            self._names[expr] = text if text.isidentifier() else self.assign(text, own)
        return self._names[expr]

    def _format(self, expr: Expr, depth: int) -> tuple[str, int]:
        self.spend(max(1, len(expr.args) - 1))
        if expr.is_Add:
            return self._sum(expr, depth), _SUM
        if expr.is_Mul or (expr.is_Pow and expr.exp < 0):
            return self._product(expr, depth), _PRODUCT
        if expr.is_Pow:
            return self._power(expr.base, expr.exp, depth), _PRODUCT
        if name_of(expr) == "element":
            source, index = expr.args[0], self.integer(expr.args[1])
            if source in self.tables:
                return f"spread(read(constants, {self.tables[source]} + {index}))", _ATOM
            return f"load({source}, {index}, lane)", _ATOM
        if name_of(expr) == "mod":
            a, b = (self.assign(self(argument, depth), depth) for argument in expr.args)
            return f"{a} - {b} * floor(({a} + 0.5) / {b})", _SUM
        if name_of(expr) in REDUCTIONS:
            return self._reduction(expr, depth), _ATOM
        arguments = ", ".join(self._operand(argument, depth, _SUM) for argument in expr.args)
        return f"{name_of(expr)}({arguments})", _ATOM

    def _reduction(self, expr: Expr, depth: int) -> str:
        (body, index, low, high), is_sum = expr.args, name_of(expr) == "total"
        name = self.assign(f"spread({'0.0' if is_sum else '-inf'})", depth)
        with self.over(index, int(low), int(high) + 1, depth) as lines:
            term = self(body, depth + 1)
            lines.append(
                f"{name} = {name} + ({term})" if is_sum else f"{name} = at_least({term}, {name})"
            )
        return name

    def integer(self, expr: Expr) -> str:
        """Source for an index."""
        if expr.is_Atom:
            return f"n_{expr}" if expr.is_Symbol else f"({expr})"
        if name_of(expr) == "element":
            return (
                f"int(read(constants, {self.tables[expr.args[0]]} + {self.integer(expr.args[1])}))"
            )
        parts = list(map(self.integer, expr.args))
        if name_of(expr) in ("minimum", "maximum"):
            return f"{name_of(expr)[:3]}({', '.join(parts)})"
        sign = " + " if expr.is_Add else " * " if expr.is_Mul else " ** " if expr.is_Pow else " % "
        return f"({sign.join(parts)})"

    def _grouped(self, expr: Expr, depth: int) -> list[Expr]:
        """The terms or factors, with those that an outer loop can combine as one."""
        parts = expr.args if expr.is_Add else sympy.Mul.make_args(expr)
        outer = [part for part in parts if self._depth(part) < depth]
        if len(outer) < 2:
            return list(parts)
        return [expr.func(*outer, evaluate=False), *(p for p in parts if self._depth(p) == depth)]

    def _sum(self, expr: Expr, depth: int) -> str:
        text = ""
        for term in sorted(self._grouped(expr, depth), key=_is_negated):
            sign = "-" if text and _is_negated(term) else "+"
            if sign == "-":
                self._uses[-term] += self._uses[term]
            operand = self._operand(-term if sign == "-" else term, depth, _PRODUCT)
            text = self._extend(text, sign, operand, depth)
        return text

    def _product(self, expr: Expr, depth: int) -> str:
        factors = self._grouped(expr, depth)
        negated = factors[0] == -1
        below = [f for f in factors if f.is_Pow and f.exp < 0]
        text = ""
        for factor in [f for f in factors[negated:] if f not in below] or [ONE]:
            text = self._extend(text, "*", self._operand(factor, depth, _ATOM), depth)
        for factor in below:
            if factor is expr or (self._uses[factor] < 2 and self._depth(factor) == depth):
                text = self._extend(text, "/", self._operand(1 / factor, depth, _ATOM), depth)
            else:  # one division then serves many products
                text = self._extend(text, "*", self._operand(factor, depth, _ATOM), depth)
        return f"-{text}" if negated else text

    def _extend(self, text: str, sign: str, operand: str, depth: int) -> str:
        if len(text) > _LONGEST:
            text = self.assign(text, depth)
        return f"{text} {sign} {operand}" if text else operand

    def _power(self, base: Expr, exponent: Expr, depth: int) -> str:
        """Whole and half powers by multiplication, which is quicker than `power`."""
        self._uses[base] += 1
        name = self._operand(base, depth, _ATOM)
        if exponent == HALF:
            return f"sqrt({name})"
        if exponent.q > 2:
            return f"power({name}, {as_float(exponent)!r})"
        if exponent.q == 2:
            first = HALF
        else:
            first = sympy.Integer(1 << (int(exponent) - 1).bit_length() - 1)
        parts = (
            base if n == 1 else sympy.Pow(base, n, evaluate=False)
            for n in (exponent - first, first)
        )
        return " * ".join(self._operand(part, depth, _ATOM) for part in parts)


def _is_negated(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] == -1)
