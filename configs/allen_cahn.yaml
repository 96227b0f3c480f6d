# The stochastic Allen-Cahn equation on a ring of 32 points
# truncmil simulate allen_cahn.yaml --step "2^-8" --paths 100 --keep 1
sde:
  parameters: {N: 32, nu: 0.01, sigma: 0.5}
  state: u[1..N]
  boundary: periodic
  definitions:
    laplacian[i]: N^2 (u[i-1] - 2 u[i] + u[i+1])
  drift: nu laplacian[i] + u[i] - u[i]^3
  diffusion:
    diagonal: sigma u[i]
  initial: sin(2 pi i/N)
  end_time: 1
steps: 2^-10 .. 2^-7
reference:
  step: 2^-13
paths: 1000
expect:
  order: [0.9, 1.2]
