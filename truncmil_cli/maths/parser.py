"""Maths as people type it, by recursive descent.

    value   = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | raised}
    signed  = ("+" | "-") signed | raised
    raised  = atom ["^" signed | superscript]
    atom    = number | name | function "(" value {"," value} ")" | "(" value ")" | "|" sum "|"
            | "√" raised | "interp" "(" value "," list "," list ")"
    list    = name | "[" sum {"," sum} "]"

What this grammar would accept but two readers would read differently, such as 1/2x, is refused.
A name that the scope declares always means what was declared, even if it is also a function's, so
a new function changes no expression that could be read before.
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
from . import advice
from .algebra import balanced
from .comparisons import RELATIONS, compare, condition, equalities
from .functions import FUNCTIONS, SHORTHANDS, apply, choose, power
from .interpolation import Polyline
from .marks import Mark
from .past import holds_state, marked
from .path_functionals import PATH_FUNCTIONALS, path_calls
from .regimes import regimes_in
from .symbols import is_state
from .tokens import DECIMAL_COMMA, ExpressionError, Token, spelt_out, tokenize
from .trees import HALF, ONE, TIME, Expr, UndefinedError, constant, fraction, nodes, tidy

_CALLS = {name: name for name in (*SHORTHANDS, "interp")} | {
    typed: name for name, function in FUNCTIONS.items() for typed in function.typed
}
"""What users type → the function's own name."""
_CLOSERS = {"(": ")", "{": "}", "|": "|", "[": "]"}
_OVER_THE_PATH = {"max": "sup", "min": "inf"}
_INTERP = "Write interp(t, times, values), with two list parameters, or lists such as [0, 1, 2]."
_NUMBER_WORDS = ("no arguments", "one argument", "two arguments", "three arguments")

# A number past these is refused unread, since an exact one could take very long to build.
_EXPONENT_DIGITS = 3
_NUMBER_CHARACTERS = 400
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")


class Scope:
    """The names that an expression may use, and what each stands for."""

    def __init__(self, names: Mapping[str, Expr], *, calls: Iterable[str] = ()) -> None:
        """`calls` are functions beyond the usual ones."""
        self.names = dict(names)
        self.calls = _CALLS | {name: name for name in calls}
        self._spellings = {spelt_out(name): name for name in names if not name.isascii()}
        self.words = {*names, *self._spellings, *self.calls, "pi"}
        """All that can be named, spelt out, for `tokenize`."""
        self.has_history = False
        """Whether x(s) is the state at the time s."""
        self.withheld: dict[str, str] = {}
        """The remedy for each name that the config declares, but that may not stand here."""

    def read(self, text: str) -> Expr:
        """The expression, without the checks of size that `parse` adds."""
        return Parser(text, self).whole()

    def find(self, name: str) -> str | None:
        """The name as it was declared, given any spelling of it, such as sigma for σ."""
        if name in self.names:
            return name
        spelt = spelt_out(name)
        return spelt if spelt in self.names else self._spellings.get(spelt)


def parse(text: str, scope: Scope) -> Expr:
    """The expression that `text` stands for. Raises ExpressionError."""
    with within_limits(text):
        try:
            expr = scope.read(text)
        except ExpressionError as error:
            raise advice.file_in(text) or error from None
        check_numbers(expr, text)
    return expr


def plain_number(text: str) -> Expr | None:
    """The value of a text such as -0.25 or 1e-4, which means the same in every scope.

    Lists hold thousands of these, and this takes a small share of the time that `parse` does.
    """
    return constant(Fraction(text)) if _PLAIN_NUMBER.fullmatch(text) else None


def check_numbers(expr: Expr, text: str) -> None:
    """Refuse a number that no double can hold, or an exponent beyond the limit."""
    for node in nodes(expr):
        if node.is_Rational:
            constant(fraction(node))
        elif node.is_Pow and abs(node.exp) > limits.EXPONENT:
            cause = f"an exponent is beyond the limit of {limits.EXPONENT}"
            raise ExpressionError(cause, "Use a smaller power.", (0, len(text)))


