"""Jumps, resets and switches in a kernel. At each, a step ends and the path is mapped.

| module | says |
|---|---|
| `grids` | where the events stand in a step: within it, after it, or before it for `jump(Z)` |
| `arrivals` | the loop over the points of the Poisson processes that have come |
| `processes` | how high each kind of event must search its Poisson process |
| `search` | how a path finds the next point, and keeps its ceiling above its rate |
| `effects` | what a jump does: its marks, the sums over jumps, and the new state |
| `resets` | the loop over the resets that are due |
| `overshoot` | what `sup` and `inf` see of a step that passes a reset's threshold |
| `faults` | the counts of negative rates, and of events that pile up |
| `summed` | what `jump(Z)` is |
| `exact` | what an exact solution needs of events |
| `paths`, `masks` | what all of those are written in |
"""
