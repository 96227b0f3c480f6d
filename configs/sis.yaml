# An SIS epidemic: I infected in a population of N
# truncmil simulate sis.yaml --step "2^-11" --paths 5
sde:
  state: I
  parameters: {beta: 0.5, gamma: 45, N: 100, sigma: 0.03}
  drift: I (beta (N - I) - gamma)
  diffusion: sigma I (N - I)
  initial: 90
  end_time: 1
steps: 2^-12 .. 2^-9
expect:
  order: [0.9, 1.2]
