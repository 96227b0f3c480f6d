"""What a kernel does for each vector of paths, as operations on expressions, and their source."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from ...engine.jobs.job import Kernel
from ...engine.jobs.layout import STATE
from ...maths.algebra import Expr, name_of, nodes
from ...maths.families import INDEX, offsets, work
from ...maths.symbols import is_index
from ...model.sde import Sde
from ...schemes.step import Definition, Root, expressions
from ...schemes.values import Axis
from .newton import Solve, write_newton
from .printer import Printer

_DEAR = ("exp", "log", "power", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
_DEAR_STEPS = 3  # what one of those costs, in plain steps

ONCE, PER_STEP, PER_LANE = range(3)


@dataclass(frozen=True)
class Given:
    """A symbol whose value is a piece of source."""

    symbol: Expr
    text: str
    depth: int = PER_LANE


@dataclass(frozen=True)
class Load:
    entries: Sequence[Expr]
    row: int | str
    axis: Axis = ()
    view: str = "rows"


@dataclass(frozen=True)
class Store:
    values: Sequence[Expr]
    row: int
    axis: Axis = ()
    mask: Expr | None = None
    """Only the paths on which this is positive."""


@dataclass(frozen=True)
class Record:
    """The row keeps the largest value that it is given."""

    value: Expr
    row: int


@dataclass(frozen=True)
class When:
    condition: Expr | str
    """Source, or an expression that must be positive on some path."""
    operations: Sequence["Operation"]


Operation: TypeAlias = Given | Load | Store | Record | When | Definition | Solve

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
            count = int({open})
{once}
        for k in range(count):
{per_step}
            for lane in range(0, TILE, WIDTH):
{per_lane}
            for row in range({dimension} if len(trail) else 0):
                for lane in range(0, TILE, WIDTH):
                    store(trail, k * {dimension} + row, lane, load(rows, {state} + row, lane){gaps})
"""


@dataclass
class Draft:
    """A kernel being put together."""

    sde: Sde
    operations: list[Operation] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    carried: list[tuple[Expr, int]] = field(default_factory=list)
    gaps: int | None = None
    """With variable steps, a row that is NaN on the paths that are between steps, and else 0."""

    def carry(self, starts: Sequence[Expr], axis: Axis = ()) -> int:
        """The first of some new rows, which start as these expressions in the initial value."""
        row = STATE + self.sde.dimension + sum(size for _, size in self.carried)
        self.carried += zip(starts, axis or (1,) * len(starts), strict=True)
        return row

    def kernel(self, title: str) -> tuple[Kernel, tuple[Expr, ...]]:
        """With it come the symbols and tables that its constants hold, after step and barrier."""
        flat = list(_flattened(self.operations))
        roots = [expr for operation in flat for expr in _expressions(operation)]
        known = {n for operation in flat for n in nodes(*_assigned(operation))}
        parts, printer = list(nodes(*roots)), Printer(roots, PER_LANE + 1)
        arguments = sorted(
            (n for n in parts if n.is_Symbol and n not in known and not is_index(n)), key=str
        )
        tables, at = [n for n in parts if name_of(n) == "table"], 2 + len(arguments)
        for index, symbol in enumerate(arguments, start=2):
            printer.declare(symbol, ONCE, f"spread(read(constants, {index}))")
        for table in tables:
            printer.tables[table], at = at, at + len(table.args)
        writer = _Writer(printer)
        writer.write(self.operations)
        once, per_step, per_lane = (
            textwrap.indent("\n".join(lines), "    " * (depth + 2))
            for depth, lines in enumerate(printer.scopes)
        )
        text = _TEMPLATE.format(
            sources="\n".join(f"    {name}: Rows" for name in self.sources),
            heading="\n".join(f"# {line}" for line in [title, *self._equation(tables)]),
            open="span > 0" if self.gaps is None else "True",
            once=once,
            per_step=per_step,
            per_lane=per_lane,
            dimension=self.sde.dimension,
            state=STATE,
            gaps="" if self.gaps is None else f" + load(rows, {self.gaps}, lane)",
        )
        dear = (
            sum(name_of(node) in _DEAR or (node.is_Pow and node.exp.q > 2) for node in parts)
            * _DEAR_STEPS
            // len(self.sde.state)
        )
        weight = 1 + dear + work(*roots) + 2 * (self.gaps is not None)
        return Kernel(text, tuple(self.sources), writer.scratch, weight), (*arguments, *tables)

    def _equation(self, tables: Sequence[Expr]) -> Iterator[str]:
        equation, short = self.sde.equation, {table: table.func() for table in tables}
        product = " ∘ " if equation.calculus == "stratonovich" else " "
        for name, drift, row in zip(
            self.sde.state, equation.drift, equation.diffusion, strict=True
        ):
            noise = [
                f"({g.symbolic.xreplace(short)}){product}dW{j + 1}"
                for j, g in enumerate(row)
                if g.symbolic != 0
            ]
            yield f"    d{name} = " + " + ".join([f"({drift.symbolic.xreplace(short)}) dt", *noise])


