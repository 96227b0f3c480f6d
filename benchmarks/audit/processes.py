"""Share the problems among processes. Much of a problem's time is algebra, on one core."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from . import audit, select

selected = cache(select)


def outcomes_of(options, index):
    """A worker finds its problem by number, since a truth's solver cannot be pickled."""
    problem = selected(options.only, options.held_out)[index]
    return audit([problem], options.seeds)[0].outcomes


def each_outcomes(options, count):
    """The outcomes of each selected problem, in order."""
    work = partial(outcomes_of, options)
    if options.processes == 1:
        yield from map(work, range(count))
        return
    with ProcessPoolExecutor(options.processes, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, range(count))