@contextmanager
def within_limits(text: str) -> Iterator[None]:
    """Refuse text that is too long, and report a bad constant in it as an ExpressionError."""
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
    """The pieces of text, such as x(t - 1), that look like delays but are read as products.

    Each is a state variable that touches a bracket which holds t and no state variable.
    """
    tokens = tokenize(text, scope.words)

    def meaning(token: Token) -> Expr:
        return scope.names.get(scope.find(token.text) or "", ONE) if token.kind == "name" else ONE

    for at, (name, opener) in enumerate(itertools.pairwise(tokens)):
        if is_state(meaning(name)) and opener.text in ("(", "{") and name.end == opener.start:
            inside = _bracket(tokens[at + 1 :])
            has_time = any(token.text == "t" and meaning(token).has(TIME) for token in inside)
            if has_time and not any(is_state(meaning(token)) for token in inside):
                yield text[name.start : inside[-1].end]


def _bracket(tokens: list[Token]) -> list[Token]:
    """From the first token, which opens a bracket, to the one that closes it."""
    depth = 0
    for count, token in enumerate(tokens, 1):
        if token.text in ("(", "{"):
            depth += 1
        elif token.text in (")", "}"):
            depth -= 1
        if depth == 0:
            return tokens[:count]
    return tokens


class Parser:
    """Reads one text. Each rule of the grammar is a method, which takes its tokens.

    Its values are expressions. A subclass may have others, such as vectors, and then overrides
    `combine`, `multiply` and `length`, through which the operations go.
    """

    def __init__(self, text: str, scope: Scope) -> None:
        self.scope = scope
        self.tokens = tokenize(text, scope.words)
        self.position = 0
        self.open: list[str] = []
        """The bracket of each level of nesting, or "" for a level that has none."""

    @property
    def next(self) -> Token:
        """The first token that has not been taken."""
        return self.tokens[self.position]

    def ahead(self, count: int) -> Token:
        """The token so many places after the next, or the end."""
        return self.tokens[min(self.position + count, len(self.tokens) - 1)]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def at(self, *signs: str) -> bool:
        """Is the next token one of these signs?"""
        return self.next.kind == "sign" and self.next.text in signs

    def touching(self) -> bool:
        """Does the next token follow the last with no space between?"""
        return self.tokens[self.position - 1].end >= self.next.start

    def at_factor(self) -> bool:
        """Can the next token begin a factor? A bar cannot, if it would close an open one."""
        brackets = [opener for opener in self.open if opener]
        opens_bars = self.at("|") and brackets[-1:] != ["|"]
        return self.next.kind in ("number", "name") or self.at("(", "{", "√") or opens_bars

    @contextmanager
    def inside(self, opener: str = "") -> Iterator[None]:
        """One more level of nesting, which is limited so that the recursion is."""
        if len(self.open) >= limits.EXPRESSION_DEPTH:
            cause = f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}"
            raise self.next.error(cause, "Multiply out some of the brackets.")
        self.open.append(opener)
        yield
        self.open.pop()

    def since(self, start: Token) -> tuple[int, int]:
        """The span of text from `start` to the last token taken."""
        return start.start, self.tokens[self.position - 1].end

    def combine(
        self, function: Callable[..., Expr], operands: Sequence[Expr], start: Token
    ) -> Expr:
        """The function of the operands, whose text runs from `start` to here."""
        return function(*operands)

    def multiply(self, factors: Sequence[Expr], start: Token) -> Expr:
        """The product of the factors, whose text runs from `start` to here."""
        return tidy(sympy.Mul(*factors))

    def length(self, inner: Expr) -> Expr:
        """What |inner| means."""
        return apply("absolute", inner)

    def whole(self) -> Expr:
        """Read all of the text."""
        expr = self.value()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return expr

    def value(self) -> Expr:
        start, sides, signs = self.next, [self.sum()], []
        while self.at(*RELATIONS):
            signs.append(self.take().text)
            sides.append(self.sum())
        return self.combine(functools.partial(compare, signs), sides, start) if signs else sides[0]

    def sum(self) -> Expr:
        start, terms = self.next, [self.product()]
        while self.at("+", "-"):
            terms.append(self.product() if self.take().text == "+" else -self.product())
        if len(terms) == 1:
            return terms[0]
        return self.combine(lambda *each: tidy(sympy.Add(*each)), terms, start)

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
        """Read ^ and what follows it."""
        caret = self.take()
        bracketed, named = self.at("(", "{"), self.next.kind == "name"
        with self.inside():
            exponent = self.signed()
        runs_on = constant_base and self.at_factor()  # e^2x
        root = not named and exponent == 1 and self.at("/")  # x^1/2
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
            return self.name_at_a_time(self.take())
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
        """Read what follows a √ that has just been taken."""
        bracketed = self.at("(", "{")
        with self.inside():
            inner = self.raised()
        if not bracketed and self.touching() and self.at_factor():
            raise sign.error("ambiguous root: where does it end?", "Write √(2x) or √(2) x.")
        return self.combine(power, [inner, HALF], sign)

    def close(self, opener: Token) -> None:
        """Take the bracket that matches `opener`."""
        if self.next.kind == "end":
            closer = _CLOSERS[opener.text]
            raise opener.error(f"this '{opener.text}' is never closed", f"Add the '{closer}'.")
        if not self.at(_CLOSERS[opener.text]):
            raise self.unexpected(f"'{_CLOSERS[opener.text]}'")
        self.take()

    def number(self, token: Token) -> Expr:
        """The exact value of a number that has just been taken."""
        if match := re.search("([eE])([+-]?)([0-9]+)", token.text):
            letter, sign, digits = match.groups()
            if sign and self.scope.find(letter) and self.touching() and self.at_factor():
                raise token.error(
                    f"ambiguous: '{letter}' is a declared name, and also marks a power of ten",
                    f"Put spaces around the '{sign}', or a space after the number.",
                )
            if len(digits) > _EXPONENT_DIGITS:
                raise UndefinedError("too small" if sign == "-" else "too large")
        if len(token.text) > _NUMBER_CHARACTERS:
            raise token.error("the number has too many digits", "A double holds 17 digits.")
        return constant(Fraction(token.text.replace("_", "")))

    def name_at_a_time(self, token: Token) -> Expr:
        """A name that has just been taken. If it has a past, a bracket against it holds a time."""
        value = self.name(token)
        is_called = self.at("(") and self.touching() and self.scope.find(token.text)
        if not (is_called and self.has_past(value)):
            return value
        (time,) = self.arguments(token, 1, 1, "t - 1")
        return self.earlier(value, time, token)

    def has_past(self, value: Expr) -> bool:
        """Whether what a name stands for can be taken at an earlier time. See `past`."""
        return self.scope.has_history and holds_state(value)

    def earlier(self, value: Expr, time: Expr, name: Token) -> Expr:
        """The value at that time."""
        if holds_state(time):
            raise ExpressionError(
                "with sde.history this bracket holds a time, which cannot depend on the state",
                f"For a product, write {name.text} * (...).",
                self.since(name),
            )
        return marked(value, time)

    def name(self, token: Token) -> Expr:
        """What a name that has just been taken stands for. A call is read to its end."""
        if declared := self.scope.find(token.text):
            inner = self.ahead(1)
            called = self.at("(") and self.touching() and self.ahead(2).text == ")"
            is_plain = inner.kind == "number" or inner.text == "t"
            if called and is_plain and not self.has_past(self.scope.names[declared]):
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
        """Read a call's brackets, with from `least` to `most` arguments. Errors show `example`."""
        text = function.text
        usage = f"Write {text}({example})"
        if not self.at("("):
            square = f", and {text}({example})^2 for its square" if most == 1 else ""
            raise function.error(f"{text} needs its argument in brackets", f"{usage}{square}.")
        opener, doubtful_comma = self.take(), None
        with self.inside("("):
            arguments = [self.value()] if most else []
            while len(arguments) < most and self.at(","):
                if self.at_decimal_comma():
                    doubtful_comma = self.next
                self.take()
                arguments.append(self.value())
        surplus = (self.at(",") and not self.at_decimal_comma()) if most else not self.at(")")
        if surplus and self.next.kind != "end":
            limit = "at most " if least < most else ""
            raise self.next.error(f"{text} takes {limit}{_NUMBER_WORDS[int(most)]}", f"{usage}.")
        self.close(opener)
        if doubtful_comma and len(arguments) > least > 1:  # as in max(x, 0,5)
            remedy = f"{DECIMAL_COMMA} Between arguments, put a space after the comma."
            raise doubtful_comma.error("this may be a decimal comma", remedy)
        if len(arguments) < least:
            more = " or more" if most > least else ""
            remedy = f"{usage}."
            if text in _OVER_THE_PATH:
                remedy += f" Over the whole path, a functional can take {_OVER_THE_PATH[text]}(x)."
            raise function.error(f"{text} needs {_NUMBER_WORDS[least]}{more}", remedy)
        return arguments

    def call(self, function: Token) -> Expr:
        """Read a call of the function whose name has just been taken."""
        name = self.scope.calls[function.text]
        if name == "interp":
            return self._interp(function)
        if name in PATH_FUNCTIONALS:
            arguments = self._path_arguments(function, name)
        elif entry := FUNCTIONS.get(name):
            most = math.inf if entry.associative else entry.arguments
            arguments = self.arguments(function, entry.arguments, most, entry.example)
        else:
            arguments = self.arguments(function, 1, 1, "x")
        return self.combine(functools.partial(_called, name), arguments, function)

    def _interp(self, function: Token) -> Expr:
        """Read the brackets of interp(x, times, values)."""
        if not self.at("("):
            raise function.error("interp needs its arguments in brackets", _INTERP)
        opener = self.take()
        with self.inside("("):
            argument = self.value()
            times, values = self._next_list(function), self._next_list(function)
        if self.at(","):
            raise self.next.error("interp takes three arguments", _INTERP)
        self.close(opener)
        return self.combine(_polyline(times, values, self.since(function)), [argument], function)

    def _next_list(self, function: Token) -> list[Fraction]:
        """Read a comma, and then a list of constants or the name of one."""
        if not self.at(","):
            raise function.error("interp needs three arguments", _INTERP)
        self.take()
        start = self.next
        if start.kind == "name":
            if not (declared := self.scope.find(self.take().text)):
                raise self.unknown(start)
            entries = self.listed(self.scope.names[declared])
        elif self.at("["):
            entries = self._written_list()
        else:
            raise start.error("expected a list", _INTERP)
        if not entries or not all(entry.is_Rational for entry in entries):
            raise ExpressionError("this is not a list of constants", _INTERP, self.since(start))
        return list(map(fraction, entries))

    def _written_list(self) -> list[Expr]:
        opener = self.take()
        with self.inside("["):
            entries = [self.sum()]
            while self.at(","):
                self.take()
                entries.append(self.sum())
        self.close(opener)
        return list(map(self.valued, entries))

    def listed(self, meaning: object) -> list[Expr]:
        """The entries of what a name stands for, or none if it is no list."""
        return []

    def valued(self, expr: Expr) -> Expr:
        """The expression with the parameters' values put in, if it has them as symbols."""
        return expr

    def _path_arguments(self, function: Token, name: str) -> list[Expr]:
        """Those of a call that looks at the whole path, with the expression first."""
        opener = self.position
        if name == "at":
            date, expr = self.arguments(function, 2, 2, "1/2, x")
            arguments = [expr, date]
        else:
            arguments = self.arguments(function, 1, 1, "x")
        tests_equality = any(token.text == "==" for token in self.tokens[opener : self.position])
        if tests_equality and _is_stepped_over(name, arguments[0]):
            raise ExpressionError(
                "a path on a grid steps over the moment at which two things are equal",
                "Compare with >= or <=. For the state at a date, write at(1/3, x).",
                self.since(function),
            )
        if path_calls(arguments):
            subject = "integrals" if name == "integral" else name
            remedy = "Make the inner one a state variable: an integral of e has the drift e."
            raise function.error(f"{subject} cannot be nested", remedy)
        return [*arguments, *self._marks_since(opener)] if name == "jumps" else arguments

    def _marks_since(self, position: int) -> list[Expr]:
        """The marks as they were typed. They choose the jumps of a sum, even if they cancel."""
        names = (self.scope.find(token.text) for token in self.tokens[position : self.position])
        meanings = (self.scope.names[name] for name in names if name)
        return sorted({each for each in meanings if isinstance(each, Mark)}, key=str)

    def at_decimal_comma(self) -> bool:
        """Is the next token a comma with digits hard against both sides, as in 0,5?"""
        before, after = self.tokens[self.position - 1], self.ahead(1)
        digits = before.text.isdigit() and after.kind == "number"
        return self.at(",") and digits and before.end + 1 == after.start

    def unexpected(self, wanted: str) -> ExpressionError:
        """The error for the next token, where the grammar needs what `wanted` describes."""
        if self.position and self.at_decimal_comma():
            return self.next.error("a decimal comma, or a comma between thousands", DECIMAL_COMMA)
        if self.position and self.at("[") and self.ahead(1).text == "t":
            return advice.delay(self.next)
        return advice.unexpected(self.next, wanted)

    def unknown(self, token: Token) -> ExpressionError:
        """The error for a name that has just been taken, and is not in the scope."""
        scope, position = self.scope, self.tokens.index(token)
        return advice.UnknownName(
            self.tokens, position, scope.names, scope.calls, scope.find, scope.withheld
        ).error()


