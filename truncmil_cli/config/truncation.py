"""Reads `truncation`: `auto`, or the paper's μ(u) and h(Δ), which give the barrier μ⁻¹(h(Δ))."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..maths.algebra import RADIUS, STEP, Expr
from ..maths.inverse import first_descent
from ..maths.parser import Scope
from .fields import Field
from .names import FormulaReader, Names
from .parameters import refuse_random
from .study import Formula, Truncation, Written
from .tree import Entries

_LARGEST_EPSILON = 10  # far past the paper's 1/4, so that a study can try what the theory excludes


def read_truncation(names: Names, field: Field) -> Truncation | None:
    """The user's μ and h, or None for an automatic barrier."""
    if field.is_auto or field.is_blank:
        return None
    if not isinstance(field.node, Entries):
        remedy = "Write `auto`, or, say, {mu: u^5, epsilon: 0.1, scale: 100}."
        raise field.place.error("expected `auto`, or keys and values", remedy)
    section = field.section("barrier")
    if "h" in section and ("epsilon" in section or "scale" in section):
        field.report("gives h twice", "Keep either `h`, or `epsilon` and `scale`.")
    if "h" not in section and "epsilon" not in section:
        field.report(
            "needs `epsilon` or `h`",
            "Add, say, `epsilon: 0.1`; or leave out `truncation` for an automatic barrier.",
        )
    mu = section.read("mu", partial(_mu, names), None)
    h = section.read("h", _function_of("Delta", STEP, names), None)
    epsilon = section.read("epsilon", partial(_epsilon, names), Fraction(0))
    scale = section.read("scale", lambda each: each.positive(names.constants), Fraction(1))
    rule = {"h": h} if h else {"epsilon": epsilon, "scale": scale}
    # Without the defaults, since a `scale` beside `h` would be refused when it was read back.
    written = replace(section, defaults={}).written(mu=mu or "auto", **rule)
    return Truncation(mu, h, epsilon, scale, field.place, written)


def written_truncation(truncation: Truncation | None) -> Written | str:
    """The key's value in `Study.config`."""
    return truncation.written if truncation else "auto"


def _function_of(name: str, symbol: Expr, names: Names) -> Callable[[Field], Formula]:
    """A reader of formulas in one variable, which hides any parameter of the same name."""
    scope = Scope({**names.scalars, name: symbol})

    def read(field: Field) -> Formula:
        refuse_random(names, field, hidden=name)
        return FormulaReader(scope, scope)(field)

    return read


def _mu(names: Names, field: Field) -> Formula | None:
    if field.is_auto:
        return None
    formula = _function_of("u", RADIUS, names)(field)
    if fault := first_descent(formula.valued):
        raise field.place.error(
            f"μ must increase from u = 0, but {fault}",
            "Give an increasing bound on the coefficients, such as u^5, or write `mu: auto`.",
        )
    return formula


def _epsilon(names: Names, field: Field) -> Fraction:
    value = field.number(names.constants)
    if not 0 < value <= _LARGEST_EPSILON:
        remedy = "h(Δ) = scale·Δ^-epsilon must grow as Δ shrinks. The paper takes 0 to 1/4."
        raise field.place.error(f"must be positive, and at most {_LARGEST_EPSILON}", remedy)
    return value
