# A McKean-Vlasov equation with a cubic drift, as 1,000 interacting particles
# truncmil simulate mckean_vlasov.yaml --step "2^-8"
sde:
  particles: 1000
  drift: 1.125 x - x^3 + E[x]/2
  diffusion: x
  initial: 1
  end_time: 1
methods: [truncated_milstein, tamed_milstein]
functionals:
  mean: x
  variance: (x - E[x])^2
steps: 2^-8 .. 2^-5
reference:
  step: 2^-12
norms: L2
expect:
  order: [0.9, 1.2]
