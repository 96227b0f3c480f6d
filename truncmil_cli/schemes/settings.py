"""`Settings`: what a method comes to on one equation: its options, its order and its barrier.

A scheme's defaults, its order and its requirements may depend on facts about the equation, such as
the degree of its growth or the class of its noise. Here those become numbers.
"""

import math
from functools import cached_property

from ..config.schemes import FACTS
from ..config.study import Method
from ..engine.machine.sources.integrals import INTEGRALS
from ..maths.algebra import STEP, Expr
from ..maths.evaluate import evaluate
from ..maths.symbols import symbols
from ..model.frame import Frame
from ..model.noise import NoiseClass
from ..model.sde import Sde
from ..model.truncation import Barriers
from .language import SchemeStep, translate, words_in
from .loops import step_for
from .step import BARRIER, Point, Root

_NOISE_CLASSES = ["additive", "scalar", "diagonal", "commutative", "general"]
"""A scheme that asks for one of these accepts those before it too."""


class Settings:
    def __init__(
        self, method: Method, barriers: Barriers, noise: NoiseClass, sde: Sde | None = None
    ) -> None:
        """`sde` is the equation to read the scheme for, if that is not the barriers' own."""
        self._sde = sde or barriers.sde
        self.method, self.scheme = method, method.scheme
        self.barriers, self._noise = barriers, noise
        self.areas = noise.name == "general" and "correction" in words_in(self.scheme)
        """Whether it needs Lévy areas."""
        if self.areas and "I10" in words_in(self.scheme) and INTEGRALS.name in self.form.sources:
            # The two are drawn independently, but E[A₁₂(W₂·I10₁ - W₁·I10₂)] is Δ³/6, not 0.
            raise method.place.error(
                f"{self.scheme.name} has both I10 and correction, and on noise that does not "
                "commute, the joint law of I10 and the Lévy areas is not built",
                "Leave I10 out. Without triple integrals, the order is at most 1 on this noise.",
            )

    @cached_property
    def form(self) -> SchemeStep:
        """The scheme's step, read for the equation as it is examined."""
        return translate(self.scheme, self._sde, step_for(self._sde, areas=self.areas))

    def form_with_jump(self, jump: Point) -> SchemeStep:
        """The same with these values for `jump(Z)`, which is 0 in `form`."""
        step = step_for(self._sde, areas=self.areas)
        step.jump = jump
        return translate(self.scheme, self._sde, step)

    @property
    def implicit(self) -> bool:
        return any(isinstance(each, Root) for each in self.form.step.statements)

    @property
    def uses_jump(self) -> bool:
        """Whether it adds the step's jumps itself, by `jump(Z)`."""
        return "jump" in words_in(self.scheme) and self.form.step.uses_jump

    @property
    def projects(self) -> bool:
        """Whether it projects onto a barrier, and with that into the domain."""
        return "project" in words_in(self.scheme) and self.form.radius is not None

    @property
    def has_automatic_barrier(self) -> bool:
        return self.scheme.truncated and self.method.truncation is None

    @cached_property
    def options(self) -> dict[Expr, float]:
        """Each option's symbol and value. Raises InputError if the scheme's `requires` fails."""
        pairs = zip(self.method.options, self.scheme.options, strict=True)
        values = [
            self._default(name, default) if given is None else float(given)
            for (name, given), (_, default) in pairs
        ]
        options = dict(zip(symbols("o", len(values)), values, strict=True))
        self._check_requirement(options)
        return options

    @property
    def claimed_order(self) -> float | None:
        order = self.scheme.order
        return None if order is None else self._value(order, self.options)

    def barrier(self, step: float) -> float | None:
        """Its radius at this step: None if the scheme has none, and infinite if none is needed."""
        if self.scheme.truncated:
            return self.barriers.at(self.method.truncation, step)
        if not self.projects or self.form.radius == BARRIER:
            return None
        if math.inf in self.options.values():  # the default of an exponent, where growth is linear
            return math.inf
        known = {STEP: step} | self.options | self.barriers.sde.values
        radius = self._value(self.form.radius, known)
        if not radius > 0:
            cause = f"the radius of `project` is {radius:g} at step {step:g}"
            raise self.method.place.error(cause, "Make it positive.")
        return radius

    @property
    def frame(self) -> Frame:
        """The centre and units in which its barrier is round."""
        if self.scheme.truncated:
            return self.barriers.frame(self.method.truncation)
        return Frame.ball(self.barriers.sde.dimension)

    def _default(self, name: str, default: Expr) -> float:
        if any(map(math.isinf, self._facts_in(default).values())):
            raise self.method.place.error(
                f"the coefficients outgrow every power, so `{name}` has no default",
                f"Give one: {{scheme: {self.scheme.name}, {name}: 0.1}}.",
            )
        return self._value(default, {})

    def _check_requirement(self, options: dict[Expr, float]) -> None:
        requires = self.scheme.requires
        if not requires or self._value(requires.valued, options) > 0:
            return
        cause, remedy = f"{self.scheme.name} requires {requires.text}", "Change the option."
        if self._facts_in(requires.valued):
            cause += f" noise, and this noise is {self._noise.name}"
            remedy = "Use another scheme, such as truncated_milstein."
        raise self.method.place.error(cause, remedy)

    def _value(self, expr: Expr, known: dict[Expr, float]) -> float:
        return float(evaluate([expr], self._facts_in(expr) | known)[0])

    def _facts_in(self, expr: Expr) -> dict[Expr, float]:
        """The facts that it uses, with their values. A class of noise is 1 if it fits, else 0."""
        return {symbol: self._fact(name) for name, symbol in FACTS.items() if expr.has(symbol)}

    def _fact(self, name: str) -> float:
        if name in _NOISE_CLASSES:
            return float(_NOISE_CLASSES.index(self._noise.name) <= _NOISE_CLASSES.index(name))
        return float(getattr(self.barriers.growth, name))
