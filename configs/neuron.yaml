# A quadratic integrate-and-fire neuron, which is reset at each spike and adapts
# truncmil simulate neuron.yaml --step "2^-8" --paths 1000 --keep 3
sde:
  state: [v, w]
  parameters: {current: 1}
  drift: [v^2 + current - w, -w/5]
  diffusion: [[1/2], [0]]
  initial: [-5, 0]
  end_time: 16
  jumps:
    - when: v >= 20
      to: {v: -5, w: w + 1/2}
functionals:
  spikes: jumps(1)
  first spike: first_time(v >= 20)
