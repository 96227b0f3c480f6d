"""The parser of one expression in a scheme.

It is the parser of coefficients, `maths.parser.Parser`, with vectors and matrices among its values
and four more kinds of atom:

    [a, b]      a vector, or a matrix if a and b are vectors. With families, a part for each
    v[1]        an entry. With a space before it, the bracket starts a factor instead
    F[u], u[i]  the part of a vector that belongs to u, and the whole of a family
    f(Y, t)     a call of one of the `WORDS`

Shapes are checked by `values` and `words`, which know nothing of text. This parser adds the place
in the line to what they raise.
"""

from collections.abc import Callable, Sequence

from .. import limits
from ..errors import quote, suggest
from ..maths.algebra import Expr, extent
from ..maths.parser import Parser, Scope
from ..maths.past import holds_state
from ..maths.tokens import ExpressionError, Token
from .delays import DelayedStep
from .state_entries import state_entries
from .values import (
    MisfitError,
    Value,
    axes_of,
    by_component,
    entries_of,
    entry_at,
    joined,
    product,
    stacked,
    tensor,
    written_entries,
)
from .words import WORDS, Context, length, note_shared_draws

_DEEPEST = 120
"""Levels of an expression. SymPy and the printer recurse, and must stay within Python's stack."""

_BY_ENTRY = ("absolute", "sign")
"""The functions that may take a matrix, since nobody reads them as matrix functions."""


