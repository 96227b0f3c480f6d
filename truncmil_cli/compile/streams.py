"""The streams of noise. Those of one seed are independent, and these numbers must never change.

The paths of `run` and `simulate` are on the stream (), so no check shares their noise by accident.
"""

PILOT = (0,)

BASE_LEVEL = (1,)
CORRECTION = (2,)
"""A level of `estimate` adds its number to one of these two."""

LEVELS_CHECK = (3,)
"""The second route of `estimate`."""

STEP_BIAS = (4,)
"""The second route of `simulate`."""

PARTICLES = (5,)
"""The small systems on which `estimate` measures the bias from the number of particles."""
