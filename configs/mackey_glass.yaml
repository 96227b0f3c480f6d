# Mackey-Glass with noise: blood cells that are made in answer to their number 17 days before
# truncmil simulate mackey_glass.yaml --step "2^-4" --paths 3
sde:
  parameters: {beta: 0.2, gamma: 0.1, n: 10, tau: 17, sigma: 0.02}
  definitions:
    y: x(t - tau)
  history: 1.2
  drift: beta y/(1 + y^n) - gamma x
  diffusion: sigma x
  domain: x > 0
  end_time: 200
steps: 2^-6 .. 2^-2
reference:
  step: 2^-10
paths: 2000
functionals:
  mean: x
expect:
  order: [0.9, 1.2]
