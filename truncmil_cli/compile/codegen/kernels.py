"""Kernels, each of which takes one track of a tile over some fixed steps.

The step size, the barrier and the parameters are constants that a kernel is given, so that a change
to any of them needs no new one.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from ...engine.jobs.layout import EDGE, PEAK, POLE, STATE
from ...maths.algebra import ONE, STEP, TIME, ZERO, Expr, apply, choose, name_of, observed
from ...maths.families import reduced
from ...maths.symbols import Index, symbols
from ...model.sde import Sde
from ...schemes.step import BARRIER, ELAPSED, Point, Root, Statement, Step, Watch, edge, rewritten
from .horner import horner, whole_powers
from .newton import Solve
from .operations import ONCE, PER_STEP, Draft, Given, Load, Operation, Record, Store, When

END = sympy.Symbol("end_time")
_JUST_BEFORE = 1 - sympy.Rational(1, 10**13)  # so that rounding cannot pass a date by a step
_AT_THE_END = "len(trail) or k + 1 == count"


@dataclass(frozen=True)
class Map:
    """A scheme's statements, and the state that they lead to."""

    statements: Sequence[Statement]
    result: Point
    radius: Expr | None


@dataclass(frozen=True)
class Recipe:
    """All that a kernel does beside its scheme."""

    sde: Sde
    step: Step
    values: Mapping[Expr, float]
    poles: Sequence[tuple[Expr, Sequence[tuple[Expr, int, int]]]]
    """Each with the ranges of its indices."""
    to: Point
    """The scheme's variables, from the user's."""
    reported: Point
    """And the user's, from the scheme's."""
    observed: tuple[Expr, ...]


class Stepper:
    """The parts of a scheme's kernel, for fixed steps and for variable ones."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.step, self.axis = recipe, recipe.step, recipe.step.state_axis
        self.draft = Draft(recipe.sde)
        self.observers = _Observers(self.draft, recipe.observed)
        self.hidden = list(recipe.reported) != list(self.step.y)
        self.row = self.draft.carry(recipe.to, self.axis) if self.hidden else STATE
        self.whole = functools.partial(whole_powers, values=recipe.values)

    def noises(self, maps: Sequence[Map]) -> dict[str, tuple[Point, tuple[int, ...]]]:
        """The sources that the maps use, with their symbols."""
        step, used = self.step, set()
        for each in maps:
            for statement in each.statements:
                rewritten(statement, lambda expr: used.update(expr.free_symbols))
            used.update(*(entry.free_symbols for entry in each.result))
        areas = tuple(step.areas.values())
        offered: dict[str, tuple[Point, tuple[int, ...]]] = {
            "increments": (step.increments, step.noise_axis),
            "areas": (areas, (1,) * len(areas)),
            "integrals": (step.integrals, step.noise_axis),
        }
        found = {
            name: pair
            for name, pair in offered.items()
            if name == "increments" or any((x.args[0] if x.args else x) in used for x in pair[0])
        }
        self.draft.sources = list(found)
        return found

    def draws(self, counter: str) -> Iterator[Operation]:
        for index, symbol in enumerate(self.step.draws):
            yield Given(
                symbol,
                "uniform(self.key, load_words(self.spans, 2, lane) + (self.first_path + path), "
                f"{counter}, {index})",
            )

    def pending(self, mask: Expr | None = None) -> Iterator[Operation]:
        """The statements that the step has gathered."""
        statements, self.step.statements = self.step.statements, []
        for statement in (rewritten(each, self.whole) for each in statements):
            if isinstance(statement, Watch):
                yield Record(_masked(statement.square, mask), EDGE if statement.at_edge else PEAK)
            elif isinstance(statement, Root):
                yield self._solve(statement, ONE if mask is None else mask)
            else:
                yield statement

    def _solve(self, root: Root, mask: Expr) -> Solve:
        """A state is sought inside the domain, from Y if the usual start lies outside.

        A Y that has itself left is mirrored, since on the edge the coefficients may be singular.
        """
        edges, start = self.step.shape.edges * root.is_state, list(root.start)
        mirrored = list(self.step.y)
        for i, side in edges:
            end = edge(i, side, "strict")
            mirrored[i] = choose(
                (1 - 2 * side) * (mirrored[i] - end), mirrored[i], 2 * end - mirrored[i]
            )
        inside = self.step.shape.confined(mirrored)
        for i, side in edges:
            start[i] = choose(
                (1 - 2 * side) * (start[i] - edge(i, side, "strict")), start[i], inside[i]
            )
        axis = self.axis if len(root.trial) == len(self.axis) else (1,)
        return Solve(replace(root, start=tuple(start)), axis, edges, mask)

    def take(self, taken: Map, mask: Expr | None = None) -> Iterator[Operation]:
        """From the state's symbols to its rows."""
        step, recipe = self.step, self.recipe
        step.statements = list(taken.statements)
        if not any(isinstance(each, Watch) and not each.at_edge for each in step.statements):
            step.statements.insert(0, Watch(step.square(step.y, step.shape)))
        result = step.define((horner(self.whole(entry)) for entry in taken.result), self.axis)
        yield from self.pending(mask)
        inside = step.shape.confined if taken.radius is not None else list
        for pole, ranges in recipe.poles:
            before = step.at([pole], inside(step.y), TIME)[0]
            side = -before * step.at([pole], inside(result), TIME + ELAPSED)[0]
            for index, low, high in reversed(ranges):
                own = Index("j_pole")
                side = reduced("largest", side.xreplace({index: own}), own, low, high)
            yield from self.pending(mask)
            yield Record(_masked(side, mask), POLE)
        step.watch_edges(result, step.shape)
        yield from self.pending(mask)
        yield Store(result, self.row, self.axis, mask)

    def report(self, new: Point, mask: Expr | None = None) -> Iterator[Operation]:
        """From the scheme's new state to the user's, and on to the path functionals."""
        step, after = self.step, TIME + ELAPSED
        shown = (
            step.define(step.at(self.recipe.reported, new, after), self.axis)
            if self.hidden
            else new
        )
        operations = [*self.pending(), *[Store(shown, STATE, self.axis, mask)] * self.hidden]
        if not self.recipe.observed and mask is None:
            yield When(_AT_THE_END, operations)
            return
        yield from operations
        yield from self.observers.update(step.at(self.observers.inner, shown, after), mask)


