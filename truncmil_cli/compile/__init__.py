"""From a problem and a method to a job. Nothing here draws a path.

`methods.solver_for` puts a `Solver` together from one of each of these, and `jobs.build_job` puts
solvers on a shared Brownian path.

| part | says | kinds |
|---|---|---|
| `variables` | what the scheme steps | the state itself, or a transform of it |
| `timing` | where steps end | fixed, or variable |
| `rules` | what is done after each step | poles and the domain's edges are watched |
| `carried` | what is kept beside the state | the running values of path functionals |

`stepper` writes those and the scheme as a list of operations, and `codegen` prints that as source.
"""
