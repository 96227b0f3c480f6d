"""Random numbers in compiled code: a generator for each path, and normals made from its words.

Each path owns an SFC64 generator, seeded from a key and the path's number. `words` fills rows with
its output, and `normals` turns each word into one normal by the ziggurat method. Since a normal
always takes exactly one word, the lanes stay in step, and a path is the same whichever others are
drawn beside it.

SplitMix64 serves for everything else: seeds, a scheme's own draws, and the few normals that need
more than their word. Its k-th output from a state s is _scramble(s + k·GOLDEN), so it needs no
memory.
"""

import math
from typing import Any

from ...jobs.layout import TILE
from ..memory import Numbers, Record, Rows, Stage
from ..simd.lanes import (
    WIDTH,
    Doubles,
    Words,
    absolute,
    counting,
    exp,
    fenced,
    lanes_of,
    load,
    load_words,
    lowest_bit,
    neighbours,
    numbers_of,
    read,
    read_word,
    signed_share,
    store,
    subroutine,
    where,
    write,
    write_word,
)
from .ziggurat import BOXES, HEIGHTS, TAIL

# SplitMix64's constants, as signed words.
GOLDEN = 0x9E3779B97F4A7C15 - 2**64
FIRST_MIX = 0xBF58476D1CE4E5B9 - 2**64
SECOND_MIX = 0x94D049BB133111EB - 2**64

_LAST_BIT = -(2**63)
_BOX_BITS = BOXES - 1  # the bits of a word that choose its box

# The rows of a generator's state are SFC64's three words, and then its counter.
_SEEDED_WORDS = 3
_COUNTER = 3

# The rows of `waiting`, in which each lane is one doubtful point.
_PLACES = 0  # where its word lies among the rows being filled
_FIRST = 1  # that word
_SECOND = 2  # the word of its second try, and afterwards the normal


class Generator(Record):
    """The generators of one tile of paths."""

    state: Rows
    """Four rows."""
    key: Numbers
    """Three words, from the seed and the stream."""
    boxes: Numbers
    """The ziggurat's table."""
    waiting: Rows
    """Three rows for `normals` to work in."""
    first_path: int
    """The number of the block's first path."""


class Normals(Stage):
    """Fills `out` with `width` rows of N(0, deviation²) for each step of a grid in the chunk.

    A step of that grid is `ratio` fine steps.
    """

    generator: Generator
    out: Rows
    width: int
    deviation: float
    ratio: int = 1

    def run(self, path: int, start: int, end: int) -> None:
        if start == 0:
            restart(self.generator, path)
        count = end // self.ratio - start // self.ratio
        generator, rows = self.generator, count * self.width
        words(generator.state, self.out, rows)
        normals(self.out, rows, generator.boxes, generator.waiting, self.deviation)


@subroutine
def restart(generator: Generator, first: int) -> None:
    """Start the generators of a tile: state word j of path i is SplitMix64(key[j] + i·GOLDEN).

    SFC64 usually discards its first outputs to mix a poor seed. These words are already mixed.
    """
    for lane in range(0, TILE, WIDTH):
        path = counting(generator.first_path + first + lane)
        for word in range(_SEEDED_WORDS):
            seed = _scramble(path * GOLDEN + read_word(generator.key, word))
            store(generator.state, word, lane, seed)
        ones = path * 0 + 1  # as words, which `spread` does not give
        store(generator.state, _COUNTER, lane, ones)


@subroutine
def seed_lane(state: Rows, key: Numbers, lane: int, path: int) -> None:
    """As `restart`, for one path."""
    for word in range(_SEEDED_WORDS):
        seed = _scramble(path * GOLDEN + read_word(key, word))
        write_word(numbers_of(state), word * TILE + lane, seed)
    write_word(numbers_of(state), _COUNTER * TILE + lane, 1)


@subroutine
def uniform(key: int, paths: Words, counter: Any, draw: int) -> Doubles:
    """A scheme's own uniform number in (0, 1), for each path: draw `draw` of step `counter`.

    It is a hash of its arguments, so a step that is taken again gets the same number.
    """
    own = _scramble(paths * GOLDEN + key)
    return share_of(_scramble(_scramble(own + counter * GOLDEN) + draw * GOLDEN))


@subroutine
def words(state: Rows, out: Rows, rows: int) -> None:
    """Fill rows with each path's next words, which are those of `numpy.random.SFC64`."""
    for lane in range(0, TILE, WIDTH):
        words_of_vector(state, out, rows, lane)


@subroutine
def words_of_vector(state: Rows, out: Rows, rows: int, lane: int) -> None:
    """As `words`, for WIDTH paths from the path `lane` on."""
    a = load_words(state, 0, lane)
    b = load_words(state, 1, lane)
    c = load_words(state, 2, lane)
    counter = load_words(state, _COUNTER, lane)
    for row in range(rows):
        word = a + b + counter
        counter = counter + 1
        a = b ^ (b >> 11)
        b = c + (c << 3)
        c = ((c << 24) | (c >> 40)) + word
        store(out, row, lane, word)
    store(state, 0, lane, a)
    store(state, 1, lane, b)
    store(state, 2, lane, c)
    store(state, _COUNTER, lane, counter)


