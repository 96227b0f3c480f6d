"""The search for counterexamples to a bound on the coefficients.

Such a bound can fail only far out, or near a singular point: a root, a kink or a pole. `search`
offers `rays` that lead to both, with singular points located by `zeros`, and kept to the domain by
`region`. All `points` are exact and all values are intervals, so that rounding never makes a
counterexample.
"""
