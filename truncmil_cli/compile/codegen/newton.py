"""Source for an implicit solve: Newton's method, lane by lane, halving any step that does harm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from ...engine.jobs.layout import FAILED
from ...engine.machine.banded import ROUNDING, SOLVED, TOLERANCE
from ...maths.algebra import Expr
from ...maths.evaluate import evaluate
from ...maths.families import INDEX, IndexedError, element, offsets
from ...schemes.step import Root, edge
from ...schemes.values import Axis
from .printer import Printer

_ITERATIONS = 100
_MOST_SWAPS = 3000  # entries, past which rows keep their order
_SMALL_PIVOT = 0.01  # of an entry below it
_WIDEST = 128


@dataclass(frozen=True)
class Solve:
    root: Root
    axis: Axis
    edges: tuple[tuple[int, int], ...]
    """Those that the solution must stay within."""
    mask: Expr
    """Positive on the paths that need it."""

    @cached_property
    def band(self) -> tuple[Expr, int]:
        """For a family: a table of each component's place in the band, and its half-width.

        Families are interleaved, and a ring is folded so that its ends meet.
        """
        rows, columns = [], []
        for first, size, slopes in zip(
            offsets(self.axis), self.axis, self.root.jacobian, strict=True
        ):
            for column in slopes:
                rows.append(first + np.arange(size))
                columns.append(evaluate([sympy.S(column)], {INDEX: np.arange(size)})[0].astype(int))
        shares = np.concatenate([(np.arange(size) + 0.25) / size for size in self.axis])
        orders = [
            np.argsort(np.argsort(key, kind="stable"))
            for key in (shares, np.minimum(shares, 1 - shares))
        ]
        widths = [
            abs(order[np.concatenate(rows)] - order[np.concatenate(columns)]).max()
            for order in orders
        ]
        if min(widths) > _WIDEST:
            raise IndexedError("an implicit step that couples members so far apart")
        return sympy.Function("table")(*orders[int(np.argmin(widths))].tolist()), int(min(widths))

    @property
    def extras(self) -> list[Expr]:
        table = [self.band[0]] if max(self.axis) > 1 else []
        return [self.mask, *table, *(edge(*each, "strict") for each in self.edges)]


def write_newton(printer: Printer, solve: Solve, depth: int, scratch: int) -> int:
    """Add the solve to the loop at `depth`, and return how many rows it takes from `scratch` on.

    A lane that fails becomes NaN, and is marked.
    """
    lines, root, taken = printer.scopes[depth], solve.root, 0
    wanted = f"({printer(solve.mask, depth)} > 0.0)"
    if max(solve.axis) > 1:
        taken = _write_banded(printer, solve, depth, scratch, wanted)
    else:
        start = [printer.assign(printer(entry, depth), depth) for entry in root.start]
        for z, trial, y in zip(root.solution, root.trial, start, strict=True):
            lines += [f"{trial} = best_{trial} = {y}", f"{z} = spread(nan)"]
            printer.declare(z, depth)
        size = " + ".join(f"absolute({y})" for y in start)
        lines += ["least = spread(inf)", f"unsolved = {wanted} & ({size} < 1e154)"]
        with printer.loop(f"for _ in range({_ITERATIONS}):", depth) as body:
            _iteration(printer, solve, start, body, depth + 1)
    lines.append(f"store(rows, {FAILED}, lane, where(unsolved, 1.0, load(rows, {FAILED}, lane)))")
    return taken


def _write_banded(printer: Printer, solve: Solve, depth: int, scratch: int, wanted: str) -> int:
    (table, b), root, d, lines = solve.band, solve.root, sum(solve.axis), printer.scopes[depth]
    parts, width = list(zip(offsets(solve.axis), solve.axis, strict=True)), 2 * b + 1

    def bind(entries: tuple[Expr, ...], depth: int) -> None:
        for z, (first, _) in zip(entries, parts, strict=True):
            text = f"work + {first}" if z.args else f"load(work, {first}, lane)"
            printer.declare(z.args[0] if z.args else z, depth, text)

    lines += [f"work = scratch + {scratch}", "magnitude = spread(0.0)"]
    for start, (first, size) in zip(root.start, parts, strict=True):
        with printer.over(INDEX, 0, size, depth) as body:
            value = printer.assign(printer(start, depth + 1), depth + 1)
            body += [f"store(work, {row + first} + n_i, lane, {value})" for row in (0, d)]
            body.append(f"magnitude = magnitude + absolute({value})")
    lines.append(f"least = where({wanted} & (magnitude < 1e154), spread(inf), spread({SOLVED}))")
    with printer.loop(f"for _ in range({_ITERATIONS}):", depth) as iteration:
        bind(root.trial, depth + 1)
        iteration += [
            f"for n in range({3 * d}, {(3 + width) * d}):",
            "    store(work, n, lane, spread(0.0))",
        ]
        for g, (residual, slopes, (first, size)) in enumerate(
            zip(root.residual, root.jacobian, parts, strict=True)
        ):
            with printer.over(INDEX, 0, size, depth + 1) as body:
                body.append(f"place = {printer.integer(element(table, first + INDEX))}")
                body.append(f"store(work, {2 * d} + place, lane, {printer(residual, depth + 2)})")
                for column, slope in slopes.items():
                    text = printer(slope, depth + 2)
                    body.append(
                        f"cell = {3 * d + b} + {width - 1} * place + "
                        f"{printer.integer(element(table, column))}"
                    )
                    body.append(f"store(work, cell, lane, load(work, cell, lane) + ({text}))")
                for side in (side for i, side in solve.edges if i == g):
                    inside = _inside(printer(root.trial[g], depth + 2), g, side)
                    body += _kept_inside(inside, f"{2 * d} + place")
                if g in dict(solve.edges):
                    body += _turned(f"{3 * d + b} + {width} * place")
        iteration.append(
            f"least = newton_update(work, constants + {printer.tables[table]}, {d}, {b}, lane, "
            "least)"
        )
        iteration += ["if not anywhere(least >= 0.0):", "    break"]
    lines += ["unsolved = least >= 0.0", f"for n in range({d}):"]
    lines.append("    store(work, n, lane, where(unsolved, nan, load(work, n, lane)))")
    bind(root.solution, depth)
    return (3 + width) * d


def _inside(trial: str, entry: int, side: int) -> str:
    return f"{trial} {'><'[side]}= {edge(entry, side, 'strict')}"


def _kept_inside(inside: str, residual: str) -> list[str]:
    """An infinite residual has the move halved."""
    return [f"store(work, {residual}, lane, where({inside}, load(work, {residual}, lane), inf))"]


def _turned(diagonal: str) -> list[str]:
    """As in `_iteration`: a falling slope is turned round, and the move is taken untested."""
    return [
        f"diagonal = load(work, {diagonal}, lane)",
        "least = where((diagonal < 0.0) & (least >= 0.0), inf, least)",
        f"store(work, {diagonal}, lane, absolute(diagonal))",
    ]


def _iteration(
    printer: Printer, solve: Solve, start: list[str], body: list[str], inner: int
) -> None:
    root = solve.root
    for symbol in root.trial:
        printer.declare(symbol, inner)
    residual = [printer.assign(printer(entry, inner), inner) for entry in root.residual]
    jacobian = [
        {k: printer.assign(printer(entry, inner), inner) for k, entry in row.items()}
        for row in root.jacobian
    ]
    # Between two roots the slope points to the wrong one, which the domain tells from the right.
    turned = [i for i in dict(solve.edges) if i in jacobian[i]]
    body.append(
        f"turning = {' | '.join(f'({jacobian[i][i]} < 0.0)' for i in turned) or 'least < 0.0'}"
    )
    for i in turned:
        jacobian[i][i] = printer.assign(f"absolute({jacobian[i][i]})", inner)
    update = _eliminate(printer, jacobian, list(residual), inner)
    lanes = list(zip(root.solution, root.trial, start, residual, update, strict=True))
    printer.spend(25 * len(lanes))

    body.append(f"rounding = {ROUNDING} * ({' + '.join(f'absolute({t})' for t in root.trial)})")
    body.append(f"misfit = {' + '.join(f'absolute({r})' for r in residual)}")
    body.append(f"move = {' + '.join(f'absolute({u})' for u in update)}")
    for i, side in solve.edges:
        inside = _inside(str(root.trial[i]), i, side)
        body += [f"misfit = where({inside}, misfit, inf)", f"move = where({inside}, move, inf)"]
    body.append("small = move < inf")
    for _, trial, y, r, _ in lanes:
        bound = f"{TOLERANCE} * (absolute({y}) + absolute({trial})) + rounding"
        body.append(f"small = small & (absolute({r}) <= {bound})")
    body.append("solved = unsolved & (small | ((move > 0.0) & (move <= rounding)))")
    body += [f"{z} = where(solved, {trial} - {u}, {z})" for z, trial, _, _, u in lanes]
    body += ["unsolved = unsolved & ~solved", "if not anywhere(unsolved):", "    break"]
    body += [
        "better = (misfit < least) | (turning & (misfit < inf))",
        "least = where(better, misfit, least)",
    ]
    for _, trial, _, _, u in lanes:
        body.append(f"best_{trial} = where(better, {trial}, best_{trial})")
        body.append(f"{trial} = where(better, {trial} - {u}, 0.5 * ({trial} + best_{trial}))")


def _swaps(matrix: list[dict[int, str]]) -> int:
    """The entries that pivoting would exchange. Rows that may swap share their pattern."""
    rows, count = [set(row) for row in matrix], 0
    for k, pivot_row in enumerate(rows):
        for row in (row for row in rows[k + 1 :] if k in row):
            pivot_row |= {j for j in row if j >= k}
            row |= pivot_row
            count += sum(j >= k for j in pivot_row)
    return count


def _eliminate(
    printer: Printer, matrix: list[dict[int, str]], right: list[str], depth: int
) -> list[str]:
    """Sparse Gaussian elimination, unrolled. Each lane swaps rows where its pivot is too small."""

    def assign(text: str) -> str:
        printer.spend(2)
        return printer.assign(text, depth)

    def swapped(mask: str, one: str, other: str) -> tuple[str, str]:
        first, second = (f"where({mask}, {a}, {b})" for a, b in ((other, one), (one, other)))
        return printer.assign(first, depth), printer.assign(second, depth)

    inverses, pivoting, zero = [], _swaps(matrix) <= _MOST_SWAPS, "spread(0.0)"
    for k, pivot_row in enumerate(matrix):
        for i in (i for i in range(k + 1, len(matrix)) if pivoting and k in matrix[i]):
            mask = assign(
                f"absolute({pivot_row.get(k, zero)}) < {_SMALL_PIVOT} * absolute({matrix[i][k]})"
            )
            for j in sorted({*pivot_row, *matrix[i]}):
                pivot_row[j], matrix[i][j] = swapped(
                    mask, pivot_row.get(j, zero), matrix[i].get(j, zero)
                )
            right[k], right[i] = swapped(mask, right[k], right[i])
        inverses.append(assign(f"1.0 / {pivot_row.pop(k, zero)}"))
        for i in (i for i in range(k + 1, len(matrix)) if k in matrix[i]):
            factor = assign(f"{matrix[i].pop(k)} * {inverses[k]}")
            for j, entry in pivot_row.items():
                matrix[i][j] = assign(f"{matrix[i].get(j, 0.0)} - {factor} * {entry}")
            right[i] = assign(f"{right[i]} - {factor} * {right[k]}")
    for k in reversed(range(len(matrix))):
        for j, entry in matrix[k].items():
            right[k] = assign(f"{right[k]} - {entry} * {right[j]}")
        right[k] = assign(f"{right[k]} * {inverses[k]}")
    return right
