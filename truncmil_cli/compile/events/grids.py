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
from ...maths.families import over_family
from ...schemes.step import ELAPSED, Definition, Point
from ..codegen.operations import Call, Given, Load, Operation, Store, When
from ..stepper import Stepper
from .arrivals import Arrivals
from .faults import LOST_AT_A_JUMP
from .masks import both, but_not, exceeds
from .paths import PATH_NUMBERS, EventTimes, Paths, scoped
from .processes import processes_of

_JUST_INSIDE = 1 - sympy.Rational(1, 10**12)
"""What happens at the end of a step is dated so much earlier, so that `at` sees it there."""

_LARGEST = sympy.Integer(10**300)
"""A state that is not below this in size is infinite or NaN, or as good as that."""

Take = Callable[[Expr | None, str], list[Operation]]
"""(mask, source for the position of the scheme's own draws) → a step, from loading to reporting."""


class FineSteps(NamedTuple):
    """The last few steps of the noise within a track's step.

    Every event that the step has yet to take lies in one of them, so W at its time is bridged
    from these alone.
    """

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
        return [self.load_regimes(), Load(own, stepper.row, stepper.axis), *self.pending()], shown

    def store(self, state: Point, time: Expr, mask: Expr) -> list[Operation]:
        stepper, step = self._stepper, self.step
        own = step.define(step.at(stepper.recipe.forward, state, time), stepper.axis)
        step.count_at_edges(own, step.shape)
        before = step.point(stepper.axis)
        step.count(LOST_AT_A_JUMP, but_not(self._is_finite(before), self._is_finite(own)))
        return [
            Load(before, stepper.row, stepper.axis),
            *stepper.pending(mask),
            Store(own, stepper.row, stepper.axis, mask),
        ]

    def _is_finite(self, point: Point) -> Expr:
        members = zip(point, self._stepper.axis, strict=True)
        sizes = (over_family("total", apply("absolute", x), size) for x, size in members)
        return exceeds(_LARGEST, sympy.Add(*sizes))

    def report(self, time: Expr, mask: Expr) -> list[Operation]:
        """As a step of length 0 from the new state to itself, so no bridge spans a jump."""
        stepper, step = self._stepper, self.step
        return [
            self.load_regimes(),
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
    """Its rows keep how far events have brought the step: see `engine.machine.events`."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._step, recipe = stepper, stepper.step, stepper.recipe
        self._paths, self._processes = _SteppedPaths(stepper), processes_of(recipe.sde)
        self._arrivals = Arrivals(
            self._paths, self._processes, recipe.observation.calls, stepper.carried.first_row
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
        live = ONE if mask is None else mask
        kept = self._stepper.noises if self.splits_steps else {}
        copies = {name: self._step.point(noise.axis) for name, noise in kept.items()}
        start, size, elapsed = self._paths.symbols(3)
        whole = _Whole(start, size, elapsed, copies)
        clock = [(start, TIME), (size, STEP), (elapsed, ELAPSED)]
        operations: list[Operation] = [Definition(copy, symbol) for copy, symbol in clock]
        for name, noise in kept.items():
            operations += map(Definition, copies[name], noise.entries, noise.axis)

        rest = scoped([*self._rest_of(whole), *take(mask, position)])
        if self.splits_steps:
            operations += self._adapted(whole, take, fine, rest, live)
        else:
            operations += self._regular(whole, rest, live)
        restored = [Definition(symbol, copy) for copy, symbol in clock]
        return [*operations, *restored, self._paths.load_regimes()]

    def _rest_of(self, whole: _Whole) -> list[Operation]:
        """The clock and the noise of what is left of the step after its last event."""
        (reached,) = self._paths.symbols(1)
        operations: list[Operation] = [
            self._paths.load_regimes(),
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
        """The Lévy areas and I10 of a piece: those of a straight line, if the step is split.

        On a straight line, each is half its cross term with itself. A source with no cross terms
        has no such value, so no scheme may read one on an equation with events.
        """
        moves = {CLOCK: ELAPSED, **dict(enumerate(self._step.increments))}
        operations: list[Operation] = []
        for name, noise in self._stepper.noises.items():
            if name == INCREMENTS.name:
                continue
            terms = SOURCES[name].cross_terms(len(self._motions))
            parts = zip(noise.entries, whole.noises[name], noise.axis, terms, strict=True)
            for entry, unsplit, size, term in parts:
                weight = constant(term.forward + term.backward) / 2
                straight = weight * moves[term.left] * moves[term.right]
                operations.append(Definition(entry, choose(is_split, straight, unsplit), size))
        return operations

    def _adapted(
        self, whole: _Whole, take: Take, fine: FineSteps, rest: Operation, live: Expr
    ) -> list[Operation]:
        """A piece of the step up to each event, and then the `rest`.

        A long step may span several chunks of noise, and an event needs the noise of its own chunk.
        So the kernel is also called as each chunk ends within the step, with `stays_open` set. It
        then takes the events so far, and leaves the rest for a later call.
        """
        arrivals, end = self._arrivals, whole.start + whole.elapsed
        resets = arrivals.resets.loop

        def up_to(time: Expr, due: Expr) -> list[Operation]:
            return [self._piece_up_to(time, due, whole, take, fine), *resets(time, due)]

        closing: list[Operation] = [
            rest,
            Store([ZERO], self._row + events.REACHED, mask=live),
            Store([ZERO] * len(self._motions), self._used_row, self._motions, live),
            *resets(end * _JUST_INSIDE, live),
            *arrivals.follow_rates(self._processes, EventTimes(end, end), live, whole.size),
        ]
        loop = arrivals.loop(
            self._processes, whole.start, whole.elapsed, live, before=up_to, after=resets
        )
        return [*loop, When("not self.shared.stays_open", closing)]

    def _piece_up_to(
        self, time: Expr, due: Expr, whole: _Whole, take: Take, fine: FineSteps
    ) -> Operation:
        """The scheme, from the step's last event or its start up to the event at this time.

        `reached` and `offset` are those two times, counted from the start of the step.
        """
        (reached, offset, has_length), row = self._paths.symbols(3), self._row
        since_start = apply("at_most", time - whole.start, whole.elapsed)
        own_draws = f"load_words(rows, {row + events.EVENT_TIME}, lane)"
        return scoped(
            [
                self._paths.load_regimes(),
                Load([reached], row + events.REACHED),
                Definition(offset, apply("at_least", since_start, reached)),
                Store([time], row + events.EVENT_TIME),
                *self._increments_up_to(offset, due, whole, fine),
                Definition(TIME, whole.start + reached),
                Definition(ELAPSED, offset - reached),
                Definition(STEP, ELAPSED),
                *self._other_noises(whole, is_split=due),
                Definition(has_length, both(due, ELAPSED)),
                When(has_length, take(has_length, own_draws)),
                Store([offset], row + events.REACHED, mask=due),
            ]
        )

    def _increments_up_to(
        self, offset: Expr, due: Expr, whole: _Whole, fine: FineSteps
    ) -> list[Operation]:
        """Give dW its value over a piece. `split_increments` takes and returns it in rows."""
        # Each {} stands for one of the Call's arguments below, in their order.
        split = (
            f"split_increments(rows + {self._row}, lane, {{}} > 0.0, {PATH_NUMBERS}, self.shared, "
            f"{fine.rows}, {fine.number}, {sum(self._motions)}, {{}}, {{}}, {{}}, {{}})"
        )
        return [
            Store(whole.noises[INCREMENTS.name], self._piece_row, self._motions),
            Call(split, [due, fine.length, fine.scale, whole.elapsed, offset]),
            Load(self._step.increments, self._piece_row, self._motions),
        ]

    def _regular(self, whole: _Whole, step: Operation, live: Expr) -> list[Operation]:
        """The whole step and then its events. Those that `jump(Z)` sums come before it."""
        arrivals, start, span = self._arrivals, whole.start, whole.elapsed
        end, later = (start + span) * _JUST_INSIDE, self._processes
        operations: list[Operation] = []
        if self._stepper.recipe.summed_jumps:
            later = [each for each in self._processes if isinstance(each.kind, Chain)]
            summed = [each for each in self._processes if each not in later]
            operations += [
                Store([ZERO] * len(self._sums), self._sums_row),
                *arrivals.follow_rates(summed, EventTimes(start, start), live, span),
                *arrivals.loop(summed, start, span, live, start, instead=self._add_marks),
            ]
        return [
            *operations,
            step,
            *arrivals.resets.loop(end, live),
            *arrivals.follow_rates(later, EventTimes(start, end), live, span),
            *arrivals.loop(later, start, span, live, end, after=arrivals.resets.loop),
        ]

    def _add_marks(self, jump: Jump, drawn: Mapping[Expr, Expr], mask: Expr) -> list[Operation]:
        """Add one jump's terms to the sums of which `jump(Z)` is made."""
        operations: list[Operation] = []
        for row, each in enumerate(self._sums, start=self._sums_row):
            if each.jump is jump:
                (total,) = self._paths.symbols(1)
                added = total + each.term.xreplace(drawn)
                operations += [Load([total], row), Store([added], row, mask=mask)]
        return operations
