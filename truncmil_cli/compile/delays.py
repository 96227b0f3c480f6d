"""A track's past: the operations by which a kernel keeps it and reads it.

`schemes.delays` writes a step in terms of symbols for the delayed values. `with_past` adds what
gives those symbols their values, around the step's own operations.

Each track has a *ring* of slots, apart from the rows that are copied and kept at output times. Step
n begins by writing the state into slot n modulo the ring's length, over one that no lag can reach
any more. It then reads each lag by one rule:

- before time 0, the history's formula;
- from then on, the line between the two stored states on either side;
- and never past the latest stored state.

A lag's time is the same on every path. So its slots and its weight are found once for each step,
and a vector of paths pays only for two loads and the line between them.

Some strings here are pieces of the kernel's source. In them, `first + k` is the number of the
present step, and `n_name` is the whole number that a `GivenIndex` of that name has set.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from ..config.study import Equation
from ..engine.jobs.job import DelayedMotion, Job, Track
from ..maths.algebra import ONE, TIME, ZERO, Expr, apply, choose, constant, nodes
from ..maths.families import offsets
from ..maths.one_sided import on_branch
from ..maths.symbols import Index
from ..model.delays.grid import ASIDE, SAME_POSITION, reach_of, whole_steps
from ..model.delays.terms import delayed_terms, integrals_in
from ..model.sde import Sde
from ..schemes.delays import GRID_END, GRID_START, GRID_STEP, DelayedStep, Reading
from ..schemes.step import Definition, Step, variable_of
from .codegen.draft import STEP_SOURCE, Draft
from .codegen.operations import (
    ONCE,
    PER_STEP,
    Given,
    GivenIndex,
    Load,
    Operation,
    Store,
    assigned_by,
    computed_by,
    flattened,
)

_RING = "self.past"

_SLOTS, _IDLE = sympy.symbols("slots idle_from")
"""Arguments of the kernel: the ring's length, and the number of the first state that no lag reads.

With a delay of 1 up to T = 2, nothing reads the second half of the path. Those states all go to one
slot, which stays in cache, and the ring need be no longer than the states before them."""

_SPARE_SLOTS = 3
"""For the present state, for the neutral term's look back by a step, and for rounding."""

_SLOT_COUNT, _IDLE_NUMBER, _PRESENT = Index("slots"), Index("idle_from"), Index("present")


class _Occasion(NamedTuple):
    """When a `Reading` is taken, and which states are known by then."""

    time: Expr
    latest: str
    """Source for the number of the latest state that it may read."""
    aside: float = ASIDE
    """Negative for a limit from before that time, and positive for one from after it."""


_OCCASIONS = {
    Reading.START: _Occasion(GRID_START, "first + k"),
    Reading.END: _Occasion(GRID_END, "first + k", aside=-ASIDE),
    Reading.NEUTRAL_NEW: _Occasion(GRID_END, "first + k"),
    Reading.NEUTRAL_OLD: _Occasion(GRID_START, "max(first + k - 1, 0)"),
}


def with_past(draft: Draft, step: Step) -> Draft:
    """Add to a kernel's draft the keeping and the reading of the past, if it has delays."""
    if isinstance(step, DelayedStep):
        _Past(draft, step).add_operations()
    return draft


def past_constants(equation: Equation, step: float) -> Mapping[Expr, float]:
    """The values at this step size of the kernel's arguments that `with_past` adds."""
    if equation.delays is None:
        return {}
    lags = equation.delays.lags
    reaches = [reach_of(equation, lag, step) for lag in lags]
    # The last state that is read may have its successor loaded beside it, with weight 0.
    idle = 2 + max((reach.latest for reach in reaches), default=0)
    longest = max((reach.back for reach in reaches), default=0)
    values = {_SLOTS: min(longest + _SPARE_SLOTS, idle + 1), _IDLE: idle}
    return values | {_fits(k): float(whole_steps(lag, step) > 0) for k, lag in enumerate(lags)}


