"""The kinds of problem: how each calls truncmil, and what error its answer states."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

import truncmil_cli

from .truths import SQUARE, Truth, number

Z = 1.959963984540054  # the half-width of a 95 % interval, in standard errors
MOST_STEPS = 1e10  # ends a runaway estimate with a warning, and is far above any row's need
STEP_BIAS = 0.05  # the share that a sensible step may cost `simulate`
ORDER_BIAS = 0.1  # how far finite steps may bend a fitted order


class Kind(Enum):
    ORDINARY = "ordinary"
    """Any warning is a false alarm."""
    HARD = "hard"
    """A warning will do in place of the right answer."""
    REQUIRED = "required"
    """Hard, but the right answer is cheap, so a warning withholds it."""


ORDINARY, HARD, REQUIRED = Kind


def sde(drift, diffusion, initial, end_time=1, **keys):
    """A config's `sde`. Write products with `*`, as the solvers read them with SymPy."""
    return {"drift": drift, "diffusion": diffusion, "initial": initial, "end_time": end_time} | keys


def above(left, right):
    """The indicator of left > right."""
    return f"(1 + sign({left} - ({right})))/2"


def powers(finest, coarsest, unit=1):
    """The steps unit·2^finest to unit·2^coarsest."""
    return [f"{unit}*2^({power})" for power in range(finest, coarsest + 1)]


@dataclass(frozen=True)
class Reading:
    """One number of an answer, beside its truth."""

    label: str
    value: float
    stated: float
    truth: Truth

    @property
    def right(self):
        allowed = 3 * self.stated + self.truth.error
        return math.isfinite(allowed) and abs(self.value - self.truth.value) <= allowed


@dataclass(frozen=True)
class Problem:
    """A subclass gives `command`, `keys` for the config, `known`, and `answer(config)`.

    `truth` is a number, a `Truth`, or a solver, which is called when first needed.
    """

    name: str
    sde: dict
    _: KW_ONLY
    truth: float | Truth | Callable
    kind: Kind = HARD
    settings: dict = field(default_factory=dict)
    """Any other keys of the config."""

    def config(self, seed):
        return {"sde": self.sde, "seed": seed} | self.keys() | self.settings

    def keys(self):
        return {}

    def solve(self, *question):
        truth = self.truth(self.sde, *question) if callable(self.truth) else self.truth
        return truth if isinstance(truth, Truth) else Truth(float(truth))


@dataclass(frozen=True)
class Expectation(Problem):
    """`estimate`, held to the `rmse` that it states."""

    functional: str
    rmse: float
    command = "estimate"

    def keys(self):
        return {"functionals": {"value": self.functional}}

    @cached_property
    def known(self):
        return self.solve(self.functional)

    def answer(self, config):
        result = truncmil_cli.estimate(config, self.rmse, max_steps=MOST_STEPS)
        readings = [
            Reading(each.method, _real(each.value), _real(each.rmse), self.known)
            for each in result.estimates
        ]
        return readings, result.warnings


@dataclass(frozen=True)
class Sample(Problem):
    """`simulate`, judged on E|Y|² at T, or on the mean of the component that `of` names.

    The standard error comes from the true law's deviation. The sample's own would excuse any
    blow-up: a mean that one path carries is always one such error from zero.
    """

    step: str
    paths: int = 4000
    of: str = SQUARE
    command = "simulate"

    @cached_property
    def known(self):
        truth = self.solve(self.of)
        if truth.deviation is None:
            raise ValueError(f"{self.name}: the truth of a sample needs its deviation")
        return truth

    def answer(self, config):
        steps = round(number(self.sde["end_time"]) / number(self.step))
        result = truncmil_cli.simulate(config, self.step, paths=self.paths, every=steps)
        truth, ends = self.known, result.Y[:, :, -1]
        with np.errstate(all="ignore"):
            if self.of == SQUARE:
                means, size = (ends**2).sum(axis=2).mean(axis=1), truth.value
            else:
                means, size = ends[..., result.state.index(self.of)].mean(axis=1), truth.deviation
        stated = math.hypot(truth.deviation / math.sqrt(self.paths), STEP_BIAS * size)
        readings = [
            Reading(method, float(mean), stated, truth)
            for method, mean in zip(result.methods, means, strict=True)
        ]
        return readings, result.warnings


@dataclass(frozen=True)
class CorrectedMean(Problem):
    """`simulate`, judged on a functional's mean at T less the `step_bias` that it states.

    The stated error is that of the interval and the bias's margin, with no allowance for the step.
    """

    functional: str
    step: str
    paths: int = 4000
    command = "simulate"

    def keys(self):
        return {"functionals": {"value": self.functional}, "times": 1}

    @cached_property
    def known(self):
        return self.solve(self.functional)

    def answer(self, config):
        result = truncmil_cli.simulate(config, self.step, paths=self.paths, keep=1)
        end = result.moments[-1]
        half_width = (_real(end.ci_high) - _real(end.ci_low)) / 2
        stated = math.hypot(half_width, end.step_bias_margin or 0) / Z
        value = end.mean - (end.step_bias or 0)
        return [Reading("mean less its bias", value, stated, self.known)], result.warnings


@dataclass(frozen=True)
class Convergence(Problem):
    """What the two problems for `run` share."""

    steps: list
    reference: str | None
    """The reference's step, or None for the default."""
    paths: int = 2000
    command = "run"

    def keys(self):
        reference = {"reference": {"step": self.reference}} if self.reference else {}
        return {"steps": self.steps, "paths": self.paths} | reference


@dataclass(frozen=True)
class Order(Convergence):
    """`run`, judged on every fitted order."""

    @cached_property
    def known(self):
        return self.solve()

    def answer(self, config):
        result = truncmil_cli.run(config)
        readings = []
        for fit in result.fits:
            error = (_real(fit.ci_high) - _real(fit.ci_low)) / (2 * Z)
            stated = math.hypot(error, ORDER_BIAS)
            readings.append(Reading(f"{fit.method} order", _real(fit.order), stated, self.known))
        return readings, result.warnings


@dataclass(frozen=True)
class Errors(Convergence):
    """`run`, judged at each step on the L2 error, or on the weak error of the functional `weak`."""

    _: KW_ONLY
    weak: str | None = None
    method: str = "truncated_milstein"
    exact: str | None = None

    def keys(self):
        keys = super().keys() | {"methods": [self.method], "norms": ["L2"]}
        if self.exact:
            keys["reference"]["exact"] = self.exact
        return keys | ({"functionals": {"value": self.weak}} if self.weak else {})

    @cached_property
    def known(self):
        """By step, coarsest first."""
        reference = None if self.exact else number(self.reference)
        steps = sorted(map(number, self.steps), reverse=True)
        return [self.solve(self.method, self.weak, step, reference) for step in steps]

    def answer(self, config):
        result = truncmil_cli.run(config)
        rows = [row for row in result.errors if row.norm == ("weak:value" if self.weak else "L2")]
        readings = [
            Reading(f"{row.norm} at {row.step:g}", row.error, self._stated(row, truth), truth)
            for row, truth in zip(rows, self.known, strict=True)
        ]
        return readings, result.warnings

    def _stated(self, row, truth):
        """A strong error's interval is even in its logarithm, so take the side of the truth."""
        if self.weak or not row.error > 0:
            return (_real(row.ci_high) - row.error) / Z
        end = _real(row.ci_high if truth.value > row.error else row.ci_low)
        return abs(row.error * (end / row.error) ** (3 / Z) - row.error) / 3


def _real(value):
    return math.nan if value is None else value
