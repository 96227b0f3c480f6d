"""Lines such as `next = Y + Δ f(Y) + noise(Y)`, read for one equation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from .. import limits
from ..config.study import Line, Scheme
from ..errors import InputError, Mistake, quote, suggest
from ..maths.algebra import HALF, STEP, TIME, ZERO, Expr, apply, constant, extent, nodes
from ..maths.parser import Parser, Scope, check_numbers, within_limits
from ..maths.symbols import symbols
from ..maths.tokens import ExpressionError, Token, spelt_out, tokenize
from ..model.sde import Sde
from .step import BARRIER, ELAPSED, Point, Step
from .values import (
    MisfitError,
    Tensor,
    Value,
    axes_of,
    by_component,
    described,
    entries_of,
    entry_at,
    product,
    tensor,
)

_CALLS = {  # the least and most arguments, and an example
    **dict.fromkeys(("f", "g", "drift", "diffusion", "typed_drift", "Df", "Dg"), (1, 2, "Y, t")),
    **dict.fromkeys(("noise", "correction"), (1, 2, "Y, t")),
    "project": (1, 2, "Y, R"),
    **dict.fromkeys(("normal", "uniform"), (0, 2, "0, 1")),
    "dot": (2, 2, "Y, Y"),
    "lengths": (1, 1, "g(Y)"),
}
_ALIASES = {"Y": "state", "f": "drift", "g": "diffusion"}
_DEEPEST = 120  # SymPy and the printer recurse


@dataclass(frozen=True)
class Form:
    """A scheme's map for one equation. Its statements are in `step`."""

    step: Step
    result: Point
    radius: Expr | None
    """BARRIER for the method's own; or what stands for it, in STEP, options and parameters."""


def words_in(scheme: Scheme) -> set[str]:
    return {token.text for line in scheme.lines for token in tokenize(line.text, ())}


def translate(scheme: Scheme, sde: Sde, step: Step, stem: str = "o") -> Form:
    """Raises InputError, with the line and a caret. `stem` names the options' symbols."""
    reader = Reader(scheme, sde, step, stem)
    for line in scheme.lines:
        result = reader.assign(line, last=line is scheme.lines[-1])
    return Form(step, entries_of(result), reader.radius)


