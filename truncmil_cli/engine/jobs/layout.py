"""The rows that the engine keeps for each path."""

TILE = 64
"""Paths in a tile."""

# The rows of a track, which is one method at one step size.
PEAK = 0  # the largest radius, squared, from which a step was taken
FAILED = 1  # 1 where an implicit solve failed
GAP = 2  # the largest |Y - reference|² so far
POLE = 3  # 1 where a step jumped a pole
EDGE = 4  # positive where a step went past an edge of the domain
STATE = 5  # then come the path functionals, and what else the kernel carries

# With variable steps, the last rows are these. Times are in ticks.
SIZE, LEFT, STEPS, BACKSTOPS = range(-4, 0)