def _polyline(times: list[Fraction], values: list[Fraction], span: tuple[int, int]) -> Polyline:
    """The polyline of a call of interp, unless its lists will not do."""
    if len(times) != len(values):
        cause = f"interp has {len(times):,} times, but {len(values):,} values"
        raise ExpressionError(cause, "Give one value for each time.", span)
    for count, (before, after) in enumerate(itertools.pairwise(map(float, times)), start=2):
        if after <= before:
            if after < before:
                remedy = "Sort the points by time. The times come before the values."
            else:
                remedy = "Give each time once. For a step, use a comparison: (t >= 1)."
            cause = f"the times of interp must increase, but entry {count} is {after:.12g}"
            raise ExpressionError(f"{cause}, after {before:.12g}", remedy, span)
    polyline = Polyline(times, values)
    if not polyline.fits_doubles:
        cause = "a slope of interp, or the span of its times, is beyond the range of doubles"
        raise ExpressionError(cause, "Change the units.", span)
    return polyline


def _is_stepped_over(name: str, expr: Expr) -> bool:
    """Does this path functional need the moment at which an equality holds, which a grid misses?

    A regime or a whole part keeps its value for a while, and so may be compared with ==.
    """
    moving = {node for node in nodes(*equalities(expr)) if node == TIME or is_state(node)}
    if name == "first_time":
        return bool(moving.difference(regimes_in(expr)))
    return TIME in moving


def _called(name: str, *arguments: Expr) -> Expr:
    """The expression that a call stands for."""
    if name in SHORTHANDS:
        return SHORTHANDS[name](*arguments)
    if name == "first_time":
        return apply(name, condition(arguments[0]))
    if name == "choose":
        return choose(condition(arguments[0]), *arguments[1:])
    if name in FUNCTIONS and FUNCTIONS[name].associative:
        return balanced(name, list(arguments))
    return apply(name, *arguments)
