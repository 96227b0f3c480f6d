"""A step with its events. A way through time hands its own step to `around`, and gets the whole.

| grid | a step is |
|---|---|
| adapted | for each event: the scheme up to it, and then the event. Last, the scheme to the end |
| regular | the scheme, whole, and then each event in turn |
| regular, with `jump(Z)` | the sums of the marks, the scheme, and then each switch |

A reset follows whichever of those made its condition hold.

A piece of a split step has the true increments of W. Its Lévy areas and I10 are those of a straight
line. Only a few steps of a path are split, so that costs no order; and a track's law then does not
depend on the grid beneath it, without which the levels of an estimate would not telescope.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import sympy

from ...config.events.kinds import Chain, Jump
from ...engine.machine import events
from ...engine.machine.sources import SOURCES
from ...engine.machine.sources.increments import INCREMENTS
from ...engine.machine.sources.joining import CLOCK
from ...maths.algebra import ONE, STEP, TIME, ZERO, Expr, apply, choose, constant
from ...schemes.step import ELAPSED, Definition, Point
from ..codegen.operations import Call, Given, Load, Operation, Store, When
from ..stepper import Stepper
from .arrivals import PATHS, Arrivals, Moment, Paths
from .processes import processes_of

_JUST_INSIDE = 1 - sympy.Rational(1, 10**12)
"""What happens at the end of a step is dated so much earlier, so that `at` sees it there."""

Take = Callable[[Expr | None, str], list[Operation]]
"""(mask, source for the position of the scheme's own draws) → a step, from loading to reporting."""


class FineSteps(NamedTuple):
    """The steps of the noise with which a step ends. No event that is still to come lies before."""

    rows: str
    number: str
    """Source for the rows of their increments, and for how many they are."""
    length: Expr
    scale: Expr
    """The factor that takes those rows to the true increments."""


class Grid:
    """That of an equation with no events, where a step is only itself."""

    def around(
        self, take: Take, position: str, fine: FineSteps, mask: Expr | None = None
    ) -> list[Operation]:
        """The operations of a step, once its clock and its noise have their values."""
        return take(mask, position)

    def next_time(self) -> tuple[list[Operation], Expr | None]:
        """After `around`: when a step must next end for an event, and the loads for that."""
        return [], None

    @property
    def splits_steps(self) -> bool:
        return False


def grid_for(stepper: Stepper) -> Grid:
    equation = stepper.recipe.sde.equation
    return _EventGrid(stepper) if equation.events else Grid()


class _SteppedPaths(Paths):
    """The scheme's state may be hidden, so events go through the maps to and from the user's."""

    def __init__(self, stepper: Stepper) -> None:
        self.draft, self.step, self._stepper = stepper.draft, stepper.step, stepper

    def load(self, time: Expr) -> tuple[list[Operation], Point]:
        stepper, step = self._stepper, self.step
        own = step.point(stepper.axis)
        shown = step.define(step.at(stepper.recipe.reported, own, time), stepper.axis)
        return [Load(own, stepper.row, stepper.axis), *self.pending()], shown

    def store(self, state: Point, time: Expr, mask: Expr) -> list[Operation]:
        stepper, step = self._stepper, self.step
        own = step.define(step.at(stepper.recipe.forward, state, time), stepper.axis)
        step.count_at_edges(own, step.shape)
        return [*stepper.pending(mask), Store(own, stepper.row, stepper.axis, mask)]

    def report(self, time: Expr, mask: Expr) -> list[Operation]:
        """As a step of length 0 from the new state to itself, so no bridge spans a jump."""
        stepper, step = self._stepper, self.step
        return [
            Given(ELAPSED, "spread(0.0)"),
            Definition(TIME, time + ELAPSED),  # which keeps it out of the outer loops
            Load(step.y, stepper.row, stepper.axis),
            *stepper.draws("0"),
            *stepper.begin(),
            *stepper.report(step.y, mask),
        ]

    def pending(self) -> list[Operation]:
        return list(self._stepper.pending())


class _Whole(NamedTuple):
    """The step as it was given. Each piece gives new values to the usual symbols."""

    start: Expr
    size: Expr
    elapsed: Expr
    noises: Mapping[str, Point]


class _EventGrid(Grid):
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._step, recipe = stepper, stepper.step, stepper.recipe
        self._processes = processes_of(recipe.sde)
        self._arrivals = Arrivals(
            _SteppedPaths(stepper),
            self._processes,
            recipe.observation.calls,
            stepper.carried.first_row,
        )
        draft, self._motions = stepper.draft, stepper.noises[INCREMENTS.name].axis
        self._row = draft.carry([ZERO] * events.SPLIT_ROWS)
        draft.reached_row = self._row + events.REACHED
        draft.splits_steps = self.splits_steps
        if self.splits_steps:
            self._used_row = draft.carry([ZERO] * len(self._motions), self._motions)
            self._piece_row = draft.carry([ZERO] * len(self._motions), self._motions)
        self._sums = recipe.summed_jumps.sums if recipe.summed_jumps else ()
        self._sums_row = draft.carry([ZERO] * len(self._sums))

    @property
    def splits_steps(self) -> bool:
        recipe = self._stepper.recipe
        return bool(self._processes) and not (recipe.regular_grid or recipe.summed_jumps)

    def next_time(self) -> tuple[list[Operation], Expr | None]:
        return self._arrivals.next_time() if self.splits_steps else ([], None)

    def around(
        self, take: Take, position: str, fine: FineSteps, mask: Expr | None = None
    ) -> list[Operation]:
        noises, live = self._stepper.noises, ONE if mask is None else mask
        kept = noises if self.splits_steps else {}
        copies = {name: self._step.point(noise.axis) for name, noise in kept.items()}
        start, size, elapsed = self._arrivals.symbols(3)
        whole = _Whole(start, size, elapsed, copies)
        clock = list(zip(whole[:3], (TIME, STEP, ELAPSED), strict=True))
        operations: list[Operation] = [Definition(copy, symbol) for copy, symbol in clock]
        for name, noise in kept.items():
            operations += map(Definition, copies[name], noise.entries, noise.axis)

        rest = When("True", [*self._rest_of(whole), *take(mask, position)])
        if self.splits_steps:
            operations += self._adapted(whole, take, fine, rest, live)
        else:
            operations += self._regular(whole, rest, live)
        restored = [Definition(symbol, copy) for copy, symbol in clock]
        return [*operations, *restored, self._arrivals.load_regimes()]

    def _rest_of(self, whole: _Whole) -> list[Operation]:
        """The clock and the noise of what is left of the step after its last event."""
        (reached,) = self._arrivals.symbols(1)
        operations: list[Operation] = [
            self._arrivals.load_regimes(),
            Load([each.symbol for each in self._sums], self._sums_row),
            Load([reached], self._row + events.REACHED),
            Definition(TIME, whole.start + reached),
            Definition(STEP, whole.size - reached),
            Definition(ELAPSED, whole.elapsed - reached),
        ]
        if not self.splits_steps:
            return operations
        used = self._step.point(self._motions)
        left = [w - u for w, u in zip(whole.noises[INCREMENTS.name], used, strict=True)]
        return [
            *operations,
            Load(used, self._used_row, self._motions),
            *map(Definition, self._step.increments, left, self._motions),
            *self._other_noises(whole, is_split=reached),
        ]

    def _other_noises(self, whole: _Whole, is_split: Expr) -> list[Operation]:
        """On a straight line, each is half its cross term with itself."""
        moves = {CLOCK: ELAPSED, **dict(enumerate(self._step.increments))}
        operations: list[Operation] = []
        for name, noise in self._stepper.noises.items():
            terms = SOURCES[name].cross_terms(len(self._motions))
            parts = zip(noise.entries, whole.noises[name], noise.axis, terms, strict=bool(terms))
            for entry, unsplit, size, term in parts:
                weight = constant(term.forward + term.backward) / 2
                straight = weight * moves[term.left] * moves[term.right]
                operations.append(Definition(entry, choose(is_split, straight, unsplit), size))
        return operations

    def _adapted(
        self, whole: _Whole, take: Take, fine: FineSteps, rest: Operation, live: Expr
    ) -> list[Operation]:
        arrivals, end = self._arrivals, whole.start + whole.elapsed

        def up_to(time: Expr, due: Expr) -> list[Operation]:
            piece = When("True", self._piece(whole, take, fine, time, due))
            return [piece, *arrivals.resets(time, due)]

        closing: list[Operation] = [
            rest,
            Store([ZERO], self._row + events.REACHED, mask=live),
            Store([ZERO] * len(self._motions), self._used_row, self._motions, live),
            *arrivals.resets(end * _JUST_INSIDE, live),
            *arrivals.follow_rates(self._processes, Moment(end, end), live, whole.size),
        ]
        loop = arrivals.loop(
            self._processes, whole.start, whole.elapsed, live, before=up_to, after=arrivals.resets
        )
        return [*loop, When("not self.shared.open_only", closing)]

    def _piece(
        self, whole: _Whole, take: Take, fine: FineSteps, time: Expr, due: Expr
    ) -> list[Operation]:
        """The scheme, from the step's last event or its start up to the event at this time."""
        (reached, offset, moves), row = self._arrivals.symbols(3), self._row
        split = (
            f"split_increments(rows + {row}, lane, {{}} > 0.0, {PATHS}, self.shared, {fine.rows}, "
            f"{fine.number}, {sum(self._motions)}, {{}}, {{}}, {{}}, {{}})"
        )
        since_start = apply("at_most", time - whole.start, whole.elapsed)
        return [
            self._arrivals.load_regimes(),
            Load([reached], row + events.REACHED),
            Definition(offset, apply("at_least", since_start, reached)),
            Store([time], row + events.MOMENT),
            Store(whole.noises[INCREMENTS.name], self._piece_row, self._motions),
            Call(split, [due, fine.length, fine.scale, whole.elapsed, offset]),
            Load(self._step.increments, self._piece_row, self._motions),
            Definition(TIME, whole.start + reached),
            Definition(ELAPSED, offset - reached),
            Definition(STEP, ELAPSED),
            *self._other_noises(whole, is_split=due),
            Definition(moves, choose(due, ELAPSED, ZERO)),
            When(moves, take(moves, f"load_words(rows, {row + events.MOMENT}, lane)")),
            Store([offset], row + events.REACHED, mask=due),
        ]

    def _regular(self, whole: _Whole, step: Operation, live: Expr) -> list[Operation]:
        arrivals, start, span = self._arrivals, whole.start, whole.elapsed
        end, later = (start + span) * _JUST_INSIDE, self._processes
        operations: list[Operation] = []
        if self._stepper.recipe.summed_jumps:
            later = [each for each in self._processes if isinstance(each.kind, Chain)]
            summed = [each for each in self._processes if each not in later]
            operations += [
                Store([ZERO] * len(self._sums), self._sums_row),
                *arrivals.follow_rates(summed, Moment(start, start), live, span),
                *arrivals.loop(summed, start, span, live, start, effect=self._add_marks),
            ]
        return [
            *operations,
            step,
            *arrivals.resets(end, live),
            *arrivals.follow_rates(later, Moment(start, end), live, span),
            *arrivals.loop(later, start, span, live, end, after=arrivals.resets),
        ]

    def _add_marks(self, jump: Jump, drawn: Mapping[Expr, Expr], mask: Expr) -> list[Operation]:
        operations: list[Operation] = []
        for row, each in enumerate(self._sums, start=self._sums_row):
            if each.jump is jump:
                (total,) = self._arrivals.symbols(1)
                added = total + each.term.xreplace(drawn)
                operations += [Load([total], row), Store([added], row, mask=mask)]
        return operations
