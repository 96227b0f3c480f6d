"""Maths as people type it, by recursive descent.

    value   = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | raised}
    signed  = ("+" | "-") signed | raised
    raised  = atom ["^" signed | superscript]
    atom    = number | name | function "(" value {"," value} ")" | "(" value ")" | "|" sum "|"
            | "√" raised

What this grammar would accept but two readers would read differently, such as 1/2x, is refused.
"""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction

import sympy

from .. import limits
from ..errors import closest, quote, suggest
from .algebra import (
    HALF,
    ONE,
    PATH_CALLS,
    TIME,
    ZERO,
    Expr,
    UndefinedError,
    apply,
    balanced,
    choose,
    constant,
    fraction,
    name_of,
    nodes,
    power,
    tidy,
)
from .symbols import is_state
from .tokens import DECIMAL_COMMA, ExpressionError, Token, spelt_out, tokenize

_PLAIN = "sqrt exp log sin cos tan sinh cosh tanh asin acos atan asinh atanh sign"
_CALLS = {name: name for name in _PLAIN.split()} | {
    "ln": "log",
    "abs": "absolute",
    "min": "minimum",
    "max": "maximum",
    "if": "choose",
    "heaviside": "heaviside",
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CLOSERS = {"(": ")", "{": "}", "|": "|", "[": "]"}
_DIFFERENTIAL = re.compile(r"d(t|[WBwb]_?[0-9t]*)")
_LIMITS = "truncmil solves equations that Brownian motions drive. See the limits in its README."
_ELSEWHERE = {
    r"(d[NJL](_?t)?|(poisson|jumps?))\(?": ("{}: jumps are not supported", _LIMITS),
    r"(E|law|Law)[(\[]": (
        "{}: interacting particles (McKean-Vlasov equations) are not supported",
        "A fixed number of them is a system: state: x[1..N], with mean(x[j], j = 1..N).",
    ),
    r"(normal|uniform)\(": ("{} is a random value", "It can stand in sde.initial, or in a scheme."),
    r"(integral|sup|inf|first_time|at)\(": (
        "{} looks at the whole path",
        "It can stand in functionals.",
    ),
}


class Scope:
    """The names that an expression may use, and what each stands for."""

    def __init__(self, names: Mapping[str, Expr], *, calls: Iterable[str] = ()) -> None:
        """`calls` are functions beyond the usual ones."""
        self.names = dict(names)
        self.calls = _CALLS | {name: name for name in calls}
        self.spellings = {spelt_out(name): name for name in names}
        self.words = {*self.spellings, *self.calls, "pi"}

    def read(self, text: str) -> Expr:
        return Parser(text, self).whole()

    def find(self, name: str) -> str | None:
        return name if name in self.names else self.spellings.get(spelt_out(name))


def parse(text: str, scope: Scope) -> Expr:
    """The expression that `text` stands for. Raises ExpressionError."""
    with within_limits(text):
        expr = scope.read(text)
        check_numbers(expr, text)
    return expr


def check_numbers(expr: Expr, text: str) -> None:
    for node in nodes(expr):
        if node.is_Rational:
            constant(fraction(node))
        elif node.is_Pow and abs(node.exp) > limits.EXPONENT:
            cause = f"an exponent is beyond the limit of {limits.EXPONENT}"
            raise ExpressionError(cause, "Use a smaller power.", (0, len(text)))


@contextmanager
def within_limits(text: str) -> Iterator[None]:
    whole = (0, len(text))
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ExpressionError(
            f"the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS} characters",
            "Shorten it; constant parts can become parameters.",
            whole,
        )
    try:
        yield
    except UndefinedError as error:
        raise ExpressionError(
            f"a constant here is {error}",
            "Every constant must be real, and within the range of doubles (1e-308 to 1e308).",
            whole,
        ) from None


def delays(text: str, scope: Scope) -> Iterator[str]:
    """Each state variable that touches a bracket with t in it, which reads as a product."""
    tokens = tokenize(text, scope.words)

    def meaning(token: Token) -> Expr:
        return scope.names.get(scope.find(token.text) or "", ONE) if token.kind == "name" else ONE

    for at, (name, opener) in enumerate(itertools.pairwise(tokens)):
        if is_state(meaning(name)) and opener.text in "({" and name.end == opener.start:
            depths = itertools.accumulate(
                (t.text in "({") - (t.text in ")}") for t in tokens[at + 1 : -1]
            )
            inside = tokens[at + 1 : at + 2 + len(list(itertools.takewhile(bool, depths)))]
            meanings = list(map(meaning, inside))
            if any(t.text == "t" and meaning(t).has(TIME) for t in inside) and not any(
                map(is_state, meanings)
            ):
                yield text[name.start : inside[-1].end]


class Parser:
    """Its values are expressions. A subclass may have others, and say how they combine."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.scope = scope
        self.tokens = tokenize(text, scope.words)
        self.position = 0
        self.open: list[str] = []

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def ahead(self, count: int) -> Token:
        return self.tokens[min(self.position + count, len(self.tokens) - 1)]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def at(self, *signs: str) -> bool:
        return self.next.kind == "sign" and self.next.text in signs

    def touching(self) -> bool:
        return self.tokens[self.position - 1].end >= self.next.start

    def at_factor(self) -> bool:
        brackets = [opener for opener in self.open if opener]
        opens_bars = self.at("|") and brackets[-1:] != ["|"]
        return self.next.kind in ("number", "name") or self.at("(", "{", "√") or opens_bars

    @contextmanager
    def inside(self, opener: str = "") -> Iterator[None]:
        if len(self.open) >= limits.EXPRESSION_DEPTH:
            cause = f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}"
            raise self.next.error(cause, "Multiply out some of the brackets.")
        self.open.append(opener)
        yield
        self.open.pop()

    def since(self, start: Token) -> tuple[int, int]:
        return start.start, self.tokens[self.position - 1].end

    def combine(
        self, function: Callable[..., Expr], operands: Sequence[Expr], start: Token
    ) -> Expr:
        """The function of the operands, whose text runs from `start` to here."""
        return function(*operands)

    def multiply(self, factors: Sequence[Expr], start: Token) -> Expr:
        return tidy(sympy.Mul(*factors))

    def length(self, inner: Expr) -> Expr:
        return apply("absolute", inner)

    def whole(self) -> Expr:
        expr = self.value()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return expr

    def value(self) -> Expr:
        start, sides, signs = self.next, [self.sum()], []
        while self.at(*_COMPARISONS):
            signs.append(self.take().text)
            sides.append(self.sum())
        return self.combine(functools.partial(_compare, signs), sides, start) if signs else sides[0]

    def sum(self) -> Expr:
        start, terms = self.next, [self.product()]
        while self.at("+", "-"):
            terms.append(self.product() if self.take().text == "+" else -self.product())
        return (
            self.combine(lambda *each: tidy(sympy.Add(*each)), terms, start)
            if terms[1:]
            else terms[0]
        )

    def product(self) -> Expr:
        start, factors = self.next, [self.signed()]
        while True:
            if self.at("*"):
                self.take()
                factors.append(self.signed())
            elif self.at("/"):
                slash = self.take()
                factors.append(self.combine(power, [self.signed(), -ONE], slash))
                if self.at_factor():
                    raise ExpressionError(
                        "ambiguous division: is the last factor above or below the line?",
                        "Add brackets or a *: (1/2) x, 1/2 * x or 1/(2x).",
                        (slash.start, self.next.end),
                    )
            elif self.next.kind == "number":
                raise self.next.error(
                    "a number follows another factor with no operator between them",
                    f"Put an operator (* or ^) before it. {DECIMAL_COMMA}",
                )
            elif self.at_factor():
                factors.append(self.raised())
            else:
                return self.multiply(factors, start)

    def signed(self) -> Expr:
        if not self.at("+", "-"):
            return self.raised()
        with self.inside():
            return self.signed() if self.take().text == "+" else -self.signed()

    def raised(self) -> Expr:
        start = self.next
        if start.text == "e" and self.ahead(1).text == "^" and not self.scope.find("e"):
            self.take()
            return self.combine(
                functools.partial(apply, "exp"), [self.exponent(constant_base=True)], start
            )
        base = self.atom()
        if self.next.kind == "superscript":
            return self.combine(power, [base, self.number(self.take())], start)
        if not self.at("^"):
            return base
        return self.combine(power, [base, self.exponent(constant_base=base.is_Rational)], start)

    def exponent(self, *, constant_base: bool) -> Expr:
        caret = self.take()
        bracketed, named = self.at("(", "{"), self.next.kind == "name"
        with self.inside():
            exponent = self.signed()
        runs_on = constant_base and self.at_factor()
        root = not named and exponent == 1 and self.at("/")
        if not bracketed and self.touching() and (runs_on or root):
            raise ExpressionError(
                "ambiguous power: where does the exponent end?",
                "Put the exponent in brackets: e^(2x), x^(1/2).",
                (caret.start, self.next.end),
            )
        return exponent

    def atom(self) -> Expr:
        if self.next.kind == "number":
            return self.number(self.take())
        if self.next.kind == "name":
            return self.name(self.take())
        if self.at("√"):
            return self.root(self.take())
        if not self.at("(", "{", "|"):
            raise self.unexpected("a number, a name or a bracket")
        opener = self.take()
        with self.inside(opener.text):
            inner = self.value()
        self.close(opener)
        return self.length(inner) if opener.text == "|" else inner

    def root(self, sign: Token) -> Expr:
        bracketed = self.at("(", "{")
        with self.inside():
            inner = self.raised()
        if not bracketed and self.touching() and self.at_factor():
            raise sign.error("ambiguous root: where does it end?", "Write √(2x) or √(2) x.")
        return self.combine(power, [inner, HALF], sign)

    def close(self, opener: Token) -> None:
        if self.next.kind == "end":
            closer = _CLOSERS[opener.text]
            raise opener.error(f"this '{opener.text}' is never closed", f"Add the '{closer}'.")
        if not self.at(_CLOSERS[opener.text]):
            raise self.unexpected(f"'{_CLOSERS[opener.text]}'")
        self.take()

    def number(self, token: Token) -> Expr:
        if match := re.search("([eE])([+-]?)([0-9]+)", token.text):
            if match[2] and self.scope.find(match[1]) and self.touching() and self.at_factor():
                raise token.error(
                    f"ambiguous: '{match[1]}' is a declared name, and also marks a power of ten",
                    f"Put spaces around the '{match[2]}', or a space after the number.",
                )
            if len(match[3]) > 3:
                raise UndefinedError("too small" if match[2] == "-" else "too large")
        if len(token.text) > 400:
            raise token.error("the number has too many digits", "A double holds 17 digits.")
        return constant(Fraction(token.text.replace("_", "")))

    def name(self, token: Token) -> Expr:
        if declared := self.scope.find(token.text):
            inner = self.ahead(1)
            called = self.at("(") and self.touching() and self.ahead(2).text == ")"
            if called and (inner.kind == "number" or inner.text == "t"):
                name = token.text
                raise ExpressionError(
                    f"ambiguous: is {name}({inner.text}) a value of {name}, or a product?",
                    f"Write {name} alone for its current value, or {name} * {inner.text}.",
                    (token.start, self.ahead(2).end),
                )
            return self.scope.names[declared]
        if spelt_out(token.text) == "pi":
            return constant(math.pi)
        if token.text in self.scope.calls:
            return self.call(token)
        raise self.unknown(token)

    def arguments(self, function: Token, least: int, most: float, example: str) -> list[Expr]:
        text = function.text
        if not self.at("("):
            square = f", and {text}({example})^2 for its square" * (most == 1)
            raise function.error(
                f"{text} needs its argument in brackets", f"Write {text}({example}){square}."
            )
        opener, suspect = self.take(), None
        with self.inside("("):
            arguments = [self.value()] if most else []
            while len(arguments) < most and self.at(","):
                suspect = self.next if self.at_decimal_comma() else suspect
                self.take()
                arguments.append(self.value())
        surplus = self.at(",") and not self.at_decimal_comma() if most else not self.at(")")
        if surplus and self.next.kind != "end":
            words = ("no arguments", "one argument", "two arguments", "three arguments")[int(most)]
            cause = f"{text} takes {'at most ' * (least < most)}{words}"
            raise self.next.error(cause, f"Write {text}({example}).")
        self.close(opener)
        if suspect and len(arguments) > least > 1:
            remedy = f"{DECIMAL_COMMA} Between arguments, put a space after the comma."
            raise suspect.error("this may be a decimal comma", remedy)
        if len(arguments) < least:
            count = f"{('two', 'three')[least - 2]} arguments{' or more' * (most > least)}"
            over_time = {"max": "sup", "min": "inf"}.get(text)
            hint = f" Over the whole path, a functional can take {over_time}(x)." * bool(over_time)
            raise function.error(f"{text} needs {count}", f"Write {text}({example}).{hint}")
        return arguments

    def call(self, function: Token) -> Expr:
        name = self.scope.calls[function.text]
        binary = name in ("maximum", "minimum")
        form = (
            (2, math.inf, "x, 0")
            if binary
            else (3, 3, "x > 0, x, 0")
            if name == "choose"
            else (2, 2, "1/2, x")
            if name == "at"
            else (1, 1, "x")
        )
        arguments = self.arguments(function, *form)[:: -1 if name == "at" else 1]
        exact = any(
            t.text == "==" for t in self.tokens[self.tokens.index(function) : self.position]
        )
        if exact and (name == "first_time" or (name in PATH_CALLS and _tests_time(arguments[0]))):
            raise ExpressionError(
                "a path on a grid steps over the moment at which two things are equal",
                "Compare with >= or <=. For the state at a date, write at(1/3, x).",
                self.since(function),
            )
        if name in PATH_CALLS and any(name_of(node) in PATH_CALLS for node in nodes(*arguments)):
            remedy = "Make the inner one a state variable: an integral of e has the drift e."
            raise function.error(
                f"{'integrals' if name == 'integral' else name} cannot be nested", remedy
            )
        return self.combine(functools.partial(_function, name), arguments, function)

    def at_decimal_comma(self) -> bool:
        before, after = self.tokens[self.position - 1], self.ahead(1)
        digits = before.text.isdigit() and after.kind == "number"
        return self.at(",") and digits and before.end + 1 == after.start

    def unexpected(self, wanted: str) -> ExpressionError:
        token = self.next
        if self.position and self.at_decimal_comma():
            return token.error("a decimal comma, or a comma between thousands", DECIMAL_COMMA)
        if self.position and self.at("[") and self.ahead(1).text == "t":
            return token.error("delays are not supported", _LIMITS)
        if token.kind == "end":
            return token.error("the expression ends too early", f"Add {wanted}.")
        remedy = {
            ",": "Write a list in square brackets: [a, b].",
            "[": "Group with round brackets, and declare a family in sde.state: x[1..N].",
            "=": "Give the right-hand side only. To compare, write ==.",
            "\\": "Write plain maths, not LaTeX: sigma x^2, sqrt(x).",
        }.get(token.text, f"Expected {wanted} here.")
        return token.error(f"unexpected {quote(token.text)}", remedy)

    def unknown(self, token: Token) -> ExpressionError:
        name, find = token.text, self.scope.find
        if _DIFFERENTIAL.fullmatch(name) or (name[0] == "d" and find(name[1:]) and self.at("=")):
            return token.error(
                f"{quote(name)} does not belong in a coefficient",
                "Leave out dt and dW: for dx = f dt + g dW, give f as drift and g as diffusion.",
            )
        for pattern, (cause, remedy) in _ELSEWHERE.items():
            if re.fullmatch(pattern, name + self.next.text * self.at("(", "[")):
                return token.error(cause.format(quote(name)), remedy)
        remedy = suggest(name, self.scope.names, "Declared")
        cuts = [(name[:k], name[k:]) for k in range(1, min(len(name), 30))]
        if self.at("(") and (function := closest(name, self.scope.calls)):
            remedy = f"Did you mean '{function}'? Functions: {' '.join(self.scope.calls)}."
        elif cut := next((cut for cut in cuts if all(map(find, cut))), None):
            remedy = f"For a product, write '{' '.join(cut)}'. {remedy}"
        elif not closest(name, self.scope.names):
            remedy = f"Give it a value under sde.parameters. {remedy}"
        return token.error(f"unknown name {quote(name)}", remedy)


def _tests_time(expr: Expr) -> bool:
    return any(name_of(node) == "sign" and node.has(TIME) for node in nodes(expr))


def _function(name: str, *arguments: Expr) -> Expr:
    if name in ("maximum", "minimum"):
        return balanced(name, list(arguments))
    if name == "heaviside":
        return (1 + apply("sign", *arguments)) / 2
    if name == "first_time":
        return apply(name, condition(arguments[0]))
    if name == "choose":
        return choose(condition(arguments[0]), *arguments[1:])
    return power(arguments[0], HALF) if name == "sqrt" else apply(name, *arguments)


def condition(expr: Expr) -> Expr:
    """A comparison as it stands, and anything else as whether it is positive."""
    is_comparison = any(name_of(node) == "sign" for node in nodes(expr))
    return expr if is_comparison else _compare([">"], expr, ZERO)


def _compare(signs: Sequence[str], *sides: Expr) -> Expr:
    """1 or 0, as a polynomial in sign(left - right), so that all jumps are of one kind."""
    factors = []
    for text, (left, right) in zip(signs, itertools.pairwise(sides), strict=True):
        s = apply("sign", left - right)
        above, below = (s**2 + s) / 2, (s**2 - s) / 2
        cases = {">": above, "<": below, ">=": 1 - below, "<=": 1 - above, "!=": s**2}
        factors.append(cases.get(text, 1 - s**2))
    return sympy.Mul(*factors)
