"""A SymPy expression as the text that a config would have.

It then goes through the same parser as any other value, and `Study.config` holds only text. SymPy's
own printing is nearly right. What differs is its spelling of some functions, and its conditions.
"""

import re
from collections.abc import Iterator, Mapping

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from ..errors import Place, quote
from ..maths.parser import Scope

_NAME = re.compile(r"\w+(\[[^\[\]]*\])?")
_SPELLINGS = {"Abs": "abs", "Max": "max", "Min": "min", "Mod": "mod", "ceiling": "ceil"}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh"}


def text_of(expr: sympy.Basic, place: Place) -> str:
    """Abs(x)**3 as "abs(x)**3", and Piecewise((x, x > 0), (0, True)) as "if(x > 0, x, 0)"."""
    if isinstance(expr, sympy.Poly):
        expr = expr.as_expr()
    _refuse_what_would_be_misread(expr, place)
    return str(_Printer().doprint(expr))


def _refuse_what_would_be_misread(expr: sympy.Basic, place: Place) -> None:
    """As text, gamma(a) is a product if a parameter is called gamma, and a symbol "a-b" is two."""
    for symbol in expr.atoms(sympy.Symbol):
        if not _NAME.fullmatch(symbol.name):
            cause = f"{quote(symbol.name)} cannot be the name of a symbol"
            raise place.error(cause, "Use letters, digits and underscores.")
    known = {*Scope({}).calls, *_SPELLINGS, *_RECIPROCALS, "Heaviside", "Piecewise"}
    for call in expr.atoms(sympy.Function):
        name = type(call).__name__
        if name not in known and not isinstance(call, AppliedUndef):
            cause = f"SymPy's {name} is not a function that a config has"
            raise place.error(cause, "Write it with others, or give its values to interp.")
    for cases in expr.atoms(sympy.Piecewise):
        if cases.args[-1].cond is not sympy.true:
            cause = "a value must be real, and this Piecewise has none where no case holds"
            raise place.error(cause, "End it with a case such as (0, True).")


def check_pi(config: Mapping[str, object], place: Place) -> None:
    """Refuses SymPy's π in a config that has its own pi, which the text would then mean."""
    if {"pi", "π"}.isdisjoint(_declared(config)):
        return
    if any(isinstance(part, sympy.Basic) and part.has(sympy.pi) for part in _parts(config)):
        raise place.error("this has both SymPy's pi and a pi of its own", "Rename yours.")


def _declared(config: Mapping[str, object]) -> Iterator[str]:
    sde = config.get("sde")
    if isinstance(sde, Mapping):
        yield from map(str, _parts(sde.get("state")))
        for key in ("parameters", "definitions"):
            if isinstance(names := sde.get(key), Mapping):
                yield from map(str, names)


def _parts(value: object) -> Iterator[object]:
    """The single values within it. It must already have been read, which bounds its depth."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple | sympy.MatrixBase):
        for item in value:
            yield from _parts(item)
    else:
        yield value


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print(self, expr: object, **settings: object) -> str:
        return self._respelt(expr) or str(super()._print(expr, **settings))

    def _respelt(self, expr: object) -> str | None:
        """The text of a node that a config writes otherwise than SymPy does. None for the rest."""
        name = type(expr).__name__
        match expr:
            case sympy.Float():
                return repr(float(expr))  # SymPy prints 15 digits, and a double may need 17
            case sympy.core.numbers.Exp1():
                return "exp(1)"
            case sympy.core.numbers.ImaginaryUnit():
                return "sqrt(-1)"  # to be refused, and not read as a variable called I
            case sympy.Derivative() if not expr.doit().has(sympy.Derivative):
                return f"({self._print(expr.doit())})"
            case sympy.Heaviside():
                return self._print(expr.rewrite(sympy.Piecewise))
            case sympy.Piecewise():
                return self._cases(expr)
            case sympy.Eq() | sympy.Ne():
                return f"({self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)})"
            case sympy.And():  # a comparison is 1 or 0
                return self._call("min", expr)
            case sympy.Or():
                return self._call("max", expr)
            case sympy.Not():
                return f"(1 - ({self._print(expr.args[0])}))"
            case sympy.Sum():
                return self._sums(expr)
            case sympy.Basic() if name in _SPELLINGS:
                return self._call(_SPELLINGS[name], expr)
            case sympy.Basic() if name in _RECIPROCALS:
                return f"(1/{self._call(_RECIPROCALS[name], expr)})"
        return None

    def _call(self, function: str, expr: sympy.Basic) -> str:
        return f"{function}({', '.join(map(self._print, expr.args))})"

    def _cases(self, expr: sympy.Piecewise) -> str:
        """Where no case holds, SymPy's value is NaN, which a config then refuses as 0/0."""
        text = "0/0"
        for value, condition in reversed(expr.args):
            if condition is sympy.true:
                text = self._print(value)
            else:
                text = f"if({self._print(condition)}, {self._print(value)}, {text})"
        return text

    def _sums(self, expr: sympy.Sum) -> str:
        text = self._print(expr.function)
        for limits in expr.limits:
            index, first, last = map(self._print, limits)
            text = f"sum({text}, {index} = {first}..{last})"
        return text
