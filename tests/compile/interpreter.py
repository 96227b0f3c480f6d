"""Runs a kernel's source in NumPy, so that the code generator can be tested with no compiler.

A vector is an array with an entry for each path, and a view is a `Rows` of such arrays.
"""

import numpy as np


def _store(rows, row, lane, value):
    assert row >= 0
    rows.array[row] = value


def _load(rows, row, lane):
    assert row >= 0
    return rows.array[row].copy()


ROUTINES = {
    "load": _load,
    "store": _store,
    "read": lambda numbers, index: numbers.array[index],
    "spread": np.float64,
    "where": np.where,
    "anywhere": np.any,
    "at_least": np.maximum,
    "atan": np.arctan,
    **{
        name: getattr(np, name)
        for name in ("absolute", "sqrt", "power", "floor", "mod", "sin", "exp")
    },
}


def source(printer):
    """The lines of all the printer's scopes, as if each loop ran once."""
    return "\n".join(line for scope in printer.scopes for line in scope)


def run(text, **variables):
    """The variables after the source has run."""
    scope = ROUTINES | {"inf": np.inf, "nan": np.nan, "lane": 0} | variables
    with np.errstate(all="ignore"):
        exec(text, scope)
    return scope
