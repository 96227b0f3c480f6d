# A cubic drift, reflected at 0
# Lépingle's step keeps Milstein's strong order 1 for one equation. Holding the state at the edge,
# as max(x, 0), would give only 1/2.
sde:
  drift: -x^3
  diffusion: (1 + x)/2
  initial: 1/2
  end_time: 1
  domain: x >= 0
  edges: reflecting
methods:
  - {scheme: truncated_milstein, expect: {order: [0.9, 1.2]}}
  - {scheme: truncated_euler, expect: {order: [0.4, 0.7]}}
steps: 2^-9 .. 2^-5
reference:
  step: 2^-14
functionals:
  mean: x
