# A Ginzburg-Landau equation whose coefficients switch between two regimes
sde:
  parameters:
    a: [1, -1]
    b: [1, 2]
    sigma: [1, 1/4]
  drift: a[r] x - b[r] x^3
  diffusion: sigma[r] x
  initial: 1
  end_time: 1
  switching:
    r:
      generator: [[-1, 1], [2, -2]]
      initial: 1
methods:
  - scheme: truncated_milstein
    expect: {order: [0.9, 1.2]}
  - scheme: truncated_milstein
    grid: regular
    expect: {order: [0.4, 0.7]}
functionals:
  mean: x               # 0.599927
steps: 2^-11 .. 2^-7
reference:
  step: 2^-15
norms: [L1]
paths: 4000
