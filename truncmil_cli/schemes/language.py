"""Reads the lines of a scheme for one equation, and gives the state after a step.

A scheme is lines of `name = expression`, of which the last names `next`:

    F = f(Y)
    next = Y + Δ F / (1 + Δ |F|) + noise(Y)

Each right-hand side is evaluated symbolically, by `parser` with the meanings in `words`. Its value
gets a symbol of its own in the `Step`, so that later lines refer to it rather than repeat it. A
line that has its name on both sides is implicit, and leaves a `Root` for the kernel to solve.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from .. import limits
from ..config.study import IndexLetter, Line, OverFamily, Scheme
from ..errors import InputError, Mistake, quote
from ..maths.algebra import STEP, ZERO, Expr, constant, nodes
from ..maths.parser import Scope, check_numbers, within_limits
from ..maths.symbols import symbols
from ..maths.tokens import ExpressionError, Token, spelt_out, tokenize
from ..model.sde import Sde
from .parser import SchemeParser
from .step import ELAPSED, Point, Step, expressions, variable_of
from .values import (
    Axis,
    LinearMap,
    MisfitError,
    Value,
    axes_of,
    described,
    entries_of,
    tensor,
    written_entries,
)
from .words import WORDS, Context, named_values

_LEFT_SIDE = 2
"""The tokens of `name =`, after which a line's expression starts."""

_RESERVED = ("Y", "Δ", "dt", "t", "dW")
"""The words that no line may redefine. Any other word may be reused as the name of a line."""

_EASILY_HIDDEN = ("Δ", "Δt", "dt", "dW", "ΔW", "t", "I10", "elapsed")
"""The words that an equation's own name can hide without causing any error."""


@dataclass(frozen=True)
class SchemeStep:
    """A scheme's map for one equation: the statements in `step`, and then `result`."""

    step: Step
    result: Point
    """The state after the step."""
    radius: Expr | None
    """What the scheme projects onto: BARRIER for the method's own barrier, an expression in STEP,
    options and parameters that stands for one, or None."""
    notices: tuple[str, ...] = ()
    """A sentence for each thing in it that may not be what was meant."""

    @property
    def sources(self) -> list[str]:
        """The names of the sources of noise that the step reads."""
        exprs = [expr for statement in self.step.statements for expr in expressions(statement)]
        return self.step.sources_in([*exprs, *self.result])


def words_in(scheme: Scheme) -> set[str]:
    """The text of every token in the scheme's lines."""
    return {token.text for line in scheme.lines for token in tokenize(line.text, ())}


def translate(scheme: Scheme, sde: Sde, step: Step, stem: str = "o") -> SchemeStep:
    """Read the scheme for this equation, and write its statements into `step`.

    The scheme's options become the symbols o1, o2, ..., or others if `stem` is given. Raises
    InputError, with the line and a caret.
    """
    reader = Reader(scheme, sde, step, stem)
    *definitions, last = scheme.lines
    for line in definitions:
        reader.define(line)
    result = reader.next_state(last)
    notices = tuple(
        f"In {scheme.name}, {word}() is one number, and every component gets the same. "
        f"For a draw each, write {word}s()."
        for word in sorted(reader.context.shared_draws)
    )
    return SchemeStep(step, result, reader.context.radius, notices)


