# The Lorenz system, with independent noise on each component
# truncmil simulate lorenz.yaml --step "2^-12" --paths 3
sde:
  state: [x, y, z]
  parameters: {sigma: 10, rho: 28, beta: 8/3, noise: 0.3}
  drift: [sigma (y - x), x (rho - z) - y, x y - beta z]
  diffusion:
    diagonal: [noise x, noise y, noise z]
  initial: [1, 1, 20]
  end_time: 1           # chaos magnifies errors over longer times
steps: 2^-12 .. 2^-9
reference:
  step: 2^-15
expect:
  order: [0.9, 1.2]
