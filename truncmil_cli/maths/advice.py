"""What to tell a user whose expression has an unknown name, or a sign out of place.

The parser finds the fault. This module guesses what was meant, from what the text looks like.
"""

import re
from collections.abc import Callable, Collection

from ..errors import closest, quote, suggest
from .tokens import ExpressionError, Token

_DIFFERENTIAL = re.compile(r"d(t|[WBwb]_?[0-9t]*)")
_LONGEST_FACTOR = 30  # characters, where a name is tried as two that were run together
_LIMITS = "truncmil solves equations that Brownian motions drive. See the limits in its README."

# Words that belong in another place, or to what is not supported: pattern → cause, remedy.
# A pattern is matched against the name and any bracket that follows it.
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
_STRAY_SIGNS = {
    ",": "Write a list in square brackets: [a, b].",
    "[": "Group with round brackets, and declare a family in sde.state: x[1..N].",
    "=": "Give the right-hand side only. To compare, write ==.",
    "\\": "Write plain maths, not LaTeX: sigma x^2, sqrt(x).",
}


def delay(bracket: Token) -> ExpressionError:
    """The error for x[t - 1]."""
    return bracket.error("delays are not supported", _LIMITS)


def unexpected(token: Token, wanted: str) -> ExpressionError:
    """The error for a token that stands where the grammar needs what `wanted` describes."""
    if token.kind == "end":
        return token.error("the expression ends too early", f"Add {wanted}.")
    remedy = _STRAY_SIGNS.get(token.text, f"Expected {wanted} here.")
    return token.error(f"unexpected {quote(token.text)}", remedy)


def unknown_name(
    token: Token,
    following: str,
    names: Collection[str],
    functions: Collection[str],
    find: Callable[[str], str | None],
) -> ExpressionError:
    """The error for a name that is none of `names` or `functions`.

    `following` is the text of the next token, and `find` looks up a name under any spelling.
    """
    name = token.text
    is_left_side = name[0] == "d" and find(name[1:]) and following == "="
    if _DIFFERENTIAL.fullmatch(name) or is_left_side:
        return token.error(
            f"{quote(name)} does not belong in a coefficient",
            "Leave out dt and dW: for dx = f dt + g dW, give f as drift and g as diffusion.",
        )
    with_bracket = name + following if following in ("(", "[") else name
    for pattern, (cause, remedy) in _ELSEWHERE.items():
        if re.fullmatch(pattern, with_bracket):
            return token.error(cause.format(quote(name)), remedy)
    remedy = suggest(name, names, "Declared")
    cuts = [(name[:k], name[k:]) for k in range(1, min(len(name), _LONGEST_FACTOR))]
    if following == "(" and (function := closest(name, functions)):
        remedy = f"Did you mean '{function}'? Functions: {' '.join(functions)}."
    elif cut := next((cut for cut in cuts if all(map(find, cut))), None):
        remedy = f"For a product, write '{' '.join(cut)}'. {remedy}"
    elif not closest(name, names):
        remedy = f"Give it a value under sde.parameters. {remedy}"
    return token.error(f"unknown name {quote(name)}", remedy)