class Reader:
    """Reads one scheme line by line, and keeps the names that a line may use.

    Names are of three kinds, each of which hides the one before: `words`, the names `declared` by
    the equation, and the scheme's `own` options and earlier lines.
    """

    def __init__(self, scheme: Scheme, sde: Sde, step: Step, stem: str = "o") -> None:
        self.scheme, self.sde, self.step = scheme, sde, step
        options = symbols(stem, len(scheme.options))
        self.constants = {STEP, ELAPSED, *options, *sde.parameters}
        start_time = constant(sde.equation.start_time)
        self.context = Context(step, start_time, bool(scheme.truncated), self.constants)
        # Between steps the same map runs over the time elapsed. Δ stands for that time, unless the
        # scheme tells the two apart itself.
        step_size = STEP if "elapsed" in words_in(scheme) else ELAPSED
        self.words = named_values(self.context, step_size)
        self.declared: dict[str, Value] = {}
        self.own: dict[str, Value] = dict(zip(dict(scheme.options), options, strict=True))
        if not scheme.built_in:  # which must mean the same, whatever the equation's names
            self.declare()

    def declare(self) -> None:
        """Make the equation's names visible: a family as a vector, and a list as a tensor."""
        for name, value in self.sde.equation.names:
            if isinstance(value, IndexLetter):
                self.context.letters.add(name)
                continue
            if isinstance(value, OverFamily):
                value = tensor([value.member], (self.step.state_axis[value.entry],))
            elif isinstance(value, list):
                table = np.array(value, dtype=object)
                value = tensor(table.flat, *((1,) * size for size in table.shape))
            self.declared[name] = value
        if "Y" in self.declared:
            remedy = "Y is a name of this equation. Write `state` for the whole state."
            self.context.state_remedy = remedy

    def scope(self, **unknowns: Value) -> Scope:
        """Every name that the next line may use."""
        taken = set(map(spelt_out, self.declared))
        words = {word: value for word, value in self.words.items() if spelt_out(word) not in taken}
        return Scope(words | self.declared | self.own | unknowns, calls=WORDS)

    def notices(self) -> Iterator[str]:
        """A sentence for each word that the scheme uses and the equation has hidden."""
        used, declared = set(map(spelt_out, words_in(self.scheme))), Scope(self.declared)
        for word in _EASILY_HIDDEN:
            name = declared.find(word)
            if name and spelt_out(word) in used:
                yield f"In {self.scheme.name}, {word} is the equation's '{name}', not the word."

    def value(self, line: Line) -> Value:
        """The value of a line that is a bare expression, such as a rule for variable steps."""
        return self._parse(line, self.scope(), first_token=0)

    def define(self, line: Line) -> None:
        """Read a line before the last, and make its name visible to those after it."""
        name, value = self._assignment(line, last=False)
        if not isinstance(value, LinearMap):
            axes = axes_of(value)
            value = tensor(self.step.define(entries_of(value), *axes[:1]), *axes)
        self.own[name.text] = value

    def next_state(self, line: Line) -> Point:
        """Read the last line, whose value must have the shape of the state."""
        name, value = self._assignment(line, last=True)
        given, wanted = axes_of(value), axes_of(self.context.state)
        if given != wanted:
            cause = f"next is {described(given)}, but Y is {described(wanted)}"
            remedy = self.context.state_remedy or "Give each component."
            raise _located(line, name.error(cause, remedy))
        return entries_of(value)

    def _assignment(self, line: Line, *, last: bool) -> tuple[Token, Value]:
        """The name on the left of a line, and the value that the line gives it."""
        tokens = tokenize(line.text[: limits.EXPRESSION_CHARACTERS], self.scope().words)
        self._check_left_side(line, tokens, last=last)
        name = tokens[0]
        if any(spelt_out(token.text) == spelt_out(name.text) for token in tokens[_LEFT_SIDE:]):
            return name, self._solution(line, name.text)
        return name, self._parse(line, self.scope(), _LEFT_SIDE)

    def _parse(self, line: Line, scope: Scope, first_token: int) -> Value:
        try:
            with within_limits(line.text):
                parser = SchemeParser(line.text, scope, self.context)
                parser.position = first_token
                value = parser.whole()
                if not self.scheme.built_in:
                    for entry in written_entries(value):
                        check_numbers(entry, line.text)
        except ExpressionError as error:
            raise _located(line, error) from None
        except MisfitError as error:
            raise InputError(Mistake(line.place, error.cause, error.remedy, line.text)) from None
        return value

    def _check_left_side(self, line: Line, tokens: list[Token], *, last: bool) -> None:
        name = tokens[0]
        if name.kind != "name" or tokens[1].text != "=":
            cause = "a line starts with `name =`"
            remedy = "Write, say, next = Y + Δ f(Y) + noise(Y)."
        elif last != (name.text == "next"):
            cause = "the last line must name `next`" if last else "only the last line names `next`"
            remedy = "`next` is the state after the step."
        elif self._is_taken(name.text):
            cause = f"{quote(name.text)} already has a meaning"
            remedy = "Give each line a new name. A name on both sides makes the line implicit."
        else:
            return
        raise _located(line, name.error(cause, remedy))

    def _is_taken(self, name: str) -> bool:
        """Whether the name is an option, an earlier line, a state variable or a reserved word."""
        if Scope(self.own).find(name):
            return True
        found = self.scope().find(name)
        if found in self.declared:
            return found in self.sde.equation.state
        return found in _RESERVED

    def _solution(self, line: Line, name: str) -> Value:
        """The value of the unknown in an implicit line, `name = image(name)`.

        The line does not say what shape the unknown has. So it is read with the unknown as a
        number, and if that does not fit, read again with the unknown as a vector like the state.
        """
        step, state_axes = self.step, axes_of(self.context.state)
        shapes = [state_axes]
        if state_axes and name != "next":
            shapes.insert(0, ())
        statements, draws = len(step.statements), len(step.draws)
        failure = InputError(
            Mistake(
                line.place,
                "the two sides of this implicit line differ in shape",
                "The unknown must be a number, or a vector like Y.",
                line.text,
            )
        )
        for axes in shapes:
            del step.statements[statements:], step.draws[draws:]  # left by a reading that failed
            try:
                solution = self._solution_of_shape(line, name, axes)
            except InputError as error:
                failure = error
                continue
            if solution is not None:
                return solution
        raise failure

    def _solution_of_shape(self, line: Line, name: str, axes: tuple[Axis, ...]) -> Value | None:
        """Read an implicit line for an unknown of this shape. None if the image has another."""
        step = self.step
        first_statement = len(step.statements)
        trial = step.point(axes[0] if axes else (1,))
        step.unknowns = frozenset(map(variable_of, trial))
        try:
            image = self._parse(line, self.scope(**{name: tensor(trial, *axes)}), _LEFT_SIDE)
            if axes_of(image) != axes:
                return None
            images = entries_of(image)
            start = self._first_guess(images, like_state=axes == axes_of(self.context.state))
            is_state = list(trial) in self.context.coefficient_points
            solution = step.solve(trial, images, start, first_statement, is_state=is_state)
            return tensor(solution, *axes)
        finally:
            step.unknowns = frozenset()

    def _first_guess(self, images: Point, *, like_state: bool) -> Point:
        """Where Newton's method starts: at the solution for a step of length 0, with no noise.

        Of several roots, the wanted one continues from there. If the line is still implicit at
        Δ = 0, or undefined there, the start is Y for an unknown of Y's shape, and otherwise 0.
        """
        step = self.step
        noises = (entry for noise in step.noise_symbols.values() for entry in noise.entries)
        at_rest = dict.fromkeys([STEP, ELAPSED, *noises], ZERO)
        guess = [image.xreplace(at_rest) for image in images]
        if any(node in step.unknowns or node in (sympy.zoo, sympy.nan) for node in nodes(*guess)):
            return step.y if like_state else [ZERO]
        return guess


def _located(line: Line, error: ExpressionError) -> InputError:
    """The error, with its place in the config."""
    return InputError(Mistake(line.place, error.cause, error.remedy, line.text, error.span))
