"""Jumps, resets and switches in a kernel. At each, a step ends and the path is mapped.

| module | says |
|---|---|
| `processes` | how high each kind of event must search its Poisson process |
| `arrivals` | the loop over the events that have come, and what each does |
| `grids` | where that loop stands in a step: within it, after it, or before it for `jump(Z)` |
| `summed` | what `jump(Z)` is |
| `exact` | what an exact solution needs of them |

The printer keeps a shared part of an expression for as long as its branch lasts. So whatever reads
a state or a regime that an event may have changed stands in a `When` of its own, and loads it anew.
"""
