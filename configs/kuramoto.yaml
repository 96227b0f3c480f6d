# 100 noisy Kuramoto oscillators that fall into step
# truncmil simulate kuramoto.yaml --step "2^-6" --paths 100 --keep 1
sde:
  parameters: {N: 100, K: 2, sigma: 0.5}
  state: theta[1..N]
  definitions:
    omega[i]: (i - 1/2)/N - 1/2
  drift: omega[i] + K mean(sin(theta[j] - theta[i]), j = 1..N)
  diffusion:
    diagonal: sigma
  initial: uniform(-2, 2)
  end_time: 4
functionals:
  coherence: sqrt(mean(cos(theta[j]), j = 1..N)^2 + mean(sin(theta[j]), j = 1..N)^2)
steps: 2^-6 .. 2^-3
reference:
  step: 2^-9
paths: 500
expect:
  order: [0.9, 1.2]
