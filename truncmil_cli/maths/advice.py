"""What to tell a user whose expression has an unknown name, or a sign out of place.

The parser finds the fault. This module guesses what was meant, from what the text looks like. For
an unknown name it tries each of `_GUESSES` in turn, and takes the first that fits.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from ..errors import closest, quote, suggest
from .tokens import ExpressionError, Token, spelt_out

_DIFFERENTIAL = re.compile(r"d(t|[WBwb]_?[0-9t]*)")
_BROWNIAN_MOTION = re.compile(r"W_?[0-9t]*|B_?t")
_FILE = re.compile(r"[\w-]{1,60}\.(csv|tsv|txt|dat|json|npy|npz|mat|xlsx?|parquet|h5)\b", re.I)
_LONGEST_FACTOR = 30  # characters, where a name is tried as two that were run together
_LIMITS = "truncmil solves equations that Brownian motions drive. See the limits in its README."
_AS_PARAMETER = "Give it a value under sde.parameters."
_REAL_PAIR = (
    "Write z = x + iy as a real pair: state: [x, y], with the real parts in the equation of x "
    "and the imaginary parts in that of y."
)

# Words that belong in another place, or to what is not supported: pattern → cause, remedy.
# A pattern is matched against the name and any bracket that follows it.
_ELSEWHERE = {
    r"(d[NJL](_?t)?|(poisson|jumps?))\(?": (
        "{}: jumps cannot be written here",
        "List them under sde.jumps, as in [{rate: 2, size: -x/2}]. A functional can use jumps(e).",
    ),
    r"exponential\(": (
        "{} is a random value",
        "It can stand in a jump's marks. For e^x, write exp(x).",
    ),
    r"(E|law|Law)[(\[]": (
        "{} cannot be read here as a mean over particles",
        "Write it with square brackets, as E[x], in an equation that has sde.particles.",
    ),
    r"(normal|uniform)\(": (
        "{} is a random value",
        "It can stand in sde.initial, in a jump's marks, or in a scheme. To use one draw along a "
        "whole path, name it in sde.parameters.",
    ),
    r"(integral|sup|inf|first_time|at)\(": (
        "{} looks at the whole path",
        "It can stand in functionals.",
    ),
    r"(?i:nan|na|inf|infinity)": (
        "{} is no finite number",
        "Give one. If it marks a gap in some data, leave that point out of each list.",
    ),
}
_STRAY_SIGNS = {
    ",": "Write a list in square brackets: [a, b].",
    "[": "Group with round brackets, and declare a family in sde.state: x[1..N].",
    "=": "Give the right-hand side only. To compare, write ==.",
    "\\": "Write plain maths, not LaTeX: sigma x^2, sqrt(x).",
    "%": "For a remainder, write mod(a, b).",
    "@": "@ stands between a matrix parameter and a family: A @ x.",
}

_LIBRARIES = ("np", "numpy", "math", "scipy", "sp", "sympy", "special", "jnp", "torch")
OTHER_SPELLINGS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "tanh")},
    **dict.fromkeys(("absolute", "fabs"), "abs"),
    **dict.fromkeys(("maximum", "fmax"), "max"),
    **dict.fromkeys(("minimum", "fmin"), "min"),
    **dict.fromkeys(("where", "ifelse"), "if"),
    **dict.fromkeys(("interp1", "interp1d"), "interp"),
    "remainder": "mod",
    "ceiling": "ceil",
    "sgn": "sign",
}
"""What other programs call our functions."""
FORMULAS = {
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "log1p": "log(1 + x)",
    "expm1": "exp(x) - 1",
    "square": "x^2",
    "cbrt": "sign(x) |x|^(1/3)",
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "cot": "1/tan(x)",
    "sech": "1/cosh(x)",
    "coth": "1/tanh(x)",
    "round": "floor(x + 1/2)",
    "relu": "max(x, 0)",
    "softplus": "log(1 + exp(x))",
    "hypot": "sqrt(x^2 + y^2)",
    "clip": "min(max(x, low), high)",
    **dict.fromkeys(("pow", "power"), "x^y"),
    **dict.fromkeys(("acosh", "arccosh"), "log(x + sqrt(x^2 - 1))"),
    **dict.fromkeys(("sigmoid", "expit", "logistic"), "1/(1 + exp(-x))"),
    **dict.fromkeys(("normcdf", "ndtr", "pnorm"), "erfc(-x/sqrt(2))/2"),
    **dict.fromkeys(("dot", "matmul"), "A x"),
}
"""Functions that we lack, in terms of those that we have."""


DELAY = "For a delay, write x(t - 1) or x[i](t - 1), and give sde.history."


def delay(bracket: Token) -> ExpressionError:
    """The error for x[t - 1]."""
    return bracket.error("square brackets hold an index, not a time", DELAY)


def unexpected(token: Token, wanted: str) -> ExpressionError:
    """The error for a token that stands where the grammar needs what `wanted` describes."""
    if token.kind == "end":
        return token.error("the expression ends too early", f"Add {wanted}.")
    remedy = _STRAY_SIGNS.get(token.text, f"Expected {wanted} here.")
    return token.error(f"unexpected {quote(token.text)}", remedy)


def file_in(text: str) -> ExpressionError | None:
    """The error for text that could not be read, if it holds the name of a file."""
    if match := _FILE.search(text):
        return ExpressionError(
            f"{quote(match[0])} looks like a file, and a config reads no files",
            "Put its numbers in a list under sde.parameters. From Python, an array will do: "
            'config["sde"]["parameters"]["q"] = numpy.loadtxt(file).',
            match.span(),
        )
    return None


def flattening(name: str, rows: str = "M", columns: str = "N") -> str:
    """How to write a lattice as a family with one index."""
    return (
        f"Number the sites row by row: {name}[k = 0..{rows}*{columns} - 1]. Site k is in row "
        f"floor(k/{columns}) and column mod(k, {columns}). On a torus, the next in its row is "
        f"{name}[k - mod(k, {columns}) + mod(k + 1, {columns})], and the next in its column is "
        f"{name}[mod(k + {columns}, {rows}*{columns})]."
    )


@dataclass(frozen=True)
class UnknownName:
    """A name that the scope does not have, with what stands around it."""

    tokens: Sequence[Token]
    position: int
    names: Collection[str]
    functions: Collection[str]
    find: Callable[[str], str | None]
    """Looks up a declared name under any spelling."""
    withheld: Mapping[str, str]
    """The remedy for each name that the config declares, but that may not stand here."""

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    @property
    def name(self) -> str:
        return self.token.text

    @property
    def following(self) -> str:
        return self.tokens[self.position + 1].text

    def error(self) -> ExpressionError:
        """The error, with the advice that fits best."""
        return next(filter(None, (guess(self) for guess in _GUESSES)))

    def plainly(self, remedy: str) -> ExpressionError:
        """The error that only calls the name unknown."""
        return self.token.error(f"unknown name {quote(self.name)}", remedy)


def _withheld(unknown: UnknownName) -> ExpressionError | None:
    if remedy := unknown.withheld.get(unknown.name):
        return unknown.token.error(f"{quote(unknown.name)} cannot be used here", remedy)
    return None


def _differential(unknown: UnknownName) -> ExpressionError | None:
    name = unknown.name
    is_left_side = name[0] == "d" and unknown.find(name[1:]) and unknown.following == "="
    if _DIFFERENTIAL.fullmatch(name) or is_left_side:
        return unknown.token.error(
            f"{quote(name)} does not belong in a coefficient",
            "Leave out dt and dW: for dx = f dt + g dW, give f as drift and g as diffusion.",
        )
    return None


def _word_of_another_place(unknown: UnknownName) -> ExpressionError | None:
    bracket = unknown.following if unknown.following in ("(", "[") else ""
    for pattern, (cause, remedy) in _ELSEWHERE.items():
        if re.fullmatch(pattern, unknown.name + bracket):
            return unknown.token.error(cause.format(quote(unknown.name)), remedy)
    return None


def _library(unknown: UnknownName) -> ExpressionError | None:
    """np.sin, math.pi or scipy.special.erf."""
    tokens, last = unknown.tokens, unknown.position
    while tokens[last + 1].text == "." and tokens[last + 2].kind == "name":
        last += 2
    if unknown.name not in _LIBRARIES or last == unknown.position:
        return None
    word = tokens[last].text
    typed = "".join(token.text for token in tokens[unknown.position : last + 1])
    if word in unknown.functions or word == "pi":
        remedy = f"Write {word}."
    elif word == "e":
        remedy = "Write exp(1)."
    else:
        remedy = _in_our_words(word) or _no_such_function(word, unknown.functions)
    span = unknown.token.start, tokens[last].end
    return ExpressionError(f"{quote(typed)} is Python, and a formula is plain maths", remedy, span)


def _complex_number(unknown: UnknownName) -> ExpressionError | None:
    """0.5j, or a lone I. That may as well be a parameter, such as a current, which was left out."""
    token, before = unknown.token, unknown.tokens[unknown.position - 1]
    ends_a_number = before.kind == "number" and before.end == token.start
    if unknown.name in ("j", "J", "i", "im") and ends_a_number:
        span = before.start, token.end
        return ExpressionError("complex numbers are not supported", _REAL_PAIR, span)
    if unknown.name in ("I", "i") and unknown.following not in ("(", "[", "]"):
        return unknown.plainly(
            f"{_AS_PARAMETER} If it is √-1, complex numbers are not supported. {_REAL_PAIR}"
        )
    return None


def _brownian_motion(unknown: UnknownName) -> ExpressionError | None:
    has_motions = unknown.find("W1")  # as an exact solution has, where this is only a wrong number
    if not _BROWNIAN_MOTION.fullmatch(unknown.name) or has_motions:
        return None
    return unknown.plainly(
        "To use the Brownian motion, make it one more component, with drift 0, diffusion 1 and "
        f"initial value 0: state: [x, {unknown.name}], drift: [f, 0], diffusion: [[g], [1]]. "
        "If it is a constant, give it a value under sde.parameters."
    )


def _function(unknown: UnknownName) -> ExpressionError | None:
    """A name before a bracket. A letter there, as in r(1 - x), is more likely a factor."""
    name = unknown.name
    if unknown.following != "(":
        return None
    if remedy := _in_our_words(name):
        return unknown.token.error(f"there is no function {quote(name)}", remedy)
    if function := closest(name, unknown.functions):
        listed = " ".join(unknown.functions)
        return unknown.plainly(f"Did you mean '{function}'? Functions: {listed}.")
    touches = unknown.token.end == unknown.tokens[unknown.position + 1].start
    is_letter = len(name.rstrip("0123456789_")) == 1
    if not touches or is_letter or closest(name, unknown.names) or _run_together(unknown):
        return None
    remedy = _no_such_function(name, unknown.functions)
    if name in map(spelt_out, "αβγδεζηθκλμνξρστφχψω"):
        remedy = f"If it is a factor, give it a value under sde.parameters. {remedy}"
    return unknown.plainly(remedy)


def _in_our_words(function: str) -> str | None:
    """A remedy, if the function is ours under another name, or is easily made of ours."""
    ours = OTHER_SPELLINGS.get(function) or FORMULAS.get(function)
    return f"Write {ours}." if ours else None


def _no_such_function(name: str, functions: Collection[str]) -> str:
    return (
        f"There is no function {quote(name)}. Write it out as a formula, or tabulate it for "
        f"interp(x, points, values). Functions: {' '.join(functions)}."
    )


def _run_together(unknown: UnknownName) -> tuple[str, str] | None:
    """Two declared names of which the name consists."""
    name = unknown.name
    cuts = [(name[:k], name[k:]) for k in range(1, min(len(name), _LONGEST_FACTOR))]
    return next((cut for cut in cuts if all(map(unknown.find, cut))), None)


def _slip(unknown: UnknownName) -> ExpressionError:
    """A product with no space, a misspelling, or else a parameter that was left out."""
    remedy = suggest(unknown.name, unknown.names, "Declared")
    if cut := _run_together(unknown):
        remedy = f"For a product, write '{' '.join(cut)}'. {remedy}"
    elif not closest(unknown.name, unknown.names):
        remedy = f"{_AS_PARAMETER} {remedy}"
    return unknown.plainly(remedy)


_GUESSES: tuple[Callable[[UnknownName], ExpressionError | None], ...] = (
    _withheld,
    _differential,
    _word_of_another_place,
    _library,
    _complex_number,
    _brownian_motion,
    _function,
    _slip,
)
