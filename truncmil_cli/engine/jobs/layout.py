"""The rows that the engine keeps for each path of a track.

A row is one number for every path. Each track has the three rows below and then its state. After
that come the running values of the job's path functionals, and then whatever else its kernel
carries, in rows that the `Kernel` names.
"""

TILE = 64
"""Paths that go through time together. Their rows stay in the processor's first-level cache."""

PEAK = 0
"""The largest radius, squared, from which a step was taken. It shows who crossed the barrier."""

FAILED = 1
"""1 where an implicit solve failed."""

GAP = 2
"""The largest |Y - reference|² so far, for the sup norms."""

STATE = 3
"""The first row of the state."""
