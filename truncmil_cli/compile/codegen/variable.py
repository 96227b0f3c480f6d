"""The kernel for variable steps. Each path has its own clock, and gathers noise until it is due."""

from dataclasses import replace

import sympy

from ...engine.jobs.layout import PEAK
from ...maths.algebra import ONE, STEP, TIME, ZERO, Expr, apply, choose
from ...schemes.rules import LADDER
from ...schemes.step import BARRIER, ELAPSED, Definition, Point, Watch, rewritten
from .kernels import Map, Recipe, Stepper
from .operations import ONCE, Draft, Given, Load, Operation, Record, Store, When

TICK, TICKS = sympy.symbols("tick ticks")
_BETWEEN, _INFINITY, _NAN, _SPAN, _SCALE = sympy.symbols("between endless unknown gone scale")
_CLOCK, _BACKED, _SIZE, _LEFT, _STEPS, _BACKSTOPS = sympy.symbols(
    "clock backed size left steps backstops"
)
_NEVER = sympy.Integer(10**300)
_SLACK = 1 + sympy.Rational(1, 10**12)  # so that rounding cannot take a tick off a whole number


def variable_steps(
    recipe: Recipe, rule: Expr, least: Expr, main: Map, backstop: Map | None
) -> Draft:
    stepper, step, axis = Stepper(recipe), recipe.step, recipe.step.state_axis
    draft, maps = stepper.draft, [_with_own_radius(each) for each in (main, backstop) if each]
    noises = stepper.noises(maps)
    rows = {name: draft.carry([ZERO] * len(sizes), sizes) for name, (_, sizes) in noises.items()}
    draft.gaps = draft.carry([ZERO])
    step.unknowns = frozenset(x for entry in step.y for x in entry.free_symbols)  # nothing is named
    first = step.at([rule], _inside(recipe, recipe.to), ZERO)[0]
    step.unknowns = frozenset()
    row = draft.carry([ZERO, *_chosen(first, least, ZERO), ZERO, ZERO])

    left = _LEFT - _SPAN
    due = choose(_BETWEEN, _SIZE - left, 1 - left)
    masks = [choose(_BACKED, ZERO, due), choose(_BACKED, due, ZERO)] if backstop else [due]
    taking: list[Operation] = [
        Definition(STEP, _SIZE * TICK),
        Definition(ELAPSED, (_SIZE - left) * TICK),
        Definition(TIME, _CLOCK * TICK),
        Load(step.y, stepper.row, axis),
        *(Load(entries, rows[name], sizes) for name, (entries, sizes) in noises.items()),
        *stepper.draws(f"load_words(rows, {row}, lane)"),
        *stepper.take(maps[0], masks[0]),
    ]
    if backstop:
        taking.append(When(masks[1], list(stepper.take(maps[1], masks[1]))))
    new = step.point(axis)
    taking += [Load(new, stepper.row, axis), *stepper.report(new, due)]
    wanted = step.at([stepper.whole(rule)], _inside(recipe, new), TIME + STEP)[0]
    counts = _STEPS + 1, _BACKSTOPS + _BACKED
    taking += [
        *stepper.pending(),
        Record(choose(apply("absolute", wanted) + 1, ZERO, choose(due, _INFINITY, ZERO)), PEAK),
        Store([_CLOCK + _SIZE, *_chosen(wanted, least, _CLOCK + _SIZE), *counts], row, mask=due),
        *(
            Store([ZERO] * len(sizes), rows[name], sizes, due)
            for name, (_, sizes) in noises.items()
        ),
    ]
    draft.operations += [
        Given(LADDER, "spread(read(constants, 0))", ONCE),
        Given(BARRIER, "spread(read(constants, 1))", ONCE),
        Given(_BETWEEN, "spread(self.fine_step)", ONCE),
        Given(_INFINITY, "spread(inf)", ONCE),
        Given(_NAN, "spread(nan)", ONCE),
        Load([_SPAN, _SCALE], 0, view="self.spans"),
        Load([_CLOCK, _BACKED, _SIZE, _LEFT, _STEPS, _BACKSTOPS], row),
        *_gathered(stepper, noises, rows),
        Store([left], row + 3),
        When("len(trail)", [Store([choose(due, ZERO, _NAN)], draft.gaps)]),
        When(due, taking),
    ]
    return draft


def _inside(recipe: Recipe, point: Point) -> Point:
    return (
        recipe.step.shape.confined(point) if list(recipe.reported) != list(recipe.step.y) else point
    )


def _chosen(wanted: Expr, least: Expr, clock: Expr) -> list[Expr]:
    """Whether the backstop takes the next step, and that step's ticks twice: in all, and left."""
    ticks = apply(
        "at_least", apply("floor", apply("at_least", wanted, least) * (_SLACK / TICK)), ONE
    )
    size = apply("at_most", TICKS - clock, ticks)  # a NaN goes to the end at once
    return [choose(wanted - least, ZERO, ONE), size, choose(size, size, _NEVER)]


def _gathered(
    stepper: Stepper, noises: dict[str, tuple[Point, tuple[int, ...]]], rows: dict[str, int]
) -> list[Operation]:
    """Joins a piece of noise to what the open step holds, as the sources' own `join` does."""
    operations: list[Operation] = []
    held, fresh = (
        {name: stepper.step.point(sizes) for name, (_, sizes) in noises.items()} for _ in range(2)
    )
    for name, (_, sizes) in noises.items():
        operations.append(Load(held[name], rows[name], sizes))
        operations.append(Load(fresh[name], f"k * {sum(sizes)}", sizes, f"self.{name}"))
    w, dw = held["increments"], [_SCALE * each for each in fresh["increments"]]
    crossed = {
        "areas": [(w[j] * dw[k] - w[k] * dw[j]) / 2 for j, k in stepper.step.areas],
        "integrals": [_SPAN * TICK * each for each in w],
        "increments": [ZERO] * len(w),
    }
    for (name, terms), power in zip(crossed.items(), (2, 3, 1), strict=True):
        if name in noises:
            parts = zip(held[name], fresh[name], terms, strict=True)
            sums = [old + _SCALE**power * new + term for old, new, term in parts]
            operations.append(Store(sums, rows[name], noises[name][1]))
    return operations


def _with_own_radius(taken: Map) -> Map:
    """A radius in Δ follows the step being taken, and is watched in units of the track's
    barrier."""
    if taken.radius in (None, BARRIER):
        return taken
    scale = choose(BARRIER - _NEVER, ONE, BARRIER / taken.radius) ** 2
    statements = [
        replace(each, square=each.square * scale)
        if isinstance(each, Watch)
        else rewritten(each, lambda e: e.xreplace({BARRIER: taken.radius}))
        for each in taken.statements
    ]
    return replace(taken, statements=statements)