def _flattened(operations: Sequence[Operation]) -> Iterator[Operation]:
    for operation in operations:
        yield operation
        yield from _flattened(operation.operations if isinstance(operation, When) else ())


def _expressions(operation: Operation) -> Sequence[Expr]:
    match operation:
        case Store(values, _, _, mask):
            return [*values, *([] if mask is None else [mask] * len(values))]
        case Record(value) | Definition(_, value):
            return [value]
        case When(condition) if not isinstance(condition, str):
            return [condition]
        case Solve():
            return [*expressions(operation.root), *operation.extras]
    return ()


def _assigned(operation: Operation) -> Sequence[Expr]:
    match operation:
        case Given(symbol) | Definition(symbol):
            return [symbol]
        case Load(entries):
            return entries
        case Solve(Root(solution, trial)):
            return [*solution, *trial]
    return ()


class _Writer:
    def __init__(self, printer: Printer) -> None:
        self.printer, self.scratch = printer, 0

    def line(self, text: str) -> None:
        self.printer.scopes[PER_LANE].append(text)

    def write(self, operations: Sequence[Operation]) -> None:
        printer = self.printer
        for operation in operations:
            match operation:
                case Given(symbol, text, depth):
                    printer.declare(symbol, depth, text)
                case Load(entries, row, axis, view):
                    self.load(entries, row, axis or (1,) * len(entries), view)
                case Store(values, row, axis, mask):
                    self.store(values, row, axis or (1,) * len(values), mask, "rows")
                case Record(value, row):
                    text = printer(value, PER_LANE)
                    self.line(f"store(rows, {row}, lane, record(load(rows, {row}, lane), {text}))")
                case When(condition, inside):
                    if not isinstance(condition, str):
                        condition = f"anywhere({printer(condition, PER_LANE)} > 0.0)"
                    with printer.branch(condition, PER_LANE):
                        self.write(inside)
                case Definition(symbol, value, 1):
                    printer.define(symbol, value)
                case Definition(symbol, value, size):
                    self.load([symbol], self.scratch, (size,), "scratch")
                    self.store([value], self.scratch, (size,), None, "scratch")
                    self.scratch += size
                case Solve():
                    self.scratch += write_newton(printer, operation, PER_LANE, self.scratch)

    def load(self, entries: Sequence[Expr], row: int | str, axis: Axis, view: str) -> None:
        for entry, offset in zip(entries, offsets(axis), strict=True):
            place = row + offset if isinstance(row, int) else f"{row} + {offset}"
            symbol = entry.args[0] if entry.args else entry
            text = f"{view} + ({place})" if entry.args else f"load({view}, {place}, lane)"
            self.printer.declare(symbol, PER_LANE, text)

    def store(
        self, values: Sequence[Expr], row: int, axis: Axis, mask: Expr | None, view: str
    ) -> None:
        printer = self.printer

        def line(value: Expr, place: int | str, depth: int) -> str:
            text = printer(value, depth)
            if mask is not None:
                text = (
                    f"choose({printer(mask, depth)}, {text}, fenced(load({view}, {place}, lane)))"
                )
            return f"store({view}, {place}, lane, {text})"

        for value, offset, size in zip(values, offsets(axis), axis, strict=True):
            if size == 1:
                self.line(line(value, row + offset, PER_LANE))
                continue
            with printer.over(INDEX, 0, size, PER_LANE) as lines:
                lines.append(line(value, f"{row + offset} + n_i", PER_LANE + 1))
