# Duffing-van der Pol: Stratonovich noise, and forcing
# truncmil simulate duffing_van_der_pol.yaml --step "2^-9" --paths 5
sde:
  state: [x, v]
  parameters: {sigma: 0.5, force: 0.3}
  calculus: stratonovich
  drift: [v, x - x^3 + (1 - x^2) v + force cos(2 pi t)]
  diffusion: [[0], [sigma v]]
  initial: [1, 0]
  end_time: 2
steps: 2^-11 .. 2^-7
reference:
  step: 2^-14
expect:
  order: [0.9, 1.2]
