"""What a kernel needs for jumps and switches: their times, and the Brownian path at those times.

Each kind of event has a Poisson process of unit intensity in the plane of time and height. A point
is an event if its height is below the rate at its time, which is thinning. The points are hashes of
the path's number, so every track finds the same ones, and none is stored.

The plane has no top, so a rate needs no bound. It is cut into layers that end at the heights b, 2b,
4b, ..., and a track searches only the layers below its *ceiling*, which it raises with its rate.
"""

import math

from ..jobs.counters import Counter
from .memory import Numbers, Record, Rows
from .simd.lanes import (
    Doubles,
    Mask,
    Words,
    anywhere,
    at_least,
    cos,
    floor,
    load,
    load_words,
    log,
    read,
    spread,
    sqrt,
    store,
    subroutine,
    where,
)
from .sources.generator import uniform

JUMPS = Counter("jumps", adds_up=True)
"""Resets are among them, and switches are not."""

NEVER = 1e300
"""A time that does not come, or a height that no rate reaches."""

# The rows in which a track keeps its search of one process: its next point, its ceiling, and the
# height of the lowest layer. The last is only for reading a double's bits as a word to hash.
POINT_TIME, POINT_HEIGHT, CEILING, FIRST_LAYER, _POSITION = range(5)
SEARCH_ROWS = 5

# The rows in which it keeps a step that events have split: the time of the event at hand, and how
# far into the step the last one was. Two for each motion follow.
EVENT_TIME, REACHED = range(2)
SPLIT_ROWS = 2


class Shared(Record):
    """What every track of a job is told alike, and one flag for the call."""

    key: int
    fine: Rows
    """The chunk's increments on the finest grid."""
    mixing: Numbers
    """Takes independent normals to those of the motions, row by row. Empty if they are such."""
    stays_open: int
    """1 if the step goes on past this chunk. The kernel then takes only its events so far."""


@subroutine
def next_point(search: Rows, lane: int, wanted: Mask, key: int, paths: Words) -> None:
    """Move the wanted paths' searches on to the first point after POINT_TIME, under CEILING.

    The ceiling is rounded up to the top of a layer. A layer's time is cut into cells that hold one
    point on average, so the cells of a layer twice as thick are half as long:

        4b ┬───┬───┬─•─┬───┬•──┬───┬──•┬───┐
           │ • │   │   │•  │   │ • │   │•  │
        2b ├───┴───┼───┴───┼───┴───┼───┴───┤
         b ├──•────┼───────┼─•───•─┼────•──┤
         0 └─────•─┴──•────┴───────┴•──────┴──▶ time

    Within a cell the gaps are exponential, each hashed from the position at which it begins. A gap
    that passes the cell's end is dropped, and the next cell starts afresh, which is sound since the
    gaps have no memory. So the points after any time are found from the start of its cell alone.
    """
    after, ceiling = load(search, POINT_TIME, lane), load(search, CEILING, lane)
    first, height = where(wanted, spread(NEVER), after), load(search, POINT_HEIGHT, lane)
    low, high, layer = spread(0.0), load(search, FIRST_LAYER, lane), 0
    searching, top = wanted, ceiling
    while anywhere(searching):  # over the layers, upward
        thickness, top = high - low, where(searching, high, top)
        position = floor(after * thickness)  # in cells, each of which lasts 1/thickness
        while anywhere(searching):  # along this layer, until past the first point found so far
            store(search, _POSITION, lane, position)
            counter = load_words(search, _POSITION, lane)
            cell_end = floor(position) + 1.0
            position = position - log(uniform(key, paths, counter, 2 * layer))
            in_cell = position < cell_end
            position = where(in_cell, position, cell_end)
            time = position / thickness
            found = searching & in_cell & (time > after) & (time < first)
            if anywhere(found):
                drawn = low + thickness * uniform(key, paths, counter, 2 * layer + 1)
                first, height = where(found, time, first), where(found, drawn, height)
            searching = searching & (time < first)
        low, high, layer = high, 2.0 * high, layer + 1
        searching = wanted & (low < ceiling)
    store(search, POINT_TIME, lane, first)
    store(search, POINT_HEIGHT, lane, height)
    store(search, CEILING, lane, top)


@subroutine
def split_increments(
    split: Rows,
    lane: int,
    wanted: Mask,
    paths: Words,
    shared: Shared,
    fine: Rows,
    count: int,
    motions: int,
    fine_length: Doubles,
    scale: Doubles,
    span: Doubles,
    offset: Doubles,
) -> None:
    """Find W at an event, which comes `offset` into a stretch of length `span`.

    The stretch ends with the `count` steps in `fine`, whose increments are to be multiplied by
    `scale`. The event lies in one of them, and W is drawn there from the Brownian bridge. So the
    path at the grid points is what it would be with no events.

        0        reached           left   offset   right                    span
        ├───────────×────── ··· ────┼───────×───────┼───────────┼───────────┤
                last event          └─ its fine step┘└──── later_steps ─────┘

    W(right) is W(span) less the later steps, and W(left) is that less the event's own fine step.
    Counting back from the end needs none of the earlier fine steps, which may be gone.

    After SPLIT_ROWS come two sets of rows, with one row for each motion:

    | rows | before the call | after it |
    |---|---|---|
    | `used` | W(reached) | W(offset) |
    | `piece` | W(span) | W(offset) - W(reached) |
    """
    used, piece = split + SPLIT_ROWS, split + (SPLIT_ROWS + motions)
    reached, moment = load(split, REACHED, lane), load_words(split, EVENT_TIME, lane)
    later_steps = floor((span - offset) / fine_length)
    later_steps = where(later_steps < count, later_steps, spread(count - 1.0))
    right = span - later_steps * fine_length
    # The bridge starts at the fine step's start, or at an earlier event within that step.
    from_event = reached > right - fine_length
    left = where(from_event, reached, right - fine_length)
    share = where(offset > left, (offset - left) / (right - left), spread(0.0))
    deviation = sqrt(at_least(share * (right - offset), spread(0.0)))
    for j in range(motions):
        later, own = spread(0.0), spread(0.0)  # the increments after `right`, and up to it
        for back in range(count):
            increment = load(fine, (count - 1 - back) * motions + j, lane)
            later = later + where(later_steps > back, increment, spread(0.0))
            own = where(later_steps >= back, increment, own)
        before, at_right = load(used, j, lane), load(piece, j, lane) - scale * later
        at_left = where(from_event, before, at_right - scale * own)
        normal = _bridge_normal(shared, paths, moment, j, motions)
        here = at_left + share * (at_right - at_left) + deviation * normal
        here = where(wanted & (offset > reached), here, before)
        store(piece, j, lane, here - before)
        store(used, j, lane, here)


@subroutine
def _bridge_normal(shared: Shared, paths: Words, moment: Words, j: int, motions: int) -> Doubles:
    """Motion j's normal for the event at this moment, correlated as the motions are."""
    if not len(shared.mixing):
        return event_normal(shared.key, paths, moment, j)
    total = spread(0.0)
    for k in range(j + 1):
        weight = read(shared.mixing, j * motions + k)
        total = total + weight * event_normal(shared.key, paths, moment, k)
    return total


@subroutine
def event_normal(key: int, paths: Words, moment: Words, number: int) -> Doubles:
    """A standard normal by Box and Muller, from the uniform draws 2·number and the next."""
    radius = sqrt(-2.0 * log(uniform(key, paths, moment, 2 * number)))
    return radius * cos(2.0 * math.pi * uniform(key, paths, moment, 2 * number + 1))
