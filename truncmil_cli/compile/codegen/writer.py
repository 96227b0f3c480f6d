"""Operations as lines of a kernel."""

from collections.abc import Sequence

from ...maths.algebra import Expr
from ...maths.families import INDEX, offsets
from ...schemes.step import Definition, variable_of
from ...schemes.values import Axis
from .newton import write_newton
from .operations import (
    PER_LANE,
    Call,
    Given,
    GivenFamily,
    GivenIndex,
    KeepLargest,
    Load,
    Operation,
    Store,
    When,
    While,
)
from .printer import Printer
from .solve import Solve


class Writer:
    """Adds lines to the printer's loop over lanes. `scratch` counts the rows that they need."""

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
                case GivenFamily(symbol, text, size):
                    self.load([symbol], self.scratch, (size,), "scratch")
                    with printer.over(INDEX, 0, size, PER_LANE) as lines:
                        lines.append(f"store(scratch, {self.scratch} + n_i, lane, {text})")
                    self.scratch += size
                case GivenIndex(index, text, depth, value):
                    if value is not None:
                        text = text.format(printer(value, depth))
                    printer.scopes[depth].append(f"{printer.integer(index)} = {text}")
                    printer.declare(index, depth, f"spread(float({printer.integer(index)}))")
                case Load(entries, row, axis, view):
                    self.load(entries, row, axis or (1,) * len(entries), view)
                case Store(values, row, axis, mask, view):
                    self.store(values, row, axis or (1,) * len(values), mask, view)
                case KeepLargest(value, row):
                    text = printer(value, PER_LANE)
                    self.line(f"store(rows, {row}, lane, record(load(rows, {row}, lane), {text}))")
                case When(condition, inside):
                    if not isinstance(condition, str):
                        condition = f"anywhere({printer(condition, PER_LANE)} > 0.0)"
                    with printer.branch(condition, PER_LANE):
                        self.write(inside)
                case While(first, condition, inside):
                    with printer.branch("True", PER_LANE, keyword="while"):
                        self.write(first)
                        self.line(f"if not anywhere({printer(condition, PER_LANE)} > 0.0): break")
                        self.write(inside)
                case Call(text, arguments):
                    self.line(text.format(*(printer(each, PER_LANE) for each in arguments)))
                case Definition(symbol, value, 1):
                    printer.define(symbol, value)
                case Definition(symbol, value, size):  # a family, which needs rows of its own
                    self.load([symbol], self.scratch, (size,), "scratch")
                    self.store([value], self.scratch, (size,), None, "scratch")
                    self.scratch += size
                case Solve():
                    self.scratch += write_newton(printer, operation, PER_LANE, self.scratch)

    def load(self, entries: Sequence[Expr], row: int | str, axis: Axis, view: str) -> None:
        """A number is read into a variable. A family's symbol becomes a view of its rows."""
        for entry, offset in zip(entries, offsets(axis), strict=True):
            place = row + offset if isinstance(row, int) else f"{row} + {offset}"
            text = f"{view} + ({place})" if entry.args else f"load({view}, {place}, lane)"
            self.printer.declare(variable_of(entry), PER_LANE, text)

    def store(
        self, values: Sequence[Expr], row: int | str, axis: Axis, mask: Expr | None, view: str
    ) -> None:
        """A family is stored by a loop. Under a mask, the other paths get their old value back."""
        printer = self.printer

        def line(value: Expr, place: int | str, depth: int) -> str:
            text = printer(value, depth)
            if mask is not None:
                text = (
                    f"choose({printer(mask, depth)}, {text}, fenced(load({view}, {place}, lane)))"
                )
            return f"store({view}, {place}, lane, {text})"

        for value, offset, size in zip(values, offsets(axis), axis, strict=True):
            place = row + offset if isinstance(row, int) else f"{row} + {offset}"
            if size == 1:
                self.line(line(value, place, PER_LANE))
                continue
            with printer.over(INDEX, 0, size, PER_LANE) as lines:
                lines.append(line(value, f"{place} + n_i", PER_LANE + 1))
