"""Between the grid points: the Brownian bridge, for thresholds and for edges that act on paths.

Over a step from a to b, a quantity with variance rate v is taken as a Brownian bridge. With E a
unit exponential draw, its extremes are then (a + b ± √((b - a)² + 2vΔE))/2, and it has passed 0 if
a·b < vΔE/2. That has weak order 1, where looking at the grid alone has ½.

`directions` says which noise each quantity needs, `draws` gives the E, `functionals` updates `sup`,
`inf` and `first_time`, and `rules/edges.py` reflects and absorbs.
"""