class Reader:
    """The names of one scheme, as they grow line by line."""

    def __init__(self, scheme: Scheme, sde: Sde, step: Step, stem: str = "o") -> None:
        self.scheme, self.sde, self.step = scheme, sde, step
        self.radius: Expr | None = None
        size = STEP if "elapsed" in words_in(scheme) else ELAPSED
        self.y = tensor(step.y, step.state_axis)
        self.words: dict[str, Value] = {
            **dict.fromkeys(("Y", "state"), self.y),
            **dict.fromkeys(("Δ", "Δt", "dt"), size),
            "t": TIME + constant(sde.equation.start_time),
            "elapsed": ELAPSED,
            **dict.fromkeys(("dW", "ΔW", "dB", "ΔB"), tensor(step.increments, step.noise_axis)),
            "I10": tensor(step.integrals, step.noise_axis),
            "ones": tensor(step.ones, step.noise_axis),
        }
        self.declared: dict[str, Value] = {}
        if not scheme.built_in:
            self.declare()
        self._points: list[Point] = []
        options = symbols(stem, len(scheme.options))
        self.own: dict[str, Value] = dict(zip(dict(scheme.options), options, strict=True))
        self.constants = {STEP, ELAPSED, *options, *sde.parameters}

    def declare(self) -> None:
        """Make the equation's names visible."""
        for name, value in self.sde.equation.names:
            if isinstance(value, tuple):
                value = tensor(value, self.step.state_axis)
            elif isinstance(value, list):
                table = np.array(value, dtype=object)
                value = tensor(table.flat, *((1,) * size for size in table.shape))
            self.declared[name] = value

    def scope(self, **more: Value) -> Scope:
        taken = set(map(spelt_out, self.declared))
        words = {word: value for word, value in self.words.items() if spelt_out(word) not in taken}
        return Scope(words | self.declared | self.own | more, calls=_CALLS)

    def value(self, line: Line, skip: int = 0, **more: Value) -> Value:
        """Of the text after so many tokens."""
        try:
            with within_limits(line.text):
                parser = _Parser(line.text, self.scope(**more), self)
                parser.position = skip
                value = parser.whole()
                for entry in () if self.scheme.built_in else entries_of(value):
                    check_numbers(entry, line.text)
        except ExpressionError as error:
            raise _located(line, error) from None
        return value

    def assign(self, line: Line, *, last: bool) -> Value:
        tokens = tokenize(line.text[: limits.EXPRESSION_CHARACTERS], self.scope().words)
        name = self._target(line, tokens, last=last)
        implicit = any(spelt_out(token.text) == spelt_out(name) for token in tokens[2:])
        value = self._solved(line, name) if implicit else self.value(line, 2)
        if not last:
            axes = axes_of(value)
            self.own[name] = tensor(self.step.define(entries_of(value), *axes[:1]), *axes)
        elif axes_of(value) != axes_of(self.y):
            cause = f"next is {described(axes_of(value))}, but Y is {described(axes_of(self.y))}"
            raise _located(line, tokens[0].error(cause, self.shadowed() or "Give each component."))
        return value

    def _target(self, line: Line, tokens: list[Token], *, last: bool) -> str:
        first = tokens[0]
        if first.kind != "name" or tokens[1].text != "=":
            cause, remedy = (
                "a line starts with `name =`",
                "Write, say, next = Y + Δ f(Y) + noise(Y).",
            )
        elif last != (first.text == "next"):
            cause = "the last line must name `next`" if last else "only the last line names `next`"
            remedy = "`next` is the state after the step."
        elif Scope(self.own).find(first.text) or self.scope().find(first.text) in (
            *(name for name in self.sde.equation.state if name in self.declared),
            *(word for word in ("Y", "Δ", "dt", "t", "dW") if word not in self.declared),
        ):
            cause = f"{quote(first.text)} already has a meaning"
            remedy = "Give each line a new name. A name on both sides makes the line implicit."
        else:
            return first.text
        raise _located(line, first.error(cause, remedy))

    def _solved(self, line: Line, name: str) -> Value:
        """The unknown is a number if the line allows that, and else has the state's shape."""
        step, failures = self.step, []
        before, draws = len(step.statements), len(step.draws)
        for axes in dict.fromkeys([()] * (name != "next") + [axes_of(self.y)]):
            del step.statements[before:], step.draws[draws:]
            trial = step.point(axes[0] if axes else (1,))
            step.unknowns = frozenset(z.args[0] if z.args else z for z in trial)
            try:
                image = self.value(line, 2, **{name: tensor(trial, *axes)})
                if axes_of(image) == axes:
                    start = self._start(entries_of(image), axes == axes_of(self.y))
                    return tensor(
                        step.solve(
                            trial,
                            entries_of(image),
                            start,
                            before,
                            is_state=list(trial) in self._points,
                        ),
                        *axes,
                    )
            except InputError as error:
                failures.append(error)
            finally:
                step.unknowns = frozenset()
        cause = "the two sides of this implicit line differ in shape"
        remedy = "The unknown must be a number, or a vector like Y."
        raise (
            failures[-1] if failures else InputError(Mistake(line.place, cause, remedy, line.text))
        )

    def _start(self, images: Point, like_state: bool) -> Point:
        """The solution at Δ = 0, from which the right root continues; else Y, or 0."""
        step = self.step
        still = dict.fromkeys(
            [STEP, ELAPSED, *step.increments, *step.integrals, *step.areas.values()], ZERO
        )
        start = [image.xreplace(still) for image in images]
        if any(n in step.unknowns or n in (sympy.zoo, sympy.nan) for n in nodes(*start)):
            return step.y if like_state else [ZERO]
        return start

    def notices(self) -> Iterator[str]:
        """Of the equation's names that the step uses, and that would otherwise be words."""
        used, declared = set(map(spelt_out, words_in(self.scheme))), Scope(self.declared)
        for word in ("Δ", "Δt", "dt", "dW", "ΔW", "t", "I10", "elapsed"):
            if (name := declared.find(word)) and spelt_out(word) in used:
                yield f"In {self.scheme.name}, {word} is the equation's '{name}', not the word."

    def shadowed(self) -> str:
        """A remedy, if the equation has taken a word that was probably meant."""
        return "Y is a name of this equation. Write `state` for the whole state." * (
            "Y" in self.declared
        )

    def call(self, word: str, arguments: list[Value]) -> Value:
        step, state, noise = self.step, self.step.state_axis, self.step.noise_axis
        if word in ("normal", "uniform"):
            return self._draw(word, *arguments)
        if word == "dot":
            return self.dot(*arguments)
        if word == "lengths":
            return self._lengths(*arguments)
        z, *rest = arguments
        if axes_of(z) != axes_of(self.y):
            cause = f"{word} takes {described(axes_of(self.y))}, not {described(axes_of(z))}"
            raise MisfitError(cause, self.shadowed() or "Give it a whole state, such as Y.")
        if rest and entries_of(z) == [self.words["t"]] and word != "project":
            raise MisfitError(f"{word} takes the state first", f"Write {word}(Y, t).")
        if rest and axes_of(rest[0]):
            raise MisfitError(f"the second argument of {word} must be a number", "Give one.")
        point = entries_of(z)
        if word == "project":
            return tensor(self._project(point, *rest), state)
        self._points.append(point)
        t = rest[0] - constant(self.sde.equation.start_time) if rest else TIME
        if word in ("g", "diffusion"):
            return tensor(step.diffusion(point, t), state, noise)
        if word == "Dg" and noise != (1,):
            raise MisfitError("Dg needs a single Brownian motion", "Use correction(Y).")
        if word in ("Df", "Dg"):
            vector = (step.drift if word == "Df" else step.diffusion)(step.y, TIME)
            return tensor(step.jacobian(vector, point, t), state, state)
        if word == "typed_drift":
            return tensor(step.at(step.coefficients.given_drift, point, t), state)
        meaning = {"noise": step.noise, "correction": step.correction}.get(word, step.drift)
        return tensor(meaning(point, t), state)

    def _draw(self, word: str, *arguments: Value) -> Expr:
        if len(arguments) == 1 or any(map(axes_of, arguments)):
            raise MisfitError(f"{word} takes two numbers, or none", f"Write {word}(0, 1).")
        (a, b), first = arguments or (0, 1), self.step.draw()
        if word == "uniform":
            return a + (b - a) * first
        angle = constant(2 * math.pi) * self.step.draw()  # by Box and Muller
        return a + b * (-2 * apply("log", first)) ** HALF * apply("cos", angle)

    def _project(self, point: Point, radius: Expr = BARRIER) -> Point:
        """Without a barrier of its own, the method reports the first fixed radius as one."""
        step, fixed = self.step, radius.xreplace({ELAPSED: STEP})
        if radius == BARRIER or (
            not self.scheme.truncated
            and radius.free_symbols <= self.constants
            and self.radius in (None, fixed)
        ):
            self.radius = fixed
            return step.project(point, BARRIER, step.shape)
        return step.project(
            point, radius, replace(step.shape, held=tuple(range(len(point))), plain=True, box=False)
        )

    def dot(self, left: Value, right: Value) -> Expr:
        if axes_of(left) != axes_of(right):
            cause = f"{described(axes_of(left))} does not fit {described(axes_of(right))}"
            raise MisfitError(cause, "dot takes two vectors of one length.")
        products = by_component(sympy.Mul, [left, right])
        if not isinstance(products, Tensor):
            return products
        rows = products.entries.reshape(len(products.entries), -1)
        return self.step.total((sympy.Add(*row) for row in rows), products.axes[0])

    def length(self, value: Value) -> Expr:
        return self.dot(value, value) ** HALF if axes_of(value) else apply("absolute", value)

    def _lengths(self, matrix: Value) -> Value:
        if len(axes_of(matrix)) < 2:
            return self.length(matrix)
        rows, columns = matrix.axes

        def length(column: Point, size: int) -> Expr:
            entries = [entry for entry in column if entry != 0] or [ZERO]
            alone = size > 1 or (len(entries) == 1 and max(rows) == 1)
            return apply("absolute", entries[0]) if alone else self.length(tensor(column, rows))

        return tensor(map(length, matrix.entries.T, columns), columns)