def with_ring(track: Track, values: Mapping[Expr, float]) -> Track:
    """The track, with the length of its ring. `values` has its `past_constants`."""
    return replace(track, past_slots=int(values.get(_SLOTS, 0)))


def delayed_motions(sde: Sde, grid: float) -> tuple[DelayedMotion, ...]:
    """For each integral of Milstein's delayed term: its delay in fine steps, and its two motions.

    With a motion for each member of a family, every member has an integral of its own.
    """
    equation, found = sde.equation, []
    assert equation.delays
    sizes = equation.sizes if equation.diagonal else (1,) * equation.motions
    firsts = offsets(sizes)
    for lag, earlier, motion in integrals_in(delayed_terms(sde)):
        steps = whole_steps(equation.delays.lags[lag], grid)
        found += [
            DelayedMotion(steps, firsts[earlier] + member, firsts[motion] + member)
            for member in range(sizes[motion])
        ]
    return tuple(found)


def with_delayed_areas(job: Job) -> Job:
    """The job with the areas of the delayed integrals, as far as its finest grid shows them.

    That gives Milstein schemes order 1 against a reference on that grid. But a track's law then
    depends on the grid, which would break the telescoping sum of a multilevel estimate.
    """
    return replace(job, noise=replace(job.noise, delayed_areas=bool(job.noise.delayed)))


def _fits(lag: int) -> Expr:
    """The symbol that is 1 if a delay is a whole number of steps, and otherwise 0."""
    return sympy.Symbol(f"fits{lag + 1}")


def _symbols_computed(operations: Sequence[Operation]) -> set[Expr]:
    computed = (expr for operation in flattened(operations) for expr in computed_by(operation))
    return {node for node in nodes(*computed) if node.is_Symbol}


