"""What the expressions of an event come to, and what they depend on."""

from collections.abc import Mapping

from ...maths.algebra import Expr, constant, nodes
from ...maths.families import with_values
from ...maths.regimes import Regime
from ...maths.symbols import is_array, is_state, parameter_symbols
from ..study import Equation


def with_parameter_values(
    equation: Equation, expr: Expr, regimes: Mapping[Expr, Expr] | None = None
) -> Expr:
    """The expression with numbers for the equation's parameters, and for any given regimes.

    Events keep their parameters as symbols, for the kernels. This gives the form to examine, which
    a coefficient has as `Formula.valued`.
    """
    values = [constant(parameter.value) for parameter in equation.parameters]
    known = dict(zip(parameter_symbols(len(values)), values, strict=True))
    return with_values(expr, {**known, **(regimes or {})})


def uses_the_state(expr: Expr) -> bool:
    """Whether it depends on more of a path than its regimes."""
    states = (node for node in nodes(expr) if is_state(node) or is_array(node))
    return any(not isinstance(node, Regime) for node in states)
