"""What algebra can tell of an equation with delays. `maths.past` explains its symbols.

| module | says |
|---|---|
| `widening` | which ordinary equation stands for it, wherever it is examined |
| `modes` | how its small disturbances grow, from which the limit of stability follows |
| `grid` | where each lag falls on a grid, and so how much of a path must be kept |
| `terms` | what Milstein's correction gains from a delay in the noise |
"""