class SchemeParser(Parser):
    """Reads an expression whose value may be a number, a vector or a matrix."""

    def __init__(self, text: str, scope: Scope, context: Context) -> None:
        super().__init__(text, scope)
        self.context = context

    def _checked(self, start: Token, build: Callable[..., Value], *arguments: object) -> Value:
        """`build(*arguments)`, or an error at the text from `start` to here.

        It is an error if the shapes do not fit, or if the value is too large to compile.
        """
        try:
            value = build(*arguments)
        except MisfitError as error:
            raise ExpressionError(error.cause, error.remedy, self.since(start)) from None
        size, depth = extent(*written_entries(value))
        if size > limits.SCHEME_TERMS or depth > _DEEPEST:
            raise ExpressionError(
                f"written out, this is past the limit of {limits.SCHEME_TERMS:,} terms, "
                "or too deep",
                "Name parts of it on earlier lines.",
                self.since(start),
            )
        return value

    def combine(
        self, function: Callable[..., Expr], operands: Sequence[Value], start: Token
    ) -> Value:
        """The function, entry by entry. Refused where a reader would expect matrix algebra."""
        ranks = {len(axes_of(operand)) for operand in operands}
        has_matrix, has_number = 2 in ranks, 0 in ranks
        if has_matrix and has_number:
            raise ExpressionError(
                "a matrix cannot be inverted, raised to a power, or added to a number",
                "To solve (1 - A) K = F, write the implicit line K = F + A K.",
                self.since(start),
            )
        name = _function_name(function)
        if has_matrix and name and name not in _BY_ENTRY:
            raise ExpressionError(
                f"there is no {name} of a matrix",
                "Entry by entry would not be the matrix function. Write its series or its "
                "entries, or expm(Δ A) for a constant matrix A.",
                self.since(start),
            )
        value = self._checked(start, by_component, function, operands)
        note_shared_draws(self.context, operands, value)
        return value

    def multiply(self, factors: Sequence[Value], start: Token) -> Value:
        if len(factors) == 1:
            return factors[0]
        return self._checked(start, product, factors)

    def length(self, inner: Value) -> Expr:
        return length(self.context.step, inner)

    def listed(self, meaning: object) -> list[Expr]:
        return entries_of(meaning) if len(axes_of(meaning)) == 1 else []

    def at_factor(self) -> bool:
        return super().at_factor() or (self.at("[") and not self.touching())

    def atom(self) -> Value:
        start = self.next
        value = self._vector() if self.at("[") else super().atom()
        while self.at("[") and self.touching():
            value = self._subscripted(start, value)
        return value

    def _subscripted(self, start: Token, value: Value) -> Value:
        """The value with the bracket that follows it applied."""
        alone = self.ahead(1).text if self.ahead(2).text == "]" else None
        entries = {entry.name: entry for entry in state_entries(self.context.step)}
        if alone in self.context.letters and not self.scope.find(alone):
            self.position += len("[i]")
            return value
        if alone not in entries:
            return self._checked(start, entry_at, value, self._vector())
        self.position += len("[u]")
        if axes_of(value) != axes_of(self.context.state):
            cause = f"only a vector like Y has a part for {alone}"
            raise ExpressionError(cause, f"Write, say, f(Y)[{alone}].", self.since(start))
        return tensor(entries_of(value)[entries[alone].places], entries[alone].axis)

    def _vector(self) -> Value:
        """A list in square brackets, whether of entries or of indices."""
        opener = self.take()
        with self.inside("["):
            has_rows = self.at("[")
            items = [self.value()]
            while self.at(","):
                self.take()
                items.append(self.value())
        self.close(opener)
        axes = [entry.axis for entry in state_entries(self.context.step)]
        if not has_rows and max(map(sum, axes)) > 1:
            like_state = joined(items, axes)
            if like_state is not None:
                return like_state
        return self._checked(opener, stacked, items)

    def name(self, token: Token) -> Value:
        """The value of a name or a call. A name that the config declares wins over a word."""
        text = token.text
        if text not in WORDS:
            return super().name(token)
        if not self.scope.find(text):
            return self._call_of_word(token)
        if self.at("(") and self.touching():
            synonym = WORDS[text].synonym
            way_out = f"Write {synonym}(...) for the word" if synonym else "Rename it"
            raise token.error(
                f"{quote(text)} is a name in this config, so it cannot be called",
                f"{way_out}, or write {text} * (...) for a product.",
            )
        return super().name(token)

    def has_past(self, value: Value) -> bool:
        """A line's value has none. But Z(t - 1) is then a mistake, rather than a product."""
        step, exprs = self.context.step, entries_of(value)
        if not (isinstance(step, DelayedStep) and holds_state(*exprs)):
            return False
        return step.is_of_the_state(exprs) or self.ahead(1).text == "t"

    def earlier(self, value: Value, time: Value, name: Token) -> Value:
        step = self.context.step
        assert isinstance(step, DelayedStep)

        def read() -> Value:
            if axes_of(time):
                raise MisfitError("a time must be a number", "For a product, put * before it.")
            exprs = step.earlier(entries_of(value), time - self.context.start_time)
            return tensor(exprs, *axes_of(value))

        return self._checked(name, read)

    def _call_of_word(self, token: Token) -> Value:
        word = WORDS[token.text]
        if self.at("'", "′"):
            raise token.error(f"there is no {token.text}′", "The Jacobians are Df(Y) and Dg(Y).")
        empty_brackets = word.least_arguments == 0 and self.ahead(1).text == ")"
        most = 0 if empty_brackets else word.most_arguments
        arguments = self.arguments(token, word.least_arguments, most, word.example)
        return self._checked(token, word.meaning, self.context, token.text, arguments)

    def unexpected(self, wanted: str) -> ExpressionError:
        if self.at("="):
            return self.next.error("a second '='", "Give each its own line, under `step: |`.")
        return super().unexpected(wanted)

    def unknown(self, token: Token) -> ExpressionError:
        if token.text in self.context.letters:
            return token.error(
                f"a scheme takes a family whole, so the index {token.text} can only stand alone",
                f"Name the expression under sde.definitions, as in `w[{token.text}]: ...`, and "
                "use that name here.",
            )
        known = [*self.scope.names, *WORDS]
        remedy = suggest(token.text, known, "Define it on an earlier line or as an option. Known")
        return token.error(f"unknown word {quote(token.text)}", remedy)


def _function_name(function: Callable[..., Expr]) -> str:
    """The name of a function such as exp, or "" for an operator.

    The base parser hands over a named function as a `functools.partial` that holds its name.
    """
    bound = getattr(function, "args", ())
    return bound[0] if bound and isinstance(bound[0], str) else ""
