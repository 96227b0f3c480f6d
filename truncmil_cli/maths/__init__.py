"""Expressions, and what can be computed from them. Nothing here knows what an SDE is.

| to | see |
|---|---|
| build and inspect trees | `algebra`, over `trees`, `symbols` and the table in `functions` |
| read text | `tokens`, `parser`, `comparisons`, `advice` |
| name what looks at a whole path | `path_functionals` |
| handle indexed families | `families`, `indexing`, `family_ends`, `matrices` |
| interpolate in data | `interpolation`, and `tables` for the numbers that a kernel reads |
| evaluate | `evaluate` in doubles, `precise` and `intervals` to any precision |
| differentiate and expand | `calculus`, `series` |
| prove bounds | `bounds`, `boxes`, `ranges`, `polynomials` |
| simplify and invert | `monomials`, `peeling`, `inverse` |
| find a zero that a grid misses | `dips` |

A walker is a pass over a tree. Each handles sums, products and powers itself, and reads what it
needs about a call from the function's entry. One whose work could explode has an allowance.
"""
