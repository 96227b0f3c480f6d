# A super-linear equation with a delay in its noise, at order 1
sde:
  history: 1
  drift: x x(t - 1) - x^3
  diffusion: x x(t - 1)/2
  end_time: 2
methods:
  - {scheme: truncated_milstein, expect: {order: [0.9, 1.2]}}
  - {scheme: truncated_euler, expect: {order: [0.4, 0.7]}}
steps: 2^-10 .. 2^-6
reference:
  step: 2^-14
