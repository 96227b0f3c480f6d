# Variable against fixed steps on the paper's equation
# The fixed scheme meets its barrier at these steps, and a few paths carry its L2 error. The run
# warns of both.
sde:
  drift: x - x^5
  diffusion: x^2
  initial: 1
  end_time: 2
methods:
  - {scheme: truncated_milstein, label: fixed}
  - {scheme: truncated_milstein, adapt: auto, label: variable, expect: {order: [0.9, 1.2]}}
steps: 2^-8 .. 2^-4
reference:
  step: 2^-15
norms: [L1, L2]
paths: 4000
