"""What a method comes to on one equation: its options, its order and its barrier."""

import math
from functools import cached_property

from ..config.schemes import FACTS
from ..config.study import Method
from ..maths.algebra import STEP, Expr
from ..maths.evaluate import evaluate
from ..maths.symbols import symbols
from ..model.frame import Frame
from ..model.noise import NoiseClass
from ..model.truncation import Barriers
from .language import Form, translate, words_in
from .loops import step_for
from .step import BARRIER, Root


class Settings:
    def __init__(self, method: Method, barriers: Barriers, noise: NoiseClass) -> None:
        self.method, self.scheme = method, method.scheme
        self._barriers, self._noise = barriers, noise
        self.areas = noise.name == "general" and "correction" in words_in(self.scheme)
        """Whether it needs Lévy areas."""

    @cached_property
    def form(self) -> Form:
        sde = self._barriers.sde
        return translate(self.scheme, sde, step_for(sde, areas=self.areas))

    @property
    def barriers(self) -> Barriers:
        return self._barriers

    @property
    def implicit(self) -> bool:
        return any(isinstance(each, Root) for each in self.form.step.statements)

    @property
    def projects(self) -> bool:
        return "project" in words_in(self.scheme) and self.form.radius is not None

    def _fact(self, name: str) -> float:
        if name in ("degree", "drift_degree"):
            return float(getattr(self._barriers.growth, name))
        classes = ["additive", "scalar", "diagonal", "commutative", "general"]
        return float(classes.index(self._noise.name) <= classes.index(name))

    def _value(self, expr: Expr, known: dict[Expr, float]) -> float:
        facts = {fact: self._fact(name) for name, fact in FACTS.items() if expr.has(fact)}
        return float(evaluate([expr], facts | known)[0])

    @cached_property
    def options(self) -> dict[Expr, float]:
        """Each one's symbol and value."""
        values, method = [], self.method
        for (name, given), (_, default) in zip(method.options, self.scheme.options, strict=True):
            unbounded = any(math.isinf(self._fact(n)) for n, f in FACTS.items() if default.has(f))
            if given is None and unbounded:
                raise method.place.error(
                    f"the coefficients outgrow every power, so `{name}` has no default",
                    f"Give one: {{scheme: {self.scheme.name}, {name}: 0.1}}.",
                )
            values.append(self._value(default, {}) if given is None else float(given))
        options = dict(zip(symbols("o", len(values)), values, strict=True))
        requires = self.scheme.requires
        if requires and not self._value(requires.valued, options) > 0:
            on_noise = requires.valued.has(*FACTS.values())
            raise method.place.error(
                f"{self.scheme.name} requires {requires.text}"
                + f" noise, and this noise is {self._noise.name}" * on_noise,
                "Use another scheme, such as truncated_milstein."
                if on_noise
                else "Change the option.",
            )
        return options

    @property
    def claimed_order(self) -> float | None:
        order = self.scheme.order
        return None if order is None else self._value(order, self.options)

    def barrier(self, step: float) -> float | None:
        """None if the scheme has none; infinite if this equation needs none."""
        if self.scheme.truncated:
            return self._barriers.at(self.method.truncation, step)
        if not self.projects or self.form.radius == BARRIER:
            return None
        if math.inf in self.options.values():
            return math.inf
        known = {STEP: step} | self.options | self._barriers.sde.values
        radius = self._value(self.form.radius, known)
        if not radius > 0:
            cause = f"the radius of `project` is {radius:g} at step {step:g}"
            raise self.method.place.error(cause, "Make it positive.")
        return radius

    @property
    def frame(self) -> Frame:
        if self.scheme.truncated:
            return self._barriers.frame(self.method.truncation)
        return Frame.ball(self._barriers.sde.dimension)