@subroutine
def normals(out: Rows, rows: int, boxes: Numbers, waiting: Rows, deviation: float) -> None:
    """Turn rows of random words into normals, in place, by the ziggurat method.

    A word's low bits choose a box, and its top 52 a point across it. For 99.6 % of words that point
    lies under the box above, and so under the curve. The others are *doubtful*, and keep their
    word for now. A branch for each would often be mispredicted, so they are handled in bulk:

    - `pending` has a bit for each doubtful lane of the current row.
    - The first of a row is listed in `waiting`, without a branch: a place is always written, and
      `count` moves past it only if there was one. A full list goes to `_settle_many`.
    - A row with more than one is rare. It ends the inner loop, and the rest go to `_settle`.
    """
    row, numbers, places = 0, numbers_of(out), numbers_of(waiting)
    while row < rows:
        count = pending = 0
        while row < rows and count < WIDTH and not pending:  # free of calls, to spare registers
            for lane in range(0, TILE, WIDTH):
                width, above = neighbours(boxes, numbers + (row * TILE + lane), _BOX_BITS)
                x = signed_share(load_words(out, row, lane)) * width
                doubtful = absolute(x) >= above
                store(out, row, lane, where(doubtful, fenced(load(out, row, lane)), x * deviation))
                pending |= lanes_of(doubtful) << lane
            # _LAST_BIT gives a row with no doubtful lane a lowest bit too.
            write_word(places, count, row * TILE + lowest_bit(pending | _LAST_BIT))
            count, row = count + (pending != 0), row + 1
            pending &= pending - 1  # clears the lowest bit
        while pending:
            index = (row - 1) * TILE + lowest_bit(pending)
            write(numbers, index, deviation * _settle(read_word(numbers, index), boxes))
            pending &= pending - 1
        if count:
            _settle_many(numbers, count, boxes, waiting, deviation)


@subroutine
def _settle_many(
    numbers: Numbers, count: int, boxes: Numbers, waiting: Rows, deviation: float
) -> None:
    """Replace the `count` doubtful words listed in `waiting` by normals, a vector at a time.

    This is `_settle` as far as its second point, with the same results. The few words that need
    more, for the tail or because the second point is doubtful too, then go to `_settle` itself.
    """
    places = numbers_of(waiting + _PLACES)
    firsts, seconds = numbers_of(waiting + _FIRST), numbers_of(waiting + _SECOND)
    for k in range(count):
        write_word(firsts, k, read_word(numbers, read_word(places, k)))
    first = load_words(waiting, _FIRST, 0)
    second = _scramble(first + GOLDEN + GOLDEN)
    store(waiting, _SECOND, 0, second)
    x = signed_share(first) * neighbours(boxes, firsts, _BOX_BITS)[0]
    low, high = neighbours(boxes + HEIGHTS, firsts, _BOX_BITS)
    width, above = neighbours(boxes, seconds, _BOX_BITS)
    height = low + share_of(_scramble(first + GOLDEN)) * (high - low)
    under, other = height < exp(-0.5 * x * x), signed_share(second) * width
    store(waiting, _SECOND, 0, where(under, x, other) * deviation)
    for k in range(count):
        write(numbers, read_word(places, k), read(seconds, k))
    in_tail, doubtful_again = low <= 0.0, ~under & (absolute(other) >= above)
    left = lanes_of(in_tail | doubtful_again) & ((1 << count) - 1)  # later lanes hold old words
    while left:
        k, left = lowest_bit(left), left & (left - 1)
        write(numbers, read_word(places, k), deviation * _settle(read_word(firsts, k), boxes))


@subroutine
def share_of(word: Words) -> Doubles:
    """The top 52 bits of each word, as a number in (0, 1)."""
    return 0.5 * signed_share(word) + (0.5 + 2.0**-53)


@subroutine
def _settle(word: int, boxes: Numbers) -> float:
    """The normal for a point that may lie above the curve: the whole ziggurat method, for one word.

    The point gets a uniform height in its box. If that is above the curve, a new word starts over.
    Any more random numbers come from SplitMix64 started at the word. So each normal takes exactly
    one word of its path's generator, and all lanes stay in step.
    """
    state = word
    while True:
        box = word & _BOX_BITS
        across = ((word >> 12) & (2**52 - 1)) * 2.0**-51 - 1.0  # as `signed_share`
        x = across * read(boxes, box)
        if abs(x) < read(boxes, box + 1):
            return float(x)
        while box == 0:  # Marsaglia's method for the tail
            state = state + GOLDEN + GOLDEN
            beyond = -math.log(_uniform(state - GOLDEN)) / TAIL
            if -2 * math.log(_uniform(state)) > beyond * beyond:
                return math.copysign(TAIL + beyond, x)
        low, high = read(boxes, HEIGHTS + box), read(boxes, HEIGHTS + 1 + box)
        if low + _uniform(state + GOLDEN) * (high - low) < math.exp(-0.5 * x * x):
            return float(x)
        state = state + GOLDEN + GOLDEN
        word = _scramble(state)


@subroutine
def _uniform(state: int) -> float:
    """SplitMix64's output at this state, as a number in (0, 1). It is `share_of` that word."""
    return float(((_scramble(state) >> 12) & (2**52 - 1)) + 0.5) * 2.0**-52


@subroutine
def _scramble(z: Any) -> Any:
    """SplitMix64's output function, for words or vectors of them.

    A single word is signed, so the masks drop the copies of its sign that >> brings in.
    """
    z = (z ^ ((z >> 30) & (2**34 - 1))) * FIRST_MIX
    z = (z ^ ((z >> 27) & (2**37 - 1))) * SECOND_MIX
    return z ^ ((z >> 31) & (2**33 - 1))
