"""`Draft`: a kernel that is being put together, and its printing as source.

Any symbol that no operation assigns becomes an argument. So the step size, the barrier and the
parameters are numbers that a kernel is given, and a change to any of them needs no new kernel.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...engine.jobs.counters import Counter
from ...engine.jobs.job import CarriedRows, ClockRows, Kernel
from ...engine.jobs.layout import STATE
from ...maths.algebra import ZERO, Expr, nodes
from ...maths.families import work
from ...maths.functions import entry_of
from ...maths.symbols import LAW, is_index
from ...maths.tables import numbers_in, tables_in, without_numbers
from ...maths.trees import extent
from ...model.sde import Sde
from ...schemes.member_constants import MemberConstants
from ...schemes.values import Axis
from .operations import ONCE, PER_LANE, Operation, assigned_by, computed_by, flattened
from .printer import TABULATED, Printer
from .writer import Writer

STEP_SOURCE, BARRIER_SOURCE = "read(constants, 0)", "read(constants, 1)"
_FIRST_ARGUMENT = 2
"""The step and the barrier are the first two of a kernel's constants."""

AT_THE_CHUNKS_END = "len(trail) or k + 1 == count"
"""True in the steps after which something outside the kernel may read the state."""

_FUNCTION_COST = 3
"""What a call such as exp costs, roughly, in plain steps."""

_CLOCK_COST = 2
"""What it adds to a plain step to gather the noise and to choose the next step."""

_LONGEST_SHOWN = 100
"""Nodes of a coefficient in a kernel's heading. SymPy is slow to print a long one."""

_TEMPLATE = """\
{heading}
class Kernel(Advance):
{sources}

    def run(self, path: int, start: int, end: int):
        rows, constants, trail, scratch = self.rows, self.constants, self.trail, self.scratch
        first, span = start // self.ratio, read(constants, 0)
        count = end // self.ratio - first
        if self.fine_step:
            first, span = end // self.ratio, end % self.ratio * self.fine_step
            count = int({has_open_step})
{once}
        for k in range(count):
{per_step}
            for lane in range(0, {lanes}, WIDTH):
{per_lane}
            for row in range({dimension} if len(trail) else 0):
                for lane in range(0, TILE, WIDTH):
                    store(trail, k * {dimension} + row, lane, load(rows, {state} + row, lane){gap})
"""
"""It takes `count` steps of length `span`, from step number `first`. Between steps, that is one
step over the time since the last."""


@dataclass
class Draft:
    sde: Sde
    operations: list[Operation] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    """Of noise. The rows of each are `self.NAME` in the kernel."""
    carried: list[CarriedRows] = field(default_factory=list)
    counters: dict[Counter, int] = field(default_factory=dict)
    """Each with its row."""
    clock: ClockRows | None = None
    past_width: int = 0
    """The rows that it keeps of each step, for an equation with delays."""
    reached_row: int | None = None
    """With events, the row that says how much of the open step has been taken."""
    gap_row: int | None = None
    """A row that is added to the trail. It is NaN on paths between steps, which sup norms skip."""
    has_events: bool = False
    splits_steps: bool = False
    """Both as in `Kernel`."""

    def carry(self, starts: Sequence[Expr], axis: Axis = ()) -> int:
        """Add rows that start as these expressions in the initial value, and return the first."""
        row = STATE + self.sde.dimension + sum(each.size for each in self.carried)
        self.carried += map(CarriedRows, starts, axis or (1,) * len(starts))
        return row

    def counter_row(self, counter: Counter) -> int:
        if counter not in self.counters:
            self.counters[counter] = self.carry([ZERO])
        return self.counters[counter]

    def kernel(self, title: str) -> tuple[Kernel, tuple[Expr, ...]]:
        """The kernel, and the symbols and tables that follow the barrier among its constants."""
        operations = list(flattened(self.operations))
        computed = [expr for operation in operations for expr in computed_by(operation)]
        assigned = {node for operation in operations for node in nodes(*assigned_by(operation))}
        parts = list(nodes(*computed))
        free = (each for each in parts if each.is_Symbol and not is_index(each))
        given = sorted((each for each in free if each not in assigned | {LAW}), key=str)
        by_member = [each for each in given if isinstance(each, MemberConstants)]
        symbols = [each for each in given if each not in by_member]
        tables = tables_in(parts)

        printer = Printer(computed, PER_LANE + 1)
        place = _FIRST_ARGUMENT
        for symbol in symbols:
            printer.declare(symbol, ONCE, f"spread(read(constants, {place}))")
            place += 1
        for table in tables:
            printer.tables[table] = place
            place += len(numbers_in(table))
        for table in by_member:
            printer.tables[table] = place
            place += self.sde.equation.sizes[table.number - 1]
        writer = Writer(printer)
        writer.write(self.operations)
        if printer.tabulated_rows:
            printer.scopes[ONCE].append(f"{TABULATED} = scratch + {writer.scratch}")

        kernel = Kernel(
            self._text(title, printer),
            tuple(self.sources),
            writer.scratch + printer.tabulated_rows,
            self._weight(computed),
            tuple(self.counters.items()),
            self.clock,
            has_events=self.has_events,
            splits_steps=self.splits_steps,
            past_width=self.past_width,
        )
        return kernel, (*symbols, *tables, *by_member)

    def _text(self, title: str, printer: Printer) -> str:
        once, per_step, per_lane = (
            textwrap.indent("\n".join(lines), "    " * (depth + 2))  # inside the class and `run`
            for depth, lines in enumerate(printer.scopes)
        )
        fields = [f"    {name}: Rows" for name in self.sources]
        if self.has_events:
            fields.append("    shared: Shared")
        return _TEMPLATE.format(
            heading="\n".join(f"# {line}" for line in [title, *self._equation()]),
            sources="\n".join(fields),
            has_open_step="True" if self.clock else "span > 0",
            once=once,
            per_step=per_step,
            per_lane=per_lane,
            lanes="self.filled" if self.sde.equation.families else "TILE",
            dimension=self.sde.dimension,
            state=STATE,
            gap="" if self.gap_row is None else f" + load(rows, {self.gap_row}, lane)",
        )

    def _weight(self, computed: Sequence[Expr]) -> int:
        """What a component's step costs, in plain steps."""
        costly = sum(
            entry_of(node).costly or bool(node.is_Pow and node.exp.q > 2)
            for node in nodes(*computed)
        )
        functions = costly * _FUNCTION_COST // len(self.sde.state)
        return 1 + functions + work(*computed) + (_CLOCK_COST if self.clock else 0)

    def _equation(self) -> Iterator[str]:
        """The equation, for whoever reads a kernel in the cache."""
        equation = self.sde.equation
        product = " ∘ " if equation.calculus == "stratonovich" else " "
        rows = zip(self.sde.state, equation.drift, equation.diffusion, strict=True)
        for name, drift, diffusion in rows:
            terms = [f"({_in_a_heading(drift.symbolic)}) dt"]
            for j, entry in enumerate(diffusion, start=1):
                if entry.symbolic != 0:
                    terms.append(f"({_in_a_heading(entry.symbolic)}){product}dW{j}")
            yield f"    d{name} = {' + '.join(terms)}"


def _in_a_heading(coefficient: Expr) -> str:
    """Tables lose their entries, and a long formula is left out."""
    size, _ = extent(coefficient)
    return str(without_numbers(coefficient)) if size <= _LONGEST_SHOWN else "..."
