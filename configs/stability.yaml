# Where truncated and classical Euler are mean-square stable
# truncmil simulate stability.yaml --paths 1000 --keep 0
# The solution has E x² ≤ x(0)² exp(-31t/16) from any start. Classical Euler overshoots, and then
# explodes, once Δ (1 + x(0)²) passes about 2. sweep_values.png has the map of each scheme.
sde:
  drift: -x - x^3
  diffusion: x/4
  initial: 1
  end_time: 4
methods: [truncated_euler, euler]
functionals:
  square: x^2
sweep:
  steps: [1/32, 1/16, 1/8, 1/4, 1/2]
  sde.initial: [1, 2, 5, 10]