class _Past:
    """Adds the ring's operations to a draft.

    A slot has a row for each component of the state. After those come the entries of g that
    Milstein's term will need one delay later, which are the step's `kept_noise`.
    """

    def __init__(self, draft: Draft, step: DelayedStep) -> None:
        self._draft, self._step, self._axis = draft, step, step.state_axis
        self._used = _symbols_computed(draft.operations)
        sizes = [self._axis[of_g.entry] for of_g in step.kept_noise]
        rows = (step.sde.dimension + row for row in offsets(sizes))
        self._noise_rows = dict(zip(step.kept_noise, rows, strict=True))
        self._width = step.sde.dimension + sum(sizes)

    def add_operations(self) -> None:
        """In the kernel they come in this order: the clock, the state's store, the readings."""
        operations = self._draft.operations
        lags = range(len(self._step.delays.lags))
        readings = [each for lag in lags for way in Reading for each in self._reading(lag, way)]
        if readings:
            self._draft.past_width = self._width
            self._keep_noise()
            self._insert_before_first_use(readings)
            operations[:0] = self._keep_state()
        operations[:0] = [
            Given(GRID_STEP, f"spread({STEP_SOURCE})", ONCE),
            Given(GRID_START, f"spread({STEP_SOURCE} * (first + k))", PER_STEP),
            Given(GRID_END, f"spread({STEP_SOURCE} * (first + k + 1))", PER_STEP),
        ]

    def _insert_before_first_use(self, readings: list[Operation]) -> None:
        """And no sooner, since the history may use a random parameter that the draft loads."""
        operations = self._draft.operations
        given = {node for each in readings for node in nodes(*assigned_by(each))}
        uses = [not given.isdisjoint(_symbols_computed([each])) for each in operations]
        first_use = uses.index(True)
        operations[first_use:first_use] = readings

    def _slot(self, number: str) -> str:
        """Source for the first row of the slot that holds the state with this number."""
        return f"min({number}, n_{_IDLE_NUMBER}) % n_{_SLOT_COUNT} * {self._width}"

    def _keep_state(self) -> list[Operation]:
        """Load the state as the draft itself does, and store it in the present slot.

        A step that jumps have split is taken in several pieces. Only the first of them stores.
        """
        loads = (each for each in flattened(self._draft.operations) if isinstance(each, Load))
        own = next(each for each in loads if list(each.entries) == list(self._step.y))
        state, looks, at_start = self._step.point(self._axis), [], None
        if (row := self._draft.reached_row) is not None:
            (reached,) = self._step.point((1,))
            looks, at_start = [Load([reached], row)], choose(reached, ZERO, ONE)
        return [
            GivenIndex(_SLOT_COUNT, "int(first_lane({}))", ONCE, _SLOTS),
            GivenIndex(_IDLE_NUMBER, "int(first_lane({}))", ONCE, _IDLE),
            GivenIndex(_PRESENT, self._slot("first + k"), PER_STEP),
            replace(own, entries=state),
            *looks,
            Store(state, f"n_{_PRESENT}", self._axis, at_start, _RING),
        ]

    def _keep_noise(self) -> None:
        """Store each entry of g that will be needed, as soon as it has been computed."""
        operations = self._draft.operations
        for of_g, symbol in self._step.kept_noise.items():
            after = 1 + [symbol in assigned_by(each) for each in operations].index(True)
            row, axis = f"n_{_PRESENT} + {self._noise_rows[of_g]}", (self._axis[of_g.entry],)
            operations.insert(after, Store([symbol], row, axis, view=_RING))

    def _reading(self, lag: int, reading: Reading) -> Iterator[Operation]:
        """The operations that give a reading's symbols their values. None if no one uses them."""
        step, occasion = self._step, _OCCASIONS[reading]
        symbols = step.delayed(lag, reading)
        wanted = [k for k, each in enumerate(symbols) if variable_of(each) in self._used]
        noise = [
            of_g
            for of_g in self._noise_rows
            if reading is Reading.START and variable_of(step.delayed_noise(lag, of_g)) in self._used
        ]
        if not (wanted or noise):
            return
        # The lag at this occasion, and a moment to one side, which decides between branches.
        lag_time = step.delays.lags[lag].symbolic
        moment_aside = occasion.time + constant(occasion.aside) * GRID_STEP
        time = on_branch(lag_time, occasion.time, moment_aside)
        nearby = lag_time.xreplace({TIME: moment_aside})
        position, same = time / GRID_STEP, constant(SAME_POSITION)
        whole = apply("floor", apply("at_least", position + same, ZERO))
        in_history = -same - nearby / GRID_STEP  # which is positive if so

        below, above = (Index(f"{side}_{reading.value}{lag + 1}") for side in ("below", "above"))
        number = "max(int(first_lane({})), 0)"  # which even a NaN leaves inside the ring
        for index, wished in ((below, number), (above, f"{number} + 1")):
            known = f"min({wished}, {occasion.latest})"
            yield GivenIndex(index, self._slot(known), PER_STEP, whole)
        lows, highs = step.point(self._axis), step.point(self._axis)
        yield Load(lows, f"n_{below}", self._axis, _RING)
        yield Load(highs, f"n_{above}", self._axis, _RING)
        up_to_zero = [apply("at_most", each, ZERO) for each in (time, nearby)]
        for k in wanted:
            stored = lows[k] + _later_weight(position - whole) * (highs[k] - lows[k])
            history = on_branch(step.delays.history[k].symbolic, *up_to_zero)
            yield Definition(symbols[k], choose(in_history, history, stored), self._axis[k])
        for of_g in noise:
            size = self._axis[of_g.entry]
            (kept,) = step.point((size,))
            yield Load([kept], f"n_{below} + {self._noise_rows[of_g]}", (size,), _RING)
            applies = choose(in_history, ZERO, _fits(lag))
            yield Definition(step.delayed_noise(lag, of_g), choose(applies, kept, ZERO), size)


def _later_weight(fraction: Expr) -> Expr:
    """The weight of the later state. It is 0 at a grid point, whatever the rounding."""
    return choose(fraction - constant(SAME_POSITION), fraction, ZERO)