class _Parser(Parser):
    def __init__(self, text: str, scope: Scope, reader: Reader) -> None:
        super().__init__(text, scope)
        self.reader = reader

    def fitting(self, start: Token, build: Callable[..., Value], *arguments: object) -> Value:
        try:
            value = build(*arguments)
            size, depth = extent(*entries_of(value))
            if size > limits.SCHEME_TERMS or depth > _DEEPEST:
                cause = f"written out, this is past the limit of {limits.SCHEME_TERMS:,} terms"
                raise MisfitError(cause + ", or too deep", "Name parts of it on earlier lines.")
        except MisfitError as error:
            raise ExpressionError(error.args[0], error.args[1], self.since(start)) from None
        return value

    def combine(
        self, function: Callable[..., Expr], operands: Sequence[Value], start: Token
    ) -> Value:
        ranks = {len(axes_of(operand)) for operand in operands}
        if 2 in ranks and 0 in ranks:
            raise ExpressionError(
                "a matrix cannot be inverted, raised to a power, or added to a number",
                "To solve (1 - A) K = F, write the implicit line K = F + A K.",
                self.since(start),
            )
        name = getattr(function, "args", [""])[0]
        if 2 in ranks and isinstance(name, str) and name not in ("", "absolute", "sign"):
            raise ExpressionError(
                f"there is no {name} of a matrix",
                "Entry by entry would not be the matrix function. Write its series, or its "
                "entries.",
                self.since(start),
            )
        return self.fitting(start, by_component, function, operands)

    def multiply(self, factors: Sequence[Value], start: Token) -> Value:
        return self.fitting(start, product, factors) if factors[1:] else factors[0]

    def length(self, inner: Value) -> Expr:
        return self.reader.length(inner)

    def at_factor(self) -> bool:
        return super().at_factor() or (self.at("[") and not self.touching())

    def atom(self) -> Value:
        start = self.next
        value = self.vector(self.take()) if self.at("[") else super().atom()
        while self.at("[") and self.touching():
            value = self.fitting(start, entry_at, value, self.vector(self.take()))
        return value

    def vector(self, opener: Token) -> Value:
        with self.inside("["):
            items = [self.value()]
            while self.at(",") and self.take():
                items.append(self.value())
        self.close(opener)
        return self.fitting(opener, _stacked, items)

    def name(self, token: Token) -> Value:
        word = token.text
        if word in _CALLS and self.scope.find(word) and self.at("(") and self.touching():
            other = f"Write {_ALIASES[word]}(...) for the word" if word in _ALIASES else "Rename it"
            raise token.error(
                f"{quote(word)} is a name in this config, so it cannot be called",
                f"{other}, or write {word} * (...) for a product.",
            )
        if word in _CALLS and not self.scope.find(word):
            if self.at("'", "′"):
                raise token.error(f"there is no {word}′", "The Jacobians are Df(Y) and Dg(Y).")
            least, most, example = _CALLS[word]
            bare = not least and self.ahead(1).text == ")"
            arguments = self.arguments(token, least, 0 if bare else most, example)
            return self.fitting(token, self.reader.call, word, arguments)
        return super().name(token)

    def unexpected(self, wanted: str) -> ExpressionError:
        if self.at("="):
            return self.next.error("a second '='", "Give each its own line, under `step: |`.")
        return super().unexpected(wanted)

    def unknown(self, token: Token) -> ExpressionError:
        known = [*self.scope.names, *_CALLS]
        remedy = suggest(token.text, known, "Define it on an earlier line or as an option. Known")
        return token.error(f"unknown word {quote(token.text)}", remedy)


def _stacked(items: list[Value]) -> Value:
    """[a, b] is a vector, and [[a, b], [c, d]] a matrix."""
    shapes = set(map(axes_of, items))
    inner = shapes.pop()
    if shapes or len(inner) > 1 or any(max(axis) > 1 for axis in inner):
        raise MisfitError("these entries do not make a vector", "Give numbers, or rows of them.")
    return tensor(
        (entry for item in items for entry in entries_of(item)), (1,) * len(items), *inner
    )


def _located(line: Line, error: ExpressionError) -> InputError:
    return InputError(Mistake(line.place, error.cause, error.remedy, line.text, error.span))