def _masked(value: Expr, mask: Expr | None) -> Expr:
    return value if mask is None else choose(mask, value, ZERO)


class _Observers:
    """Path functionals. An integral is by the trapezoidal rule, and keeps its last integrand."""

    def __init__(self, draft: Draft, nodes: Sequence[Expr]) -> None:
        self.kinds, self.inner = list(map(name_of, nodes)), [node.args[0] for node in nodes]
        self.dates = [node.args[-1] * _JUST_BEFORE for node in nodes]
        starts = (
            ZERO if kind == "integral" else choose(e, ZERO, END) if kind == "first_time" else e
            for kind, e in zip(self.kinds, self.inner, strict=True)
        )
        self.row = draft.carry([*starts, *self.inner])

    def update(self, values: Point, mask: Expr | None = None) -> Iterator[Operation]:
        count = len(values)
        old, last, new = symbols("seen", count), symbols("last", count), []
        for kind, value, before, previous, date in zip(
            self.kinds, values, old, last, self.dates, strict=True
        ):
            rules = {
                "integral": before + ELAPSED * (previous + value) / 2,
                "at": choose(date - TIME, value, before),
                "sup": apply("maximum", before, value),
                "inf": apply("minimum", before, value),
                "first_time": choose(value, apply("at_most", before, TIME + ELAPSED), before),
            }
            new.append(rules[kind])
        yield Load([*old, *last], self.row)
        yield Store([*new, *values], self.row, mask=mask)


def _clock() -> list[Operation]:
    return [
        Given(STEP, "spread(read(constants, 0))", ONCE),
        Given(BARRIER, "spread(read(constants, 1))", ONCE),
        Given(ELAPSED, "spread(span)", ONCE),
        Given(TIME, "spread(read(constants, 0) * (first + k))", PER_STEP),
    ]


def fixed_steps(recipe: Recipe, taken: Map) -> Draft:
    stepper, step = Stepper(recipe), recipe.step
    operations = stepper.draft.operations
    operations += [*_clock(), Load(step.y, stepper.row, stepper.axis)]
    for name, (entries, axis) in stepper.noises([taken]).items():
        operations.append(Load(entries, f"k * {sum(axis)}", axis, f"self.{name}"))
    operations += [*stepper.draws("first + k"), *stepper.take(taken)]
    if stepper.hidden or recipe.observed:
        new = step.point(stepper.axis)
        operations += [Load(new, stepper.row, stepper.axis), *stepper.report(new)]
    return stepper.draft


def exact_solution(sde: Sde, solution: Sequence[Expr], watched: tuple[Expr, ...]) -> Draft:
    """A closed form as a track, which carries W, the initial value and its own integrals."""
    draft, d, after = Draft(sde, sources=["increments"]), sde.dimension, TIME + ELAPSED
    observers, integrals = _Observers(draft, watched), observed(solution)
    old, increments = symbols("V", sde.motions), symbols("dW", sde.motions)
    starts, motions = symbols("s", d), [w + dw for w, dw in zip(old, increments, strict=True)]
    origin = dict.fromkeys(symbols("W", sde.motions), ZERO) | dict(
        zip(starts, sde.state, strict=True)
    )
    now = dict(zip(symbols("W", sde.motions), motions, strict=True)) | {TIME: after}
    sums, lasts = symbols("integral", len(integrals)), symbols("integrand", len(integrals))
    integrands = [integral.args[0].xreplace(now) for integral in integrals]
    updates = [s + STEP * (a + b) / 2 for s, a, b in zip(sums, lasts, integrands, strict=True)]
    values = [
        entry.xreplace(dict(zip(integrals, updates, strict=True)) | now) for entry in solution
    ]
    zeros = [ZERO] * (len(old) + len(sums))
    row = draft.carry([*zeros, *(each.args[0].xreplace(origin) for each in integrals), *sde.state])
    shown: list[Operation] = [
        Store(values, STATE),
        Record(sympy.Add(*(v**2 for v in values)), PEAK),
    ]
    shown += observers.update(
        [
            e.xreplace(dict(zip(sde.state, values, strict=True)) | {TIME: after})
            for e in observers.inner
        ]
    )
    draft.operations += [
        *_clock(),
        Load(increments, f"k * {sde.motions}", view="self.increments"),
        Load([*old, *sums, *lasts, *starts], row),
        Store([*motions, *updates, *integrands], row),
        *(shown if watched else [When(_AT_THE_END, shown)]),
    ]
    return draft
