"""One iteration of Newton's method for an indexed system, whose Jacobian is a band.

A kernel evaluates the residual and the Jacobian at its trial point, and calls `newton_update`,
until every path is solved. `compile.codegen.newton` describes the method. With d components and a
band of half-width b, the rows of `work` are:

    d rows           the trial point
    d rows           the best point so far
    d rows           the residual, which the elimination turns into the update
    (3b + 1)·d rows  the Jacobian, row by row: b entries, the diagonal one, b more, and b zeros

The last two parts have component i at places[i], the order in which the band is narrow. The zeros
are room for the longer rows that pivoting brings.
"""

import math

from .memory import Numbers, Rows
from .simd.lanes import Doubles, absolute, anywhere, load, read, spread, store, subroutine, where

TOLERANCE = 1e-9
"""Residuals this small, each relative to its own component, end the iteration. One more update is
then taken, which about squares them."""

ROUNDING = 1e-14
"""An update this small, relative to the state, is some tens of ulp, and also ends the iteration.
In a stiff equation the residual is then all rounding error, and may never reach TOLERANCE."""

SMALL_PIVOT = 0.01
"""A pivot is swapped for an entry below it only if it is less than this share of that entry. No
multiplier then exceeds 100, and Newton's next iteration corrects the digits that this loses."""

SOLVED = -1.0
"""Stands for the least residual of a path that is solved. No true residual is negative."""


@subroutine
def newton_update(
    work: Rows, places: Numbers, d: int, b: int, lane: int, least: Doubles
) -> Doubles:
    """Move the trial point of each unsolved path, and return the new `least`.

    `least` is each path's least residual so far, or SOLVED. A trial that improves on it takes
    Newton's update, and any other goes half way back to the best point. Sizes are 1-norms.
    """
    trials, bests, right, band = work, work + d, work + 2 * d, work + 3 * d
    misfit, size, move = spread(0.0), spread(0.0), spread(0.0)
    for i in range(d):
        misfit = misfit + absolute(load(right, i, lane))
        size = size + absolute(load(trials, i, lane))
    # Each component is judged by its own size, or a small one would be left unsolved by a large.
    rounding = ROUNDING * size
    small = misfit < math.inf
    for i in range(d):
        own = absolute(load(trials, i, lane)) + absolute(load(bests, i, lane))
        residual = absolute(load(right, int(read(places, i)), lane))
        small = small & (residual <= TOLERANCE * own + rounding)
    _eliminate(band, right, d, b, lane)
    for i in range(d):
        change = absolute(load(right, int(read(places, i)), lane))
        move = move + change
        # The error after the update is about the square of the move, so that must be small too.
        own = absolute(load(trials, i, lane)) + absolute(load(bests, i, lane))
        small = small & (change <= math.sqrt(TOLERANCE) * own + rounding)
    unsolved = least >= 0.0
    solved = (small | (move <= rounding)) & unsolved
    better = solved | (misfit < least)
    for i in range(d):
        trial, best = load(trials, i, lane), load(bests, i, lane)
        update = load(right, int(read(places, i)), lane)
        moved = where(better, trial - update, 0.5 * (trial + best))
        store(bests, i, lane, where(better, trial, best))
        store(trials, i, lane, where(unsolved, moved, trial))
    return where(solved, spread(SOLVED), where(better, misfit, least))


@subroutine
def _eliminate(band: Rows, right: Rows, d: int, b: int, lane: int) -> None:
    """Overwrite `right` with the x that solves band·x = right, by Gaussian elimination.

    Each path swaps rows where its own pivot is too small. That is rare, and until it happens the
    rows are taken to end b entries past the diagonal.
    """
    width, reach = 3 * b + 1, b
    for k in range(d):
        pivot_row = band + (k * width + b)  # a view that starts at the entry (k, k)
        rows_below = min(b, d - 1 - k)
        for below in range(1, rows_below + 1):
            row = pivot_row + below * (width - 1)  # starts at the entry (k + below, k)
            swap = absolute(load(pivot_row, 0, lane)) < SMALL_PIVOT * absolute(load(row, 0, lane))
            if anywhere(swap):
                reach = 2 * b
                for j in range(reach + 1):
                    upper, lower = load(pivot_row, j, lane), load(row, j, lane)
                    store(pivot_row, j, lane, where(swap, lower, upper))
                    store(row, j, lane, where(swap, upper, lower))
                upper, lower = load(right, k, lane), load(right, k + below, lane)
                store(right, k, lane, where(swap, lower, upper))
                store(right, k + below, lane, where(swap, upper, lower))
        inverse = 1.0 / load(pivot_row, 0, lane)
        store(pivot_row, 0, lane, inverse)  # kept for the back substitution
        for below in range(1, rows_below + 1):
            row = pivot_row + below * (width - 1)
            factor = load(row, 0, lane) * inverse
            for j in range(1, reach + 1):
                store(row, j, lane, load(row, j, lane) - factor * load(pivot_row, j, lane))
            reduced = load(right, k + below, lane) - factor * load(right, k, lane)
            store(right, k + below, lane, reduced)
    for k in range(d - 1, -1, -1):
        diagonal = k * width + b
        total = load(right, k, lane)
        for j in range(1, min(reach, d - 1 - k) + 1):
            total = total - load(band, diagonal + j, lane) * load(right, k + j, lane)
        store(right, k, lane, total * load(band, diagonal, lane))
