"""What an equation is, as far as algebra and sampling its coefficients can tell. No path is drawn.

Start at `problem`, which gathers the rest.

| about | modules |
|---|---|
| the equation and its derivatives | `sde`, `coefficients`, `noise` |
| indexed families | `loops`, `unrolling`, `likeness`, `reduced_model` |
| the barrier of a truncated scheme | `truncation`, `growth`, `frame` |
| the barrier of a family | `family_units`, `loop_barriers` |
| a domain and its edges | `interior`, `edge_profile`, `edges`, `feller`, `confinement` |
| roots, kinks and poles | `singularities`, `zero_search`, `poles` |
| how long or short a step may be | `step_limit`, `stability`, `fine_features`, `rounding` |
| a coefficient along one variable | `sections` |
| jumps, resets and switches | `event_counts`, `event_orders` |
| changes of variable | `transform`, `maps`, `map_checks`, `lamperti`, `ito` |
"""
